"""The native routes. kernels/native/plan chooses among them, here as for batches, gradients and XLA."""

import math
from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array
from ..backends.native import as_arrays, edge_arguments, native_settings
from ..structure.blocks import Blocks
from . import eigenvalues
from .offer import Errors, Goal, Offer, ShareDone, Step

_REDUCTIONS = ("tridiagonal", "graded", "band")


def entropy_of_edges(edges: Array, weights: Array | None, goal: Goal) -> float | None:
    """All the steps in one call. None if the edges are not valid, or a block does not fit."""
    settings = native_settings(goal.max_memory, entries=edges.size)
    value = loader.cpu.entropy(*edge_arguments(edges, weights), settings)
    return None if math.isnan(value) else value


def takes_together(blocks: Blocks, goal: Goal) -> Array | None:
    """All the blocks, for an entropy. Σ 1/γ has no native route for small ones."""
    if goal.reciprocal:
        return None
    return np.ones(len(blocks.size), bool)


def offer(blocks: Blocks, goal: Goal) -> Offer | None:
    """By the quickest native route for each block."""
    if goal.reciprocal and eigenvalues.is_graded_for_resistance(blocks).any():
        return _offer(blocks, goal, barred=_REDUCTIONS)  # a reduction would lose the small γ, which matter most here
    return _offer(blocks, goal, barred=())


def offer_factors(blocks: Blocks, goal: Goal) -> Offer | None:
    """By the series or sparse factors alone, for a backend that reduces dense blocks on its own device."""
    return _offer(blocks, goal, barred=_REDUCTIONS)


def _offer(blocks: Blocks, goal: Goal, barred: tuple[str, ...]) -> Offer | None:
    settings = native_settings(goal.max_memory, barred)
    tolerance = goal.tolerance or 0.0  # 0 stands for a plain entropy, with no certificate
    plan = loader.cpu.Plan(as_arrays(blocks), blocks.known, settings, goal.is_whole, goal.reciprocal, tolerance)
    steps = []
    errors = []
    for route, block_count, rows, shifts, seconds, memory, step_errors in plan.steps():
        steps.append(Step(route, "cpu", rows, block_count, shifts, seconds, memory))
        errors.append(Errors(*step_errors))
    if any(math.isinf(step.memory) for step in steps):
        return None

    def run(share_done: ShareDone | None) -> Array:
        z, t = plan.run(_in_steps(share_done))
        return np.array([z] if goal.reciprocal else [z, t])

    return Offer(tuple(steps), run, tuple(errors), has_last_resort=goal.tolerance is not None)


def _in_steps(share_done: ShareDone | None) -> Any:
    """The progress callback for the native kernels, which count whole steps."""
    if share_done is None:
        return None
    return lambda steps: share_done(steps / loader.cpu.progress_steps)
