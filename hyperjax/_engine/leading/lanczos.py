"""The leading eigenpairs of one large block, with every copy of a repeated eigenvalue.

A Krylov space holds only one vector of each eigenspace, so one run of Lanczos's method can miss copies, and cannot tell
that it did. So the vectors found are projected out (*deflated*), and the method runs again from a new random vector,
until it finds nothing greater than what is held. A bound often shows that sooner.
"""

import inspect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.diagnostics import MAX_MEMORY, InputError, require_memory, usable
from ..structure.faces import Faces, Kind
from .banded import shifted_inverse
from .operator import BlockOperator, row_ceilings

_TIE = 1e-13  # eigenvalues that are this near, relatively, are equal but for rounding
_RESIDUAL_TOLERANCE = 1e-14

# ARPACK only estimates its residuals, and among nearly equal eigenvalues it is now and then far out. A run whose true
# residual is above this share of the matrix's norm is repeated from another start.
_MAX_TRUE_RESIDUAL = 3e-13
_MAX_REPEATS = 2

# A run knows each eigenvalue to eps times its greatest. Those below this share of it are left to a later run.
_LEAST_TRUSTED = 1e-6

# Deflation leaves errors of eps² times the greatest eigenvalue, and a shift of this share of it is far above them.
# It is also small enough that a tie among shifted eigenvalues hides only rounding errors in their square roots.
_GRAM_SHIFT = 1e-18

_LEAST_KRYLOV_SIZE = 20  # ARPACK's own default
_ATTEMPTS = ((1, 60), (2, 300), (4, 3000))
"""The multiple of the usual size of the Krylov space, and the restarts allowed. A failed run moves on to the next."""


def leading_in_block(faces: Faces, count: int, max_memory: float) -> tuple[Array, Array]:
    """The ``count`` greatest eigenvalues, descending, and ``(count, size)`` orthonormal eigenvectors.

    ``count`` must be a small share of the size.
    """
    # Deflated vectors have the eigenvalue 0. A shift keeps all the others clear of it, and changes no eigenvector.
    shift = row_ceilings(faces).max()
    if faces.kind is Kind.GRAM:
        shift *= _GRAM_SHIFT
    operator = BlockOperator(faces._replace(base=faces.base + shift))
    search = _Search(operator, max_memory)

    values = np.zeros(0)
    vectors = np.zeros((0, operator.size))
    wanted = count
    while True:
        new_values, new_vectors = search.next_pairs(vectors, wanted)
        was_full = len(values) == count
        if was_full and new_values.max() <= values[-1] * (1 + _TIE):
            break

        values = np.concatenate([values, new_values])
        greatest = np.argsort(-values, kind="stable")[:count]
        values = values[greatest]
        vectors = np.concatenate([vectors, new_vectors])[greatest]

        if len(values) < count:
            wanted = count - len(values)
        elif operator.has_at_most(count, above=values[-1] * (1 - _TIE)):
            break
        elif was_full:  # a copy was missed, and further copies could displace any of the values below it
            wanted = max(int((values < new_values.max() * (1 - _TIE)).sum()), 1)
        else:
            wanted = 1
    return np.maximum(values - shift, 0), vectors


class _RitzPairs(NamedTuple):
    """What one run gives."""

    values: Array
    vectors: Array  # one in each row
    residual: float  # the greatest entry of any |matrix vector - value vector|


def _ritz_pairs(operator: BlockOperator, vectors: Array) -> _RitzPairs:
    """The values are Rayleigh quotients, so they are those of the matrix even if the run was on its inverse."""
    products = np.array([operator.times(vector) for vector in vectors])
    values = np.vecdot(vectors, products)
    products -= values[:, None] * vectors
    return _RitzPairs(values, vectors, float(np.abs(products).max()))


