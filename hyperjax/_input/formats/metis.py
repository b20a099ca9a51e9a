"""METIS graphs: a header ``vertices edges [format [constraints]]``, then a line of neighbours for each vertex."""

import re

import numpy as np

from ..._data import Records
from ..._support.arrays import Array, lengths
from ..._support.diagnostics import note
from ..options import Options
from ..table import values
from ..table.cells import Cells
from .netlists import checked_ids, header_and_body, misfit, with_defaults

_HEADER = "the METIS header 'vertices edges [format [constraints]]', whose format has up to three digits of 0 or 1"


def read_metis(text: bytes, options: Options) -> Records:
    """The records of a METIS file. The digits of its format stand for vertex sizes, vertex weights and edge weights."""
    header, cells = header_and_body(text, options, _HEADER, range(2, 5))
    vertex_count, edge_count, code, constraints = with_defaults(header, 2, (0, 1))
    if not re.fullmatch("[01]{1,3}", str(code)):
        raise misfit(cells, f"{cells.place(0)} is not {_HEADER}")
    has_sizes, has_vertex_weights, has_edge_weights = map(int, f"{code:03}")
    body = cells.rows(slice(1, None))
    vertex_of_row = _vertex_of_each_row(text, cells)

    # A line has its vertex's size and weights, and then each neighbour, perhaps followed by the edge's weight.
    place_in_list = body.column_of_each_cell() - has_sizes - has_vertex_weights * constraints
    is_in_list = place_in_list >= 0
    cells_per_neighbour = 2 if has_edge_weights else 1
    is_neighbour = is_in_list & (place_in_list % cells_per_neighbour == 0)
    end_count = 2 * edge_count
    line_count = vertex_of_row.max(initial=-1) + 1
    has_all_ends = is_neighbour.sum() == end_count and is_in_list.sum() == end_count * cells_per_neighbour
    if not has_all_ends or line_count > vertex_count:
        raise misfit(
            cells,
            f"{cells.place(0)} declares {vertex_count:,} vertices and {edge_count:,} edges, so {end_count:,} "
            f"neighbours, but the file lists {is_neighbour.sum():,} on {line_count:,} lines",
        )
    if has_sizes or has_vertex_weights:
        note("ignored", "vertex sizes and weights are no part of this entropy, and are ignored")

    neighbours = body.only(is_neighbour)
    first_id = int(values.whole_numbers(neighbours, "a vertex").min(initial=1))  # 1, unless some neighbour is 0
    labels = range(first_id, first_id + vertex_count)
    sources = vertex_of_row.repeat(lengths(neighbours.bounds))
    targets = checked_ids(neighbours, labels, "the ids")
    weights = np.ones(end_count)
    if has_edge_weights:
        weights = values.weights_in(body.only(is_in_list & ~is_neighbour), options)
    if (unmatched := _first_unmatched(sources, targets, weights)) is not None:
        place = neighbours.place_of_cell(unmatched)
        rule = "METIS has no loops, and has each edge at both ends, with one weight"
        raise misfit(cells, f"the lists disagree near {place}: {rule}")
    is_kept = sources < targets  # each edge once
    members = np.column_stack([sources[is_kept], targets[is_kept]]).ravel()
    edge_weights = weights[is_kept] if has_edge_weights else None
    return Records(members, np.arange(edge_count + 1) * 2, labels, declared=True, weights=edge_weights)


def _vertex_of_each_row(text: bytes, cells: Cells) -> Array:
    """The vertex, from 0, of each row below the header.

    A blank line is a vertex with no neighbours, so a vertex's number is its line's, less the comments.
    """
    comment_lines = []
    if re.search(b"[%#]", text):
        numbered_lines = enumerate(text.split(b"\n"), 1)
        comment_lines = [number for number, line in numbered_lines if line.lstrip().startswith((b"%", b"#"))]
    lines = np.asarray(cells.lines)
    lines = lines - np.searchsorted(comment_lines, lines)
    return lines[1:] - lines[0] - 1


def _first_unmatched(sources: Array, targets: Array, weights: Array) -> int | None:
    """The index of a link that is a loop, or near one that lacks an equal link back. None if there is no such link.

    If each has its link back, then the links and their reverses are one list, once both are sorted.
    """
    forward = np.lexsort((weights, sources, targets))
    backward = np.lexsort((weights, targets, sources))
    is_unmatched = sources[forward] != targets[backward]
    is_unmatched |= targets[forward] != sources[backward]
    is_unmatched |= weights[forward] != weights[backward]
    is_unmatched |= sources[forward] == targets[forward]
    if not is_unmatched.any():
        return None
    return int(forward[is_unmatched.argmax()])
