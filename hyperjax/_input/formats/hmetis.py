"""hMETIS: a header ``edges vertices [format]``, then one edge a line, with vertex ids from 1."""

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import lengths
from ..._support.diagnostics import note
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE
from ..table.dialect import read_sheet


def read_hmetis(text: bytes, options: Options) -> Records:
    """The records of an hMETIS file. Formats 1 and 11 have edge weights; 10 and 11 have vertex weights."""
    cells = read_sheet(text, options.delimiter or WHITESPACE, options.comments).cells
    if not len(cells):
        raise ValueError("there is no hMETIS header, which is 'edges vertices [format]'")
    header = values.whole_numbers(cells.rows(slice(1)), "part of the header").tolist()
    if len(header) < 2 or header[2:] not in ([], [0], [1], [10], [11]):
        raise ValueError(f"{cells.place(0)} is not 'edges vertices [format]', with a format of 1, 10 or 11")
    m, n, code = [*header, 0][:3]
    expected = m + (n if code >= 10 else 0)
    if len(cells) - 1 != expected:
        declared = f"{m:,} edges" + (f" and {n:,} vertex weights" if code >= 10 else "")
        raise ValueError(f"{cells.place(0)} declares {declared}, but {len(cells) - 1:,} lines follow")
    if code >= 10:
        tail = cells.rows(slice(m + 1, None))
        if (lengths(tail.bounds) != 1).any():
            raise ValueError(f"{tail.place(int(lengths(tail.bounds).argmax()))} should hold one vertex weight")
        note("vertex weights are no part of this entropy, and are ignored")

    body, weights = cells.rows(slice(m + 1)).rows(slice(1, None)), None
    if code % 10:
        weights = values.weights(body.column(0), WHITESPACE, options.decimal)
        is_vertex = np.ones(len(body.starts), bool)
        is_vertex[body.bounds[:-1]] = False
        body = body.only(is_vertex)
    ids = values.whole_numbers(body, "a vertex")
    outside = (ids < 1) | (ids > n)
    if outside.any():
        raise ValueError(
            f"{body.place_of_cell(outside.argmax())} has the vertex {ids[outside][0]}, but hMETIS ids start "
            f"at 1 and end at the {n:,} that the header declares"
        )
    return without_repeated_vertices(Records(ids - 1, body.bounds, range(1, n + 1), True, weights), body.place)
