"""The test of signals for each window against the stretch of the same length before it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._data import label_array
from .._engine import Machine
from .._support.arrays import Array
from .._support.diagnostics import InputError, collected_remarks, extended, issue, require_memory
from .._support.messages import phrase
from .multiple_testing import adjusted_pvalues, family_member
from .permutations import leading_vertices
from .recordings import checked_signals, complete_samples, variable_labels
from .rows import Row
from .signal_tests import SignalDesign, SignalTest, run_signal_tests

_COLUMNS = ("block", "distance", "expected", "pvalue", "adjusted_pvalue", "top_vertices")
_TOP_VERTICES = 5
_BYTES_PER_SAMPLE = 32


def window_tests(
    data: Array,
    labels: Any,
    starts: Array,
    width: int,
    design: SignalDesign,
    seed: int,
    machine: Machine,
    advance: Callable[[int], Any],
) -> list[Row]:
    """More columns for the rows of ``signal_table``, which has warned of NaN in ``data`` or refused it.

    A window is set beside ``data[start - width : start]``, since samples that both sides held would be no evidence.
    Where there is no such stretch the numbers are None. ``adjusted_pvalue`` allows for all windows and thresholds.
    """
    if starts[-1] < width:
        cause = "no window has a whole window before it, so there is nothing to compare"
        raise InputError("bad-option", cause, "take a shorter {window}")
    distance_count = design.test.samples * len(starts) * len(design.thresholds)
    job = f"Keeping {distance_count:,} distances"
    require_memory(_BYTES_PER_SAMPLE * distance_count, machine.max_memory, job, phrase("Take fewer {samples}."))
    with collected_remarks():  # signal_table has issued them
        values = checked_signals(data, "drop")
    names = label_array(list(variable_labels(labels, values.shape[1])))

    results: list[tuple[SignalTest, float]] = []
    with collected_remarks() as remarks:
        for start in starts[starts >= width].tolist():
            rng = np.random.default_rng([seed, start])
            try:
                before, after = _sides(values, start, width)
                results += run_signal_tests(before, after, names, design, rng, machine, advance)
            except ValueError as error:
                raise extended(error, f"in the window from {start}: ") from None
    for remark in dict.fromkeys(remarks):  # each distinct one, in order
        issue(remark._replace(message="in some windows, " + remark.message), of_input=False)

    untested_row: Row = dict.fromkeys(_COLUMNS) | {"top_vertices": []}
    untested_count = int((starts < width).sum()) * len(design.thresholds)
    return [untested_row] * untested_count + _rows(results)


def _sides(values: Array, start: int, width: int) -> tuple[Array, Array]:
    """The complete samples of the stretch before a window, and of the window."""
    before = complete_samples(values[start - width : start])
    after = complete_samples(values[start : start + width])
    if min(len(before), len(after)) <= 1:
        raise InputError("bad-number", "a side has under two complete samples", "take a longer {window}")
    return before, after


def _rows(results: list[tuple[SignalTest, float]]) -> list[Row]:
    """A row for each result and its tie. All the tests are one family."""
    family = [family_member(result, tie) for result, tie in results]
    return [
        {
            "block": result.block,
            "distance": result.distance,
            "expected": result.expected,
            "pvalue": result.pvalue,
            "adjusted_pvalue": adjusted_pvalue,
            "top_vertices": leading_vertices(result, _TOP_VERTICES),
        }
        for (result, _), adjusted_pvalue in zip(results, adjusted_pvalues(family), strict=True)
    ]
