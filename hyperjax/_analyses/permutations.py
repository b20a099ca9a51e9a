"""A permutation test of change: pool two sets of records, and split them again at random."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._data import (
    Duplicates,
    Duration,
    Hypergraph,
    HypergraphLike,
    Records,
    TimeUnit,
    as_records,
    is_from_correlations,
    only_size,
)
from .._engine import BackendName, Device, Machine
from .._measures import MEASURES, Measure
from .._support.arrays import Array, frozen, lengths
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    nats_in_unit,
    one_of,
    positive,
    progress_bar,
    warn_of_result,
    whole_number,
)
from .._support.interrupts import interruptible
from .._support.messages import phrase
from .comparisons import STATISTICS, TIE, PairScores, Statistic, comparison_of
from .null import monte_carlo_pvalue, require_samples, two_sided_pvalue
from .pool import Pool, Pooling, Side

FEW_PERMUTATIONS = "there are so few stretches of time that no p-value can reach 0.05"
_CHUNK_ENTRIES = 2**22


@dataclass(frozen=True)
class ChangeTest:
    """The result of ``change_test``.

    With the statistic ``"degrees"`` or ``"wiring"``, each distance is the root of that part of the squared distance,
    and each entropy is that part of the entropy.

    Attributes:
        distance: ``js_distance`` of the two hypergraphs.
        expected: Its mean over the permutations: what the sizes of the samples alone explain.
        effect: ``distance - expected``.
        pvalue: ``(1 + the permutations at least as far apart) / (1 + samples)``.
        difference: The entropy of ``y`` less that of ``x``.
        expected_difference: Its mean over the permutations.
        difference_pvalue: Two-sided: twice that of the smaller tail, and at most 1.
        null: The null distribution: the distance of each permutation.
        vertices: The labels, from the largest share to the smallest.
        shares: Each one's share of the squared distance. They add up to 1, unless the distance is 0.
    """

    __module__ = "hyperjax"
    distance: float
    expected: float
    effect: float
    pvalue: float
    difference: float
    expected_difference: float
    difference_pvalue: float
    null: Array = field(repr=False)
    vertices: Array = field(repr=False)
    shares: Array = field(repr=False)


class PermutationDesign(NamedTuple):
    """What a permutation test compares, and over how many permutations."""

    samples: int
    measure: str
    statistic: str
    max_size: int | None
    unit: float  # of entropy, in nats

    def kept(self, records: Records, k: int | None) -> Records:
        """The records of the size k, or with None of each size from 2 up, that the test takes."""
        sizes = lengths(records.bounds)
        is_kept = sizes > 1 if k is None else sizes == k
        if self.max_size is not None:
            is_kept &= sizes <= self.max_size
        if records.weights is not None:
            is_kept &= records.weights > 0
        if is_kept.all():
            return records
        return records.take(is_kept.nonzero()[0])


def checked_design(
    samples: int, measure: str, statistic: str, max_size: int | None, base: float | None, max_memory: float
) -> PermutationDesign:
    """The design for the user's arguments. It is an error if one is bad, or if the samples cannot be kept."""
    require_samples(whole_number("samples", samples, 1), max_memory)
    if one_of("measure", measure, MEASURES) == "tensor" and max_size is not None:
        raise InputError("bad-option", phrase("{max_size} is for the measures of mixed sizes"))
    if max_size is not None:
        max_size = whole_number("max_size", max_size, 2)
    statistic = one_of("statistic", statistic, STATISTICS)
    return PermutationDesign(int(samples), measure, statistic, max_size, nats_in_unit(base))


