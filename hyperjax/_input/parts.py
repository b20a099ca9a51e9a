"""Cut a large file into parts of whole groups, so that it streams, and so that workers can read their own.

A first pass finds the groups, and settles one schema for all the parts. If a group's rows are not neighbours, or if
the format cannot be read in pieces, the file is read whole.
"""

import gzip
import os
from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data import Hints, Records
from .._support.arrays import Array, run_bounds
from .._support.diagnostics import Remark, collected_remarks
from .._support.sizes import BATCH_AXES
from .formats import TABLE
from .formats.collections import data_set_of
from .formats.numpy import batch_records
from .formats.parquet import ParquetRows, is_parquet_name, parquet_files
from .frames import from_arrow
from .infer import audit, paths_of
from .infer.dialect import choose_dialect
from .infer.draft import Draft
from .infer.formats import EXACT_MARK, require_applicable, text_format
from .infer.header import choose_footer
from .infer.tables import choose_layout, with_header
from .options import Options
from .parse import parse
from .schema import Schema
from .source import as_text
from .table.frame import Column, Frame
from .table.layout import Body, locate
from .table.text import cut, later_rows
from .table.values import keys_of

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


class Split(NamedTuple):
    """A file's parts, their one schema, and what its inference had to say."""

    parts: list[Part]
    schema: Schema
    remarks: list[Remark]


def split_by_groups(path: Any, options: Options, hints: Hints, finished: Container[str]) -> Split | None:
    """The parts that hold a group that is not ``finished``; None if the file must be read whole."""
    is_list = isinstance(path, list) and paths_of(path) and all(map(is_parquet_name, paths_of(path)))
    if not is_list and (not isinstance(path, str) or path == "-"):
        return None
    with collected_remarks() as remarks:
        try:
            options.check()
            draft = Draft(options, hints)
            source = _Parquet(paths_of(path), draft) if is_list else _source(path, draft)
            parts = None if source is None else _cut(source, finished)
        except ValueError:  # the whole file's reader says this again, with its place
            return None
    return None if source is None or parts is None else Split(parts, source.schema, remarks)


def holds_groups(path: str) -> bool:
    """Whether this is a TU collection, or a ``.npy`` file with three axes."""
    try:
        if path.lower().endswith(".npy"):
            return bool(np.load(path, mmap_mode="r").ndim == BATCH_AXES)
        paths = [os.path.join(path, name) for name in os.listdir(path)] if os.path.isdir(path) else [path]
        if path.lower().endswith(".zip"):
            import zipfile

            with zipfile.ZipFile(path) as archive:
                return any(name.endswith("_graph_indicator.txt") for name in archive.namelist())
        return any(found and found.format == "tu" for found in map(data_set_of, paths))
    except Exception:  # its reader will say what is wrong
        return False


def _source(path: str, draft: Draft) -> "_Parquet | _Text | _Batch | None":
    options = draft.given
    if (
        options.format in (None, "npy")
        and options.rows is None
        and path.lower().endswith(".npy")
        and holds_groups(path)
    ):
        return _Batch(path, draft)
    if (
        options.by is None
        or options.rows
        or (options.footer or 0) > 1
        or not (os.path.isfile(path) or parquet_files(path))
    ):
        return None
    require_applicable(options, "edges", TABLE)
    head = b"PAR1"
    if os.path.isfile(path):
        with _opened(path) as file:
            head = file.read(_HEAD_BYTES)
    if head.startswith(b"PAR1") and options.format in (None, "parquet"):
        return _Parquet(path, draft)
    if (
        b"\0" in head
        or b"\n" not in head
        or head.startswith((EXACT_MARK, b"BZh", b"\xff" * 4))
        or options.encoding not in (None, "utf-8")
    ):
        return None
    head = head[: head.rindex(b"\n") + 1]
    format, reason = (options.format, "") if options.format else text_format(draft, as_text(head, "utf-8"), path)
    draft.choose(reason, format=format)
    return _Text(path, head, draft) if format == "edges" else None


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


def _runs(body: Body, position: int) -> tuple[Array, Array]:
    """The name and the first row of each run of rows of one group."""
    names, codes = keys_of(body, position, "its group")
    firsts = run_bounds(codes)[:-1]
    return codes[firsts] if names is None else names[codes[firsts]], firsts


