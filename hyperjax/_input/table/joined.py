"""One table from those of several files."""

from datetime import datetime, timezone

import numpy as np

from ..._data import common_spelling, utc_offset
from ..._support.arrays import Array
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
        columns = []
        for table in tables.values():
            own = position if not names or table.header() == names else table.header().index(names[position])
            if table.body.holds_lists(own):
                raise InputError("columns", f"column {position} holds lists; save all the files as Parquet")
            columns.append((table, own))
        return _joined_column(columns)

    return Table(names, Frame(fetch, width, range(sum(len(table.body) for table in tables.values()))))


def _joined_column(columns: list[tuple[Table, int]]) -> Column:
    """If some file gives the column a type, then cells of one value are one, and have the first file's spelling."""
    key_of = common_spelling if any(_has_type(*column) for column in columns) else str
    codes_by_key, spellings, parts = {"": -1}, list[str](), []
    for table, position in columns:
        texts, codes = _texts(table, position)
        keys = list(map(key_of, texts))
        for key, text in zip(keys, texts, strict=True):
            if codes_by_key.setdefault(key, len(spellings)) == len(spellings):
                spellings.append(text)
        parts.append(np.array([codes_by_key[key] for key in keys], np.int64)[codes])
    counts_periods = any(isinstance(table.body, Frame) and table.body.typed(i).counts_periods for table, i in columns)
    return Column(np.array(spellings, object), codes=np.concatenate(parts), counts_periods=counts_periods)


def _has_type(table: Table, position: int) -> bool:
    """Whether a column is one of a workbook, or holds numbers or dates in Parquet."""
    is_text = table.comments is not None
    return not is_text and (not isinstance(table.body, Frame) or table.body.typed(position).codes is None)


def _texts(table: Table, position: int) -> tuple[list[str], Array]:
    """The distinct cells, and each row's code. Dates that have a time zone show it."""
    column = table.body.typed(position) if isinstance(table.body, Frame) else None
    if column is None or (offset := utc_offset(column.values)) is None:
        texts, _, codes = table.body.column(position).factorise(limit=None)
        return texts, codes
    texts, codes = column._replace(values=column.values + np.timedelta64(offset)).texts()
    zone = datetime.now(timezone(offset)).strftime("%z")
    return ["" if text in ("", "NaT") else text + zone for text in texts], codes
