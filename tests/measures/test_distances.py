"""Distances against dense matrices on the union of the labels, on each route."""

import math

import mpmath
import numpy as np
import pytest
from scipy.special import entr

import hyperjax as hj
from benchmarks.baselines import dense_matrix
from hyperjax._engine.distances import divergences as routes
from hyperjax_kernels import _native
from tests.reference import dense_laplacian, random_edges

N = 12


def density(edges, weights=None):
    basis, values, _ = np.linalg.svd(dense_laplacian(edges, weights, N).reshape(N, -1), full_matrices=False)
    return (basis * values) @ basis.T / values.sum()


def distance(one, other):
    first, second, mixed = (entr(np.linalg.eigvalsh(own).clip(0)).sum() for own in (one, other, (one + other) / 2))
    return math.sqrt(max(mixed - (first + second) / 2, 0))


@pytest.mark.parametrize("k", [2, 3, 4])
def test_every_pair_agrees_with_the_definition(each_backend, rng, k, monkeypatch):
    edges = [random_edges(rng, N, m, k) for m in (1, 3, 8, 20, 40)]
    weights = [rng.uniform(0.1, 3, len(own)) for own in edges]
    xs, matrices = list(map(hj.Hypergraph, edges, weights)), list(map(density, edges, weights))
    expected = np.array([[distance(one, other) for other in matrices] for one in matrices])
    if each_backend == "native":
        monkeypatch.setattr(np.linalg, "eigvalsh", None)  # LAPACK must not be needed
    np.testing.assert_allclose(hj.js_distances(xs), expected, rtol=0, atol=1e-10)
    np.testing.assert_allclose(hj.js_distances(xs, pairs="next"), np.diagonal(expected, 1), rtol=0, atol=1e-10)
    np.testing.assert_allclose(hj.js_distances(xs, pairs=[(4, 0), (2, 2)]), [expected[4, 0], 0], rtol=0, atol=1e-10)
    np.testing.assert_allclose(hj.js_distances(xs[:4], reference=xs[4]), expected[4, :4], rtol=0, atol=1e-10)
    np.testing.assert_allclose(
        hj.js_distances(xs, reference=1, base=2), expected[1] / math.log(2) ** 0.5, rtol=0, atol=1e-10
    )


def test_graded_weights_and_mixed_sizes_go_to_lapack(rng):
    edges, pairs = random_edges(rng, N, 30, 3), random_edges(rng, N, 20, 2)
    weights = np.where((edges < 8).all(axis=1), 1, 1e-7)
    assert hj.js_distance(hj.Hypergraph(edges, weights), edges) == pytest.approx(
        distance(density(edges, weights), density(edges)), abs=1e-9
    )
    assert hj.js_distance(edges, pairs) == pytest.approx(distance(density(edges), density(pairs)), abs=1e-10)


@pytest.mark.parametrize("measure", ["bolla", "rodriguez", "zhou", "incidence"])
def test_the_other_measures(measure):
    x, y = [(0, 1, 2), (2, 3), (1, 3, 4)], [(0, 4), (1, 2, 3, 4), (0, 1)]
    one, other = (matrix / matrix.trace() for matrix in (dense_matrix(own, None, measure) for own in (x, y)))
    assert hj.js_distance(x, y, measure=measure) == pytest.approx(distance(one, other), abs=1e-10)


def precise_distance(edges, first, second):
    with mpmath.workdps(60):
        matrices = []
        for weights in (first, second):
            parts = (
                mpmath.matrix(dense_laplacian(edge[None], None, 5).reshape(5, -1)) * weight
                for edge, weight in zip(edges, map(mpmath.mpf, weights), strict=True)
            )
            unfolding = sum(parts, mpmath.zeros(5, 5 ** (edges.shape[1] - 1)))
            values, basis = mpmath.eigsy(unfolding * unfolding.T)
            roots = [mpmath.sqrt(abs(value)) for value in values]
            matrices.append(basis * mpmath.diag(roots) * basis.T / sum(roots))
        one, other, mixed = (
            -sum(x * mpmath.log(x) for x in mpmath.eigsy(own)[0] if x > 0)
            for own in (*matrices, (matrices[0] + matrices[1]) / 2)
        )
        return float(mpmath.sqrt(mixed - (one + other) / 2))


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize(
    ("first", "second"), [([1, 2, 0], [1, 2 + 1e-4, 0]), ([1, 2, 0], [1, 2 + 1e-9, 0]), ([1, 2, 0], [1, 2, 1e-9])]
)
def test_small_distances_keep_their_digits(k, first, second):
    edges = np.array([[0, 1, 2], [1, 2, 3], [2, 4, 3]])[:, :k]
    x, y, expected = hj.Hypergraph(edges, first), hj.Hypergraph(edges, second), precise_distance(edges, first, second)
    assert hj.js_distance(x, y) == pytest.approx(expected, rel=1e-5)
    if k == 2 and not _native.LOAD_ERROR:
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(routes.__globals__, "_QUICK_BYTES", 0)
            patch.setitem(routes.__globals__, "dense_divergence", None)
            assert hj.js_distance(x, y) == pytest.approx(expected, rel=1e-3)


def test_large_graphs_stay_sparse():
    ring = (np.arange(30_000)[:, None] + np.arange(2)) % 30_000
    assert hj.js_distance(ring, ring + 30_000) == pytest.approx(math.log(2) ** 0.5, abs=1e-10)
    # The mixture of two circulant graphs is circulant too.
    longer, angles = (np.arange(601)[:, None] + [0, 2]) % 601, 2 * np.pi * np.arange(601) / 601
    one, other = (np.diag(1 - np.cos(step * angles)) / 601 for step in (1, 2))
    assert hj.js_distance(ring[:601] % 601, longer) == pytest.approx(distance(one, other), abs=1e-9)


def test_refusals_name_the_cause():
    with pytest.raises(hj.TooLargeError, match=r"pairs of 100,000.*pairs='next'"):
        hj.js_distances([[(0, 1)]] * 100_000)
    with pytest.raises(hj.InputError, match=r"\(0, 2\) is not among 2"):
        hj.js_distances([[(0, 1)]] * 2, pairs=[(0, 2)])
