"""The tridiagonal forms of a batch of blocks, and their eigenvalues.

Every kernel takes ``matrices`` ``(batch, n, n)``, of which it reads the upper triangles, and ``sides``
``(batch, n)``. A matrix is positive semidefinite, has a largest diagonal entry of 1, and may be padded
with zero rows and columns. A Gram matrix has eigenvalues γ², none below its least positive side.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from ._batching import batched

_PACKED_ENTRIES = 2**14  # on the diagonals of the largest tile of small blocks
_PANEL = 4
_STAGES = 8  # more stages spare little traffic, and each must be compiled


def packed_forms(matrices: Array, sides: Array, lanes: int) -> tuple[Array, Array]:
    """The arguments of the kernels in ``_integrals``, for n >= ``LEAST_WIDTH``.

    Returns:
        ``(rows, 3, lanes)``: diagonals, squared off-diagonals and sides, for ``lanes`` matrices side by side and
        such groups one under another. Then ``(1, 2)``: the number of groups, and n.
    """
    batch, n, _ = matrices.shape
    groups, rows = -(-batch // lanes), _PACKED_ENTRIES // lanes
    while rows < groups * n:
        rows *= 4
    forms = jnp.pad(jnp.stack([*_reduce(matrices), sides.T], axis=1), ((0, 0), (0, 0), (0, groups * lanes - batch)))
    forms = forms.reshape(n, 3, groups, lanes).transpose(2, 0, 1, 3).reshape(-1, 3, lanes)
    return jnp.pad(forms, ((0, rows - len(forms)), (0, 0), (0, 0))), jnp.array([[groups, n]], jnp.int32)


def gram_spectrum(matrices: Array, sides: Array) -> Array:
    """``(batch, n)``: γ, descending."""
    return jnp.sqrt(laplacian_spectrum(matrices, sides))


def laplacian_spectrum(matrices: Array, sides: Array) -> Array:
    """``(batch, n)``: eigenvalues, descending, by bisection on Sturm counts. ``sides`` is not used."""
    diagonal, squares = _reduce(matrices)
    batch, n, _ = matrices.shape
    info = jnp.finfo(matrices.dtype)
    below = jnp.arange(n - 1, -1, -1, dtype=matrices.dtype)  # eigenvalues below the one that a lane seeks

    def halve(_: Array, interval: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = interval
        shift = jnp.sqrt(low) * jnp.sqrt(high)  # the geometric mean finds small values to full precision

        def step(state: Any, row: Any) -> tuple[Any, Any]:
            pivot = row[0][:, None] - shift - row[1][:, None] / state[0]
            pivot = jnp.where(pivot == 0, info.eps * shift, pivot)
            return (pivot, state[1] + (state[0] < 0).astype(pivot.dtype)), None

        (pivot, count), _ = lax.scan(step, (jnp.ones_like(low), jnp.zeros_like(low)), (diagonal, squares))
        too_high = count + (pivot < 0).astype(pivot.dtype) > below[None]
        return jnp.where(too_high, low, shift), jnp.where(too_high, shift, high)

    high = jnp.broadcast_to(upper_bound(diagonal.max(axis=0), squares.max(axis=0))[:, None], (batch, n))
    low, high = lax.fori_loop(0, info.nmant + 8, halve, (high * info.eps**2, high))
    return (low + high) / 2


def upper_bound(diagonal: Array, square: Array) -> Array:
    """Gershgorin's bound on the eigenvalues, from the largest diagonal and squared off-diagonal entries."""
    return jnp.maximum(diagonal + 2 * jnp.sqrt(square), 1)


def x_log_x(x: Array) -> Array:
    """``x ln x``, and 0 at 0."""
    return x * jnp.log(jnp.where(x > 0, x, 1))


def householder(matrix: Array) -> tuple[Array, Array]:
    """The diagonal and the off-diagonal of a symmetric matrix's form, in array operations that ``vmap`` batches.

    Memory traffic sets its pace. So the matrix is updated once for each panel of rows, as in LAPACK, and the rows that
    are done are cut off in a few stages.
    """
    n, forms = len(matrix), []
    matrix = jnp.pad(matrix, (0, -n % _PANEL))
    stride = _PANEL * max(len(matrix) // (_PANEL * _STAGES), 2)
    while len(matrix):
        rows = min(stride, len(matrix))
        matrix, form = lax.scan(_reduce_panel, matrix, jnp.arange(0, rows, _PANEL))
        matrix = matrix[rows:, rows:]
        forms.append(form.reshape(rows, 2))
    diagonal, off_diagonal = jnp.concatenate(forms).T
    return diagonal[:n], off_diagonal[: n - 1]


def _reduce_panel(matrix: Array, first: Array) -> tuple[Array, Array]:
    """The matrix after a panel's reflections; and each row's diagonal entry, with the one that ties it to the next."""
    index, info = jnp.arange(len(matrix)), jnp.finfo(matrix.dtype)
    pending: list[tuple[Array, Array]] = []  # each step takes v wᵀ + w vᵀ from the matrix
    form = []
    for j in (first + step for step in range(_PANEL)):
        row = matrix[j] - sum(v[j] * w + w[j] * v for v, w in pending)
        u, is_next = jnp.where(index > j, row, 0), index == j + 1
        square, head = (u * u).sum(), jnp.where(is_next, u, 0).sum()
        norm = jnp.where(head < 0, -jnp.sqrt(square), jnp.sqrt(square))
        u += jnp.where(is_next, norm, 0)
        # A smaller column is left as it is, since the reflection's scale would overflow.
        tau = jnp.where(square > info.tiny / info.eps, 1 / (norm * (head + norm)), 0)
        p = tau * ((matrix * u[None]).sum(axis=1) - sum(v * (w * u).sum() + w * (v * u).sum() for v, w in pending))
        pending.append((u, p - tau / 2 * (u * p).sum() * u))
        form.append(jnp.stack([row[j], -norm]))
    return matrix - sum(v[:, None] * w[None] + w[:, None] * v[None] for v, w in pending), jnp.stack(form)


def _reduce(matrices: Array) -> tuple[Array, Array]:
    """``(n, batch)`` each: the diagonal, and the squared entry that ties a row to the one before."""
    # The transpose of a row-major upper triangle is the column-major lower one that LAPACK wants.
    diagonal, off_diagonal = batched(
        lambda matrix: tuple(lax.linalg.tridiagonal(matrix.T)[1:3]),
        lambda matrix: householder(jnp.triu(matrix) + jnp.triu(matrix, 1).T),
    )(matrices)
    return jnp.maximum(diagonal, 0).T, jnp.pad(off_diagonal * off_diagonal, ((0, 0), (1, 0))).T
