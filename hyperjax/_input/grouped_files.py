"""The three kinds of file whose groups can be read a range at a time: Parquet, delimited text, and a ``.npy`` batch."""

import gzip
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._data import Records
from .._support.arrays import Array, run_bounds
from .._support.diagnostics import collected_remarks
from .formats.numpy import batch_records
from .formats.parquet import ParquetRows
from .frames import from_arrow
from .infer import audit
from .infer.dialect import choose_dialect
from .infer.draft import Draft
from .infer.margins import choose_footer
from .infer.tables import choose_layout, with_header
from .parse import parse
from .schema import Schema
from .source import as_text
from .table.frame import Frame, TypedColumn
from .table.layout import Body, InputTable, locate
from .table.text import cut, header_of, later_rows
from .table.values import decoded_keys, keys_of


class Position(NamedTuple):
    """Where a row starts."""

    offset: int  # in bytes for text, and otherwise in rows
    line: int  # for messages about text; no other file uses it


class GroupedFile(Protocol):
    """A file that is passed over once by ``runs``, and then pickled for the workers, which ``load`` its parts."""

    first: Position  # of the first row of data
    end: int  # the offset past the last row, once ``runs`` has ended
    schema: Schema  # once ``runs`` has ended
    part_size: int  # in the unit of the offsets

    def runs(self) -> Iterator[tuple[Array, Array]]:
        """For each piece of the file: the name of each run of one group's rows, and their ``(runs, 2)`` positions."""

    def load(self, start: Position, stop: int) -> Callable[[], Records]:
        """Fetch a range, and give the function that makes records of it."""


class GroupedParquet:
    """A Parquet file, or a folder or a list of them, as a ``GroupedFile``."""

    schema: Schema

    def __init__(self, path: str | list[str], draft: Draft, part_rows: int) -> None:
        self._rows = ParquetRows(path)
        self._draft = draft
        self.first = Position(0, 0)
        self.end = len(self._rows)
        self.part_size = part_rows

    def runs(self) -> Iterator[tuple[Array, Array]]:
        """The first pass. It reads only the groups' column, and those of text that may settle a choice."""
        draft = self._draft
        del self._draft  # the workers have no use for it
        head = self._head(draft)
        evidence = choose_layout(draft, head)
        uses = locate(head, draft.options)
        assert uses.by is not None and isinstance(head.body, Frame)
        if draft.options.footer or draft.options.names:
            raise ValueError("the file must be read whole")
        names = head.names or []
        text_positions = [i for i in (*uses.extras(), *uses.members) if head.body.typed(i).codes is not None]
        positions = list(dict.fromkeys([uses.by, *text_positions]))
        for first_row, batch in self._rows.batches(0, [names[i] for i in positions]):
            piece = from_arrow(batch, first_row).body
            assert isinstance(piece, Frame)
            columns = dict(zip(positions, map(piece.typed, range(piece.width)), strict=True))
            evidence.add(Frame(partial(_column_or_stand_in, columns, head.body), len(names), piece.lines))
            group_names, run_starts = _runs_of_groups(piece, 0)
            offsets = run_starts + first_row
            yield group_names, np.column_stack([offsets, offsets])
        evidence.settle()
        self.schema = draft.schema()

    def _head(self, draft: Draft) -> InputTable:
        """The first rows, once the header and the footer are settled."""
        draft.choose("by its first bytes", format="parquet")
        head = with_header(draft, from_arrow(self._rows.head()))
        tail_start = max(self.end - 2, 0)
        tail = from_arrow(self._rows.read(tail_start, self.end), tail_start)
        choose_footer(draft, tail.body)
        return head.trimmed(replace(draft.options, footer=0))

    def load(self, start: Position, stop: int) -> Callable[[], Records]:
        """Fetch a range of rows."""
        table = from_arrow(self._rows.read(start.offset, stop), start.offset)
        return partial(parse, table.trimmed(self.schema), self.schema, audit)


