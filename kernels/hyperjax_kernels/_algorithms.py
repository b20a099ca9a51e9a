"""The paper's Algorithm 1 (SVD of the unfolding) and Algorithm 2 (orthonormalised tensor train)."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ._batching import batched


class SparseCore(NamedTuple):
    """A core ``(r, n, r')`` by slices. A slice has few non-zero rows, and only those are stored."""

    states: Array  # (n, a): the non-zero rows of each slice, padded with r
    starts: Array  # (n,): how many non-zero rows the slices before it have
    slices: Array  # this and the rest: one entry for each non-zero
    slots: Array  # its row's place in ``states``
    columns: Array
    values: Array


@partial(jax.jit, static_argnums=3)
def densify(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Array:
    """A dense matrix from its non-zero entries."""
    return jnp.zeros(shape, values.dtype).at[rows, columns].set(values)


@jax.jit
def unfolding_spectrum(unfolding: Array) -> Array:
    """Algorithm 1. The transpose is LAPACK's own layout, and takes its fast path for tall matrices."""
    return _singular_values(unfolding.T)


@partial(jax.jit, static_argnums=2)
def train_spectrum(cores: Sequence[SparseCore], last: Array, shapes: tuple[tuple[int, int], ...]) -> Array:
    """Algorithm 2, for the first k - 1 ``cores`` and the ``last`` as a dense ``(r, n)`` matrix.

    ``shapes`` has each sparse core's count of non-zero rows and its right rank. Only the triangular factor
    of each orthonormalisation is passed on, since the orthonormal cores do not change singular values.
    """
    factor = jnp.ones((1, 1), last.dtype)
    for core, shape in zip(cores[:-1], shapes, strict=False):
        factor = jnp.linalg.qr(_left_unfolding(factor, core, shape), mode="r")
    unfolding = _left_unfolding(factor, cores[-1], shapes[-1])
    return _singular_values(jnp.matmul(unfolding, jnp.linalg.qr(last.T, mode="r").T, precision="highest"))


def _left_unfolding(factor: Array, core: SparseCore, shape: tuple[int, int]) -> Array:
    """The left unfolding of ``factor @ core``, with each slice rotated onto its few non-zero rows."""
    columns = jnp.pad(factor.T, ((0, 1), (0, 0)))
    triangles = batched(lambda states: jnp.linalg.qr(columns[states].T, mode="r"))(core.states)
    # Rows past a slot hold zeros, so it does no harm that they spill into the next slice.
    rows = core.starts[core.slices][:, None] + jnp.arange(triangles.shape[1])[None]
    terms = triangles[core.slices, :, core.slots] * core.values[:, None]
    return jnp.zeros(shape, factor.dtype).at[rows, core.columns[:, None]].add(terms, mode="drop")


def _singular_values(matrix: Array) -> Array:
    # svdvals would reserve a square matrix of left vectors, although it never fills it.
    return jnp.linalg.svd(matrix, full_matrices=False, compute_uv=False)
