"""``hyperjax rank``."""

import sys
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from .._analyses import Row
from .._data import Hypergraph
from .._measures import GRADIENT_METHODS, sensitivity
from .._support.diagnostics import progress_bar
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
from .pieces import Reader, named, names_of


@click.command()
@click.argument("file")
@size_option
@click.option(
    "--top", type=click.IntRange(1), default=10, show_default=True, help="How many vertices, and how many edges."
)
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
    over its edges. They are ranked by size. A negative one concentrates the spectrum, as a hub does.

    \b
    Examples:
      hyperjax rank edges.txt -k 3 --top 5
    """
    output, reader, names = Output(given), Reader(given), names_of(file, given["label_file"])
    pieces, rows = reader.pieces([file]), list[Row]()
    with progress_bar(shown=sys.stderr.isatty() and len(pieces) > 1, unit="pieces", total=len(pieces)) as advance:
        for piece in pieces:
            for k in given["sizes"] or [k for k in piece.records.sizes if k > 1]:
                rows += [piece.names | row for row in _ranked(piece.records.uniform(k, given["duplicates"]), given)]
            advance(1)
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
    found = sensitivity(h, method=given["method"], seed=given["seed"], **machine_of(given)._asdict())
    for kind, values, errors in (
        ("vertex", found.vertices, found.vertex_stderr),
        ("edge", found.edges, found.edge_stderr),
    ):
        chosen = np.argsort(-np.abs(values).round(15), kind="stable")[: given["top"]]
        labels = h.labels[chosen if kind == "vertex" else h.edges[chosen]].tolist()
        for place, (index, label) in enumerate(zip(chosen.tolist(), labels, strict=True), 1):
            row = {"k": h.k, "kind": kind, "rank": place, "sensitivity": float(values[index])}
            yield row | ({} if errors is None else {"stderr": float(errors[index])}) | {"label": label}
