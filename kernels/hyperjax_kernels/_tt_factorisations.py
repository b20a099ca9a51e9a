"""The factorisations of a dense sweep, with derivatives that warn where they do not exist."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from ._batching import batched
from ._truncation import NOISE
from ._warnings import warn_if

_PANEL_ENTRIES = 2**16  # a tall QR goes by panels of this size, which stay in cache

_TIE_AT_CUT = (
    "this derivative of the tensor train does not exist, and the value given for it is not to be trusted: a singular "
    "value that a bond keeps is zero, or equals one that it drops. Choose max_ranks at a gap in the singular values."
)
_TIE_AMONG_KEPT = (
    "the cores have no derivatives one by one, since a bond keeps equal singular values. The first derivative is "
    "right only for a function of the tensor that the train stands for, such as its norm or its entries."
)
_REDUNDANT_STATES = (
    "the derivative of tt_round is NaN or not to be trusted, since the states of a bond are linearly dependent. "
    "Round the train once without max_ranks, and differentiate with respect to the cores that this gives."
)

_matmul = partial(jnp.matmul, precision="highest")


@partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def left_singular(array: Array, rows: int, rank: int) -> tuple[Array, Array]:
    """Left singular vectors and values of the array as a matrix. The caller keeps the first ``rank`` vectors."""
    return _left_singular(array, rows)


@left_singular.defjvp
def _left_singular_jvp(
    rows: int, rank: int, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    # A second derivative depends on the dropped vectors too, so there every vector counts as kept.
    vectors, values = left_singular(primals[0], rows, rows)
    count = len(values)
    rank = min(rank, count)
    is_tied, is_zero = _degeneracies(jax.lax.stop_gradient(values))

    is_cut_tied = is_tied[:rank, rank:].any()
    if count < rows:  # the left null space is dropped too
        is_cut_tied |= is_zero[:rank].any()
    is_kept_tied = jnp.triu(is_tied[:rank, :rank], 1).any()
    warn_if(is_cut_tied, _TIE_AT_CUT)
    warn_if(is_kept_tied & ~is_cut_tied, _TIE_AMONG_KEPT)

    matrix = primals[0].reshape(rows, -1)
    return (vectors, values), _singular_tangents(matrix, tangents[0].reshape(rows, -1), vectors, values)


@jax.jit
def _singular_tangents(matrix: Array, tangent: Array, vectors: Array, values: Array) -> tuple[Array, Array]:
    """First-order perturbation of the eigenvectors of M Mᵀ, with no rotation among those of equal values."""
    is_tied, is_zero = _degeneracies(values)
    scale = jnp.where(values[0] > 0, values[0], 1)  # keeps the squares in range
    relative = values / scale
    pushed = _matmul(tangent / scale, _matmul(vectors.T, matrix / scale).T)  # dM Mᵀ U
    projected = _matmul(vectors.T, pushed)

    gaps = (relative[None, :] - relative[:, None]) * (relative[None, :] + relative[:, None])
    rotation = (projected + projected.T) * _masked_reciprocal(gaps, is_tied)
    vectors_tangent = _matmul(vectors, rotation)
    if len(values) < len(matrix):
        outside_span = pushed - _matmul(vectors, projected)
        vectors_tangent += outside_span * _masked_reciprocal(relative**2, is_zero)[None, :]
    return vectors_tangent, scale * jnp.diagonal(projected) * _masked_reciprocal(relative, is_zero)


def _degeneracies(values: Array) -> tuple[Array, Array]:
    """Which pairs of singular values are equal, and which values are zero, within rounding."""
    noise = NOISE * jnp.finfo(values.dtype).eps * values[0]
    return jnp.abs(values[:, None] - values[None, :]) <= noise, values <= noise


def _masked_reciprocal(array: Array, is_masked: Array) -> Array:
    return jnp.where(is_masked, 0, 1 / jnp.where(is_masked, 1, array))


@partial(jax.jit, static_argnums=1)
def _left_singular(array: Array, rows: int) -> tuple[Array, Array]:
    """The long right vectors are never formed."""
    matrix = array.reshape(rows, -1)
    if matrix.shape[1] > rows:
        matrix = _triangular_factor(matrix.T).T
    vectors, values, _ = jnp.linalg.svd(matrix, full_matrices=False)
    return vectors, values


def _triangular_factor(tall: Array) -> Array:
    """R of ``tall = Q R``."""
    rows, columns = tall.shape
    panel_rows = max(_PANEL_ENTRIES // columns, 16 * columns)
    if rows < 2 * panel_rows:
        return jnp.linalg.qr(tall, mode="r")
    rows_in_panels = rows // panel_rows * panel_rows
    panels = tall.T[:, :rows_in_panels].reshape(columns, -1, panel_rows).transpose(1, 0, 2)
    factors = batched(lambda wide: jnp.linalg.qr(wide.T, mode="r"))(panels)
    return _triangular_factor(jnp.concatenate([factors.reshape(-1, columns), tall[rows_in_panels:]]))


def right_orthonormalise(left: Array, core: Array) -> tuple[Array, Array]:
    """Right-orthonormalise ``core``, and give its factor to the core on its left."""
    triangle, orthonormal = _factorise_right(core)
    return _matmul(left, _needs_full_rank(triangle).T), orthonormal


@jax.jit
def _factorise_right(core: Array) -> tuple[Array, Array]:
    q, r = jnp.linalg.qr(core.reshape(len(core), -1).T)
    return r, q.T.reshape(-1, *core.shape[1:])


@jax.custom_jvp
def _needs_full_rank(triangle: Array) -> Array:
    """The identity. Its derivative warns if the triangle is singular, since that of a QR factorisation inverts it."""
    return triangle


@_needs_full_rank.defjvp
def _needs_full_rank_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    sizes = jnp.abs(jax.lax.stop_gradient(primals[0]))
    pivots = jnp.diagonal(sizes)
    noise = NOISE * jnp.finfo(sizes.dtype).eps * sizes.max(axis=0)[: len(pivots)]
    warn_if((pivots <= noise).any(), _REDUNDANT_STATES)
    return primals[0], tangents[0]
