"""``hyperjax compare``."""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import click
import numpy as np

from .._analyses import edge_sizes_up_to
from .._data import EdgeList, Records, as_records, in_order, look_up
from .._measures import as_square, chosen_pairs, js_distances, require_pairs
from .._support.arrays import Array, rank_values
from .inputs import expand
from .messages import say
from .options import (
    bits_option,
    json_option,
    machine_of,
    machine_options,
    measure_options,
    output_option,
    piece_options,
    reading_options,
    size_option,
)
from .output import Output
from .pieces import Piece, PieceReader
from .plot import Figure, draw_distances

_PAIR_PATTERN = r"\d{1,9}[-:]\d{1,9}"
_PAIRS_PATTERN = rf"all|next|first|{_PAIR_PATTERN}(, ?{_PAIR_PATTERN})*"


@click.command()
@click.argument("files", nargs=-1, required=True)
@size_option
@click.option(
    "--pairs",
    default="all",
    show_default=True,
    help="Which pairs: all, next, first, or positions from 0 such as 0-1,0-2.",
)
@click.option("--reference", metavar="FILE", help="Compare each with the whole of this file.")
@measure_options
@bits_option
@piece_options
@json_option
@output_option
@click.option("--plot", metavar="FILE", help="Draw a heat map of the distances, as .png, .pdf or .svg.")
@machine_options
@reading_options
def compare(**options: Any) -> None:
    """Print the Jensen-Shannon distance of pairs of files, groups or windows, for each edge size.

    Vertices are aligned by their labels. A distance is from 0 to 0.83, the root of ln 2. Small samples are far apart
    even with no change; `hyperjax changes` allows for that.

    \b
    Examples:
      hyperjax compare before.csv after.csv -k 3
      hyperjax compare contacts.csv --window 1h --plot distances.png
      hyperjax compare contacts.csv --window 1h --pairs next -o distances.csv
    """
    _check(options)
    output = Output(options)
    figure = Figure.named(options["plot"], overwrite=options["overwrite"])
    reader = PieceReader(options)
    pieces, titles = _titled_pieces(options, reader)
    records = [_for_comparing(piece.records, options["duplicates"]) for piece in pieces]

    results = list(_distances_by_size(records, titles, options))
    if not results:
        raise ValueError("no two files, groups or windows have edges of one size, so there is nothing to compare")
    output.write(_columns(results, options["measure"]))
    if figure:
        draw_distances(figure, {result.k: (result.titles, result.matrix()) for result in results})
    sys.exit(not reader.is_complete)


class _SizeDistances(NamedTuple):
    """The distances at one edge size."""

    k: int
    titles: list[str]  # of the pieces that have such edges
    pairs: Array  # (pairs, 2): positions among those
    distances: Array

    def matrix(self) -> Array:
        return as_square(self.pairs, self.distances, len(self.titles))


def _check(options: dict[str, Any]) -> None:
    if not re.fullmatch(_PAIRS_PATTERN, options["pairs"]):
        raise click.UsageError("--pairs is all, next, first, or positions from 0 such as 0-1,0-2")
    if options["reference"] and options["pairs"] != "all":
        raise click.UsageError("--pairs and --reference cannot be used together")


def _titled_pieces(options: dict[str, Any], reader: PieceReader) -> tuple[list[Piece], list[str]]:
    """The pieces, with the reference first if there is one, and what each is called."""

    def fail(file: str, message: str) -> None:
        raise ValueError(f"{file}: {message}")

    outputs = [path for path in (options["plot"], options["output"]) if path]
    names = []
    for argument in options["files"]:  # one by one, so that a file that is named twice is compared with itself
        names += expand([argument], outputs, fail, grouped=bool(options["by"]))
    pieces = reader.pieces(names)
    titles = [_title(piece, has_many_files=len(names) > 1) for piece in pieces]

    reference = options["reference"]
    if reference:
        whole = replace(reader.records(reference), groups=None, group_names=None, unweighted=None)
        pieces.insert(0, Piece({"file": reference}, EdgeList(whole)))
        titles.insert(0, reference)
    return pieces, titles


def _title(piece: Piece, *, has_many_files: bool) -> str:
    """A piece's file, group and start. A lone file's name is left out, unless it is all that there is to say."""
    hidden = {"stop"}
    if not has_many_files and len(piece.names) > 1:
        hidden.add("file")
    return " ".join(str(value) for key, value in piece.names.items() if key not in hidden)


