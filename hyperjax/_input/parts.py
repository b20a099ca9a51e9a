"""Cut a large file into parts of whole groups, so that it streams, and so that workers can read their own.

A first pass reads only the names of the groups. If each group's rows are neighbours, it gives the parts; if not, or if
the format cannot be read in pieces, the file is read whole.
"""

import gzip
import os
from collections.abc import Callable, Container, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data import Records
from .._support.arrays import Array, run_bounds
from .._support.diagnostics import collected_remarks
from .formats import by_content, by_name
from .formats.edges import EXACT_MARK, text_rows
from .formats.numpy import batch_records
from .formats.parquet import ParquetRows, parquet_files
from .frames import from_arrow
from .options import Options
from .source import PACKED_SUFFIX, as_text
from .table.columns import choose_layout
from .table.dialect import read_sheet
from .table.doubts import without_total
from .table.genomics import find_loci
from .table.header import find_header
from .table.labels import Context
from .table.records import Table, keys_of, records_of_table

PART_ROWS = 2**18  # few enough that the allocator reuses a part's memory for the next
PART_BYTES = 2**23
_HEAD_BYTES = 2**16


class Part(NamedTuple):
    """A range of a source. It holds no data, so it can be sent to a worker."""

    source: "_Parquet | _Text | _Batch"
    start: tuple[int, int]  # a row or a byte, and for text its line
    stop: int
    finished: frozenset[str] = frozenset()  # groups that are to be left out
    names_are_text: bool = False  # whether some group of the file has a name that is no integer

    def load(self) -> Callable[[], Records]:
        """Fetch the data, and give the function that makes records of it."""
        return self.source.load(self.start, self.stop)


def split_by_groups(path: str, format: str | None, options: Options, finished: Container[str]) -> list[Part] | None:
    """The parts that hold a group that is not ``finished``; None if the file must be read whole."""
    with collected_remarks():  # the parts say these again
        try:
            source = _source(path, format, options)
            return None if source is None else _cut(source, finished)
        except ValueError:  # so does the whole file's reader, with its place
            return None


def is_batch_file(path: str) -> bool:
    """Whether this is a ``.npy`` file with three axes."""
    try:
        return path.lower().endswith(".npy") and np.load(path, mmap_mode="r").ndim == 3
    except Exception:  # its reader will say what is wrong
        return False


def _source(path: str, format: str | None, options: Options) -> "_Parquet | _Text | _Batch | None":
    if format in (None, "npy") and options.rows is None and is_batch_file(path):
        return _Batch(path, options)
    if options.by is None or not os.path.exists(path) or not (os.path.isfile(path) or parquet_files(path)):
        return None
    head = b"PAR1"
    if os.path.isfile(path):
        with _opened(path) as file:
            head = file.read(_HEAD_BYTES)
    if head.startswith(b"PAR1") and format in (None, "parquet"):
        return _Parquet(path, options)
    is_plain = (
        b"\0" not in head and b"\n" in head and not head.startswith((EXACT_MARK, b"BZh")) and options.encoding is None
    )
    if is_plain and (format or by_content(head, False) or by_name(PACKED_SUFFIX.sub("", path)) or "edges") == "edges":
        return _Text(path, head[: head.rindex(b"\n") + 1], options)
    return None


def _cut(source: "_Parquet | _Text | _Batch", finished: Container[str]) -> list[Part] | None:
    parts, keys, start, done, count, last = list[Part](), list[Array](), source.first, list[str](), 0, None
    for names, firsts in source.runs():
        if len(names) and str(names[0]) == last:  # a group goes on from the block before
            names, firsts = names[1:], firsts[1:]
        if not len(names):
            continue
        if firsts[0, 0] - start[0] >= source.part_size:
            parts += [Part(source, start, int(firsts[0, 0]), frozenset(done))] * (len(done) < count)
            start, done, count = (int(firsts[0, 0]), int(firsts[0, 1])), [], 0
        done += [name for name in map(str, names.tolist()) if name in finished] if finished else []
        count, last = count + len(names), str(names[-1])
        keys.append(names if names.dtype != object else _hashes(names).view(np.uint64))
    parts += [Part(source, start, source.end, frozenset(done))] * (len(done) < count)
    if are_text := any(own.dtype == np.uint64 for own in keys):
        keys = [own.view(np.int64) if own.dtype == np.uint64 else _hashes(own) for own in keys]
    if not keys:
        return None
    everything = np.concatenate(keys)
    del keys
    everything.sort()
    # Two names with one hash only send the file to the slower way.
    return None if (everything[1:] == everything[:-1]).any() else [p._replace(names_are_text=are_text) for p in parts]


def _hashes(names: Array) -> Array:
    return np.fromiter(map(hash, map(str, names.tolist())), np.int64, len(names))


