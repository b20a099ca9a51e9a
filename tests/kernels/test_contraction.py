import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import Mesh, PartitionSpec

import hyperjax_kernels as hk
from tests.reference import dense_laplacian, random_edges


@pytest.fixture(autouse=True)
def strict():
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        yield


def times(tensor, vector, modes):
    for _ in range(modes):
        tensor = tensor @ vector
    return tensor


@pytest.mark.parametrize(("k", "name"), [(2, "laplacian"), (3, "adjacency"), (4, "laplacian")])
def test_values_and_derivatives_with_zeros_and_padding(rng, x64, k, name):
    def dense(edges, weights):
        laplacian = dense_laplacian(edges, weights, 7)
        return laplacian if name == "laplacian" else np.maximum(-laplacian, 0)

    edges = random_edges(rng, 6, 9, k)
    weights = rng.lognormal(size=len(edges))
    vector = rng.normal(size=7) * [0, 1, 0, 1, 1, 1, 1]
    padded_edges = np.vstack([edges, edges[:1], [[-3] * k]])
    padded_weights = np.append(weights, [0, 0])

    def product(weights, vector):
        return hk.contract(padded_edges, weights, vector, name)

    # The tensor is symmetric, so each derivative in the vector frees one more mode.
    tensor = dense(edges, weights)
    derivative = product
    for order in range(k):
        expected = times(tensor, vector, k - 1 - order)
        np.testing.assert_allclose(jax.jit(derivative)(padded_weights, vector), expected, rtol=1e-12, atol=1e-13)
        tensor = tensor * (k - 1 - order)
        derivative = (jax.jacfwd if order % 2 else jax.jacrev)(derivative, 1)

    by_edge = [times(dense([edge], [1]), vector, k - 1) for edge in edges]
    expected = np.column_stack([*by_edge, np.zeros((7, 2))])
    np.testing.assert_allclose(jax.jit(jax.jacrev(product))(padded_weights, vector), expected, rtol=1e-12, atol=1e-13)


def test_vmap_and_shard_map(rng, x64):
    edges = np.stack([random_edges(rng, 7, 40, 3)[:9] for _ in range(3)])
    weights = rng.uniform(0.5, 2, (3, 9))
    vectors = rng.normal(size=(3, 7))
    expected = [times(dense_laplacian(edges[i], weights[i], 7), vectors[i], 2) for i in range(3)]
    split = PartitionSpec("batch")
    mesh = Mesh(jax.devices()[:1], ("batch",))
    sharded = jax.shard_map(jax.vmap(hk.contract), mesh=mesh, in_specs=split, out_specs=split)
    np.testing.assert_allclose(jax.jit(sharded)(edges, weights, vectors), expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(
    ("edge", "weight"),
    [
        ([0, 1, 4], 1),
        ([-1, 1, 2], 1),
        ([0, 1, 2**40 + 3], 1),
        ([1, 1, 2], 1),
        ([1, 2, 3], -1),
        ([1, 2, 3], np.nan),
        ([1, 2, 3], np.inf),
    ],
)
def test_bad_rows_give_nan(edge, weight):
    edges = np.array([[0, 1, 2], edge])
    weights = np.array([1, weight], np.float32)
    assert np.isnan(hk.contract(edges, weights, jnp.ones(4))).all()
    assert np.isnan(jax.grad(lambda vector: hk.contract(edges, weights, vector).sum())(jnp.ones(4))).any()


def test_padding_does_not_touch_the_vector():
    edges = np.array([[1, 2, 3], [0, 0, 0]])
    assert hk.contract(edges, jnp.array([1.0, 0.0]), jnp.array([1e30, 1, 2, 3])).tolist() == [0, -5, 1, 7]
    assert hk.contract(edges[:0], jnp.zeros(0), jnp.ones(2)).tolist() == [0, 0]


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.int32])
def test_dtypes(dtype):
    with jax.numpy_dtype_promotion("standard"):
        product = hk.contract(np.array([[0, 1]], np.uint8), np.array([2], dtype), np.array([1, 4], dtype))
    assert product.tolist() == [-6, 6]
    assert product.dtype == (np.float32 if dtype is np.int32 else dtype)


def test_bad_arguments():
    edges = np.array([[0, 1]])
    with pytest.raises(ValueError, match="vmap"):
        hk.contract(edges, np.ones(1), np.ones((2, 2)))
    with pytest.raises(ValueError, match="'adjacency'"):
        hk.contract(edges, np.ones(1), np.ones(2), "degree")
    with pytest.raises(TypeError, match="real"):
        hk.contract(edges, np.ones(1), np.ones(2, complex))
