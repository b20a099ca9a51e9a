"""``hyperjax rank``."""

import sys
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from .._analyses import Row, columns_of
from .._analyses.ranking import leaders
from .._analyses.removal import REMOVAL_TIE, removal_effects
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
from .pieces import Piece, PieceReader, named, vertex_names

_GRADIENT_TIE = 1e-7  # of the largest sensitivity: ten times the error of an exact gradient


@click.command()
@click.argument("file")
@size_option
@click.option(
    "--top", type=click.IntRange(1), default=10, show_default=True, help="How many vertices, and how many edges."
)
@choice(
    "--effect", ["derivative", "removal"], "Rank by the derivative in the weight, or by the exact effect of a removal."
)
@choice("--method", GRADIENT_METHODS, "estimate needs no matrix factorisation, and adds a standard error.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of an estimate.")
@label_option
@piece_options
@json_option
@output_option
@machine_options
@reading_options
def rank(file: str, **options: Any) -> None:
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
    if options["effect"] == "removal" and options["method"] != "exact":
        raise click.UsageError("--effect removal is exact, and cannot be used with --method estimate")
    output = Output(options)
    reader = PieceReader(options)
    names = vertex_names(file, options["label_file"])
    rows = _rank_pieces(file, reader.pieces([file]), options)
    if not rows:
        qualifier = " of the given size" if options["sizes"] else ""
        raise ValueError(f"{file}: there is no usable edge{qualifier}")
    columns = columns_of(rows, rows[0])
    if names:
        columns["name"] = named(columns["label"], names)
    output.write(columns)
    sys.exit(not reader.is_complete)


def _rank_pieces(file: str, pieces: list[Piece], options: dict[str, Any]) -> list[Row]:
    """The rows of all the pieces. Each distinct remark is printed once, under the file's name."""
    rows: list[Row] = []
    shows_bar = sys.stderr.isatty() and len(pieces) > 1
    with collected_remarks() as remarks, progress_bar(shown=shows_bar, unit="pieces", total=len(pieces)) as advance:
        for piece in pieces:
            rows += _rank_piece(piece, options)
            advance(1)
    for remark in dict.fromkeys(remarks):
        say(remark.level, remark.message, file)
    return rows


def _rank_piece(piece: Piece, options: dict[str, Any]) -> Iterator[Row]:
    """For each edge size, the rows of the leading vertices and then of the leading edges."""
    ranked = _ranked_by_removal if options["effect"] == "removal" else _ranked_by_sensitivity
    sizes = options["sizes"] or [k for k in piece.records.sizes if k > 1]
    for k in sizes:
        h = piece.records.uniform(k, options["duplicates"])
        if h.m:
            for row in ranked(h, options):
                yield piece.names | row


def _ranked_by_removal(h: Hypergraph, options: dict[str, Any]) -> Iterator[Row]:
    effects = removal_effects(h, options["top"], progress=sys.stderr.isatty(), **machine_of(options)._asdict())
    for kind, values in (("vertex", effects.vertices), ("edge", effects.edges)):
        chosen = leaders(values, options["top"], REMOVAL_TIE)
        yield from _rows(h, kind, chosen, {"removal_effect": values})


def _ranked_by_sensitivity(h: Hypergraph, options: dict[str, Any]) -> Iterator[Row]:
    result = sensitivity(h, method=options["method"], seed=options["seed"], **machine_of(options)._asdict())
    for kind, values, standard_errors in (
        ("vertex", result.vertices, result.vertex_stderr),
        ("edge", result.edges, result.edge_stderr),
    ):
        columns = {"sensitivity": values}
        if standard_errors is not None:
            columns["stderr"] = standard_errors
        # In a symmetric hypergraph every value is rounding. It is then that of terms whose size is about 1 / m.
        tolerance = _GRADIENT_TIE * max(np.abs(values).max(), 1 / h.m)
        yield from _rows(h, kind, leaders(values, options["top"], tolerance), columns)


def _rows(h: Hypergraph, kind: str, chosen: Array, columns: dict[str, Array]) -> Iterator[Row]:
    """A row for each of the chosen vertices or edges. An edge's label is the list of its vertices' labels."""
    vertices = chosen if kind == "vertex" else h.edges[chosen]
    labels = h.labels[vertices].tolist()
    for position, (index, label) in enumerate(zip(chosen.tolist(), labels, strict=True), 1):
        numbers = {key: float(values[index]) for key, values in columns.items()}
        yield {"k": h.k, "kind": kind, "rank": position, **numbers, "label": label}
