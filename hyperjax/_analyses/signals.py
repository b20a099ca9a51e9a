"""From signals to entropy, over sliding windows and several thresholds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._data import HasShape
from .._engine import BackendName, Device, Machine
from .._measures import entropy_batch
from .._support.arrays import Array, bounds_of, segment_ids
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    nats_in_unit,
    one_of,
    positive,
    progress_bar,
    require_memory,
    warn,
    warn_of_result,
    whole_number,
)
from .._support.interrupts import interruptible
from .._support.messages import phrase
from .recordings import Missing, Variables, as_matrix, checked_signals, complete_rows, correlation_matrices
from .screening import CORRELATIONS, Correlation, Screened, Screener, checked_threshold

SignalKind: TypeAlias = Literal["signals", "contacts"]

_BYTES_PER_ROW = 100
_BATCH_EDGES = 2**18  # enough to keep every core busy, and few enough to stay in cache
_ASYMMETRY = 1e-5  # a balanced contact matrix in single precision may be symmetric only to rounding


@interruptible
def signal_table(
    data: ArrayLike | HasShape,
    k: int = 3,
    thresholds: float | Iterable[float] = (0.9,),
    window: int | None = None,
    step: int | None = None,
    *,
    variables: Variables | None = None,
    kind: SignalKind = "signals",
    measure: Correlation = "wang",
    missing: Missing = "raise",
    base: float | None = None,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
) -> dict[str, Array]:
    """The entropy of ``from_correlations`` for each window and threshold. Each window is screened only once.

    Args:
        data: A table of signals, or a contact matrix.
        k: The size of an edge.
        thresholds: One, or several in any order.
        window: The samples in a window. By default, all of them. Samples after the last whole window are not used.
        step: The samples from one window's start to the next. By default, ``window``.
        variables: Whether each of the ``"columns"`` is a variable, or each of the ``"rows"``. By default the
            columns are, with a warning if they outnumber the rows.
        kind: ``"contacts"`` takes a symmetric matrix, whose windows are squares along its diagonal. The values are
            correlated as they are, so take ``np.log1p`` of raw counts.
        measure: As for ``from_correlations``.
        missing: ``"drop"`` leaves out each sample that holds NaN, with a warning. The windows keep their places.
        base: The base of the logarithms; by default e.
        device: As for ``entropy``.
        backend: As for ``entropy``.
        max_memory: Bytes that a correlation matrix, a window's edges, or a block may take.
        progress: Show a progress bar.

    Returns:
        The NumPy columns ``start``, ``stop``, ``threshold``, ``edges`` and ``entropy``, with a row for each window and
        then each threshold. A window is ``data[start:stop]``. With no edges, the entropy is 0.

    Raises:
        ValueError: ``data`` is no matrix of numbers, holds NaN, or is shorter than ``window``.
        TooLargeError: There are too many sets to screen, or too many edges.

    Examples:
        >>> data = [[0, 0, 1], [1, 2, 0], [2, 4, 1], [0, 1, 0], [1, 0, 1], [2, 1, 2]]
        >>> table = signal_table(data, k=2, thresholds=[0.9], window=3)
        >>> table["start"].tolist(), table["edges"].tolist()
        ([0, 3], [1, 1])
    """
    k = whole_number("k", k, 2)
    measure = one_of("measure", measure, CORRELATIONS)
    asked_thresholds = checked_thresholds(thresholds, k, measure)
    machine = Machine(backend, device, positive("max_memory", max_memory))
    unit = nats_in_unit(base)
    is_contacts = one_of("kind", kind, ("signals", "contacts")) == "contacts"
    if is_contacts:
        data = _contacts(data, missing)
    values = checked_signals(data, missing, variables, is_contacts=is_contacts)
    windows = _SignalWindows(values, window, step, is_contacts=is_contacts)
    starts = windows.starts
    rows = len(starts) * len(asked_thresholds)
    require_memory(_BYTES_PER_ROW * rows, max_memory, f"A table of {rows:,} rows", phrase("Take a longer {step}."))

    sorted_thresholds, position_in_sorted = np.unique(asked_thresholds, return_inverse=True)
    screener = Screener(windows.variable_count, k, measure, machine, len(starts))
    chunk_size = screener.matrices_at_once()
    edge_counts = np.empty((len(starts), len(sorted_thresholds)), np.int64)
    entropies = np.empty(edge_counts.shape)
    has_constant = np.empty(len(starts), bool)
    with progress_bar(shown=progress, unit="windows", total=len(starts)) as advance:
        for first in range(0, len(starts), chunk_size):
            chunk = slice(first, first + chunk_size)
            matrices = correlation_matrices(map(windows.samples_from, starts[chunk].tolist()))
            has_constant[chunk] = np.isnan(matrices.diagonal(axis1=1, axis2=2)).any(axis=1)
            screened = screener.screen(matrices, sorted_thresholds[0])
            edge_counts[chunk], entropies[chunk] = _sweep(screened, sorted_thresholds, machine)
            advance(len(matrices))
    _warn_of_poor_windows(windows, has_constant, k)

    start_of_row = starts.repeat(len(asked_thresholds))
    return {
        "start": start_of_row,
        "stop": start_of_row + windows.width,
        "threshold": np.tile(asked_thresholds, len(starts)),
        "edges": edge_counts[:, position_in_sorted].ravel(),
        "entropy": entropies[:, position_in_sorted].ravel() / unit,
    }


def checked_thresholds(thresholds: Any, k: int, measure: str) -> Array:
    """The floats of an argument that is one threshold, or several."""
    if isinstance(thresholds, str) or not np.iterable(thresholds):
        thresholds = [thresholds]
    values = np.array([checked_threshold(threshold, k, measure) for threshold in thresholds])
    if not len(values):
        raise InputError("bad-option", "there are no thresholds", "give at least one")
    return values


class _SignalWindows:
    """The whole windows of ``(samples, variables)`` values. Those of a contact matrix are squares on its diagonal.

    Attributes:
        width: The samples in a window, complete or not.
        starts: The first sample of each.
        variable_count: The variables in each.
    """

    def __init__(self, values: Array, window: int | None, step: int | None, *, is_contacts: bool) -> None:
        samples = len(values)
        if window is None and step is not None:
            raise InputError("bad-option", phrase("{step} needs {window}"))
        self.width = samples if window is None else whole_number("window", window, 2)
        _require_window_fits(self.width, samples, is_contacts=is_contacts)
        stride = self.width if step is None else min(whole_number("step", step, 1), samples)
        self.starts = np.arange(0, samples - self.width + 1, stride)
        self.variable_count = self.width if is_contacts else values.shape[1]
        self._values = values
        self._is_contacts = is_contacts
        self._is_complete = complete_rows(values)

    def samples_from(self, start: int) -> Array:
        """The complete samples of one window."""
        span = slice(start, start + self.width)
        samples = self._values[span, span] if self._is_contacts else self._values[span]
        is_complete = self._is_complete[span]
        if is_complete.all():
            return samples  # a view, with no copy
        return samples[is_complete]

    def complete_counts(self) -> Array:
        """How many complete samples each window has."""
        complete_before = bounds_of(self._is_complete.astype(np.int64))
        return complete_before[self.starts + self.width] - complete_before[self.starts]


def _require_window_fits(width: int, samples: int, *, is_contacts: bool) -> None:
    if width <= samples:
        return
    if is_contacts:
        cause = f"a window of {width:,} bins is wider than the matrix, which has {samples:,}"
        raise InputError("bad-option", cause, "take a shorter {window}")
    cause = f"a window of {width:,} samples is longer than the data, which has {samples:,}"
    raise InputError("bad-option", cause, "take a shorter {window}, or see {variables}")


def _warn_of_poor_windows(windows: _SignalWindows, has_constant: Array, k: int) -> None:
    """Warn of windows with too few samples, and of those others in which a variable is constant."""
    # The correlation matrix of k variables is singular with k samples or fewer, whatever the signals are.
    is_short = windows.complete_counts() <= k
    if is_short.any():
        cause = f"{_in_windows(is_short, windows.starts)} there are under {k + 1} complete samples"
        warn_of_result("no-result", f"{cause}, so the edges and the entropy mean nothing", "take a longer {window}")
    has_constant = has_constant & ~is_short
    if has_constant.any():
        cause = "a variable is constant: it has no correlation there, and stays isolated"
        warn("ignored", f"{_in_windows(has_constant, windows.starts)} {cause}")


def _in_windows(is_affected: Array, starts: Array) -> str:
    return f"in {is_affected.sum():,} of {len(starts):,} windows, the first from {starts[is_affected.argmax()]},"


def _contacts(data: Any, missing: str) -> Array:
    """A contact matrix as floats. It must be square and symmetric."""
    matrix = as_matrix(data)
    is_square = matrix.shape[0] == matrix.shape[1]
    if not is_square or not np.allclose(matrix, matrix.T, rtol=_ASYMMETRY, atol=0, equal_nan=True):
        cause = f"a contact matrix is square and symmetric, and this one, of shape {matrix.shape}, is not"
        raise InputError("bad-option", cause, "mirror a triangle first, or take {kind:'signals'}")
    if missing != "drop":
        return matrix
    # A bin that was not measured would put NaN into every sample. As a variable it becomes constant instead.
    is_unmeasured = np.asarray(np.isnan(matrix).all(axis=0))
    return np.where(is_unmeasured & ~is_unmeasured[:, None], 0.0, matrix)


def _sweep(screened: Screened, thresholds: Array, machine: Machine) -> tuple[Array, Array]:
    """The counts of edges and the entropies, each ``(windows, thresholds)``. The thresholds ascend."""
    window_of_set = segment_ids(screened.offsets)
    thresholds_passed = np.searchsorted(thresholds, screened.scores)
    edge_counts = _edge_counts(window_of_set, thresholds_passed, len(screened.offsets) - 1, len(thresholds))

    # A window's hypergraphs are nested, so two with as many edges are the same one, and it is solved once.
    is_new = np.diff(edge_counts, axis=1, prepend=-1) != 0
    new_edge_counts = edge_counts * is_new
    entropies = np.zeros(edge_counts.shape)
    for levels, edges in _batches(screened.sets, window_of_set, thresholds_passed, is_new):
        sizes = new_edge_counts[:, levels].T  # in the order of the batch
        is_in_batch = sizes > 0
        batch_entropies = np.zeros(sizes.shape)
        offsets = bounds_of(sizes[is_in_batch])
        batch_entropies[is_in_batch] = entropy_batch(edges, offsets=offsets, **machine._asdict())
        entropies[:, levels] = batch_entropies.T

    # Each of the others takes the entropy of the last new hypergraph before it.
    last_new = np.maximum.accumulate(is_new * np.arange(len(thresholds)), axis=1)
    return edge_counts, np.take_along_axis(entropies, last_new, axis=1)


def _edge_counts(window_of_set: Array, thresholds_passed: Array, window_count: int, threshold_count: int) -> Array:
    """``(windows, thresholds)``: at threshold j, the edges are the sets that pass more than j thresholds."""
    bins = threshold_count + 1
    histogram = np.bincount(window_of_set * bins + thresholds_passed, minlength=window_count * bins)
    histogram = histogram.reshape(window_count, bins)
    passing_at_least = histogram[:, ::-1].cumsum(axis=1)[:, ::-1]
    return passing_at_least[:, 1:]


def _batches(
    sets: Array, window_of_set: Array, thresholds_passed: Array, is_new: Array
) -> Iterator[tuple[slice, Array]]:
    """Runs of thresholds, each with the edges of its new hypergraphs, by threshold and then by window."""
    level_count = is_new.shape[1]
    passing = np.arange(len(sets))
    first_level = 0
    batch: list[Array] = []
    for level in range(level_count):
        passing = passing[thresholds_passed[passing] > level]
        is_new_window = is_new[:, level]
        if is_new_window.all():
            batch.append(passing)
        else:
            batch.append(passing[is_new_window[window_of_set[passing]]])

        is_full = sum(map(len, batch)) >= _BATCH_EDGES
        if is_full or level == level_count - 1:
            rows = np.concatenate(batch)
            if len(rows):
                yield slice(first_level, level + 1), sets.take(rows, axis=0)
            first_level = level + 1
            batch = []
