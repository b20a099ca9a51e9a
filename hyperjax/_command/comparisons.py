"""``hyperjax compare`` and ``hyperjax rank``."""

import sys
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import click
import numpy as np

from .._data import EdgeList, Hints, Hypergraph, Records, look_up, without_isolated
from .._input import read_records
from .._measures import js_distances, sensitivity
from .._support.diagnostics import collected_remarks, extended, progress_bar
from .display import Display
from .inputs import expand
from .messages import Remarks, say
from .options import (
    json_option,
    memory_options,
    piece_options,
    reading_of,
    reading_options,
    require_writable,
    size_option,
    window_of,
)
from .plot import Figure, draw_distances
from .work import plain_time

Piece = tuple[dict[str, Any], EdgeList]  # what names it, and its records


@click.command()
@click.argument("files", nargs=-1, required=True)
@size_option
@piece_options
@json_option
@click.option("--plot", metavar="FILE", help="Draw a heat map of the distances, as .png, .pdf or .svg.")
@memory_options
@reading_options
def compare(**given: Any) -> None:
    """Print the Jensen-Shannon distance of each pair of files, groups or windows, for each edge size.

    Vertices are aligned by their labels. A distance is from 0 to 0.83, the root of ln 2.

    \b
    Examples:
      hyperjax compare before.csv after.csv -k 3
      hyperjax compare contacts.csv --window 1h --plot distances.png
    """

    def fail(file: str, message: str) -> None:
        raise ValueError(f"{file}: {message}")

    if given["plot"]:
        require_writable(given["plot"], given["overwrite"])
    figure = given["plot"] and Figure(given["plot"])
    # A file that is named twice is compared with itself.
    names = [
        name
        for file in given["files"]
        for name in expand([file], [given["plot"]] * bool(figure), fail, bool(given["by"]))
    ]
    pieces, complete = _pieces(names, given)
    titles = [
        " ".join(
            str(value)
            for key, value in own.items()
            if key != "stop" and (key != "file" or len(names) > 1 or len(own) == 1)
        )
        for own, _ in pieces
    ]
    display, maps = Display(["a", "b", "k", "distance"], titles, given["as_json"]), {}
    for k in given["sizes"] or sorted({k for _, records in pieces for k in records.sizes if k > 1}):
        found = [
            (title, h)
            for title, (_, own) in zip(titles, pieces, strict=True)
            if (h := own.uniform(k, given["duplicates"])).m
        ]
        if len(found) < len(pieces):
            say("note", f"{len(pieces) - len(found):,} of {len(pieces):,} have no edge of size {k}, and so no distance")
        if len(found) > 1:
            own = [title for title, _ in found]
            distances = js_distances(
                [_with_text_labels(h) for _, h in found], max_memory=given["max_memory"], progress=sys.stderr.isatty()
            )
            a, b = zip(*combinations(own, 2), strict=True)
            display.add_columns(
                {
                    "a": list(a),
                    "b": list(b),
                    "k": [k] * len(a),
                    "distance": distances[np.triu_indices(len(own), 1)].tolist(),
                }
            )
            maps[k] = own, distances
    if not maps:
        raise ValueError("no two files, groups or windows have edges of one size, so there is nothing to compare")
    if figure:
        draw_distances(figure, maps)
    sys.exit(not complete)


@click.command()
@click.argument("file")
@size_option
@click.option(
    "--top", type=click.IntRange(1), default=10, show_default=True, help="How many vertices, and how many edges."
)
@piece_options
@json_option
@memory_options
@reading_options
def rank(file: str, **given: Any) -> None:
    """Print the vertices and the edges that the entropy depends on most, for each edge size.

    An edge's sensitivity is the derivative of the entropy in the logarithm of its weight, and a vertex's is the sum
    over its edges. They are ranked by size. A negative one concentrates the spectrum, as a hub does.

    \b
    Examples:
      hyperjax rank edges.txt -k 3 --top 5
    """
    pieces, complete = _pieces([file], given)
    keys = [*(pieces[0][0] if pieces else ()), "k", "kind", "rank", "sensitivity", "label"]
    display, shown = Display(keys, [file], given["as_json"]), False
    with progress_bar(sys.stderr.isatty() and len(pieces) > 1, "pieces", len(pieces)) as advance:
        for names, records in pieces:
            for k in given["sizes"] or [k for k in records.sizes if k > 1]:
                if rows := [
                    names | row
                    for row in _ranked(records.uniform(k, given["duplicates"]), given["top"], given["max_memory"])
                ]:
                    display.add_columns({key: [row[key] for row in rows] for key in keys})
                    shown = True
            advance(1)
    if not shown:
        raise ValueError(f"{file}: there is no usable edge" + (" of the given size" if given["sizes"] else ""))
    sys.exit(not complete)


def _ranked(h: Hypergraph, top: int, max_memory: float) -> Iterator[dict[str, Any]]:
    found = sensitivity(h, max_memory=max_memory)
    for kind, values in (("vertex", found.vertices), ("edge", found.edges)) if h.m else ():
        chosen = np.argsort(-np.abs(values).round(15), kind="stable")[:top]
        labels = h.labels[chosen if kind == "vertex" else h.edges[chosen]].tolist()
        for place, (label, value) in enumerate(zip(labels, values[chosen].tolist(), strict=True), 1):
            yield {
                "k": h.k,
                "kind": kind,
                "rank": place,
                "sensitivity": value,
                "label": label if kind == "vertex" else tuple(label),
            }


def _with_text_labels(h: Hypergraph) -> Hypergraph:
    """One name among a file's labels makes them all text, and another file's 7 is still the same vertex."""
    used, columns = without_isolated(h)
    texts, codes = np.unique(look_up(h._labels, used).astype(str), return_inverse=True)
    labels = texts.astype(object) if len(texts) == len(used) else look_up(h._labels, used)
    members = (codes[columns] if len(texts) == len(used) else columns).T.ravel()
    return Hypergraph(Records(members, np.arange(h.m + 1) * h.k, labels, False, h._weights))


def _pieces(names: list[str], given: dict[str, Any]) -> tuple[list[Piece], bool]:
    """Each file, or each of its groups and windows; and whether no group was left out as bad."""
    window, pieces, said, complete = window_of(given), list[Piece](), Remarks(), True
    for name in names:
        with collected_remarks() as remarks:
            try:
                records = read_records(name, reading_of(given), Hints(given["sizes"]), strict=given["strict"]).records
                whole = EdgeList(records)
                groups = (
                    [({}, whole)]
                    if records.groups is None
                    else [({"group": own}, part) for own, part in whole.groups()]
                )
                for group, part in groups:
                    for piece in part.windows(*window) if window else [part]:
                        span = dict(zip(("start", "stop"), map(plain_time, piece.span or ()), strict=False))
                        pieces.append(({"file": name} | group | span, piece))
            except ValueError as error:
                raise extended(error, f"{name}: ") from None
        for remark in remarks:
            said.add(remark, name)
            complete &= remark.level != "error"
    said.finish()
    return pieces, complete
