"""Delimited text: one edge a line, or one membership a row."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._arrays import Array, bounds_of, lengths, ranges, rank_values, stable_order
from .._diagnostics import warn
from .._labels import encode, label_array
from .._records import Records, without_repeated_vertices
from . import values
from .cells import WHITESPACE, Cells
from .columns import Layout, choose_layout
from .dialect import Sheet, read_sheet
from .header import find_header
from .options import Options

EXACT_MARK = b"# hyperjax edge list, format "
"""Starts a file in which a leading ``'`` marks a label as text, and nothing is left to guess."""
EXACT_VERSION = b"1"

_JOINED_INTEGERS = re.compile(r"[0-9]+([\s,;|]+[0-9]+)+[,;|]*|[0-9]+[,;|]+")
_AS_THEY_ARE = "header=False takes every cell as a label, and columns= the chosen ones"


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
    members, labels = cells.integers(), None
    if members is None:
        texts, firsts, members = cells.factorise()
        if broken := [first for label, first in zip(texts, firsts, strict=True) if "\n" in label]:
            raise ValueError(f"{cells.place_of_cell(broken[0])} opens a quote that it does not close")
        if exact:
            found = label_array([int(t) if values.INTEGER.fullmatch(t) else t.removeprefix("'") for t in texts])
        else:
            if options.header is not False and options.columns is None:
                cells, texts, members = _examined(cells, texts, firsts, members, sheet, names is not None)
            found = values.typed_labels(texts)
        labels, codes = encode(found)
        members = codes[members]
    records = Records(members, cells.bounds, labels)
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


def _examined(
    cells: Cells, texts: list[str], firsts: Array, codes: Array, sheet: Sheet, has_header: bool
) -> tuple[Cells, list[str], Array]:
    """Look among the labels for cells that are probably something else: gaps, weights, notes, joined cells."""

    def first_of(mask: Array) -> str:
        return f"{cells.place_of_cell(firsts[mask.argmax()])} has {texts[mask.argmax()][:40]!r}"

    digit_led = [text[0] in "0123456789+-." for text in texts]
    numeric = np.array([led and values.is_value(t) for led, t in zip(digit_led, texts, strict=True)], bool)
    whole = np.array([led and t.lstrip("+-").isdecimal() for led, t in zip(digit_led, texts, strict=True)], bool)
    missing = np.array([text in values.MISSING for text in texts], bool)
    joined = np.array(
        [led and bool(_JOINED_INTEGERS.fullmatch(t)) for led, t in zip(digit_led, texts, strict=True)], bool
    )
    words = ~numeric & ~missing & ~joined
    if (joined & ~numeric).any() and not words.any():
        raise ValueError(f"{first_of(joined & ~numeric)} in one cell; use one separator throughout, or give delimiter=")

    if whole.any() and not words.any() and (numeric & ~whole).any():
        padded = has_header or not sheet.cells.filled.all() or missing.any()
        if not padded or not all(re.fullmatch(r"-?[0-9]+\.0+", texts[i]) for i in (numeric & ~whole).nonzero()[0]):
            raise ValueError(
                f"{first_of(numeric & ~whole)} among integer labels. If that column holds weights or times, "
                f"give weight= or time= (-1 is the last column); {_AS_THEY_ARE}"
            )
        warn(f"{first_of(numeric & ~whole)}, which is read as an integer; {_AS_THEY_ARE}")
        texts = [text.partition(".")[0] for text in texts]
    elif numeric.any() and words.any():
        counts = lengths(bounds_of(numeric[codes])[cells.bounds])
        sizes = lengths(cells.bounds)
        for end in (cells.bounds[:-1], cells.bounds[1:] - 1):
            if not has_header and len(cells) > 1 and (counts == 1).all() and numeric[codes[end]].all():
                raise ValueError(
                    f"{first_of(numeric)}, and every row has one such value beside its names. Give weight= "
                    f"or time= (-1 is the last column), or edge= and vertex= for memberships; {_AS_THEY_ARE}"
                )
        if ((counts == sizes) & (sizes > 0)).any() or 2 * counts.sum() > len(codes):
            warn(f"{first_of(words)} among labels that are numbers; it is read as a label too")
    _warn_of_stray_marks(texts, sheet, first_of)

    if missing.any() and words.any():
        warn(f"{first_of(missing)}, which is read as a label; for a missing vertex, leave the cell empty")
    elif missing.any():
        warn(f"{first_of(missing)}, which is read as an empty cell; {_AS_THEY_ARE}")
        kept = ~missing[codes]
        texts = [text for text, gap in zip(texts, missing, strict=True) if not gap]
        return cells.only(kept), texts, ((~missing).cumsum() - 1)[codes[kept]]
    return cells, texts, codes


def _warn_of_stray_marks(texts: list[str], sheet: Sheet, first_of: Callable[[Array], str]) -> None:
    marks = "[,;|]" if sheet.delimiter == WHITESPACE else r"\t"
    if re.search(marks, "".join(texts)) and b'"' not in sheet.cells.data:
        stray = np.array([bool(re.search(marks, text)) for text in texts])
        warn(f"{first_of(stray)}, which is read as one label; delimiter= overrides this")
    if sheet.comments:
        labels = set(texts)
        for line, comment in sheet.comments:
            first, *rest = [word.strip(' "') for word in comment.split(sheet.delimiter)]
            if re.match(r".\w", first) and (first in labels or labels.intersection(rest)):
                warn(f"line {line} is skipped as a comment, but holds labels; comments='' reads it as an edge")
                break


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
