"""A test of change for signals: permute blocks of time samples, and build both hypergraphs again."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._data import HasShape, label_array
from .._engine import BackendName, Device, Machine
from .._support.arrays import Array
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    extended,
    one_of,
    positive,
    progress_bar,
    warn,
    warn_of_result,
    whole_number,
)
from .._support.interrupts import interruptible
from .autocorrelation import default_block
from .comparisons import TIE, PairScores, Statistic
from .null import monte_carlo_pvalue
from .permutations import ChangeTest, PermutationDesign, checked_design, summary, warn_if_blind
from .recordings import (
    Missing,
    Variables,
    checked_signals,
    complete_samples,
    constant_variables,
    correlation_matrices,
    frame_labels,
    standardised,
    variable_labels,
)
from .screening import CORRELATIONS, Correlation, Screener, checked_threshold
from .signal_pairs import MAX_DIVERGENCE, HypergraphPairs

FEW_BLOCKS = 4
"""With fewer blocks on each side no p-value can reach 0.05, and with so few on one, the test has little power."""

_PAIRS_AT_ONCE = 32  # they share one list of edges, which grows with their number


@dataclass(frozen=True)
class SignalTest(ChangeTest):
    """The result of ``signal_test``: all that ``ChangeTest`` has, and the block.

    Attributes:
        block: The least number of samples in a block that was permuted.
    """

    __module__ = "hyperjax"
    block: int


class SignalDesign(NamedTuple):
    """How signals become hypergraphs, and how they are permuted."""

    k: int
    thresholds: Array
    correlation: str  # the measure of multi-correlation
    block: int | None  # in samples; None takes it from the autocorrelation
    test: PermutationDesign


@interruptible
def signal_test(
    a: ArrayLike | HasShape,
    b: ArrayLike | HasShape,
    k: int = 3,
    threshold: float = 0.93,
    block: int | None = None,
    samples: int = 999,
    seed: int = 0,
    *,
    statistic: Statistic = "distance",
    variables: Variables | None = None,
    labels: Iterable[Hashable] | None = None,
    measure: Correlation = "wang",
    missing: Missing = "raise",
    base: float | None = None,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
) -> SignalTest:
    """Test whether two recordings of the same variables have one correlation hypergraph.

    This is a block permutation test. Each recording is standardised, so that a change of mean or of scale is no
    change, and is cut into blocks of samples. A permutation gives each side as many of all the blocks as it had, and
    builds both hypergraphs again. One with no edges has the entropy 0, and is as far as can be from any that has
    some. Of two pairs at that greatest distance, the one with more edges counts as the farther apart.

    Args:
        a: The signals before, as for ``signal_table``.
        b: Those after. Two data frames are aligned by the names of their variables.
        k: The size of an edge.
        threshold: The multi-correlation that an edge must exceed.
        block: The samples in a block. By default it comes from the autocorrelation, and is 1 or near it for
            independent samples. One that is too short finds changes that are not there.
        samples: The number of permutations.
        seed: The same seed gives the same permutations.
        statistic: As for ``change_test``.
        variables: As for ``signal_table``.
        labels: The variables' names. By default, a data frame's, or ``0..n-1``.
        measure: As for ``from_correlations``.
        missing: As for ``from_correlations``.
        base: The base of the logarithms; by default e.
        device: As for ``entropy``.
        backend: As for ``entropy``.
        max_memory: As for ``signal_table``.
        progress: Show a progress bar.

    Returns:
        What ``change_test`` gives, and the ``block``. There is a warning if a side has under four blocks.

    Raises:
        ValueError: A recording is no matrix of numbers, holds NaN, or has other variables than the other.
        TooLargeError: There are too many sets to screen, or too many edges.

    Examples:
        >>> before, after = np.random.default_rng(0).normal(size=(2, 300, 6))
        >>> after[:, 1] += 5 * after[:, 0]
        >>> result = signal_test(before, after, samples=99)
        >>> result.pvalue, result.vertices[:2].tolist()
        (0.01, [0, 1])
    """
    machine = Machine(backend, device, positive("max_memory", max_memory))
    k = whole_number("k", k, 2)
    measure = one_of("measure", measure, CORRELATIONS)
    design = SignalDesign(
        k=k,
        thresholds=np.array([checked_threshold(threshold, k, measure)]),
        correlation=measure,
        block=None if block is None else whole_number("block", block, 1),
        test=checked_design(samples, "tensor", statistic, None, base, max_memory),
    )
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    before, after, names_in_frames = _aligned(a, b, missing, variables)
    if labels is None:
        labels = names_in_frames
    names = label_array(list(variable_labels(labels, before.shape[1])))
    _warn_of_constants("a", before, names)
    _warn_of_constants("b", after, names)
    with progress_bar(shown=progress, unit="samples", total=samples) as advance:
        results = run_signal_tests(before, after, names, design, rng, machine, advance)
    result, _ = results[0]  # there is one threshold
    return result


def _aligned(a: Any, b: Any, missing: str, variables: str | None) -> tuple[Array, Array, list[Any] | None]:
    """The complete samples of both, with the variables in the order of ``a``; and their names, if there are any."""
    before, names_before = _recording("a", a, missing, variables)
    after, names_after = _recording("b", b, missing, variables)
    if before.shape[1] != after.shape[1]:
        cause = f"a has {before.shape[1]:,} variables, and b has {after.shape[1]:,}"
        raise InputError("bad-option", cause, "give the same ones, or see {variables}")
    if not before.shape[1]:
        raise InputError("no-edges", "there are no variables, so there is nothing to compare")
    if names_before is None or names_after is None or names_before == names_after:
        return before, after, names_before or names_after

    column_of_name = {name: column for column, name in enumerate(names_after)}
    for name in names_before:
        if name not in column_of_name:
            cause = f"a has the variable {name!r}, and b has not"
            raise InputError("bad-label", cause, "give both the same names, or give arrays to match them by position")
    order = [column_of_name[name] for name in names_before]
    return before, after[:, order], names_before


def _recording(argument: str, data: Any, missing: str, variables: str | None) -> tuple[Array, list[Any] | None]:
    """The complete samples of one argument, and its variables' names if it is a data frame."""
    try:
        samples = complete_samples(checked_signals(data, missing, variables))
    except (ValueError, TypeError) as error:
        raise extended(error, f"{argument}: ") from None
    labels = frame_labels(data, variables)
    return samples, None if labels is None else list(labels)