@interruptible
def change_test(
    x: HypergraphLike,
    y: HypergraphLike,
    samples: int = 999,
    seed: int = 0,
    *,
    k: int | None = None,
    measure: Measure = "tensor",
    statistic: Statistic = "distance",
    max_size: int | None = None,
    block: Duration | None = None,
    time_unit: TimeUnit | None = None,
    duplicates: Duplicates = "once",
    base: float | None = None,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
) -> ChangeTest:
    """Test whether two sets of records come from one source.

    This is a permutation test. The records are pooled, and split again at random into two sets, called the sides, of
    the sizes that ``x`` and ``y`` have. Each permutation gives two hypergraphs, by the same rule for repeats. Give the
    raw records where you have them. Two ``Hypergraph`` objects hold each edge once, so an edge that both have stays on
    both sides. For correlated signals use ``signal_test``.

    Args:
        x: The records before, as for ``entropy``.
        y: Those after.
        samples: The number of permutations.
        seed: The same seed gives the same permutations.
        k: Keep the records of exactly this size.
        measure: ``"mixed"``, or a matrix of ``matrix_entropy``, takes the records of all sizes together.
        statistic: ``"distance"`` is the Jensen-Shannon distance, which for k >= 3 depends mostly on the degrees.
            ``"degrees"`` compares the diagonals of the two density matrices. ``"wiring"`` compares the rest, to second
            order, and sees who meets whom. The last two need no eigenvalue, and are far quicker on large inputs.
        max_size: The largest record that a measure of mixed sizes takes.
        block: Permute whole stretches of time of this length, as many to each side as it had. Records that come in
            bursts are not independent, and without this the test finds too many changes.
        time_unit: What numeric times count, so that ``block`` may be a length such as ``"10min"``.
        duplicates: As for ``Hypergraph``.
        base: The base of the logarithms; by default e.
        device: As for ``js_distances``. The statistics ``"degrees"`` and ``"wiring"`` always run on the CPU.
        backend: As for ``entropy``.
        max_memory: As for ``js_distances``.
        progress: Show a progress bar.

    Returns:
        The statistic and the difference in entropy, each with its p-value; and the vertices behind the statistic.

    Raises:
        InputError: A side has no edges, only one has weights, or ``block`` is given and there are no times.
        TooLargeError: A block, or the samples, do not fit ``max_memory``.

    Examples:
        >>> path = [(0, 1), (1, 2), (2, 3)]
        >>> result = change_test(path * 10, path * 5 + [(3, 4)] * 15, samples=99, duplicates="sum")
        >>> result.pvalue, result.vertices[0].item()
        (0.01, 4)
    """
    machine = Machine(backend, device, positive("max_memory", max_memory))
    design = checked_design(samples, measure, statistic, max_size, base, max_memory)
    pooling = Pooling(one_of("duplicates", duplicates, ("once", "sum")), block, time_unit)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    if k is not None:
        k = whole_number("k", k, 2)

    first = _side("x", x, k, design)
    second = _side("y", y, k, design)
    if measure == "tensor":
        _require_one_size(first, second)
    if is_from_correlations(x) or is_from_correlations(y):
        cause = "the edges of a correlation hypergraph are not independent records, so this p-value is far too small"
        warn_of_result("no-result", cause, "signal_test permutes the time samples instead")
    are_sets = isinstance(x, Hypergraph) and isinstance(y, Hypergraph)
    pool = Pool(first, second, pooling, are_sets=are_sets)
    if block is not None and pool.has_few_permutations():
        warn_of_result("no-result", FEW_PERMUTATIONS, "take a shorter {block}")
    with progress_bar(shown=progress, unit="samples", total=samples) as advance:
        result, _ = run_test(pool, design, rng, machine, advance)
    return result


def _side(name: str, source: HypergraphLike, k: int | None, design: PermutationDesign) -> Side:
    """The records that the test takes from the argument ``name``."""
    records = as_records(source, sizes=() if k is None else (k,))
    records.require_one_group()
    if k is None and design.measure == "tensor":
        k = only_size(records, source)
    records = design.kept(records, k)
    if not len(records):
        raise InputError("no-edges", f"{name} has no edges, so there is nothing to compare")
    return Side(records)


def _require_one_size(first: Side, second: Side) -> None:
    """Refuse two uniform sides whose edges differ in size."""
    (first_size,) = first.records.sizes()
    (second_size,) = second.records.sizes()
    if first_size != second_size:
        raise InputError("several-sizes", f"the sides have the sizes {first_size} and {second_size}")


