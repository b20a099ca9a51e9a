"""A gradient from the eigenvectors of each block, for an installation without the native kernels."""

from collections.abc import Callable

import numpy as np

from ..._data import repeats_vertex
from ..._support.arrays import Array, bounds_of, entropy_of, lengths, ranges, strips, x_log_x
from ..eigenvectors import Decomposition
from ..hypergraphs import Batch
from ..structure.faces import Factor, Kind
from .traced import TracedMatrix

JOB = "Without the native kernels, the gradient"

# The least share of Z that a γ counts as. A Laplacian's zero has a vector that no weight moves, so any finite
# logarithm will do for it. A Gram matrix has no zero.
_LEAST_LINEAR_SHARE = 1e-17
_LEAST_GRAM_SHARE = 1e-300


def dense_gradient(item: Batch, max_memory: float) -> tuple[float, Array]:
    """The entropy and the gradient of one hypergraph. No eigenvector is differentiated, so repeats do no harm."""
    if repeats_vertex(item.edges).any():
        return np.nan, np.full(len(item.edges), np.nan)
    matrix = TracedMatrix(item)
    if matrix.is_trivial:
        return 0.0, matrix.by_rows(0.0)

    faces = matrix.faces
    parts = Decomposition(faces, max_memory, JOB)
    entropy, sensitivity = entropy_and_sensitivity(faces.kind, np.concatenate([faces.known, parts.values]))
    entries = parts.apply(sensitivity)
    diagonal = sensitivity(faces.known)
    diagonal[faces.vertices] = entries[parts.starts + parts.places]
    products = products_on_pattern(parts, entries, faces.factor)
    return entropy, matrix.by_rows(matrix.pullback(diagonal, products))


def entropy_and_sensitivity(kind: Kind, spectrum: Array) -> tuple[float, Callable[[Array], Array]]:
    """The entropy of these γ, and a function from γ to its derivative in the matrix's eigenvalue there."""
    total = spectrum.sum()
    entropy = float(entropy_of(np.array([total, x_log_x(spectrum).sum()])))

    def derivative_in_gamma(gammas: Array, least_share: float) -> Array:
        shares = np.maximum(gammas / total, least_share)
        return np.asarray(-(np.log(shares) + entropy) / total)

    def sensitivity(gammas: Array) -> Array:
        if kind is not Kind.GRAM:
            return derivative_in_gamma(gammas, _LEAST_LINEAR_SHARE)
        return derivative_in_gamma(gammas, _LEAST_GRAM_SHARE) / (2 * np.where(gammas > 0, gammas, 1))

    return max(entropy, 0.0), sensitivity


def products_on_pattern(parts: Decomposition, entries: Array, factor: Factor) -> Array:
    """W F where F has entries, for the matrix W whose ``entries`` came from ``parts.apply``."""
    column_sizes = lengths(factor.bounds)
    term_counts = column_sizes.repeat(column_sizes)  # an entry of the product has a term for each entry of its column
    column_starts = factor.bounds[:-1].repeat(column_sizes)
    products = np.empty(len(factor.rows))
    for strip in strips(bounds_of(term_counts)):
        counts = term_counts[strip]
        partners = ranges(column_starts[strip], counts)
        places = parts.starts[factor.rows[strip]].repeat(counts) + parts.places[factor.rows[partners]]
        products[strip] = np.add.reduceat(entries[places] * factor.values[partners], bounds_of(counts)[:-1])
    return products
