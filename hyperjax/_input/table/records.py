"""From any table to records. Text, workbooks, frames and Parquet all come through here, and so mean the same."""

from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._data import Records, gathered, without_padding, without_repeated_vertices
from ..._support.arrays import Array, in_order_of_appearance, lengths, ranges, rank_values
from ..._support.diagnostics import warn
from ..options import Options
from . import genomics, labels, values
from .cells import Cells
from .columns import Layout, choose_layout
from .doubts import contact_columns, warn_of_other_layouts, without_total
from .frame import Frame
from .isolation import without_bad_groups
from .labels import Context
from .lists import split_lists
from .matrix import as_incidence

Table: TypeAlias = Cells | Frame


def records_of_table(names: list[str] | None, body: Table, options: Options, context: Context) -> Records:
    """The records of the rows of data under the header ``names``."""
    if not context.exact:
        body = body if options.header is False else without_total(body)
        if (records := as_incidence(names, body, options)) is not None:
            return records
    body, loci, options = genomics.find_loci(names, body, options)
    layout = context.layout or choose_layout(names, body, options, quiet=bool(loci) or context.exact)
    if names is None and layout.vertices is None:
        layout = contact_columns(body, layout)
    convert = partial(_records, names=names, layout=layout, loci=loci, options=options, context=context)
    return (
        convert(body)
        if layout.by is None
        else without_bad_groups(body, partial(keys_of, body, layout.by, "its group"), convert)
    )


def _records(
    body: Table, names: list[str] | None, layout: Layout, loci: list[genomics.Locus], options: Options, context: Context
) -> Records:
    if isinstance(body, Cells) and names is not None and layout.vertices is not None:
        _require_width(body, len(names))
    records = genomics.binned_columns(body, loci, options) if loci else _vertices(body, layout, options, context)
    if options.bin_size is not None and not loci:
        records = genomics.binned_labels(records, options.bin_size, body.place)
    if names is None and options.header is None and layout == Layout(None, [], None, None):
        warn_of_other_layouts(records, context.delimiter)
    padded = options.padding is not None
    records = records if context.exact and not padded else without_padding(records, options.padding, body.place)
    records = _with_extras(records, body, layout, options, context)
    if padded and not layout.edge_key:  # a row of padding alone is no edge
        kept = lengths(records.bounds).nonzero()[0]
        return without_repeated_vertices(records.take(kept), lambda index: body.place(kept[index]))
    # Two places of one read often fall into one bin.
    quiet = options.bin_size is not None
    if layout.edge_key:
        return _by_edge(records, body, layout.edge_key, quiet)
    return without_repeated_vertices(records, None if quiet else body.place)


def _vertices(body: Table, layout: Layout, options: Options, context: Context) -> Records:
    if layout.members is not None:
        cells = split_lists(body, layout.members, options.separator)
    elif isinstance(body, Cells):
        cells = _vertex_cells(body, layout)
    else:
        others = {p % body.width for p in (layout.weight, layout.time, layout.by) if p is not None}
        positions = layout.vertices or [p for p in range(body.width) if p not in others]
        if (records := body.integer_records(positions)) is not None:
            return records
        cells = body.cells(positions)
    if (members := cells.integers()) is not None:
        return Records(members, cells.bounds)
    if context.exact:
        return labels.marked(cells)
    if options.header is False or options.columns is not None or layout.members is not None:
        return labels.as_spelled(cells, context)
    return labels.examined(cells, context)


def _with_extras(records: Records, body: Table, layout: Layout, options: Options, context: Context) -> Records:
    if layout.weight is not None:
        records = replace(records, weights=values.weights(body, layout.weight, context.delimiter, options.decimal))
    if layout.time is not None:
        try:
            records = replace(records, times=values.times(body, layout.time, context.delimiter, options))
        except ValueError as error:
            raise ValueError(f"{error}. time=False leaves the times out") from None
    if layout.by is not None:
        names, codes = keys_of(body, layout.by, "its group")
        firsts, groups = in_order_of_appearance(codes)
        records = replace(records, groups=groups, group_names=codes[firsts] if names is None else names[codes[firsts]])
    return records


def keys_of(body: Table, position: int, what: str) -> tuple[Array | None, Array]:
    """A table of the values in a column, or None if they are integers; and each row's code."""
    is_complete = isinstance(body, Frame) and body.typed(position).present is None
    if isinstance(body, Frame) and is_complete and (integers := body.typed(position).integers()) is not None:
        return None, integers
    column = body.column(position)
    if not column.filled.all() or len(column.starts) != len(body):
        raise ValueError(f"{column.place_of_cell(column.filled.argmin())} has an empty cell where {what} is named")
    if (integers := column.integers()) is not None:
        return None, integers
    texts, _, codes = column.factorise()
    return values.typed_labels(texts), codes


def _require_width(body: Cells, width: int) -> None:
    counts = lengths(body.bounds)
    extra = ranges(body.bounds[:-1] + width, np.maximum(counts - width, 0))
    extra = extra[body.ends[extra] > body.starts[extra]]
    if len(extra):
        raise ValueError(
            f"{body.place_of_cell(extra[0])} has more cells than the header's {width}; "
            "quote a cell that holds the delimiter, or add the missing column names"
        )


def _vertex_cells(body: Cells, layout: Layout) -> Cells:
    """The cells that hold vertices, by row."""
    keep = body.filled
    if layout.vertices is not None and len(body):
        wanted = np.zeros(len(keep), bool)
        for position in layout.vertices:
            found = _cells_at(body, position)
            if not len(found) and position not in range(len(layout.vertices)):
                raise ValueError(f"no row has a column {position}; positions count from 0")
            wanted[found] = True
        keep &= wanted
    else:
        for other in (layout.weight, layout.time, layout.by):
            if other is not None:
                keep[_cells_at(body, other)] = False
    return body.only(keep)


def _cells_at(body: Cells, position: int) -> Array:
    index = (body.bounds[:-1] if position >= 0 else body.bounds[1:]) + position
    return index[(index >= body.bounds[:-1]) & (index < body.bounds[1:])]


def _by_edge(memberships: Records, body: Table, key: list[int], quiet: bool) -> Records:
    """Gather rows of one vertex each into edges, in order of first appearance. Each group names its own edges."""
    edge = np.zeros(len(body), np.int64) if memberships.groups is None else memberships.groups
    for position in key:
        edge = rank_values(edge * len(body) + rank_values(keys_of(body, position, "its edge")[1])[1])[1]
    if (lengths(memberships.bounds) == 0).any():
        warn(f"{body.place(int(lengths(memberships.bounds).argmin()))} names no vertex, and adds none")
    records, firsts, edge = gathered(memberships, edge)
    if records.weights is not None and (differs := records.weights[edge] != np.asarray(memberships.weights)).any():
        warn(
            f"{body.place(int(differs.argmax()))} has another weight than its edge's first row; "
            "incidence weights are ignored"
        )
        records = replace(records, weights=None)
    if records.times is not None and (differs := records.times[edge] != np.asarray(memberships.times)).any():
        raise ValueError(
            f"{body.place(int(differs.argmax()))} has another time than its edge's first "
            "row. Add the time column to edge= if it tells edges apart; time=False leaves it out"
        )
    return without_repeated_vertices(
        records, None if quiet else lambda index: f"the edge that starts on {body.place(firsts[index])}"
    )
