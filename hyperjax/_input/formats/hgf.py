"""HGF, from SimpleHypergraphs.jl: a header ``vertices edges``, then one edge a line as ``vertex=weight`` pairs."""

import re

import numpy as np

from ..._data import Records
from ..._support.diagnostics import malformed, warn_ignored
from ..options import Options
from .netlists import header_and_body, nets

START = re.compile(rb'\s*(""".*?"""\s*)?[0-9]+[ \t]+[0-9]+\s*\n\s*[0-9]+=', re.DOTALL)
_WEIGHT = re.compile(rb"=(\S*)")


def read_hgf(text: bytes, options: Options) -> Records:
    """The records of an HGF file. A blank line is an edge with no vertices."""
    text = re.sub(rb'\A\s*""".*?"""', lambda match: b"\n" * match[0].count(b"\n"), text, flags=re.DOTALL)
    (n, m), cells = header_and_body(_WEIGHT.sub(b"", text), options, "the HGF header 'vertices edges'", range(2, 3))
    last = np.asarray(cells.lines)[-1] - cells.lines[0]
    if len(cells) - 1 > m or text.count(b"\n") - cells.lines[0] < m:
        raise malformed(f"{cells.place(0)} declares {m:,} edges, but {last:,} lines follow")
    if not all(re.fullmatch(rb"true|1([.,]0*)?", weight) for weight in set(_WEIGHT.findall(text))):
        warn_ignored("incidence weights")
    first = 0 if re.search(rb"\s0=", text) else 1
    return nets(
        cells.rows(slice(1, None)), weighted=False, labels=range(first, first + n), rule="the ids", options=options
    )
