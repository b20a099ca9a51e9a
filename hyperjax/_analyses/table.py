"""The table of entropies, for the library."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._data import (
    Closed,
    DaskClient,
    Duplicates,
    Duration,
    EdgeList,
    Hints,
    HypergraphLike,
    Instant,
    Records,
    TimeUnit,
    Windowing,
    as_records,
)
from .._engine import MAX_PROBES, BackendName, Device, Machine
from .._input import Options, read_records
from .._measures import MEASURES, Measure
from .._support.arrays import Array
from .._support.diagnostics import DEFAULT_MAX_MEMORY, InputError, one_of, positive, warn_of_result, whole_number
from .._support.interrupts import interruptible
from .._support.messages import phrase
from .groups import tabulate_groups
from .rows import METHODS, TableMethod, TableRequest, as_arrays, checked_sizes
from .sources import table_by_group
from .streams import TableJob
from .tabulator import Tabulator


@interruptible
def entropy_table(
    x: HypergraphLike,
    k: int | Iterable[int] | None = None,
    method: TableMethod = "auto",
    window: Duration | None = None,
    *,
    step: Duration | None = None,
    start: Instant | None = None,
    stop: Instant | None = None,
    closed: Closed = "left",
    duplicates: Duplicates = "once",
    resistance: bool = False,
    measure: Measure = "tensor",
    max_size: int | None = None,
    null: int | None = None,
    normalize: bool = False,
    baseline: bool = False,
    base: float | None = None,
    time_unit: TimeUnit | None = None,
    tol: float = 1e-4,
    seed: int = 0,
    max_probes: int = MAX_PROBES,
    backend: BackendName = "auto",
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
    by: str | int | None = None,
    reading: Mapping[str, Any] | None = None,
    client: DaskClient | None = None,
    time_origin: Instant | None = None,
) -> dict[str, Array]:
    """The rows of ``hyperjax entropy``, as a dict of NumPy columns that ``pandas.DataFrame`` accepts.

    Args:
        x: Anything that ``EdgeList`` accepts, or a path, which adds the column ``file``. Records with groups add
            ``group``; a group that cannot be scored has no rows, with a warning.
        k: An edge size, or several. By default, each size from 2 up.
        method: ``"auto"`` is ``"exact"`` unless that would take too long, and then ``"estimate"``. ``"certify"`` adds
            ``lower`` and ``upper``. The methods of ``entropy`` may be named too.
        window: The width of the windows in time. This adds the columns ``start`` and ``stop``.
        step: From one window's start to the next.
        start: The first window's start.
        stop: No window reaches past this.
        closed: Which ends of a window belong to it.
        duplicates: As for ``Hypergraph``.
        resistance: Add the effective resistance, which is NaN where a block is too large for it.
        measure: ``"mixed"`` or the name of a matrix gives one row for all the sizes up to ``max_size``, with the
            largest as its ``k``.
        max_size: The largest edge that a measure of mixed sizes takes.
        null: With so many samples of ``significance``, add ``null_mean``, the middle 95% from ``null_low`` to
            ``null_high``, ``difference``, ``z`` and ``pvalue``.
        normalize: Add ``normalized``, the entropy over ln n, and ``effective_vertices``, exp S. Both are NaN with no
            edges.
        baseline: Add ``degree_entropy``, and ``wiring``, which is the entropy less that.
        base: The base of the logarithms; by default e.
        time_unit: What numeric times count, so that widths may be lengths such as ``"1h"``.
        tol: An estimate's standard error, or half the width of an interval.
        seed: The same seed gives the same result.
        max_probes: The most random probe vectors that an estimate may use.
        backend: As for ``entropy``.
        device: As for ``entropy``.
        max_memory: Bytes that a block's matrices may take.
        progress: Show a progress bar.
        by: The column that names each row's hypergraph. The groups of a file, a list of files, a Dask frame or an Arrow
            stream are then read and scored some thousands at a time.
        reading: Other options of ``read``, such as ``{"weight": "score"}``.
        client: A Dask client, whose workers then score the groups. Those of a Dask frame are scored where they lie.
        time_origin: The date from which numeric times count, in place of 1970.

    Returns:
        A column for each key of the results file, less ``file_rows``, ``run`` and ``schema``.

    Raises:
        InputError: There is no usable edge, or the options do not go together.
        TooLargeError: The method that was named, or the number of windows, does not fit ``max_memory``.

    Examples:
        >>> table = entropy_table([(1, 2), (2, 3), (1, 2, 3)])
        >>> table["k"].tolist(), table["entropy"].round(4).tolist()
        ([2, 3], [0.5623, 1.0986])
    """
    windowing = None
    if window is not None:
        windowing = Windowing(window, step, start, stop, closed, time_unit, time_origin)
    elif step is not None or start is not None or stop is not None or closed != "left":
        raise ValueError("step=, start=, stop= and closed= need window=")
    request = TableRequest(
        sizes=checked_sizes(k),
        duplicates=one_of("duplicates", duplicates, ("once", "sum")),
        method=one_of("method", method, METHODS).replace("gram", "exact"),
        tol=positive("tol", tol),
        seed=whole_number("seed", seed, 0),
        max_probes=whole_number("max_probes", max_probes, 32),
        window=windowing,
        resistance=bool(resistance),
        measure=None if one_of("measure", measure, MEASURES) == "tensor" else measure,
        max_size=_optional_count("max_size", max_size, 2),
        null=_optional_count("null", null, 1),
        normalize=bool(normalize) or None,
        base=base,
        baseline=bool(baseline) or None,
    ).checked(max_memory)
    machine = Machine(backend, device, positive("max_memory", max_memory))
    read_options = dict(reading or {})
    if by is not None:
        read_options["by"] = by
    columns = _table_of_source(x, request, machine, read_options, client, progress=progress)

    if not isinstance(x, str | os.PathLike):
        return columns
    files = np.broadcast_to(os.fsdecode(x), len(columns["k"]))
    if by is None:  # with a million groups, copies of a long name would take more room than all the other columns
        files = files.copy()
    return {"file": files, **columns}


def _optional_count(name: str, value: int | None, minimum: int) -> int | None:
    return None if value is None else whole_number(name, value, minimum)


def _table_of_source(
    source: Any, request: TableRequest, machine: Machine, read_options: dict[str, Any], client: Any, *, progress: bool
) -> dict[str, Array]:
    """The columns, less ``file``. A source with a column of groups is streamed, and any other is read whole."""
    strict = read_options.pop("strict", False)
    if read_options.get("by") is not None:
        reading = Options(**read_options)
        job = TableJob(reading, request, machine, os.getcwd(), spectra=False, progress=progress, strict=strict)
        return table_by_group(source, job, client)
    if client is not None:
        raise InputError("bad-option", phrase("{client} scores the groups of a table, so it needs {by}"))
    if read_options or strict:
        records = read_records(source, Options(**read_options), Hints(request.sizes), strict=strict).records
    else:
        records = as_records(source, sizes=request.sizes)
    return _table_of_records(records, Tabulator(request, machine, progress=progress))


def _table_of_records(records: Records, tabulator: Tabulator) -> dict[str, Array]:
    """The columns of records in memory. If they have groups, one that fails costs only a warning."""
    request = tabulator.request
    names = records.group_names
    if names is None:
        table = tabulator.add(EdgeList(records))
        tabulator.finish()
        if table.error:
            raise table.error
        return request.finished(as_arrays(table.columns(request.columns())))

    columns, errors = tabulate_groups(records, tabulator)
    columns["group"] = names[columns["group"]]
    if errors:
        first = min(errors)
        summary = f"{len(errors):,} of {len(names):,} groups have no rows"
        warn_of_result("no-result", f"{summary}. The first is {names.item(first)!r}: {errors[first]}")
    return columns
