"""A gradient from the eigenvectors of each block, for an installation without the native kernels."""

import numpy as np

from ..._support.arrays import Array, bounds_of, entropy_of, lengths, ranges, strips, x_log_x
from ..eigenvectors import Decomposition
from ..hypergraphs import Batch
from ..structure.faces import Kind
from .terms import Terms

_LEAST_SHARE = {Kind.GRAPH: 1e-17, Kind.GRAM: 1e-300}  # a graph's zero has a vector that no weight moves


def dense_gradient(item: Batch, max_memory: float) -> tuple[float, Array]:
    """The entropy and the slopes of one hypergraph. No eigenvector is differentiated, so repeats do no harm."""
    ordered = np.sort(item.edges, axis=1)
    if (ordered[:, 1:] == ordered[:, :-1]).any():
        return np.nan, np.full(len(ordered), np.nan)
    terms = Terms(item)
    if terms.is_trivial:
        return 0.0, terms.by_rows(0.0)
    faces = terms.faces
    parts = Decomposition(faces, max_memory, "Without the native kernels, the gradient")
    values = np.concatenate([faces.known, parts.values])
    total, entropy = values.sum(), float(entropy_of(np.array([values.sum(), x_log_x(values).sum()])))

    def slope(gammas: Array) -> Array:
        own = -(np.log(np.maximum(gammas / total, _LEAST_SHARE[faces.kind])) + entropy) / total
        return own if faces.kind is Kind.GRAPH else own / (2 * np.where(gammas > 0, gammas, 1))

    entries, diagonal = parts.apply(slope), slope(faces.known)
    diagonal[faces.vertices] = entries[parts.starts + parts.places]
    rows, factors, bounds = faces.factor
    counts, firsts = lengths(bounds).repeat(lengths(bounds)), bounds[:-1].repeat(lengths(bounds))
    products = np.empty(len(rows))
    for part in strips(bounds_of(counts)):
        others = ranges(firsts[part], counts[part])
        linked = entries[parts.starts[rows[part]].repeat(counts[part]) + parts.places[rows[others]]]
        products[part] = np.add.reduceat(linked * factors[others], bounds_of(counts[part])[:-1])
    return entropy, terms.by_rows(terms.pullback(diagonal, products))
