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
_LEAST_DREZNER = 1e-12  # its threshold is a divisor


class Screened(NamedTuple):
    """The sets of some matrices. Those of one matrix are in lexicographic order."""

    sets: Array  # (M, k)
    scores: Array  # (M,): their multi-correlations
    offsets: Array  # each matrix's range of sets


def checked_threshold(threshold: Any, k: int, measure: str) -> float:
    """A user's threshold."""
    if not isinstance(threshold, numbers.Real) and getattr(threshold, "shape", None) != ():
        raise InputTypeError("bad-option", f"a threshold must be a number, not {threshold!r}")
    least = -1 if measure == "wang" and k == 2 else 0
    if not least <= float(threshold) <= 1:
        raise InputError("bad-option", f"threshold must be from {least} to 1, not {threshold}")
    return float(threshold)


class Screener:
    """Screens the k-sets of n variables, in about so many ``matrices``."""

    def __init__(self, n: int, k: int, measure: str, machine: Machine, matrices: int = 1) -> None:
        self._subsets = count_subsets(n, k)
        if self._subsets > MAX_SETS or count_subsets(n - 2, k - 2) > MAX_PREFIXES:
            raise TooLargeError(f"{n:,} variables have too many subsets of size {k} to screen; lower either number")
        self._n = n
        self._k = k
        self._measure = measure
        self._max_memory = usable(machine.max_memory)
        self._max_sets = int(min(self._max_memory / (_BYTES_PER_MEMBER * k), 2**62))
        entries = self._subsets * matrices * _ENTRIES_PER_SET
        self._backend = select_backend(machine.backend, machine.device, entries=entries)

    def matrices_at_once(self) -> int:
        """How many one call of ``screen`` should take. It refuses matrices that do not fit."""
        needed = _BYTES_PER_CORRELATION * self._n**2
        require_memory(needed, self._max_memory, f"The correlations of {self._n:,} variables", "Use fewer.")
        by_sets = min(_CHUNK_SETS, self._max_sets) // max(self._subsets, 1)
        return max(min(by_sets, _CHUNK_CORRELATIONS // max(self._n**2, 1)), 1)

    def sets_of_signals(self, signals: Array, threshold: float) -> Array:
        """``(m, k)``, in lexicographic order, for standardised ``(samples, variables)``."""
        if self._n < self._k or threshold >= 1:
            return np.zeros((0, self._k), np.int64)
        if self._k > 2:
            self.matrices_at_once()
            return self._larger_sets((signals.T @ signals)[None], threshold)[0]
        if self._backend.routes.analyses == "native":
            return self._gathered(self._tiles_of_pairs(signals, threshold, _passing_pairs))
        from .jax_screening import passing_pairs

        with in_jax(self._backend):
            return self._gathered(self._tiles_of_pairs(signals, threshold, passing_pairs))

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
        scores = matrices if self._measure == "wang" else np.abs(matrices)
        passes = np.triu(scores > threshold, 1)
        offsets = bounds_of(passes.sum(axis=(1, 2)))
        self._require_room(offsets[-1])
        return Screened(np.column_stack(passes.nonzero()[1:]), np.minimum(scores[passes], 1), offsets)

    def _tiles_of_pairs(self, signals: Array, threshold: float, kernel: Callable[..., Array]) -> Iterator[Array]:
        """Pairs need no whole matrix, so there may be far more variables than one would hold."""
        floor = -np.inf if self._measure == "wang" else -threshold
        tile = min(self._n, _PAIR_TILE)
        padded = np.pad(signals.T, ((0, -self._n % tile), (0, 0)))
        parts = np.split(padded, len(padded) // tile)
        for a, b in itertools.combinations_with_replacement(range(len(parts)), 2):
            rows, columns = np.divmod(np.flatnonzero(kernel(parts[a], parts[b], floor, threshold)), tile)
            pairs = np.column_stack([rows + a * tile, columns + b * tile])
            yield pairs[(pairs[:, 0] < pairs[:, 1]) & (pairs[:, 1] < self._n)]

    def _larger_sets(self, matrices: Array, threshold: float) -> tuple[Array, Array | None, Array]:
        """As ``Screened``, but the scores are None unless the screening gave them."""
        if self._measure == "drezner":  # a set passes just where its part of this is not positive definite
            diagonal = np.arange(self._n)
            ones_or_nan = np.sign(matrices[:, diagonal, diagonal])
            matrices = matrices / max(threshold, _LEAST_DREZNER)
            matrices[:, diagonal, diagonal] = ones_or_nan
        if self._backend.routes.analyses == "native":
            return self._native_sets(matrices, threshold)
        from .jax_screening import sets_above

        found = []
        with in_jax(self._backend):
            for matrix in matrices:
                varying = np.flatnonzero(~np.isnan(matrix.diagonal()))
                if len(varying) < self._n:
                    matrix = matrix[np.ix_(varying, varying)]
                parts = sets_above(matrix, self._k, threshold, self._measure) if len(varying) >= self._k else []
                found.append(varying[self._gathered(parts)])
        return np.concatenate(found), None, bounds_of([len(sets) for sets in found])

    def _native_sets(self, matrices: Array, threshold: float) -> tuple[Array, Array | None, Array]:
        pairs_in_set = math.comb(self._k, 2)
        limit = threshold**2 * pairs_in_set if self._measure == "taylor" else 1 - threshold**2
        criterion = CORRELATIONS.index(self._measure)
        found = loader.cpu.correlated_sets(matrices, self._k, criterion, limit, self._max_sets, loader.thread_count())
        if found is None:
            raise self._too_many_sets()
        members, values, offsets = found
        sets = members.reshape(-1, self._k)
        if self._measure == "drezner":
            return sets, None, offsets
        squares = values / pairs_in_set if self._measure == "taylor" else 1 - values
        return sets, np.sqrt(squares.clip(0, 1)), offsets

    def _gathered(self, parts: Iterable[Array]) -> Array:
        found = [np.zeros((0, self._k), np.int64)]
        count = 0
        for sets in parts:
            found.append(sets)
            count += len(sets)
            self._require_room(count)
        sets = np.concatenate(found)
        return sets[np.lexsort(sets.T[::-1])]

    def _require_room(self, sets: int) -> None:
        if sets > self._max_sets:
            raise self._too_many_sets()

    def _too_many_sets(self) -> TooLargeError:
        limit = format_bytes(self._max_memory)
        return TooLargeError(f"Over {self._max_sets:,} edges pass, and no more fit in {limit}. Raise the threshold.")


def _passing_pairs(rows: Array, columns: Array, floor: float, threshold: float) -> Array:
    r = rows @ columns.T
    return (r < floor) | (r > threshold)


def multi_correlations(matrices: Array, sets: Array, offsets: Array, measure: str) -> Array:
    """The score of each set of three or more variables, by the definition."""
    k = sets.shape[1]
    scores = np.empty(len(sets))
    for first in range(0, len(sets), STRIP):
        strip = sets[first : first + STRIP]
        owners = np.searchsorted(offsets, first + np.arange(len(strip)), "right") - 1
        blocks = matrices[owners[:, None, None], strip[:, :, None], strip[:, None, :]]
        if measure == "drezner":
            values = 1 - np.linalg.eigvalsh(blocks)[:, 0]
        elif measure == "taylor":
            values = np.sqrt((np.triu(blocks, 1) ** 2).sum(axis=(1, 2)) / math.comb(k, 2))
        else:
            values = np.sqrt((1 - np.linalg.det(blocks)).clip(0))
        scores[first : first + STRIP] = values.clip(0, 1)
    return scores
