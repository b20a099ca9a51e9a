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
from ..table.layout import Table
from ..table.text import HEAD_BYTES, integer_rows
from .foreign import SUFFIXES
from .formats import by_name
from .sources import infer

_START = re.compile(rb"([A-Za-z_][\w ,;\t]*\n)?([0-9]+([ \t,;])[0-9][^\n]*\n)")
_MAX_WIDTH = 6  # a longer row may be that of a format for genomes
_STAND_IN_ROWS = 9  # more than a square table of that width has


def usual_file(path: str, hints: Hints) -> tuple[Table, Schema] | None:
    """The table and the schema of such a file; None for any other."""
    if by_name(path) or path.lower().endswith(SUFFIXES) or data_set_of(path):
        return None
    try:
        if not 0 < os.stat(path).st_size <= 2 * HEAD_BYTES:  # a pipe has no size, and must be read only once
            return None
        with open(path, "rb", buffering=0) as file:
            text = file.read().replace(b"\r\n", b"\n").removesuffix(b"\n") + b"\n"
    except OSError:
        return None
    if not (start := _START.match(text)) or path == "-":
        return None
    header, first_row, delimiter = start.groups(b"")
    body = integer_rows(text, text[: start.end()], delimiter.decode())
    if body is None or body.width > _MAX_WIDTH or len(body) <= body.width or body.typed(-1).values.max() <= 1:
        return None  # or it may be a matrix
    if delimiter != b" " and first_row.startswith(b"0" + delimiter + b"1"):  # which may number the columns
        return None
    if (kind := _kind(header, delimiter, body.width, hints.sizes)) is None:
        return None
    names, schema, remarks = kind
    for remark in remarks:
        issue(remark)
    return Table(names, body, []), schema


@lru_cache(maxsize=64)
def _kind(
    header: bytes, delimiter: bytes, width: int, sizes: tuple[int, ...]
) -> tuple[list[str] | None, Schema, list[Remark]] | None:
    firsts = range(10, 10 * (_STAND_IN_ROWS + 1), 10)
    rows = (delimiter.join(b"%d" % (first + column) for column in range(width)) for first in firsts)
    with collected_remarks() as remarks:
        try:
            table, schema = infer(io.BytesIO(header + b"\n".join(rows)), Options(), Hints(sizes))
        except ValueError:
            return None
    if not isinstance(table, Table) or schema.layout not in ("edges", "memberships"):
        return None
    if len(table.body) != _STAND_IN_ROWS or len(table.body.row(0)) != width or len(table.names or ()) not in (0, width):
        return None
    return table.names, schema, remarks
