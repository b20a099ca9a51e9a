"""The rows of grouped records. Where the entropy alone is wanted, no Python object is made for each group."""

from typing import Any

import numpy as np

from .._data import EdgeList, Records
from .._engine import Batch, quick_scores
from .._support.arrays import Array, bounds_of, lengths, ranges, stable_order
from .._support.diagnostics import InputError
from .rows import NO_EDGES, NORMALIZED_COLUMNS, as_arrays
from .tabulator import Tabulator


def tabulate_groups(records: Records, tabulator: Tabulator) -> tuple[dict[str, Array], dict[int, Exception]]:
    """The columns, with each row's position in ``group_names`` as ``group``; and the errors by those positions."""
    assert records.groups is not None and records.group_names is not None
    request, count = tabulator.request, len(records.group_names)
    if (records.groups[1:] < records.groups[:-1]).any():
        records = records.take(stable_order(records.groups, count))
    groups, sizes = np.asarray(records.groups), lengths(records.bounds)
    usable = sizes > 1 if records.weights is None else (sizes > 1) & (records.weights > 0)
    bounds = np.searchsorted(groups, np.arange(count + 1))
    is_empty = lengths(bounds) == 0 if usable.all() else lengths(bounds_of(usable)[bounds]) == 0
    errors: dict[int, Exception] = dict.fromkeys(is_empty.nonzero()[0].tolist(), InputError("no-edges", NO_EDGES))

    parts, is_slow = [], ~is_empty
    if request.is_plain():
        present = np.bincount(sizes if usable.all() else sizes[usable]).nonzero()[0].tolist()
        parts = [_one_size(records, usable & (sizes == k), k, bounds, tabulator) for k in request.sizes or present]
        is_slow = np.zeros(count, bool)
        for part in parts:
            is_slow[part["group"][np.isnan(part["entropy"])]] = True
        if records.unweighted is not None:
            is_slow[groups[records.unweighted]] = True
        is_done = ~is_slow & ~is_empty
        parts = [part if is_done.all() else _rows(part, is_done[part["group"]]) for part in parts]

    tables = {}
    for group in is_slow.nonzero()[0].tolist():
        own = records.one_group(np.arange(bounds[group], bounds[group + 1]))
        try:
            tables[group] = tabulator.add(EdgeList(own), every_size=True)
        except (ValueError, MemoryError) as error:
            errors[group] = error.with_traceback(None)
    tabulator.finish()
    errors |= {group: table.error for group, table in tables.items() if table.error}
    slow: dict[str, list[Any]] = {key: [] for key in ["group", *request.columns()]}
    for group in (group for group, table in tables.items() if not table.error):
        own_columns = tables[group].columns(request.columns())
        for key, values in ({"group": [group] * len(own_columns["k"])} | own_columns).items():
            slow[key] += values
    if slow["k"] or not parts:
        parts.append(as_arrays(slow))
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    if len(parts) > 1:
        columns = _rows(columns, np.lexsort((columns["k"], columns["group"])))
    return request.finished(columns), errors


def _one_size(records: Records, chosen: Array, k: int, bounds: Array, tabulator: Tabulator) -> dict[str, Array]:
    """A row for each group that has such edges, or for every group if the size was asked for."""
    members, weights, offsets = records.members, records.weights, bounds
    if not chosen.all():
        starts = records.bounds[:-1][chosen]
        members, offsets = members[ranges(starts, np.full(len(starts), k))], bounds_of(chosen)[bounds]
        weights = None if weights is None else weights[chosen]
    if weights is None and tabulator.request.duplicates == "sum":
        weights = np.ones(offsets[-1])
    entropies, sizes = quick_scores(Batch(members.reshape(-1, k), offsets, weights), tabulator.machine)
    count, (used, edges) = len(entropies), sizes.T
    columns = {"group": np.arange(count), "k": np.full(count, k), "vertices": used, "vertices_in_edges": used}
    columns |= {"edges": edges, "entropy": entropies, "method": np.full(count, "exact"), "stderr": np.zeros(count)}
    columns |= {key: np.zeros(count) for key in NORMALIZED_COLUMNS if tabulator.request.normalize}
    return columns if tabulator.request.sizes else _rows(columns, lengths(offsets) > 0)


def _rows(columns: dict[str, Array], chosen: Array) -> dict[str, Array]:
    return {key: column[chosen] for key, column in columns.items()}
