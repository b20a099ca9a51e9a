"""What the degrees alone give: the entropy of a matrix's diagonal."""

from __future__ import annotations

import math

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import Duplicates, Hypergraph, HypergraphLike, as_hypergraph, without_isolated
from .._engine import MixedEdges
from .._measures import MEASURES, Measure, edges_for, shannon
from .._support.arrays import Array
from .._support.diagnostics import InputError, nats_in_unit, one_of
from .._support.messages import phrase
from .matrix_terms import DistinctEdges, matrix_terms
from .wiring import SecondOrderDensity


def degree_entropy(
    x: HypergraphLike,
    *,
    k: int | None = None,
    measure: Measure = "tensor",
    max_size: int | None = None,
    duplicates: Duplicates = "once",
    base: float | None = None,
) -> float:
    """The entropy of the matrix's diagonal alone: what the degrees give with no wiring. It bounds ``entropy`` above.

    For k = 2 that is the Shannon entropy of the degrees d. For k >= 3 it is that of the roots of the Gram matrix's
    diagonal, which without weights are sqrt(d² + d / (k - 1)!).

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.
        measure: ``"mixed"``, or a matrix of ``matrix_entropy``, takes the edges of all sizes.
        max_size: The largest edge that such a measure takes.
        duplicates: As for ``Hypergraph``.
        base: The base of the logarithms; by default e.

    Returns:
        The entropy; 0 with no edges.

    Raises:
        InputError: ``x`` is not a uniform hypergraph, and the measure needs one.

    Examples:
        >>> round(degree_entropy([(1, 2, 3), (2, 3, 4)]), 4)
        1.343
    """
    unit = nats_in_unit(base)
    if one_of("measure", measure, MEASURES) != "tensor":
        return degree_entropy_of_mixed(edges_for(x, k, max_size, duplicates), measure) / unit
    if max_size is not None:
        raise InputError("bad-option", phrase("{max_size} is for the measures of mixed sizes"))
    h = as_hypergraph(x, k) if duplicates == "once" else Hypergraph(x, k=k, duplicates=duplicates)
    if not h.m:
        return 0.0
    _, columns = without_isolated(h)
    weights = relative_weights(h)
    degrees = np.bincount(columns.ravel(), np.tile(weights, h.k))
    squared_weight_sums = np.bincount(columns.ravel(), np.tile(weights**2, h.k))
    return shannon(diagonal_values(degrees, squared_weight_sums, h.k)) / unit


def degree_entropy_of_mixed(mixed: MixedEdges, measure: str) -> float:
    """``degree_entropy`` for a measure of mixed sizes, in nats."""
    if not mixed.n:
        return 0.0
    edges = DistinctEdges([columns.T for columns in mixed.columns.values()])
    weights = np.concatenate(list(mixed.weights.values()))
    density = SecondOrderDensity(matrix_terms(edges, measure), weights)
    return shannon(density.diagonal)


def relative_weights(h: Hypergraph) -> Array:
    """The weights over the largest, so that their squares fit a float."""
    return np.maximum(h.weights / h.weights.max(), WEIGHT_FLOOR)


def diagonal_values(degrees: Array, squared_weight_sums: Array, k: int) -> Array:
    """The singular values of the diagonal alone, from each vertex's sum of weights and of their squares."""
    if k == 2:
        return degrees
    return np.sqrt(degrees**2 + squared_weight_sums * inverse_orderings(k))


def inverse_orderings(k: int) -> float:
    """1 / (k - 1)!, through its logarithm, because the factorial itself may overflow a float."""
    return math.exp(-math.lgamma(k))
