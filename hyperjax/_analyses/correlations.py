"""Hypergraphs whose edges are sets of correlated variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._data import HasShape, Hypergraph, Records, marked_as_correlations
from .._engine import BackendName, Device, Machine
from .._support.diagnostics import DEFAULT_MAX_MEMORY, one_of, positive, warn, whole_number
from .._support.interrupts import interruptible
from .recordings import (
    checked_signals,
    complete_samples,
    constant_variables,
    frame_labels,
    standardised,
    variable_labels,
)
from .screening import CORRELATIONS, Correlation, Screener, checked_threshold


@interruptible
def from_correlations(
    data: ArrayLike | HasShape,
    k: int = 3,
    threshold: float = 0.93,
    *,
    labels: Iterable[Hashable] | None = None,
    missing: Literal["raise", "drop"] = "raise",
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
    measure: Correlation = "wang",
) -> Hypergraph:
    """The hypergraph of the k-sets of variables whose correlation exceeds ``threshold``.

    Of the k × k correlation matrix R, Wang's measure is ``sqrt(1 - det R)``, Drezner's is 1 less its least eigenvalue,
    and Taylor's is the root mean square off its diagonal. For k = 2 the last two are |r|, and Wang's keeps r's sign.
    Every variable is a vertex. A constant one has no correlation: it stays isolated, with a warning.
    For many windows or thresholds use ``signal_table``, and to compare two recordings ``signal_test``.

    Args:
        data: The signals, with the shape ``(samples, variables)``.
        k: The size of an edge.
        threshold: The correlation that an edge must exceed; at most 1.
        labels: The variables' names. By default, a data frame's columns, or ``0..n-1``.
        missing: ``"raise"`` refuses NaN; ``"drop"`` leaves out each sample that holds one, with a warning.
        device: A JAX device or its name.
        max_memory: Bytes that the correlation matrix, or the edges found, may take.
        backend: As for ``entropy``.
        measure: ``"wang"``, ``"drezner"`` or ``"taylor"``.

    Returns:
        A hypergraph with one vertex for each variable.

    Raises:
        ValueError: ``data`` is no matrix of numbers, or holds NaN.
        TooLargeError: There are too many sets to screen, or too many edges.

    Examples:
        >>> from_correlations([[0, 0, 1], [1, 2, 0], [2, 4, 1]], k=2).edges.tolist()
        [[0, 1]]
    """
    k = whole_number("k", k, 2)
    measure = one_of("measure", measure, CORRELATIONS)
    threshold = checked_threshold(threshold, k, measure)
    values = complete_samples(checked_signals(data, missing))
    if labels is None:
        labels = frame_labels(data)
    names = variable_labels(labels, values.shape[1])

    is_constant = constant_variables(values)
    if is_constant.any():
        which = f"{is_constant.sum()} constant variable(s), the first being {names[int(is_constant.argmax())]}"
        warn("ignored", f"{which}, have no correlation and stay isolated")
    varying = (~is_constant).nonzero()[0]

    machine = Machine(backend, device, positive("max_memory", max_memory))
    screener = Screener(len(varying), k, measure, machine)
    edges = screener.sets_of_signals(standardised(values[:, varying]), threshold)
    bounds = np.arange(len(edges) + 1) * k
    records = Records(varying[edges].ravel(), bounds, names, declared=True)
    return marked_as_correlations(Hypergraph(records, k=k))
