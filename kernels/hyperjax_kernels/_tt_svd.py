"""TT-SVD of a dense tensor, and rounding of a tensor train (Oseledets 2011)."""

import math
import numbers
from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._batching import batched

_CORE_AXES = 3
_FLOAT32_BYTES = 4
_PANEL_ENTRIES = 2**16  # a tall QR goes by panels of this size, which stay in cache
_NOISE = 64  # with no tolerance and no ranks, what lies below this many eps is taken for rounding error


def tt_svd(tensor: ArrayLike, tol: float | None = None, max_ranks: int | Sequence[int] | None = None) -> list[Array]:
    """The cores ``(r[j], n[j], r[j + 1])`` of a tensor train, all but the last left-orthonormal.

    Args:
        tensor: A real array with at least one axis.
        tol: The least ranks are chosen for which the error is at most ``tol`` times the tensor's Frobenius norm. By
            default, rounding error alone is dropped.
        max_ranks: A cap on each of the ``ndim - 1`` inner ranks, which overrides ``tol``. Given alone, it fixes the
            shapes, and the call can be jitted.

    Returns:
        One core for each axis.

    Raises:
        ValueError: The tensor or an option cannot be used.

    Examples:
        >>> [core.shape for core in tt_svd(np.ones((2, 3, 4)))]
        [(1, 2, 1), (1, 3, 1), (1, 4, 1)]
    """
    rest = _real(tensor)
    if not rest.ndim or not rest.size:
        raise ValueError(f"the tensor must have an axis and an entry, but its shape is {rest.shape}")
    cores, rank, shape = [], 1, rest.shape
    for size, (cap, share) in zip(shape, _limits(tol, max_ranks, rest.ndim, rest.dtype), strict=False):
        basis, values = _left_basis(rest, rank * size)
        basis, rest = _project(basis, rest, _rank(values, cap, share))
        cores.append(basis.reshape(rank, size, -1))
        rank = basis.shape[1]
    return [*cores, rest.reshape(rank, shape[-1], 1)]


def tt_round(
    cores: Sequence[ArrayLike], tol: float | None = None, max_ranks: int | Sequence[int] | None = None
) -> list[Array]:
    """The same train at its optimal ranks.

    Args:
        cores: Arrays ``(r[j], n[j], r[j + 1])``, with outer ranks of 1.
        tol: The relative error that is allowed, as for ``hyperjax_kernels.tt_svd``.
        max_ranks: A cap on each inner rank, which overrides ``tol``.

    Returns:
        The new cores.

    Raises:
        ValueError: The cores do not form a train.

    Examples:
        >>> [core.shape for core in tt_round([np.ones((1, 2, 3)), np.ones((3, 2, 1))])]
        [(1, 2, 1), (1, 2, 1)]
    """
    train = [_real(core) for core in cores]
    shapes = [core.shape for core in train]
    if (
        not train
        or any(len(s) != _CORE_AXES for s in shapes)
        or [1, *(s[2] for s in shapes)] != [*(s[0] for s in shapes), 1]
    ):
        raise ValueError(f"cores must be (r[j], n[j], r[j + 1]) with r = 1 at both ends, not {shapes}")
    for j in range(len(train) - 1, 0, -1):
        train[j - 1], train[j] = _shift_left(train[j - 1], train[j])
    for j, (cap, share) in enumerate(_limits(tol, max_ranks, len(train), train[0].dtype)):
        rank, size, _ = train[j].shape
        basis, values = _left_basis(train[j], rank * size)
        basis, carry = _project(basis, train[j], _rank(values, cap, share))
        train[j] = basis.reshape(rank, size, -1)
        train[j + 1] = jnp.tensordot(carry, train[j + 1], 1, precision="highest")
    return train


def _triangular_factor(tall: Array) -> Array:
    """R of ``tall = Q R``."""
    rows, columns = tall.shape
    panel = max(_PANEL_ENTRIES // columns, 16 * columns)
    if rows < 2 * panel:
        return jnp.linalg.qr(tall, mode="r")
    whole = rows // panel * panel
    panels = tall.T[:, :whole].reshape(columns, -1, panel).transpose(1, 0, 2)
    factors = batched(lambda wide: jnp.linalg.qr(wide.T, mode="r"))(panels)
    return _triangular_factor(jnp.concatenate([factors.reshape(-1, columns), tall[whole:]]))


def _real(array: ArrayLike) -> Array:
    array = jnp.asarray(array)
    if jnp.iscomplexobj(array):
        raise TypeError(f"a tensor train here is real, not {array.dtype}")
    if not jnp.issubdtype(array.dtype, jnp.floating):
        return array.astype(float)
    return array if array.dtype.itemsize >= _FLOAT32_BYTES else array.astype(jnp.float32)


def _limits(
    tol: float | None, max_ranks: int | Sequence[int] | None, order: int, dtype: np.dtype
) -> list[tuple[float, float | None]]:
    """For each inner bond: its largest rank, and the share of the norm that it may drop."""
    if max_ranks is None:
        caps = [math.inf] * (order - 1)
        tol = _NOISE * float(jnp.finfo(dtype).eps) if tol is None else tol
    else:
        caps = list(max_ranks) if isinstance(max_ranks, Sequence | np.ndarray) else [max_ranks] * (order - 1)
        if len(caps) != order - 1 or not all(isinstance(c, numbers.Integral) and int(c) > 0 for c in caps):
            raise ValueError(f"max_ranks must be one positive integer or {order - 1}, not {max_ranks!r}")
    if tol is not None and not tol >= 0:
        raise ValueError(f"tol must not be negative, but is {tol}")
    return [(cap, None if tol is None else tol / math.sqrt(order - 1)) for cap in caps]


def _rank(values: Array, cap: float, share: float | None) -> int:
    if share is None:
        return int(min(cap, len(values)))
    if isinstance(values, jax.core.Tracer):
        raise TypeError("ranks that follow a tolerance depend on the data; under jit, give max_ranks alone")
    sizes = np.asarray(values, np.float64)
    if not np.isfinite(sizes).all():
        raise ValueError("the tensor holds NaN or infinity")
    tails = np.cumsum((sizes[::-1] / (sizes[0] or 1)) ** 2)
    return int(min(cap, max((tails > share**2 * tails[-1]).sum(), 1)))


@partial(jax.jit, static_argnums=1)
def _left_basis(array: Array, rows: int) -> tuple[Array, Array]:
    """Left singular vectors and values of the array as a matrix. The long right vectors are never formed."""
    matrix = array.reshape(rows, -1)
    if matrix.shape[1] > rows:
        matrix = _triangular_factor(matrix.T).T
    basis, values, _ = jnp.linalg.svd(matrix, full_matrices=False)
    return basis, values


@partial(jax.jit, static_argnums=2)
def _project(basis: Array, array: Array, rank: int) -> tuple[Array, Array]:
    basis = basis[:, :rank]
    return basis, jnp.matmul(basis.T, array.reshape(len(basis), -1), precision="highest")


@jax.jit
def _shift_left(left: Array, core: Array) -> tuple[Array, Array]:
    """Right-orthonormalise ``core``, and give its factor to the core on its left."""
    q, r = jnp.linalg.qr(core.reshape(len(core), -1).T)
    return jnp.matmul(left, r.T, precision="highest"), q.T.reshape(-1, *core.shape[1:])
