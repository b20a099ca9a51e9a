"""The cost model: the seconds of each route on two cores, so that no choice depends on the machine or its threads."""

from typing import Any

from ..._support.arrays import Array

PLANNING = 6e-4
"""Of a survey, a rule and an analysis, at the least. A block that is solved sooner is not planned."""

UNPLANNED_ROWS = 250
"""The largest block that ``fused`` solves in about that time."""

SMALL_ENTRIES = 2**15
"""Up to so many vertex entries, Python's steps cost more than a second pass over the edges would."""


def fused(rows: Any) -> Array:
    """A reduction in the cache, on one core."""
    return 4 / 3 * rows**3 / 2.6e10 + 1e-7 * rows


def factorisations(analysis: Any, rows: int, shifts: float) -> float:
    """So many in double precision. One in single precision counts as half."""
    arithmetic = analysis.product_flops / 2.6e10 + analysis.loop_flops / 1.3e9
    return float((arithmetic + 4e-8 * rows + 4e-9 * analysis.entries) * shifts / 2)


def dissection(rows: int) -> float:
    """METIS's ordering."""
    return 2e-5 * rows


def band(rows: int) -> float:
    """The products; the serial QR of the panels, with the faults of new pages; and the banded factorisations."""
    return 4 / 3 * rows**3 / 5e10 + 1.2e-8 * rows**2 + 1e-5 * rows + 3e-3


def lapack(rows: int, flops: float) -> float:
    """Dense eigenvalues."""
    return flops / 1.2e10 + 4e-8 * rows**2


def superlu(rows: int, flops: float, shifts: int) -> float:
    """SciPy's sparse LU, on one core."""
    return (flops / 1e9 + 1e-6 * rows) * shifts
