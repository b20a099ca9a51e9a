"""Delimited text: one edge a line, or one membership a row."""

import re
from dataclasses import replace

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import Array, bounds_of, lengths, ranges, rank_values, stable_order
from ..._support.diagnostics import warn
from ..options import Options
from ..table import labels, values
from ..table.cells import WHITESPACE, Cells
from ..table.columns import Layout, choose_layout
from ..table.dialect import read_sheet
from ..table.header import find_header

EXACT_MARK = b"# hyperjax edge list, format "
"""Starts a file in which a leading ``'`` marks a label as text, and nothing is left to guess."""
EXACT_VERSION = b"1"


def read_table(text: bytes, options: Options) -> Records:
    """The records of delimited text."""
    exact = text.startswith(EXACT_MARK)
    if exact:
        version = re.match(rb"[0-9]*", text[len(EXACT_MARK) : len(EXACT_MARK) + 9])
        if not version or version[0] != EXACT_VERSION:
            raise ValueError("line 1 names a format that only a newer hyperjax can read")
        text, options = (
            text[text.index(b"\n") :],
            options._replace(comments=(), header=True, delimiter="\t" if b"vertex_1\t" in text[:99] else ","),
        )
    sheet = read_sheet(text, options.delimiter, options.comments)
    names, body = find_header(sheet, options)
    layout = choose_layout(names, body, options)
    if names is not None and layout.vertices is not None:
        _require_width(body, len(names))

    cells = _vertex_cells(body, layout)
    if (members := cells.integers()) is not None:
        records = Records(members, cells.bounds)
    elif exact:
        records = labels.marked(cells)
    elif options.header is False or options.columns is not None:
        records = labels.as_spelled(cells)
    else:
        records = labels.examined(cells, sheet, has_header=names is not None)
    if names is None and options.header is None and sheet.delimiter == WHITESPACE:
        _warn_if_hmetis(records)

    if layout.weight is not None:
        records = replace(records, weights=values.weights(body.column(layout.weight), sheet.delimiter, options.decimal))
    if layout.time is not None:
        try:
            records = replace(records, times=values.times(body.column(layout.time), sheet.delimiter, options.decimal))
        except ValueError as error:
            raise ValueError(f"{error}. time=False leaves the times out") from None
    if layout.edge_key:
        return _by_edge(records, body, layout.edge_key)
    return without_repeated_vertices(records, body.place)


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
        for other in (layout.weight, layout.time):
            if other is not None:
                keep[_cells_at(body, other)] = False
    return body.only(keep)


def _cells_at(body: Cells, position: int) -> Array:
    index = (body.bounds[:-1] if position >= 0 else body.bounds[1:]) + position
    return index[(index >= body.bounds[:-1]) & (index < body.bounds[1:])]


def _warn_if_hmetis(records: Records) -> None:
    if len(records) > 2 and records.labels is None and records.bounds[1] in (2, 3):
        m, n, *code = records.members[: records.bounds[1]].tolist()
        counted = len(records) - 1 == m + (n if code in ([10], [11]) else 0)
        if counted and code in ([], [1], [10], [11]) and len(records.sizes()) > 1:
            warn("the first line is read as an edge, but it fits an hMETIS header; if it is one, give format='hmetis'")


def _by_edge(memberships: Records, body: Cells, key: list[int]) -> Records:
    """Gather rows of one vertex each into edges, in order of first appearance."""
    edge = np.zeros(len(body), np.int64)
    for position in key:
        column = body.column(position)
        if not column.filled.all():
            raise ValueError(f"{body.place(int(column.filled.argmin()))} has an empty cell where its edge is named")
        edge = rank_values(edge * len(body) + column.factorise()[2])[1]
    if (lengths(memberships.bounds) == 0).any():
        warn(f"{body.place(int(lengths(memberships.bounds).argmin()))} names no vertex, and adds none")
    _, firsts, edge = np.unique(edge, return_index=True, return_inverse=True)
    edge, firsts = np.argsort(np.argsort(firsts))[edge], np.sort(firsts)

    weights, times = memberships.weights, memberships.times
    if weights is not None and (weights != weights[firsts][edge]).any():
        row = int((weights != weights[firsts][edge]).argmax())
        warn(f"{body.place(row)} has another weight than its edge's first row; incidence weights are ignored")
        weights = None
    if times is not None and (times != times[firsts][edge]).any():
        raise ValueError(
            f"{body.place(int((times != times[firsts][edge]).argmax()))} has another time than its edge's first "
            "row. Add the time column to edge= if it tells edges apart; time=False leaves it out"
        )
    ordered = memberships.take(stable_order(edge, len(firsts)))
    records = Records(
        ordered.members,
        ordered.bounds[bounds_of(np.bincount(edge))],
        memberships.labels,
        weights=None if weights is None else weights[firsts],
        times=None if times is None else times[firsts],
    )
    return without_repeated_vertices(records, lambda index: f"the edge that starts on {body.place(firsts[index])}")
