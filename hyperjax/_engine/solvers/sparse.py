"""The series about the diagonal, and a supernodal Cholesky factorisation at each shift where that is not enough."""

from contextlib import suppress
from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array, lengths
from ..backends.native import as_arrays
from ..blocks import Blocks
from ..faces import Kind
from . import costs
from .plan import Advance, Errors, Goal, Plan, unaffordable
from .shifts import fit_shifts

_MESH_DEGREE = 200  # a matrix with a longer row is no mesh, and dissects badly
_MESH_FILL = 1 / 32  # nor is one whose factor fills more of the square: a quarter of its rows form a dense core
_HEADROOM = 2.0**166  # on the factor of a Laplacian, so that the square of the complex step does not underflow
_COMPLEX_SHIFTS = 8  # what one complex factorisation on one core costs
_CENTRE_SLACK = 1.1  # for the difference between the mean of ln γ and that of the diagonal


def plan(block: Blocks, goal: Goal) -> Plan | None:
    """The survey and the analysis are done here, and their counts are the plan's."""
    if loader.LOAD_ERROR:
        return None
    if goal.reciprocal:
        return _reciprocal_plan(block, goal)
    survey = _survey(block)
    is_proven, tolerance = goal.tolerance is not None, loader.cpu.exact_tolerance
    if goal.tolerance is not None:
        tolerance = goal.tolerance / (_CENTRE_SLACK + abs(survey.centre - goal.mean_log))
    rule = survey.rule(tolerance, is_proven)
    errors = Errors(*rule.errors)._replace(centre=survey.centre)
    if not rule.doubles + rule.singles:
        return _series_plan(survey, errors)
    shifts, factors = rule.doubles + rule.singles / 2, None
    if survey.matrix_bytes <= goal.max_memory:
        factors = _Factors(survey, block, goal, shifts, 8 if rule.doubles else 4)
    if factors is None or factors.memory > goal.max_memory:
        needed = survey.matrix_bytes if factors is None else factors.memory
        return unaffordable(needed)._replace(
            last_resort=_series_plan(survey, Errors(*survey.series_errors)._replace(centre=survey.centre))
        )

    def run(advance: Advance) -> Array:
        heard = factors.progress(advance, rule.doubles + rule.singles)
        return np.array(survey.sums(rule, factors.analysis, factors.threads(), heard))

    return factors.plan(run)._replace(errors=errors)


def _survey(block: Blocks) -> Any:
    return loader.cpu.survey(as_arrays(block), loader.instruction_set(), loader.thread_count())


def _series_plan(survey: Any, errors: Errors) -> Plan:
    return Plan("series", 0, 0, 0, lambda advance: np.array(survey.series), errors)


def _reciprocal_plan(block: Blocks, goal: Goal) -> Plan | None:
    rule = None if block.kind is Kind.GRAPH else fit_shifts(block, reciprocal=True)
    if rule is None and block.kind is not Kind.GRAPH:
        return None
    survey = _survey(block)
    if survey.matrix_bytes > goal.max_memory:
        return unaffordable(survey.matrix_bytes)
    if rule is not None:
        factors = _Factors(survey, block, goal, len(rule.shifts), 8)
        return factors.plan(
            lambda advance: rule.sums(
                block.diagonal, determinants(factors.analysis, rule.shifts, advance, factors.threads())
            )
        )
    factors = _Factors(survey, block, goal, _COMPLEX_SHIFTS, 16, _HEADROOM**2)
    # No non-zero eigenvalue is below the least weight over the square of the number of vertices.
    step = 1e-9 * _HEADROOM**2 * float((block.factor.values**2).min() / block.mass.sum() ** 2)

    def run(advance: Advance) -> Array:
        total = factors.analysis.reciprocal_sum(step, loader.instruction_set(), factors.progress(advance, 1))
        return np.array([total * _HEADROOM**2])

    return factors.plan(run)


class _Factors:
    """A block's matrix in its best order, and what so many factorisations of it cost."""

    def __init__(self, survey: Any, block: Blocks, goal: Goal, shifts: float, width: int, scale: float = 1) -> None:
        n, self._shifts, self._limit = int(block.size[0]), shifts, goal.max_memory
        matrix = survey.matrix(block.mass if block.kind is Kind.GRAPH else np.zeros(0), scale)
        self.analysis = matrix.analyse(matrix.minimum_degree(goal.max_memory / width))
        self._seconds = costs.factorisations(self.analysis, n, shifts)
        is_mesh_like = self.analysis.entries < _MESH_FILL * n * n
        if is_mesh_like and self._seconds > 2 * costs.dissection(n) and (order := _dissection(matrix)) is not None:
            self.analysis = min(self.analysis, matrix.analyse(order), key=lambda own: costs.factorisations(own, n, 1))
            self._seconds = costs.factorisations(self.analysis, n, shifts)
        self._each = width * self.analysis.entries + 32 * n
        self.memory = survey.matrix_bytes + 4 * self.analysis.rows + self._each

    def threads(self) -> int:
        """Each holds one factor."""
        return max(min(loader.thread_count(), 1 + int(min(self._limit - self.memory, 2**62) // self._each)), 1)

    def progress(self, advance: Advance, count: int) -> Advance:
        return lambda done: advance(done / self.analysis.entries / count)

    def plan(self, run: Any) -> Plan:
        flops = (self.analysis.product_flops + self.analysis.loop_flops) * self._shifts
        return Plan("sparse", flops, self._seconds, self.memory, run)


def determinants(analysis: Any, shifts: Array, advance: Advance, threads: int) -> Array:
    """F at each shift."""
    steps = analysis.entries * len(shifts)
    return analysis.log_determinants(shifts, loader.instruction_set(), threads, lambda done: advance(done / steps))


def _dissection(matrix: Any) -> Array | None:
    """METIS's nested dissection, for a mesh, if the ``mesh`` extra is installed."""
    bounds, columns = matrix.pattern()
    if 0 < lengths(bounds).max() <= _MESH_DEGREE and len(columns) < 2**31:
        with suppress(ImportError):
            import pymetis

            return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(bounds, columns))[0], np.int64)
    return None
