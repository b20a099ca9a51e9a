"""Contacts on a genome: 4DN pairs, and cooler's bg2 and COO lists."""

import re
from dataclasses import replace

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import lengths
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE, Cells
from ..table.layout import InputTable
from ..table.text import cut
from .netlists import misfit

_PAIRS = ["readID", "chr1", "pos1", "chr2", "pos2", "strand1", "strand2"]  # the format fixes these seven
_BG2 = ["chrom1", "start1", "end1", "chrom2", "start2", "end2", "count"]
BG2_START = re.compile(
    rb"(?:#.*\n)*(?:((?:chr)?\w[\w.]*[ \t][0-9]*00?[ \t][0-9]{3,}[ \t]){2}[0-9.e+-]+(?:[ \t]\S*)?\n)"
)


def read_pairs(text: bytes, options: Options) -> InputTable:
    """A row for each contact, with positions from 1. A comment may name more columns than the fixed ones."""
    cells = cut(text, options.delimiter or WHITESPACE, "#").cells
    if len(cells) and not _is_contact(cells.row(0)):
        raise misfit(cells, f"{cells.place(0)} is not '{' '.join(_PAIRS)}'")
    more_names: list[str] = []
    if comment := re.search(rb"(?m)^#columns:(.*)", text[: 2**22]):
        more_names = comment[1].decode(errors="replace").split()[len(_PAIRS) :]
    return _table(_PAIRS + more_names, cells)


def _is_contact(row: list[str]) -> bool:
    """Whether a row starts with a read, and two chromosomes with their positions."""
    return len(row) >= 5 and row[2].isdecimal() and row[4].isdecimal()


def read_bg2(text: bytes, options: Options) -> InputTable:
    """Two bins, each as a chromosome, a start and an end; then a count."""
    return _table(_BG2, _rows(text, options, _BG2))


def read_coo(text: bytes, options: Options) -> Records:
    """The numbers of two bins, and a count. A pixel on the diagonal has one vertex."""
    cells = _rows(text, options, ["bin1", "bin2", "count"])
    pairs = np.column_stack([values.whole_column(cells, position, "a bin") for position in (0, 1)])
    records = Records(pairs.ravel(), np.arange(len(cells) + 1) * 2)
    records = without_repeated_vertices(records, None)
    if options.weight is False:
        return records
    return replace(records, weights=values.weights(cells, 2, options))


def _rows(text: bytes, options: Options, names: list[str]) -> Cells:
    """The rows, each with a cell for every name. A header, which ``cooler dump -H`` adds, is left out."""
    cells = cut(text, options.delimiter or WHITESPACE, options.comments).cells
    is_short = lengths(cells.bounds) < len(names)
    if is_short.any():
        raise misfit(cells, f"{cells.place(int(is_short.argmax()))} is not '{' '.join(names)}'")
    if len(cells) and cells.row(0)[0].startswith(names[0]):
        return cells.rows(slice(1, None))
    return cells


def _table(names: list[str], cells: Cells) -> InputTable:
    """The table, with a made-up name for each column past ``names``."""
    width = len(cells.row(0)) if len(cells) else 0
    more_names = [f"column {position}" for position in range(len(names), width)]
    return InputTable(names + more_names, cells)
