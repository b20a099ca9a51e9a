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
from .frame import Frame, TypedColumn
from .layout import InputTable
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
    integers: Frame | None = None  # all those rows of integers
    text: bytes = b""  # the whole, in case they turn out not to be the rows of data


def delimiter_of(name: str) -> str:
    """The character that a value of the option ``delimiter`` stands for."""
    delimiter = _DELIMITER_NAMES.get(name, name)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\n\r\0':
        raise InputError("bad-option", f"delimiter must be one ASCII character, 'tab' or 'space', not {name!r}")
    return delimiter


def cut(text: bytes, delimiter: str, comments: Marks | None, brackets: str | None = None) -> Sheet:
    """Cut text into cells."""
    text, removed_comments = without_comments(text, comments)
    if brackets == "lines":
        text = BRACKETED.sub(_as_csv_row, text)
    return Sheet(split(text, delimiter_of(delimiter)), removed_comments)


def _as_csv_row(bracketed_line: re.Match[bytes]) -> bytes:
    """What is inside the brackets, with each ``'`` that starts or ends a cell as ``"``."""
    return re.sub(rb"(?<![^\s,])'|'(?![^\s,])", b'"', bracketed_line[1])


def open_text(text: bytes, options: Options) -> Sheet:
    """``cut``, except that the native kernels take a long run of integer rows."""
    delimiter = options.delimiter or WHITESPACE
    if len(text) > 2 * HEAD_BYTES:
        head = text[: text.rfind(b"\n", 0, HEAD_BYTES) + 1]
        integers = integer_rows(text, head, delimiter)
        if integers is not None:
            sheet = cut(head, delimiter, options.comments, options.brackets)
            return sheet._replace(integers=integers, text=text)
    return cut(text, delimiter, options.comments, options.brackets)


def header_of(sheet: Sheet, options: Options) -> list[str] | None:
    """The row that the options make the header, if there is one. ``names`` may yet replace its names."""
    index = options.skip or 0
    if options.header and index < len(sheet.cells):
        return sheet.cells.row(index)
    return None


def table_of(sheet: Sheet, options: Options) -> InputTable:
    """The rows of data, and the names over them. With a header, any later row that equals it is left out too."""
    cells = sheet.cells
    header = header_of(sheet, options)
    first_row = min(options.skip or 0, len(cells))
    if header is not None:
        first_row += 1
    names = header if options.names is None else list(options.names)
    body = cells.rows(slice(first_row, None)) if first_row else cells
    if sheet.integers is None:
        return InputTable(names, _without_repeated_header(body, header, options), sheet.comments)
    starts_with_integers = len(body) and body.lines[0] == sheet.integers.lines[0]
    if starts_with_integers and _fits_width(names, sheet.integers):
        return InputTable(names, sheet.integers, sheet.comments)
    whole_sheet = cut(sheet.text, options.delimiter or WHITESPACE, options.comments, options.brackets)
    return table_of(whole_sheet, options)


def later_rows(text: bytes, header: list[str] | None, options: Options, line: int) -> InputTable:
    """The table of a piece of a file, which lies below the file's ``header`` and starts on ``line``."""
    names = header if options.names is None else list(options.names)
    delimiter = options.delimiter or WHITESPACE
    first_line = text[: text.find(b"\n") + 1]
    integers = integer_rows(text, first_line, delimiter, line)
    if integers is not None and _fits_width(names, integers):
        return InputTable(names, integers, [])
    cells = cut(text, delimiter, options.comments, options.brackets).cells
    if isinstance(cells.lines, range):
        cells = replace(cells, lines=range(line, line + len(cells)))
    else:
        cells = replace(cells, lines=cells.lines + (line - 1))
    return InputTable(names, _without_repeated_header(cells, header, options), [])


def _fits_width(names: list[str] | None, integers: Frame) -> bool:
    return not names or len(names) == integers.width


