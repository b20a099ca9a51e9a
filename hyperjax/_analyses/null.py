"""A null model that keeps every degree, and the significance of an entropy under it."""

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
        z: That over their standard deviation; NaN if they do not vary.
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
        steps: Of the Markov chain. By default 4 m ln m, and at least 800.

    Returns:
        A hypergraph with the same vertices and weights.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        ValueError: There are fewer than two edges.

    Examples:
        >>> sorted(shuffle([(0, 1), (2, 3), (0, 4)]).edges.ravel().tolist())
        [0, 0, 1, 2, 3, 4]
    """
    h, used, edges = _start(x, k)
    end = shuffles(edges, _seeds(seed, 1), _steps(steps, h.m, 4))[0]
    if _is_stuck(edges, end[None], _seeds(seed, 2)[1:]):
        warn_of_result("no-result", _STUCK)
    return Hypergraph(
        Records(used[end].ravel(), np.arange(h.m + 1) * h.k, label_set(h), declared=True, weights=given_weights(h))
    )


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
        steps: Of each chain.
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
    h, _, edges = _start(x, k)
    seeds, length = _seeds(seed, samples + 1), _steps(steps, h.m, 1)

    def entropies(batch: Array) -> Array:
        weights = None if given_weights(h) is None else np.broadcast_to(h.weights, batch.shape[:2])
        return entropy_batch(batch, weights, device=device, max_memory=max_memory, backend=backend)

    value, centre = float(entropies(edges[None])[0]), shuffles(edges, seeds[:1], length)[0]
    parts, chunk = [], max(_CHUNK_ENTRIES // edges.size, _LEAST_CHUNK)
    with progress_bar(shown=progress, unit="samples", total=samples) as advance:
        for first in range(1, samples + 1, chunk):
            batch = shuffles(centre, seeds[first : first + chunk], length)
            if first == 1 and _is_stuck(edges, batch, seeds[:1]):
                warn_of_result("no-result", f"{_STUCK}, so the samples say nothing")
            parts.append(entropies(batch))
            advance(len(batch))
    null = np.concatenate(parts)
    difference, spread = value - float(null.mean()), float(null.std(ddof=1)) if samples > 1 else 0.0
    z = difference / spread if spread > _TIE / 100 else math.nan
    return Significance(value, frozen(null), difference, z, two_sided(value, null, _TIE))


def require_samples(samples: int, max_memory: float) -> None:
    """Refuse more samples of a null than can be kept."""
    require_memory(_BYTES_PER_SAMPLE * samples, max_memory, f"Keeping {samples:,} samples", "Take fewer.")


def two_sided(value: float, null: Array, tie: float) -> float:
    """The p-value of a value among samples. Those within ``tie`` of it count in both tails."""
    tail = min((null <= value + tie).sum(), (null >= value - tie).sum())
    return min(1.0, 2 * (1 + int(tail)) / (1 + len(null)))


def _start(x: Any, k: int | None) -> tuple[Hypergraph, Array, Array]:
    h = as_hypergraph(x, k)
    if h.m <= 1:
        raise ValueError(f"shuffling exchanges vertices between two edges, but there {'is one' if h.m else 'are none'}")
    used, columns = without_isolated(h)
    return h, used, np.ascontiguousarray(columns.T)


def _seeds(seed: int, count: int) -> Array:
    return np.random.SeedSequence(whole_number("seed", seed, 0)).generate_state(count, np.uint64)


def _steps(steps: int | None, m: int, times: int) -> int:
    if steps is not None and whole_number("steps", steps, 1) >= 2**63:
        raise ValueError(f"steps must be below 2^63, not {steps}")
    return times * max(math.ceil(m * math.log(m)), _LEAST_STEPS) if steps is None else int(steps)


def _is_stuck(edges: Array, ends: Array, seeds: Array) -> bool:
    """A small hypergraph may come back to itself by chance, so further chains must do so too."""

    def is_same(end: Array) -> bool:
        return np.array_equal(end[np.lexsort(end.T)], edges[np.lexsort(edges.T)])

    if not all(map(is_same, ends)):
        return False
    more = _seeds(int(seeds[0]), max(_CHUNK_ENTRIES // 64 // edges.size, 1))[:40]
    return all(map(is_same, shuffles(edges, more, max(len(edges), _LEAST_STEPS))))
