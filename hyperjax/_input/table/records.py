"""From any table to records. Text, workbooks, frames and Parquet all come through here, and so mean the same."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._data import Records, encode, gathered, label_array, look_up, without_padding, without_repeated_vertices
from ..._support.arrays import Array, in_order_of_appearance, lengths, ranges, rank_values, segment_ids
from ..._support.diagnostics import InputError, extended, malformed, warn
from ..._support.messages import phrase
from ..options import Options
from . import genomics, labels, values
from .cells import Cells
from .isolation import without_bad_groups
from .layout import Body, ColumnUses, InputTable, locate
from .lists import merged_by_row, split_lists

Audit: TypeAlias = Callable[[InputTable, ColumnUses, Records], None]


def records_of_table(table: InputTable, options: Options, audit: Audit) -> Records:
    """The records of a table. ``audit`` is shown the vertices of each row."""
    uses = locate(table, options)
    body = genomics.passing_rows(table) if options.layout == "places" else table.body

    def convert(rows: Body) -> Records:
        return _records(table._replace(body=rows), uses, options, audit)

    if uses.by is None:
        return convert(body)
    return without_bad_groups(body, partial(values.keys_of, body, uses.by, "its group"), convert)


def _records(table: InputTable, uses: ColumnUses, options: Options, audit: Audit) -> Records:
    """Make a record of each row, with its vertices, weight, time and group. Then make edges of those."""
    body = table.body
    may_be_ragged = options.layout == "edges" and not uses.vertices
    if isinstance(body, Cells) and table.names is not None and not may_be_ragged:
        _require_width(body, len(table.names))
    groups, group_names = _groups(body, uses.by)
    records = _vertices_of_rows(table, uses, options, groups, audit)
    if options.padding is not None or options.labels != "marked":  # with no padding, this warns of a likely one
        records = without_padding(records, options.padding, body.place)
    if uses.extras():
        weights = None if uses.weight is None else values.weights(body, uses.weight, options)
        times = None if uses.time is None else _times(body, uses.time, options)
        records = replace(records, weights=weights, times=times, groups=groups, group_names=group_names)
    return _edges_of_rows(records, body, uses, options)


def _groups(body: Body, position: int | None) -> tuple[Array | None, Array | None]:
    """Each row's group, and the groups' names in order of appearance."""
    if position is None:
        return None, None
    names, codes = values.keys_of(body, position, "its group")
    first_rows, groups = in_order_of_appearance(codes)
    return groups, values.decoded_keys(names, codes[first_rows])


def _times(body: Body, position: int, options: Options) -> Array:
    try:
        return values.times(body, position, options)
    except ValueError as error:
        raise extended(error, after=phrase(". {time:False} leaves the times out")) from None


def _vertices_of_rows(
    table: InputTable, uses: ColumnUses, options: Options, groups: Array | None, audit: Audit
) -> Records:
    """A record for each row, which holds its vertices alone."""
    if options.layout == "places":
        return genomics.binned_columns(table, options.bin_size)
    if options.separate_ids:
        return _with_separate_ids(table, uses, options, groups)
    records = _labelled_rows(table, uses, options, groups)
    audit(table, uses, records)
    if options.bin_size is None:
        return records
    return genomics.binned_labels(records, options.bin_size, table.body.place)


def _edges_of_rows(rows: Records, body: Body, uses: ColumnUses, options: Options) -> Records:
    """The edges, with each vertex once. A repeat draws a warning, unless it is only two places in one bin."""
    is_binned = options.bin_size is not None or options.layout == "places"
    if uses.edge:
        edges, first_rows = _gather_memberships(rows, body, uses.edge)

        def place_of_edge(index: int) -> str:
            return f"the edge that starts on {body.place(first_rows[index])}"

        return without_repeated_vertices(edges, None if is_binned else place_of_edge)
    if options.padding is not None:  # a row of padding alone is no edge
        kept_rows = lengths(rows.bounds).nonzero()[0]
        return without_repeated_vertices(rows.take(kept_rows), lambda index: body.place(kept_rows[index]))
    return without_repeated_vertices(rows, None if is_binned else body.place)


def vertex_positions(body: Body, uses: ColumnUses) -> list[int]:
    """The columns that hold a vertex: those that are named, or else all that have no other use."""
    if uses.vertices:
        return uses.vertices
    width = width_of(body)
    taken = {position % max(width, 1) for position in uses.extras()}
    return [position for position in range(width) if position not in taken]


def width_of(body: Body) -> int:
    """The length of the longest row."""
    if isinstance(body, Cells):
        return int(lengths(body.bounds).max(initial=0))
    return body.width


def _labelled_rows(table: InputTable, uses: ColumnUses, options: Options, groups: Array | None) -> Records:
    """The vertex cells of each row as labels. Plain integers are their own, and other cells go by ``labels``."""
    body = table.body
    if uses.members:
        cells = split_lists(body, uses.members, options)
    elif isinstance(body, Cells):
        cells = _vertex_cells(body, uses)
    else:
        positions = vertex_positions(body, uses)
        if (records := body.integer_records(positions)) is not None:
            return records
        cells = body.cells(positions)
    if (members := cells.integers()) is not None:
        return Records(members, cells.bounds)
    if options.labels == "numbers":
        has_gaps = table.names is not None or (isinstance(body, Cells) and not body.filled.all())
        return labels.as_numbers(cells, groups, has_gaps=has_gaps)
    if options.labels == "marked":
        return labels.marked(cells)
    return labels.as_spelled(cells)


def _with_separate_ids(table: InputTable, uses: ColumnUses, options: Options, groups: Array | None) -> Records:
    """Read each column of vertices alone, and give its labels the form ``column:id``."""
    body = table.body
    names: list[str] = []
    member_codes = [np.zeros(0, np.int64)]  # for each column, each member's index in ``names``
    member_rows = [np.zeros(0, np.int64)]  # and its row
    for position in uses.members or vertex_positions(body, uses):
        one_column = uses._replace(members=[position]) if uses.members else uses._replace(vertices=[position])
        records = _labelled_rows(table, one_column, options, groups)
        records = without_padding(records, options.padding, body.place)
        used_members, codes = rank_values(records.members)
        member_codes.append(codes + len(names))
        member_rows.append(segment_ids(records.bounds))
        prefix = _unique_name(table.names or [], position)
        names += [f"{prefix}:{label}" for label in look_up(records.labels, used_members).tolist()]
    distinct, order = encode(label_array(names))
    codes, bounds = merged_by_row(member_codes, member_rows, len(body))
    return Records(order[codes], bounds, distinct)


def _unique_name(names: list[str], position: int) -> str | int:
    """A column's name if it has one, and no other column has the same. Otherwise its position."""
    if -len(names) <= position < len(names) and names.count(names[position]) == 1:
        return names[position]
    return position


