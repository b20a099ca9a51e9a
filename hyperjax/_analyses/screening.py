"""Find the k-sets of variables whose multi-correlation exceeds a threshold."""

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from hyperjax_kernels.internal.host import loader

from .._engine import Machine, in_jax, select_backend
from .._support.arrays import STRIP, Array, bounds_of
from .._support.combinations import count_subsets
from .._support.diagnostics import InputError, InputTypeError, TooLargeError, format_bytes, require_memory, usable

Correlation: TypeAlias = Literal["wang", "drezner", "taylor"]
CORRELATIONS = get_args(Correlation)
"""The native kernel numbers its criteria in this order."""

MAX_PREFIXES = 10**8
"""The limit on C(n, k - 2), which is about an hour of host work."""
MAX_SETS = 10**13
"""The limit on C(n, k), which is some hours of kernel time."""

_ENTRIES_PER_SET = 0.01  # a CPU screens a hundred sets in the time of one vertex entry of a batch
_BYTES_PER_MEMBER = 40  # of a set that is kept, through all its copies
_BYTES_PER_CORRELATION = 12
_CHUNK_SETS = 2**24  # that one call screens, and so may find, unless one matrix has more
_CHUNK_CORRELATIONS = 2**21
_PAIR_TILE = 1024
_LEAST_DREZNER_THRESHOLD = 1e-12  # the threshold is a divisor


class Screened(NamedTuple):
    """The sets that pass a threshold, for some correlation matrices. Those of one matrix are in lexicographic order."""

    sets: Array  # (M, k)
    scores: Array  # (M,): their multi-correlations
    offsets: Array  # each matrix's range of sets


def checked_threshold(threshold: Any, k: int, measure: str) -> float:
    """A user's threshold as a float. It may be negative only where the correlation keeps its sign."""
    if not isinstance(threshold, numbers.Real) and getattr(threshold, "shape", None) != ():
        raise InputTypeError("bad-option", f"a threshold must be a number, not {threshold!r}")
    least = -1 if measure == "wang" and k == 2 else 0
    if not least <= float(threshold) <= 1:
        raise InputError("bad-option", f"threshold must be from {least} to 1, not {threshold}")
    return float(threshold)