def run_test(
    pool: Pool, design: PermutationDesign, rng: np.random.Generator, machine: Machine, advance: Callable[[int], Any]
) -> tuple[ChangeTest, float]:
    """The result, and the gap below which two of its divergences count as equal, in nats.

    ``advance`` is a progress callback, which takes a number of finished permutations.
    """
    comparison = comparison_of(pool.edges, design.measure, design.statistic, machine)
    observed_weights = pool.weights(pool.observed)
    observed = comparison.scores(observed_weights[None], refine=True)
    edges_of_first, edges_of_second = observed_weights > 0
    warn_if_blind(design, observed, sides_differ=not np.array_equal(edges_of_first, edges_of_second))

    chunk_size = max(_CHUNK_ENTRIES // pool.entries, 1)
    null = []
    for done in range(0, design.samples, chunk_size):
        count = min(chunk_size, design.samples - done)
        weights = np.empty((count, 2, pool.edges.m))
        for pair_weights in weights:
            pair_weights[:] = pool.weights(pool.permuted(rng))
        null.append(comparison.scores(weights))
        advance(count)

    shares = np.zeros(len(pool.labels))
    if observed.divergences[0]:
        shares = comparison.shares(observed_weights)
    return summary(observed, null, pool.labels, shares, design.unit), float(observed.ties[0])


def warn_if_blind(design: PermutationDesign, observed: PairScores, *, sides_differ: bool) -> None:
    """Warn where the statistic cannot see the change, so that its large p-value would pass for evidence of none."""
    if design.statistic == "degrees" and design.measure == "zhou":
        cause = "the diagonal of Zhou's matrix is divided by the degrees, so this statistic does not see them"
        warn_of_result("no-result", cause, "take another {measure}, such as {measure:'bolla'}")
    is_zero = observed.divergences[0] <= observed.ties[0]
    if design.statistic == "wiring" and sides_differ and is_zero:
        cause = "two sides have different edges, but their wiring does not show it, so a large p-value says little"
        remedy = "it is blind where they share no vertex, or no two edges overlap enough; try {statistic:'distance'}"
        warn_of_result("no-result", cause, remedy)


def summary(observed: PairScores, null: list[PairScores], labels: Array, shares: Array, unit: float) -> ChangeTest:
    """Compare the one observed pair with the permuted ones, which come in chunks.

    ``shares`` has what each vertex adds to the observed divergence. ``unit`` is that of the result, in nats.
    """
    divergence = observed.divergences[0]
    tie = observed.ties[0]
    entropy_before, entropy_after = observed.entropies[0]
    difference = entropy_after - entropy_before
    distance = math.sqrt(divergence / unit)

    null_divergences = np.concatenate([chunk.divergences for chunk in null])
    null_differences = np.concatenate([chunk.entropies[:, 1] - chunk.entropies[:, 0] for chunk in null])
    null_distances = np.sqrt(null_divergences / unit)
    expected = float(null_distances.mean())
    # A permutation that ties with the observed pair counts against it, however the two were rounded.
    extreme_count = (null_divergences >= divergence - tie).sum()

    order = _by_falling_share(shares, tie)
    total_share = shares.sum() or 1
    return ChangeTest(
        distance=distance,
        expected=expected,
        effect=distance - expected,
        pvalue=monte_carlo_pvalue(extreme_count, len(null_divergences)),
        difference=float(difference) / unit,
        expected_difference=float(null_differences.mean()) / unit,
        difference_pvalue=two_sided_pvalue(difference, null_differences, tie),
        null=frozen(null_distances),
        vertices=frozen(labels[order]),
        shares=frozen(shares[order] / total_share),
    )


def _by_falling_share(shares: Array, tie: float) -> Array:
    """The order of the vertices. Shares are rounded first, so that equal ones keep the order of their labels."""
    scale = tie / TIE or 1  # 1, except for a wiring term, whose rounding error shrinks with its size
    rounded = (shares / scale).round(14)
    return np.argsort(-rounded, kind="stable")


def leading_vertices(result: ChangeTest, count: int) -> list[Any]:
    """The labels of up to ``count`` vertices with the largest shares. One with no share is left out."""
    has_share = result.shares[:count] > 0
    return result.vertices[:count][has_share].tolist()
