"""hMETIS: a header ``edges vertices [format]``, then one edge a line, with vertex ids from 1."""

from ..._data import Records
from ..._support.arrays import lengths
from ..._support.diagnostics import malformed, note
from ..options import Options
from ..table.cells import Cells
from .netlists import VERTEX_WEIGHTS, header_and_body, nets, with_defaults

_HEADER = "the hMETIS header 'edges vertices [format]', with a format of 1, 10 or 11"


def read_hmetis(text: bytes, options: Options) -> Records:
    """The records of an hMETIS file. Formats 1 and 11 have edge weights; 10 and 11 have vertex weights."""
    header, cells = header_and_body(text, options, _HEADER, range(2, 4))
    edge_count, vertex_count, code = with_defaults(header, 2, (0,))
    if code not in (0, 1, 10, 11):
        raise malformed(f"{cells.place(0)} is not {_HEADER}")
    has_vertex_weights = code >= VERTEX_WEIGHTS
    declared_lines = edge_count
    declared = f"{edge_count:,} edges"
    if has_vertex_weights:
        declared_lines += vertex_count
        declared += f" and {vertex_count:,} vertex weights"
    if len(cells) - 1 != declared_lines:
        raise malformed(f"{cells.place(0)} declares {declared}, but {len(cells) - 1:,} lines follow")
    if has_vertex_weights:
        _pass_over_vertex_weights(cells.rows(slice(edge_count + 1, None)))
    body = cells.rows(slice(1, edge_count + 1))
    labels = range(1, vertex_count + 1)
    return nets(body, weighted=code in (1, 11), labels=labels, ids_name="hMETIS ids", options=options)


def _pass_over_vertex_weights(rows: Cells) -> None:
    """A row of several numbers here would be an edge that the header has not counted."""
    counts = lengths(rows.bounds)
    if (counts != 1).any():
        raise malformed(f"{rows.place(int(counts.argmax()))} should hold one vertex weight")
    note("ignored", "vertex weights are no part of this entropy, and are ignored")
