import jax
import jax.numpy as jnp
import numpy as np
import pytest

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks.closed_forms import ring
from tests.processes import run_python
from tests.reference import dense_entropy, dense_spectrum, random_edges


@pytest.fixture(autouse=True)
def strict():
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        yield


def central_differences(function, weights, step=1e-5):
    return np.array([(function(weights + e) - function(weights - e)) / (2 * step) for e in step * np.eye(len(weights))])


@pytest.mark.parametrize("k", [2, 3, 4, 6])
@pytest.mark.parametrize(("wide", "dtype"), [(True, np.float64), (True, np.float32), (False, np.float32)])
def test_values_with_padding(rng, k, wide, dtype):
    edges = random_edges(rng, 7, 14, k)
    weights = rng.lognormal(size=len(edges))
    padded = np.vstack([edges[:1], edges, [[-3] * k, [99] * k]]), np.concatenate([[0], weights, [0, 0]]).astype(dtype)
    with jax.enable_x64(wide):
        value, values = (jax.jit(f, static_argnums=2)(*padded, 8) for f in (hk.entropy, hk.singular_values))
    tolerance, spectrum = 100 * float(np.finfo(dtype).eps), dense_spectrum(edges, weights, 8)
    assert value.dtype == values.dtype == dtype
    assert float(value) == pytest.approx(dense_entropy(edges, weights), abs=tolerance)
    np.testing.assert_allclose(values, spectrum, rtol=0, atol=tolerance * spectrum[0])


@pytest.mark.parametrize(
    "edges",
    [
        ring(9)[0],
        hj.generate.complete(6, 3).edges,
        hj.generate.complete(6, 4).edges,
        hj.generate.complete(5, 2).edges,
        np.array([[0, 1], [2, 3], [3, 4]]),
        np.array([[0, 1, 2], [3, 4, 5]]),
    ],
)
def test_gradients_at_repeated_values_with_isolated_vertices_and_padding(rng, x64, edges):
    padded, n = np.vstack([edges, edges[:1] * 0]), int(edges.max()) + 3
    by_entropy = jax.jit(jax.grad(lambda w: hk.entropy(padded, w, n)))
    by_values = jax.jit(jax.grad(lambda w: (hk.singular_values(padded, w, n) ** 3).sum()))
    for weights in (np.ones(len(edges)), rng.uniform(0.5, 2, len(edges))):
        expected = central_differences(lambda w: dense_entropy(edges, w), weights)
        np.testing.assert_allclose(by_entropy(np.append(weights, 0)), np.append(expected, 0), rtol=0, atol=1e-8)
        expected = central_differences(lambda w: (dense_spectrum(edges, w) ** 3).sum(), weights)
        np.testing.assert_allclose(by_values(np.append(weights, 0)), np.append(expected, 0), rtol=1e-7)


def test_transformations_compose(rng, x64):
    edges = np.stack([random_edges(rng, 7, 40, 3)[:9] for _ in range(3)])
    weights = rng.uniform(0.5, 2, (3, 9))
    expected = [
        central_differences(lambda w, e=e: dense_entropy(e, w), own) for e, own in zip(edges, weights, strict=True)
    ]
    batched = jax.vmap(hk.entropy, (0, 0, None))
    for gradients in (
        jax.jit(jax.vmap(jax.grad(hk.entropy, 1), (0, 0, None)), static_argnums=2)(edges, weights, 7),
        jax.grad(lambda w: batched(edges, w, 7).sum())(weights),
        jax.jacfwd(lambda w: batched(edges, w, 7).sum())(weights),
    ):
        np.testing.assert_allclose(gradients, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("edge", "weight"),
    [
        ([0, 1, 4], 1),
        ([-1, 1, 2], 1),
        ([0, 1, 2**40 + 3], 1),
        ([1, 1, 2], 1),
        *[([1, 2, 3], w) for w in (-1, np.nan, np.inf)],
    ],
)
def test_bad_rows_give_nan(edge, weight):
    edges, weights = np.array([[0, 1, 2], edge]), np.array([1, weight], np.float32)
    assert np.isnan(hk.entropy(edges, weights, 4)) and np.isnan(hk.singular_values(edges, weights, 4)).all()
    assert np.isnan(jax.grad(hk.entropy, 1)(edges, weights, 4)).any()


def test_nothing_but_padding():
    for m in (0, 2):
        value, gradient = jax.value_and_grad(hk.entropy, 1)(np.zeros((m, 3), int), jnp.zeros(m), 4)
        assert (value, gradient.tolist()) == (0, [0] * m)


def test_faces_past_32_bits_and_extreme_weights(rng):
    edges = random_edges(rng, 7, 5, 6)
    for scale in (1e-30, 1e30):
        value = hk.entropy(edges + 93, jnp.full(len(edges), scale), 100)
        assert float(value) == pytest.approx(dense_entropy(edges), abs=1e-5)


def test_memory_is_linear_in_the_edges():
    n, m = 64, 30_000
    arguments = jax.ShapeDtypeStruct((m, 3), np.int32), jax.ShapeDtypeStruct((m,), np.float32)
    compiled = jax.jit(jax.grad(hk.entropy, 1), static_argnums=2).lower(*arguments, n).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 4 * 20 * (n * n + 3 * m)


def test_bad_arguments():
    with pytest.raises(ValueError, match="vmap"):
        hk.entropy(np.zeros((2, 2, 3), int), np.ones(2), 4)
    with pytest.raises(TypeError, match="integers"):
        hk.entropy(np.zeros((2, 3)), np.ones(2), 4)
    with pytest.raises(TypeError, match="static"):
        jax.jit(hk.entropy)(np.zeros((2, 3), int), np.ones(2), 4)


def test_shard_map_without_hyperjax():
    run_python(
        """
        import sys, jax, numpy as np, hyperjax_kernels as hk
        from jax.sharding import Mesh, PartitionSpec as P
        from benchmarks.workloads import random_edges
        assert "hyperjax" not in sys.modules
        mesh = Mesh(jax.devices(), ("b",))
        edges = random_edges(48, 256 * 90).reshape(256, 90, 3)
        weights = np.random.default_rng(0).uniform(1, 2, (256, 90)).astype("f")
        by_values = lambda *arguments: hk.singular_values(*arguments).sum()
        for f, own in ((hk.entropy, True), (by_values, False)):  # each item's own edges, or one set for all
            mapped = jax.vmap(jax.value_and_grad(lambda e, w: f(e, w, 48), 1), (0 if own else None, 0))
            split = jax.shard_map(mapped, mesh=mesh, in_specs=(P("b") if own else P(), P("b")), out_specs=P("b"))
            arguments = edges if own else edges[0], weights
            found = jax.block_until_ready(jax.jit(split)(*arguments))
            for value, expected in zip(found, jax.jit(mapped)(*arguments)):
                np.testing.assert_allclose(value, expected, rtol=1e-4, atol=1e-6)
        """,
        JAX_NUM_CPU_DEVICES="4",
        JAX_PLATFORMS="cpu",
    )
