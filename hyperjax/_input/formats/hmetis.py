"""hMETIS: a header ``edges vertices [format]``, then one edge a line, with vertex ids from 1."""

from ..._data import Records
from ..._support.arrays import lengths
from ..._support.diagnostics import malformed, note
from ..options import Options
from .netlists import VERTEX_WEIGHTS, header_and_body, nets

_HEADER = "the hMETIS header 'edges vertices [format]', with a format of 1, 10 or 11"


def read_hmetis(text: bytes, options: Options) -> Records:
    """The records of an hMETIS file. Formats 1 and 11 have edge weights; 10 and 11 have vertex weights."""
    header, cells = header_and_body(text, options, _HEADER, range(2, 4))
    m, n, code = [*header, 0][:3]
    if code not in (0, 1, 10, 11):
        raise malformed(f"{cells.place(0)} is not {_HEADER}")
    if len(cells) - 1 != m + (n if code >= VERTEX_WEIGHTS else 0):
        declared = f"{m:,} edges" + (f" and {n:,} vertex weights" if code >= VERTEX_WEIGHTS else "")
        raise malformed(f"{cells.place(0)} declares {declared}, but {len(cells) - 1:,} lines follow")
    if code >= VERTEX_WEIGHTS:
        tail = cells.rows(slice(m + 1, None))
        if (lengths(tail.bounds) != 1).any():
            raise malformed(f"{tail.place(int(lengths(tail.bounds).argmax()))} should hold one vertex weight")
        note("ignored", "vertex weights are no part of this entropy, and are ignored")
    return nets(
        cells.rows(slice(1, m + 1)),
        weighted=bool(code % 10),
        labels=range(1, n + 1),
        rule="hMETIS ids",
        options=options,
    )