class _Parquet:
    schema: Schema  # once ``runs`` has ended

    def __init__(self, path: str | list[str], draft: Draft) -> None:
        self._rows, self._draft = ParquetRows(path), draft
        self.first, self.end, self.part_size = (0, 0), len(self._rows), PART_ROWS

    def runs(self) -> Iterator[tuple[Array, Array]]:
        draft = vars(self).pop("_draft")
        draft.choose("by its first bytes", format="parquet")
        head = with_header(draft, from_arrow(self._rows.head()))
        tail = max(self.end - 2, 0)
        choose_footer(draft, from_arrow(self._rows.read(tail, self.end), tail).body)
        head, names = head.trimmed(replace(draft.options, footer=0)), head.names or []
        evidence, layout = choose_layout(draft, head), locate(head, draft.options)
        assert layout.by is not None and isinstance(head.body, Frame)
        if draft.options.footer or draft.options.names:
            raise ValueError("the file must be read whole")
        texts = [i for i in (*layout.extras(), *layout.members) if head.body.typed(i).codes is not None]
        needed = list(dict.fromkeys([layout.by, *texts]))
        for first, table in self._rows.batches(0, [names[i] for i in needed]):
            own = from_arrow(table, first).body
            assert isinstance(own, Frame)
            columns = dict(zip(needed, map(own.typed, range(own.width)), strict=True))
            evidence.add(Frame(partial(_either, columns, head.body), len(names), own.lines))
            keys, firsts = _runs(own, 0)
            yield keys, np.column_stack([firsts + first] * 2)
        evidence.settle()
        self.schema = draft.schema()

    def load(self, start: tuple[int, int], stop: int) -> Callable[[], Records]:
        return partial(
            parse, from_arrow(self._rows.read(start[0], stop), start[0]).trimmed(self.schema), self.schema, audit
        )


class _Text:
    schema: Schema  # once ``runs`` has ended

    def __init__(self, path: str, head: bytes, draft: Draft) -> None:
        text = as_text(head, "utf-8")
        draft.choose("the text is valid in it", encoding="utf-8")
        choose_dialect(draft, text)
        options = draft.options
        table = with_header(draft, cut(text, str(options.delimiter), options.comments, options.brackets))
        if not len(table.body) or b"\r" in head.replace(b"\r\n", b""):
            raise ValueError("lines cannot be counted")
        self._path, self._names, self._file, self._head = path, table.names, list[Any](), (draft, table)
        line = int(table.body.lines[0])
        self.first = (sum(map(len, head.splitlines(keepends=True)[: line - 1])), line)
        self.end, self.part_size = 0, PART_BYTES

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_file": []}

    def runs(self) -> Iterator[tuple[Array, Array]]:
        draft, head = vars(self).pop("_head")
        evidence, by = choose_layout(draft, head), locate(head, draft.options).by
        assert by is not None
        self.end, line = self.first
        with _opened(self._path) as file:
            file.seek(self.end)
            while block := _block(file):
                starts = np.append(0, (np.frombuffer(block, np.uint8) == ord("\n")).nonzero()[0] + 1)
                with collected_remarks():  # the parts say these again
                    table = later_rows(as_text(block, "utf-8"), self._names, draft.options, line)
                if not file.peek(1):
                    choose_footer(draft, table.body)
                    table = table.trimmed(draft.options)
                if len(body := table.body):
                    if body.lines[-1] - line >= len(starts):
                        raise ValueError("lines cannot be counted")
                    evidence.add(body)
                    names, firsts = _runs(body, by)
                    lines = firsts + body.lines.start if isinstance(body.lines, range) else body.lines[firsts]
                    yield names, np.column_stack([starts[lines - line] + self.end, lines])
                self.end, line = self.end + len(block), line + len(starts) - 1
        evidence.settle()
        self.schema = draft.schema()

    def load(self, start: tuple[int, int], stop: int) -> Callable[[], Records]:
        # A gzip file seeks by reading, so the parts that one process loads in turn share its place.
        file = self._file.pop() if self._file else _opened(self._path)
        file.seek(start[0])
        block = file.read(stop - start[0])
        self._file.append(file) if stop < self.end and isinstance(file, gzip.GzipFile) else file.close()

        def records() -> Records:
            table = later_rows(as_text(block, "utf-8"), self._names, self.schema, start[1])
            return parse(table if stop < self.end else table.trimmed(self.schema), self.schema, audit)

        return records


class _Batch:
    def __init__(self, path: str, draft: Draft) -> None:
        count, m, _ = np.load(path, mmap_mode="r").shape
        draft.choose("by its first bytes", format="npy")
        self._path, self.schema = path, draft.schema()
        self.first, self.end, self.part_size = (0, 0), count, PART_ROWS // max(m, 1) + 1

    def runs(self) -> Iterator[tuple[Array, Array]]:
        for first in range(0, self.end, self.part_size):
            names = np.arange(first, min(first + self.part_size, self.end))
            yield names, np.column_stack([names] * 2)

    def load(self, start: tuple[int, int], stop: int) -> Callable[[], Records]:
        array = np.array(np.load(self._path, mmap_mode="r")[start[0] : stop])
        return partial(batch_records, array, start[0], self.schema.padding)


def _either(columns: dict[int, Column], rest: Frame, position: int) -> Column:
    return columns[position] if position in columns else rest.typed(position)


def _block(file: Any) -> bytes:
    """Some whole rows. A quoted cell may go on over several lines."""
    pieces = [file.read(PART_BYTES // 4) + file.readline()]
    quotes = pieces[0].count(b'"')
    while quotes % 2 and (more := file.readline()):
        quotes += more.count(b'"')
        pieces.append(more)
    return b"".join(pieces)


def _opened(path: str) -> Any:
    with open(path, "rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else open(path, "rb")
