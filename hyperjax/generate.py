"""Model hypergraphs from the paper. Each has the vertices ``0..n-1``, whether or not they lie in an edge."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from ._data import Hypergraph, merge_duplicates
from ._measures import entropy_batch
from ._support.arrays import Array, sorted_columns
from ._support.combinations import all_subsets, count_subsets, random_subsets
from ._support.diagnostics import DEFAULT_MAX_MEMORY, one_of, require_memory, whole_number

__all__ = ["complete", "erdos_renyi", "grow", "strip", "watts_strogatz"]

# The five edges on a group of five vertices, in the order in which the small-world model takes them.
_LATTICE = np.array([[0, 1, 2, 3], [1, 2, 3, 4], [0, 1, 3, 4], [0, 2, 3, 4], [0, 1, 2, 4]])
_TIE = 1e-12  # entropies this close differ by rounding alone
_BYTES_PER_MEMBER = 48  # of an edge, through all its copies


def complete(n: int, k: int) -> Hypergraph:
    """Every edge of size k, in lexicographic order.

    Args:
        n: The number of vertices.
        k: The size of an edge.

    Returns:
        The hypergraph.

    Raises:
        ValueError: The sizes are not possible.
        TooLargeError: The edges would take more than 4 GiB.

    Examples:
        >>> complete(5, 3).m
        10
    """
    return Hypergraph(_all_edges(n, k), vertices=n)


def strip(n: int, k: int) -> Hypergraph:
    """A chain in which consecutive edges share one vertex, so that ``n = m (k - 1) + 1``.

    Args:
        n: The number of vertices.
        k: The size of an edge.

    Returns:
        The hypergraph.

    Raises:
        ValueError: The sizes are not possible.
        TooLargeError: The edges would take more than 4 GiB.

    Examples:
        >>> strip(5, 3).edges.tolist()
        [[0, 1, 2], [2, 3, 4]]
    """
    n, k = _checked_sizes(n, k)
    spare = (n - 1) % (k - 1)
    if spare:
        raise ValueError(f"a strip has n = m (k - 1) + 1 vertices; for k = {k} try {n - spare} or {n - spare + k - 1}")
    _require_room_for_edges(n // (k - 1), k)
    first_vertices = np.arange(0, n - 1, k - 1)
    return Hypergraph(first_vertices[:, None] + np.arange(k), vertices=n)


def erdos_renyi(n: int, m: int, k: int, seed: int = 0) -> Hypergraph:
    """Exactly m distinct edges, uniform among all such sets.

    Args:
        n: The number of vertices.
        m: The number of edges.
        k: The size of an edge.
        seed: The same seed gives the same result.

    Returns:
        The hypergraph.

    Raises:
        ValueError: The sizes are not possible.
        TooLargeError: The edges would take more than 4 GiB.

    Examples:
        >>> erdos_renyi(10, 7, 3)
        Hypergraph(n=10, m=7, k=3)
    """
    n, k = _checked_sizes(n, k)
    m = whole_number("m", m, 0)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    total = count_subsets(n, k)
    if m > total:
        raise ValueError(f"m = {m:,}, but {n} vertices have only {total:,} edges of size {k}")
    _require_room_for_edges(m, k)
    if 2 * m > total:  # rejection would be slow, and all the candidates are few beside the result
        return Hypergraph(all_subsets(n, k)[rng.choice(total, m, replace=False)], vertices=n)

    # Draw with replacement and drop the repeats. A few more than are missing usually make one round enough.
    columns = np.zeros((k, 0), np.int64)
    while columns.shape[1] < m:
        missing = m - columns.shape[1]
        draw_count = math.ceil(missing * (1 + 2 * m / total)) + 8
        drawn = sorted_columns(random_subsets(rng, n, k, draw_count))
        columns = merge_duplicates(np.hstack([columns, drawn]), None, n)[0]
    return Hypergraph(columns[:, :m].T, vertices=n)


def watts_strogatz(n: int, q: int, p: float, seed: int = 0) -> Hypergraph:
    """The paper's 4-uniform small-world model.

    Args:
        n: A multiple of 4, from 8 up. The ring is cut into groups of five vertices that overlap in one.
        q: Each group has ``2 + q`` of its five edges, for q from 0 to 3.
        p: The probability that an edge is replaced by a uniformly random absent one.
        seed: The same seed gives the same hypergraph.

    Returns:
        The hypergraph.

    Raises:
        ValueError: The sizes are not possible.
        TooLargeError: The edges would take more than 4 GiB.

    Examples:
        >>> watts_strogatz(12, 1, 0.1).m
        9
    """
    n = whole_number("n", n, 8)
    q = whole_number("q", q, 0)
    if n % 4 or q > 3 or not 0 <= p <= 1:
        raise ValueError(f"n must be a multiple of 4, q at most 3 and p from 0 to 1, not {n}, {q} and {p}")
    _require_room_for_edges(8 * n, 4)  # as Python tuples
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    group_starts = np.arange(0, n, 4)
    edges = (group_starts[:, None, None] + _LATTICE[: 2 + q]).reshape(-1, 4)
    edges = np.sort(edges % n, axis=1)  # the last group closes the ring

    present = set(map(tuple, edges.tolist()))
    is_rewired = rng.random(len(edges)) < p
    for index in is_rewired.nonzero()[0]:
        old_edge = tuple(edges[index].tolist())
        new_edge = old_edge
        while new_edge in present:
            new_edge = tuple(sorted(rng.choice(n, 4, replace=False).tolist()))
        present.remove(old_edge)
        present.add(new_edge)
        edges[index] = new_edge
    return Hypergraph(edges, vertices=n)


def grow(n: int, k: int, objective: Literal["max", "min"] = "max") -> Iterator[Hypergraph]:
    """Add the absent edge that gives the ``"max"`` or ``"min"`` entropy, and yield each step's hypergraph.

    Ties, within 1e-12, go to the first edge in lexicographic order. It ends at the complete hypergraph.

    Args:
        n: The number of vertices.
        k: The size of an edge.
        objective: Whether each step seeks the greatest entropy or the least.

    Returns:
        The hypergraph after each step.

    Raises:
        ValueError: The sizes are not possible.
        TooLargeError: The edges would take more than 4 GiB.

    Examples:
        >>> steps = grow(7, 3)
        >>> next(steps).m, next(steps).edges.tolist()
        (1, [[0, 1, 2], [3, 4, 5]])
    """
    sign = 1 if one_of("objective", objective, ("max", "min")) == "max" else -1
    return _grow(n, _all_edges(n, k), sign)


def _grow(n: int, absent: Array, sign: int) -> Iterator[Hypergraph]:
    """The steps of ``grow``. They stand apart so that a bad argument fails at the call, and not at the first step."""
    edges = absent[:0]
    while len(absent):
        scores = sign * entropy_batch(np.vstack([edges, edge]) for edge in absent)
        ties_for_best = scores >= scores.max() - _TIE
        best = int(ties_for_best.argmax())
        edges = np.vstack([edges, absent[best]])
        absent = np.delete(absent, best, axis=0)
        yield Hypergraph(edges, vertices=n)


def _checked_sizes(n: int, k: int) -> tuple[int, int]:
    k = whole_number("k", k, 2)
    n = whole_number("n", n, k)
    return n, k


def _all_edges(n: int, k: int) -> Array:
    n, k = _checked_sizes(n, k)
    _require_room_for_edges(count_subsets(n, k), k)
    return all_subsets(n, k)


def _require_room_for_edges(m: int, k: int) -> None:
    remedy = "Choose a smaller one; metrics.complete_entropy needs no edges."
    require_memory(_BYTES_PER_MEMBER * m * k, DEFAULT_MAX_MEMORY, "A hypergraph with that many edges", remedy)