def without_comments(text: bytes, comments: Marks | None) -> tuple[bytes, list[tuple[int, str]]]:
    """Blank the lines that start with a marker, and what follows a marker that stands between spaces.

    Returns the text, whose lines keep their numbers; and the number and the text of each whole line that was blanked.
    """
    if declared := DECLARED_DELIMITER.match(text):
        text = text[declared.end() :]
    if comments is None:
        comments = DEFAULT_COMMENTS
    markers = [marker.encode() for marker in listed(comments) if marker]
    last_marker = max((text.rfind(marker[:1]) for marker in markers), default=-1)
    if last_marker < 0:
        return text, []
    end = text.index(b"\n", last_marker)  # most comments are at the top, and the rest then needs no search
    removed: list[tuple[int, str]] = []
    line = 1
    counted_to = 0

    def blank(match: re.Match[bytes]) -> bytes:
        nonlocal line, counted_to
        whole_line, quoted = match.groups()
        if whole_line:
            line += text.count(b"\n", counted_to, match.start())
            counted_to = match.start()
            removed.append((line, whole_line.decode()))
        return quoted or b""

    return _comment_pattern(markers).sub(blank, text[:end]) + text[end:], removed


def _comment_pattern(markers: list[bytes]) -> re.Pattern[bytes]:
    """Matches a whole-line comment (group 1), a quoted cell, in which no comment starts (group 2), or a line's end."""
    marker = b"(?:" + b"|".join(map(re.escape, markers)) + b")"
    whole_line = rb'^[ \t]*"?(' + _CELL_ERRORS + marker + rb".*)"
    quoted = rb'("[^"\n]*")'
    end_of_line = rb"[ \t]" + marker + rb"(?:[ \t].*)?$"
    return re.compile(b"|".join([whole_line, quoted, end_of_line]), re.MULTILINE)


def rows_equal_to(row: list[str], cells: Cells) -> list[int]:
    """The indices of the rows with just these cells. Only those that hold the longest of them are decoded."""
    matching_cells = cells.find(max(row, key=len))
    candidates = np.unique(np.searchsorted(cells.bounds, matching_cells, side="right") - 1)
    return [index for index in candidates.tolist() if cells.row(index) == row]


def _without_repeated_header(body: Cells, header: list[str] | None, options: Options) -> Cells:
    """Leave out each row that equals the header, cell for cell, since files that were joined end to end repeat it.

    This is a fixed part of what a header means, and no choice of the schema. A note names the first such row. A header
    of numbers or dates alone is exempt, since an equal row is then likely to be data. So is that of a file which
    ``write`` marked, where every row is an edge.
    """
    if header is None or options.labels == "marked":
        return body
    if all(is_value(name) or not name for name in header):
        return body
    repeats = rows_equal_to(header, body)
    if not repeats:
        return body
    note("header", f"{body.place(repeats[0])} repeats the header, and is skipped")
    return body.rows(np.delete(np.arange(len(body)), repeats))


def integer_rows(text: bytes, head: bytes, delimiter: str, line: int = 1) -> Frame | None:
    """The columns, if from some line of ``head`` on, the text is rows of equally many plain integers.

    ``head`` is the text's first lines, and ``line`` is the number of the first.
    """
    if loader.LOAD_ERROR or not (first_row := _INTEGER_ROW.search(head)):
        return None
    mark = first_row[1].decode()
    if delimiter_of(delimiter) not in (mark, mark.replace("\t", WHITESPACE)):
        return None
    threads = loader.thread_count() if len(text) > 2 * HEAD_BYTES else 1
    members_and_bounds = loader.cpu.split_integers(text, first_row.start(), mark, threads)
    if not members_and_bounds:
        return None
    records = Records(*members_and_bounds)
    width = records.width()
    if not width:
        return None
    rows = records.members.reshape(-1, width)
    first_line = line + head.count(b"\n", 0, first_row.start())
    lines = range(first_line, first_line + len(rows))
    return Frame(lambda position: TypedColumn(rows[:, position]), width, lines, "line", rows)
