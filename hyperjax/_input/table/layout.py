"""A table, and the positions of the columns that the options name."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._support.diagnostics import InputError, InputTypeError
from ..._support.messages import option, phrase
from ..options import COLUMN_OPTIONS, INTEGER, Options, listed
from .cells import Cells
from .frame import Column, Frame

Body: TypeAlias = Cells | Frame

_MAX_NAMED = 1000
CHOOSE = phrase(
    "name the vertex columns with {columns}, a column of lists with {members}, or a membership table's with {edge} "
    "and {vertex}"
)


class Table(NamedTuple):
    """Rows of data, from text, a workbook, a frame or Parquet."""

    names: list[str] | None
    body: Body
    comments: list[tuple[int, str]] | None = None  # None unless the table is text
    levels: int = 0  # so many last columns are the named levels of a pandas index
    row_labels: Callable[[], Column] | None = None  # gives the labels of a pandas index that has one level

    def header(self) -> list[str]:
        """The names, less those that a trailing delimiter leaves empty."""
        names = list(self.names or [])
        while names and not names[-1]:
            names.pop()
        return names

    def trimmed(self, options: Options) -> "Table":
        """The same, less a footer and an index that the options leave out."""
        names, body = self.names, self.body
        if self.levels and options.index is False and names and isinstance(body, Frame):
            names, body = names[: -self.levels], Frame(body.typed, body.width - self.levels, body.lines)
        if options.footer:
            body = body.rows(slice(max(len(body) - options.footer, 0)))
        return self._replace(names=names, body=body, levels=0)


class Layout(NamedTuple):
    """Column positions. With no ``vertices`` and no ``members``, each column that has no other use holds a vertex."""

    vertices: list[int]
    edge: list[int]  # empty unless each row is one membership
    members: list[int]  # the columns whose cells list the vertices
    weight: int | None
    time: int | None
    by: int | None
    named: int = 0  # so many first columns name the rows

    def extras(self) -> list[int]:
        """The columns of weights, times, groups and the names of rows."""
        others = (self.weight, self.time, self.by, *range(min(self.named, _MAX_NAMED)))
        return [position for position in others if position is not None]


def positions_of(table: Table, options: Options) -> dict[str, list[int]]:
    """The columns that each option names."""
    header, found = table.header(), {}
    for name in COLUMN_OPTIONS:
        columns = getattr(options, name)
        found[name] = [] if columns is None else [i for own in listed(columns) for i in _positions(own, header, name)]
    return found


def locate(table: Table, options: Options) -> Layout:
    """The layout that the options describe."""
    found = positions_of(table, options)
    if found["members"] and (found["columns"] or found["vertex"]):
        raise InputError("bad-option", phrase("{members} goes without {columns} and {vertex}"))
    if too_many := [name for name in ("by", "weight", "time") if len(found[name]) > 1]:
        raise InputError("bad-option", option(too_many[0]) + " takes one column")
    is_unpaired = bool(found["edge"]) != bool(found["vertex"]) and options.layout != "places"
    if is_unpaired or (found["columns"] and found["edge"]):
        raise InputError("bad-option", phrase("{edge} and {vertex} go together, and without {columns}"), CHOOSE)
    weight, time, by = (found[name][0] if found[name] else None for name in ("weight", "time", "by"))
    vertices = found["columns"] or found["vertex"]
    return Layout(vertices, found["edge"], found["members"], weight, time, by, options.row_names or 0)


def _positions(column: Any, header: list[str], name: str) -> list[int]:
    if isinstance(column, str):
        for spell in (str, str.casefold):
            found = [i for i, own in enumerate(header) if spell(own) == spell(column)]
            if len(found) > 1:
                raise InputError("bad-option", option(name, column) + " names several columns; give a position, from 0")
            if found:
                return found
        if name == "members" and "," in column:
            return [position for one in column.split(",") for position in _positions(one.strip(), header, name)]
        if not INTEGER.fullmatch(column):
            known = f"the header has {', '.join(header)[:200]}" if header else "there is no header"
            raise InputError("bad-option", option(name, column) + f" names no column: {known}")
        column = int(column)
    if isinstance(column, bool) or not isinstance(column, int | np.integer) or abs(int(column)) > 2**31:
        raise InputTypeError("bad-option", f"{name} takes a column's name, or its position from 0, not {column!r}")
    if header and not -len(header) <= column < len(header):
        past = f" is past the header's {len(header)} columns; positions count from 0"
        raise InputError("bad-option", option(name, int(column)) + past)
    return [int(column % len(header) if header else column)]
