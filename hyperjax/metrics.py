"""Structure measures from the paper, and closed forms for the entropy.

Path length and clustering look only at which edges exist, not at their weights.
"""

from __future__ import annotations

import math

import numpy as np

from ._data import Hypergraph, HypergraphLike, as_hypergraph, without_isolated
from ._engine import degrees
from ._measures import distance_totals, edges_among_neighbours
from ._support.diagnostics import warn_of_result, whole_number
from .generate import erdos_renyi

__all__ = ["average_path_length", "clustering", "complete_entropy", "dispersion", "entropy_bounds", "small_world"]

_SAMPLED_EDGES = 100_000  # by default, the random hypergraphs of ``small_world`` have about so many edges in all
_MAX_DEFAULT_SAMPLES = 20


def dispersion(x: HypergraphLike, *, k: int | None = None) -> float:
    """The index of dispersion: the sample variance of the (weighted) degrees over their mean. 0 with no edges.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.

    Returns:
        The index.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.

    Examples:
        >>> dispersion([(0, 1, 2), (0, 3, 4)])  # doctest: +ELLIPSIS
        0.1666...
    """
    h = as_hypergraph(x, k)
    if not h.m:
        return 0.0
    used_vertices, columns = without_isolated(h)
    scale = h.weights.max()  # relative weights can be squared without overflow
    relative_degrees = degrees(columns, h.weights / scale, len(used_vertices))
    mean = relative_degrees.sum() / h.n
    isolated_count = h.n - len(used_vertices)
    squared_deviations = ((relative_degrees - mean) ** 2).sum() + isolated_count * mean**2
    variance = squared_deviations / (h.n - 1)
    return float(scale * (variance / mean))


def average_path_length(x: HypergraphLike, disconnected: float = math.inf, *, k: int | None = None) -> float:
    """The mean, over pairs of vertices, of the least number of edges that join them.

    A pair with no path counts as ``disconnected``. With fewer than two vertices, the result is 0.

    Args:
        x: A hypergraph, as for ``entropy``.
        disconnected: The distance of two vertices with no path.
        k: Keep the edges of exactly this size.

    Returns:
        The mean distance.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.

    Examples:
        >>> average_path_length([(0, 1, 2), (2, 3, 4)])
        1.4
    """
    if not disconnected >= 0:
        raise ValueError(f"disconnected is a distance, so it cannot be {disconnected}")
    h = as_hypergraph(x, k)
    total, connected_pairs = _distance_totals(h)
    pairs = h.n * (h.n - 1)
    if connected_pairs == pairs:  # infinity times no pairs would be NaN
        return total / max(pairs, 1)
    return (total + disconnected * (pairs - connected_pairs)) / pairs


def clustering(x: HypergraphLike, *, k: int | None = None) -> float:
    """The mean, over vertices, of the share of possible edges among a vertex's neighbours that exist.

    A vertex is not its own neighbour, and one with fewer than k neighbours counts as 0.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.

    Returns:
        A share from 0 to 1.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.

    Examples:
        >>> clustering([(0, 1), (1, 2), (0, 2)])
        1.0
    """
    from scipy.special import comb

    h = as_hypergraph(x, k)
    if not h.m:
        return 0.0
    used_vertices, columns = without_isolated(h)
    neighbour_counts, edge_counts = edges_among_neighbours(columns, len(used_vertices))
    has_edges = edge_counts > 0
    possible_edges = comb(neighbour_counts[has_edges], h.k)
    return float((edge_counts[has_edges] / possible_edges).sum() / h.n)


