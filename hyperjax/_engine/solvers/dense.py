"""Choose a solver for each block, and put their results together."""

from bisect import bisect_right
from functools import lru_cache

import numpy as np

from hyperjax_kernels._native import MAX_BLOCK

from ..._data.hypergraph import Hypergraph
from ..._data.records import checked_weights
from ..._support.arrays import Array, entropy_of, x_log_x
from ..._support.diagnostics import TooLargeError, require_memory
from ..backends import Backend
from ..blocks import Blocks
from ..faces import Faces
from ..backends.tiles import padded_width

_BYTES_PER_ENTRY = 24  # the host's matrix, the device's copy and LAPACK's working copy
_MAX_BLOCK = 46_340  # LAPACK indexes a matrix with 32 bits

# Forming γ² moves a γ by up to eps * γmax² / γ. A block goes to the slower, factored kernels when that,
# over what the result is measured against, passes this many eps.
_MAX_SPECTRUM_LOSS = 2.0**14
_MAX_RESISTANCE_LOSS = 2.0**20


@lru_cache(maxsize=16)
def largest_block(max_memory: float) -> int:
    """The most rows that a dense solver can hold."""
    return bisect_right(range(_MAX_BLOCK + 1), max_memory, key=_bytes_needed) - 1


def _bytes_needed(size: int) -> int:
    return _BYTES_PER_ENTRY * int(padded_width(np.array(size))) ** 2 if size else 0


def require_solvable(blocks: Blocks, max_memory: float) -> Blocks:
    """Refuse blocks that a dense solver cannot hold."""
    size = int(blocks.size.max(initial=0))
    if size <= largest_block(max_memory):
        return blocks
    job = f"A connected block of {size:,} vertices"
    remedy = "Use estimate_entropy, which needs no dense block"
    require_memory(_bytes_needed(size), max_memory, job, f"{remedy}, or raise max_memory.")
    raise TooLargeError(f"{job} is past LAPACK's limit of {_MAX_BLOCK:,}. {remedy}.")


def faces_of(edges: Array, weights: Array | None, backend: Backend) -> Faces:
    """The matrix of an integer array with at least one edge. ``Hypergraph`` words the error if it is not valid."""
    faces = backend.faces(edges, weights)
    if faces is None:
        h = Hypergraph(edges, weights)
        return faces_of(h.edges, np.maximum(h.weights / h.weights.max(), np.finfo(np.float64).tiny), backend)
    return faces


def exact_entropy(edges: Array, weights: Array | None, backend: Backend, max_memory: float) -> float:
    """The entropy of an ``(m, k)`` integer array. A row of weight 0 is padding."""
    if weights is not None:
        weights = checked_weights(weights, len(edges))
        edges, weights = edges[weights > 0], weights[weights > 0]
    if not len(edges):
        return 0.0
    blocks = require_solvable(backend.blocks(faces_of(edges, weights, backend)), max_memory)
    return 0.0 if blocks.is_lone_pair()[0] else float(entropy_of(entropy_sums(blocks, backend)))


def entropy_sums(blocks: Blocks, backend: Backend) -> Array:
    """``(2,)``: Z = Σ γ and T = Σ γ ln γ."""
    large = blocks.size > MAX_BLOCK
    if backend.name == "jax" or not large.any():
        return backend.sums(blocks)
    values = _block_spectra(blocks.select(large), backend)
    return backend.sums(blocks.select(~large)) + np.array([values.sum(), x_log_x(values).sum()])


def nonzero_spectrum(blocks: Blocks, backend: Backend) -> Array:
    """The singular values, less those that are exactly zero. The blocks must be connected."""
    return np.concatenate([blocks.known[blocks.known > 0], _block_spectra(blocks, backend)])


def _block_spectra(blocks: Blocks, backend: Backend) -> Array:
    """The γ of the blocks, less one zero for each block of a graph."""
    if blocks.graph:
        jobs = [("laplacian_spectrum", blocks)]
    else:
        low, high = blocks.extremes()
        graded = high > _MAX_SPECTRUM_LOSS * low
        jobs = [("gram_spectrum", blocks.select(~graded)), ("graded_gram_spectrum", blocks.select(graded))]
    values = [np.zeros(0)]
    for kernel, part in jobs:
        for chosen, unit, result in backend.run(kernel, part):
            rank = part.size[chosen] - blocks.graph
            values.append((result * unit[:, None])[np.arange(result.shape[1]) < rank[:, None]])
    return np.concatenate(values)


def reciprocal_sum(blocks: Blocks, backend: Backend) -> float:
    """Σ 1/γ over the non-zero singular values of a connected hypergraph."""
    if blocks.graph:
        # λmax / λ2 is at most about n² times the spread of the weights.
        weights = blocks.factor.values**2
        graded = np.full(1, weights.max() * blocks.size[0] > _MAX_RESISTANCE_LOSS * weights.min())
    else:
        low, high = blocks.extremes()
        graded = high * high > _MAX_RESISTANCE_LOSS * low * low
    total = (1 / nonzero_spectrum(blocks.select(~graded), backend)).sum()
    kernel = "laplacian_reciprocal_sum" if blocks.graph else "gram_reciprocal_sum"
    return float(total + sum((result / unit).sum() for _, unit, result in backend.run(kernel, blocks.select(graded))))
