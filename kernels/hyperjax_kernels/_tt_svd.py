"""TT-SVD of a tensor, and rounding of a tensor train (Oseledets 2011).

Dense input is swept here, in JAX. Sparse input goes to ``_sparse_rounding``, whose import of SciPy waits until then.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.typing import NDArray

from ._cgroup import quota
from ._truncation import Truncation, bond_truncations, check_cancellation, check_precision
from ._tt_factorisations import left_singular, right_orthonormalise

_DEFAULT_MAX_MEMORY = 4 * 2**30


class SparseArray(Protocol):
    """An array of pydata/sparse or of SciPy, in any format."""

    def asformat(self, format: Any, /) -> Any:
        """The same array in another format."""


def tt_svd(
    tensor: ArrayLike | SparseArray,
    tol: float | None = None,
    max_ranks: int | Sequence[int] | None = None,
    *,
    max_memory: float = _DEFAULT_MAX_MEMORY,
) -> list[Array]:
    """The cores ``(r[j], n[j], r[j + 1])`` of a tensor train, all but the last left-orthonormal.

    A tolerance that the precision cannot honour gives a warning, and so does a derivative that does not exist.

    Args:
        tensor: A real array with at least one axis. A sparse one, such as a ``sparse.COO``, is never made dense.
        tol: The least ranks are chosen for which the error is at most ``tol`` times the tensor's Frobenius norm. By
            default, rounding error alone is dropped.
        max_ranks: A cap on each of the ``ndim - 1`` inner ranks, which overrides ``tol``. Given alone, it fixes the
            shapes, and the call on a dense tensor can be jitted and differentiated.
        max_memory: Bytes that one step on a sparse tensor may take.

    Returns:
        One dense core for each axis.

    Raises:
        ValueError: The tensor or an option cannot be used, or a step does not fit ``max_memory``.
        TypeError: The tensor is complex, or it is traced and ``max_ranks`` is not given alone.

    Examples:
        >>> [core.shape for core in tt_svd(np.ones((2, 3, 4)))]
        [(1, 2, 1), (1, 3, 1), (1, 4, 1)]
    """
    if _is_sparse(tensor):
        return _sparse_tt_svd(tensor, tol, max_ranks, max_memory)
    remainder = _real_array(tensor)
    shape = remainder.shape
    _check_tensor_shape(shape)
    truncations = bond_truncations(tol, max_ranks, len(shape), remainder.dtype)
    check_precision(tol, len(shape), remainder.dtype)
    cores = []
    rank = 1
    for size, truncation in zip(shape[:-1], truncations, strict=True):
        basis, remainder = _split(remainder, rank * size, truncation)
        cores.append(basis.reshape(rank, size, -1))
        rank = len(remainder)
    return [*cores, remainder.reshape(rank, shape[-1], 1)]


def tt_round(
    cores: Sequence[ArrayLike | SparseArray],
    tol: float | None = None,
    max_ranks: int | Sequence[int] | None = None,
    *,
    max_memory: float = _DEFAULT_MAX_MEMORY,
) -> list[Array]:
    """The same train at its optimal ranks.

    A tolerance that the precision cannot honour gives a warning, and so does a derivative that does not exist.

    Args:
        cores: Arrays ``(r[j], n[j], r[j + 1])``, with outer ranks of 1. Sparse ones are never made dense.
        tol: The relative error that is allowed, as for ``hyperjax_kernels.tt_svd``.
        max_ranks: A cap on each inner rank, which overrides ``tol``.
        max_memory: Bytes that one step on sparse cores may take.

    Returns:
        The new cores, which are dense.

    Raises:
        ValueError: The cores do not form a train, or a step does not fit ``max_memory``.
        TypeError: A core is complex, or it is traced where another is sparse or ``max_ranks`` is not given alone.

    Examples:
        >>> [core.shape for core in tt_round([np.ones((1, 2, 3)), np.ones((3, 2, 1))])]
        [(1, 2, 1), (1, 2, 1)]
    """
    cores = list(cores)
    if any(_is_sparse(core) for core in cores):
        return _sparse_tt_round(cores, tol, max_ranks, max_memory)
    original = [_real_array(core) for core in cores]
    _check_train_shapes([core.shape for core in original])
    dtype = min((core.dtype for core in original), key=lambda dtype: dtype.itemsize)
    truncations = bond_truncations(tol, max_ranks, len(original), original[0].dtype)
    check_precision(tol, len(original), dtype)

    train = list(original)
    for j in range(len(train) - 1, 0, -1):
        train[j - 1], train[j] = right_orthonormalise(train[j - 1], train[j])
    for j, truncation in enumerate(truncations):
        rank, size, _ = train[j].shape
        basis, carry = _split(train[j], rank * size, truncation)
        train[j] = basis.reshape(rank, size, -1)
        train[j + 1] = jnp.tensordot(carry, train[j + 1], 1, precision="highest")

    if tol and truncations:
        state_norms = [_norms(core, axis=1) for core in original]
        check_cancellation(tol, dtype, state_norms, float(_norms(train[-1], axis=None)))
    return train


def _split(array: Array, rows: int, truncation: Truncation) -> tuple[Array, Array]:
    """The array, as a matrix with that many rows, as its leading left singular vectors times the rest."""
    vectors, values = left_singular(array, rows, truncation.max_rank)
    if isinstance(values, jax.core.Tracer):
        if truncation.tolerance is not None:
            raise TypeError("ranks that follow a tolerance depend on the data; under jit or grad, give max_ranks alone")
        return _project(vectors, array, min(truncation.max_rank, len(values)))
    host_values = np.asarray(values)
    if not np.isfinite(host_values).all():
        raise ValueError(f"the tensor holds NaN or infinity, or its norm does not fit {values.dtype}")
    return _project(vectors, array, truncation.rank(host_values))


@partial(jax.jit, static_argnums=2)
def _project(vectors: Array, array: Array, rank: int) -> tuple[Array, Array]:
    basis = vectors[:, :rank]
    return basis, jnp.matmul(basis.T, array.reshape(len(basis), -1), precision="highest")


def _norms(array: Array, axis: int | None) -> NDArray[Any]:
    """Euclidean norms in float64, whose squares need not be in range."""
    entries = np.asarray(array, np.float64)
    peak = np.abs(entries).max() or 1.0
    return peak * np.sqrt(((entries / peak) ** 2).sum(axis=axis))


def _sparse_tt_svd(tensor: Any, tol: float | None, max_ranks: Any, max_memory: float) -> list[Array]:
    from ._sparse_cores import exact_train
    from ._sparse_rounding import round_sparse

    shape = tuple(map(int, tensor.shape))
    _check_tensor_shape(shape)
    dtype = _working_dtype(tensor.dtype)
    guard = partial(_require_memory, max_memory)
    guard(8 * max(shape), f"A dense core with {max(shape):,} slices")
    cores = exact_train(*_entries(tensor), shape)
    full_ranks = [math.prod(shape[axis:]) for axis in range(1, len(shape))]
    return [_cast(core, dtype) for core in round_sparse(cores, tol, max_ranks, guard, dtype, full_ranks)]


def _sparse_tt_round(cores: Sequence[Any], tol: float | None, max_ranks: Any, max_memory: float) -> list[Array]:
    from ._sparse_cores import SparseCore
    from ._sparse_rounding import round_sparse

    if any(isinstance(core, jax.core.Tracer) for core in cores):
        raise TypeError("a train with a sparse core cannot be traced; under jit or grad, make every core dense")
    arrays = [core if _is_sparse(core) else np.asarray(core) for core in cores]
    _check_train_shapes([array.shape for array in arrays])
    dtype = np.result_type(*(_working_dtype(array.dtype) for array in arrays))
    train = [SparseCore(*_entries(array), tuple(map(int, array.shape))) for array in arrays]
    guard = partial(_require_memory, max_memory)
    return [_cast(core, dtype) for core in round_sparse(train, tol, max_ranks, guard, dtype)]


def _is_sparse(array: object) -> bool:
    return hasattr(array, "asformat")


def _entries(array: Any) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The coordinates and the values of the entries that a sparse or a NumPy array holds."""
    if not _is_sparse(array):
        coordinates = array.nonzero()
        return np.array(coordinates, np.int64), array[coordinates].astype(np.float64)
    if getattr(array, "fill_value", 0) != 0:
        raise ValueError(f"a sparse array's fill value must be 0, not {array.fill_value}; subtract it, or go dense")
    coo = array.asformat("coo")
    if not getattr(coo, "has_canonical_format", True):  # SciPy's repeats add up in its own dtype: True + True is True
        coo = coo.copy()
        coo.sum_duplicates()
    return np.array(coo.coords, np.int64), np.array(coo.data, np.float64)


