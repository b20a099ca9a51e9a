"""A table, and the positions of the columns that the options name."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._support.diagnostics import InputError, InputTypeError
from ..._support.messages import option, phrase
from ..options import COLUMN_OPTIONS, INTEGER, Options, listed
from .cells import Cells
from .frame import Frame, TypedColumn

Body: TypeAlias = Cells | Frame
"""A table's rows of data: cells of text, or typed columns."""

_MAX_NAME_COLUMNS = 1000  # so that an absurd ``row_names`` costs nothing
CHOOSE = phrase(
    "name the vertex columns with {columns}, a column of lists with {members}, or a membership table's with {edge} "
    "and {vertex}"
)


class InputTable(NamedTuple):
    """Rows of data and the names over them, from text, a workbook, a frame or Parquet."""

    names: list[str] | None
    body: Body
    comments: list[tuple[int, str]] | None = None  # None unless the table is text
    levels: int = 0  # so many last columns are the named levels of a pandas index
    row_labels: Callable[[], TypedColumn] | None = None  # gives the labels of a pandas index that has one level

    def header(self) -> list[str]:
        """The names, less those that a trailing delimiter leaves empty."""
        names = list(self.names or [])
        while names and not names[-1]:
            names.pop()
        return names

    def names_at(self, positions: list[int] | None) -> list[str]:
        """The names of those of these columns that have one."""
        if not self.names or not positions:
            return []
        return [self.names[position] for position in positions if position < len(self.names)]

    def trimmed(self, options: Options) -> "InputTable":
        """The same, less a footer and an index that the options leave out."""
        names = self.names
        body = self.body
        if self.levels and options.index is False and names and isinstance(body, Frame):
            names = names[: -self.levels]
            body = Frame(body.typed, body.width - self.levels, body.lines)
        if options.footer:
            body = body.rows(slice(max(len(body) - options.footer, 0)))
        return self._replace(names=names, body=body, levels=0)


class ColumnUses(NamedTuple):
    """The positions of the columns that have each use.

    With no ``vertices`` and no ``members``, each column that has no other use holds a vertex.
    """

    vertices: list[int]
    edge: list[int]  # empty unless each row is one membership
    members: list[int]  # the columns whose cells list the vertices
    weight: int | None = None
    time: int | None = None
    by: int | None = None
    name_columns: int = 0  # so many first columns name the rows

    def extras(self) -> list[int]:
        """The columns of weights, times, groups and the names of rows."""
        name_positions = range(min(self.name_columns, _MAX_NAME_COLUMNS))
        return [position for position in (self.weight, self.time, self.by, *name_positions) if position is not None]


def positions_of(table: InputTable, options: Options) -> dict[str, list[int]]:
    """The columns that each option names, by the option's name."""
    header = table.header()
    positions: dict[str, list[int]] = {}
    for name in COLUMN_OPTIONS:
        positions[name] = []
        if (columns := getattr(options, name)) is not None:
            for column in listed(columns):
                positions[name] += _positions(column, header, name)
    return positions


def locate(table: InputTable, options: Options) -> ColumnUses:
    """The uses that the options give to a table's columns. Options that contradict each other are refused."""
    positions = positions_of(table, options)
    if positions["members"] and (positions["columns"] or positions["vertex"]):
        raise InputError("bad-option", phrase("{members} goes without {columns} and {vertex}"))
    single: dict[str, int] = {}
    for name in ("by", "weight", "time"):
        if len(positions[name]) > 1:
            raise InputError("bad-option", option(name) + " takes one column")
        if positions[name]:
            single[name] = positions[name][0]
    is_unpaired = bool(positions["edge"]) != bool(positions["vertex"]) and options.layout != "places"
    if is_unpaired or (positions["columns"] and positions["edge"]):
        raise InputError("bad-option", phrase("{edge} and {vertex} go together, and without {columns}"), CHOOSE)
    vertices = positions["columns"] or positions["vertex"]
    return ColumnUses(vertices, positions["edge"], positions["members"], name_columns=options.row_names or 0, **single)


def _positions(column: Any, header: list[str], option_name: str) -> list[int]:
    """The position of a column that is given by name or by number. Only ``members="a,b"`` gives several."""
    if not isinstance(column, str):
        return [_checked_position(column, header, option_name)]
    if (position := _position_by_name(column, header, option_name)) is not None:
        return [position]
    if option_name == "members" and "," in column:
        return [position for name in column.split(",") for position in _positions(name.strip(), header, option_name)]
    if not INTEGER.fullmatch(column):
        known = f"the header has {', '.join(header)[:200]}" if header else "there is no header"
        raise InputError("bad-option", option(option_name, column) + f" names no column: {known}")
    return [_checked_position(int(column), header, option_name)]


def _position_by_name(column: str, header: list[str], option_name: str) -> int | None:
    """The column that has just this name, or else has it in other letter case."""
    for spell in (str, str.casefold):
        matches = [position for position, name in enumerate(header) if spell(name) == spell(column)]
        if len(matches) > 1:
            cause = option(option_name, column) + " names several columns; give a position, from 0"
            raise InputError("bad-option", cause)
        if matches:
            return matches[0]
    return None


def _checked_position(column: Any, header: list[str], option_name: str) -> int:
    """A position as an int. With no header a negative one stays so, since rows may differ in length."""
    if isinstance(column, bool) or not isinstance(column, int | np.integer) or abs(int(column)) > 2**31:
        cause = f"{option_name} takes a column's name, or its position from 0, not {column!r}"
        raise InputTypeError("bad-option", cause)
    if not header:
        return int(column)
    if not -len(header) <= column < len(header):
        past = f" is past the header's {len(header)} columns; positions count from 0"
        raise InputError("bad-option", option(option_name, int(column)) + past)
    return int(column % len(header))
