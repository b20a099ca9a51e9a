"""From signals to entropy, over sliding windows and several thresholds."""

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
        base: That of the logarithms; by default e.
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
    given_thresholds = checked_thresholds(thresholds, k, one_of("measure", measure, CORRELATIONS))
    machine = Machine(backend, device, positive("max_memory", max_memory))
    unit = nats_in_unit(base)
    is_contacts = one_of("kind", kind, ("signals", "contacts")) == "contacts"
    values = checked_signals(
        _contacts(data, missing) if is_contacts else data, missing, variables, is_contacts=is_contacts
    )
    width, starts = _windows_of(len(values), window, step, is_contacts=is_contacts)
    rows = len(starts) * len(given_thresholds)
    require_memory(_BYTES_PER_ROW * rows, max_memory, f"A table of {rows:,} rows", phrase("Take a longer {step}."))
    is_complete = complete_rows(values)

    def samples_from(start: int) -> Array:
        span = slice(start, start + width)
        samples = values[span, span] if is_contacts else values[span]
        return samples if is_complete[span].all() else samples[is_complete[span]]

    rising, places = np.unique(given_thresholds, return_inverse=True)
    screener = Screener(width if is_contacts else values.shape[1], k, measure, machine, len(starts))
    chunk = screener.matrices_at_once()
    edges = np.empty((len(starts), len(rising)), np.int64)
    entropies = np.empty(edges.shape)
    has_constant = np.empty(len(starts), bool)
    with progress_bar(shown=progress, unit="windows", total=len(starts)) as advance:
        for first in range(0, len(starts), chunk):
            part = slice(first, first + chunk)
            matrices = correlation_matrices(map(samples_from, starts[part].tolist()))
            has_constant[part] = np.isnan(matrices.diagonal(axis1=1, axis2=2)).any(axis=1)
            edges[part], entropies[part] = _sweep(screener.screen(matrices, rising[0]), rising, machine)
            advance(len(matrices))
    complete_before = bounds_of(is_complete.astype(np.int64))
    is_short = complete_before[starts + width] - complete_before[starts] <= k
    if is_short.any():
        # The correlation matrix of k variables is singular with k samples or fewer, whatever the signals are.
        cause = f"{_some_windows(is_short, starts)} there are under {k + 1} complete samples"
        warn_of_result("no-result", f"{cause}, so the edges and the entropy mean nothing", "take a longer {window}")
    has_constant &= ~is_short
    if has_constant.any():
        cause = "a variable is constant: it has no correlation there, and stays isolated"
        warn("ignored", f"{_some_windows(has_constant, starts)} {cause}")

    return {
        "start": starts.repeat(len(places)),
        "stop": starts.repeat(len(places)) + width,
        "threshold": np.tile(given_thresholds, len(starts)),
        "edges": edges[:, places].ravel(),
        "entropy": entropies[:, places].ravel() / unit,
    }


def checked_thresholds(thresholds: Any, k: int, measure: str) -> Array:
    """An argument that is one threshold, or several."""
    given = thresholds if np.iterable(thresholds) and not isinstance(thresholds, str) else [thresholds]
    values = np.array([checked_threshold(threshold, k, measure) for threshold in given])
    if not len(values):
        raise InputError("bad-option", "there are no thresholds", "give at least one")
    return values


def _some_windows(is_meant: Array, starts: Array) -> str:
    return f"in {is_meant.sum():,} of {len(starts):,} windows, the first from {starts[is_meant.argmax()]},"


def _windows_of(samples: int, window: int | None, step: int | None, *, is_contacts: bool) -> tuple[int, Array]:
    """The width, and the start of each whole window."""
    if window is None and step is not None:
        raise InputError("bad-option", phrase("{step} needs {window}"))
    width = samples if window is None else whole_number("window", window, 2)
    if width > samples and is_contacts:
        cause = f"a window of {width:,} bins is wider than the matrix, which has {samples:,}"
        raise InputError("bad-option", cause, "take a shorter {window}")
    if width > samples:
        cause = f"a window of {width:,} samples is longer than the data, which has {samples:,}"
        raise InputError("bad-option", cause, "take a shorter {window}, or see {variables}")
    stride = width if step is None else min(whole_number("step", step, 1), samples)
    return width, np.arange(0, samples - width + 1, stride)


def _contacts(data: Any, missing: str) -> Array:
    matrix = as_matrix(data)
    if matrix.shape[0] != matrix.shape[1] or not np.allclose(matrix, matrix.T, _ASYMMETRY, 0, equal_nan=True):
        cause = f"a contact matrix is square and symmetric, and this one, of shape {matrix.shape}, is not"
        raise InputError("bad-option", cause, "mirror a triangle first, or take {kind:'signals'}")
    if missing != "drop":
        return matrix
    # A bin that was not measured would put NaN into every sample. As a variable it becomes constant instead.
    is_unmeasured = np.asarray(np.isnan(matrix).all(axis=0))
    return np.where(is_unmeasured & ~is_unmeasured[:, None], 0.0, matrix)


def _sweep(screened: Screened, rising: Array, machine: Machine) -> tuple[Array, Array]:
    """``(windows, thresholds)``: the counts of edges, and the entropies."""
    windows = len(screened.offsets) - 1
    owners = segment_ids(screened.offsets)
    passed = np.searchsorted(rising, screened.scores)  # how many thresholds each set exceeds
    histogram = np.bincount(owners * (len(rising) + 1) + passed, minlength=windows * (len(rising) + 1))
    counts = histogram.reshape(windows, -1)[:, :0:-1].cumsum(axis=1)[:, ::-1]

    # A window's hypergraphs are nested, so two with as many edges are the same one, and it is solved once.
    is_new = np.diff(counts, axis=1, prepend=-1) != 0
    entropies = np.zeros(counts.shape)
    for levels, edges in _batches(screened.sets, owners, passed, is_new):
        sizes = (counts * is_new)[:, levels].T
        is_solved = sizes > 0
        found = np.zeros(sizes.shape)
        found[is_solved] = entropy_batch(edges, offsets=bounds_of(sizes[is_solved]), **machine._asdict())
        entropies[:, levels] = found.T
    last_new = np.maximum.accumulate(is_new * np.arange(len(rising)), axis=1)
    return counts, np.take_along_axis(entropies, last_new, axis=1)


def _batches(sets: Array, owners: Array, passed: Array, is_new: Array) -> Iterator[tuple[slice, Array]]:
    """Runs of thresholds, each with the edges of its new hypergraphs, by threshold and then by window."""
    remaining = np.arange(len(sets))
    first = 0
    chosen: list[Array] = []
    for level in range(is_new.shape[1]):
        remaining = remaining[passed[remaining] > level]
        is_wanted = is_new[:, level]
        chosen.append(remaining if is_wanted.all() else remaining[is_wanted[owners[remaining]]])
        if sum(map(len, chosen)) >= _BATCH_EDGES or level + 1 == is_new.shape[1]:
            rows = np.concatenate(chosen)
            if len(rows):
                yield slice(first, level + 1), sets.take(rows, axis=0)
            first = level + 1
            chosen = []
