"""hyperjax.torch through the fused kernel, with the emulator as its device."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.closed_forms import shannon
from hyperjax_kernels import _cuda
from tests.processes import run_python
from tests.reference import dense_entropy, gram_entropy, precise_gradient, random_edges

torch = pytest.importorskip("torch")

import hyperjax.torch  # noqa: E402
from hyperjax._engine.backends.tensors import score_rows  # noqa: E402
from hyperjax_kernels import _tensors  # noqa: E402

TRIPLES = np.array([[1, 2, 3], [2, 3, 4]])
VALUES = {"measure": "tensor", "with_gradient": False}


@pytest.fixture
def untested(emulator, monkeypatch):
    monkeypatch.setenv("HYPERJAX_EMULATOR", emulator)
    _tensors._tested_route.cache_clear()
    yield
    _tensors._tested_route.cache_clear()


@pytest.fixture
def launches(untested, monkeypatch):
    """The items of each launch. The self-test has a test of its own."""
    seen, launch = [], _cuda.launch
    monkeypatch.setattr(_tensors, "_tested_route", lambda device: _cuda.FusedSupport(True, "a test says so"))
    monkeypatch.setattr(_cuda, "launch", lambda *given: seen.append(given[1].items) or launch(*given))
    yield seen
    monkeypatch.undo()


@pytest.mark.parametrize("k", [2, 3])
def test_rows_in_any_order_never_visit_the_host(launches, monkeypatch, rng, k):
    items = [random_edges(rng, 5, 7, k), random_edges(rng, 6, 8, k)]
    weights = [rng.uniform(0.5, 2, len(item)) for item in items]
    owners = np.repeat([0, 2], list(map(len, items)))  # hypergraph 1 is empty
    order = rng.permutation(len(owners))
    given = torch.tensor(np.concatenate(weights)[order], requires_grad=True)
    edges = torch.tensor(np.concatenate(items)[order].T.copy()).T  # not contiguous
    with monkeypatch.context() as patch:
        patch.setattr(torch.Tensor, "numpy", None)
        values = hyperjax.torch.entropy(edges, given, torch.tensor(owners[order]))
        values.sum().backward()
    assert launches == [3]
    first, last = map(dense_entropy, items, weights)
    np.testing.assert_allclose(values.detach(), [first, 0, last], rtol=0, atol=1e-10)
    expected = np.concatenate(list(map(precise_gradient, items, weights)))
    np.testing.assert_allclose(given.grad, expected[order], rtol=0, atol=1e-10)


def test_repeated_rows_add_and_the_dtype_is_kept(launches):
    value = hyperjax.torch.entropy(torch.tensor(TRIPLES[[0, 0, 0, 1]], dtype=torch.int16))
    assert value.dtype == torch.float32 and launches == [1]
    assert float(value) == pytest.approx(dense_entropy(TRIPLES, np.array([3.0, 1.0])), abs=1e-6)


def test_an_edge_index(launches):
    pairs, weights = np.array([[0, 1], [1, 2], [2, 3]]), np.array([1.0, 2.0, 3.0])
    given = torch.tensor(np.tile(weights, 2), requires_grad=True)
    value = hyperjax.torch.entropy(torch.tensor(np.vstack([pairs, pairs[:, ::-1]]).T), given, layout="edge_index")
    value.backward()
    assert launches == [1]
    assert value.item() == pytest.approx(dense_entropy(pairs, weights), abs=1e-10)
    np.testing.assert_allclose(given.grad, np.tile(precise_gradient(pairs, weights), 2) / 2, rtol=0, atol=1e-10)


@pytest.mark.parametrize("layout", ["edges", "hyperedge_index"])
def test_the_kernels_infinity_becomes_finite(launches, layout):
    edges = torch.tensor([[0, 1, 2], [1, 2, 3], [2, 3, 4]])
    expected = precise_gradient(edges.numpy(), np.array([1.0, 2.0, 0.0]))
    if layout == "hyperedge_index":
        edges = torch.stack([edges.flatten(), torch.arange(9) // 3])
    weights = torch.tensor([1, 2, 0], dtype=torch.float16, requires_grad=True)
    (2**15 * hyperjax.torch.entropy(edges, weights, layout=layout)).backward()
    assert launches == [1] and expected[2] == np.inf
    np.testing.assert_allclose(weights.grad[:2], 2**15 * expected[:2], rtol=1e-3, atol=0)
    assert 1000 < weights.grad[2] < np.inf


@pytest.mark.parametrize("padding", [None, -1])
def test_other_measures_go_to_the_cpu(launches, padding):
    value = hyperjax.torch.entropy(torch.tensor(TRIPLES), torch.ones(2), measure="incidence", padding=padding)
    assert launches == []
    assert value.item() == pytest.approx(shannon(np.array([5.0, 1.0])), abs=1e-6)  # HᵀH is [[3, 2], [2, 3]]


def test_what_the_kernel_leaves_goes_to_the_cpu(launches, rng):
    large = random_edges(rng, 200, 400, 3)
    ones = torch.ones(len(large), dtype=torch.float64)
    assert hyperjax.torch.entropy(torch.tensor(large), ones).item() == pytest.approx(gram_entropy(large), abs=1e-10)
    with pytest.raises(ValueError, match="row 0"):
        hyperjax.torch.entropy(torch.tensor([[1, 1, 2]]), ones[:1])
    assert launches == [1, 1]
    for owners in ([0, 2], [-1, 0]):  # a row outside the batch is never left out in silence
        assert score_rows(torch.tensor(TRIPLES), ones[:2], torch.tensor(owners), 2, **VALUES) is None


def test_a_failed_self_test_warns_once(untested, monkeypatch):
    monkeypatch.setenv("HYPERJAX_EMULATOR", "no-such-library.so")
    arguments = torch.tensor(TRIPLES), torch.ones(2, dtype=torch.float64)
    with pytest.warns(RuntimeWarning, match="copies tensors .* failed its self-test"):
        hyperjax.torch.entropy(*arguments)
    assert hyperjax.torch.entropy(*arguments).item() == pytest.approx(dense_entropy(TRIPLES), abs=1e-12)


def test_the_stream_is_that_of_the_tensors_device(monkeypatch):
    current = []

    @contextmanager
    def on_device(device):
        current.append(device.index)
        yield
        current.pop()

    monkeypatch.setattr(torch.cuda, "device", on_device)
    monkeypatch.setattr(torch.cuda, "current_stream", lambda device: SimpleNamespace(cuda_stream=70 + device.index))
    with _tensors.current_stream(torch.device("cuda:3")) as stream:
        assert (stream, current) == (73, [3])


def test_the_self_test_passes_without_jax(emulator):
    run_python(
        """
        import sys, torch, hyperjax.torch
        from hyperjax_kernels import _tensors
        value = hyperjax.torch.entropy(torch.tensor([[1, 2, 3], [2, 3, 4]]), torch.ones(2))
        assert _tensors._tested_route.cache_info().currsize == 1
        assert "passed its self-test" in _tensors.route_of(torch.device("cpu")).reason
        assert abs(value - 1.3357662) < 1e-6 and "jax" not in sys.modules
        """,
        HYPERJAX_EMULATOR=emulator,
    )
