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
_ONES = 0x0101010101010101  # times a byte, it gives a word with that byte eight times
_TAIL_MASKS = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)
"""For each count from 0 to 8, the mask that keeps so many last bytes of a little-endian word."""
_Method = TypeVar("_Method", bound=Callable[..., Any])
_WIDE_SPACES = re.compile(r"[\u00a0\u2000-\u200b\u202f\u3000]")


def remembered(method: _Method) -> _Method:
    """Inference and parsing ask a column the same questions, and the second time is free."""

    @wraps(method)
    def recall(self: Any, *arguments: Any, **named: Any) -> Any:
        answers = vars(self).setdefault("_answers", {})  # through vars, since the class may be frozen
        key = (method, *arguments, *named.items())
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
    unit: str = "line"  # what a message calls those numbers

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
        starts = self.starts[which]
        ends = self.ends[which]
        if len(starts) < _FEW_CELLS:
            return [self.data[start:end].decode() for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
        # Gather many cells with a NUL after each, so that one call decodes and splits them all.
        sizes = ends - starts + 1
        texts: list[str] = []
        for strip in strips(bounds_of(sizes)):
            joined = self._bytes[ranges(starts[strip], sizes[strip])]
            joined[sizes[strip].cumsum() - 1] = 0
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
            span = slice(self.bounds[first], self.bounds[stop])
            bounds = self.bounds[first : stop + 1]
            if span.start:
                bounds = bounds - span.start
            return Cells(self.data, self.starts[span], self.ends[span], bounds, self.lines[chosen], self.unit)
        row_starts = self.bounds[:-1][chosen]
        counts = self.bounds[1:][chosen] - row_starts
        kept = ranges(row_starts, counts)
        lines = self._line_array[chosen]
        return Cells(self.data, self.starts[kept], self.ends[kept], bounds_of(counts), lines, self.unit)

    def only(self, mask: Array) -> "Cells":
        """The same rows, with only the cells that the mask selects."""
        if mask.all():
            return self
        return Cells(self.data, self.starts[mask], self.ends[mask], bounds_of(mask)[self.bounds], self.lines, self.unit)

    def holds_lists(self, position: int) -> bool:
        """Only a frame's column can be of a list type."""
        return False

    def cell_in_each_row(self, position: int) -> tuple[Array, Array]:
        """The index of each row's cell in a column, and whether the row is long enough to have that cell."""
        row_starts = self.bounds[:-1]
        row_ends = self.bounds[1:]
        indices = (row_starts if position >= 0 else row_ends) + position
        return indices, (indices >= row_starts) & (indices < row_ends)

    def column_of_each_cell(self) -> Array:
        """Each cell's position in its row."""
        return np.arange(len(self.starts)) - self.bounds[:-1].repeat(lengths(self.bounds))

    @remembered
    def column(self, position: int) -> "Cells":
        """One cell for each row, empty where the row is too short. A negative position counts from the end."""
        if not len(self.starts):
            return Cells(self.data, self.starts, self.ends, self.bounds, self.lines, self.unit)
        indices, exists = self.cell_in_each_row(position)
        indices = np.where(exists, indices, 0)
        starts = self.starts[indices]
        ends = np.where(exists, self.ends[indices], starts)
        return Cells(self.data, starts, ends, np.arange(len(self) + 1), self.lines, self.unit)

    @property
    def filled(self) -> Array:
        """Which cells are not empty."""
        return self.ends > self.starts

    def begin_with(self, which: Any, characters: bytes) -> Array:
        """Which of the selected, non-empty cells begin with one of the ASCII ``characters``."""
        return np.isin(self._bytes[self.starts[which]], list(characters))

    def find(self, text: str) -> Array:
        """The cells that hold ``text``, which must not be empty. Of a longer text, the last 256 bytes are compared."""
        wanted = text.encode()
        candidates = (self._last_bytes == wanted[-1]).nonzero()[0]
        candidates = candidates[self.ends[candidates] - self.starts[candidates] == len(wanted)]
        for distance, byte in enumerate(reversed(wanted[-256:]), 1):  # labels differ sooner at their ends
            candidates = candidates[self._bytes[self.ends[candidates] - distance] == byte]
        return candidates

    @remembered
    def integers(self) -> Array | None:
        """The cells as int64, if each is a plain integer below 10^18 with no sign and no leading zero."""
        values = np.empty(len(self.starts), np.uint64)
        for first in range(0, len(values), STRIP):
            strip = slice(first, first + STRIP)
            if not self._parse_integers(self.starts[strip], self.ends[strip], values[strip]):
                return None
        return values.view(np.int64)

    def _parse_integers(self, starts: Array, ends: Array, out: Array) -> bool:
        """Write these cells' values to ``out``, eight digits at a time from the right. False if one is no integer."""
        sizes = ends - starts
        longest = int(sizes.max())
        if longest > _SAFE_DIGITS or not sizes.all():
            return False
        has_leading_zero = (self._bytes[starts] == _ZERO) & (sizes > 1)
        if has_leading_zero.any():
            return False
        last_eight = _value_of_digits(self._words(ends, sizes, _ZERO * _ONES))
        if last_eight is None:
            return False
        out[:] = last_eight
        for done in range(8, longest, 8):
            next_eight = _value_of_digits(self._words(ends - done, sizes - done, _ZERO * _ONES))
            if next_eight is None:
                return False
            out += next_eight * 10**done
        return True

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
        """The first cell with each text, and each cell's code, with no native kernel.

        Each cell is cut into words of eight bytes, from its end. Text holds no NUL, so cells are equal if those are.
        """
        word_bounds = bounds_of(np.maximum((sizes + 7) >> 3, 1))
        words = np.empty(word_bounds[-1], np.uint64)
        for strip in strips(word_bounds):
            word_counts = lengths(word_bounds[strip.start : strip.stop + 1])
            bytes_after = 8 * ranges(np.zeros_like(word_counts), word_counts)
            word_ends = self.ends[strip].repeat(word_counts) - bytes_after
            bytes_left = sizes[strip].repeat(word_counts) - bytes_after
            words[word_bounds[strip.start] : word_bounds[strip.stop]] = self._words(word_ends, bytes_left)
        return distinct_segments(words, word_bounds)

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
        word_at_each_byte = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
        return (word_at_each_byte[np.maximum(ends - 8, 0)] ^ np.uint64(flip)) & _TAIL_MASKS.take(sizes, mode="clip")


def _value_of_digits(words: Array) -> Array | None:
    """The number in each word, whose eight bytes are digits from 0 to 9; None if some byte is above 9."""
    # Adding 0x76 sets a byte's top bit if the byte is 10 or more.
    if np.bitwise_or.reduce(words | (words + 0x76 * _ONES)) & (0x80 * _ONES):
        return None
    # Join neighbouring digits into twos, fours and eights, all within the word.
    twos = (words * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF
    fours = (twos * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF
    return fours * (10000 << 32 | 1) >> 32


def cells_of(texts: list[str], codes: Array, bounds: Array, lines: Array | range, unit: str) -> Cells:
    """The cells ``texts[codes]``, which share the bytes of each text."""
    joined = "\0".join([*texts, ""]).encode(errors="backslashreplace")
    ends = (np.frombuffer(joined, np.uint8) == 0).nonzero()[0] + _PAD
    if len(ends) != len(texts):
        culprit = next(text for text in texts if "\0" in text)
        raise malformed(f"the cell {culprit[:40]!r} holds a NUL character")
    starts = np.append(_PAD, ends[:-1] + 1)
    return Cells(bytes(_PAD) + joined, starts[codes], ends[codes], bounds, lines, unit)


def split(text: bytes, delimiter: str) -> Cells:
    """The trimmed cells of UTF-8 text that ends in a newline. Python does what the native kernel declines."""
    has_wide_spaces = not text.isascii() and _WIDE_SPACES.search(text.decode())
    native_cells = None
    if not loader.LOAD_ERROR and not has_wide_spaces:
        native_cells = loader.cpu.split_cells(text, _PAD, delimiter)
    if native_cells is None:
        return _split_in_python(text.decode(), delimiter)
    data, (starts, ends, bounds, lines) = native_cells
    has_every_line = len(lines) and lines[-1] == len(lines)
    if has_every_line:  # a range takes no memory
        return Cells(data, starts, ends, bounds, range(1, len(lines) + 1))
    return Cells(data, starts, ends, bounds, lines)


def _split_in_python(text: str, delimiter: str) -> Cells:
    is_spaced = delimiter == WHITESPACE
    if is_spaced:
        text = _WIDE_SPACES.sub(" ", text).replace("\t", " ")
    all_cells: list[bytes] = []
    row_lengths = []
    lines = []
    for line, row in _rows(text, delimiter):
        cells = [cell.strip().strip("\u200b").encode() for cell in row]
        if not any(cells):
            continue
        if is_spaced:  # a run of spaces is one delimiter
            cells = list(filter(None, cells))
        all_cells += cells
        row_lengths.append(len(cells))
        lines.append(line)
    offsets = bounds_of(list(map(len, all_cells))) + _PAD
    data = b"".join([bytes(_PAD), *all_cells, b"\n"])
    return Cells(data, offsets[:-1], offsets[1:], bounds_of(row_lengths), np.array(lines, np.int64))


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the line on which it starts."""
    if '"' not in text:
        yield from enumerate((line.split(delimiter) for line in text.split("\n")), 1)
        return
    # The csv module refuses blanks after a closing quote, which people do leave.
    text = re.sub(rf'" +(?=[\n{re.escape(delimiter)}])', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise malformed(f"line {line} has a stray or unclosed quote ({error})", "is {delimiter} right?") from None