class _Search:
    """Runs of ARPACK on one block. What it took to make one run converge is kept for the next."""

    def __init__(self, operator: BlockOperator, max_memory: float) -> None:
        self._operator = operator
        self._max_memory = max_memory
        self._product: Callable[[Array], Array] = operator.times
        self._has_tried_inverse = False
        self._attempt = 0
        self._rng = np.random.default_rng(0)

    def next_pairs(self, held: Array, wanted: int) -> tuple[Array, Array]:
        """From one to ``wanted`` leading eigenpairs, of those whose vectors are orthogonal to the rows of ``held``."""
        best = self._converged_run(held, wanted)
        for _ in range(_MAX_REPEATS):
            if best.residual <= _MAX_TRUE_RESIDUAL * self._operator.ceiling:
                break
            best = min(best, self._converged_run(held, wanted), key=lambda pairs: pairs.residual)
        return best.values, best.vectors

    def _converged_run(self, held: Array, wanted: int) -> _RitzPairs:
        from scipy.sparse.linalg import ArpackError

        while True:
            try:
                return _ritz_pairs(self._operator, self._run(held, wanted))
            except ArpackError as error:
                self._try_harder(error)

    def _try_harder(self, error: Exception) -> None:
        if not self._has_tried_inverse:
            self._has_tried_inverse = True
            solve = shifted_inverse(self._operator, usable(self._max_memory))
            if solve is not None:
                self._product = solve
                return
        self._attempt += 1
        if self._attempt == len(_ATTEMPTS):
            cause = (
                f"the leading singular values of a connected block of {self._operator.size:,} vertices lie too close "
                "together for Lanczos's method to converge"
            )
            remedy = "a rank of a fifth of that size or more solves the block densely"
            raise InputError("not-converged", cause, remedy) from error

    def _start(self, held: Array, wanted: int) -> Array:
        """A random vector. The first favours the hubs, near which the leading vectors usually lie.

        Later runs look for what was missed, so theirs favour nothing.
        """
        start = self._rng.standard_normal(self._operator.size)
        if not len(held):
            hubs = np.argpartition(-self._operator.diagonal, wanted)[:wanted]
            start[hubs] *= self._operator.size
        return _without(held, start)

    def _run(self, held: Array, wanted: int) -> Array:
        """One run, from a new random vector. It gives orthonormal rows."""
        from scipy.sparse.linalg import LinearOperator, eigsh

        size = self._operator.size
        growth, restarts = _ATTEMPTS[self._attempt]
        krylov_size = min(growth * max(2 * wanted + 1, _LEAST_KRYLOV_SIZE), size - len(held))
        needed = 8 * size * (2 * krylov_size + 3 * (len(held) + wanted))
        job = f"Lanczos's method on a connected block of {size:,} vertices"
        require_memory(needed, self._max_memory, job, "Lower the rank, or raise " + MAX_MEMORY + ".")

        def deflated_product(vector: Array) -> Array:
            return _without(held, self._product(_without(held, vector)))

        start = self._start(held, wanted)
        scale = np.abs(deflated_product(start)).max()  # ARPACK's tolerance stops being relative for tiny eigenvalues
        scaled = LinearOperator((size, size), lambda vector: deflated_product(vector) / scale, dtype=float)

        # ARPACK draws a new vector when its Krylov space closes. From SciPy 1.17 that is unseeded, unless told.
        seeding = {"rng": self._rng} if "rng" in inspect.signature(eigsh).parameters else {}
        values, columns = eigsh(
            scaled, wanted, which="LA", v0=start, ncv=krylov_size, maxiter=restarts, tol=_RESIDUAL_TOLERANCE, **seeding
        )
        trusted = columns.T[values >= _LEAST_TRUSTED * values.max()][::-1]
        return _orthonormal(_without(held, trusted))


def _without(held: Array, vectors: Array) -> Array:
    """A vector, or rows of vectors, less its components along the orthonormal rows of ``held``."""
    if not len(held):
        return vectors
    return vectors - (vectors @ held.T) @ held


def _orthonormal(rows: Array) -> Array:
    """Gram-Schmidt for rows that are nearly orthonormal already, for which a Cholesky factor is stable and quick."""
    return np.linalg.inv(np.linalg.cholesky(rows @ rows.T)) @ rows
