"""Small files of plain integers, which come by the thousand. Their schema is inferred once for each kind.

Such a file's choices follow from its header, its delimiter and its width alone. So they are inferred from a stand-in
that has those, and no file's schema depends on which files were read before it.
"""

import io
import os
import re
from functools import lru_cache

from ..._data import Hints
from ..._support.diagnostics import Remark, collected_remarks, issue
from ..formats.collections import data_set_of
from ..options import Options
from ..schema import Schema
from ..table.frame import Frame
from ..table.layout import InputTable
from ..table.text import HEAD_BYTES, integer_rows
from .foreign import SUFFIXES
from .formats import by_name
from .sources import infer

_START = re.compile(rb"([A-Za-z_][\w ,;\t]*\n)?([0-9]+([ \t,;])[0-9][^\n]*\n)")
"""A header if there is one, the first row of integers, and that row's delimiter."""
_MAX_WIDTH = 6  # a longer row may be that of a format for genomes
_STAND_IN_ROWS = 9  # more than a square table of that width has


def usual_file(path: str, hints: Hints) -> tuple[InputTable, Schema] | None:
    """The table and the schema of such a file; None for any other."""
    if path == "-" or by_name(path) or path.lower().endswith(SUFFIXES) or data_set_of(path):
        return None
    text = _small_text(path)
    start = _START.match(text)
    if not start:
        return None
    header, first_row, delimiter = start.groups(b"")
    body = integer_rows(text, text[: start.end()], delimiter.decode())
    if body is None or _needs_full_inference(body, first_row, delimiter):
        return None
    kind = _kind(header, delimiter, body.width, hints.sizes)
    if kind is None:
        return None
    names, schema, remarks = kind
    for remark in remarks:
        issue(remark)
    return InputTable(names, body, []), schema


def _small_text(path: str) -> bytes:
    """A small file's bytes, with each line ended by ``\\n``; or none, for a large or unreadable file."""
    try:
        if not 0 < os.stat(path).st_size <= 2 * HEAD_BYTES:  # a pipe has no size, and must be read only once
            return b""
        with open(path, "rb", buffering=0) as file:
            return file.read().replace(b"\r\n", b"\n").removesuffix(b"\n") + b"\n"
    except OSError:
        return b""


def _needs_full_inference(body: Frame, first_row: bytes, delimiter: bytes) -> bool:
    """Whether the file's own numbers might change a choice, so that no stand-in will do."""
    if body.width > _MAX_WIDTH:
        return True
    may_be_matrix = len(body) <= body.width or body.typed(-1).values.max() <= 1
    may_number_the_columns = delimiter != b" " and first_row.startswith(b"0" + delimiter + b"1")
    return may_be_matrix or may_number_the_columns


@lru_cache(maxsize=64)
def _kind(
    header: bytes, delimiter: bytes, width: int, sizes: tuple[int, ...]
) -> tuple[list[str] | None, Schema, list[Remark]] | None:
    """The names, the schema and the remarks of every file of this kind; None unless its rows are read as they stand."""
    with collected_remarks() as remarks:
        try:
            table, schema = infer(io.BytesIO(header + _stand_in_rows(delimiter, width)), Options(), Hints(sizes))
        except ValueError:
            return None
    if not isinstance(table, InputTable) or schema.layout not in ("edges", "memberships"):
        return None
    if len(table.body) != _STAND_IN_ROWS or len(table.body.row(0)) != width or len(table.names or ()) not in (0, width):
        return None
    return table.names, schema, remarks


def _stand_in_rows(delimiter: bytes, width: int) -> bytes:
    """Rows such as ``10 11 12`` and ``20 21 22``, which look like nothing but edges."""
    lines = []
    for row in range(1, _STAND_IN_ROWS + 1):
        lines.append(delimiter.join(b"%d" % (10 * row + column) for column in range(width)))
    return b"\n".join(lines)
