"""From text to cells, and from cells to a table, by a known dialect and header."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._data import Records
from ..._support.diagnostics import InputError, note
from ..options import Marks, Options, listed
from .cells import WHITESPACE, Cells, split
from .frame import Column, Frame
from .layout import Table
from .values import is_value

DEFAULT_COMMENTS = ("#", "%", "//")
HEAD_BYTES = 2**15  # more than the dialect and the header are found from
DECLARED_DELIMITER = re.compile(rb'"?sep=(.)"?[,;\t]*(?=\n)')  # Excel's hint
BRACKETED = re.compile(rb"^[ \t]*[(\[{](.*)[)\]}],?[ \t]*$", re.MULTILINE)
_CELL_ERRORS = rb"(?!#(?:DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!|NULL!))"  # a spreadsheet's, and no comment
_INTEGER_ROW = re.compile(rb"^[0-9]+([ \t,;|])[0-9]", re.MULTILINE)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "comma": ",", "semicolon": ";"}


class Sheet(NamedTuple):
    """Cells whose header is still among them. If the text goes on in rows of integers, the cells are only its head."""

    cells: Cells
    comments: list[tuple[int, str]] | None = None  # of a text file: the whole-line ones, with their line numbers
    integers: Frame | None = None
    text: bytes = b""


def delimiter_of(given: str) -> str:
    """The character that the option ``delimiter`` stands for."""
    delimiter = _DELIMITER_NAMES.get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\n\r\0':
        raise InputError("bad-option", f"delimiter must be one ASCII character, 'tab' or 'space', not {given!r}")
    return delimiter


def cut(text: bytes, delimiter: str, comments: Marks | None, brackets: str | None = None) -> Sheet:
    """Cut text into cells."""
    text, removed = without_comments(text, comments)
    if brackets == "lines":
        text = BRACKETED.sub(lambda line: re.sub(rb"(?<![^\s,])'|'(?![^\s,])", b'"', line[1]), text)
    return Sheet(split(text, delimiter_of(delimiter)), removed)


def open_text(text: bytes, options: Options) -> Sheet:
    """``cut``, except that the native kernels take a long run of integer rows."""
    delimiter, head = options.delimiter or WHITESPACE, text[: text.rfind(b"\n", 0, HEAD_BYTES) + 1]
    integers = integer_rows(text, head, delimiter) if len(text) > 2 * HEAD_BYTES else None
    sheet = cut(text if integers is None else head, delimiter, options.comments, options.brackets)
    return sheet if integers is None else sheet._replace(integers=integers, text=text)


def table_of(sheet: Sheet, options: Options) -> Table:
    """The rows of data, and the names over them."""
    cells, first = sheet.cells, min(options.skip or 0, len(sheet.cells))
    has_header = bool(options.header) and first < len(cells)
    header = cells.row(first) if has_header else None
    names = header if options.names is None else list(options.names)
    body = cells.rows(slice(first + has_header, None)) if first or has_header else cells
    if sheet.integers is None:
        return Table(names, body if header is None else _without_repeats(body, header), sheet.comments)
    if len(body) and body.lines[0] == sheet.integers.lines[0] and len(names or ()) in (0, sheet.integers.width):
        return Table(names, sheet.integers, sheet.comments)
    return table_of(cut(sheet.text, options.delimiter or WHITESPACE, options.comments, options.brackets), options)


def later_rows(text: bytes, names: list[str] | None, options: Options, line: int) -> Table:
    """The table of a piece of a file, which lies below the header and starts on ``line``."""
    delimiter = options.delimiter or WHITESPACE
    integers = integer_rows(text, text[: text.find(b"\n") + 1], delimiter, line)
    if integers is not None and len(names or ()) in (0, integers.width):
        return Table(names, integers, [])
    cells = cut(text, delimiter, options.comments, options.brackets).cells
    lines = range(line, line + len(cells)) if isinstance(cells.lines, range) else cells.lines + (line - 1)
    cells = replace(cells, lines=lines)
    return Table(names, cells if names is None else _without_repeats(cells, names), [])


def without_comments(text: bytes, comments: Marks | None) -> tuple[bytes, list[tuple[int, str]]]:
    """Blank the lines that start with a marker, and what follows a marker that stands between spaces."""
    if declared := DECLARED_DELIMITER.match(text):
        text = text[declared.end() :]
    markers = [marker.encode() for marker in listed(DEFAULT_COMMENTS if comments is None else comments) if marker]
    last = max((text.rfind(marker[:1]) for marker in markers), default=-1)
    if last < 0:
        return text, []
    end, marker = text.index(b"\n", last), b"(?:" + b"|".join(map(re.escape, markers)) + b")"
    pattern = rb'^[ \t]*"?(' + _CELL_ERRORS + marker + rb'.*)|("[^"\n]*")|[ \t]' + marker + rb"(?:[ \t].*)?$"
    removed: list[tuple[int, str]] = []
    line, counted = 1, 0

    def blank(match: re.Match[bytes]) -> bytes:
        nonlocal line, counted
        if match[1]:
            line, counted = line + text.count(b"\n", counted, match.start()), match.start()
            removed.append((line, match[1].decode()))
        return match[2] or b""

    return re.sub(pattern, blank, text[:end], flags=re.MULTILINE) + text[end:], removed


def rows_equal_to(row: list[str], cells: Cells) -> list[int]:
    """The indices of the rows with just these cells."""
    rows = np.unique(np.searchsorted(cells.bounds, cells.find(max(row, key=len)), side="right") - 1)
    return [index for index in rows.tolist() if cells.row(index) == row]


def _without_repeats(body: Cells, names: list[str]) -> Cells:
    """Files that were joined end to end repeat their header."""
    repeats = [] if all(is_value(name) or not name for name in names) else rows_equal_to(names, body)
    if not repeats:
        return body
    note("header", f"{body.place(repeats[0])} repeats the header, and is skipped")
    return body.rows(np.delete(np.arange(len(body)), repeats))


def integer_rows(text: bytes, head: bytes, delimiter: str, line: int = 1) -> Frame | None:
    """The columns, if all that follows the first lines is rows of equally many plain integers."""
    first = None if loader.LOAD_ERROR else _INTEGER_ROW.search(head)
    if not first or delimiter_of(delimiter) not in (first[1].decode(), first[1].decode().replace("\t", WHITESPACE)):
        return None
    threads = loader.thread_count() if len(text) > 2 * HEAD_BYTES else 1
    found = loader.cpu.split_integers(text, first.start(), first[1].decode(), threads)
    if not found or not (width := Records(*found).width()):
        return None
    rows, line = found[0].reshape(-1, width), head.count(b"\n", 0, first.start()) + line
    return Frame(lambda i: Column(rows[:, i]), rows.shape[1], range(line, line + len(rows)), "line", rows)
