"""Which edges and vertices the entropy depends on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import as_hypergraph
from .._engine import Decomposition, Faces, Kind, degrees, inverse_factorial, lone_faces, shared_faces
from .._support.arrays import Array, bounds_of, entropy_of, lengths, ranges, strips, x_log_x
from .._support.diagnostics import DEFAULT_MAX_MEMORY, require_memory


@dataclass(frozen=True)
class Sensitivity:
    """The result of ``sensitivity``."""

    edges: Array
    """∂S / ∂ ln w for each edge, in the order of ``Hypergraph.edges``. They add up to 0."""
    vertices: Array
    """The sum over each vertex's edges, in the order of ``Hypergraph.labels``."""


def sensitivity(x: Any, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY) -> Sensitivity:
    """How the entropy moves with each edge's weight. A positive value says that more of it evens the spectrum out.

    It takes one eigendecomposition of each block. No eigenvector is differentiated, so repeated values do no harm.

    >>> sensitivity([(0, 1), (1, 2), (2, 3)]).edges.round(3).tolist()
    [0.015, -0.031, 0.015]
    """
    h = as_hypergraph(x, k)
    require_memory(
        8 * h.n, max_memory, f"Listing {h.n:,} vertices", "Leave the isolated ones out: each only adds a zero."
    )
    if not h.m:
        return Sensitivity(np.zeros(0), np.zeros(h.n))
    columns, weights, faces = lone_faces(h)
    parts = Decomposition(faces, max_memory, "The sensitivity")
    values = np.concatenate([faces.known, parts.values])
    total, value = values.sum(), entropy_of(np.array([values.sum(), x_log_x(values).sum()]))

    def slope(values: Array) -> Array:
        """The derivative of S in an eigenvalue. A graph's zero has a vector that no weight moves."""
        own = -(np.log(np.maximum(values / total, 1e-17 if h.k == 2 else 1e-300)) + value) / total
        return own if h.k == 2 else own / (2 * np.where(values > 0, values, 1))

    edges = weights * _pullback(columns, weights, faces, parts, parts.apply(slope), slope(faces.known))
    return Sensitivity(edges, np.bincount(h._columns.ravel(), np.tile(edges, h.k), h.n))


def _pullback(
    columns: Array, weights: Array, faces: Faces, parts: Decomposition, entries: Array, diagonal: Array
) -> Array:
    """The gradient in the weights of ``Σ M * G``, for the symmetric M with the given entries and outer diagonal."""
    (k, m), (rows, _, bounds) = columns.shape, faces.factor
    diagonal[faces.vertices] = entries[parts.starts + parts.places]
    if faces.kind is Kind.GRAPH:
        return diagonal[columns].sum(axis=0) - 2 * entries[parts.starts[rows[::2]] + parts.places[rows[1::2]]]
    # M B on the pattern of B: a private face meets only the diagonal.
    products, items = (diagonal[columns] * weights).ravel(), shared_faces(columns, len(diagonal)).members
    counts, firsts = lengths(bounds).repeat(lengths(bounds)), bounds[:-1].repeat(lengths(bounds))
    for part in strips(bounds_of(counts)):
        others = ranges(firsts[part], counts[part])
        terms = entries[parts.starts[rows[part]].repeat(counts[part]) + parts.places[rows[others]]]
        products[items[part]] = np.add.reduceat(terms * weights[items[others] % m], bounds_of(counts[part])[:-1])
    from_degrees = (diagonal * degrees(columns, weights, len(diagonal)))[columns]
    return 2 * (from_degrees + inverse_factorial(k - 1) * products.reshape(k, m)).sum(axis=0)
