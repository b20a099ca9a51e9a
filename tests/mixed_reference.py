"""The measures for edges of mixed sizes from their dense definitions, and differences of those."""

import itertools

import numpy as np

MIXED_MEASURES = ("mixed", "bolla", "rodriguez", "zhou", "incidence")


def random_rows(rng, n, m, sizes):
    """Rows in any order of their vertices. Some may be the same edge."""
    return [rng.choice(n, rng.choice(sizes), replace=False).tolist() for _ in range(m)]


def padded(rows, width):
    return np.array([[*row, *[-1] * (width - len(row))] for row in rows])


def dense_spectrum(rows, weights, measure):
    """Each row is a term. One of weight 0, or of a single vertex, is no edge."""
    terms = [(row, weight) for row, weight in zip(rows, weights, strict=True) if len(row) > 1 and weight != 0]
    if not terms:
        return np.zeros(0)
    place = {label: index for index, label in enumerate({label for row, _ in terms for label in row})}
    edges = [[place[label] for label in row] for row, _ in terms]
    weights = np.array([weight for _, weight in terms])
    if measure == "mixed":
        return np.linalg.svd(_unfolding(edges, weights, len(place)), compute_uv=False)
    return np.linalg.eigvalsh(_matrix(edges, weights, len(place), measure))


def dense_entropy(rows, weights, measure):
    spectrum = dense_spectrum(rows, weights, measure)
    spectrum = spectrum[spectrum > 1e-14 * spectrum.max(initial=0)]
    shares = spectrum / spectrum.sum()
    return float(-shares @ np.log(shares))


def central_difference(rows, weights, measure, direction):
    """The derivative along a direction in the weights, to fourth order."""
    step = 1e-3

    def at(steps):
        return dense_entropy(rows, weights + steps * step * direction, measure)

    return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step)


def forward_difference(rows, weights, measure, row, step):
    """The one-sided derivative in one weight, to third order."""
    direction = np.arange(len(rows)) == row
    values = [dense_entropy(rows, weights + steps * step * direction, measure) for steps in range(4)]
    return np.dot([-11, 18, -9, 2], values) / (6 * step)


def _matrix(edges, weights, n, measure):
    incidence = np.zeros((n, len(edges)))
    for column, edge in enumerate(edges):
        incidence[edge, column] = 1
    sizes = incidence.sum(axis=0)
    degrees = incidence @ weights
    if measure == "incidence":
        return incidence * weights @ incidence.T
    if measure == "rodriguez":
        return np.diag(incidence @ (weights * sizes)) - incidence * weights @ incidence.T
    bolla = np.diag(degrees) - incidence * (weights / sizes) @ incidence.T
    if measure == "bolla":
        return bolla
    return bolla / np.sqrt(np.outer(degrees, degrees))


def _unfolding(edges, weights, n):
    """The Laplacian tensor of Banerjee, Char and Mondal as a matrix, less its columns of zeros."""
    order = max(map(len, edges))
    columns = {(vertex,) * (order - 1): vertex for vertex in range(n)}
    entries = []
    for edge, weight in zip(edges, weights, strict=True):
        indices = [index for index in itertools.product(edge, repeat=order) if len(set(index)) == len(edge)]
        for index in indices:
            column = columns.setdefault(index[1:], len(columns))
            entries.append((index[0], column, -weight * len(edge) / len(indices)))
        entries += [(vertex, vertex, weight) for vertex in edge]
    vertices, places, values = zip(*entries, strict=True)
    unfolding = np.zeros((n, len(columns)))
    np.add.at(unfolding, (vertices, places), values)
    return unfolding
