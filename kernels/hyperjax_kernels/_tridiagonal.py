"""The tridiagonal forms of a batch of blocks, and their eigenvalues.

Every kernel takes ``matrices`` ``(batch, n, n)``, of which it reads the upper triangles. A matrix is positive
semidefinite, has a largest diagonal entry of 1, and may be padded with zero rows and columns.

It also takes ``sides`` ``(batch, n)``: one more number beside each row, which is 0 for padding. A Gram matrix has the
eigenvalues γ², of which none lies below its least positive side. For a Laplacian, a row's side is the number of twin
vertices that it stands for.

An entropy needs only the forms, which ``_integrals`` takes. The bisection here gives the JAX backend's spectra.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from ._batching import batched

_PACKED_ENTRIES = 2**14  # on the diagonals of the largest tile of small blocks
_PANEL = 4  # rows whose reflections update the matrix together
_STAGES = 8  # more stages spare little traffic, and each must be compiled


def packed_forms(matrices: Array, sides: Array, lanes: int) -> tuple[Array, Array]:
    """The arguments of the kernels in ``_integrals``, for n >= ``LEAST_WIDTH``.

    Returns:
        ``(rows, 3, lanes)``: diagonals, squared off-diagonals and sides, for ``lanes`` matrices side by side and
        such groups one under another. Then ``(1, 2)``: the number of groups, and n.
    """
    batch, n, _ = matrices.shape
    groups = -(-batch // lanes)
    padded_rows = _PACKED_ENTRIES // lanes
    while padded_rows < groups * n:  # few shapes, so few compilations
        padded_rows *= 4

    diagonal, squares = _reduce(matrices)
    forms = jnp.stack([diagonal, squares, sides.T], axis=1)  # (n, 3, batch)
    forms = jnp.pad(forms, ((0, 0), (0, 0), (0, groups * lanes - batch)))
    forms = forms.reshape(n, 3, groups, lanes).transpose(2, 0, 1, 3).reshape(groups * n, 3, lanes)
    forms = jnp.pad(forms, ((0, padded_rows - len(forms)), (0, 0), (0, 0)))
    return forms, jnp.array([[groups, n]], jnp.int32)


def gram_spectrum(matrices: Array, sides: Array) -> Array:
    """``(batch, n)``: γ, descending."""
    return jnp.sqrt(laplacian_spectrum(matrices, sides))


def laplacian_spectrum(matrices: Array, sides: Array) -> Array:
    """``(batch, n)``: eigenvalues, descending, by bisection on Sturm counts. ``sides`` is not used."""
    diagonal, squares = _reduce(matrices)
    batch, n, _ = matrices.shape
    info = jnp.finfo(matrices.dtype)
    ranks = jnp.arange(n - 1, -1, -1, dtype=matrices.dtype)  # how many eigenvalues lie below the one that is sought

    def count_below(shift: Array) -> Array:
        """By Sylvester's law of inertia, that is the number of negative pivots in the LDLᵀ of the shifted form."""

        def step(state: Any, row: Any) -> tuple[Any, Any]:
            last_pivot, count = state
            entry, square = row
            pivot = entry[:, None] - shift - square[:, None] / last_pivot
            pivot = jnp.where(pivot == 0, info.eps * shift, pivot)
            return (pivot, count + (last_pivot < 0).astype(pivot.dtype)), None

        start = (jnp.ones_like(shift), jnp.zeros_like(shift))
        (last_pivot, count), _ = lax.scan(step, start, (diagonal, squares))
        return count + (last_pivot < 0).astype(shift.dtype)

    def halve(_: Array, interval: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = interval
        middle = jnp.sqrt(low) * jnp.sqrt(high)  # the geometric mean finds small values to full precision
        is_too_high = count_below(middle) > ranks[None]
        return jnp.where(is_too_high, low, middle), jnp.where(is_too_high, middle, high)

    top = upper_bound(diagonal.max(axis=0), squares.max(axis=0))
    high = jnp.broadcast_to(top[:, None], (batch, n))
    low, high = lax.fori_loop(0, info.nmant + 8, halve, (high * info.eps**2, high))
    return (low + high) / 2


def upper_bound(diagonal: Array, square: Array) -> Array:
    """Gershgorin's bound on the eigenvalues, from the largest diagonal and squared off-diagonal entries."""
    return jnp.maximum(diagonal + 2 * jnp.sqrt(square), 1)


def householder(matrix: Array) -> tuple[Array, Array]:
    """The diagonal and the off-diagonal of a symmetric matrix's form, in array operations that ``vmap`` batches.

    Memory traffic sets its pace. So the matrix is updated once for each panel of rows, as in LAPACK, and the rows that
    are done are cut off in a few stages.
    """
    n = len(matrix)
    matrix = jnp.pad(matrix, (0, -n % _PANEL))
    rows_per_stage = _PANEL * max(len(matrix) // (_PANEL * _STAGES), 2)
    forms = []
    while len(matrix):
        rows = min(rows_per_stage, len(matrix))
        matrix, form = lax.scan(_reduce_panel, matrix, jnp.arange(0, rows, _PANEL))
        matrix = matrix[rows:, rows:]
        forms.append(form.reshape(rows, 2))
    diagonal, off_diagonal = jnp.concatenate(forms).T
    return diagonal[:n], off_diagonal[: n - 1]


def _reduce_panel(matrix: Array, first: Array) -> tuple[Array, Array]:
    """The matrix after a panel's reflections; and each row's diagonal entry, with the one that ties it to the next."""
    index = jnp.arange(len(matrix))
    info = jnp.finfo(matrix.dtype)
    pending: list[tuple[Array, Array]] = []  # each reflection will take v wᵀ + w vᵀ from the matrix
    form = []
    for step in range(_PANEL):
        j = first + step
        row = matrix[j] - sum(v[j] * w + w[j] * v for v, w in pending)

        # The reflection I - τ u uᵀ takes the row's part right of the diagonal to -norm in its first place.
        u = jnp.where(index > j, row, 0)
        is_next = index == j + 1
        square = (u * u).sum()
        head = jnp.where(is_next, u, 0).sum()
        norm = jnp.where(head < 0, -jnp.sqrt(square), jnp.sqrt(square))  # with the sign of the head, so nothing cancels
        u += jnp.where(is_next, norm, 0)
        # A smaller column is left as it is, since the reflection's scale would overflow.
        tau = jnp.where(square > info.tiny / info.eps, 1 / (norm * (head + norm)), 0)

        # The matrix times u, as if the pending updates had been made.
        image = (matrix * u[None]).sum(axis=1) - sum(v * (w * u).sum() + w * (v * u).sum() for v, w in pending)
        p = tau * image
        pending.append((u, p - tau / 2 * (u * p).sum() * u))
        form.append(jnp.stack([row[j], -norm]))
    update = sum(v[:, None] * w[None] + w[:, None] * v[None] for v, w in pending)
    return matrix - update, jnp.stack(form)


def _reduce(matrices: Array) -> tuple[Array, Array]:
    """``(n, batch)`` each: the diagonal, and the squared entry that ties a row to the one before."""

    def by_lapack(matrix: Array) -> tuple[Array, Array]:
        # The transpose of a row-major upper triangle is the column-major lower one that LAPACK wants.
        _, diagonal, off_diagonal, _ = lax.linalg.tridiagonal(matrix.T)
        return diagonal, off_diagonal

    def by_array_operations(matrix: Array) -> tuple[Array, Array]:
        return householder(jnp.triu(matrix) + jnp.triu(matrix, 1).T)

    diagonal, off_diagonal = batched(by_lapack, on_accelerator=by_array_operations)(matrices)
    squares = jnp.pad(off_diagonal * off_diagonal, ((0, 0), (1, 0)))
    return jnp.maximum(diagonal, 0).T, squares.T
