"""Solve blocks as dense matrices, which gives every singular value."""

from bisect import bisect_right
from functools import lru_cache

import numpy as np

from ..._support.arrays import Array, x_log_x
from ..._support.diagnostics import MAX_MEMORY, TooLargeError, positive, require_memory
from ..backends import Backend
from ..backends.tiles import padded_width
from ..blocks import Blocks
from ..faces import Kind
from . import costs
from .plan import Advance, Goal, Plan

_BYTES_PER_ENTRY = 24  # the host's matrix, the device's copy and LAPACK's working copy
MAX_LAPACK_ROWS = 46_340  # LAPACK indexes a matrix with 32 bits

# Forming γ² moves a γ by up to eps * γmax² / γ. A block goes to the slower, factored kernels when that,
# over what the result is measured against, passes this many eps.
_MAX_SPECTRUM_LOSS = 2.0**14
_MAX_RESISTANCE_LOSS = 2.0**20


@lru_cache(maxsize=16)
def largest_block(max_memory: float) -> int:
    """The most rows that a dense solver can hold."""
    return bisect_right(range(MAX_LAPACK_ROWS + 1), max_memory, key=_bytes_needed) - 1


def _bytes_needed(size: int) -> int:
    return _BYTES_PER_ENTRY * int(padded_width(np.array(size))) ** 2 if size else 0


def require_solvable(blocks: Blocks, max_memory: float) -> Blocks:
    """Refuse blocks whose whole spectrum a dense solver cannot give."""
    size = int(blocks.size.max(initial=0))
    if size <= largest_block(positive("max_memory", max_memory)):
        return blocks
    job = f"The spectrum of a connected block of {size:,} vertices"
    remedy = "entropy and estimate_entropy need no spectrum"
    require_memory(_bytes_needed(size), max_memory, job, "Raise " + MAX_MEMORY + f"; {remedy}.")
    raise TooLargeError(f"{job} is past LAPACK's limit of {MAX_LAPACK_ROWS:,}; {remedy}.")


def is_graded(blocks: Blocks, *, reciprocal: bool) -> Array:
    """The blocks whose sums need the slower kernels, which factorise."""
    if not reciprocal or not len(blocks.size):
        return blocks.is_graded()
    if blocks.kind is Kind.GRAPH:  # λmax / λ2 is at most about n² times the spread of the weights
        weights = blocks.factor.values**2
        return weights.max() * blocks.size > _MAX_RESISTANCE_LOSS * weights.min()
    low, high = blocks.extremes()
    return high * high > _MAX_RESISTANCE_LOSS * low * low


def plan(block: Blocks, goal: Goal) -> Plan:
    """The backend's own kernels where they take a block of any size, and else LAPACK's eigenvalues."""
    size = int(block.size[0])

    def run(advance: Advance) -> Array:
        if goal.reciprocal:
            return np.array([reciprocal_sum(block, goal.backend)])
        if goal.backend.name == "jax":
            return goal.backend.sums(block)
        values = _block_spectra(block, goal.backend)
        return np.array([values.sum(), x_log_x(values).sum()])

    flops = (4 if is_graded(block, reciprocal=goal.reciprocal)[0] else 4 / 3) * size**3
    return Plan(
        "dense", flops, costs.lapack(size, flops), _bytes_needed(size) if size <= MAX_LAPACK_ROWS else np.inf, run
    )


def nonzero_spectrum(blocks: Blocks, backend: Backend) -> Array:
    """The singular values, less those that are exactly zero. The blocks must be connected."""
    return np.concatenate([blocks.known[blocks.known > 0], _block_spectra(blocks, backend)])


def _block_spectra(blocks: Blocks, backend: Backend) -> Array:
    """The γ of the blocks, less one zero for each block of a graph."""
    if blocks.kind is not Kind.GRAM:
        jobs = [("laplacian_spectrum", blocks)]
    else:
        low, high = blocks.extremes()
        graded = high > _MAX_SPECTRUM_LOSS * low
        jobs = [("gram_spectrum", blocks.select(~graded)), ("graded_gram_spectrum", blocks.select(graded))]
    values = [np.zeros(0)]
    for kernel, part in jobs:
        for chosen, unit, result in backend.run(kernel, part):
            rank = part.size[chosen] - (blocks.kind is Kind.GRAPH)
            values.append((result * unit[:, None])[np.arange(result.shape[1]) < rank[:, None]])
    return np.concatenate(values)


def reciprocal_sum(blocks: Blocks, backend: Backend) -> float:
    """Σ 1/γ over the non-zero singular values of a connected hypergraph."""
    graded = is_graded(blocks, reciprocal=True)
    total = (1 / nonzero_spectrum(blocks.select(~graded), backend)).sum()
    kernel = "laplacian_reciprocal_sum" if blocks.kind is Kind.GRAPH else "gram_reciprocal_sum"
    return float(total + sum((result / unit).sum() for _, unit, result in backend.run(kernel, blocks.select(graded))))
