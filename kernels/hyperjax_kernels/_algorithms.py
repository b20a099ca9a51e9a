"""The paper's Algorithm 1 (SVD of the unfolding) and Algorithm 2 (orthonormalised tensor train). Call under x64."""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array
from scipy.sparse import csr_array

from ._slabs import HostArray, MemoryGuard, dense_singular_values, singular_values
from ._sparse_cores import SparseCore, guarded_product, left_factors, left_unfolding, right_factors


@partial(jax.jit, static_argnums=3)
def densify(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Array:
    """A dense matrix from its non-zero entries."""
    return jnp.zeros(shape, values.dtype).at[rows, columns].set(values)


@jax.jit
def unfolding_spectrum(unfolding: Array) -> Array:
    """Algorithm 1 as written. The transpose is LAPACK's own layout, and takes its fast path for tall matrices."""
    return dense_singular_values(unfolding.T)


def sparse_unfolding_spectrum(
    coordinates: HostArray, values: HostArray, shape: tuple[int, ...], guard: MemoryGuard
) -> HostArray:
    """Algorithm 1, from the non-zero entries of the unfolding. Zeros of the spectrum may be left out."""
    rows, columns = coordinates
    return singular_values(csr_array((values, (columns, rows)), shape[::-1]), guard)


def train_spectrum(cores: Sequence[SparseCore], guard: MemoryGuard) -> HostArray:
    """Algorithm 2. Zeros of the spectrum may be left out.

    The first k - 2 cores are left-orthonormalised, and the last is right-orthonormalised. The core between them
    takes both factors, and its left unfolding then has the tensor's k-mode singular values.
    """
    left_factor = left_factors(cores[:-2], guard)[-1]
    right_factor = right_factors(cores[-1:], guard)[0]
    unfolding = left_unfolding(left_factor, cores[-2], guard)
    return singular_values(guarded_product(unfolding, right_factor.T.tocsr(), guard), guard)
