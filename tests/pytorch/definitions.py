"""Each measure from its dense definition, for edges of any sizes."""

import itertools

import numpy as np

from benchmarks.closed_forms import shannon


def entropy_by_definition(edges, weights, measure):
    kept = [(list(edge), weight) for edge, weight in zip(edges, weights, strict=True) if len(edge) > 1 and weight > 0]
    n = 1 + max(max(edge) for edge, _ in kept)
    if measure in ("tensor", "mixed"):
        return shannon(np.linalg.svd(_laplacian_tensor(kept, n).reshape(n, -1), compute_uv=False))
    return shannon(np.linalg.svd(_matrix(kept, n, measure), compute_uv=False))


def gradient_by_differences(edges, weights, measure):
    """Central differences, and 0 for a weight of 0."""
    gradient = np.zeros(len(weights))
    for row in np.flatnonzero(weights):
        step = 1e-5 * (np.arange(len(weights)) == row)
        above = entropy_by_definition(edges, weights + step, measure)
        below = entropy_by_definition(edges, weights - step, measure)
        gradient[row] = (above - below) / 2e-5
    return gradient


def _laplacian_tensor(weighted_edges, n):
    order = max(len(edge) for edge, _ in weighted_edges)
    tensor = np.zeros((n,) * order)
    for edge, weight in weighted_edges:
        places = [place for place in itertools.product(edge, repeat=order) if len(set(place)) == len(edge)]
        tensor[tuple(np.transpose(places))] -= weight * len(edge) / len(places)
        tensor[(edge,) * order] += weight
    return tensor


def _matrix(weighted_edges, n, measure):
    incidence = np.array([np.isin(np.arange(n), edge) for edge, _ in weighted_edges], float).T
    incidence = incidence[incidence.any(axis=1)]
    weights = np.array([weight for _, weight in weighted_edges])
    overlaps = incidence * weights @ incidence.T
    if measure == "incidence":
        return overlaps
    if measure == "rodriguez":
        return np.diag(overlaps.sum(axis=1)) - overlaps
    degrees = incidence @ weights
    bolla = np.diag(degrees) - incidence * (weights / incidence.sum(axis=0)) @ incidence.T
    if measure == "bolla":
        return bolla
    return bolla / np.sqrt(np.outer(degrees, degrees))
