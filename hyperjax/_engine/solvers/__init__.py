"""The one place where a block's solver is chosen. Each solver is a file, and a line in ``SOLVERS``."""

from functools import partial

import numpy as np

from hyperjax_kernels._native import MAX_BLOCK

from ..._support.arrays import Array
from ..backends import Backend
from ..blocks import Blocks
from . import dense
from .plan import Plan

SOLVERS = {"dense": dense.plan}


def choose_solvers(blocks: Blocks, backend: Backend, max_memory: float) -> list[Plan]:
    """One plan for the known values and the small blocks together, and the quickest for each large block."""
    large = dense.require_solvable(blocks, max_memory).size > MAX_BLOCK
    plans = [Plan(0, 0, partial(backend.sums, blocks.select(~large)))]
    for block in blocks.select(large).each() if large.any() else ():
        plans.append(min((solver(block, backend) for solver in SOLVERS.values()), key=lambda plan: plan.seconds))
    return plans


def solve(plans: list[Plan]) -> Array:
    """``(2,)``: Z = Σ γ and T = Σ γ ln γ."""
    return np.sum([plan.run() for plan in plans], axis=0)
