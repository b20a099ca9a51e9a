"""Signals as the user gives them, checked; and their correlation matrices. Samples are rows, and variables columns."""

import os
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np

from .._data import Labels, declared_labels, looks_like_correlations
from .._support.arrays import Array, as_numpy
from .._support.diagnostics import InputError, one_of, warn

Missing: TypeAlias = Literal["raise", "drop"]
Variables: TypeAlias = Literal["columns", "rows"]

_LONG_RISE = 20  # samples; noise all but never rises so many times in a row, and a time always does


def checked_signals(data: Any, missing: str, variables: str | None = "columns", *, is_contacts: bool = False) -> Array:
    """``(samples, variables)`` floats, of a size that can be squared. They hold NaN only if ``missing`` allows it.

    ``variables=None`` says that the user did not choose, so columns are a guess.
    """
    values = as_matrix(data)
    if variables is None:
        audit_orientation(values)
    elif one_of("variables", variables, ("columns", "rows")) == "rows":
        values = np.ascontiguousarray(values.T)
    _require_numbers(values, allows_nan=one_of("missing", missing, ("raise", "drop")) == "drop")

    complete = complete_samples(values)
    if len(complete) < len(values):
        warn("incomplete", f"{len(values) - len(complete):,} of {len(values):,} samples hold NaN, and are left out")
    if len(complete) <= 1:
        raise ValueError(f"a correlation needs at least two complete samples, and there are {len(complete)}")
    if not is_contacts:
        if looks_like_correlations(complete):
            cause = "data looks like a correlation matrix, but its rows are read as samples"
            warn("matrix", cause, "pass the samples from which it was computed")
        _audit_times(complete, frame_labels(data, variables))

    # Bring each variable near 1. A scale does not change a correlation, and a power of two does not even round.
    _, exponents = np.frexp(np.abs(complete).max(axis=0))
    return np.ldexp(values, -exponents)


def _require_numbers(values: Array, *, allows_nan: bool) -> None:
    """Refuse infinity, and NaN unless it is allowed."""
    is_bad = np.isinf(values) if allows_nan else ~np.isfinite(values)
    if not is_bad.any():
        return
    sample, variable = np.argwhere(is_bad)[0]
    value = values[sample, variable]
    remedy = "{missing:'drop'} leaves such samples out" if np.isnan(value) else ""
    raise InputError("bad-number", f"sample {sample} of variable {variable} (from 0) is {value}", remedy)


def audit_orientation(values: Array) -> None:
    """Warn if a table that is read with a variable in each column is wider than it is long."""
    samples, count = values.shape
    if count > samples:
        cause = f"the data are read as {count:,} variables with only {samples:,} samples"
        warn("transposed", cause, "give {variables:'rows'} if each row is a variable, and {variables:'columns'} if not")


def _audit_times(samples: Array, labels: Any) -> None:
    """Warn of a time or an index among the variables. It would form edges with whatever drifts."""
    if len(samples) < _LONG_RISE:
        return
    always_rises = (samples[1:] > samples[:-1]).all(axis=0)
    if always_rises.any():
        variable = int(always_rises.argmax())
        name = f"{variable} (from 0)" if labels is None else repr(str(list(labels)[variable]))
        cause = f"the variable {name} always rises, as a time does, and is correlated like any other"
        warn("odd-column", cause, "leave it out if it is no signal")


def as_matrix(data: Any) -> Array:
    """Any library's table of real numbers, with NaN for what is masked."""
    if isinstance(data, str | os.PathLike):
        raise TypeError(
            "data must be a table of numbers, not a path; load it first, as with pandas.read_csv, "
            "or give the file to the command `hyperjax signals`"
        )
    if hasattr(data, "detach"):
        data = as_numpy(data)
    elif hasattr(data, "toarray"):
        data = data.toarray()
    if np.iscomplexobj(data):
        raise TypeError("data must be real, not complex")
    try:
        values = np.ma.filled(np.ma.asarray(data, np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"data must be a table of numbers: {error}") from None
    if values.ndim != 2:
        raise ValueError(f"data must have shape (samples, variables), not {values.shape}")
    return np.asarray(values)


def complete_rows(values: Array) -> Array:
    """Whether each sample is free of NaN."""
    return np.asarray(~np.isnan(values).any(axis=1))


def complete_samples(values: Array) -> Array:
    """The samples that are free of NaN."""
    return values[complete_rows(values)]


def constant_variables(samples: Array) -> Array:
    """Whether each variable has one value in all the samples."""
    return np.asarray((samples == samples[0]).all(axis=0))


def frame_labels(data: Any, variables: str | None = "columns") -> Any:
    """The names of a data frame's variables; None for an array."""
    if variables != "rows":
        return getattr(data, "column_names", getattr(data, "columns", None))  # Arrow's columns are the values
    index = getattr(data, "index", None)
    return None if callable(index) else index  # a list's is a method


def variable_labels(labels: Any, count: int) -> Labels:
    """The labels, which must number ``count``; or with None, ``0..count-1``."""
    names = declared_labels(count if labels is None else labels)
    if len(names) != count:
        raise ValueError(f"there are {len(names)} labels for {count} variables")
    return names


def centred(samples: Array) -> Array:
    """Each variable less its mean. A constant one becomes exactly 0, since the first sample is taken away first."""
    deviations = samples - samples[:1]
    deviations -= deviations.sum(axis=0) / max(len(samples), 1)
    return deviations


def standardised(samples: Array) -> Array:
    """Each variable with mean 0 and norm 1; a constant one is 0."""
    deviations = centred(samples)
    norms = np.linalg.norm(deviations, axis=0)
    return deviations / np.where(norms > 0, norms, 1)


def correlation_matrices(windows: Iterable[Array]) -> Array:
    """``(windows, n, n)`` Pearson's r. The row and the column of a variable that is constant in a window are NaN."""
    matrices = np.array([deviations.T @ deviations for deviations in map(centred, windows)])
    squared_norms = matrices.diagonal(axis1=1, axis2=2)
    scales = np.where(squared_norms > 0, squared_norms, np.nan) ** -0.5
    matrices *= scales[:, :, None]
    matrices *= scales[:, None, :]
    return matrices
