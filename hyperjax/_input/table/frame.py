"""A table held by typed columns. It answers the same questions as ``Cells``, with no step in Python for each row."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._data import INT64_MAX, Records, is_missing, label_array
from ..._support.arrays import STRIP, Array, bounds_of, rank_values
from ..._support.diagnostics import InputError
from ..._support.messages import option
from .cells import Cells, cells_of, remembered

_EXACT_FLOATS = 2.0**53


class Column(NamedTuple):
    """Numbers or dates, with a mask of the cells that are there; or any distinct values, with each cell's code."""

    values: Array
    present: Array | None = None
    codes: Array | None = None  # -1 for a missing cell
    bounds: Array | None = None  # for a column of lists: the range of the values in each row
    counts_periods: bool = False  # whether the numbers stand for pandas periods

    def integers(self) -> Array | None:
        """The cells as int64, with 0 for a missing one, if they are all whole numbers."""
        if self.codes is not None or self.bounds is not None or self.values.dtype.kind not in "biuf":
            return None
        values = self.values if self.present is None else np.where(self.present, self.values, 0)
        if values.dtype.kind == "f":
            exact = (np.abs(values) < _EXACT_FLOATS) & (values == np.round(values))
            return values.astype(np.int64) if exact.all() else None
        fits = values.dtype != np.uint64 or int(values.max(initial=0)) <= INT64_MAX
        return values.astype(np.int64, copy=False) if fits else None

    def texts(self) -> tuple[list[str], Array]:
        """The distinct cells as a CSV file would spell them, and each cell's code. The last is the empty text."""
        distinct, codes = (self.values, self.codes) if self.codes is not None else rank_values(self.values)
        if distinct.dtype.kind == "M":
            texts = np.datetime_as_string(distinct).tolist()
        else:
            texts = list(map(spelled, distinct.tolist()))
        return [*texts, ""], codes if self.present is None else np.where(self.present, codes, -1)

    def take(self, chosen: Any) -> "Column":
        """The chosen rows."""
        if self.bounds is not None:
            places = Records(np.arange(self.bounds[-1]), self.bounds).take(np.arange(len(self.bounds) - 1)[chosen])
            return self._replace(bounds=None).take(places.members)._replace(bounds=places.bounds)
        if self.codes is not None:
            return self._replace(codes=self.codes[chosen])
        return self._replace(values=self.values[chosen], present=None if self.present is None else self.present[chosen])


def column_of(values: Array) -> Column:
    """The column of any flat array."""
    if values.dtype.kind in "biufMm":
        present = values == values
        return Column(values, None if present.all() else present)
    listed = values.tolist() if values.dtype != object else label_array(values.tolist()).tolist()
    kinds = set(map(type, listed))
    if any(issubclass(kind, list | set | frozenset | np.ndarray | tuple) for kind in kinds) and kinds != {tuple}:
        rows = [list(v) if isinstance(v, list | set | frozenset | np.ndarray | tuple) else [v] for v in listed]
        flat = np.fromiter((v for row in rows for v in row), object)
        return column_of(flat)._replace(bounds=bounds_of(list(map(len, rows))))
    if dict in kinds:
        listed = [str(v) if isinstance(v, dict) else v for v in listed]
    places: dict[Any, int] = {}
    codes = rank_values(np.fromiter(map(places.setdefault, listed, range(len(listed))), np.int64, len(listed)))[1]
    distinct = np.fromiter(places, object, len(places))
    return Column(distinct, codes=np.where(is_missing(distinct)[codes], -1, codes))


def spelled(value: Any) -> str:
    """A cell's text. A whole float has no decimals, since only a gap made its column float."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        is_whole = abs(float(value)) < _EXACT_FLOATS and value % 1 == 0
        return "" if value != value else str(int(value) if is_whole else value)
    if isinstance(value, date | datetime | time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return "" if value is None else str(int(value) if isinstance(value, bool | np.bool_) else value)


class Frame:
    """``fetch(position)`` gives a column when it is first needed, so the others cost nothing."""

    def __init__(
        self,
        fetch: Callable[[int], Column],
        width: int,
        lines: Array | range,
        unit: str = "row",
        integers: Array | None = None,
    ) -> None:
        self._fetch, self.width, self.lines, self.unit = fetch, width, lines, unit
        self._integers = integers  # all the cells, where they already lie by rows
        self._columns: dict[int, Column] = {}

    @classmethod
    def of(cls, columns: Sequence[Column], count: int) -> "Frame":
        """A frame of columns that are at hand."""
        return cls(columns.__getitem__, len(columns), range(count))

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        """Names a row in a message."""
        return f"{self.unit} {self.lines[row]}"

    def typed(self, position: int) -> Column:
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
        """Only the chosen rows."""
        lines = self.lines[chosen] if isinstance(chosen, slice) else _picked(self.lines, chosen)
        return Frame(lambda position: self.typed(position).take(chosen), self.width, lines, self.unit)

    def holds_lists(self, position: int) -> bool:
        """Whether a column's cells are lists."""
        return self.typed(position).bounds is not None

    @remembered
    def column(self, position: int) -> Cells:
        """One column as text. A column of lists has as many cells in a row as its list has items."""
        texts, codes = (column := self.typed(position)).texts()
        bounds = np.arange(len(self) + 1) if column.bounds is None else column.bounds
        return cells_of(texts, codes, bounds, self.lines, self.unit)

    def cells(self, positions: Sequence[int]) -> Cells:
        """The cells of some columns as text, by row, less the empty ones."""
        texts: list[str] = []
        codes = np.empty((len(self), len(positions)), np.int64)
        for slot, position in enumerate(positions):
            if self.holds_lists(position):
                remedy = "if they are the edges, give " + option("members", position)
                raise InputError("columns", f"column {position} holds lists", remedy)
            own, places = self.typed(position).texts()
            codes[:, slot] = places % len(own) + len(texts)
            texts += own
        cells = cells_of(texts, codes.ravel(), np.arange(len(self) + 1) * len(positions), self.lines, self.unit)
        return cells.only(cells.filled)

    def integer_records(self, positions: Sequence[int]) -> Records | None:
        """The same as records, if all those cells are whole numbers."""
        if self._integers is not None and list(positions) == list(range(self.width)):
            return Records(self._integers.ravel(), np.arange(len(self) + 1) * self.width)
        columns = list(map(self.typed, positions))
        values = [own for own in map(Column.integers, columns) if own is not None]
        if len(values) < len(columns):
            return None
        members = np.empty((len(self), len(columns)), np.int64)
        for start in range(0, len(self), STRIP):  # so that each row is written while it is in the cache
            for slot, own in enumerate(values):
                members[start : start + STRIP, slot] = own[start : start + STRIP]
        records = Records(members.ravel(), np.arange(len(self) + 1) * len(columns))
        if all(column.present is None for column in columns):
            return records
        present = [np.ones(len(self), bool) if column.present is None else column.present for column in columns]
        return records.only(np.column_stack(present).ravel())


def _texts(column: Column) -> list[str]:
    if column.codes is not None:  # its values are those of the whole column
        texts = ["" if code < 0 else spelled(column.values[code]) for code in column.codes.tolist()]
    else:
        distinct, codes = column.texts()
        texts = [distinct[code] for code in codes.tolist()]
    return texts if column.bounds is None else [str(texts[a:b]) for a, b in pairwise(column.bounds.tolist())]


def _picked(lines: Array | range, chosen: Array) -> Array:
    if not isinstance(lines, range):
        return lines[chosen]
    return lines.start + (chosen.nonzero()[0] if chosen.dtype == bool else chosen)
