"""The entropy and its gradient with every digit, however the weights are graded, for a few hundred vertices.

Jacobi's SVD gives small singular values to high relative accuracy, if it is given a root of the matrix that was formed
with no cancellation.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgejsv

from benchmarks.closed_forms import shannon


def entropy_and_gradient(edges, weights):
    """For a connected graph or any hypergraph, with distinct edges."""
    edges = np.unique(edges, return_inverse=True)[1].reshape(edges.shape)
    return of_graph(edges, weights) if edges.shape[1] == 2 else of_gram_matrix(np.sort(edges), weights)


def singular_pairs(root):
    values, vectors, _, scales, _, _ = dgejsv(root, joba=2, jobu=0, jobv=3)
    return values * (scales[0] / scales[1]), vectors[:, : root.shape[1]]


def derivatives_in(gammas):
    """∂S/∂γ."""
    return -(np.log(gammas / gammas.sum()) + shannon(gammas)) / gammas.sum()


def of_graph(edges, weights):
    n = edges.max() + 1
    conductances = np.zeros((n, n))
    conductances[edges[:, 0], edges[:, 1]] = conductances[edges[:, 1], edges[:, 0]] = weights
    root = np.zeros((n, n - 1))
    for vertex in range(n - 1):  # the star-mesh transform only adds
        star = conductances[vertex, vertex + 1 :]
        root[vertex, vertex] = math.sqrt(star.sum())
        root[vertex + 1 :, vertex] = column = -star / root[vertex, vertex]
        conductances[vertex + 1 :, vertex + 1 :] += np.outer(column, column)
    values, vectors = singular_pairs(root)
    function = (vectors * derivatives_in(values**2)) @ vectors.T
    one, other = edges.T
    return shannon(values**2), function[one, one] + function[other, other] - 2 * function[one, other]


def of_gram_matrix(edges, weights):
    n, (m, k) = edges.max() + 1, edges.shape
    faces = np.stack([np.delete(edges, place, axis=1) for place in range(k)], axis=1).reshape(m * k, k - 1)
    face_of = np.unique(faces, axis=0, return_inverse=True)[1].reshape(m, k)
    coupling = 1 / math.factorial(k - 1)
    incidence = np.zeros((n, face_of.max() + 1))
    incidence[edges, face_of] = weights[:, None]
    degrees = incidence.sum(axis=1)
    gram = np.diag(degrees**2) + coupling * incidence @ incidence.T
    falling = np.argsort(-degrees)
    root = np.empty((n, n))
    root[falling] = np.linalg.cholesky(gram[np.ix_(falling, falling)])
    gammas, vectors = singular_pairs(root)
    function = (vectors * (derivatives_in(gammas) / (2 * gammas))) @ vectors.T
    terms = (function.diagonal() * degrees)[edges] + coupling * (function @ incidence)[edges, face_of]
    return shannon(gammas), 2 * terms.sum(axis=1)
