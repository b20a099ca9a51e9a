"""A gradient for edges of mixed sizes from the eigenvectors of each block, for an install without the native kernels.

With the entropy S of a matrix G, dS = tr(W dG) for a function W of G. Each measure's G is a diagonal plus or minus
F Fᵀ, so W is needed only where F Fᵀ has entries.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from ..._support.arrays import Array, bounds_of, lengths, rank_values, segment_ids
from ..eigenvectors import Decomposition
from ..hypergraphs import MixedBatch
from ..structure.blocks import components
from ..structure.faces import Factor, Kind, coupled
from ..structure.mixed import is_felt_in_tensor, tensor_coefficient
from .dense import JOB, entropy_and_sensitivity, products_on_pattern

_ROUNDING = 1e-13  # of an eigenvalue over the largest one, or of a squared length


class _Rows(NamedTuple):
    """Rows of two or more vertices, which are numbered from 0. The largest weight is 1."""

    vertices: Array
    bounds: Array
    weights: Array

    @property
    def n(self) -> int:
        return int(self.vertices.max()) + 1

    def only(self, mask: Array) -> "_Rows":
        sizes = lengths(self.bounds)
        _, vertices = rank_values(self.vertices[mask.repeat(sizes)])
        return _Rows(vertices, bounds_of(sizes[mask]), self.weights[mask])

    def on_entries(self, row_values: Array) -> Array:
        return row_values.repeat(lengths(self.bounds))

    def row_sums(self, entry_values: Array) -> Array:
        return np.add.reduceat(entry_values, self.bounds[:-1])

    def vertex_sums(self, entry_values: Array) -> Array:
        """For each entry, the sum over all the entries of its vertex."""
        return np.bincount(self.vertices, entry_values)[self.vertices]


def dense_mixed_gradient(item: MixedBatch, measure: str, max_memory: float) -> tuple[float, Array]:
    """The entropy of one hypergraph, and each row's derivative. Under ``"mixed"`` it must not be a graph."""
    assert item.weights is not None
    sizes = lengths(item.row_bounds)
    if len(item.records().repeats()):
        return np.nan, np.full(len(sizes), np.nan)

    is_edge = sizes >= 2
    scale = item.weights[is_edge].max(initial=0)
    if scale == 0:
        # The entropy jumps from 0 to that of one edge, unless that edge has a single non-zero eigenvalue.
        jumps = (sizes > 2) & (measure != "incidence")
        return 0.0, np.where(jumps, np.inf, 0.0)

    edges = _Rows(item.vertices, item.row_bounds, item.weights).only(is_edge)
    relative_weights = np.maximum(edges.weights / scale, WEIGHT_FLOOR)
    edges = edges._replace(weights=np.where(edges.weights > 0, relative_weights, 0))
    is_finite = _has_finite_derivative(edges, measure, max_memory)
    if measure == "mixed":
        entropy, finite_derivatives = _tensor_gradient(edges.only(is_finite), max_memory)
    else:
        entropy, finite_derivatives = _matrix_gradient(edges.only(is_finite), measure, max_memory)
    derivatives = np.where(is_edge, np.inf, 0.0)
    derivatives[np.flatnonzero(is_edge)[is_finite]] = finite_derivatives / scale
    return entropy, derivatives


def _has_finite_derivative(edges: _Rows, measure: str, max_memory: float) -> Array:
    """False for an edge of weight 0 that would give a new non-zero eigenvalue, or raise the tensor's order."""
    has_weight = edges.weights > 0
    if has_weight.all():
        return has_weight
    sizes = lengths(edges.bounds)
    entry_has_weight = edges.on_entries(has_weight)
    if measure == "mixed":
        isolated_members = edges.row_sums(edges.vertex_sums(entry_has_weight) == 0)
        return np.asarray((isolated_members == 0) & (sizes <= sizes[has_weight].max()))
    if measure == "incidence":
        return np.asarray(has_weight | (_squared_distances_from_span(edges, max_memory) < _ROUNDING * edges.n))
    component = components(edges.vertices[entry_has_weight], bounds_of(sizes[has_weight]), edges.n)[edges.vertices]
    strays = edges.row_sums(component != edges.on_entries(component[edges.bounds[:-1]]))
    return np.asarray(strays == 0)


def _squared_distances_from_span(edges: _Rows, max_memory: float) -> Array:
    """Of each column of the incidence matrix, from the span of the columns of positive weight."""
    spanning = Factor(edges.vertices, edges.on_entries(edges.weights > 0).astype(float), edges.bounds)
    parts = Decomposition(coupled(Kind.PLUS, np.zeros(edges.n), spanning), max_memory, JOB)
    null_projector = parts.apply(lambda eigenvalues: 1.0 * (eigenvalues < _ROUNDING * parts.values.max()))
    incidence = spanning._replace(values=np.ones(len(edges.vertices)))
    return edges.row_sums(products_on_pattern(parts, null_projector, incidence))