class Screener:
    """Finds which k-sets of n variables pass a threshold. It refuses a job with too many sets.

    ``matrices`` is about how many correlation matrices it will get, and only helps to choose the backend.
    """

    def __init__(self, n: int, k: int, measure: str, machine: Machine, matrices: int = 1) -> None:
        self._subset_count = count_subsets(n, k)
        if self._subset_count > MAX_SETS or count_subsets(n - 2, k - 2) > MAX_PREFIXES:
            raise TooLargeError(f"{n:,} variables have too many subsets of size {k} to screen; lower either number")
        self._n = n
        self._k = k
        self._measure = measure
        self._max_memory = usable(machine.max_memory)
        self._max_sets = int(min(self._max_memory / (_BYTES_PER_MEMBER * k), 2**62))
        entries = self._subset_count * matrices * _ENTRIES_PER_SET
        self._backend = select_backend(machine.backend, machine.device, entries=entries)

    def matrices_at_once(self) -> int:
        """How many one call of ``screen`` should take. It refuses matrices that do not fit."""
        self._require_room_for_matrix()
        limit_by_sets = min(_CHUNK_SETS, self._max_sets) // max(self._subset_count, 1)
        limit_by_correlations = _CHUNK_CORRELATIONS // max(self._n**2, 1)
        return max(min(limit_by_sets, limit_by_correlations), 1)

    def sets_of_signals(self, signals: Array, threshold: float) -> Array:
        """The ``(m, k)`` sets that pass, in lexicographic order, for standardised ``(samples, variables)``."""
        if self._n < self._k or threshold >= 1:
            return np.zeros((0, self._k), np.int64)
        if self._k > 2:
            self._require_room_for_matrix()
            correlations = signals.T @ signals
            sets, _, _ = self._larger_sets(correlations[None], threshold)
            return sets
        if self._backend.routes.analyses == "native":
            return self._gathered(self._pairs_by_tile(signals, threshold, _passing_pairs))
        from .jax_screening import passing_pairs

        with in_jax(self._backend):
            return self._gathered(self._pairs_by_tile(signals, threshold, passing_pairs))

    def screen(self, matrices: Array, threshold: float) -> Screened:
        """The sets of ``(B, n, n)`` correlations, with their scores. A variable with NaN is in no set."""
        if self._n < self._k or threshold >= 1:
            return Screened(np.zeros((0, self._k), np.int64), np.zeros(0), np.zeros(len(matrices) + 1, np.int64))
        if self._k == 2:
            return self._pairs(matrices, threshold)
        sets, scores, offsets = self._larger_sets(matrices, threshold)
        if scores is None:
            scores = multi_correlations(matrices, sets, offsets, self._measure)
        return Screened(sets, scores, offsets)

    def _pairs(self, matrices: Array, threshold: float) -> Screened:
        """``screen`` for k = 2."""
        scores = matrices if self._measure == "wang" else np.abs(matrices)
        passes = np.triu(scores > threshold, 1)
        offsets = bounds_of(passes.sum(axis=(1, 2)))
        self._require_room_for_sets(offsets[-1])
        _, rows, columns = passes.nonzero()
        return Screened(np.column_stack([rows, columns]), np.minimum(scores[passes], 1), offsets)

    def _pairs_by_tile(self, signals: Array, threshold: float, kernel: Callable[..., Array]) -> Iterator[Array]:
        """The pairs that pass, one tile of the correlation matrix at a time, so that the whole need not fit."""
        floor = -np.inf if self._measure == "wang" else -threshold  # only Wang's measure keeps the sign of r
        tile_size = min(self._n, _PAIR_TILE)
        padding = -self._n % tile_size
        padded = np.pad(signals.T, ((0, padding), (0, 0)))
        strips = np.split(padded, len(padded) // tile_size)
        for tile_row, tile_column in itertools.combinations_with_replacement(range(len(strips)), 2):
            passes = kernel(strips[tile_row], strips[tile_column], floor, threshold)
            rows, columns = np.divmod(np.flatnonzero(passes), tile_size)
            rows += tile_row * tile_size
            columns += tile_column * tile_size
            is_pair = (rows < columns) & (columns < self._n)  # above the diagonal, and not padding
            yield np.column_stack([rows, columns])[is_pair]

    def _larger_sets(self, matrices: Array, threshold: float) -> tuple[Array, Array | None, Array]:
        """The fields of ``Screened`` for k >= 3, but the scores are None unless the screening gave them."""
        if self._measure == "drezner":
            matrices = _drezner_matrices(matrices, threshold)
        if self._backend.routes.analyses == "native":
            return self._native_sets(matrices, threshold)
        from .jax_screening import sets_above

        sets_by_matrix = []
        with in_jax(self._backend):
            for matrix in matrices:
                varying = np.flatnonzero(~np.isnan(matrix.diagonal()))
                if len(varying) < self._n:
                    matrix = matrix[np.ix_(varying, varying)]
                parts: Iterable[Array] = []
                if len(varying) >= self._k:
                    parts = sets_above(matrix, self._k, threshold, self._measure)
                sets_by_matrix.append(varying[self._gathered(parts)])
        offsets = bounds_of([len(sets) for sets in sets_by_matrix])
        return np.concatenate(sets_by_matrix), None, offsets

    def _native_sets(self, matrices: Array, threshold: float) -> tuple[Array, Array | None, Array]:
        """The kernel works with the sum of a set's r² for Taylor's measure, and with det R for Wang's."""
        pairs_in_set = math.comb(self._k, 2)
        is_taylor = self._measure == "taylor"
        limit = threshold**2 * pairs_in_set if is_taylor else 1 - threshold**2
        criterion = CORRELATIONS.index(self._measure)
        result = loader.cpu.correlated_sets(matrices, self._k, criterion, limit, self._max_sets, loader.thread_count())
        if result is None:
            raise self._too_many_sets()
        members, values, offsets = result
        sets = members.reshape(-1, self._k)
        if self._measure == "drezner":
            return sets, None, offsets
        squared_scores = values / pairs_in_set if is_taylor else 1 - values
        return sets, np.sqrt(squared_scores.clip(0, 1)), offsets

    def _gathered(self, parts: Iterable[Array]) -> Array:
        """The sets of all the parts, in lexicographic order. It stops as soon as there are too many."""
        kept_parts = [np.zeros((0, self._k), np.int64)]
        count = 0
        for part in parts:
            kept_parts.append(part)
            count += len(part)
            self._require_room_for_sets(count)
        sets = np.concatenate(kept_parts)
        return sets[np.lexsort(sets.T[::-1])]

    def _require_room_for_matrix(self) -> None:
        needed = _BYTES_PER_CORRELATION * self._n**2
        require_memory(needed, self._max_memory, f"The correlations of {self._n:,} variables", "Use fewer.")

    def _require_room_for_sets(self, count: int) -> None:
        if count > self._max_sets:
            raise self._too_many_sets()

    def _too_many_sets(self) -> TooLargeError:
        limit = format_bytes(self._max_memory)
        return TooLargeError(f"Over {self._max_sets:,} edges pass, and no more fit in {limit}. Raise the threshold.")


def _drezner_matrices(matrices: Array, threshold: float) -> Array:
    """Matrices whose submatrix on a set is positive definite just where the set fails Drezner's test.

    With t for the threshold, 1 - λ_min(R) > t says that R - (1 - t) I has a negative eigenvalue. Divided by t, that
    matrix has ones on its diagonal and r / t off it. So no eigenvalue need be computed.
    """
    diagonal = np.arange(matrices.shape[1])
    ones_or_nan = np.sign(matrices[:, diagonal, diagonal])
    scaled = matrices / max(threshold, _LEAST_DREZNER_THRESHOLD)
    scaled[:, diagonal, diagonal] = ones_or_nan
    return scaled


def _passing_pairs(rows: Array, columns: Array, floor: float, threshold: float) -> Array:
    """``jax_screening.passing_pairs``, in NumPy."""
    r = rows @ columns.T
    return (r < floor) | (r > threshold)


def multi_correlations(matrices: Array, sets: Array, offsets: Array, measure: str) -> Array:
    """The score of each set of three or more variables, by the definition."""
    k = sets.shape[1]
    scores = np.empty(len(sets))
    for first in range(0, len(sets), STRIP):
        strip = sets[first : first + STRIP]
        matrix_of_set = np.searchsorted(offsets, first + np.arange(len(strip)), "right") - 1
        submatrices = matrices[matrix_of_set[:, None, None], strip[:, :, None], strip[:, None, :]]
        if measure == "drezner":
            values = 1 - np.linalg.eigvalsh(submatrices)[:, 0]
        elif measure == "taylor":
            values = np.sqrt((np.triu(submatrices, 1) ** 2).sum(axis=(1, 2)) / math.comb(k, 2))
        else:
            values = np.sqrt((1 - np.linalg.det(submatrices)).clip(0))
        scores[first : first + STRIP] = values.clip(0, 1)
    return scores
