"""A null model that keeps every degree, and the significance of an entropy under it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Hypergraph, HypergraphLike, Records, as_hypergraph, given_weights, label_set, without_isolated
from .._engine import BackendName, Device, shuffles
from .._measures import entropy_batch
from .._support.arrays import Array, frozen
from .._support.diagnostics import DEFAULT_MAX_MEMORY, progress_bar, require_memory, warn_of_result, whole_number
from .._support.interrupts import interruptible

_LEAST_STEPS = 200  # m ln m is too few to mix a handful of edges
_CHUNK_ENTRIES = 2**20
_LEAST_CHUNK = 4
_SHUFFLE_STEP_FACTOR = 4  # ``shuffle`` runs one chain, which must forget its start unaided
_MAX_TRIAL_CHAINS = 40  # that look for a way out, before a chain is called stuck
_BYTES_PER_SAMPLE = 32
_TIE = 1e-12  # entropies this close differ by rounding alone
_STUCK = "the chain could not move: every exchange of vertices gives the same edges, or repeats one"


@dataclass(frozen=True)
class Significance:
    """The result of ``significance``. Degrees explain nearly all of S, so a tiny difference can have a huge z.

    Attributes:
        value: The entropy.
        null: The entropy of each sample.
        difference: The value less the samples' mean.
        z: The difference over the samples' standard deviation; NaN if they do not vary.
        pvalue: Two-sided: ``min(1, 2 (1 + the smaller tail's count) / (1 + samples))``.
    """

    __module__ = "hyperjax"
    value: float
    null: Array
    difference: float
    z: float
    pvalue: float


def shuffle(x: HypergraphLike, seed: int = 0, *, k: int | None = None, steps: int | None = None) -> Hypergraph:
    """A random hypergraph in which each vertex lies in as many edges as it does in ``x``.

    Edges exchange vertices and keep their weights, so the weighted degrees change where the weights differ.

    Args:
        x: Anything that ``Hypergraph`` accepts, with two edges or more.
        seed: The same seed gives the same result, with or without the native kernels.
        k: Keep the edges of exactly this size.
        steps: The length of the Markov chain. By default 4 m ln m, and at least 800.

    Returns:
        A hypergraph with the same vertices and weights.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        ValueError: There are fewer than two edges.

    Examples:
        >>> sorted(shuffle([(0, 1), (2, 3), (0, 4)]).edges.ravel().tolist())
        [0, 0, 1, 2, 3, 4]
    """
    h, used_vertices, edges = _starting_state(x, k)
    seeds = _chain_seeds(seed, 2)
    shuffled = shuffles(edges, seeds[:1], _chain_length(steps, h.m, _SHUFFLE_STEP_FACTOR))[0]
    if _is_stuck(edges, shuffled[None], int(seeds[1])):
        warn_of_result("no-result", _STUCK)
    members = used_vertices[shuffled].ravel()
    bounds = np.arange(h.m + 1) * h.k
    return Hypergraph(Records(members, bounds, label_set(h), declared=True, weights=given_weights(h)))


@interruptible
def significance(
    x: HypergraphLike,
    samples: int = 999,
    seed: int = 0,
    *,
    k: int | None = None,
    steps: int | None = None,
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
    progress: bool = False,
) -> Significance:
    """The entropy beside those of ``samples`` hypergraphs with the same degrees, as ``shuffle`` makes them.

    One chain leads away from ``x``, and each sample is a chain of its own from where that one ends (Besag and
    Clifford 1989). So ``x`` and the samples are exchangeable under the null, and the p-value holds however well the
    chain has mixed. Each chain takes ``steps``: by default m ln m, and at least 200. The seed fixes the result for any
    number of threads.

    Args:
        x: A hypergraph, as for ``entropy``.
        samples: How many shuffles.
        seed: The same seed gives the same result.
        k: Keep the edges of exactly this size.
        steps: The length of each chain.
        device: As for ``entropy``.
        max_memory: Bytes that a block's matrices may take.
        backend: As for ``entropy``.
        progress: Show a progress bar.

    Returns:
        The entropy, those of the samples, and how far it lies from them.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        ValueError: There are fewer than two edges.
        TooLargeError: A block, or the samples, do not fit ``max_memory``.

    Examples:
        >>> significance([(0, 1), (1, 2), (2, 3), (3, 4)], samples=9).null.shape
        (9,)
    """
    samples = whole_number("samples", samples, 1)
    require_samples(samples, max_memory)
    h, _, edges = _starting_state(x, k)
    seeds = _chain_seeds(seed, samples + 1)  # the first leads away from x, and each of the others gives a sample
    length = _chain_length(steps, h.m, 1)

    def entropies(batch: Array) -> Array:
        """For ``(hypergraphs, m, k)`` edges, each of which keeps its weight in ``h``."""
        weights = None
        if given_weights(h) is not None:
            weights = np.broadcast_to(h.weights, batch.shape[:2])
        return entropy_batch(batch, weights, device=device, max_memory=max_memory, backend=backend)

    value = float(entropies(edges[None])[0])
    common_start = shuffles(edges, seeds[:1], length)[0]
    chunk_size = max(_CHUNK_ENTRIES // edges.size, _LEAST_CHUNK)
    chunks = []
    with progress_bar(shown=progress, unit="samples", total=samples) as advance:
        for first in range(1, samples + 1, chunk_size):
            batch = shuffles(common_start, seeds[first : first + chunk_size], length)
            if first == 1 and _is_stuck(edges, batch, int(seeds[0])):
                warn_of_result("no-result", f"{_STUCK}, so the samples say nothing")
            chunks.append(entropies(batch))
            advance(len(batch))
    return _compared_with_null(value, np.concatenate(chunks))


def _compared_with_null(value: float, null: Array) -> Significance:
    difference = value - float(null.mean())
    deviation = float(null.std(ddof=1)) if len(null) > 1 else 0.0
    z = math.nan
    if deviation > _TIE / 100:  # a smaller one is rounding
        z = difference / deviation
    return Significance(value, frozen(null), difference, z, two_sided_pvalue(value, null, _TIE))


def require_samples(samples: int, max_memory: float) -> None:
    """Refuse more samples of a null than can be kept."""
    require_memory(_BYTES_PER_SAMPLE * samples, max_memory, f"Keeping {samples:,} samples", "Take fewer.")


def monte_carlo_pvalue(extreme_count: int, samples: int) -> float:
    """The p-value, if so many of the samples are at least as extreme as the observed value.

    Under the null the observed value is one more sample, so it counts too. Without it the test would reject too often.
    """
    return (1 + int(extreme_count)) / (1 + samples)


def two_sided_pvalue(value: float, null: Array, tie: float) -> float:
    """Twice the p-value of the smaller tail, and at most 1. Samples within ``tie`` of the value count in both tails."""
    lower_tail = (null <= value + tie).sum()
    upper_tail = (null >= value - tie).sum()
    return min(1.0, 2 * monte_carlo_pvalue(min(lower_tail, upper_tail), len(null)))


def central_interval(null: Array) -> list[float]:
    """The two ends of the middle 95% of the samples."""
    return np.quantile(null, [0.025, 0.975]).tolist()


def _starting_state(x: Any, k: int | None) -> tuple[Hypergraph, Array, Array]:
    """The hypergraph, its vertices that are in edges, and its ``(m, k)`` edges as positions among those."""
    h = as_hypergraph(x, k)
    if h.m <= 1:
        raise ValueError(f"shuffling exchanges vertices between two edges, but there {'is one' if h.m else 'are none'}")
    used_vertices, columns = without_isolated(h)
    return h, used_vertices, np.ascontiguousarray(columns.T)


def _chain_seeds(seed: int, count: int) -> Array:
    """A seed for each of ``count`` chains. A larger count gives the same first seeds."""
    return np.random.SeedSequence(whole_number("seed", seed, 0)).generate_state(count, np.uint64)


def _chain_length(steps: int | None, m: int, factor: int) -> int:
    """The user's ``steps``, or else ``factor`` times m ln m: about so many random picks reach all m edges."""
    if steps is None:
        return factor * max(math.ceil(m * math.log(m)), _LEAST_STEPS)
    if whole_number("steps", steps, 1) >= 2**63:
        raise ValueError(f"steps must be below 2^63, not {steps}")
    return int(steps)


def _is_stuck(edges: Array, chain_ends: Array, seed: int) -> bool:
    """Whether no chain leaves ``edges``. A small hypergraph may come back by chance, so more chains are tried."""

    def is_unchanged(end: Array) -> bool:
        return np.array_equal(end[np.lexsort(end.T)], edges[np.lexsort(edges.T)])

    if not all(map(is_unchanged, chain_ends)):
        return False
    affordable_chains = max(_CHUNK_ENTRIES // 64 // edges.size, 1)
    trial_seeds = _chain_seeds(seed, min(affordable_chains, _MAX_TRIAL_CHAINS))
    trial_ends = shuffles(edges, trial_seeds, max(len(edges), _LEAST_STEPS))
    return all(map(is_unchanged, trial_ends))
