"""Blocks as dense matrices, in the batched kernels of the JAX backend."""

from typing import TYPE_CHECKING, cast

from ..._support.arrays import Array
from ..structure.blocks import Blocks
from . import eigenvalues
from .offer import Goal, Offer, ShareDone

if TYPE_CHECKING:
    from ..backends.jitted import JaxBackend


def offer(blocks: Blocks, goal: Goal) -> Offer:
    """The entropy needs only a tridiagonal form, and Σ 1/γ the eigenvalues."""
    backend = cast("JaxBackend", goal.backend)
    device = backend.devices[0]
    where = "cpu" if device.platform == "cpu" else f"{device.platform}:{device.id}"
    if goal.reciprocal:
        return eigenvalues.offer(blocks, goal, where)

    def run(share_done: ShareDone | None) -> Array:
        return backend.sums(blocks)

    return Offer(eigenvalues.dense_steps("tridiagonal", where, blocks, blocks.is_graded()), run)
