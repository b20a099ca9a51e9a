"""For a block that fills: one reduction to a band by matrix products, and then a banded factorisation at each shift."""

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array
from ..backends.native import as_arrays
from ..blocks import Blocks
from ..faces import Kind
from . import costs, dense, sparse
from .plan import Advance, Goal, Plan
from .shifts import fit_errors, fit_shifts


def plan(block: Blocks, goal: Goal) -> Plan | None:
    """A rotation leaves each eigenvalue an error of eps times the largest, so this is not for graded blocks."""
    n = int(block.size[0])
    if (
        goal.backend.name != "native"
        or n > dense.MAX_LAPACK_ROWS
        or dense.is_graded(block, reciprocal=goal.reciprocal)[0]
    ):
        return None
    if goal.reciprocal and block.kind is Kind.GRAPH:
        return None

    def run(advance: Advance) -> Array:
        rule = fit_shifts(block, reciprocal=goal.reciprocal, rotated=True)
        if rule is None:
            fallback = sparse.plan(block, goal._replace(tolerance=None))
            fallback = fallback if fallback and fallback.memory <= goal.max_memory else dense.plan(block, goal)
            return fallback.run(advance)
        settings = loader.instruction_set(), loader.thread_count()
        matrix = loader.cpu.band_matrix(as_arrays(block), *settings, lambda done: advance(3 * done / n**3))
        values = sparse.determinants(matrix.analyse(np.arange(n)), rule.shifts, lambda share: None, settings[1])
        return rule.sums(matrix.diagonal(), values)

    return Plan("band", 4 / 3 * n**3, costs.band(n), 8 * n * n + 8000 * n, run, fit_errors(block))
