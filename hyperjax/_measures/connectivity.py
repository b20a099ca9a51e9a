"""Components, distances and neighbourhoods. ``columns`` is ``(k, m)``, with entries in ``range(n)``."""

import numpy as np

from .._data import Hypergraph
from .._engine import bipartite, components
from .._support.arrays import Array, bounds_of, lengths, ranges, segment_ids, stable_order
from .._support.diagnostics import DEFAULT_MAX_MEMORY, require_memory

_WORK_ENTRIES = 2**21  # the size of a temporary array
_MAX_LEVELS = 256  # deeper than this, a search for each source beats 64 searches to a word


def is_connected(h: Hypergraph) -> bool:
    """Whether a path joins every two vertices."""
    if not h.m or h.n > h.m * (h.k - 1) + 1:
        return h.n == 1
    return not components(*_as_segments(h.edges.T), h.n).any()


def distance_totals(columns: Array, n: int) -> tuple[int, int]:
    """The sum of the distances, and the count, of the ordered pairs that have a path. No vertex is isolated."""
    edges_by_vertex = stable_order(columns.ravel(), n) % columns.shape[1]
    starts = bounds_of(np.bincount(columns.ravel()))[:-1]
    width = 64 * min(max(_WORK_ENTRIES // columns.size, 1), 64)
    total = joined = 0
    for first in range(0, n, width):
        # Breadth-first search from many sources at once: bit s of a vertex says that source s has reached it.
        sources = np.arange(min(width, n - first))
        seen = np.zeros((-(-len(sources) // 64), n), np.uint64)
        seen[sources // 64, first + sources] = np.uint64(1) << (sources % 64).astype(np.uint64)
        counts = [len(sources)]
        while len(counts) <= 1 or counts[-1] > counts[-2]:
            if len(counts) > _MAX_LEVELS:
                rest = _deep_totals(columns, n, first)
                return total + rest[0], joined + rest[1]
            on_edges = np.bitwise_or.reduce(seen.take(columns, axis=1), axis=1)
            seen = np.bitwise_or.reduceat(on_edges.take(edges_by_vertex, axis=1), starts, axis=1)
            counts.append(int(np.bitwise_count(seen).sum()))
        total += int(np.diff(counts) @ np.arange(1, len(counts)))
        joined += counts[-1] - counts[0]
    return total, joined


def edges_among_neighbours(columns: Array, n: int) -> tuple[Array, Array]:
    """For each vertex: how many neighbours it has, and how many edges lie wholly among them."""
    k, m = columns.shape
    job = f"Listing the neighbours in {m:,} edges of size {k:,}"
    require_memory(32 * min(m * k * k, n * n), DEFAULT_MAX_MEMORY, job, "Choose a smaller k.")
    incidence = bipartite(*_as_segments(columns), n)[n:, :n].astype(bool)
    adjacency = (incidence.T @ incidence).tocsr()
    adjacency.setdiag(0)
    adjacency.eliminate_zeros()
    adjacency.sort_indices()
    bounds, neighbours = adjacency.indptr.astype(np.int64), adjacency.indices
    counts, pairs = lengths(bounds), np.append(segment_ids(bounds) * n + neighbours, n * n)

    # An edge lies among the neighbours of each vertex that is next to all of its own. Those are sought
    # among the neighbours of its least connected vertex, so hubs cost nothing.
    columns = np.take_along_axis(columns, counts[columns].argsort(axis=0), axis=0)
    work = counts[columns[0]].cumsum()
    inside = np.zeros(n, np.int64)
    for part in np.split(columns, np.searchsorted(work, np.arange(_WORK_ENTRIES, work[-1], _WORK_ENTRIES)), axis=1):
        edge = np.arange(part.shape[1]).repeat(counts[part[0]])
        candidate = neighbours[ranges(bounds[part[0]], counts[part[0]])]
        for others in part[1:]:
            wanted = others[edge] * n + candidate
            adjacent = pairs[np.searchsorted(pairs, wanted)] == wanted
            edge, candidate = edge[adjacent], candidate[adjacent]
        inside += np.bincount(candidate, minlength=n)
    return counts, inside


def _as_segments(columns: Array) -> tuple[Array, Array]:
    k, m = columns.shape
    return columns.T.ravel(), np.arange(m + 1) * k


def _deep_totals(columns: Array, n: int, first: int) -> tuple[int, int]:
    """``distance_totals`` for the sources from ``first`` on, one search at a time."""
    from scipy.sparse.csgraph import dijkstra

    graph, total, joined = bipartite(*_as_segments(columns), n), 0, 0
    graph, step = graph + graph.T, max(_WORK_ENTRIES // graph.shape[0], 1)
    for start in range(first, n, step):
        steps = dijkstra(graph, indices=np.arange(start, min(start + step, n)))[:, :n]
        found = steps[np.isfinite(steps)]
        total, joined = total + int(found.sum()) // 2, joined + len(found) - len(steps)
    return total, joined
