"""From any table to records. Text, workbooks, frames and Parquet all come through here, and so mean the same."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._data import Records, encode, gathered, label_array, look_up, without_padding, without_repeated_vertices
from ..._support.arrays import Array, bounds_of, in_order_of_appearance, lengths, ranges, rank_values, segment_ids
from ..._support.diagnostics import InputError, extended, malformed, warn
from ..._support.messages import phrase
from ..options import Options
from . import genomics, labels, values
from .cells import Cells
from .isolation import without_bad_groups
from .layout import Body, Layout, Table, locate
from .lists import split_lists

Audit: TypeAlias = Callable[[Table, Layout, Records], None]


def records_of_table(table: Table, options: Options, audit: Audit) -> Records:
    """The records of a table. ``audit`` is shown the vertices of each row."""
    layout = locate(table, options)
    body = genomics.passing_rows(table) if options.layout == "places" else table.body

    def convert(rows: Body) -> Records:
        return _records(table._replace(body=rows), layout, options, audit)

    if layout.by is None:
        return convert(body)
    return without_bad_groups(body, partial(values.keys_of, body, layout.by, "its group"), convert)


def _records(table: Table, layout: Layout, options: Options, audit: Audit) -> Records:
    body, groups, group_names = table.body, None, None
    if isinstance(body, Cells) and table.names is not None and (layout.vertices or options.layout != "edges"):
        _require_width(body, len(table.names))
    if layout.by is not None:
        names, codes = values.keys_of(body, layout.by, "its group")
        firsts, groups = in_order_of_appearance(codes)
        group_names = codes[firsts] if names is None else names[codes[firsts]]
    if options.layout == "places":
        records = genomics.binned_columns(table, options.bin_size)
    elif options.separate_ids:
        records = _with_separate_ids(table, layout, options, groups)
    else:
        records = _vertices(table, layout, options, groups)
        audit(table, layout, records)
        if options.bin_size is not None:
            records = genomics.binned_labels(records, options.bin_size, body.place)
    is_padded = options.padding is not None
    if is_padded or options.labels != "marked":
        records = without_padding(records, options.padding, body.place)
    weights = None if layout.weight is None else values.weights(body, layout.weight, options)
    try:
        times = None if layout.time is None else values.times(body, layout.time, options)
    except ValueError as error:
        raise extended(error, after=phrase(". {time:False} leaves the times out")) from None
    if layout.extras():
        records = replace(records, weights=weights, times=times, groups=groups, group_names=group_names)

    is_binned = options.bin_size is not None or options.layout == "places"  # two places often fall into one bin
    if layout.edge:
        records, starts = _by_edge(records, body, layout.edge)
        return without_repeated_vertices(
            records, None if is_binned else lambda i: f"the edge that starts on {body.place(starts[i])}"
        )
    if is_padded:  # a row of padding alone is no edge
        kept = lengths(records.bounds).nonzero()[0]
        return without_repeated_vertices(records.take(kept), lambda index: body.place(kept[index]))
    return without_repeated_vertices(records, None if is_binned else body.place)


def vertex_positions(body: Body, layout: Layout) -> list[int]:
    """The columns that hold a vertex."""
    width = int(lengths(body.bounds).max(initial=0)) if isinstance(body, Cells) else body.width
    others = {position % max(width, 1) for position in layout.extras()}
    return layout.vertices or [position for position in range(width) if position not in others]


def _vertices(table: Table, layout: Layout, options: Options, groups: Array | None) -> Records:
    body = table.body
    if layout.members:
        cells = split_lists(body, layout.members, options)
    elif isinstance(body, Cells):
        cells = _vertex_cells(body, layout)
    elif (records := body.integer_records(vertex_positions(body, layout))) is not None:
        return records
    else:
        cells = body.cells(vertex_positions(body, layout))
    if (members := cells.integers()) is not None:
        return Records(members, cells.bounds)
    if options.labels == "numbers":
        has_gaps = table.names is not None or (isinstance(body, Cells) and not body.filled.all())
        return labels.as_numbers(cells, groups, has_gaps=has_gaps)
    return labels.marked(cells) if options.labels == "marked" else labels.as_spelled(cells)


def _with_separate_ids(table: Table, layout: Layout, options: Options, groups: Array | None) -> Records:
    names: list[str] = []
    members, rows = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for position in layout.members or vertex_positions(table.body, layout):
        alone = layout._replace(members=[position]) if layout.members else layout._replace(vertices=[position])
        own = without_padding(_vertices(table, alone, options, groups), options.padding, table.body.place)
        used, codes = rank_values(own.members)
        column = table.names[position] if table.names and table.names.count(table.names[position]) == 1 else position
        members.append(codes + len(names))
        rows.append(segment_ids(own.bounds))
        names += [f"{column}:{label}" for label in look_up(own.labels, used).tolist()]
    distinct, order = encode(label_array(names))
    owners = np.concatenate(rows)
    ordered = np.concatenate(members)[np.argsort(owners, kind="stable")]
    return Records(order[ordered], bounds_of(np.bincount(owners, minlength=len(table.body))), distinct)


def _require_width(body: Cells, width: int) -> None:
    extra = ranges(body.bounds[:-1] + width, np.maximum(lengths(body.bounds) - width, 0))
    extra = extra[body.ends[extra] > body.starts[extra]]
    if len(extra):
        cause = f"{body.place_of_cell(extra[0])} has more cells than the header's {width}"
        raise malformed(cause, "quote a cell that holds the delimiter, or add the missing column names")


def _vertex_cells(body: Cells, layout: Layout) -> Cells:
    """The cells that hold vertices, by row."""
    wanted = np.full(len(body.starts), not layout.vertices)
    for position in layout.vertices or layout.extras():
        index = (body.bounds[:-1] if position >= 0 else body.bounds[1:]) + position
        found = index[(index >= body.bounds[:-1]) & (index < body.bounds[1:])]
        if layout.vertices and len(body) and not len(found) and position not in range(len(layout.vertices)):
            raise InputError("bad-option", f"no row has a column {position}; positions count from 0")
        wanted[found] = bool(layout.vertices)
    return body.only(wanted & body.filled)


def _by_edge(memberships: Records, body: Body, key: list[int]) -> tuple[Records, Array]:
    """Gather rows of one vertex each into edges, and give each edge's first row. Each group names its own edges."""
    groups = edge = np.zeros(len(body), np.int64) if memberships.groups is None else memberships.groups
    for position in key:
        edge = rank_values(edge * len(body) + rank_values(values.keys_of(body, position, "its edge")[1])[1])[1]
    if (lengths(memberships.bounds) == 0).any():
        warn("incomplete", f"{body.place(int(lengths(memberships.bounds).argmin()))} names no vertex, and adds none")
    records, firsts, edge = gathered(memberships, edge)
    if records.weights is not None and (differs := records.weights[edge] != np.asarray(memberships.weights)).any():
        place = body.place(int(differs.argmax()))
        warn("ignored", f"{place} has another weight than its edge's first row; incidence weights are ignored")
        lost = np.isin(groups[firsts], groups[differs])  # the other groups keep their weights
        weights = np.where(lost, 1.0, records.weights)
        records = replace(records, weights=None) if lost.all() else replace(records, weights=weights, unweighted=lost)
    if records.times is not None and (differs := records.times[edge] != np.asarray(memberships.times)).any():
        cause = f"{body.place(int(differs.argmax()))} has another time than its edge's first row"
        remedy = "add the time column to {edge} if it tells edges apart; {time:False} leaves it out"
        raise InputError("bad-time", cause, remedy)
    return records, firsts
