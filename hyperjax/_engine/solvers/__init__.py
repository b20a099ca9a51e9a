"""The one place where a block's solver is chosen. Each solver is a file, and a line in ``SOLVERS``."""

import numpy as np

from ..._support.arrays import Array
from ..._support.diagnostics import MAX_MEMORY, positive, progress_bar, require_memory
from ..._support.messages import option
from ..blocks import Blocks
from . import band, dense, fused, sparse, superlu
from .plan import Goal, Plan

SOLVERS = {"sparse": sparse.plan, "band": band.plan, "dense": dense.plan, "superlu": superlu.plan}
"""Each offers a plan for one block, or None if the block is not for it."""

_STEPS = 1000  # of the progress bar


def choose_solvers(blocks: Blocks, goal: Goal) -> list[Plan]:
    """One plan for the known values and the small blocks together, and the quickest that fits for each large block."""
    large = ~fused.takes(blocks, goal._replace(max_memory=positive("max_memory", goal.max_memory)))
    plans = [fused.plan(blocks.select(~large), goal)]
    for block in blocks.select(large).each() if large.any() else ():
        offers = [plan for solver in SOLVERS.values() if (plan := solver(block, goal))]
        job = f"A connected block of {block.size[0]:,} vertices"
        estimate = option("method", "estimate", call=goal.estimator)
        remedy = (
            "Raise " + MAX_MEMORY + "."
            if goal.reciprocal
            else "Use " + estimate + ", which needs no factor, or raise " + MAX_MEMORY + "."
        )
        require_memory(min(plan.memory for plan in offers), goal.max_memory, job, remedy)
        plans.append(min((plan for plan in offers if plan.memory <= goal.max_memory), key=lambda plan: plan.seconds))
    return plans


def solve(plans: list[Plan], progress: bool = False) -> Array:
    """Run the plans, and add up their sums."""
    if not progress:
        return np.sum([plan.run(lambda share: None) for plan in plans], axis=0)
    total, done, sums = sum(plan.seconds for plan in plans), 0.0, []

    def advance(steps: float) -> None:
        nonlocal done
        show(int(min(done + steps, _STEPS)) - int(done))
        done = min(done + steps, _STEPS)

    with progress_bar(True, "steps", _STEPS) as show:
        for plan in plans:
            own, start = _STEPS * plan.seconds / total, done
            sums.append(plan.run(lambda share, own=own: advance(share * own)))  # type: ignore[misc]
            advance(max(start + own - done, 0))
    return np.sum(sums, axis=0)
