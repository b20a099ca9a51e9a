"""Blocks as dense matrices, in the batched kernels of the JAX backend."""

from typing import TYPE_CHECKING, cast

from ..._support.arrays import Array
from ..backends.device_model import LEAST_CHOLESKY_ROWS
from ..structure.blocks import Blocks
from . import cholesky, eigenvalues
from .offer import Goal, Offer, ShareDone, device_name

if TYPE_CHECKING:
    from ..backends.jitted import JaxBackend

_MAX_APART = 8  # more blocks than this gain more from sharing their calls than from each having its best route


def takes_together(blocks: Blocks, goal: Goal) -> Array:
    """The small blocks, less a few that are large enough for a Cholesky factorisation to compete."""
    is_small = eigenvalues.small_blocks(blocks, goal)
    is_contested = is_small & (blocks.size >= LEAST_CHOLESKY_ROWS)
    if cholesky.serves(goal) and is_contested.sum() <= _MAX_APART:
        return is_small & ~is_contested
    return is_small


def offer(blocks: Blocks, goal: Goal) -> Offer:
    """The entropy needs only a tridiagonal form, and Σ 1/γ the eigenvalues."""
    backend = cast("JaxBackend", goal.backend)
    device = device_name(backend.devices[0])
    if goal.reciprocal:
        return eigenvalues.offer(blocks, goal, device)

    def run(share_done: ShareDone | None) -> Array:
        return backend.sums(blocks)

    return Offer(eigenvalues.dense_steps("tridiagonal", device, blocks, blocks.is_graded()), run)
