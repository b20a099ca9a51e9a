"""The paper's two algorithms, and the rounding of sparse trains. To import this imports JAX and SciPy."""

from .._algorithms import densify, sparse_unfolding_spectrum, train_spectrum, unfolding_spectrum
from .._slabs import MemoryGuard
from .._sparse_cores import SparseCore
from .._sparse_rounding import round_sparse

__all__ = [
    "MemoryGuard",
    "SparseCore",
    "densify",
    "round_sparse",
    "sparse_unfolding_spectrum",
    "train_spectrum",
    "unfolding_spectrum",
]
