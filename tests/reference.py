"""Expected values from the definitions, sharing no code with the package."""

import itertools
import math

import mpmath
import numpy as np

from benchmarks.closed_forms import shannon


def random_edges(rng, n, m, k):
    """Up to m distinct edges, each in a random vertex order."""
    rows = {tuple(sorted(rng.choice(n, k, replace=False).tolist())) for _ in range(m)}
    return rng.permuted(rng.permutation(np.array(sorted(rows))), axis=1)


def dense_laplacian(edges, weights=None, n=None):
    edges = np.asarray(edges)
    k = edges.shape[1]
    tensor = np.zeros((n or edges.max() + 1,) * k)
    for edge, weight in zip(edges, np.ones(len(edges)) if weights is None else weights, strict=True):
        for ordering in itertools.permutations(edge):
            tensor[ordering] -= weight / math.factorial(k - 1)
        for vertex in edge:
            tensor[(vertex,) * k] += weight
    return tensor


def dense_spectrum(edges, weights=None, n=None):
    tensor = dense_laplacian(edges, weights, n)
    return np.linalg.svd(tensor.reshape(len(tensor), -1), compute_uv=False)


def dense_entropy(edges, weights=None):
    return shannon(dense_spectrum(edges, weights))


def compact_unfolding(edges, weights=None):
    """The unfolding with one column for all the orderings of a face, and its rows' labels."""
    totals = {}
    for edge, weight in zip(np.asarray(edges).tolist(), [0] * len(edges) if weights is None else weights, strict=True):
        totals[frozenset(edge)] = 1 if weights is None else totals.get(frozenset(edge), 0) + weight
    labels, columns = sorted(set().union(*totals)), {}
    row = {label: index for index, label in enumerate(labels)}
    for edge, weight in totals.items():
        for vertex in edge:
            columns.setdefault(frozenset([vertex]), np.zeros(len(row)))[row[vertex]] += weight
            scaled = weight / math.sqrt(math.factorial(len(edge) - 1))
            columns.setdefault(edge - {vertex}, np.zeros(len(row)))[row[vertex]] -= scaled
    return np.array(list(columns.values())).T, labels


def gram_entropy(edges, weights=None):
    """The definition for sizes whose tensor is too large, by an SVD that squares nothing."""
    return shannon(np.linalg.svd(compact_unfolding(edges, weights)[0], compute_uv=False))


def precise_spectrum(edges, weights):
    """The non-zero singular values of a connected hypergraph, in 120-digit arithmetic."""
    n, k = int(edges.max()) + 1, edges.shape[1]
    with mpmath.workdps(120):
        columns = {}
        for edge, weight in zip(edges.tolist(), map(mpmath.mpf, weights), strict=True):
            for first, *rest in itertools.permutations(edge):
                columns.setdefault(tuple(rest), mpmath.zeros(n, 1))[first] -= weight / math.factorial(k - 1)
            for vertex in edge:
                columns.setdefault((vertex,) * (k - 1), mpmath.zeros(n, 1))[vertex] += weight
        gram = sum((column * column.T for column in columns.values()), mpmath.zeros(n))
        values = sorted(float(mpmath.sqrt(abs(value))) for value in mpmath.eigsy(gram, eigvals_only=True))
    return np.array(values[k == 2 :][::-1])


def mixed_batch(rng, count, sizes=(6, 14, 60)):
    """Hypergraphs of mixed n, m, k and container, weighted and not, with a few empty ones."""
    from hyperjax import Hypergraph

    items = []
    for index in range(count):
        n, k = rng.choice(sizes), rng.integers(2, 6)
        edges = random_edges(rng, n, rng.integers(1, 6 * n), k)
        forms = [edges, edges * 10**12, edges.astype(str).tolist(), Hypergraph(edges, rng.lognormal(size=len(edges)))]
        items.append(forms[index % 4] if index % 29 else [])
    return items


def precise_gradient(edges, weights):
    """The one-sided derivative in each row's weight, by a difference in 90-digit arithmetic.

    Where it is infinite the quotient grows as the logarithm of the step, which a second step shows.
    """
    edges = np.unique(edges, return_inverse=True)[1].reshape(np.shape(edges))
    n, k = int(edges.max()) + 1, edges.shape[1]

    def entropy(row=0, step=0):
        columns, factor = {}, mpmath.sqrt(math.factorial(k - 1))
        for index, edge in enumerate(map(frozenset, edges.tolist())):
            weight = mpmath.mpf(float(weights[index])) + step * (index == row)
            for vertex in edge:
                columns.setdefault(frozenset([vertex]), [0] * n)[vertex] += weight
                columns.setdefault(edge - {vertex}, [0] * n)[vertex] -= weight / factor
        gram = mpmath.matrix([[mpmath.fsum(c[i] * c[j] for c in columns.values()) for j in range(n)] for i in range(n)])
        values = [mpmath.sqrt(abs(value)) for value in mpmath.eigsy(gram, eigvals_only=True)]
        total = sum(values)
        return -sum(value / total * mpmath.log(value / total) for value in values if value)

    with mpmath.workdps(90):
        base, derivatives = entropy(), []
        for row, weight in enumerate(weights):
            steps = [mpmath.mpf(float(max(weights))) / 10**digits for digits in ((25,) if weight else (25, 27))]
            quotients = [float((entropy(row, step) - base) / step) for step in steps]
            derivatives.append(
                quotients[0]
                if math.isclose(quotients[0], quotients[-1], rel_tol=1e-6, abs_tol=1e-18 / max(weights))
                else math.inf
            )
    return np.array(derivatives)
