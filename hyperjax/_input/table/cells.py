"""Cut delimited text into cells, and turn cells into integers or codes, without a Python loop over them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, wraps
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import STRIP, Array, bounds_of, lengths, ranges, strips
from ..._support.diagnostics import malformed
from ..._support.grouping import distinct_segments

_SAFE_DIGITS = 18  # that an int64 always holds
WHITESPACE = " "
"""As a delimiter: any run of spaces and tabs."""

MAX_CELL = 2**16
_MAX_NATIVE_CELLS = 2**32 - 2
_FEW_CELLS = 256  # fewer are decoded sooner one by one
_PAD = 8  # so that the eight bytes before any cell's end can be read as one word
_ZERO = ord("0")
_ONES = 0x0101010101010101
_TAIL_MASKS = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)
_Method = TypeVar("_Method", bound=Callable[..., Any])
_WIDE_SPACES = re.compile(r"[\u00a0\u2000-\u200b\u202f\u3000]")


def remembered(method: _Method) -> _Method:
    """Inference and parsing ask a column the same questions, and the second time is free."""

    @wraps(method)
    def recall(self: Any, *arguments: Any, **named: Any) -> Any:
        answers, key = vars(self).setdefault("_answers", {}), (method, *arguments, *named.items())
        if key not in answers:
            answers[key] = method(self, *arguments, **named)
        return answers[key]

    return cast(_Method, recall)


@dataclass(frozen=True)
class Cells:
    """Cell ``i`` is ``data[starts[i]:ends[i]]``. Row ``r`` has the cells ``bounds[r]:bounds[r + 1]``.

    Blank rows are left out. ``which`` arguments select cells, by a slice or by their indices.
    """

    data: bytes
    starts: Array
    ends: Array
    bounds: Array
    lines: Array | range  # each row's line number
    unit: str = "line"

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def row(self, index: int) -> list[str]:
        """The texts of one row."""
        return self.texts(slice(self.bounds[index], self.bounds[index + 1]))

    def head(self, count: int) -> list[list[str]]:
        """The texts of up to ``count`` rows from the top."""
        bounds = self.bounds[: count + 1].tolist()
        texts = self.texts(slice(bounds[-1]))
        return [texts[start:end] for start, end in pairwise(bounds)]

    def texts(self, which: Any) -> list[str]:
        """The text of each selected cell."""
        starts, ends = self.starts[which], self.ends[which]
        if len(starts) < _FEW_CELLS:
            return [self.data[start:end].decode() for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
        counts, texts = ends - starts + 1, list[str]()
        for part in strips(bounds_of(counts)):
            joined = self._bytes[ranges(starts[part], counts[part])]
            joined[counts[part].cumsum() - 1] = 0
            texts += joined[:-1].tobytes().decode().split("\0")
        return texts

    def place(self, row: int) -> str:
        """Names a row in a message."""
        return f"{self.unit} {self.lines[row]}"

    def place_of_cell(self, cell: Any) -> str:
        """Names the row that holds a cell."""
        return self.place(int(np.searchsorted(self.bounds, cell, side="right")) - 1)

    def rows(self, chosen: Array | slice) -> "Cells":
        """Only the chosen rows, given by a mask, by indices or by a slice."""
        if isinstance(chosen, slice):
            first, stop, _ = chosen.indices(len(self))
            low, high = self.bounds[first], self.bounds[stop]
            bounds = self.bounds[first : stop + 1]
            bounds = bounds - low if low else bounds
            return Cells(self.data, self.starts[low:high], self.ends[low:high], bounds, self.lines[chosen], self.unit)
        counts = self.bounds[1:][chosen] - self.bounds[:-1][chosen]
        which = ranges(self.bounds[:-1][chosen], counts)
        return Cells(
            self.data, self.starts[which], self.ends[which], bounds_of(counts), self._line_array[chosen], self.unit
        )

    def only(self, mask: Array) -> "Cells":
        """The same rows, with only the cells that the mask selects."""
        if mask.all():
            return self
        return Cells(self.data, self.starts[mask], self.ends[mask], bounds_of(mask)[self.bounds], self.lines, self.unit)

    def holds_lists(self, position: int) -> bool:
        """Only a frame's column can be of a list type."""
        return False

    @remembered
    def column(self, position: int) -> "Cells":
        """One cell for each row, empty where the row is too short. A negative position counts from the end."""
        index = (self.bounds[:-1] if position >= 0 else self.bounds[1:]) + position
        inside = (index >= self.bounds[:-1]) & (index < self.bounds[1:])
        if not len(self.starts):
            return Cells(self.data, self.starts, self.ends, self.bounds, self.lines, self.unit)
        index = np.where(inside, index, 0)
        starts = self.starts[index]
        ends = np.where(inside, self.ends[index], starts)
        return Cells(self.data, starts, ends, np.arange(len(self) + 1), self.lines, self.unit)

    @property
    def filled(self) -> Array:
        """Which cells are not empty."""
        return self.ends > self.starts

    def begin_with(self, which: Any, characters: bytes) -> Array:
        """Which of the selected, non-empty cells begin with one of the ASCII ``characters``."""
        return np.isin(self._bytes[self.starts[which]], list(characters))

    def find(self, text: str) -> Array:
        """The cells that hold ``text``, which must not be empty."""
        wanted = text.encode()
        found = (self._last_bytes == wanted[-1]).nonzero()[0]
        found = found[self.ends[found] - self.starts[found] == len(wanted)]
        for back, byte in enumerate(wanted[:-257:-1], 1):  # labels differ sooner at their ends
            found = found[self._bytes[self.ends[found] - back] == byte]
        return found

    @remembered
    def integers(self) -> Array | None:
        """The cells as int64, if each is a plain integer below 10^18 with no sign and no leading zero."""
        values = np.empty(len(self.starts), np.uint64)
        for first in range(0, len(values), STRIP):
            starts, ends = self.starts[first : first + STRIP], self.ends[first : first + STRIP]
            sizes = ends - starts
            longest = int(sizes.max())
            if longest > _SAFE_DIGITS or not sizes.all() or ((self._bytes[starts] == _ZERO) & (sizes > 1)).any():
                return None
            for done in range(0, longest, 8):
                stops, left = (ends - done, sizes - done) if done else (ends, sizes)
                digits = self._words(stops, left, _ZERO * _ONES)
                if np.bitwise_or.reduce(digits | (digits + 0x76 * _ONES)) & (0x80 * _ONES):
                    return None
                # Join neighbouring digits into twos, fours and eights, all within the word.
                digits = (digits * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF
                digits = (digits * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF
                digits = digits * (10000 << 32 | 1) >> 32
                part = values[first : first + STRIP]
                part[:] = part + digits * 10**done if done else digits
        return values.view(np.int64)

    @remembered
    def factorise(self, limit: int | None = MAX_CELL, *, any_order: bool = False) -> tuple[list[str], Array, Array]:
        """The distinct texts in order of appearance, the first cell that holds each, and each cell's code.

        With ``any_order`` the native kernels sort them, so that labels are made in the order in which they are used.
        """
        sizes = self.ends - self.starts
        if limit and sizes.max(initial=0) > limit:
            place = self.place_of_cell(sizes.argmax())
            raise malformed(f"{place} has a cell of more than {MAX_CELL:,} bytes", "is {delimiter} right?")
        if loader.LOAD_ERROR or len(sizes) > _MAX_NATIVE_CELLS:
            firsts, codes = self._distinct(sizes)
        else:
            threads = loader.thread_count()
            firsts, codes = loader.cpu.distinct_cells(self.data, self.starts, self.ends, any_order, threads)
        return self.texts(firsts), firsts, codes

    def _distinct(self, sizes: Array) -> tuple[Array, Array]:
        # Text holds no NUL, so cells are equal if their words are.
        bounds = bounds_of(np.maximum((sizes + 7) >> 3, 1))
        words = np.empty(bounds[-1], np.uint64)
        for cells in strips(bounds):
            counts = lengths(bounds[cells.start : cells.stop + 1])
            done = 8 * ranges(np.zeros_like(counts), counts)
            words[bounds[cells.start] : bounds[cells.stop]] = self._words(
                self.ends[cells].repeat(counts) - done, sizes[cells].repeat(counts) - done
            )
        return distinct_segments(words, bounds)

    @cached_property
    def _bytes(self) -> Array:
        return np.frombuffer(self.data, np.uint8)

    @cached_property
    def _last_bytes(self) -> Array:
        return self._bytes[self.ends - 1]

    @cached_property
    def _line_array(self) -> Array:
        return np.arange(self.lines.start, self.lines.stop) if isinstance(self.lines, range) else self.lines

    def _words(self, ends: Array, sizes: Array, flip: int = 0) -> Array:
        """The last eight of ``sizes`` bytes before each end, XOR ``flip``, with zeros for bytes that lack."""
        window = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
        return (window[np.maximum(ends - 8, 0)] ^ np.uint64(flip)) & _TAIL_MASKS.take(sizes, mode="clip")


def cells_of(texts: list[str], codes: Array, bounds: Array, lines: Array | range, unit: str) -> Cells:
    """The cells ``texts[codes]``, which share the bytes of each text."""
    joined = "\0".join([*texts, ""]).encode(errors="backslashreplace")
    data = bytes(_PAD) + joined
    ends = (np.frombuffer(joined, np.uint8) == 0).nonzero()[0] + _PAD
    if len(ends) != len(texts):
        raise malformed(f"the cell {next(text for text in texts if chr(0) in text)[:40]!r} holds a NUL character")
    return Cells(data, np.append(_PAD, ends[:-1] + 1)[codes], ends[codes], bounds, lines, unit)


def split(text: bytes, delimiter: str) -> Cells:
    """The trimmed cells of UTF-8 text that ends in a newline."""
    has_wide_spaces = not text.isascii() and _WIDE_SPACES.search(text.decode())
    found = None if loader.LOAD_ERROR or has_wide_spaces else loader.cpu.split_cells(text, _PAD, delimiter)
    if found is None:
        return _split_in_python(text.decode(), delimiter)
    data, (starts, ends, bounds, lines) = found
    has_every_line = len(lines) and lines[-1] == len(lines)
    return Cells(data, starts, ends, bounds, range(1, len(lines) + 1) if has_every_line else lines)


def _split_in_python(text: str, delimiter: str) -> Cells:
    if delimiter == WHITESPACE:
        text = _WIDE_SPACES.sub(" ", text).replace("\t", " ")
    texts: list[bytes] = []
    counts, lines = [], []
    for line, row in _rows(text, delimiter):
        cells = [cell.strip().strip("\u200b").encode() for cell in row]
        if any(cells):
            cells = list(filter(None, cells)) if delimiter == WHITESPACE else cells
            texts += cells
            counts.append(len(cells))
            lines.append(line)
    edges = bounds_of(list(map(len, texts))) + _PAD
    data = b"".join([bytes(_PAD), *texts, b"\n"])
    return Cells(data, edges[:-1], edges[1:], bounds_of(counts), np.array(lines, np.int64))


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the line on which it starts."""
    if '"' not in text:
        yield from enumerate((line.split(delimiter) for line in text.split("\n")), 1)
        return
    # The csv module refuses blanks after a closing quote, which people do leave.
    text = re.sub(rf'" +(?=[\n{re.escape(delimiter)}])', '"', text)
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True), 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise malformed(f"line {line} has a stray or unclosed quote ({error})", "is {delimiter} right?") from None