def _runs(body: Table, position: int) -> tuple[Array, Array]:
    """The name and the first row of each run of rows of one group."""
    names, codes = keys_of(body, position, "its group")
    firsts = run_bounds(codes)[:-1]
    return codes[firsts] if names is None else names[codes[firsts]], firsts


def _context(names: list[str] | None, body: Table, options: Options, delimiter: str) -> Context:
    """The first rows settle the layout for every part."""
    body, loci, options = find_loci(names, body, options)
    return Context(delimiter, names is not None, layout=choose_layout(names, body, options, quiet=bool(loci)))


class _Parquet:
    def __init__(self, path: str, options: Options) -> None:
        self._rows, self._options = ParquetRows(path), options
        self.first, self.end, self.part_size = (0, 0), len(self._rows), PART_ROWS
        self._names, body = from_arrow(self._rows.head())
        with collected_remarks() as self.remarks:
            self._context = _context(self._names, body, options, ",")

    def runs(self) -> Iterator[tuple[Array, Array]]:
        assert self._context.layout is not None and self._context.layout.by is not None
        for first, table in self._rows.batches(0, [self._names[self._context.layout.by]]):
            names, firsts = _runs(from_arrow(table, first)[1], 0)
            yield names, np.column_stack([firsts + first] * 2)

    def load(self, start: tuple[int, int], stop: int) -> Callable[[], Records]:
        table = from_arrow(self._rows.read(start[0], stop), start[0])
        return partial(records_of_table, *table, self._options, self._context)


class _Text:
    def __init__(self, path: str, head: bytes, options: Options) -> None:
        with collected_remarks() as self.remarks:
            sheet = read_sheet(as_text(head, None), options.delimiter, options.comments)
            self._names, body = find_header(sheet, options)
            self._context = _context(self._names, body, options, sheet.delimiter)
        if not len(body) or b"\r" in head.replace(b"\r\n", b""):
            raise ValueError("lines cannot be counted")
        self._path, self._options, self._file = path, options, list[Any]()
        self.first = (sum(map(len, head.splitlines(True)[: body.lines[0] - 1])), int(body.lines[0]))
        self.end, self.part_size = 0, PART_BYTES

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_file": []}

    def runs(self) -> Iterator[tuple[Array, Array]]:
        assert self._context.layout is not None and self._context.layout.by is not None
        self.end, line = self.first
        with _opened(self._path) as file:
            file.seek(self.end)
            while block := file.read(PART_BYTES // 4) + file.readline():
                quotes, pieces = block.count(b'"'), [block]
                while quotes % 2 and (more := file.readline()):  # a quoted cell goes on
                    quotes += more.count(b'"')
                    pieces.append(more)
                block = b"".join(pieces)
                starts = np.append(0, (np.frombuffer(block, np.uint8) == ord("\n")).nonzero()[0] + 1)
                body = without_total(self._body(block, line))
                if len(body):
                    if body.lines[-1] - line >= len(starts):
                        raise ValueError("lines cannot be counted")
                    names, firsts = _runs(body, self._context.layout.by)
                    lines = firsts + body.lines.start if isinstance(body.lines, range) else body.lines[firsts]
                    yield names, np.column_stack([starts[lines - line] + self.end, lines])
                self.end, line = self.end + len(block), line + len(starts) - 1

    def load(self, start: tuple[int, int], stop: int) -> Callable[[], Records]:
        # A gzip file seeks by reading, so the parts that one process loads in turn share its place.
        file = self._file.pop() if self._file else _opened(self._path)
        file.seek(start[0])
        block = file.read(stop - start[0])
        self._file.append(file) if stop < self.end and isinstance(file, gzip.GzipFile) else file.close()
        return lambda: records_of_table(self._names, self._body(block, start[1]), self._options, self._context)

    def _body(self, block: bytes, line: int) -> Table:
        return text_rows(as_text(block, None), self._names, self._context.delimiter, self._options.comments, line)


class _Batch:
    def __init__(self, path: str, options: Options) -> None:
        count, m, _ = np.load(path, mmap_mode="r").shape
        self._path, self._padding, self.remarks = path, options.padding, list[Any]()
        self.first, self.end, self.part_size = (0, 0), count, PART_ROWS // max(m, 1) + 1

    def runs(self) -> Iterator[tuple[Array, Array]]:
        for first in range(0, self.end, self.part_size):
            names = np.arange(first, min(first + self.part_size, self.end))
            yield names, np.column_stack([names] * 2)

    def load(self, start: tuple[int, int], stop: int) -> Callable[[], Records]:
        return partial(
            batch_records, np.array(np.load(self._path, mmap_mode="r")[start[0] : stop]), start[0], self._padding
        )


def _opened(path: str) -> Any:
    with open(path, "rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else open(path, "rb")
