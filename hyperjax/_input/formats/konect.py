"""KONECT: a line ``% sym|asym|bip kind``, perhaps one of counts, and then rows of ``from to [weight [time]]``."""

import re

import numpy as np

from ..._data import Records, gathered, with_vertices, without_repeated_vertices
from ..._support.arrays import Array, lengths
from ..._support.diagnostics import InputError, extended, malformed, warn, warn_ignored
from ..._support.messages import phrase
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE, Cells
from ..table.text import cut

BANNER = re.compile(
    rb'\s*"?%[ \t]*(?P<shape>sym|asym|bip)[ \t]+(?P<kind>[a-z-]*(?:weighted|positive|signed|dynamic))"?\s*?\n'
    rb"(?:%[ \t]*(?P<edges>[0-9]{1,18})[ \t]+(?P<left_nodes>[0-9]{1,18})[ \t]+(?P<right_nodes>[0-9]{1,18}))?"
)


def read_konect(text: bytes, options: Options) -> Records:
    """A graph; or, if it is bipartite, an edge for each node on the right. ``rows="edges"`` turns that round."""
    banner = BANNER.match(text)
    if not banner:
        raise malformed("line 1 is not KONECT's '% sym unweighted', or the like with asym, bip or another kind")
    cells = cut(text, options.delimiter or WHITESPACE, "%").cells
    width = _checked_width(cells)
    _check_banner(banner, options, len(cells))
    left = values.whole_column(cells, 0, "a node")
    right = values.whole_column(cells, 1, "a node")
    weights = None
    if width >= 3 and options.weight is not False:
        weights = _weights(cells, banner["kind"], options)

    if banner["shape"] == b"bip":
        if options.rows == "edges":
            return _with_declared_vertices(_memberships(right, left, weights), banner["right_nodes"])
        return _with_declared_vertices(_memberships(left, right, weights), banner["left_nodes"])
    if banner["shape"] == b"asym":
        warn_ignored("the directions of a directed graph")
    times = None
    if width == 4 and options.time is not False:
        times = values.times(cells, 3, options)
    members = np.column_stack([left, right]).ravel()
    pairs = Records(members, np.arange(len(cells) + 1) * 2, weights=weights, times=times)
    return _with_declared_vertices(without_repeated_vertices(pairs, cells.place), banner["left_nodes"])


def _checked_width(cells: Cells) -> int:
    """The length of the longest row. Each must have from two to four cells."""
    counts = lengths(cells.bounds)
    is_misfit = (counts < 2) | (counts > 4)
    if is_misfit.any():
        raise malformed(f"{cells.place(int(is_misfit.argmax()))} is not 'from to [weight [time]]'")
    return int(counts.max(initial=0))


def _check_banner(banner: re.Match[bytes], options: Options, row_count: int) -> None:
    """Refuse a network that cannot be read with these options, and warn if the count of edges is off."""
    if banner["kind"] == b"dynamic":
        raise malformed("a dynamic network removes edges too, so is not one hypergraph")
    if options.rows is not None and (banner["shape"] != b"bip" or options.rows == "adjacency"):
        raise InputError("bad-option", phrase("{rows} applies only to a bipartite network"))
    if banner["edges"] and int(banner["edges"]) != row_count:
        cause = f"line 2 declares {int(banner['edges']):,} edges, but {row_count:,} lines follow; is the file whole?"
        warn("incomplete", cause)


def _weights(cells: Cells, kind: bytes, options: Options) -> Array | None:
    """The third column. Where a network has no weights, it may be ones that only keep the time in its place."""
    try:
        weights = values.weights(cells, 2, options)
    except ValueError as error:
        raise extended(error, after=phrase(". {weight:False} leaves the weights out")) from None
    if kind in (b"unweighted", b"positive") and (weights == 1).all():
        return None
    return weights


def _memberships(vertices: Array, edges: Array, weights: Array | None) -> Records:
    """The edges of a bipartite network, whose links each put one vertex into one edge."""
    if weights is not None and (weights != 1).any():
        warn_ignored("incidence weights")
    records, _, _ = gathered(Records(vertices, np.arange(len(vertices) + 1)), edges)
    return without_repeated_vertices(records, None)


def _with_declared_vertices(records: Records, stated_count: bytes | None) -> Records:
    """Declare so many vertices, from 1 or from 0, unless some id lies past them."""
    if not stated_count:
        return records
    first_id = int(records.members.min(initial=1))
    ids = range(first_id, first_id + int(stated_count))
    if records.members.max(initial=0) >= ids.stop:
        return records
    return with_vertices(records, ids)
