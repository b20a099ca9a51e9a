"""HGF, from SimpleHypergraphs.jl: a header ``vertices edges``, then one edge a line as ``vertex=weight`` pairs."""

import re

from ..._data import Records
from ..._support.diagnostics import malformed, warn_ignored
from ..options import Options
from .netlists import header_and_body, nets

START = re.compile(rb'\s*(""".*?"""\s*)?[0-9]+[ \t]+[0-9]+\s*\n\s*[0-9]+=', re.DOTALL)
_DESCRIPTION = re.compile(rb'\A\s*""".*?"""', re.DOTALL)
_WEIGHT = re.compile(rb"=(\S*)")
_UNIT_WEIGHT = re.compile(rb"true|1([.,]0*)?")
_HEADER = "the HGF header 'vertices edges'"


def read_hgf(text: bytes, options: Options) -> Records:
    """The records of an HGF file. A blank line is an edge with no vertices."""
    text = _DESCRIPTION.sub(_line_breaks_of, text)
    header, cells = header_and_body(_WEIGHT.sub(b"", text), options, _HEADER, range(2, 3))
    vertex_count, edge_count = header
    header_line = cells.lines[0]
    has_too_many_rows = len(cells) - 1 > edge_count
    has_too_few_lines = text.count(b"\n") - header_line < edge_count
    if has_too_many_rows or has_too_few_lines:
        later_lines = cells.lines[-1] - header_line
        raise malformed(f"{cells.place(0)} declares {edge_count:,} edges, but {later_lines:,} lines follow")
    if not all(map(_UNIT_WEIGHT.fullmatch, set(_WEIGHT.findall(text)))):
        warn_ignored("incidence weights")
    first_id = 0 if re.search(rb"\s0=", text) else 1  # Julia counts from 1, but not every writer does
    labels = range(first_id, first_id + vertex_count)
    return nets(cells.rows(slice(1, None)), weighted=False, labels=labels, ids_name="the ids", options=options)


def _line_breaks_of(match: re.Match[bytes]) -> bytes:
    """What stays of a removed text, so that later lines keep their numbers."""
    return b"\n" * match[0].count(b"\n")
