"""Structure measures from the paper, and closed forms for the entropy.

Path length and clustering look only at which edges exist, not at their weights.
"""

import math

import numpy as np

from ._data import Hypergraph, HypergraphLike, as_hypergraph, without_isolated
from ._engine import degrees
from ._measures import distance_totals, edges_among_neighbours
from ._support.diagnostics import warn_of_result, whole_number
from ._support.sizes import PAIR
from .generate import erdos_renyi

__all__ = ["average_path_length", "clustering", "complete_entropy", "dispersion", "entropy_bounds", "small_world"]

_SAMPLED_EDGES = 100_000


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
    used, columns = without_isolated(h)
    scale = h.weights.max()
    degree = degrees(columns, h.weights / scale, len(used))
    mean = degree.sum() / h.n
    squares = ((degree - mean) ** 2).sum() + (h.n - len(used)) * mean**2
    return float(scale * (squares / (h.n - 1) / mean))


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
    total, joined = _distances(h)
    pairs = h.n * (h.n - 1)
    return (total + (disconnected * (pairs - joined) if joined < pairs else 0)) / max(pairs, 1)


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
    used, columns = without_isolated(h)
    neighbours, inside = edges_among_neighbours(columns, len(used))
    return float((inside[inside > 0] / comb(neighbours[inside > 0], h.k)).sum() / h.n)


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
    samples = min(_SAMPLED_EDGES // h.m + 1, 20) if samples is None else samples
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    seeds = rng.integers(2**63, size=whole_number("samples", samples, 1))

    def measures(one: Hypergraph) -> tuple[float, float]:
        total, joined = _distances(one)
        return clustering(one), total / joined

    own, random = measures(h), np.mean([measures(erdos_renyi(h.n, h.m, h.k, s)) for s in seeds], axis=0)
    if not random[0]:
        warn_of_result(
            "no-result",
            f"none of the {samples} random hypergraphs has any clustering, so the result is NaN; raise samples",
        )
        return math.nan
    return float(own[0] / random[0] / (own[1] / random[1]))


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
    return (0.0, math.log(n - 1)) if k == PAIR else (math.log(k), math.log(n))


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
    if k == PAIR:
        return math.log(n - 1)
    # Over d², the eigenvalues of the Gram matrix involve only 1 / (d (k-1)!) = (n-k)! / (n-1)!. Past 30
    # factors that is far below rounding error, so the product may stop there.
    orderings = math.perm(n - 1, min(k - 1, 30))
    ratio = math.sqrt(((n - 1) * (orderings + 1 + n - k)) / ((n - 1) * (orderings + 1) - (n - k)))
    # n - 1 singular values are equal, and one is ``ratio`` times as large.
    inverse = 1 / n
    excess = (ratio - 1) * inverse
    return math.log(n) + math.log1p(excess) - ratio * math.log(ratio) * inverse / (1 + excess)


def _distances(h: Hypergraph) -> tuple[int, int]:
    used, columns = without_isolated(h)
    return distance_totals(columns, len(used)) if h.m else (0, 0)
