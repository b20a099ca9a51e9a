"""The rows of grouped records.

There may be millions of groups. So where the entropy alone is wanted, all go to the batch engine as one array, and no
Python object is made for each. The groups that need more go through the ``Tabulator`` one by one.
"""

from typing import Any

import numpy as np

from .._data import EdgeList, Records
from .._engine import Batch, quick_scores
from .._support.arrays import Array, bounds_of, lengths, ranges, stable_order
from .._support.diagnostics import InputError
from .rows import NO_EDGES, NORMALIZED_COLUMNS, EntropyTable, as_arrays
from .tabulator import Tabulator


def tabulate_groups(records: Records, tabulator: Tabulator) -> tuple[dict[str, Array], dict[int, Exception]]:
    """The columns, by group and then by size, and the error of each group that has no rows.

    In both, a group is its position in ``records.group_names``.
    """
    assert records.groups is not None and records.group_names is not None
    group_count = len(records.group_names)
    is_unsorted = (records.groups[1:] < records.groups[:-1]).any()
    if is_unsorted:
        records = records.take(stable_order(records.groups, group_count))
    group_bounds = np.searchsorted(np.asarray(records.groups), np.arange(group_count + 1))

    sizes = lengths(records.bounds)
    is_usable = sizes > 1
    if records.weights is not None:
        is_usable &= records.weights > 0
    is_empty = lengths(_bounds_among(is_usable, group_bounds)) == 0
    errors: dict[int, Exception] = dict.fromkeys(is_empty.nonzero()[0].tolist(), InputError("no-edges", NO_EDGES))

    parts = []
    is_left = ~is_empty
    if tabulator.request.is_plain():
        batches = _score_in_batches(records, sizes, is_usable, group_bounds, tabulator)
        is_left = _needs_tabulator(records, batches, group_count)
        is_done = ~is_left & ~is_empty
        parts = [_rows_of_groups(batch, is_done) for batch in batches]

    other_columns, other_errors = _score_one_by_one(records, is_left.nonzero()[0].tolist(), group_bounds, tabulator)
    if other_columns["k"] or not parts:
        parts.append(as_arrays(other_columns))
    return tabulator.request.finished(_merged(parts)), errors | other_errors


def _bounds_among(is_chosen: Array, group_bounds: Array) -> Array:
    """Each group's range of records, if only the chosen records are counted."""
    if is_chosen.all():
        return group_bounds
    return bounds_of(is_chosen)[group_bounds]


def _score_in_batches(
    records: Records, sizes: Array, is_usable: Array, group_bounds: Array, tabulator: Tabulator
) -> list[dict[str, Array]]:
    """The columns for each edge size, from one batch of all the groups."""
    wanted_sizes = list(tabulator.request.sizes)
    if not wanted_sizes:
        usable_sizes = sizes if is_usable.all() else sizes[is_usable]
        wanted_sizes = np.bincount(usable_sizes).nonzero()[0].tolist()
    return [_score_one_size(records, is_usable & (sizes == k), k, group_bounds, tabulator) for k in wanted_sizes]


def _score_one_size(
    records: Records, is_chosen: Array, k: int, group_bounds: Array, tabulator: Tabulator
) -> dict[str, Array]:
    """A row for each group that has chosen records, all of size k; or for every group, if the size was asked for."""
    request = tabulator.request
    members = records.members
    weights = records.weights
    offsets = _bounds_among(is_chosen, group_bounds)
    if not is_chosen.all():
        starts = records.bounds[:-1][is_chosen]
        members = members[ranges(starts, np.full(len(starts), k))]
        if weights is not None:
            weights = weights[is_chosen]
    if weights is None and request.duplicates == "sum":
        weights = np.ones(offsets[-1])  # repeats of an edge add up only if they have weights

    entropies, counts = quick_scores(Batch(members.reshape(-1, k), offsets, weights), tabulator.machine)
    vertex_counts, edge_counts = counts.T
    group_count = len(entropies)
    columns = {
        "group": np.arange(group_count),
        "k": np.full(group_count, k),
        "vertices": vertex_counts,
        "vertices_in_edges": vertex_counts,
        "edges": edge_counts,
        "entropy": entropies,
        "method": np.full(group_count, "exact"),
        "stderr": np.zeros(group_count),
    }
    if request.normalize:
        for key in NORMALIZED_COLUMNS:
            columns[key] = np.zeros(group_count)  # ``TableRequest.finished`` fills these in
    if request.sizes:
        return columns
    return _take_rows(columns, lengths(offsets) > 0)


def _needs_tabulator(records: Records, batches: list[dict[str, Array]], group_count: int) -> Array:
    """Whether each group must be scored again alone: a batch gave it NaN, or it has no weights while others have.

    The records of the latter hold a weight of 1, so a batch would add up its repeated edges.
    """
    needs_tabulator = np.zeros(group_count, bool)
    for batch in batches:
        failed_groups = batch["group"][np.isnan(batch["entropy"])]
        needs_tabulator[failed_groups] = True
    if records.unweighted is not None:
        needs_tabulator[np.asarray(records.groups)[records.unweighted]] = True
    return needs_tabulator


def _score_one_by_one(
    records: Records, groups: list[int], group_bounds: Array, tabulator: Tabulator
) -> tuple[dict[str, list[Any]], dict[int, Exception]]:
    """The columns of some groups, and the errors of those that failed."""
    tables: dict[int, EntropyTable] = {}
    errors: dict[int, Exception] = {}
    for group in groups:
        group_records = records.one_group(np.arange(group_bounds[group], group_bounds[group + 1]))
        try:
            tables[group] = tabulator.add(EdgeList(group_records), every_size=True)
        except (ValueError, MemoryError) as error:
            errors[group] = error.with_traceback(None)  # a traceback would keep the group's arrays alive
    tabulator.finish()

    keys = tabulator.request.columns()
    columns: dict[str, list[Any]] = {key: [] for key in ["group", *keys]}
    for group, table in tables.items():
        if table.error:
            errors[group] = table.error
            continue
        group_columns = table.columns(keys)
        columns["group"] += [group] * len(group_columns["k"])
        for key, values in group_columns.items():
            columns[key] += values
    return columns, errors


def _merged(parts: list[dict[str, Array]]) -> dict[str, Array]:
    """The rows of all the parts, by group and then by size."""
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    if len(parts) == 1:
        return columns
    return _take_rows(columns, np.lexsort((columns["k"], columns["group"])))


def _rows_of_groups(columns: dict[str, Array], is_kept_group: Array) -> dict[str, Array]:
    if is_kept_group.all():
        return columns
    return _take_rows(columns, is_kept_group[columns["group"]])


def _take_rows(columns: dict[str, Array], rows: Array) -> dict[str, Array]:
    return {key: column[rows] for key, column in columns.items()}
