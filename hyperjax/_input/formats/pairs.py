"""4DN pairs: a header of comments, and then one contact a line, with positions from 1."""

import re

from ..._data import Records
from ..options import Options
from ..table.cells import WHITESPACE
from ..table.dialect import read_sheet
from ..table.labels import Context
from ..table.records import records_of_table
from .netlists import misfit

_COLUMNS = ["readID", "chr1", "pos1", "chr2", "pos2", "strand1", "strand2"]  # the format fixes these seven


def read_pairs(text: bytes, options: Options) -> Records:
    """An edge for each contact. One within a bin, or with an end that is not mapped, has one vertex."""
    cells = read_sheet(text, options.delimiter or WHITESPACE, "#").cells
    if len(cells) and (len(cells.row(0)) < 5 or not cells.row(0)[2].isdecimal() or not cells.row(0)[4].isdecimal()):
        raise misfit(cells, f"{cells.place(0)} is not '{' '.join(_COLUMNS)}'")
    named = re.search(rb"(?m)^#columns:(.*)", text[: 2**22])
    names = _COLUMNS + (named[1].decode(errors="replace").split()[len(_COLUMNS) :] if named else [])
    names += [f"column {i}" for i in range(len(names), len(cells.row(0)) if len(cells) else 0)]
    return records_of_table(names, cells, options, Context(WHITESPACE, True))
