"""The promises of accuracy, on inputs that strain the rules of shifts. HYPERJAX_FUZZ gives more seeds."""

import os

import numpy as np
import pytest

import hyperjax as hj
from benchmarks.baselines import dense_matrix
from benchmarks.closed_forms import ring, shannon
from tests.graded_reference import entropy_and_gradient
from tests.hard_inputs import UNIFORM_FAMILIES, sliding_windows
from tests.routes import allow_only, needs_native, routes_that_ran

pytestmark = needs_native
SEEDS = range(3 * int(os.environ.get("HYPERJAX_FUZZ", "1")))
# Over the sum of the weights: the floor that the manual promises, and that of the sparse route.
GRADIENT_FLOOR, SPARSE_FLOOR = 1e-9, 1e-11


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", UNIFORM_FAMILIES)
def test_entropies_and_gradients(family, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    edges, weights = family(rng, int(rng.integers(200, 330)))
    entropy, gradient = entropy_and_gradient(edges, weights)
    h = hj.Hypergraph(edges, weights)
    assert hj.entropy(h) == pytest.approx(entropy, abs=1e-10, rel=0)

    allow_only(monkeypatch, "sparse")
    found = []
    assert routes_that_ran(lambda: found.extend([hj.entropy(h), *hj.entropy_and_grad(edges, weights)])) == {"sparse"}
    assert found[:2] == pytest.approx([entropy, entropy], abs=1e-10, rel=0)
    allowed = max(1e-8 * np.abs(gradient).max(), SPARSE_FLOOR / weights.sum())
    np.testing.assert_allclose(found[2], gradient, rtol=0, atol=allowed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("matrix", ["bolla", "rodriguez", "zhou", "incidence"])
def test_matrix_entropies(matrix, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    edges, weights = sliding_windows(rng, int(rng.integers(300, 600)))
    expected = shannon(np.linalg.eigvalsh(dense_matrix(edges.tolist(), weights, matrix)).clip(0))
    for route in ("sparse", "band"):
        allow_only(monkeypatch, route)
        found = []
        assert routes_that_ran(lambda: found.append(hj.matrix_entropy(hj.EdgeList(edges, weights), matrix))) == {route}  # noqa: B023
        assert found[0] == pytest.approx(expected, abs=1e-10, rel=0)


@pytest.mark.parametrize("n", [60, 150, 700, 5000])
@pytest.mark.parametrize("k", [2, 3])
def test_the_gradient_at_a_stationary_point_is_under_its_floor(k, n):
    edges = ring(n)[0][:, :k]  # every edge is like every other, and the scale does not matter
    gradient = hj.entropy_and_grad(edges, np.ones(n))[1]
    assert np.abs(gradient).max() < GRADIENT_FLOOR / n
