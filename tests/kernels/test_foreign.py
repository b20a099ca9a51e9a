"""On a CPU, traced code reaches the native kernel."""

import jax
import numpy as np
import pytest

import hyperjax_kernels as hk
from hyperjax_kernels import _foreign, _interface, _native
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


@pytest.mark.parametrize(
    ("built_for", "told"), [((0, 99), "built for version 0.99"), ((-1, 0), "version -1.0"), (None, "without jaxlib's")]
)
def test_a_handler_that_cannot_run_says_so_once(case, monkeypatch, built_for, told):
    batched, edges, weights, expected = case
    monkeypatch.setattr(_native.cpu, "xla_version", built_for)
    _foreign.handler_is_usable.cache_clear()
    with pytest.warns(RuntimeWarning, match=f"uses plain JAX.*{told}"):
        assert "custom_call @hyperjax_entropy" not in batched.lower(edges, weights).as_text()
    assert not _foreign.handler_is_usable()  # a second warning would be an error
    if built_for is None:
        np.testing.assert_allclose(batched(edges, weights), expected, rtol=0, atol=1e-12)


def test_a_newer_jaxlib_runs_the_handler(case, monkeypatch):
    batched, edges, weights, expected = case
    major, minor = _native.cpu.xla_version
    monkeypatch.setattr(_interface, "interface_version", lambda: (major, minor + 2))
    _foreign.handler_is_usable.cache_clear()
    assert "custom_call @hyperjax_entropy" in batched.lower(edges, weights).as_text()
    np.testing.assert_allclose(batched(edges, weights), expected, rtol=0, atol=1e-12)
