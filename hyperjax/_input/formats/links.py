"""NetworkX's lists of pairs, with their dicts."""

import ast
import re

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import lengths
from ..._support.diagnostics import malformed
from ..._support.sizes import PAIR
from ..attributes import with_attributes
from ..options import Options
from ..table import labels
from ..table.cells import WHITESPACE
from ..table.text import cut, without_comments

NETWORKX_LINE = re.compile(rb"(?m)^([^\n{]+?)([ \t,;|])(\{(?:'[^'\n]*': .*)?\})[ \t]*$")
_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(([^()]*)\)")


def read_networkx(text: bytes, options: Options) -> Records:
    """What ``networkx.write_edgelist`` writes: two nodes and a dict of attributes on each line."""
    text = without_comments(text, options.comments)[0]
    cells = cut(NETWORKX_LINE.sub(rb"\1", text), options.delimiter or WHITESPACE, ()).cells
    if (misfits := lengths(cells.bounds) != PAIR).any():
        cause = f"{cells.place(int(misfits.argmax()))} is not two nodes and a dict"
        raise malformed(cause, "if names hold spaces, write the file with a tab, and give {delimiter:'tab'}")
    lines, known, attributes = text.split(b"\n"), dict[bytes, dict[str, object]](), []
    for row, line in enumerate(cells.lines):
        match = NETWORKX_LINE.match(lines[line - 1])
        spelled = match[3] if match else b"{}"
        try:
            if spelled not in known:
                known[spelled] = dict(ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", spelled.decode())))
        except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            raise malformed(f"{cells.place(row)} has attributes that are no dict of plain values") from None
        attributes.append(known[spelled])
    records = with_attributes(labels.as_spelled(cells), attributes, options, cells.place)
    return without_repeated_vertices(records, cells.place)
