"""From the public functions to the emulated kernel: the self-test, the fallbacks, and what the host ships."""

import warnings

import jax
import numpy as np
import pytest

import hyperjax as hj
import hyperjax_kernels as hk
from hyperjax._engine import Batch
from hyperjax._engine.backends import accelerated, probe
from hyperjax._engine.backends.packed import packed
from hyperjax_kernels import _cuda, _fused, _native
from tests.known_values import TWO_TRIPLES, TWO_TRIPLES_WEIGHTED
from tests.reference import gram_entropy, precise_gradient, random_edges

TRIPLES = np.array([[1, 2, 3], [2, 3, 4]])


@pytest.fixture
def plain_items(monkeypatch):
    """How many items each call of the plain JAX path gets."""
    counts, entropies = [], accelerated.PaddedSolver.entropies

    def counted(self, batch, *others):
        counts.append(len(batch.offsets) - 1)
        return entropies(self, batch, *others)

    monkeypatch.setattr(accelerated.PaddedSolver, "entropies", counted)
    return counts


@pytest.fixture
def untested(emulator, monkeypatch):
    monkeypatch.setenv("HYPERJAX_FORCE_ACCELERATOR", "1")
    monkeypatch.setenv("HYPERJAX_EMULATOR", emulator)
    _fused._tested_route.cache_clear()
    yield
    _fused._tested_route.cache_clear()


def test_only_declined_items_go_on(emulated, plain_items, rng):
    items = [random_edges(rng, n, 2 * n, 3) for n in (5, 30, 200, 12)]
    expected = list(map(gram_entropy, items))
    np.testing.assert_allclose(hj.entropy_batch([*items, []]), [*expected, 0], rtol=0, atol=1e-10)
    assert plain_items == [1]
    with pytest.warns(UserWarning, match="item 1: row 0"):
        found = hj.entropy_batch([items[0], np.array([[1, 1, 2]]), items[1]], errors="nan")
    np.testing.assert_allclose(found, [expected[0], np.nan, expected[1]], rtol=0, atol=1e-10)


def test_a_resident_array_stays(emulated, plain_items, monkeypatch):
    monkeypatch.setattr(Batch, "on_host", None)
    xs, weights = jax.device_put((np.array([TRIPLES] * 3, np.int32), np.array([[1, 1], [5, 1], [0, 0]], np.float32)))
    assert hj.entropy_batch(xs, weights) == pytest.approx([TWO_TRIPLES, TWO_TRIPLES_WEIGHTED, 0], abs=1e-12)
    assert not plain_items


@pytest.mark.parametrize(("last", "width"), [(255, 1), (256, 2), (2**31, 4), (2**32, 8), (-7, 8)])
def test_labels_travel_in_the_narrowest_type(last, width):
    edges = np.arange(600_000).reshape(-1, 3) % 200  # enough for two threads
    edges[-1, -1] = last
    found = packed(Batch(edges, np.array([0, len(edges)]), None))
    assert (found.edges.itemsize, found.weights) == (width, None)
    assert np.array_equal(found.edges[: len(edges)].astype(np.int64), edges)


def test_the_self_test_passes(untested, plain_items):
    assert hj.entropy_batch([TRIPLES]) == pytest.approx([TWO_TRIPLES], abs=1e-12) and not plain_items
    assert "passed its self-test" in _fused.route_of(jax.devices()[0]).reason


@pytest.mark.parametrize(("fault", "told"), [("wrong", "is off by 1.0e-06"), ("missing", "no-such-library")])
def test_a_failed_self_test_warns_once_and_falls_back(untested, plain_items, monkeypatch, fault, told):
    if fault == "missing":
        monkeypatch.setenv("HYPERJAX_EMULATOR", "no-such-library.so")
    else:
        solve = _fused.solve
        monkeypatch.setattr(
            _fused, "solve", lambda *a, **o: (own := solve(*a, **o))._replace(entropies=own.entropies + 1e-6)
        )
    with pytest.warns(RuntimeWarning, match=f"uses plain JAX .*{told}"):
        assert hj.entropy_batch([TRIPLES]) == pytest.approx([TWO_TRIPLES], abs=1e-12)
    with warnings.catch_warnings(action="error"):
        assert hj.entropy_batch([TRIPLES]) == pytest.approx([TWO_TRIPLES], abs=1e-12)
    assert plain_items == [1, 1]


def test_a_failed_build_is_told(monkeypatch, tmp_path):
    monkeypatch.setattr(_cuda, "build_failure", lambda: None)
    assert "was not built" in _cuda.tested_route(None, None, "plain JAX").reason
    monkeypatch.setattr(_cuda, "build_failure", lambda: tmp_path / "log.txt")
    with pytest.warns(RuntimeWarning, match="failed to build; .*log.txt has the compiler's output"):
        assert not _cuda.tested_route(None, None, "plain JAX").is_fused


def test_gradients_take_the_fused_kernel(emulated, x64, monkeypatch):
    weights = np.array([5.0, 1.0])
    expected = precise_gradient(TRIPLES, weights)
    traced = jax.jit(jax.grad(lambda w: hk.entropy(TRIPLES, w, 5)))
    assert "hyperjax_fused" in traced.lower(weights).as_text()
    np.testing.assert_allclose(traced(weights), expected, rtol=1e-8)
    monkeypatch.setattr(_native.cpu, "gradients", None)
    np.testing.assert_allclose(hj.entropy_and_grad(TRIPLES, weights).grad, expected, rtol=1e-8)


def test_a_device_is_timed_only_after_its_self_test(emulated, monkeypatch):
    monkeypatch.setattr(probe, "_SAMPLE_ITEMS", 2)
    scored, fused_scores = [], probe.fused_scores
    monkeypatch.setattr(probe, "fused_scores", lambda *given: scored.append(fused_scores(*given).entropies))
    assert probe.default_accelerator().sample is not None
    assert np.isfinite(scored).all() and np.shape(scored) == (3, 2)  # a declined item would be too quick
    monkeypatch.setattr(_fused, "route_of", lambda device: _fused.FusedSupport(False, "a test says so"))
    assert probe.default_accelerator()[1:] == (False, len(jax.local_devices()), None)
