"""A table held by typed columns. It answers the same questions as ``Cells``, with no step in Python for each row."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._data import INT64_MAX, Records, is_missing, label_array
from ..._support.arrays import STRIP, Array, bounds_of, rank_values
from ..._support.diagnostics import InputError
from ..._support.messages import option
from .cells import Cells, cells_of, remembered

_EXACT_FLOATS = 2.0**53  # below it, a float64 holds every integer
_COLLECTION = list | set | frozenset | np.ndarray | tuple


class TypedColumn(NamedTuple):
    """One column of a frame, in one of two forms.

    Numbers and dates are ``values``, with a mask ``present`` if some are missing. Anything else is distinct ``values``,
    with each cell's index in ``codes``. In a column of lists, the cells are the items of all the lists in turn.
    """

    values: Array
    present: Array | None = None
    codes: Array | None = None  # -1 for a missing cell
    bounds: Array | None = None  # for a column of lists: the range of the cells in each row
    counts_periods: bool = False  # whether the numbers stand for pandas periods

    def integers(self) -> Array | None:
        """The cells as int64, with 0 for a missing one, if they are all whole numbers."""
        if self.codes is not None or self.bounds is not None or self.values.dtype.kind not in "biuf":
            return None
        values = self.values
        if self.present is not None:
            values = np.where(self.present, values, 0)
        if values.dtype.kind == "f":
            is_whole = (np.abs(values) < _EXACT_FLOATS) & (values == np.round(values))
            if not is_whole.all():
                return None
        elif values.dtype == np.uint64 and int(values.max(initial=0)) > INT64_MAX:
            return None
        return values.astype(np.int64, copy=False)

    def texts(self) -> tuple[list[str], Array]:
        """The distinct cells as a CSV file would spell them, and each cell's code. The last is the empty text."""
        if self.codes is None:
            distinct, codes = rank_values(self.values)
        else:
            distinct = self.values
            codes = self.codes
        if self.present is not None:
            codes = np.where(self.present, codes, -1)
        if distinct.dtype.kind == "M":
            return [*np.datetime_as_string(distinct).tolist(), ""], codes
        return [*map(spelled, distinct.tolist()), ""], codes

    def take(self, chosen: Any) -> "TypedColumn":
        """The chosen rows."""
        if self.bounds is not None:
            rows = np.arange(len(self.bounds) - 1)[chosen]
            kept = Records(np.arange(self.bounds[-1]), self.bounds).take(rows)  # whose members are indices of items
            items = self._replace(bounds=None).take(kept.members)
            return items._replace(bounds=kept.bounds)
        if self.codes is not None:
            return self._replace(codes=self.codes[chosen])
        present = None if self.present is None else self.present[chosen]
        return self._replace(values=self.values[chosen], present=present)


def column_of(values: Array) -> TypedColumn:
    """The column of any flat array."""
    if values.dtype.kind in "biufMm":
        present = values == values  # which NaN and NaT are not
        return TypedColumn(values, None if present.all() else present)
    cells = values.tolist()
    if values.dtype == object:
        cells = label_array(cells).tolist()
    types = set(map(type, cells))
    # Tuples alone are labels, such as a grid's (row, column).
    if any(issubclass(kind, _COLLECTION) for kind in types) and types != {tuple}:
        return _column_of_lists(cells)
    if dict in types:  # which cannot be hashed
        cells = [str(cell) if isinstance(cell, dict) else cell for cell in cells]
    return _coded_column(cells)


def _column_of_lists(cells: list[Any]) -> TypedColumn:
    """A cell that is no collection counts as a list of one."""
    rows = [list(cell) if isinstance(cell, _COLLECTION) else [cell] for cell in cells]
    items = column_of(np.fromiter(chain.from_iterable(rows), object))
    return items._replace(bounds=bounds_of(list(map(len, rows))))


def _coded_column(cells: list[Any]) -> TypedColumn:
    """Code hashable cells in order of appearance. ``map`` over ``setdefault`` keeps the loop out of Python."""
    first_row_of: dict[Any, int] = {}
    first_rows = np.fromiter(map(first_row_of.setdefault, cells, range(len(cells))), np.int64, len(cells))
    _, codes = rank_values(first_rows)
    distinct = np.fromiter(first_row_of, object, len(first_row_of))
    return TypedColumn(distinct, codes=np.where(is_missing(distinct)[codes], -1, codes))


