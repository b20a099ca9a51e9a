import numpy as np
import pytest

import hyperjax as hj
from hyperjax._engine import backends as _backends
from hyperjax._engine.backends import choice
from hyperjax_kernels import _native
from tests.known_values import TWO_TRIPLES_WEIGHTED
from tests.reference import mixed_batch

pytestmark = pytest.mark.skipif(bool(_native.LOAD_ERROR), reason="the native kernels were not built")
TRIPLES = np.array([[0, 1, 2], [1, 2, 3]])


def test_each_backend_against_the_other(rng):
    items = mixed_batch(rng, 60)
    np.testing.assert_allclose(*(hj.entropy_batch(items, backend=b) for b in ("native", "jax")), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda **b: hj.entropy(np.array([[0, 1, 2], [3, 4, 3]]), **b),
        lambda **b: hj.entropy(hj.generate.complete(9, 3), max_memory=100, **b),
        lambda **b: hj.entropy_batch(np.array([TRIPLES, [[0, 1, 2], [3, 4, 3]]]), **b),
        lambda **b: hj.entropy_batch(np.array([TRIPLES] * 2), np.array([[1, 1], [1, -1]]), **b),
        lambda **b: hj.entropy_batch(np.array([TRIPLES] * 2), np.array([[1, np.inf], [np.nan, 1]]), **b),
        lambda **b: hj.entropy_batch([TRIPLES[[0, 0]]], [[1e308, 1e308]], **b),
    ],
)
def test_errors_are_the_same(call):
    said = []
    for backend in ("native", "jax"):
        with pytest.raises(ValueError) as caught:
            call(backend=backend)
        said.append((caught.type, str(caught.value)))
    assert said[0] == said[1]


def test_the_largest_weights(each_backend):
    assert hj.entropy_batch([TRIPLES], [[1.5e308, 3e307]])[0] == pytest.approx(TWO_TRIPLES_WEIGHTED, abs=1e-13)


def test_auto(monkeypatch):
    import jax

    def chosen(entries):
        return _backends.select_backend("auto", None, entries=entries).name

    monkeypatch.delenv("JAX_PLATFORMS", raising=False)
    monkeypatch.setattr(choice, "plugins", lambda: ("other",))
    monkeypatch.setattr(jax, "default_backend", lambda: "cpu")
    assert chosen(10**9) == "native"
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    assert [chosen(entries) for entries in (0, 1000, 10**9)] == ["native", "native", "jax"]
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    assert chosen(10**9) == "native"
    assert _backends.select_backend("auto", "cpu").name == "jax"


def test_a_cuda_plugin_with_no_gpu_is_not_woken(monkeypatch):
    import jax

    monkeypatch.delenv("JAX_PLATFORMS", raising=False)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    monkeypatch.setattr(choice, "plugins", lambda: ("xla_cuda13",))
    monkeypatch.setattr(jax, "default_backend", lambda: pytest.fail("JAX was asked"))
    assert _backends.select_backend("auto", None, entries=10**9).name == "native"


def test_a_full_device_is_no_bad_item(monkeypatch):
    def full(*_):
        raise ValueError("RESOURCE_EXHAUSTED: Out of memory")

    monkeypatch.setattr("hyperjax._engine.backends.jitted.sharded", full)
    with pytest.raises(MemoryError, match="out of memory"):
        hj.entropy_batch([TRIPLES], backend="jax", errors="nan")


def test_a_backend_that_is_not_there(monkeypatch, cli):
    with pytest.raises(ValueError, match="'auto', 'native', 'jax'"):
        hj.entropy(TRIPLES, backend="numba")
    with pytest.raises(ValueError, match="not on 'gpu'"):
        hj.entropy(TRIPLES, backend="native", device="gpu")
    monkeypatch.setenv("HYPERJAX_INSTRUCTIONS", "sse9")
    with pytest.raises(ValueError, match=r"this CPU has .*baseline"):
        hj.entropy(TRIPLES, backend="native")
    monkeypatch.setattr(_native, "LOAD_ERROR", "no module")
    assert "C++20 compiler" in cli("entropy", "any.txt", "--backend", "native", status=1).stderr
    assert "backend: jax" in cli("devices").stdout
