"""Choose a kernel for each block, and put their results together."""

from functools import lru_cache
from typing import Any

import numpy as np

from hyperjax_kernels import _factored, _integrals, _tridiagonal

from ._arrays import Array, x_log_x
from ._blocks import Blocks
from ._devices import Devices
from ._diagnostics import TooLargeError, require_memory
from ._dispatch import run_tiles
from ._tiles import padded_width

_BYTES_PER_ENTRY = 24  # the host's matrix, the device's copy and LAPACK's working copy
_MAX_BLOCK = 46_340  # LAPACK indexes a matrix with 32 bits
_SMALL_BLOCK = 128

# Forming γ² moves a γ by up to eps * γmax² / γ. A block goes to the slower, factored kernels when that,
# over what the result is measured against, passes this many eps.
_MAX_ENTROPY_LOSS = 2.0**12
_MAX_SPECTRUM_LOSS = 2.0**14
_MAX_RESISTANCE_LOSS = 2.0**20


def fits(size: int, max_memory: float) -> bool:
    """Whether a dense solver can hold a block of ``size`` rows."""
    return size <= _MAX_BLOCK and _bytes_needed(size) <= max_memory


@lru_cache(maxsize=4096)
def _bytes_needed(size: int) -> int:
    return _BYTES_PER_ENTRY * int(padded_width(np.array(size))) ** 2 if size else 0


def require_solvable(size: int, max_memory: float) -> None:
    """Refuse a block of ``size`` rows that a dense solver cannot hold."""
    job = f"A connected block of {size:,} vertices"
    remedy = "Use estimate_entropy, which needs no dense block"
    require_memory(_bytes_needed(size), max_memory, job, f"{remedy}, or raise max_memory.")
    if size > _MAX_BLOCK:
        raise TooLargeError(f"{job} is past LAPACK's limit of {_MAX_BLOCK:,}. {remedy}.")


def entropy_sums(blocks: Blocks, devices: Devices, dtype: Any = np.float64) -> Array:
    """``(2, owners)``: Z = Σ γ and T = Σ γ ln γ."""
    sums = blocks.known_sums()
    if not len(blocks.size):
        return sums
    if _is_one_small_block(blocks) and dtype == np.float64:
        values = _block_spectra(blocks, devices)
        sums[:, blocks.owner[0]] += values.sum(), x_log_x(values).sum()
        return sums
    jobs: list[tuple[Blocks, Any, Any]]
    if blocks.graph:
        jobs = [(blocks, _integrals.laplacian_sums, dtype)]
    else:
        low, high = _extremes(blocks)
        totals = sums[0] + np.bincount(blocks.owner[blocks.block], np.sqrt(blocks.diagonal), len(sums[0]))
        plain, graded = _split(blocks, high * high > _MAX_ENTROPY_LOSS * low * totals[blocks.owner])
        jobs = [(plain, _integrals.gram_sums, dtype), (graded, _factored.gram_sums, np.float64)]
    for part, kernel, precision in jobs:
        for chosen, unit, result in run_tiles(part, kernel, devices, precision):
            z, t = result.T * unit
            np.add.at(sums[0], part.owner[chosen], z)
            np.add.at(sums[1], part.owner[chosen], t + z * np.log(unit))
    return sums


def entropy_of(sums: Array) -> Array:
    """S from Z and T."""
    return np.log(sums[0]) - sums[1] / sums[0]


def entropies(blocks: Blocks, devices: Devices, dtype: Any = np.float64) -> Array:
    """The entropy of each owner."""
    values = entropy_of(entropy_sums(blocks, devices, dtype))
    if blocks.graph:  # a lone edge has one non-zero eigenvalue: its entropy is 0, not rounding noise
        owners = blocks.owner[blocks.block]
        values[np.bincount(owners, blocks.mass, len(values)) == 2] = 0.0
    return values


def nonzero_spectrum(blocks: Blocks, devices: Devices) -> Array:
    """The singular values of one owner, less those that are exactly zero. Its blocks must be connected."""
    return np.concatenate([blocks.known[blocks.known > 0], _block_spectra(blocks, devices)])


def _is_one_small_block(blocks: Blocks) -> bool:
    """Such a job takes milliseconds with any kernel, so it gets one that compiles in a third of the time."""
    return len(blocks.size) == 1 and blocks.size[0] <= _SMALL_BLOCK


def _block_spectra(blocks: Blocks, devices: Devices) -> Array:
    """The γ of the blocks, less one zero for each block of a graph."""
    if _is_one_small_block(blocks):
        jobs = [(blocks, _factored.laplacian_spectrum if blocks.graph else _factored.gram_spectrum)]
    elif blocks.graph:
        jobs = [(blocks, _tridiagonal.laplacian_spectrum)]
    else:
        low, high = _extremes(blocks)
        plain, graded = _split(blocks, high > _MAX_SPECTRUM_LOSS * low)
        jobs = [(plain, _tridiagonal.gram_spectrum), (graded, _factored.gram_spectrum)]
    values = [np.zeros(0)]
    for part, kernel in jobs:
        for chosen, unit, result in run_tiles(part, kernel, devices):
            rank = part.size[chosen] - blocks.graph
            values.append((result * unit[:, None])[np.arange(result.shape[1]) < rank[:, None]])
    return np.concatenate(values)


def reciprocal_sum(blocks: Blocks, devices: Devices) -> float:
    """Σ 1/γ over the non-zero singular values of one connected owner."""
    if blocks.graph:
        # λmax / λ2 is at most about n² times the spread of the weights.
        weights = blocks.factor.values**2
        is_graded = np.full(1, weights.max() * blocks.size[0] > _MAX_RESISTANCE_LOSS * weights.min())
    else:
        low, high = _extremes(blocks)
        is_graded = high * high > _MAX_RESISTANCE_LOSS * low * low
    plain, graded = _split(blocks, is_graded)
    total = (1 / nonzero_spectrum(plain, devices)).sum()
    kernel = _factored.laplacian_reciprocal_sum if blocks.graph else _factored.gram_reciprocal_sum
    return float(total + sum((result / unit).sum() for _, unit, result in run_tiles(graded, kernel, devices)))


def _extremes(blocks: Blocks) -> tuple[Array, Array]:
    """About the least and the greatest γ of each block, for k >= 3."""
    low, high = np.full(len(blocks.size), np.inf), np.zeros(len(blocks.size))
    np.minimum.at(low, blocks.block, blocks.base)
    np.maximum.at(high, blocks.block, blocks.diagonal)
    return np.sqrt(low), np.sqrt(high)


def _split(blocks: Blocks, mask: Array) -> tuple[Blocks, Blocks]:
    """The blocks outside the mask, and those inside it."""
    if mask.any():
        return blocks.select(~mask), blocks.select(mask)
    return blocks, blocks._replace(size=blocks.size[:0])
