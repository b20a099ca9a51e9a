"""The test of signals for each window against the stretch of the same length before it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._data import label_array
from .._engine import Machine
from .._support.arrays import Array
from .._support.diagnostics import InputError, collected_remarks, extended, issue, require_memory
from .._support.messages import phrase
from .changes import adjusted_pvalues
from .recordings import checked_signals, complete_samples, variable_labels
from .rows import Row
from .signal_tests import SignalDesign, run_signal_tests

_COLUMNS = ("block", "distance", "expected", "pvalue", "adjusted_pvalue", "top_vertices")
_TOP = 5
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
    kept = design.test.samples * len(starts) * len(design.thresholds)
    job = f"Keeping {kept:,} distances"
    require_memory(_BYTES_PER_SAMPLE * kept, machine.max_memory, job, phrase("Take fewer {samples}."))
    with collected_remarks():
        values = checked_signals(data, "drop")
    names = label_array(list(variable_labels(labels, values.shape[1])))

    untested: Row = dict.fromkeys(_COLUMNS) | {"top_vertices": []}
    rows = [untested] * (int((starts < width).sum()) * len(design.thresholds))
    tested: list[Row] = []
    distances, ties = [], []
    with collected_remarks() as remarks:
        for start in starts[starts >= width].tolist():
            before = complete_samples(values[start - width : start])
            after = complete_samples(values[start : start + width])
            try:
                if min(len(before), len(after)) <= 1:
                    raise InputError("bad-number", "a side has under two complete samples", "take a longer {window}")
                rng = np.random.default_rng([seed, start])
                results = run_signal_tests(before, after, names, design, rng, machine, advance)
            except ValueError as error:
                raise extended(error, f"in the window from {start}: ") from None
            for result, tie in results:
                row: Row = {key: getattr(result, key, None) for key in _COLUMNS}
                row["top_vertices"] = result.vertices[:_TOP][result.shares[:_TOP] > 0].tolist()
                tested.append(row)
                distances.append(np.append(result.distance, result.null))
                ties.append(tie)
    for remark in dict.fromkeys(remarks):
        issue(remark._replace(message="in some windows, " + remark.message), of_input=False)
    for row, adjusted in zip(tested, adjusted_pvalues(np.array(distances), np.array(ties)), strict=True):
        row["adjusted_pvalue"] = max(float(adjusted), row["pvalue"])
    return rows + tested
