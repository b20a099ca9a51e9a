"""Hypergraphs whose edges are sets of correlated variables."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._data import HasShape, Hypergraph, Records, declared_labels
from .._engine import BackendName, Device, in_jax, select_backend
from .._engine.backends.device_model import Job, Work
from .._support.arrays import Array
from .._support.combinations import count_subsets
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    TooLargeError,
    one_of,
    require_memory,
    warn,
    whole_number,
)
from .._support.sizes import MATRIX_AXES, PAIR

Correlation: TypeAlias = Literal["wang", "drezner", "taylor"]
CORRELATIONS = get_args(Correlation)
MAX_PREFIXES = 10**8
"""The limit on C(n, k - 2), which is about an hour of host work."""
MAX_SETS = 10**13
"""The limit on C(n, k), which is some hours of kernel time."""

_ENTRIES_PER_SET = 0.01  # a CPU screens a hundred sets in the time of one vertex entry of a batch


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

    Args:
        data: ``(samples, variables)``.
        k: The size of an edge.
        threshold: At most 1.
        labels: The variables' names. By default, a data frame's columns, or ``0..n-1``.
        missing: ``"raise"`` refuses NaN; ``"drop"`` leaves out each sample that holds one, with a warning.
        device: A JAX device or its name.
        max_memory: Bytes that the correlation matrix, or the edges found, may take.
        backend: The screening kernels are JAX's, and ``"native"`` keeps them on the CPU.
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
    least = -1 if one_of("measure", measure, CORRELATIONS) == "wang" and k == PAIR else 0
    if not least <= threshold <= 1:
        raise ValueError(f"threshold must be from {least} to 1, not {threshold}")
    labels = getattr(data, "columns", None) if labels is None else labels
    values = _complete_samples(data, one_of("missing", missing, ("raise", "drop")))
    names = declared_labels(values.shape[1] if labels is None else labels)
    if len(names) != values.shape[1]:
        raise ValueError(f"there are {len(names)} labels for {values.shape[1]} variables")

    job = Job(min(math.comb(len(names), k), 2**62) * _ENTRIES_PER_SET, Work.DENSE)
    chosen = select_backend(backend, device, entries=job)
    constant = (values == values[0]).all(axis=0)
    if constant.any():
        first = names[int(constant.argmax())]
        warn(
            "ignored",
            f"{constant.sum()} constant variable(s), the first being {first}, have no correlation and stay isolated",
        )
    varying = (~constant).nonzero()[0]
    n = len(varying)
    if count_subsets(n, k) > MAX_SETS or count_subsets(n - 2, k - 2) > MAX_PREFIXES:
        raise TooLargeError(f"{n:,} variables have too many subsets of size {k} to screen; lower either number")

    found, count = [np.zeros((0, k), np.int64)], 0
    if n >= k and threshold < 1:
        from .screening import pairs_above, sets_above

        signals = _standardised(values[:, varying].T)
        with in_jax(chosen):
            for edges in (
                pairs_above(signals, threshold, measure)
                if k == PAIR
                else sets_above(signals, k, threshold, measure, max_memory)
            ):
                found.append(edges)
                count += len(edges)
                require_memory(40 * k * count, max_memory, f"Keeping {count:,} edges", "Raise the threshold.")
    edges = np.concatenate(found)
    members = varying[edges[np.lexsort(edges.T[::-1])]].ravel()
    return Hypergraph(Records(members, np.arange(len(edges) + 1) * k, names, declared=True), k=k)


def _complete_samples(data: Any, missing: str) -> Array:
    if np.iscomplexobj(data):
        raise TypeError("data must be real, not complex")
    try:
        values = np.ma.filled(np.ma.asarray(data, np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"data must be a table of numbers: {error}") from None
    if values.ndim != MATRIX_AXES:
        raise ValueError(f"data must have shape (samples, variables), not {values.shape}")
    bad = np.isinf(values) if missing == "drop" else ~np.isfinite(values)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        remedy = "{missing:'drop'} leaves such samples out" if np.isnan(values[row, column]) else ""
        raise InputError("bad-number", f"sample {row} of variable {column} (from 0) is {values[row, column]}", remedy)
    incomplete = np.isnan(values).any(axis=1)
    if incomplete.any():
        warn("incomplete", f"{incomplete.sum():,} of {len(values):,} samples hold NaN, and are left out")
    if len(values) - incomplete.sum() <= 1:
        raise ValueError("a correlation needs at least two complete samples, as the rows of data")
    return values[~incomplete]


def _standardised(signals: Array) -> Array:
    """Rows with mean 0 and norm 1."""
    signals = np.ldexp(signals, -np.frexp(np.abs(signals).max(axis=1, keepdims=True))[1])  # exact, and in range
    signals = signals - signals[:, :1]
    signals -= signals.mean(axis=1, keepdims=True)
    return signals / np.linalg.norm(signals, axis=1, keepdims=True)
