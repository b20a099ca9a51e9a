"""Distances and sensitivities."""

import itertools
import math

import numpy as np
import pytest

import hyperjax as hj
from benchmarks.closed_forms import ring, shannon, sunflower
from tests.reference import dense_entropy, dense_laplacian, random_edges


def density(edges, weights):
    basis, values, _ = np.linalg.svd(dense_laplacian(edges, weights, 12).reshape(12, -1), full_matrices=False)
    return (basis * values) @ basis.T / values.sum()


@pytest.mark.parametrize("decades", [None, 1, 12])
@pytest.mark.parametrize("k", [2, 3, 4])
def test_distances_agree_with_the_definition_and_are_a_metric(rng, k, decades):
    edges = [random_edges(rng, 8, rng.integers(1, 25), k) + rng.integers(5) for _ in range(6)]
    weights = [None if decades is None else 10 ** rng.uniform(0, decades, len(own)) for own in edges]
    xs = [hj.Hypergraph(own.astype(str), w) for own, w in zip(edges, weights, strict=True)]
    found, densities = hj.js_distances(iter(xs)), list(map(density, edges, weights))
    for (i, a), (j, b) in itertools.combinations(enumerate(densities), 2):
        mixture, one, other = (shannon(np.linalg.eigvalsh(rho)) for rho in ((a + b) / 2, a, b))
        assert found[i, j] == found[j, i] == pytest.approx(math.sqrt(mixture - (one + other) / 2), abs=1e-9)
    assert (found[:, :, None] + found[None] >= found[:, None] - 1e-9).all()
    again = hj.Hypergraph(
        edges[0][::-1].astype(str), None if decades is None else 3 * weights[0][::-1], np.arange(20)[::-1].astype(str)
    )
    assert hj.js_distance(xs[0], again) < 1e-8


def test_distances_at_their_ends():
    edges = ring(9)[0]
    assert hj.js_distance(edges, edges + 9) == pytest.approx(math.sqrt(math.log(2)))
    near, nearer = (hj.js_distance(edges, hj.Hypergraph(edges, [1 + step] + [1] * 8)) for step in (1e-4, 1e-9))
    assert nearer == pytest.approx(near * 1e-5, rel=1e-3)
    with pytest.raises(ValueError, match=r"item 1: .* no edges"):
        hj.js_distance(edges, [])
    with pytest.raises(ValueError, match="block of 9 vertices"):
        hj.js_distance([(i, i + 1) for i in range(8)], edges, max_memory=99)
    with pytest.warns(UserWarning, match="0 and '0' are different"):
        hj.js_distance(edges, edges.astype(str))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("case", [2, 3, 4, "ring", "sunflower", "complete", "apart"])
def test_sensitivities_match_central_differences(rng, case, weighted):
    fixed = {
        "ring": ring(9)[0],
        "sunflower": sunflower(6)[0],
        "complete": hj.generate.complete(5, 2).edges,
        "apart": [(0, 1), (2, 3), (3, 4)],
    }
    edges = fixed[case] if case in fixed else random_edges(rng, 9, 16, case)
    h = hj.Hypergraph(edges, rng.lognormal(size=len(edges)) if weighted else None, vertices=11)
    found, moves = hj.sensitivity(h), np.exp(1e-5 * np.eye(h.m))
    expected = (
        np.array([dense_entropy(h.edges, h.weights * e) - dense_entropy(h.edges, h.weights / e) for e in moves]) / 2e-5
    )
    np.testing.assert_allclose(found.edges, expected, rtol=0, atol=2e-10)
    np.testing.assert_allclose(
        found.vertices, [expected[(h.edges == v).any(axis=1)].sum() for v in range(11)], rtol=0, atol=1e-9
    )
    assert abs(found.edges.sum()) < 2e-11


def test_sensitivity_of_graded_weights_and_of_nothing(rng):
    edges = random_edges(rng, 8, 25, 3)
    found = hj.sensitivity(hj.Hypergraph(edges, 10 ** rng.uniform(0, 24, len(edges))))
    assert np.isfinite(found.edges).all() and abs(found.edges.sum()) < 2e-11
    assert hj.sensitivity(hj.Hypergraph([], vertices=2)).vertices.tolist() == [0, 0]
    assert np.abs(hj.sensitivity(ring(100_000)[0]).edges).max() < 1e-13  # by symmetry
