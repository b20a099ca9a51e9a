"""A native supernodal Cholesky factorisation at each shift, with one ordering and one symbolic analysis."""

from contextlib import suppress
from typing import Any

import numpy as np

from hyperjax_kernels import _blas, _native
from hyperjax_kernels._limits import MAX_CLIQUE

from ..._support.arrays import Array, lengths
from ..backends.native import as_arrays
from ..blocks import Blocks
from ..faces import Kind
from .plan import Advance, Goal, Plan
from .shifts import Rule, fit_shifts

# One core's pace, for the planner.
_PRODUCT_RATE = 2e10
_LOOP_RATE = 1e9
_ROW_SECONDS = 6e-8
_BLAS_FLOPS = 3e8  # less is done in plain loops sooner than SciPy is imported
_DISSECTION_SECONDS = 2e-5  # METIS's time for each row
_MESH_DEGREE = 200  # a matrix with a longer row is no mesh, and dissects badly
_MESH_FILL = 1 / 32  # nor is one whose factor fills more of the square: a quarter of its rows form a dense core
_HEADROOM = 2.0**166  # on the factor of a Laplacian, so that the square of the complex step does not underflow


def plan(block: Blocks, goal: Goal) -> Plan | None:
    """The analysis is done here, and its counts are the plan's."""
    if _native.LOAD_ERROR:
        return None
    n, counts = int(block.size[0]), lengths(block.factor.bounds)
    links = min(int((counts * np.where(counts > MAX_CLIQUE, 2, counts - 1)).sum()), n * n + 2 * int(counts.sum()))
    memory = 200 * n + 32 * links  # the matrix, its ordering and its analysis
    by_step = goal.reciprocal and block.kind is Kind.GRAPH
    rule = None if by_step else fit_shifts(block, goal.reciprocal)
    if rule is None and not by_step:
        return None
    if memory > goal.max_memory:
        return Plan(0, np.inf, memory, lambda advance: np.zeros(0))
    if by_step:
        block = block._replace(factor=block.factor._replace(values=block.factor.values * _HEADROOM))
    width, repeats = (16, 8) if rule is None else (8, len(rule.shifts))  # complex numbers, on one core
    matrix = _native.cpu.sparse_matrix(as_arrays(block), block.mass if block.kind is Kind.GRAPH else np.zeros(0))
    analysis = matrix.analyse(matrix.minimum_degree(goal.max_memory / width))
    is_slow = _seconds(analysis, n) * repeats > 4 * _DISSECTION_SECONDS * n
    if is_slow and analysis.entries < _MESH_FILL * n * n and (order := _dissection(matrix)) is not None:
        analysis = min(analysis, matrix.analyse(order), key=lambda one: _seconds(one, n))
    memory, each = memory + 4 * analysis.rows, width * analysis.entries + 32 * n

    def run(advance: Advance) -> Array:
        if rule is None:
            return np.array([_kirchhoff(block, analysis, advance)])
        return rule.sums(block.diagonal, determinants(analysis, rule, advance, int((goal.max_memory - memory) // each)))

    flops = (analysis.product_flops + analysis.loop_flops) * repeats
    return Plan(flops, _seconds(analysis, n) * repeats / 2, memory + each, run)


def determinants(analysis: Any, rule: Rule, advance: Advance, max_threads: int) -> Array:
    """F at the rule's shifts. Each thread holds one factor."""
    count = len(rule.shifts)
    blas = _blas.routines() if analysis.product_flops * count > _BLAS_FLOPS else ()
    with _blas.one_thread():
        threads = max(min(_native.thread_count(), max_threads), 1)
        return analysis.log_determinants(
            rule.shifts, blas, threads, lambda done: advance(done / analysis.entries / count)
        )


def _kirchhoff(block: Blocks, analysis: Any, advance: Advance) -> float:
    """No non-zero eigenvalue is below the least weight over the square of the number of vertices."""
    step = 1e-9 * float((block.factor.values**2).min() / block.mass.sum() ** 2)
    blas = _blas.routines() if 4 * analysis.product_flops > _BLAS_FLOPS else ()
    with _blas.one_thread():
        return analysis.reciprocal_sum(step, blas, lambda done: advance(done / analysis.entries)) * _HEADROOM**2


def _seconds(analysis: Any, n: int) -> float:
    arithmetic = analysis.product_flops / _PRODUCT_RATE + analysis.loop_flops / _LOOP_RATE
    return arithmetic + _ROW_SECONDS * n + 4e-9 * analysis.entries


def _dissection(matrix: Any) -> Array | None:
    """METIS's nested dissection, for a mesh, if the ``mesh`` extra is installed."""
    bounds, columns = matrix.pattern()
    if 0 < lengths(bounds).max() <= _MESH_DEGREE and len(columns) < 2**31:
        with suppress(ImportError):
            import pymetis

            return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(bounds, columns))[0], np.int64)
    return None