def _require_width(body: Cells, width: int) -> None:
    """Refuse a row that holds something past the header's last column."""
    extra_counts = np.maximum(lengths(body.bounds) - width, 0)
    extra_cells = ranges(body.bounds[:-1] + width, extra_counts)
    filled_cells = extra_cells[body.ends[extra_cells] > body.starts[extra_cells]]
    if len(filled_cells):
        cause = f"{body.place_of_cell(filled_cells[0])} has more cells than the header's {width}"
        raise malformed(cause, "quote a cell that holds the delimiter, or add the missing column names")


def _vertex_cells(body: Cells, uses: ColumnUses) -> Cells:
    """The cells that hold vertices, by row: those of the named columns, or else all that have no other use."""
    is_vertex = np.full(len(body.starts), not uses.vertices)
    for position in uses.vertices:
        indices, exists = body.cell_in_each_row(position)
        # Edges may all be shorter than the header that names columns 0, 1, 2... Any other absent column is a mistake.
        if len(body) and not exists.any() and position not in range(len(uses.vertices)):
            raise InputError("bad-option", f"no row has a column {position}; positions count from 0")
        is_vertex[indices[exists]] = True
    if not uses.vertices:
        for position in uses.extras():
            indices, exists = body.cell_in_each_row(position)
            is_vertex[indices[exists]] = False
    return body.only(is_vertex & body.filled)


def _gather_memberships(memberships: Records, body: Body, key_positions: list[int]) -> tuple[Records, Array]:
    """Gather rows of one vertex each into edges, and give each edge's first row. Each group names its own edges."""
    groups = np.zeros(len(body), np.int64) if memberships.groups is None else memberships.groups
    keys = groups
    for position in key_positions:
        _, codes = values.keys_of(body, position, "its edge")
        _, ranks = rank_values(codes)
        _, keys = rank_values(keys * len(body) + ranks)  # ranked again, so that the next product cannot overflow
    sizes = lengths(memberships.bounds)
    if (sizes == 0).any():
        warn("incomplete", f"{body.place(int(sizes.argmin()))} names no vertex, and adds none")
    edges, first_rows, edge_of_row = gathered(memberships, keys)
    if edges.weights is not None:
        has_other_weight = edges.weights[edge_of_row] != np.asarray(memberships.weights)
        if has_other_weight.any():
            place = body.place(int(has_other_weight.argmax()))
            warn("ignored", f"{place} has another weight than its edge's first row; incidence weights are ignored")
            edges = _without_weights(edges, np.isin(groups[first_rows], groups[has_other_weight]))
    if edges.times is not None:
        has_other_time = edges.times[edge_of_row] != np.asarray(memberships.times)
        if has_other_time.any():
            cause = f"{body.place(int(has_other_time.argmax()))} has another time than its edge's first row"
            remedy = "add the time column to {edge} if it tells edges apart; {time:False} leaves it out"
            raise InputError("bad-time", cause, remedy)
    return edges, first_rows


def _without_weights(edges: Records, is_unweighted: Array) -> Records:
    """The edges, with no weights for those that the mask selects. The other groups keep theirs."""
    if is_unweighted.all():
        return replace(edges, weights=None)
    weights = np.where(is_unweighted, 1.0, np.asarray(edges.weights))
    return replace(edges, weights=weights, unweighted=is_unweighted)