def _for_comparing(edges: EdgeList, duplicates: str) -> Records:
    """The records that count, with their labels as text.

    One name among a file's labels makes them all text, and its "7" must still be the 7 of a file of numbers.
    """
    records = as_records(edges)
    if records.weights is not None:
        records = records.take(records.weights.nonzero()[0])
    elif duplicates == "sum":
        records = replace(records, weights=np.ones(len(records)))
    used_vertices, members = rank_values(records.members)
    used_labels = look_up(records.labels, used_vertices).tolist()
    texts = np.array(list(map(str, used_labels)), object)  # as objects, none is padded to the longest
    if len(set(texts)) < len(used_vertices):  # this file has both 7 and "7"
        return records
    labels, codes = in_order(texts)
    return replace(records, members=codes[members], labels=labels, declared=False)


def _distances_by_size(records: list[Records], titles: list[str], options: dict[str, Any]) -> Iterator[_SizeDistances]:
    """The distances of the chosen pairs, for each edge size that has any."""
    for k, non_empty in _pieces_by_size(records, options).items():
        empty_count = len(records) - len(non_empty)
        if empty_count:
            say("note", f"{empty_count:,} of {len(records):,} have no edge of size {k}, and so no distance")
        pairs = _pairs(non_empty, len(records), options)
        if not len(pairs):
            continue
        distances = js_distances(
            [EdgeList(records[piece]) for piece in non_empty],
            pairs=pairs,
            k=None if _takes_all_sizes(options) else k,
            measure=options["measure"],
            max_size=options["max_size"],
            base=options["base"],
            progress=sys.stderr.isatty(),
            **machine_of(options)._asdict(),
        )
        yield _SizeDistances(k, [titles[piece] for piece in non_empty], pairs, distances)


def _takes_all_sizes(options: dict[str, Any]) -> bool:
    return options["measure"] != "tensor" and not options["sizes"]


def _pieces_by_size(records: list[Records], options: dict[str, Any]) -> dict[int, list[int]]:
    """The k of each set of rows, with the pieces that have such edges. For mixed sizes, it is the largest."""
    sizes_by_piece = [edge_sizes_up_to(piece.sizes(), options["max_size"]) for piece in records]
    all_sizes = sorted(set().union(*sizes_by_piece))
    if _takes_all_sizes(options):
        non_empty = [piece for piece, sizes in enumerate(sizes_by_piece) if sizes]
        return {all_sizes[-1]: non_empty} if non_empty else {}
    pieces_by_size = {}
    for k in options["sizes"] or all_sizes:
        pieces_by_size[k] = [piece for piece, sizes in enumerate(sizes_by_piece) if k in sizes]
    return pieces_by_size


def _pairs(non_empty: list[int], piece_count: int, options: dict[str, Any]) -> Array:
    """The pairs that ``--pairs`` or ``--reference`` chooses, as positions in ``non_empty``."""
    wanted = options["pairs"]
    count = len(non_empty)
    if options["reference"] and 0 not in non_empty:  # the reference is piece 0
        return chosen_pairs([], 0)
    if options["reference"] or wanted == "first":
        return chosen_pairs([(0, other) for other in range(1, count)], count)
    if wanted == "next":
        return chosen_pairs("next", count)
    if wanted == "all":
        require_pairs(count, options["max_memory"])
        return chosen_pairs(None, count)

    # Listed positions count all the pieces, empty or not.
    positions = np.array(re.findall(r"\d+", wanted), np.int64)
    listed = chosen_pairs(positions.reshape(-1, 2), piece_count)
    both_have_edges = np.isin(listed, non_empty).all(axis=1)
    return np.searchsorted(non_empty, listed[both_have_edges])


def _columns(results: list[_SizeDistances], measure: str) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {"a": [], "b": [], "k": [], "distance": []}
    for k, titles, pairs, distances in results:
        columns["a"] += [titles[piece] for piece in pairs[:, 0].tolist()]
        columns["b"] += [titles[piece] for piece in pairs[:, 1].tolist()]
        columns["k"] += [k] * len(pairs)
        columns["distance"] += distances.tolist()
    if measure == "tensor":
        return columns
    return {"measure": [measure] * len(columns["k"]), **columns}
