"""KONECT: a line ``% sym|asym|bip kind``, perhaps one of counts, and then rows of ``from to [weight [time]]``."""

import re

import numpy as np

from ..._data import Records, gathered, with_vertices, without_repeated_vertices
from ..._support.arrays import lengths
from ..._support.diagnostics import InputError, extended, malformed, warn, warn_ignored
from ..._support.messages import phrase
from ..._support.sizes import PAIR
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE
from ..table.text import cut

_WITH_TIME = 4  # columns
_WITH_WEIGHT = 3  # columns
BANNER = re.compile(
    rb'\s*"?%[ \t]*(sym|asym|bip)[ \t]+([a-z-]*(?:weighted|positive|signed|dynamic))"?\s*?\n'
    rb"(?:%[ \t]*([0-9]{1,18})[ \t]+([0-9]{1,18})[ \t]+([0-9]{1,18}))?"
)


def read_konect(text: bytes, options: Options) -> Records:
    """A graph; or, if it is bipartite, an edge for each node on the right. ``rows="edges"`` turns that round."""
    banner = BANNER.match(text)
    if not banner:
        raise malformed("line 1 is not KONECT's '% sym unweighted', or the like with asym, bip or another kind")
    shape, kind = banner[1].decode(), banner[2].decode()
    cells = cut(text, options.delimiter or WHITESPACE, "%").cells
    counts = lengths(cells.bounds)
    if len(cells) and not PAIR <= counts.min() <= counts.max() <= _WITH_TIME:
        odd = int(((counts < PAIR) | (counts > _WITH_TIME)).argmax())
        raise malformed(f"{cells.place(odd)} is not 'from to [weight [time]]'")
    if kind == "dynamic":
        raise malformed("a dynamic network removes edges too, so is not one hypergraph")
    if options.rows is not None and (shape != "bip" or options.rows == "adjacency"):
        raise InputError("bad-option", phrase("{rows} applies only to a bipartite network"))
    if banner[3] and int(banner[3]) != len(cells):
        warn(
            "incomplete",
            f"line 2 declares {int(banner[3]):,} edges, but {len(cells):,} lines follow; is the file whole?",
        )

    ends = [values.whole_column(cells, position, "a node") for position in (0, 1)]
    weights = times = None
    if counts.max(initial=0) > PAIR and options.weight is not False:
        try:
            weights = values.weights(cells, 2, options)
        except ValueError as error:
            raise extended(error, after=phrase(". {weight:False} leaves the weights out")) from None
        # Where a network has no weights, this column is only there to keep the time in its place.
        weights = None if kind in ("unweighted", "positive") and (weights == 1).all() else weights
    if shape == "bip":
        side = options.rows == "edges"
        if weights is not None and (weights != 1).any():
            warn_ignored("incidence weights")
        records = gathered(Records(ends[side], np.arange(len(cells) + 1)), ends[not side])[0]
        records, count = without_repeated_vertices(records, None), banner[4 + side]
    else:
        if shape == "asym":
            warn_ignored("the directions of a directed graph")
        if counts.max(initial=0) > _WITH_WEIGHT and options.time is not False:
            times = values.times(cells, 3, options)
        pairs = Records(np.column_stack(ends).ravel(), np.arange(len(cells) + 1) * 2, weights=weights, times=times)
        records, count = without_repeated_vertices(pairs, cells.place), banner[4]
    first = min(int(records.members.min(initial=1)), 1)
    fits = count and records.members.max(initial=0) < first + int(count)
    return with_vertices(records, range(first, first + int(count))) if fits else records
