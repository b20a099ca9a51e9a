"""MatrixMarket, in coordinate or array form. SciPy's reader fills a short file with zeros, so it is not used."""

import re
from typing import NamedTuple

import numpy as np

from ..._data import ASK_ROWS
from ..._support.arrays import Array, lengths
from ..._support.diagnostics import InputError, malformed
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE, Cells
from ..table.matrix import Matrix
from ..table.text import cut

_BANNER = re.compile(
    r"%%matrixmarket matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric|skew-symmetric)"
)


class _Preamble(NamedTuple):
    """What the banner and the line of sizes declare."""

    is_coordinate: bool  # whether each entry comes with its row and column; if not, all are listed by columns
    field: str
    symmetry: str
    height: int
    width: int
    entry_count: int


def read_matrix_market(text: bytes, options: Options) -> Matrix:
    """An incidence or adjacency matrix."""
    from scipy.sparse import coo_array

    cells = cut(text, WHITESPACE, "%").cells
    preamble = _read_preamble(text, cells)
    symmetry = preamble.symmetry
    if symmetry != "general" and (options.rows is None or preamble.height != preamble.width):
        raise InputError("matrix", f"a {symmetry} matrix is square, and more likely adjacency than incidence", ASK_ROWS)
    body = cells.rows(slice(1, None))
    count = preamble.entry_count
    if len(body) != count or not (preamble.is_coordinate or count):
        raise malformed(f"{cells.place(0)} declares {count:,} entries, but the file has {len(body):,}; is it whole?")
    entries = _entries(body, preamble)
    rows, columns = _listed_indices(body, preamble) if preamble.is_coordinate else _implied_indices(preamble)
    if symmetry != "general":
        rows, columns, entries = _with_other_triangle(rows, columns, entries, symmetry)
    return Matrix(coo_array((entries, (rows, columns)), shape=(preamble.height, preamble.width)), first=1)


def _read_preamble(text: bytes, cells: Cells) -> _Preamble:
    first_line, _, _ = text.lstrip().partition(b"\n")
    banner = _BANNER.fullmatch(" ".join(first_line.decode().lower().split()))
    if not banner or banner.groups()[:2] == ("array", "pattern"):
        raise malformed("line 1 is not '%%MatrixMarket matrix', a layout, a real field and a symmetry")
    layout, field, symmetry = banner.groups()
    is_coordinate = layout == "coordinate"
    size_names = ["rows", "columns", "entries"] if is_coordinate else ["rows", "columns"]
    if not len(cells) or len(cells.row(0)) != len(size_names):
        raise malformed(f"the banner must be followed by '{' '.join(size_names)}'")
    sizes = values.whole_numbers(cells.rows(slice(1)), "a size").tolist()
    height, width = sizes[:2]
    if is_coordinate:
        entry_count = sizes[2]
    elif symmetry == "general":
        entry_count = height * width
    elif symmetry == "symmetric":  # the lower triangle
        entry_count = height * (height + 1) // 2
    else:  # the same less the diagonal, which is zero
        entry_count = height * (height - 1) // 2
    return _Preamble(is_coordinate, field, symmetry, height, width, entry_count)


def _entries(body: Cells, preamble: _Preamble) -> Array:
    """The value on each line. A pattern gives none, and its entries are 1."""
    field = preamble.field
    index_count = 2 if preamble.is_coordinate else 0
    value_count = 0 if field == "pattern" else 1
    is_misfit = lengths(body.bounds) != index_count + value_count
    if is_misfit.any():
        raise malformed(f"{body.place(int(is_misfit.argmax()))} does not fit the field {field!r}")
    if field == "pattern":
        return np.ones(len(body))
    entries = values.numbers(body.column(-1), "an entry", Options(decimal="."))
    if field == "integer" and (is_fractional := entries != np.round(entries)).any():
        row = int(is_fractional.argmax())
        raise malformed(f"{body.place(row)} has {entries[row]}, but the field is 'integer'")
    return entries


def _listed_indices(body: Cells, preamble: _Preamble) -> tuple[Array, Array]:
    """The row and the column that each line gives, from 0."""
    height = preamble.height
    width = preamble.width
    rows = values.whole_column(body, 0, "an index") - 1
    columns = values.whole_column(body, 1, "an index") - 1
    is_outside = (rows < 0) | (rows >= height) | (columns < 0) | (columns >= width)
    if is_outside.any():
        place = body.place(int(is_outside.argmax()))
        raise malformed(f"{place} lies outside the {height:,} × {width:,} matrix; indices start at 1")
    return rows, columns


def _implied_indices(preamble: _Preamble) -> tuple[Array, Array]:
    """The row and the column of each entry of an array, which is listed by columns."""
    if preamble.symmetry == "general":
        columns, rows = np.divmod(np.arange(preamble.entry_count), preamble.height)
    else:  # the lower triangle by columns is the upper one by rows, turned round
        first_diagonal = 1 if preamble.symmetry == "skew-symmetric" else 0
        columns, rows = np.triu_indices(preamble.height, first_diagonal)
    return rows, columns


def _with_other_triangle(rows: Array, columns: Array, entries: Array, symmetry: str) -> tuple[Array, Array, Array]:
    """The entries, and the mirror image of each that is off the diagonal."""
    is_off_diagonal = rows != columns
    sign = -1 if symmetry == "skew-symmetric" else 1
    all_rows = np.concatenate([rows, columns[is_off_diagonal]])
    all_columns = np.concatenate([columns, rows[is_off_diagonal]])
    return all_rows, all_columns, np.concatenate([entries, sign * entries[is_off_diagonal]])
