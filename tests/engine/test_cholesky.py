"""Large blocks by dense Cholesky factorisations, with the accelerator's path forced onto the CPU."""

import numpy as np
import pytest

import hyperjax as hj
from benchmarks.baselines import dense_matrix
from benchmarks.closed_forms import ring, shannon
from hyperjax._engine.backends import accelerated, cholesky, native
from hyperjax_kernels import _native, _shifted
from tests.graded_reference import entropy_and_gradient
from tests.hard_inputs import UNIFORM_FAMILIES, sliding_windows
from tests.reference import gram_entropy, random_edges
from tests.routes import needs_native, routes_that_ran

pytestmark = needs_native


class Device:
    """Records the shape of each tile, and can spoil its result."""

    def __init__(self, monkeypatch):
        self.values, self.inverses = [], []
        self.spoil = lambda result: result
        for name, shapes in (("log_determinants", self.values), ("log_determinants_and_inverses", self.inverses)):
            monkeypatch.setattr(_shifted, name, self._watched(getattr(_shifted, name), shapes))

    def _watched(self, kernel, shapes):
        def watched(blocks, *others, **options):
            shapes.append(blocks.shape[:2])
            return self.spoil(kernel(blocks, *others, **options))

        return watched


@pytest.fixture
def device(monkeypatch):
    monkeypatch.setenv("HYPERJAX_FORCE_ACCELERATOR", "1")
    monkeypatch.setattr(accelerated, "_MAX_EDGES", 0)  # plain JAX would compile for seconds, and then decline
    return Device(monkeypatch)


@pytest.fixture
def free_device(device, monkeypatch):
    """One that the planner prefers for every block that it can take."""
    monkeypatch.setattr(cholesky, "cholesky_seconds", lambda width, *_, **__: np.zeros(len(width)))
    return device


def connected(rng, n, k, decades=1, first=0):
    """One block of n rows, with distinct edges."""
    path = np.arange(n - k + 1)[:, None] + np.arange(k)
    edges = np.unique(np.sort(np.vstack([path, random_edges(rng, n, 4 * n, k)])), axis=0)
    return first + edges, 10 ** rng.uniform(0, decades, len(edges))


def assert_gradient(found, expected, weights):
    allowed = max(1e-8 * np.abs(expected).max(), 1e-11 / weights.sum())
    np.testing.assert_allclose(found, expected, rtol=0, atol=allowed)


def test_the_planner_takes_the_device_only_where_it_is_quicker(device, rng):
    edges, weights = connected(rng, 700, 2)
    edges = np.vstack([edges, random_edges(rng, 700, 5000, 2)])
    filling = hj.Hypergraph(edges, np.concatenate([weights, np.ones(len(edges) - len(weights))]))
    (step,) = hj.explain(filling).steps
    assert (step.route, step.device, step.rows, step.blocks) == ("cholesky", "cpu", 700, 1) and step.shifts > 5
    assert not device.values
    expected = shannon(np.linalg.eigvalsh(dense_matrix(filling.edges.tolist(), filling.weights, "rodriguez")).clip(0))
    assert hj.entropy(filling) == pytest.approx(expected, abs=1e-10, rel=0)
    assert device.values == [(1, 768)]

    thin = ring(2000)[0]
    assert [step.route for step in hj.explain(thin).steps] == ["sparse"]
    assert routes_that_ran(lambda: hj.entropy_batch([thin, thin])) == {"sparse"}
    assert len(device.values) == 1


@pytest.mark.parametrize("family", UNIFORM_FAMILIES)
def test_hard_inputs(free_device, family):
    rng = np.random.default_rng(1)
    edges, weights = family(rng, 250)
    entropy, gradient = entropy_and_gradient(edges, weights)
    assert hj.entropy(hj.Hypergraph(edges, weights)) == pytest.approx(entropy, abs=1e-10, rel=0)
    assert free_device.values
    found = hj.entropy_and_grad(edges, weights)
    assert found[0] == pytest.approx(entropy, abs=1e-10, rel=0)
    assert_gradient(found[1], gradient, weights)


@pytest.mark.parametrize(("k", "decades"), [(2, 0), (2, 3), (3, 0), (3, 12), (4, 3)])
def test_gradients_come_from_the_device(free_device, rng, k, decades):
    edges, weights = connected(rng, 150, k, decades)
    entropy, gradient = entropy_and_gradient(edges, weights)
    found = []
    assert not routes_that_ran(lambda: found.extend(hj.entropy_and_grad(edges, weights)))
    assert free_device.inverses == [(1, 160)]
    assert found[0] == pytest.approx(entropy, abs=1e-10, rel=0)
    assert_gradient(found[1], gradient, weights)


def test_weakly_joined_clusters_keep_their_gradient(free_device, rng):
    (left, _), (right, _) = connected(rng, 75, 2), connected(rng, 75, 2, first=75)
    edges = np.vstack([left, right, [[0, 75]]])
    weights = np.append(np.ones(len(edges) - 1), 1e-12)
    assert_gradient(hj.entropy_and_grad(edges, weights)[1], entropy_and_gradient(edges, weights)[1], weights)
    assert not free_device.inverses


