"""Solve blocks as dense matrices, which gives every singular value.

The native backend calls LAPACK's symmetric eigensolver. The JAX backend bisects on a tridiagonal form, or for one small
block takes an SVD. On both, a graded Gram matrix (see ``Blocks.is_graded``) takes an SVD of its Cholesky factor.

An entropy needs no singular values, so by default it comes here only if a block fits no other route.
"""

import numpy as np

from hyperjax_kernels.internal.host import MAX_BLOCK, MAX_RESISTANCE_LOSS, is_graded

from ..._support.arrays import Array
from ..._support.diagnostics import MAX_MEMORY, TooLargeError, positive, require_memory
from ..._support.sums import sums_of
from ..backends import Backend
from ..backends.tiles import MAX_LAPACK_ROWS, largest_block, solver_bytes
from ..structure.blocks import Blocks
from ..structure.faces import Kind
from . import costs
from .offer import Goal, Offer, ShareDone, Step


def require_solvable(blocks: Blocks, max_memory: float) -> Blocks:
    """Refuse blocks whose whole spectrum a dense solver cannot give."""
    size = int(blocks.size.max(initial=0))
    if size <= largest_block(positive("max_memory", max_memory)):
        return blocks
    job = f"The spectrum of a connected block of {size:,} vertices"
    remedy = "entropy and estimate_entropy need no spectrum"
    require_memory(solver_bytes(size), max_memory, job, "Raise " + MAX_MEMORY + f"; {remedy}.")
    raise TooLargeError(f"{job} is past LAPACK's limit of {MAX_LAPACK_ROWS:,}; {remedy}.")


def is_graded_for_resistance(blocks: Blocks) -> Array:
    """The blocks whose Σ 1/γ needs the slower kernels, which factorise."""
    if not len(blocks.size):
        return np.zeros(0, bool)
    if blocks.kind is Kind.GRAPH:  # λmax / λ2 is at most about n² times the spread of the weights
        weights = blocks.factor.values**2
        return weights.max() * blocks.size > MAX_RESISTANCE_LOSS * weights.min()
    least, greatest = blocks.extremes()
    return is_graded(least, greatest, against=least, max_loss=MAX_RESISTANCE_LOSS)


def small_blocks(blocks: Blocks, goal: Goal) -> Array:
    """Those that a dense kernel solves sooner than any sparse route."""
    return blocks.size <= min(MAX_BLOCK, largest_block(goal.max_memory))


def offer(blocks: Blocks, goal: Goal, device: str = "cpu") -> Offer:
    """Every singular value, by the backend's dense kernels."""

    def run(share_done: ShareDone | None) -> Array:
        if goal.reciprocal:
            return np.array([reciprocal_sum(blocks, goal.backend)])
        return sums_of(nonzero_spectrum(blocks, goal.backend))

    graded = is_graded_for_resistance(blocks) if goal.reciprocal else blocks.is_graded()
    return Offer(dense_steps("eigenvalues", device, blocks, graded), run)


def dense_steps(route: str, device: str, blocks: Blocks, graded: Array) -> tuple[Step, ...]:
    """The one step that solves the blocks as dense matrices, or none if there are no blocks."""
    if not len(blocks.size):
        return ()
    rows = int(blocks.size.max())
    seconds = float(costs.dense(blocks.size, graded).sum())
    memory = solver_bytes(rows) if rows <= MAX_LAPACK_ROWS else np.inf
    return (Step(route, device, rows, len(blocks.size), shifts=0, seconds=seconds, memory=memory),)


def nonzero_spectrum(blocks: Blocks, backend: Backend) -> Array:
    """The singular values, less those that are exactly zero. The blocks must be connected."""
    return np.concatenate([blocks.known[blocks.known > 0], _block_spectra(blocks, backend)])


def _block_spectra(blocks: Blocks, backend: Backend) -> Array:
    """The γ of the blocks, less one zero for each block of a graph."""
    if blocks.kind is not Kind.GRAM:
        jobs = [("laplacian_spectrum", blocks)]
    else:
        least, greatest = blocks.extremes()
        graded = is_graded(least, greatest, against=greatest)
        jobs = [("gram_spectrum", blocks.select(~graded)), ("graded_gram_spectrum", blocks.select(graded))]
    values = [np.zeros(0)]
    for kernel, part in jobs:
        ranks = part.ranks()
        for indices, units, spectra in backend.run(kernel, part):
            # A spectrum descends, so it ends with a graph's zero and then the padding.
            is_kept = np.arange(spectra.shape[1]) < ranks[indices, None]
            values.append((spectra * units[:, None])[is_kept])
    return np.concatenate(values)


def reciprocal_sum(blocks: Blocks, backend: Backend) -> float:
    """Σ 1/γ over the non-zero singular values of a connected hypergraph."""
    graded = is_graded_for_resistance(blocks)
    plain_sum = (1 / nonzero_spectrum(blocks.select(~graded), backend)).sum()
    kernel = "laplacian_reciprocal_sum" if blocks.kind is Kind.GRAPH else "gram_reciprocal_sum"
    results = backend.run(kernel, blocks.select(graded))
    graded_sum = sum((sums / units).sum() for _, units, sums in results)
    return float(plain_sum + graded_sum)
