"""The jitted kernels. To import this imports JAX."""

from .. import _batching as batching
from .. import _factored as factored_kernels
from .. import _fused as fused_kernels
from .. import _integrals as integral_kernels
from .. import _padded as padded_kernels
from .. import _shifted as shifted_kernels
from .. import _tridiagonal as tridiagonal_kernels
from .._moduli import modulus_sums
from .._products import PROBES, SparseRows
from .._resolvent import Nodes, Operator, preconditioned_samples, shifted_samples
from .._screening import PREFIXES, correlated_pairs, correlated_sets, summed_sets

__all__ = [
    "PREFIXES",
    "PROBES",
    "Nodes",
    "Operator",
    "SparseRows",
    "batching",
    "correlated_pairs",
    "correlated_sets",
    "factored_kernels",
    "fused_kernels",
    "integral_kernels",
    "modulus_sums",
    "padded_kernels",
    "preconditioned_samples",
    "shifted_kernels",
    "shifted_samples",
    "summed_sets",
    "tridiagonal_kernels",
]