class GroupedText:
    """A delimited table in UTF-8, plain or under gzip, as a ``GroupedFile``. ``head`` is its first whole lines."""

    schema: Schema

    def __init__(self, path: str, head: bytes, draft: Draft, part_bytes: int) -> None:
        text = as_text(head, "utf-8")
        draft.choose("the text is valid in it", encoding="utf-8")
        choose_dialect(draft, text)
        options = draft.options
        sheet = cut(text, str(options.delimiter), options.comments, options.brackets)
        table = with_header(draft, sheet)
        has_bare_returns = b"\r" in head.replace(b"\r\n", b"")
        if not len(table.body) or has_bare_returns:
            raise ValueError("lines cannot be counted")
        self._path = path
        self._header = header_of(sheet, draft.options)
        self._draft = draft
        self._head = table
        self._idle_files: list[Any] = []  # gzip files that ``load`` has left open
        first_line = int(table.body.lines[0])
        lines_above = head.splitlines(keepends=True)[: first_line - 1]
        self.first = Position(sum(map(len, lines_above)), first_line)
        self.end = 0
        self.part_size = part_bytes

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle_files": []}

    def runs(self) -> Iterator[tuple[Array, Array]]:
        """The first pass, in pieces of a quarter of a part."""
        draft = self._draft
        head = self._head
        del self._draft, self._head  # the workers have no use for them
        evidence = choose_layout(draft, head)
        group_position = locate(head, draft.options).by
        assert group_position is not None
        offset, line = self.first
        with open_plain_or_gzip(self._path) as file:
            file.seek(offset)
            while piece := _read_whole_rows(file, self.part_size // 4):
                line_starts = _line_starts(piece)
                body = self._rows_of_piece(piece, line, draft, is_last=not file.peek(1))
                if len(body):
                    if body.lines[-1] - line >= len(line_starts):
                        raise ValueError("lines cannot be counted")
                    evidence.add(body)
                    group_names, run_starts = _runs_of_groups(body, group_position)
                    lines = _lines_of_rows(body, run_starts)
                    yield group_names, np.column_stack([offset + line_starts[lines - line], lines])
                offset += len(piece)
                line += len(line_starts) - 1
        self.end = offset
        evidence.settle()
        self.schema = draft.schema()

    def _rows_of_piece(self, piece: bytes, line: int, draft: Draft, *, is_last: bool) -> Body:
        """The rows of a piece that starts on ``line``. The last piece settles the footer, and loses it."""
        with collected_remarks():  # the parts say these again
            table = later_rows(as_text(piece, "utf-8"), self._header, draft.options, line)
        if is_last:
            choose_footer(draft, table.body)
            table = table.trimmed(draft.options)
        return table.body

    def load(self, start: Position, stop: int) -> Callable[[], Records]:
        """Fetch a range of bytes."""
        # A gzip file seeks by reading, so the parts that one process loads in turn share its place.
        file = self._idle_files.pop() if self._idle_files else open_plain_or_gzip(self._path)
        file.seek(start.offset)
        piece = file.read(stop - start.offset)
        is_last = stop >= self.end
        if isinstance(file, gzip.GzipFile) and not is_last:
            self._idle_files.append(file)
        else:
            file.close()

        def records() -> Records:
            table = later_rows(as_text(piece, "utf-8"), self._header, self.schema, start.line)
            if is_last:
                table = table.trimmed(self.schema)
            return parse(table, self.schema, audit)

        return records


class GroupedArray:
    """A ``(B, m, k)`` array in a ``.npy`` file, as a ``GroupedFile``. Its offsets count hypergraphs."""

    def __init__(self, path: str, draft: Draft, part_rows: int) -> None:
        group_count, edges_in_group, _ = np.load(path, mmap_mode="r").shape
        draft.choose("by its first bytes", format="npy")
        self._path = path
        self.schema = draft.schema()
        self.first = Position(0, 0)
        self.end = group_count
        self.part_size = part_rows // max(edges_in_group, 1) + 1

    def runs(self) -> Iterator[tuple[Array, Array]]:
        """Nothing needs reading: each hypergraph's index is its name and its position."""
        for first in range(0, self.end, self.part_size):
            indices = np.arange(first, min(first + self.part_size, self.end))
            yield indices, np.column_stack([indices, indices])

    def load(self, start: Position, stop: int) -> Callable[[], Records]:
        """Fetch a range of hypergraphs."""
        array = np.array(np.load(self._path, mmap_mode="r")[start.offset : stop])
        return partial(batch_records, array, start.offset, self.schema.padding)


def open_plain_or_gzip(path: str) -> Any:
    """The file, open for reading its unpacked bytes."""
    with open(path, "rb") as file:
        is_gzip = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_gzip else open(path, "rb")


def _runs_of_groups(body: Body, position: int) -> tuple[Array, Array]:
    """The name and the first row of each run of rows of one group."""
    names, codes = keys_of(body, position, "its group")
    run_starts = run_bounds(codes)[:-1]
    return decoded_keys(names, codes[run_starts]), run_starts


def _column_or_stand_in(columns: dict[int, TypedColumn], head: Frame, position: int) -> TypedColumn:
    """A column that the first pass has read. For any other the head's stands in, since only its type is asked."""
    return columns[position] if position in columns else head.typed(position)


def _read_whole_rows(file: Any, size: int) -> bytes:
    """At least ``size`` bytes, up to the end of a row. A quoted cell may go on over several lines."""
    pieces = [file.read(size) + file.readline()]
    quote_count = pieces[0].count(b'"')
    while quote_count % 2 and (line := file.readline()):
        quote_count += line.count(b'"')
        pieces.append(line)
    return b"".join(pieces)


def _line_starts(piece: bytes) -> Array:
    """The offset 0, and that after each line break."""
    breaks = (np.frombuffer(piece, np.uint8) == ord("\n")).nonzero()[0]
    return np.append(0, breaks + 1)


def _lines_of_rows(body: Body, rows: Array) -> Array:
    """The line on which each of these rows starts."""
    if isinstance(body.lines, range):
        return rows + body.lines.start
    return body.lines[rows]
