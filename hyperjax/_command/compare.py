"""``hyperjax compare``."""

import re
import sys
from dataclasses import replace
from typing import Any

import click
import numpy as np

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


@click.command()
@click.argument("files", nargs=-1, required=True)
@size_option
@click.option("--pairs", default="all", show_default=True, help="all, next, first, or positions from 0: 0-1,0-2.")
@click.option("--reference", metavar="FILE", help="Compare each with the whole of this file.")
@measure_options
@bits_option
@piece_options
@json_option
@output_option
@click.option("--plot", metavar="FILE", help="Draw a heat map of the distances, as .png, .pdf or .svg.")
@machine_options
@reading_options
def compare(**given: Any) -> None:
    """Print the Jensen-Shannon distance of pairs of files, groups or windows, for each edge size.

    Vertices are aligned by their labels. A distance is from 0 to 0.83, the root of ln 2. Small samples are far apart
    even with no change; `hyperjax changes` allows for that.

    \b
    Examples:
      hyperjax compare before.csv after.csv -k 3
      hyperjax compare contacts.csv --window 1h --plot distances.png
      hyperjax compare contacts.csv --window 1h --pairs next -o distances.csv
    """
    if not re.fullmatch(r"all|next|first|\d{1,9}[-:]\d{1,9}(, ?\d{1,9}[-:]\d{1,9})*", given["pairs"]):
        raise click.UsageError("--pairs is all, next, first, or positions from 0 such as 0-1,0-2")
    if given["reference"] and given["pairs"] != "all":
        raise click.UsageError("--pairs and --reference cannot be used together")
    output, figure, reader = (
        Output(given),
        Figure.named(given["plot"], overwrite=given["overwrite"]),
        PieceReader(given),
    )
    pieces, titles = _titled_pieces(given, reader)
    records = [_for_comparing(piece.records, given["duplicates"]) for piece in pieces]

    columns: dict[str, list[Any]] = {key: [] for key in ("a", "b", "k", "distance")}
    maps, is_mixed = {}, given["measure"] != "tensor"
    for k, filled in _sizes(records, given).items():
        if len(filled) < len(pieces):
            say(
                "note", f"{len(pieces) - len(filled):,} of {len(pieces):,} have no edge of size {k}, and so no distance"
            )
        if not len(pairs := _pairs(filled, len(pieces), given)):
            continue
        distances = js_distances(
            [EdgeList(records[i]) for i in filled],
            pairs=pairs,
            k=None if is_mixed and not given["sizes"] else k,
            measure=given["measure"],
            max_size=given["max_size"],
            base=given["base"],
            progress=sys.stderr.isatty(),
            **machine_of(given)._asdict(),
        )
        own = [titles[i] for i in filled]
        columns["a"] += [own[i] for i in pairs[:, 0].tolist()]
        columns["b"] += [own[i] for i in pairs[:, 1].tolist()]
        columns["k"] += [k] * len(pairs)
        columns["distance"] += distances.tolist()
        if figure:
            maps[k] = own, as_square(pairs, distances, len(own))
    if not columns["k"]:
        raise ValueError("no two files, groups or windows have edges of one size, so there is nothing to compare")
    output.write(({"measure": [given["measure"]] * len(columns["k"])} if is_mixed else {}) | columns)
    if figure:
        draw_distances(figure, maps)
    sys.exit(not reader.is_complete)


def _titled_pieces(given: dict[str, Any], reader: PieceReader) -> tuple[list[Piece], list[str]]:
    """The pieces, with the reference first if there is one, and what each is called."""

    def fail(file: str, message: str) -> None:
        raise ValueError(f"{file}: {message}")

    written = [path for path in (given["plot"], given["output"]) if path]
    # A file that is named twice is compared with itself.
    names = [name for file in given["files"] for name in expand([file], written, fail, grouped=bool(given["by"]))]
    pieces, titles = reader.pieces(names), []
    for piece in pieces:
        hidden = {"stop"} if len(names) > 1 or len(piece.names) == 1 else {"stop", "file"}
        titles.append(" ".join(str(value) for key, value in piece.names.items() if key not in hidden))
    if reference := given["reference"]:
        whole = replace(reader.records(reference), groups=None, group_names=None, unweighted=None)
        return [Piece({"file": reference}, EdgeList(whole)), *pieces], [reference, *titles]
    return pieces, titles


def _for_comparing(x: EdgeList, duplicates: str) -> Records:
    """One name among a file's labels makes them all text, and another file's 7 is still the same vertex."""
    records = as_records(x)
    if records.weights is not None:
        records = records.take(records.weights.nonzero()[0])
    elif duplicates == "sum":
        records = replace(records, weights=np.ones(len(records)))
    used, members = rank_values(records.members)
    texts = np.array(list(map(str, look_up(records.labels, used).tolist())), object)  # none is padded to the longest
    if len(set(texts)) < len(used):  # this file has both 7 and "7"
        return records
    labels, codes = in_order(texts)
    return replace(records, members=codes[members], labels=labels, declared=False)


def _sizes(records: list[Records], given: dict[str, Any]) -> dict[int, list[int]]:
    """The k of each set of rows, with the pieces that have such edges. For mixed sizes, it is the largest."""
    present = [{k for k in own.sizes() if 1 < k <= (given["max_size"] or k)} for own in records]
    every = sorted(set().union(*present))
    if given["measure"] != "tensor" and not given["sizes"]:
        return {k: [i for i, own in enumerate(present) if own] for k in every[-1:]}
    return {k: [i for i, own in enumerate(present) if k in own] for k in given["sizes"] or every}


def _pairs(filled: list[int], count: int, given: dict[str, Any]) -> Array:
    """Positions among the pieces that have edges."""
    wanted = given["pairs"]
    if given["reference"] and filled[:1] != [0]:
        return chosen_pairs([], 0)
    if given["reference"] or wanted == "first":
        return chosen_pairs([(0, i) for i in range(1, len(filled))], len(filled))
    if wanted == "next":
        return chosen_pairs("next", len(filled))
    if wanted == "all":
        require_pairs(len(filled), given["max_memory"])
        return chosen_pairs(None, len(filled))
    listed = chosen_pairs(np.array(re.findall(r"\d+", wanted), np.int64).reshape(-1, 2), count)
    return np.searchsorted(filled, listed[np.isin(listed, filled).all(axis=1)])
