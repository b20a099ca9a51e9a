"""What a tolerance and a cap on the ranks allow at each bond of a tensor train, and what precision can honour."""

import math
import numbers
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._warnings import warn

MaxRanks: TypeAlias = int | Sequence[int] | None


NOISE = 64  # what lies below this many eps, relative to the norm, is taken for rounding error
_ERROR_PER_CORE = 16  # in eps: a cover for the rounding error of one step of a sweep, which was measured at up to 10


class Truncation(NamedTuple):
    """What one bond may drop."""

    max_rank: int
    tolerance: float | None  # relative to the Frobenius norm. With None, the bond keeps all that ``max_rank`` allows

    def rank(self, values: NDArray[Any], rest: float = 0.0) -> int:
        """The least rank within the tolerance, or else the greatest allowed.

        ``values`` are the leading singular values, descending, and ``rest`` is the norm of all others.
        """
        rank = min(self.max_rank, len(values))
        if self.tolerance is None:
            return rank
        scale = float(values[0]) or 1.0
        ascending = np.asarray(values[::-1], np.float64) / scale
        squared_tails = np.cumsum(ascending**2) + (rest / scale) ** 2
        needed = int((squared_tails > self.tolerance**2 * squared_tails[-1]).sum())
        return min(rank, max(needed, 1))


def bond_truncations(tol: float | None, max_ranks: MaxRanks, order: int, dtype: DTypeLike) -> list[Truncation]:
    """One for each inner bond. Their errors are orthogonal, so each may take ``tol / sqrt(order - 1)``."""
    caps = _rank_caps(max_ranks, order - 1)
    if tol is None and max_ranks is not None:
        return [Truncation(cap, None) for cap in caps]
    if tol is None:
        tol = NOISE * float(np.finfo(dtype).eps)  # type: ignore[arg-type]
    if not tol >= 0:
        raise ValueError(f"tol must not be negative, but is {tol}")
    return [Truncation(cap, tol / math.sqrt(order - 1)) for cap in caps]


def _rank_caps(max_ranks: MaxRanks, bonds: int) -> list[int]:
    if max_ranks is None:
        return [sys.maxsize] * bonds
    caps = list(max_ranks) if isinstance(max_ranks, Sequence | np.ndarray) else [max_ranks] * bonds
    if len(caps) != bonds or not all(isinstance(cap, numbers.Integral) and int(cap) > 0 for cap in caps):
        raise ValueError(f"max_ranks must be one positive integer or {bonds}, not {max_ranks!r}")
    return [int(cap) for cap in caps]


def check_precision(tol: float | None, order: int, dtype: DTypeLike) -> None:
    """Warn if cores of ``dtype`` cannot be relied on to meet ``tol``. A tolerance of 0 only asks to drop nothing."""
    floor = _rounding_error(order, dtype)
    if not tol or tol >= floor:
        return
    remedy = f"Give a tol above {floor:.1e}"
    if np.dtype(dtype) == np.float32:
        remedy += ', or float64 input after jax.config.update("jax_enable_x64", True)'
    warn(f"tol={tol:g} cannot be honoured in {np.dtype(dtype)}, whose rounding error may be larger. {remedy}.")


def check_cancellation(tol: float | None, dtype: DTypeLike, state_norms: Sequence[Any], norm: float) -> None:
    """Warn if a train's terms cancel so far that their rounding errors may pass ``tol`` times its ``norm``.

    ``state_norms[j][a, b]`` is the norm of ``cores[j][a, :, b]``. The product of their squares is the squared norm
    that the train would have if its terms were orthogonal, and rounding errors are relative to that.
    """
    floor = _rounding_error(len(state_norms), dtype)
    if not tol or tol < floor:  # check_precision has said so
        return
    squared_paths = np.ones(1)
    log_terms_norm = 0.0
    for matrix in state_norms:
        peak = float(matrix.max()) or 1.0
        squared_paths = squared_paths @ (matrix / peak) ** 2
        total = squared_paths.sum()
        if total == 0:
            return
        squared_paths /= total
        log_terms_norm += math.log(peak) + math.log(total) / 2
    if norm == 0 or log_terms_norm + math.log(floor) > math.log(tol) + math.log(norm):
        warn(
            f"tol={tol:g} cannot be honoured: the train's terms nearly cancel, and their rounding error in "
            f"{np.dtype(dtype)} may be larger than that share of what is left. Give a larger tol, or max_ranks alone."
        )


def _rounding_error(order: int, dtype: DTypeLike) -> float:
    """The relative error of a sweep that drops nothing. Those of its steps are independent."""
    return _ERROR_PER_CORE * math.sqrt(order) * float(np.finfo(dtype).eps)  # type: ignore[arg-type]
