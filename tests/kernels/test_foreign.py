"""On a CPU, traced code reaches the native kernel."""

import jax
import numpy as np
import pytest

import hyperjax_kernels as hk
from hyperjax_kernels import _foreign, _native
from tests.reference import dense_entropy, random_edges

pytestmark = pytest.mark.skipif(bool(_native.LOAD_ERROR), reason="the native kernels were not built")


@pytest.fixture
def case(rng, x64):
    edges = np.stack([random_edges(rng, 7, 40, 3)[:9] for _ in range(6)])
    weights = rng.uniform(0.5, 2, (6, 9))
    jax.clear_caches()
    yield jax.jit(jax.vmap(lambda e, w: hk.entropy(e, w, 7))), edges, weights, list(map(dense_entropy, edges, weights))
    _foreign.handler_is_usable.cache_clear()
    jax.clear_caches()


def test_one_call_serves_a_nested_batch(case):
    batched, edges, weights, expected = case
    nested, arguments = jax.jit(jax.vmap(batched, (None, 1))), (edges, np.stack([weights, 3 * weights], axis=1))
    assert nested.lower(*arguments).as_text().count("custom_call @hyperjax_entropy") == 1
    np.testing.assert_allclose(nested(*arguments), [expected] * 2, rtol=0, atol=1e-12)
    assert batched(edges[:0], weights[:0]).shape == (0,)


def test_an_exported_program_needs_no_handler(case):
    batched, edges, weights, expected = case
    np.testing.assert_allclose(batched(edges, weights), expected, rtol=0, atol=1e-12)
    exported = jax.export.export(batched, platforms=["cpu", "cuda"])(edges, weights)
    assert "custom_call @hyperjax_entropy" not in exported.mlir_module()
    np.testing.assert_allclose(exported.call(edges, weights), expected, rtol=0, atol=1e-12)


def test_another_version_of_the_interface_gets_the_jax_kernel(case, monkeypatch):
    batched, edges, weights, expected = case
    monkeypatch.setattr(_native.cpu, "xla_version", (-1, 0))
    _foreign.handler_is_usable.cache_clear()
    assert "custom_call @hyperjax_entropy" not in batched.lower(edges, weights).as_text()
    np.testing.assert_allclose(batched(edges, weights), expected, rtol=0, atol=1e-12)
