"""NetworkX's lists of pairs, with their dicts."""

import ast
import re

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import lengths
from ..._support.diagnostics import malformed
from ..attributes import with_attributes
from ..options import Options
from ..table import labels
from ..table.cells import WHITESPACE, Cells
from ..table.text import cut, without_comments

NETWORKX_LINE = re.compile(rb"(?m)^([^\n{]+?)([ \t,;|])(\{(?:'[^'\n]*': .*)?\})[ \t]*$")
"""Two nodes, a delimiter, and a dict."""
_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(([^()]*)\)")


def read_networkx(text: bytes, options: Options) -> Records:
    """What ``networkx.write_edgelist`` writes: two nodes and a dict of attributes on each line."""
    text, _ = without_comments(text, options.comments)
    without_dicts = NETWORKX_LINE.sub(rb"\1", text)
    cells = cut(without_dicts, options.delimiter or WHITESPACE, ()).cells
    is_misfit = lengths(cells.bounds) != 2
    if is_misfit.any():
        cause = f"{cells.place(int(is_misfit.argmax()))} is not two nodes and a dict"
        raise malformed(cause, "if names hold spaces, write the file with a tab, and give {delimiter:'tab'}")
    attributes = _attributes_of_rows(text, cells)
    records = with_attributes(labels.as_spelled(cells), attributes, options, cells.place)
    return without_repeated_vertices(records, cells.place)


def _attributes_of_rows(text: bytes, cells: Cells) -> list[dict[str, object]]:
    """The dict on each row's line. Each distinct one is parsed once, and as a literal, so no code is run."""
    lines = text.split(b"\n")
    parsed: dict[bytes, dict[str, object]] = {}
    attributes = []
    for row, line_number in enumerate(cells.lines):
        match = NETWORKX_LINE.match(lines[line_number - 1])
        spelling = match[3] if match else b"{}"
        if spelling not in parsed:
            try:
                literal = _NUMPY_SCALAR.sub(r"\1", spelling.decode())
                parsed[spelling] = dict(ast.literal_eval(literal))
            except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
                raise malformed(f"{cells.place(row)} has attributes that are no dict of plain values") from None
        attributes.append(parsed[spelling])
    return attributes
