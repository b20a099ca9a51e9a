"""``hyperjax rank``."""

import sys
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from .._analyses import REMOVAL_TIE, Row, leaders, removal_effects
from .._data import Hypergraph
from .._measures import GRADIENT_METHODS, sensitivity
from .._support.arrays import Array
from .._support.diagnostics import collected_remarks, progress_bar
from .messages import say
from .options import (
    choice,
    json_option,
    label_option,
    machine_of,
    machine_options,
    output_option,
    piece_options,
    reading_options,
    size_option,
)
from .output import Output
from .pieces import PieceReader, named, names_of

_GRADIENT_TIE = 1e-7  # of the largest sensitivity: ten times the error of an exact gradient


@click.command()
@click.argument("file")
@size_option
@click.option(
    "--top", type=click.IntRange(1), default=10, show_default=True, help="How many vertices, and how many edges."
)
@choice("--effect", ["derivative", "removal"], "Of a small change in weight, or of a whole removal.")
@choice("--method", GRADIENT_METHODS, "estimate needs no factor, and adds a standard error.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of an estimate.")
@label_option
@piece_options
@json_option
@output_option
@machine_options
@reading_options
def rank(file: str, **given: Any) -> None:
    """Print the vertices and the edges that the entropy depends on most, for each edge size.

    An edge's sensitivity is the derivative of the entropy in the logarithm of its weight, and a vertex's is the sum
    over its edges. A negative one concentrates the spectrum, as a hub does. --effect removal gives instead the exact
    change in entropy when the edge, or the vertex with its edges, is removed. Both are ranked by size, and ties come
    in the order of the labels, or of the edges.

    \b
    Examples:
      hyperjax rank edges.txt -k 3 --top 5
      hyperjax rank edges.txt --effect removal
    """
    if given["effect"] == "removal" and given["method"] != "exact":
        raise click.UsageError("--effect removal is exact, and cannot be used with --method estimate")
    output, reader, names = Output(given), PieceReader(given), names_of(file, given["label_file"])
    pieces, rows = reader.pieces([file]), list[Row]()
    with (
        collected_remarks() as remarks,
        progress_bar(shown=sys.stderr.isatty() and len(pieces) > 1, unit="pieces", total=len(pieces)) as advance,
    ):
        for piece in pieces:
            for k in given["sizes"] or [k for k in piece.records.sizes if k > 1]:
                rows += [piece.names | row for row in _ranked(piece.records.uniform(k, given["duplicates"]), given)]
            advance(1)
    for remark in dict.fromkeys(remarks):
        say(remark.level, remark.message, file)
    if not rows:
        raise ValueError(f"{file}: there is no usable edge" + (" of the given size" if given["sizes"] else ""))
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    if names:
        columns["name"] = named(columns["label"], names)
    output.write(columns)
    sys.exit(not reader.is_complete)


def _ranked(h: Hypergraph, given: dict[str, Any]) -> Iterator[Row]:
    if not h.m:
        return
    machine = machine_of(given)._asdict()
    if given["effect"] == "removal":
        effects = removal_effects(h, given["top"], progress=sys.stderr.isatty(), **machine)
        for kind, values in (("vertex", effects.vertices), ("edge", effects.edges)):
            yield from _rows(h, kind, leaders(values, given["top"], REMOVAL_TIE), {"removal_effect": values})
        return
    found = sensitivity(h, method=given["method"], seed=given["seed"], **machine)
    for kind, values, errors in (
        ("vertex", found.vertices, found.vertex_stderr),
        ("edge", found.edges, found.edge_stderr),
    ):
        # In a symmetric hypergraph every value is rounding. It is then that of terms whose size is about 1 / m.
        tolerance = _GRADIENT_TIE * max(np.abs(values).max(), 1 / h.m)
        columns = {"sensitivity": values} if errors is None else {"sensitivity": values, "stderr": errors}
        yield from _rows(h, kind, leaders(values, given["top"], tolerance), columns)


def _rows(h: Hypergraph, kind: str, chosen: Array, columns: dict[str, Array]) -> Iterator[Row]:
    labels = h.labels[chosen if kind == "vertex" else h.edges[chosen]].tolist()
    for place, (index, label) in enumerate(zip(chosen.tolist(), labels, strict=True), 1):
        numbers = {key: float(values[index]) for key, values in columns.items()}
        yield {"k": h.k, "kind": kind, "rank": place, **numbers, "label": label}
