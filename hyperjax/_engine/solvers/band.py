"""For a block that fills: one reduction to a band by matrix products, and then a banded factorisation at each shift."""

import numpy as np

from hyperjax_kernels import _blas, _native

from ..._support.arrays import Array
from ..backends.native import as_arrays
from ..blocks import Blocks
from ..faces import Kind
from . import dense, sparse
from .plan import Advance, Goal, Plan
from .shifts import fit_shifts

_FLOP_RATE = 4e10
_SQUARE_SECONDS = 2.5e-8  # for each entry: the serial QR of the panels, and the faults of new pages
_ROW_SECONDS = 2e-5  # the banded factorisations


def plan(block: Blocks, goal: Goal) -> Plan | None:
    """A rotation leaves each eigenvalue an error of eps times the largest, so this is not for graded blocks."""
    n = int(block.size[0])
    if goal.backend.name != "native" or n > dense.MAX_BLOCK or dense.is_graded(block, goal.reciprocal)[0]:
        return None
    if goal.reciprocal and block.kind is Kind.GRAPH:
        return None
    flops = 4 / 3 * n**3

    def run(advance: Advance) -> Array:
        blas, rule = _blas.routines(), fit_shifts(block, goal.reciprocal, rotated=True)
        if not blas or rule is None:
            fallback = sparse.plan(block, goal)
            fallback = fallback if fallback and fallback.memory <= goal.max_memory else dense.plan(block, goal)
            return fallback.run(advance)
        with _blas.one_thread():
            threads = _native.thread_count()
            matrix = _native.cpu.band_matrix(as_arrays(block), blas, threads, lambda done: advance(3 * done / n**3))
        values = sparse.determinants(matrix.analyse(np.arange(n)), rule, lambda share: None, threads)
        return rule.sums(matrix.diagonal(), values)

    return Plan(flops, flops / _FLOP_RATE + _SQUARE_SECONDS * n * n + _ROW_SECONDS * n, 8 * n * n + 8000 * n, run)
