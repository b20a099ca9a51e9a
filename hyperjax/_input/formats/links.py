"""Lists of pairs: NetworkX's with their dicts, and both directions of an undirected graph."""

import ast
import re

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import Array, lengths, rank_values
from ..._support.diagnostics import malformed, warn, warn_ignored
from ..._support.sizes import PAIR
from ..options import Options
from ..table import labels
from ..table.cells import WHITESPACE
from ..table.text import cut, without_comments
from .json_parts import with_attributes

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


def undirected(pairs: Array, weights: Array | None, *, warn_of_direction: bool = True) -> Array:
    """The indices of ``(m, 2)`` pairs that count, where each edge is listed in both directions, or in one.

    The i-th ``(b, a)`` is the way back of the i-th ``(a, b)``, and is left out. So are loops.
    """
    distinct, codes = rank_values(pairs)
    if (codes[:, 0] == codes[:, 1]).any():
        warn("ignored", "self-loops do not change a Laplacian, and are ignored")
    keys = codes.min(axis=1, initial=len(distinct)) * len(distinct) + codes.max(axis=1, initial=0)
    ways = [(codes[:, a] < codes[:, b]).nonzero()[0] for a, b in ((0, 1), (1, 0))]
    there, back = (way[np.argsort(keys[way], kind="stable")] for way in ways)
    turn = np.arange(len(back)) - np.searchsorted(keys[back], keys[back])
    partner = np.searchsorted(keys[there], keys[back]) + turn
    is_paired = partner < np.searchsorted(keys[there], keys[back], "right")
    is_lopsided = weights is not None and (weights[back[is_paired]] != weights[there[partner[is_paired]]]).any()
    if warn_of_direction and (is_lopsided or 0 < 2 * is_paired.sum() < len(there) + len(back)):
        warn_ignored("the directions of a directed graph")
    return np.sort(np.concatenate([there, back if is_lopsided else back[~is_paired]]))