@pytest.mark.parametrize("matrix", ["bolla", "zhou", "incidence"])
def test_matrix_entropies(free_device, matrix):
    edges, weights = sliding_windows(np.random.default_rng(0), 150)
    expected = shannon(np.linalg.eigvalsh(dense_matrix(edges.tolist(), weights, matrix)).clip(0))
    assert hj.matrix_entropy(hj.EdgeList(edges, weights), matrix) == pytest.approx(expected, abs=1e-10, rel=0)
    assert free_device.values


def mixed_item(rng, n, k):
    """A large block, a small one, a lone edge, a repeated row, and rows of weight 0 with both kinds of derivative."""
    (large, large_weights), (small, small_weights) = connected(rng, n, k), connected(rng, 12, k, first=n)
    extra = [n + 20 + np.arange(k), large[0], np.arange(k) * 40, np.append(np.arange(k - 1), n + 50)]
    return np.vstack([large, small, *extra]), np.concatenate([large_weights, small_weights, [2, 1, 0, 0]])


@pytest.mark.parametrize("k", [2, 3])
def test_a_batch_goes_in_tiles_of_like_size(free_device, rng, k):
    items = [mixed_item(rng, n, k) for n in (150, 250, 140, 160, 30)]
    edges, weights = map(list, zip(*items, strict=True))
    expected = [gram_entropy(rows[own > 0], own[own > 0]) for rows, own in items]
    found = []
    assert routes_that_ran(lambda: found.extend(hj.entropy_batch(edges, weights))) <= {"tridiagonal"}
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)
    assert {width for _, width in free_device.values} == {160, 256} and len(free_device.values) < 4

    arguments = np.vstack(edges), np.concatenate(weights)
    offsets = np.cumsum([0, *map(len, edges)])
    assert "sparse" not in routes_that_ran(lambda: found.append(hj.entropy_and_grad(*arguments, offsets=offsets)))
    assert {width for _, width in free_device.inverses} == {160, 256}
    values, derivatives = found[-1]
    _, on_host = hj.entropy_and_grad(*arguments, offsets=offsets, backend="native")
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-10)
    np.testing.assert_allclose(derivatives, on_host, rtol=0, atol=1e-8 * np.abs(on_host[np.isfinite(on_host)]).max())

    edges[1][0, 1] = edges[1][0, 0]
    with pytest.raises(ValueError, match="item 1"):
        hj.entropy_batch(edges, weights)


def out_of_memory(result):
    raise ValueError("RESOURCE_EXHAUSTED: Out of memory")


def not_a_number(result):
    return (result[0], result[1] * np.nan) if isinstance(result, tuple) else result * np.nan


def only_inverses_fail(result):
    return not_a_number(result) if isinstance(result, tuple) else result


@pytest.mark.parametrize("fault", [out_of_memory, not_a_number, only_inverses_fail])
def test_the_host_takes_what_the_device_fails(free_device, rng, fault):
    free_device.spoil = fault
    edges, weights = connected(rng, 150, 3)
    entropy, gradient = entropy_and_gradient(edges, weights)
    found = [hj.entropy(hj.Hypergraph(edges, weights)), *hj.entropy_batch([edges], [weights])]
    value, derivatives = hj.entropy_and_grad(edges, weights)
    assert len(free_device.values) == 3
    assert [*found, value] == pytest.approx([entropy] * 3, abs=1e-10, rel=0)
    assert_gradient(derivatives, gradient, weights)


def test_a_block_past_the_memory_of_the_device_stays_on_the_host(free_device, monkeypatch):
    monkeypatch.setattr(cholesky, "memory_of", lambda devices: 2**20)
    edges = ring(500)[0]
    expected = gram_entropy(edges)
    assert [hj.entropy(edges), *hj.entropy_batch([edges])] == pytest.approx([expected] * 2, abs=1e-10, rel=0)
    assert not free_device.values


def test_the_bindings_check_their_arguments(rng):
    edges, weights = connected(rng, 150, 3)
    offload = _native.cpu.Offload.of_edges(edges, weights, np.array([0, len(edges)]), native.native_settings(2**30))
    first = np.zeros(1, np.int64)
    with pytest.raises(ValueError, match="in that order"):
        offload.finish(np.zeros((0, 2)))
    offload.plan(128, 1000, 0.0)
    for message, call in {
        "in that order": lambda: offload.plan(128, 1000, 0.0),
        "no such candidate": lambda: offload.matrices(first + 1, 1, 160),
        "must hold its blocks": lambda: offload.matrices(first, 1, 100),
        "first finish": lambda: offload.take_inverses(first, np.zeros((1, 160, 160))),
        "Z and T": lambda: offload.finish(np.zeros((2, 2))),
        "no such finished": lambda: offload.derivatives(0),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
