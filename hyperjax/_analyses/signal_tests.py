"""A test of change for signals: permute blocks of time samples, and build both hypergraphs again."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._data import HasShape, label_array
from .._engine import BackendName, Device, Machine
from .._support.arrays import Array, rank_values, segment_ids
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
from .comparisons import TIE, Comparison, Scores, Statistic, comparison_of
from .permutations import ChangeTest, Design, checked_design, summary, warn_if_blind
from .pool import distinct_edges
from .recordings import (
    Missing,
    Variables,
    checked_signals,
    complete_samples,
    correlation_matrices,
    own_labels,
    standardised,
    variable_labels,
)
from .screening import CORRELATIONS, Correlation, Screened, Screener, checked_threshold

FEW_BLOCKS = 4
"""With fewer blocks on each side no p-value can reach 0.05, and with so few on one, the test has little power."""

_FARTHEST = math.log(2)  # the greatest squared distance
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
    correlation: str
    block: int | None
    test: Design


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

    Each recording is standardised, so that a change of mean or of scale is no change, and is cut into blocks of
    samples. A permutation gives each side as many of all the blocks as it had, and builds both hypergraphs again. One
    with no edges has the entropy 0, and is as far as can be from any that has some. Of two pairs at that greatest
    distance, the one with more edges counts as the farther apart.

    Args:
        a: The signals before, as for ``signal_table``.
        b: Those after. Two data frames are aligned by the names of their variables.
        k: The size of an edge.
        threshold: What an edge's multi-correlation exceeds.
        block: The samples in a block. By default it comes from the autocorrelation, and is 1 or near it for
            independent samples. One that is too short finds changes that are not there.
        samples: The number of permutations.
        seed: The same seed gives the same permutations.
        statistic: As for ``change_test``.
        variables: As for ``signal_table``.
        labels: The variables' names. By default, a data frame's, or ``0..n-1``.
        measure: As for ``from_correlations``.
        missing: As for ``from_correlations``.
        base: That of the logarithms; by default e.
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
        >>> found = signal_test(before, after, samples=99)
        >>> found.pvalue, found.vertices[:2].tolist()
        (0.01, [0, 1])
    """
    machine = Machine(backend, device, positive("max_memory", max_memory))
    k = whole_number("k", k, 2)
    design = SignalDesign(
        k=k,
        thresholds=np.array([checked_threshold(threshold, k, one_of("measure", measure, CORRELATIONS))]),
        correlation=measure,
        block=None if block is None else whole_number("block", block, 1),
        test=checked_design(samples, "tensor", statistic, None, base, max_memory),
    )
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    before, after, frame_labels = _aligned(a, b, missing, variables)
    names = label_array(list(variable_labels(frame_labels if labels is None else labels, before.shape[1])))
    for side, signals in (("a", before), ("b", after)):
        is_constant = (signals == signals[0]).all(axis=0)
        if is_constant.any():
            which = f"{is_constant.sum()} constant variable(s) of {side}, the first being {names[is_constant][0]}"
            warn("ignored", f"{which}, have no correlation and stay isolated")
    with progress_bar(shown=progress, unit="samples", total=samples) as advance:
        ((result, _),) = run_signal_tests(before, after, names, design, rng, machine, advance)
    return result


def _aligned(a: Any, b: Any, missing: str, variables: str | None) -> tuple[Array, Array, list[Any] | None]:
    """The complete samples of both, with the variables in the order of ``a``; and their names, if there are any."""
    recordings, names = [], []
    for side, data in (("a", a), ("b", b)):
        try:
            recordings.append(complete_samples(checked_signals(data, missing, variables)))
        except (ValueError, TypeError) as error:
            raise extended(error, f"{side}: ") from None
        labels = own_labels(data, variables)
        names.append(None if labels is None else list(labels))
    before, after = recordings
    if before.shape[1] != after.shape[1]:
        cause = f"a has {before.shape[1]:,} variables, and b has {after.shape[1]:,}"
        raise InputError("bad-option", cause, "give the same ones, or see {variables}")
    if not before.shape[1]:
        raise InputError("no-edges", "there are no variables, so there is nothing to compare")
    first, second = names
    if first is None or second is None or first == second:
        return before, after, first or second
    places = {name: place for place, name in enumerate(second)}
    if unmatched := [name for name in first if name not in places]:
        cause = f"a has the variable {unmatched[0]!r}, and b has not"
        raise InputError("bad-label", cause, "give both the same names, or give arrays to match them by position")
    return before, after[:, [places[name] for name in first]], first


