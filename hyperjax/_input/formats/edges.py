"""Delimited text: one edge a line, one membership a row, or a matrix."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from hyperjax_kernels import _native

from ..._data import Records
from ..options import Options
from ..table.cells import WHITESPACE, Cells
from ..table.dialect import Sheet, read_sheet
from ..table.frame import Column, Frame
from ..table.header import find_header, without_repeats
from ..table.labels import Context
from ..table.records import records_of_table

EXACT_MARK = b"# hyperjax edge list, format "
"""Starts a file in which a leading ``'`` marks a label as text, and nothing is left to guess."""
EXACT_VERSION = b"1"
_HEAD_BYTES = 2**15  # more than the dialect and the header are found from


def read_edges(text: bytes, options: Options) -> Records:
    """The records of delimited text."""
    exact = text.startswith(EXACT_MARK)
    if exact:
        version = re.match(rb"[0-9]*", text[len(EXACT_MARK) : len(EXACT_MARK) + 9])
        if not version or version[0] != EXACT_VERSION:
            raise ValueError("line 1 names a format that only a newer hyperjax can read")
        delimiter = "\t" if b"vertex_1\t" in text[:99] else ","
        text, options = text[text.index(b"\n") :], options._replace(comments=(), header=True, delimiter=delimiter)
    if options.members is not None and options.delimiter is None and re.match(rb"\s*[^\n]*\t", text):
        options = options._replace(delimiter="\t")  # any other mark belongs to the lists
    head = text[: text.rfind(b"\n", 0, _HEAD_BYTES) + 1]
    if len(text) > 2 * _HEAD_BYTES and not _native.LOAD_ERROR and (found := _integer_rows(text, head)):
        sheet = read_sheet(head, options.delimiter, options.comments)
        if sheet.delimiter.replace("\t", WHITESPACE) == found[0].replace("\t", WHITESPACE):
            names, body = find_header(sheet, options)
            if len(body) and body.lines[0] == found[1].lines[0] and len(names or ()) in (0, found[1].width):
                return records_of_table(names, found[1], options, Context(sheet.delimiter, names is not None, exact))
    return read_cells(read_sheet(text, options.delimiter, options.comments), options, exact)


def read_cells(sheet: Sheet, options: Options, exact: bool = False) -> Records:
    """The records of cells whose header is still to be found."""
    names, body = find_header(sheet, options)
    return records_of_table(names, body, options, Context(sheet.delimiter, names is not None, exact, sheet))


def text_rows(text: bytes, names: list[str] | None, delimiter: str, comments: Any, line: int) -> Cells | Frame:
    """The rows of a piece of a file whose dialect and header are known. The piece starts on ``line``."""
    found = None if _native.LOAD_ERROR else _integer_rows(text, text[: text.find(b"\n") + 1], line)
    if found and found[0] == delimiter and len(names or ()) in (0, found[1].width):
        return found[1]
    cells = read_sheet(text, delimiter, comments).cells
    cells = replace(
        cells, lines=range(line, line + len(cells)) if isinstance(cells.lines, range) else cells.lines + (line - 1)
    )
    return cells if names is None else without_repeats(cells, names)


def _integer_rows(text: bytes, head: bytes, line: int = 1) -> tuple[str, Frame] | None:
    """The delimiter and the columns, if all that follows the first lines is rows of equally many plain integers."""
    first = re.search(rb"^[0-9]+([ \t,;|])[0-9]", head, re.MULTILINE)
    found = first and _native.cpu.split_integers(text, first.start(), first[1].decode(), _native.thread_count())
    if not first or not found or (np.diff(found[1]) != found[1][1]).any():
        return None
    rows, line = found[0].reshape(-1, found[1][1]), head.count(b"\n", 0, first.start()) + line
    frame = Frame(lambda i: Column(rows[:, i]), rows.shape[1], range(line, line + len(rows)), "line", rows)
    return first[1].decode(), frame
