"""Contacts on a genome: 4DN pairs, and cooler's bg2 and COO lists."""

import re
from dataclasses import replace

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import lengths
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE, Cells
from ..table.layout import Table
from ..table.text import cut
from .netlists import misfit

_PAIRS_COLUMNS = 5  # a read, and two chromosomes with their positions
_PAIRS = ["readID", "chr1", "pos1", "chr2", "pos2", "strand1", "strand2"]  # the format fixes these seven
_BG2 = ["chrom1", "start1", "end1", "chrom2", "start2", "end2", "count"]
BG2_START = re.compile(
    rb"(?:#.*\n)*(?:((?:chr)?\w[\w.]*[ \t][0-9]*00?[ \t][0-9]{3,}[ \t]){2}[0-9.e+-]+(?:[ \t]\S*)?\n)"
)


def read_pairs(text: bytes, options: Options) -> Table:
    """A row for each contact, with positions from 1."""
    cells = cut(text, options.delimiter or WHITESPACE, "#").cells
    if len(cells) and (
        len(cells.row(0)) < _PAIRS_COLUMNS or not cells.row(0)[2].isdecimal() or not cells.row(0)[4].isdecimal()
    ):
        raise misfit(cells, f"{cells.place(0)} is not '{' '.join(_PAIRS)}'")
    named = re.search(rb"(?m)^#columns:(.*)", text[: 2**22])
    return _table(_PAIRS + (named[1].decode(errors="replace").split()[len(_PAIRS) :] if named else []), cells)


def read_bg2(text: bytes, options: Options) -> Table:
    """Two bins, each as a chromosome, a start and an end; then a count."""
    return _table(_BG2, _rows(text, options, _BG2))


def read_coo(text: bytes, options: Options) -> Records:
    """The numbers of two bins, and a count. A pixel on the diagonal has one vertex."""
    cells = _rows(text, options, ["bin1", "bin2", "count"])
    pairs = np.column_stack([values.whole_column(cells, position, "a bin") for position in (0, 1)])
    records = without_repeated_vertices(Records(pairs.ravel(), np.arange(len(cells) + 1) * 2), None)
    return records if options.weight is False else replace(records, weights=values.weights(cells, 2, options))


def _rows(text: bytes, options: Options, names: list[str]) -> Cells:
    """The rows below the header, which ``cooler dump -H`` adds."""
    cells = cut(text, options.delimiter or WHITESPACE, options.comments).cells
    if len(cells) and (short := lengths(cells.bounds) < len(names)).any():
        raise misfit(cells, f"{cells.place(int(short.argmax()))} is not '{' '.join(names)}'")
    return cells.rows(slice(1, None)) if len(cells) and cells.row(0)[0].startswith(names[0]) else cells


def _table(names: list[str], cells: Cells) -> Table:
    return Table(names + [f"column {i}" for i in range(len(names), len(cells.row(0)) if len(cells) else 0)], cells)