def _require_memory(max_memory: float, needed: float, job: str) -> None:
    if not max_memory > 0:
        raise ValueError(f"max_memory must be positive, not {max_memory}")
    limit = min(max_memory, quota().memory)
    if needed > limit:
        raise ValueError(
            f"{job} needs {needed / 2**30:.4g} GiB, and the limit is {limit / 2**30:.4g} GiB. "
            "Give a lower max_ranks, or raise max_memory."
        )


def _check_tensor_shape(shape: tuple[int, ...]) -> None:
    if not shape or 0 in shape:
        raise ValueError(f"the tensor must have an axis and an entry, but its shape is {shape}")


def _check_train_shapes(shapes: list[tuple[int, ...]]) -> None:
    if shapes and all(len(shape) == 3 and 0 not in shape for shape in shapes):
        left_ranks = [shape[0] for shape in shapes]
        right_ranks = [shape[2] for shape in shapes]
        if [1, *right_ranks] == [*left_ranks, 1]:
            return
    raise ValueError(f"cores must be (r[j], n[j], r[j + 1]) with r = 1 at both ends, not {shapes}")


def _real_array(array: Any) -> Array:
    if isinstance(array, np.ndarray):
        return _cast(array, _working_dtype(array.dtype))
    array = jnp.asarray(array)
    return array.astype(_working_dtype(array.dtype))


def _working_dtype(dtype: np.dtype) -> np.dtype:
    """float32 or float64: the input's own where LAPACK has it and x64 allows it."""
    if jnp.issubdtype(dtype, jnp.complexfloating):
        raise TypeError(f"a tensor train here is real, not {dtype}")
    if not (jnp.issubdtype(dtype, jnp.number) or jnp.issubdtype(dtype, jnp.bool_)):
        raise TypeError(f"a tensor train holds numbers, not {dtype}")
    if jnp.issubdtype(dtype, jnp.floating) and dtype.itemsize <= 4:
        return np.dtype(np.float32)
    return jax.dtypes.canonicalize_dtype(np.float64)


def _cast(array: NDArray[Any], dtype: np.dtype) -> Array:
    """A JAX array. Entries past the range of float32 are refused, since they would all become 0 or infinite."""
    if array.dtype == np.float64 and dtype == np.float32:
        peak = max(array.max(initial=0), -array.min(initial=0))
        limits = np.finfo(np.float32)
        if 0 < peak < float(limits.tiny) or float(limits.max) < peak < math.inf:
            raise ValueError(f"entries near {peak:.0e} do not fit float32; rescale them, or switch jax_enable_x64 on")
    return jnp.asarray(array, dtype)
