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
    most_connected = h.m * (h.k - 1) + 1  # each edge can bring k - 1 new vertices
    if not h.m or h.n > most_connected:
        return h.n == 1
    members, bounds = _as_segments(h.edges.T)
    return not components(members, bounds, h.n).any()


def distance_totals(columns: Array, n: int) -> tuple[int, int]:
    """The sum of the distances, and the count, of the ordered pairs that have a path. No vertex is isolated."""
    edges_by_vertex = stable_order(columns.ravel(), n) % columns.shape[1]
    vertex_starts = bounds_of(np.bincount(columns.ravel()))[:-1]
    words = min(max(_WORK_ENTRIES // columns.size, 1), 64)
    distance_sum = 0
    pair_count = 0
    for first in range(0, n, 64 * words):
        sources = np.arange(first, min(first + 64 * words, n))
        reached = _pairs_within_each_distance(columns, edges_by_vertex, vertex_starts, sources)
        if reached is None:
            deep_sum, deep_count = _deep_totals(columns, n, first)
            return distance_sum + deep_sum, pair_count + deep_count
        pairs_at_each_distance = np.diff(reached)
        distance_sum += int(pairs_at_each_distance @ np.arange(1, len(reached)))
        pair_count += reached[-1] - reached[0]
    return distance_sum, pair_count


def _pairs_within_each_distance(
    columns: Array, edges_by_vertex: Array, vertex_starts: Array, sources: Array
) -> list[int] | None:
    """The (source, vertex) pairs within the distances 0, 1, 2 and so on; None past ``_MAX_LEVELS``.

    It is a breadth-first search from many sources at once: bit s of a vertex says that source s has reached it.
    """
    word, bit = np.divmod(np.arange(len(sources)), 64)
    seen = np.zeros((word[-1] + 1, len(vertex_starts)), np.uint64)
    seen[word, sources] = np.uint64(1) << bit.astype(np.uint64)
    reached = [len(sources)]
    while len(reached) <= _MAX_LEVELS:
        seen_by_edges = np.bitwise_or.reduce(seen.take(columns, axis=1), axis=1)
        seen = np.bitwise_or.reduceat(seen_by_edges.take(edges_by_vertex, axis=1), vertex_starts, axis=1)
        reached.append(int(np.bitwise_count(seen).sum()))
        if reached[-1] <= reached[-2]:
            return reached
    return None


def edges_among_neighbours(columns: Array, n: int) -> tuple[Array, Array]:
    """For each vertex: how many neighbours it has, and how many edges lie wholly among them."""
    k, m = columns.shape
    job = f"Listing the neighbours in {m:,} edges of size {k:,}"
    require_memory(32 * min(m * k * k, n * n), DEFAULT_MAX_MEMORY, job, "Choose a smaller k.")
    bounds, neighbours = _sorted_neighbours(columns, n)
    neighbour_counts = lengths(bounds)
    # An ascending key for each adjacent pair. The last is a sentinel, so that every search lands on a key.
    pair_keys = np.append(segment_ids(bounds) * n + neighbours, n * n)

    # An edge lies among the neighbours of each vertex that is next to all of its vertices. Those are sought
    # among the neighbours of its least connected vertex, so hubs cost nothing.
    columns = np.take_along_axis(columns, neighbour_counts[columns].argsort(axis=0), axis=0)
    work = neighbour_counts[columns[0]].cumsum()
    cuts = np.searchsorted(work, np.arange(_WORK_ENTRIES, work[-1], _WORK_ENTRIES))
    edge_counts = np.zeros(n, np.int64)
    for part in np.split(columns, cuts, axis=1):
        least_connected = part[0]
        candidate_counts = neighbour_counts[least_connected]
        edges = np.arange(part.shape[1]).repeat(candidate_counts)
        candidates = neighbours[ranges(bounds[least_connected], candidate_counts)]
        for vertices in part[1:]:
            keys = vertices[edges] * n + candidates
            is_adjacent = pair_keys[np.searchsorted(pair_keys, keys)] == keys
            edges = edges[is_adjacent]
            candidates = candidates[is_adjacent]
        edge_counts += np.bincount(candidates, minlength=n)
    return neighbour_counts, edge_counts


def _sorted_neighbours(columns: Array, n: int) -> tuple[Array, Array]:
    """Each vertex's range of a list, and that list: the other vertices that share an edge with it, ascending."""
    incidence = bipartite(*_as_segments(columns), n)[n:, :n].astype(bool)
    adjacency = (incidence.T @ incidence).tocsr()
    adjacency.setdiag(0)
    adjacency.eliminate_zeros()
    adjacency.sort_indices()
    return adjacency.indptr.astype(np.int64), adjacency.indices


def _as_segments(columns: Array) -> tuple[Array, Array]:
    """The vertices of all the edges in one list, and each edge's range of it."""
    k, m = columns.shape
    return columns.T.ravel(), np.arange(m + 1) * k


def _deep_totals(columns: Array, n: int, first: int) -> tuple[int, int]:
    """``distance_totals`` for the sources from ``first`` on, one search at a time."""
    from scipy.sparse.csgraph import dijkstra

    arcs = bipartite(*_as_segments(columns), n)
    graph = arcs + arcs.T
    sources_at_once = max(_WORK_ENTRIES // graph.shape[0], 1)
    distance_sum = 0
    pair_count = 0
    for start in range(first, n, sources_at_once):
        sources = np.arange(start, min(start + sources_at_once, n))
        path_lengths = dijkstra(graph, indices=sources)[:, :n]
        finite_lengths = path_lengths[np.isfinite(path_lengths)]
        distance_sum += int(finite_lengths.sum()) // 2  # a step from vertex to vertex goes through an edge's node
        pair_count += len(finite_lengths) - len(sources)  # a source is no pair with itself
    return distance_sum, pair_count
