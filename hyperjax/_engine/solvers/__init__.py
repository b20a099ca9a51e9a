"""The one place where a block's solver is chosen. Each solver is a file, and a line in ``SOLVERS``."""

import numpy as np

from ..._support.arrays import Array, x_log_x
from ..._support.diagnostics import MAX_MEMORY, positive, progress_bar, require_memory, too_large, usable
from ..._support.messages import option
from ..blocks import Blocks
from . import band, costs, dense, fused, sparse, superlu
from .plan import Errors, Goal, Plan

SOLVERS = {
    "sparse": sparse.plan,
    "fused": fused.plan_alone,
    "band": band.plan,
    "dense": dense.plan,
    "superlu": superlu.plan,
}
"""Each offers a plan for one block, or None if the block is not for it. ``sparse`` offers the series too."""

_STEPS = 1000  # of the progress bar


def choose_solvers(blocks: Blocks, goal: Goal) -> list[Plan]:
    """One plan for the known values and the small blocks together, and the quickest that fits for each large block."""
    goal = goal._replace(max_memory=usable(positive("max_memory", goal.max_memory)))
    large = ~fused.takes(blocks, goal)
    plans = [fused.plan(blocks.select(~large), goal)]
    return plans + [_quickest(block, goal) for block in (blocks.select(large).each() if large.any() else ())]


def _quickest(block: Blocks, goal: Goal) -> Plan:
    offers: list[Plan] = []
    for solver in SOLVERS.values():
        if plan := solver(block, goal):
            offers.append(plan)
            if plan.seconds < costs.PLANNING and plan.memory <= goal.max_memory:
                break
    if fitting := [plan for plan in offers if plan.memory <= goal.max_memory]:
        return min(fitting, key=lambda plan: plan.seconds)
    if goal.tolerance is not None:
        return next((plan.last_resort for plan in offers if plan.last_resort), None) or _of_diagonal(block)
    remedy = "Raise " + MAX_MEMORY + "."
    if not goal.reciprocal:
        estimate = option("method", "estimate", call=goal.estimator)
        remedy = "Use " + estimate + ", which needs no factor, or raise " + MAX_MEMORY + "."
    job = f"A connected block of {block.size[0]:,} vertices"
    raise too_large(min(plan.memory for plan in offers), goal.max_memory, job, remedy)


def _of_diagonal(block: Blocks) -> Plan:
    """A guess with no bound."""
    gammas = block.kind.gammas(block.diagonal)
    return Plan(
        "none", 0, 0, 0, lambda advance: np.array([gammas.sum(), x_log_x(gammas).sum()]), Errors(np.inf, np.inf)
    )


def solve(plans: list[Plan], *, progress: bool = False) -> Array:
    """Run the plans, and add up their sums."""
    if not progress:
        return np.sum([plan.run(lambda share: None) for plan in plans], axis=0)
    total, done, sums = sum(plan.seconds for plan in plans), 0.0, []

    def advance(steps: float) -> None:
        nonlocal done
        show(int(min(done + steps, _STEPS)) - int(done))
        done = min(done + steps, _STEPS)

    with progress_bar(shown=True, unit="steps", total=_STEPS) as show:
        for plan in plans:
            own, start = _STEPS * plan.seconds / total, done
            sums.append(plan.run(lambda share, own=own: advance(share * own)))  # type: ignore[misc]
            advance(max(start + own - done, 0))
    return np.sum(sums, axis=0)