def _warn_of_constants(argument: str, signals: Array, names: Array) -> None:
    is_constant = constant_variables(signals)
    if is_constant.any():
        which = f"{is_constant.sum()} constant variable(s) of {argument}, the first being {names[is_constant][0]}"
        warn("ignored", f"{which}, have no correlation and stay isolated")


def run_signal_tests(
    before: Array,
    after: Array,
    labels: Array,
    design: SignalDesign,
    rng: np.random.Generator,
    machine: Machine,
    advance: Callable[[int], Any],
) -> list[tuple[SignalTest, float]]:
    """For each threshold, the result and the gap below which two of its divergences count as equal.

    The thresholds share the permutations, and each permutation is screened once, at the lowest threshold. ``advance``
    is a progress callback, which takes a number of finished permutations.
    """
    samples = design.test.samples
    screener = Screener(len(labels), design.k, design.correlation, machine, 2 * samples)
    pairs_that_fit = max(screener.matrices_at_once() // 2, 1)
    chunk_size = min(pairs_that_fit, _PAIRS_AT_ONCE)
    blocks = _SampleBlocks(before, after, design.block)

    def pairs_at_each_threshold(splits: list[Array]) -> Iterator[HypergraphPairs]:
        sides = (side for is_first in splits for side in blocks.sides(is_first))
        screened = screener.screen(correlation_matrices(sides), design.thresholds.min())
        return (HypergraphPairs(screened, threshold, design.test, machine) for threshold in design.thresholds)

    observed = list(pairs_at_each_threshold([blocks.observed]))
    nulls = [_NullSamples([], []) for _ in observed]
    for done in range(0, samples, chunk_size):
        count = min(chunk_size, samples - done)
        splits = [rng.permutation(blocks.observed) for _ in range(count)]
        for null, pairs in zip(nulls, pairs_at_each_threshold(splits), strict=True):
            null.scores.append(pairs.scores())
            null.edge_counts.append(pairs.edge_counts)
        advance(count)

    results = []
    for threshold, pair, null in zip(design.thresholds, observed, nulls, strict=True):
        if pair.is_empty.all():
            cause = f"at the threshold {threshold:g} neither side has an edge, so no change can show"
            warn_of_result("no-edges", cause, "lower the {threshold}")
        result, tie = _compared_with_null(pair, null, labels, design.test)
        results.append((SignalTest(**vars(result), block=blocks.length), tie))
    return results


class _NullSamples(NamedTuple):
    """The permuted pairs at one threshold, with an item in each list for each chunk of them."""

    scores: list[PairScores]
    edge_counts: list[Array]


def _compared_with_null(
    observed: HypergraphPairs, null: _NullSamples, labels: Array, design: PermutationDesign
) -> tuple[ChangeTest, float]:
    """The result and its tie, at one threshold."""
    scores = observed.scores(refine=True)
    warn_if_blind(design, scores, sides_differ=observed.first_pair_differs())
    shares = np.zeros(len(labels))
    if scores.divergences[0]:
        shares = observed.shares(len(labels))
    result = summary(scores, null.scores, labels, shares, design.unit)
    if design.statistic != "wiring" and scores.divergences[0] >= MAX_DIVERGENCE - TIE:
        result = replace(result, pvalue=_pvalue_of_disjoint(observed.edge_counts[0], null))
    return result, float(scores.ties[0])


def _pvalue_of_disjoint(edge_count: int, null: _NullSamples) -> float:
    """The p-value of a pair that shares no vertex, and so has the greatest divergence that there is.

    A permutation with one stray edge on one side and none on the other is just as far apart, and such ties would hide
    any change. So the number of edges breaks them.
    """
    divergences = np.concatenate([chunk.divergences for chunk in null.scores])
    edge_counts = np.concatenate(null.edge_counts)
    is_as_extreme = (divergences >= MAX_DIVERGENCE - TIE) & (edge_counts >= edge_count)
    return monte_carlo_pvalue(is_as_extreme.sum(), len(edge_counts))


class _SampleBlocks:
    """The samples of both recordings, in blocks. The blocks of one recording differ by at most one sample.

    Attributes:
        length: The least number of samples in a block.
        observed: Whether each block is on the first side.
    """

    def __init__(self, before: Array, after: Array, length: int | None) -> None:
        self.length = _block_length(before, after, length)
        # Both get the variance 1, and not the norm 1, so that samples of a longer recording weigh no less.
        recordings = [standardised(signals) * math.sqrt(len(signals)) for signals in (before, after)]
        self._samples = np.concatenate(recordings)

        first_count = len(before) // self.length
        second_count = len(after) // self.length
        first_blocks = np.arange(len(before)) * first_count // len(before)
        second_blocks = np.arange(len(after)) * second_count // len(after)
        self._block_of_sample = np.concatenate([first_blocks, first_count + second_blocks])
        self.observed = np.arange(first_count + second_count) < first_count

    def sides(self, is_first: Array) -> tuple[Array, Array]:
        """The samples of both sides, given whether each block is on the first."""
        is_on_first_side = is_first[self._block_of_sample]
        return self._samples.compress(is_on_first_side, axis=0), self._samples.compress(~is_on_first_side, axis=0)


def _block_length(before: Array, after: Array, length: int | None) -> int:
    """The user's length, or else one from the autocorrelation. There is a warning if it leaves few blocks."""
    shortest = min(len(before), len(after))
    if length is None:
        length = min(default_block([standardised(before), standardised(after)]), shortest)
        remedy = "the signals change too slowly for so short a recording, so take a longer one"
    elif length > shortest:
        cause = f"a block of {length:,} samples is longer than a side, which has {shortest:,}"
        raise InputError("bad-option", cause, "take a shorter {block}")
    else:
        remedy = "take a longer recording, or a shorter {block} if the signals allow it"
    if shortest // length < FEW_BLOCKS:
        cause = f"a side has under {FEW_BLOCKS} blocks of samples, so the test can hardly find a change"
        warn_of_result("no-result", cause, remedy)
    return length
