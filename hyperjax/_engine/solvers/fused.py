"""Small blocks, all together, in the backend's batched dense kernels."""

import math

import numpy as np

from hyperjax_kernels.internal.host import MAX_BLOCK, MAX_GRADED

from ..._support.arrays import Array
from ..blocks import Blocks
from ..hypergraphs import Batch
from . import costs, dense
from .plan import Goal, Plan

_FULL_ROW = 12  # entries of F for each row, past which a small block's factor fills


def takes(blocks: Blocks, goal: Goal) -> Array:
    """Which blocks go together, with no plan of their own: those that are solved sooner than they are planned."""
    small = _fits(blocks, goal)
    if (
        goal.backend.name == "native"
        and not goal.reciprocal
        and (costs.fused(blocks.size[small]) > costs.PLANNING).any()
    ):
        is_full = np.bincount(blocks.block[blocks.factor.rows], minlength=len(small)) > _FULL_ROW * blocks.size
        small &= is_full | (costs.fused(blocks.size) <= costs.PLANNING)
    return small


def _fits(blocks: Blocks, goal: Goal) -> Array:
    small = blocks.size <= min(MAX_BLOCK, dense.largest_block(goal.max_memory))
    if goal.backend.name == "native" and not goal.reciprocal and (blocks.size[small] > MAX_GRADED).any():
        small &= (blocks.size <= MAX_GRADED) | ~blocks.is_graded()
    return small


def plan(blocks: Blocks, goal: Goal) -> Plan:
    """For those blocks, and the known values."""

    def run(advance: object) -> Array:
        return np.array([dense.reciprocal_sum(blocks, goal.backend)]) if goal.reciprocal else goal.backend.sums(blocks)

    seconds = float(costs.fused(blocks.size).sum()) + 1e-8 * len(blocks.known) + 1e-5
    return Plan("fused", 4 / 3 * float((blocks.size**3).sum()), seconds, 0, run)


def plan_alone(block: Blocks, goal: Goal) -> Plan | None:
    """For a block that was worth planning."""
    return plan(block, goal) if _fits(block, goal)[0] else None


def whole(edges: Array, weights: Array | None, goal: Goal) -> float | None:
    """The entropy of a small hypergraph as a batch of one; None if it has a block that is worth planning."""
    if goal.backend.name != "native" or edges.size > costs.SMALL_ENTRIES:
        return None
    limit = min(costs.UNPLANNED_ROWS, dense.largest_block(goal.max_memory))
    batch = Batch(edges, np.array([0, len(edges)]), weights)
    value = float(goal.backend.entropies(batch, limit, np.float64, None).entropies[0])
    return None if math.isnan(value) else max(value, 0.0)