def _solved(kind: Kind, base: Array, factor: Factor, max_memory: float) -> tuple[float, Array, Callable[..., Array]]:
    """The entropy, the diagonal of W, and a function from values on the pattern of F to W times them there."""
    parts = Decomposition(coupled(kind, base, factor), max_memory, JOB)
    entropy, sensitivity = entropy_and_sensitivity(kind, parts.values)
    entries = parts.apply(sensitivity)

    def multiply(values: Array) -> Array:
        return products_on_pattern(parts, entries, factor._replace(values=values))

    return entropy, entries[parts.starts + parts.places], multiply


def _matrix_gradient(edges: _Rows, matrix: str, max_memory: float) -> tuple[float, Array]:
    """An edge's column of F is the root of its weight times a *direction*, which stays when the weight is 0."""
    weights = edges.on_entries(edges.weights)
    sizes = edges.on_entries(lengths(edges.bounds))
    degrees = edges.vertex_sums(weights)
    kind = Kind.MINUS
    base: Array
    if matrix == "incidence":
        kind = Kind.PLUS
        base = np.zeros(edges.n)
        directions = np.ones(len(weights))
    elif matrix == "rodriguez":
        base = np.bincount(edges.vertices, weights * sizes)
        directions = np.ones(len(weights))
    elif matrix == "bolla":
        base = np.bincount(edges.vertices, weights)
        directions = 1 / np.sqrt(sizes)
    else:
        base = np.ones(edges.n)
        directions = 1 / np.sqrt(sizes * degrees)

    factor = Factor(edges.vertices, np.sqrt(weights) * directions, edges.bounds)
    entropy, diagonal, multiply = _solved(kind, base, factor, max_memory)
    from_column = directions * multiply(directions)
    if matrix == "incidence":
        from_base = np.zeros(len(weights))
    elif matrix == "rodriguez":
        from_base = sizes * diagonal[edges.vertices]
    elif matrix == "bolla":
        from_base = diagonal[edges.vertices]
    else:  # the base is constant, but a larger degree shrinks its vertex's row of F
        from_base = edges.vertex_sums(weights / degrees * from_column)
    return entropy, edges.row_sums(from_base + kind.sign * from_column)


def _tensor_gradient(edges: _Rows, max_memory: float) -> tuple[float, Array]:
    """The compact unfolding F is linear in the weights, and G = F Fᵀ, so dS = 2 tr(Fᵀ W dF)."""
    vertices, columns, owners, coefficients = _unfolding_terms(edges)
    places, entry_of_term = rank_values(columns * edges.n + vertices)
    values = np.bincount(entry_of_term, coefficients * edges.weights[owners])
    factor = Factor(places % edges.n, values, bounds_of(np.bincount(places // edges.n)))
    entropy, _, multiply = _solved(Kind.GRAM, np.zeros(edges.n), factor, max_memory)
    return entropy, 2 * np.bincount(owners, coefficients * multiply(values)[entry_of_term])


def _unfolding_terms(edges: _Rows) -> tuple[Array, Array, Array, Array]:
    """The terms of the compact unfolding: each one's row, column, edge, and value for a weight of 1."""
    sizes = lengths(edges.bounds)
    order = int(sizes.max())
    # A column belongs to a set of vertices. A vertex's degree is in the column of that vertex alone.
    degree_terms = (edges.vertices[:, None], edges.vertices, segment_ids(edges.bounds), np.ones(len(edges.vertices)))
    terms_by_set_size = {1: [degree_terms]}
    for size in np.unique(sizes).tolist():
        if not is_felt_in_tensor(size, order):
            continue
        owners = np.flatnonzero(sizes == size)
        members = np.sort(edges.vertices[edges.bounds[owners, None] + np.arange(size)], axis=1)
        for place in range(size):
            column_sets = [np.delete(members, place, axis=1)]
            if size < order:
                column_sets.append(members)
            for sets in column_sets:
                coefficients = np.full(len(owners), tensor_coefficient(size, order, sets.shape[1]))
                terms_by_set_size.setdefault(sets.shape[1], []).append((sets, members[:, place], owners, coefficients))

    numbered = []
    column_count = 0
    for terms in terms_by_set_size.values():
        sets, vertices, owners, coefficients = map(np.concatenate, zip(*terms, strict=True))
        distinct_sets, columns = np.unique(sets, axis=0, return_inverse=True)
        numbered.append((vertices, columns.ravel() + column_count, owners, coefficients))
        column_count += len(distinct_sets)
    vertices, columns, owners, coefficients = map(np.concatenate, zip(*numbered, strict=True))
    return vertices, columns, owners, coefficients
