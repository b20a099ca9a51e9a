"""What needs no JAX: the shared limits, the native kernels, and NumPy's dense ones."""

from .. import _lapack as lapack_kernels
from .. import _native as loader
from .. import _threads as threads
from .._cgroup import quota
from .._lapack import LEAST_WIDTH
from .._limits import MAX_BLOCK, MAX_CLIQUE, MAX_GRADED, MAX_RESISTANCE_LOSS, WEIGHT_FLOOR, is_graded, is_trivial

__all__ = [
    "LEAST_WIDTH",
    "MAX_BLOCK",
    "MAX_CLIQUE",
    "MAX_GRADED",
    "MAX_RESISTANCE_LOSS",
    "WEIGHT_FLOOR",
    "is_graded",
    "is_trivial",
    "lapack_kernels",
    "loader",
    "quota",
    "threads",
]
