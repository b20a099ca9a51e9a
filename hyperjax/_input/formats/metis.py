"""METIS graphs: a header ``vertices edges [format [constraints]]``, then a line of neighbours for each vertex."""

import re

import numpy as np

from ..._data import Records
from ..._support.arrays import lengths, segment_ids
from ..._support.diagnostics import note
from ..options import Options
from ..table import values
from .netlists import VERTEX_WEIGHTS, checked_ids, header_and_body, misfit

_WEIGHTED_STEP = 2  # a neighbour, and then the weight of its edge
_HEADER = "the METIS header 'vertices edges [format [constraints]]', whose format has up to three digits of 0 or 1"


def read_metis(text: bytes, options: Options) -> Records:
    """The records of a METIS file. The digits of its format stand for vertex sizes, vertex weights and edge weights."""
    header, cells = header_and_body(text, options, _HEADER, range(2, 5))
    n, m, code, constraints = [*header, *(0, 1)[len(header) - 2 :]]
    if not re.fullmatch("[01]{1,3}", str(code)):
        raise misfit(cells, f"{cells.place(0)} is not {_HEADER}")
    body, step = cells.rows(slice(1, None)), 1 + code % 10
    # A blank line is a vertex with no neighbours, so a vertex's number is its line's, less the comments.
    comments = (
        [i for i, line in enumerate(text.split(b"\n"), 1) if line.lstrip().startswith((b"%", b"#"))]
        if re.search(b"[%#]", text)
        else []
    )
    lines = np.asarray(cells.lines) - np.searchsorted(comments, np.asarray(cells.lines))
    vertex = lines[1:] - lines[0] - 1
    row = segment_ids(body.bounds)
    place = np.arange(len(row)) - body.bounds[row] - code // 100 - code // 10 % 10 * constraints
    is_neighbour = (place >= 0) & (place % step == 0)
    if is_neighbour.sum() != 2 * m or (place >= 0).sum() != 2 * m * step or vertex.max(initial=-1) >= n:
        raise misfit(
            cells,
            f"{cells.place(0)} declares {n:,} vertices and {m:,} edges, so {2 * m:,} neighbours, but the file lists "
            f"{is_neighbour.sum():,} on {vertex.max(initial=-1) + 1:,} lines",
        )
    if code >= VERTEX_WEIGHTS:
        note("ignored", "vertex sizes and weights are no part of this entropy, and are ignored")

    neighbours = body.only(is_neighbour)
    first = int(values.whole_numbers(neighbours, "a vertex").min(initial=1))
    labels = range(min(first, 1), min(first, 1) + n)
    ends = np.stack([vertex.repeat(lengths(neighbours.bounds)), checked_ids(neighbours, labels, "the ids")])
    weights = np.ones(2 * m)
    if step == _WEIGHTED_STEP:
        weights = values.weights_in(body.only((place >= 0) & (place % 2 == 1)), options)
    forward, backward = (np.lexsort((weights, *pair)) for pair in (ends, ends[::-1]))
    lacks = (ends[:, forward] != ends[::-1, backward]).any(axis=0) | (weights[forward] != weights[backward])
    lacks |= ends[0, forward] == ends[1, forward]
    if lacks.any():
        where = neighbours.place_of_cell(forward[lacks.argmax()])
        raise misfit(
            cells,
            f"the lists disagree near {where}: METIS has no loops, and has each edge at both ends, with one weight",
        )
    once = ends[0] < ends[1]
    return Records(
        ends[:, once].T.ravel(),
        np.arange(m + 1) * 2,
        labels,
        declared=True,
        weights=weights[once] if step == _WEIGHTED_STEP else None,
    )