def small_world(x: HypergraphLike, seed: int = 0, *, k: int | None = None, samples: int | None = None) -> float:
    """``(C / C_random) / (L / L_random)``, against ``samples`` Erdős-Rényi hypergraphs of the same n, m and k.

    C is the clustering. L is the mean distance over the pairs that have a path, since a sparse random
    hypergraph is seldom connected. If no sample has any clustering, the result is NaN, with a warning.
    By default there are 20 samples, and fewer for a hypergraph so large that its samples hardly differ.

    Args:
        x: A hypergraph, as for ``entropy``.
        seed: The same seed gives the same result.
        k: Keep the edges of exactly this size.
        samples: How many random hypergraphs.

    Returns:
        The coefficient, which is above 1 for a small world.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.

    Examples:
        >>> small_world([(0, 1), (1, 2), (0, 2)])
        1.0
    """
    h = as_hypergraph(x, k)
    if not h.m:
        raise ValueError("a hypergraph with no edges has no small-world coefficient")
    if samples is None:
        samples = min(_SAMPLED_EDGES // h.m + 1, _MAX_DEFAULT_SAMPLES)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    seeds = rng.integers(2**63, size=whole_number("samples", samples, 1))

    observed_clustering, observed_length = _clustering_and_path_length(h)
    of_samples = [_clustering_and_path_length(erdos_renyi(h.n, h.m, h.k, sample_seed)) for sample_seed in seeds]
    random_clustering, random_length = np.mean(of_samples, axis=0)
    if not random_clustering:
        cause = f"none of the {samples} random hypergraphs has any clustering, so the result is NaN; raise samples"
        warn_of_result("no-result", cause)
        return math.nan
    return float((observed_clustering / random_clustering) / (observed_length / random_length))


def entropy_bounds(n: int, k: int) -> tuple[float, float]:
    """Bounds on the entropy of n vertices with an edge: ``(ln k, ln n)``, or ``(0, ln (n - 1))`` for k = 2.

    Args:
        n: The number of vertices.
        k: The size of an edge.

    Returns:
        The least and the greatest, in nats.

    Raises:
        ValueError: The sizes are not possible.

    Examples:
        >>> [round(bound, 3) for bound in entropy_bounds(7, 3)]
        [1.099, 1.946]
    """
    k = whole_number("k", k, 2)
    n = whole_number("n", n, k)
    if k == 2:
        return 0.0, math.log(n - 1)
    return math.log(k), math.log(n)


def complete_entropy(n: int, k: int) -> float:
    """The entropy of the complete k-uniform hypergraph on n vertices, for any size.

    Args:
        n: The number of vertices.
        k: The size of an edge.

    Returns:
        The entropy, in nats.

    Raises:
        ValueError: The sizes are not possible.

    Examples:
        >>> round(complete_entropy(7, 3), 4)
        1.9456
    """
    k = whole_number("k", k, 2)
    n = whole_number("n", n, k)
    if k == 2:
        return math.log(n - 1)
    # Over d², the eigenvalues of the Gram matrix involve only 1 / (d (k-1)!) = (n-k)! / (n-1)!. Past 30
    # factors that is far below rounding error, so the product may stop there.
    orderings = math.perm(n - 1, min(k - 1, 30))
    lone_eigenvalue = (n - 1) * (orderings + 1 + n - k)  # both up to one factor, as exact integers
    repeated_eigenvalue = (n - 1) * (orderings + 1) - (n - k)
    ratio = math.sqrt(lone_eigenvalue / repeated_eigenvalue)

    # n - 1 singular values are equal, and one is ``ratio`` times as large. In that unit they sum to n (1 + excess).
    inverse_n = 1 / n  # n itself may be too large for a float
    excess = (ratio - 1) * inverse_n
    return math.log(n) + math.log1p(excess) - ratio * math.log(ratio) * inverse_n / (1 + excess)


def _clustering_and_path_length(h: Hypergraph) -> tuple[float, float]:
    """C and L of ``small_world``."""
    total, connected_pairs = _distance_totals(h)
    return clustering(h), total / connected_pairs


def _distance_totals(h: Hypergraph) -> tuple[int, int]:
    """The sum of the distances over the ordered pairs of vertices that have a path, and the number of those pairs."""
    if not h.m:
        return 0, 0
    used_vertices, columns = without_isolated(h)
    return distance_totals(columns, len(used_vertices))