def run_signal_tests(
    before: Array,
    after: Array,
    labels: Array,
    design: SignalDesign,
    rng: np.random.Generator,
    machine: Machine,
    advance: Callable[[int], Any],
) -> list[tuple[SignalTest, float]]:
    """For each threshold, what ``run_test`` gives. They share the permutations, each screened once."""
    samples = design.test.samples
    screener = Screener(len(labels), design.k, design.correlation, machine, 2 * samples)
    chunk = min(max(screener.matrices_at_once() // 2, 1), _PAIRS_AT_ONCE)
    blocks = _Blocks(before, after, design.block)

    def pairs_at_each_threshold(assignments: list[Array]) -> Iterator[_Pairs]:
        sides = (side for is_first in assignments for side in blocks.sides(is_first))
        screened = screener.screen(correlation_matrices(sides), design.thresholds.min())
        return (_Pairs(screened, threshold, design.test, machine) for threshold in design.thresholds)

    observed = list(pairs_at_each_threshold([blocks.observed]))
    nulls: list[list[Scores]] = [[] for _ in observed]
    null_edges: list[list[Array]] = [[] for _ in observed]
    for first in range(0, samples, chunk):
        assignments = [rng.permutation(blocks.observed) for _ in range(min(chunk, samples - first))]
        for place, pairs in enumerate(pairs_at_each_threshold(assignments)):
            nulls[place].append(pairs.scores())
            null_edges[place].append(pairs.edge_counts)
        advance(len(assignments))

    results = []
    for threshold, pair, null, edges in zip(design.thresholds, observed, nulls, null_edges, strict=True):
        if pair.is_empty.all():
            cause = f"at the threshold {threshold:g} neither side has an edge, so no change can show"
            warn_of_result("no-edges", cause, "lower the {threshold}")
        scores = pair.scores(refine=True)
        warn_if_blind(design.test, scores, sides_differ=pair.first_sides_differ())
        shares = pair.shares(len(labels)) if scores.squares[0] else np.zeros(len(labels))
        result = summary(scores, null, labels, shares, design.test.unit)
        if design.test.statistic != "wiring" and scores.squares[0] >= _FARTHEST - TIE:
            result = replace(result, pvalue=_pvalue_of_disjoint(pair.edge_counts[0], null, np.concatenate(edges)))
        results.append((SignalTest(**vars(result), block=blocks.length), float(scores.ties[0])))
    return results


def _pvalue_of_disjoint(edges: int, null: list[Scores], null_edges: Array) -> float:
    """For a pair that shares no vertex. One stray edge beside none is as far apart, and would hide any change."""
    is_disjoint = np.concatenate([chunk.squares for chunk in null]) >= _FARTHEST - TIE
    return (1 + int((is_disjoint & (null_edges >= edges)).sum())) / (1 + len(null_edges))


class _Blocks:
    """The samples of both recordings, in blocks. The blocks of one recording differ by at most one sample.

    Attributes:
        length: The least number of samples in a block.
        observed: Whether each block is on the first side.
    """

    def __init__(self, before: Array, after: Array, length: int | None) -> None:
        recordings = [standardised(signals) * math.sqrt(len(signals)) for signals in (before, after)]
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

        first_count, second_count = len(before) // length, len(after) // length
        first_blocks = np.arange(len(before)) * first_count // len(before)
        second_blocks = np.arange(len(after)) * second_count // len(after)
        self._block_of = np.concatenate([first_blocks, first_count + second_blocks])
        self._samples = np.concatenate(recordings)
        self.length = length
        self.observed = np.arange(first_count + second_count) < first_count

    def sides(self, is_first: Array) -> tuple[Array, Array]:
        """The samples of both sides, given the side of each block."""
        chosen = is_first[self._block_of]
        return self._samples.compress(chosen, axis=0), self._samples.compress(~chosen, axis=0)


class _Pairs:
    """The hypergraphs of some pairs of correlation matrices, at one threshold.

    An empty hypergraph counts as a density matrix on one vertex of its own. Its divergence from any other is then
    ln 2, all of which lies in the degrees.

    Attributes:
        is_empty: ``(pairs, 2)``: whether each has no edges.
        edge_counts: The edges of both sides of each pair.
    """

    def __init__(self, screened: Screened, threshold: float, design: Design, machine: Machine) -> None:
        passes = screened.scores > threshold
        sets = screened.sets[passes]
        owners = segment_ids(screened.offsets)[passes]
        count = len(screened.offsets) - 1
        sizes = np.bincount(owners, minlength=count).reshape(-1, 2)
        self.is_empty = sizes == 0
        self.edge_counts = sizes.sum(axis=1)
        self._empty_square = 0.0 if design.statistic == "wiring" else _FARTHEST
        if not len(sets):
            return
        self._variables, members = rank_values(sets.ravel())
        self._edges, edge_of = distinct_edges(members, np.full(len(sets), sets.shape[1]))
        self._comparison: Comparison = comparison_of(self._edges, design.measure, design.statistic, machine)
        self._weights = np.zeros((count // 2, 2, self._edges.m))
        self._weights[owners // 2, owners % 2, edge_of] = 1

    def scores(self, *, refine: bool = False) -> Scores:
        """The statistic of each pair."""
        squares, ties = np.zeros((2, len(self.is_empty)))
        entropies = np.zeros(self.is_empty.shape)
        has_edges = ~self.is_empty.all(axis=1)
        if has_edges.any():
            weights = self._weights[has_edges]
            # To get the entropy of an empty side's partner, that is compared with itself.
            weights = np.where(self.is_empty[has_edges, :, None], weights[:, ::-1], weights)
            squares[has_edges], entropies[has_edges], ties[has_edges] = self._comparison.scores(weights, refine=refine)
        squares[self.is_empty.sum(axis=1) == 1] = self._empty_square
        entropies[self.is_empty] = 0
        return Scores(squares, entropies, ties)

    def first_sides_differ(self) -> bool:
        """Whether the two hypergraphs of the first pair have different edges."""
        return not self.is_empty[0].all() and not np.array_equal(*self._weights[0])

    def shares(self, variables: int) -> Array:
        """What each variable adds to the square of the first pair. Beside an empty side, that goes by degrees."""
        if self.is_empty[0].any():
            shares = self._edges.degrees(self._weights[0].sum(axis=0))
        else:
            shares = self._comparison.shares(self._weights[0])
        return np.bincount(self._variables, shares, variables)