def spelled(value: Any) -> str:
    """A cell's text. A whole float has no decimals, since only a gap made its column float."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        if value != value:
            return ""
        is_whole = abs(float(value)) < _EXACT_FLOATS and value % 1 == 0
        return str(int(value) if is_whole else value)
    if isinstance(value, date | datetime | time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return "" if value is None else str(value)


class Frame:
    """Rows of data, held by columns.

    ``fetch(position)`` gives a column when it is first needed, so the others cost nothing. ``lines`` are the rows'
    numbers in a message, and ``unit`` is what it calls them.
    """

    def __init__(
        self,
        fetch: Callable[[int], TypedColumn],
        width: int,
        lines: Array | range,
        unit: str = "row",
        integers: Array | None = None,
    ) -> None:
        self.width = width
        self.lines = lines
        self.unit = unit
        self._fetch = fetch
        self._integers = integers  # all the cells, where they already lie by rows
        self._columns: dict[int, TypedColumn] = {}

    @classmethod
    def of(cls, columns: Sequence[TypedColumn], count: int) -> "Frame":
        """A frame of columns that are at hand."""
        return cls(columns.__getitem__, len(columns), range(count))

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        """Names a row in a message."""
        return f"{self.unit} {self.lines[row]}"

    def typed(self, position: int) -> TypedColumn:
        """One column as it is."""
        if not -self.width <= position < self.width:
            raise InputError("bad-option", f"no row has a column {position}; positions count from 0")
        if position not in self._columns:
            self._columns[position] = self._fetch(position % self.width)
        return self._columns[position]

    def row(self, index: int) -> list[str]:
        """The texts of one row."""
        return [_texts(self.typed(position).take(slice(index, index + 1)))[0] for position in range(self.width)]

    def head(self, count: int) -> list[list[str]]:
        """The texts of up to ``count`` rows from the top."""
        count = min(len(self), count)
        columns = [_texts(self.typed(position).take(slice(count))) for position in range(self.width)]
        return [[column[index] for column in columns] for index in range(count)]

    def rows(self, chosen: Array | slice) -> "Frame":
        """Only the chosen rows, given by a mask, by indices or by a slice."""
        lines = _chosen_lines(self.lines, chosen)
        return Frame(lambda position: self.typed(position).take(chosen), self.width, lines, self.unit)

    def holds_lists(self, position: int) -> bool:
        """Whether a column's cells are lists."""
        return self.typed(position).bounds is not None

    @remembered
    def column(self, position: int) -> Cells:
        """One column as text. A column of lists has as many cells in a row as its list has items."""
        column = self.typed(position)
        texts, codes = column.texts()
        bounds = np.arange(len(self) + 1) if column.bounds is None else column.bounds
        return cells_of(texts, codes, bounds, self.lines, self.unit)

    def cells(self, positions: Sequence[int]) -> Cells:
        """The cells of some columns as text, by row, less the empty ones."""
        all_texts: list[str] = []
        all_codes = np.empty((len(self), len(positions)), np.int64)
        for slot, position in enumerate(positions):
            if self.holds_lists(position):
                remedy = "if they are the edges, give " + option("members", position)
                raise InputError("columns", f"column {position} holds lists", remedy)
            texts, codes = self.typed(position).texts()
            all_codes[:, slot] = codes % len(texts) + len(all_texts)  # the code -1 is the last text, which is empty
            all_texts += texts
        bounds = np.arange(len(self) + 1) * len(positions)
        cells = cells_of(all_texts, all_codes.ravel(), bounds, self.lines, self.unit)
        return cells.only(cells.filled)

    def integer_records(self, positions: Sequence[int]) -> Records | None:
        """The same as records, if all those cells are whole numbers."""
        if self._integers is not None and list(positions) == list(range(self.width)):
            return Records(self._integers.ravel(), np.arange(len(self) + 1) * self.width)
        columns = list(map(self.typed, positions))
        integer_columns = [values for values in map(TypedColumn.integers, columns) if values is not None]
        if len(integer_columns) < len(columns):
            return None
        members = _side_by_side(integer_columns, len(self))
        records = Records(members.ravel(), np.arange(len(self) + 1) * len(columns))
        if all(column.present is None for column in columns):
            return records
        present = [np.ones(len(self), bool) if column.present is None else column.present for column in columns]
        return records.only(np.column_stack(present).ravel())


def _side_by_side(columns: list[Array], height: int) -> Array:
    """``np.column_stack`` in strips, so that each row is written while it is in the cache."""
    rows = np.empty((height, len(columns)), np.int64)
    for start in range(0, height, STRIP):
        for slot, column in enumerate(columns):
            rows[start : start + STRIP, slot] = column[start : start + STRIP]
    return rows


def _texts(column: TypedColumn) -> list[str]:
    """The text of each row of a short piece of a column."""
    if column.codes is not None:  # its values are those of the whole column, so only those in use are spelled
        texts = ["" if code < 0 else spelled(column.values[code]) for code in column.codes.tolist()]
    else:
        distinct, codes = column.texts()
        texts = [distinct[code] for code in codes.tolist()]
    if column.bounds is None:
        return texts
    return [str(texts[start:stop]) for start, stop in pairwise(column.bounds.tolist())]


def _chosen_lines(lines: Array | range, chosen: Array | slice) -> Array | range:
    """``lines[chosen]``, which a range cannot give for an array."""
    if isinstance(chosen, slice):
        return lines[chosen]
    if not isinstance(lines, range):
        return lines[chosen]
    indices = chosen.nonzero()[0] if chosen.dtype == bool else chosen
    return lines.start + indices
