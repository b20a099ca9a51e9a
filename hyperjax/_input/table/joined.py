"""One table from those of several files."""

import numpy as np

from ..._support.diagnostics import InputError
from .frame import Column, Frame
from .layout import Layout, Table
from .records import vertex_positions


def joined(tables: dict[str, Table]) -> Table:
    """The rows of each file in turn. Columns go by name, or by position where there is no header."""
    (first, names), *others = ((file, table.names and table.header()) for file, table in tables.items())
    for file, own in others:
        if sorted(own or ()) != sorted(names or ()):
            cause = f"{first} has the header {names}, but {file} has {own}, so they are not one table"
            raise InputError("columns", cause, "{header} says whether they have one")
    every = Layout([], [], [], None, None, None)
    width = len(names) if names else max(len(vertex_positions(table.body, every)) for table in tables.values())

    def fetch(position: int) -> Column:
        texts: dict[str, int] = {"": -1}
        parts = []
        for table in tables.values():
            own = position if not names or table.header() == names else table.header().index(names[position])
            if table.body.holds_lists(own):
                raise InputError("columns", f"column {position} holds lists; save all the files as Parquet")
            distinct, _, codes = table.body.column(own).factorise(limit=None)
            parts.append(np.array([texts.setdefault(text, len(texts) - 1) for text in distinct], np.int64)[codes])
        return Column(np.array(list(texts)[1:], object), codes=np.concatenate(parts))

    return Table(names, Frame(fetch, width, range(sum(len(table.body) for table in tables.values()))))
