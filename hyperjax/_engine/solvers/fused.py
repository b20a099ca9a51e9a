"""Small blocks, all together, in the backend's batched dense kernels."""

import numpy as np

from hyperjax_kernels._limits import MAX_BLOCK, MAX_GRADED

from ..._support.arrays import Array
from ..blocks import Blocks
from . import dense
from .plan import Goal, Plan

_FLOP_RATE = 1.5e10


def takes(blocks: Blocks, goal: Goal) -> Array:
    """Which blocks are solved sooner than they are analysed."""
    small = blocks.size <= min(MAX_BLOCK, dense.largest_block(goal.max_memory))
    if goal.backend.name == "native" and not goal.reciprocal and (blocks.size[small] > MAX_GRADED).any():
        small &= (blocks.size <= MAX_GRADED) | ~blocks.is_graded()
    return small


def plan(blocks: Blocks, goal: Goal) -> Plan:
    """For those blocks, and the known values."""
    flops = 4 / 3 * float((blocks.size**3).sum())

    def run(advance: object) -> Array:
        return np.array([dense.reciprocal_sum(blocks, goal.backend)]) if goal.reciprocal else goal.backend.sums(blocks)

    return Plan(flops, flops / _FLOP_RATE + 1e-8 * len(blocks.known) + 1e-5, 0, run)
