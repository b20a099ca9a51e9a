"""One large block on an accelerator, by a dense Cholesky factorisation at each shift."""

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array
from ..._support.diagnostics import MAX_MEMORY, too_large
from ..backends.device_model import LEAST_CHOLESKY_ROWS
from ..backends.native import as_arrays, native_settings
from ..structure.blocks import Blocks
from . import native
from .offer import Goal, Offer, ShareDone, Step, device_name


def serves(goal: Goal) -> bool:
    """Whether the backend has the route, and the goal is a plain entropy. It states no errors for a certificate."""
    return "cholesky" in goal.backend.routes.sums and not goal.reciprocal and goal.tolerance is None


def offer(block: Blocks, goal: Goal) -> Offer | None:
    """None for a block that is small, or does not fit the device."""
    rows = int(block.size[0])
    if not serves(goal) or rows < LEAST_CHOLESKY_ROWS:
        return None
    from ..backends.cholesky import CholeskyPlan  # it imports JAX

    settings = native_settings(goal.max_memory, barred=("series", "sparse"))  # those make their own offer
    offload = loader.cpu.Offload.of_blocks([as_arrays(block)], [block.known], goal.is_whole, settings)
    device = goal.backend.devices[0]
    plan = CholeskyPlan(offload, (device,), goal.max_memory)
    if not len(plan.seconds):
        return None

    def run(share_done: ShareDone | None) -> Array:
        (sums,) = plan.sums(is_chosen=np.array([True]))
        if np.isnan(sums).any():
            return _on_host(block, goal).run(share_done)
        if share_done is not None:
            share_done(1.0)
        return sums

    shifts = len(plan.candidates.shifts)
    seconds = float(plan.seconds[0])
    memory = plan.bytes_for(0)
    step = Step("cholesky", device_name(device), rows, blocks=1, shifts=shifts, seconds=seconds, memory=memory)
    return Offer((step,), run)


def _on_host(block: Blocks, goal: Goal) -> Offer:
    """For a block that rounding has made indefinite, or that found the device full."""
    fallback = native.offer(block, goal)
    if fallback is None or fallback.memory > goal.max_memory:
        needed = np.inf if fallback is None else fallback.memory
        job = f"A connected block of {block.size[0]:,} vertices, which the device could not factorise,"
        raise too_large(needed, goal.max_memory, job, "Raise " + MAX_MEMORY + ".")
    return fallback
