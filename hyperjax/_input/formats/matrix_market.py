"""MatrixMarket, in coordinate or array form. SciPy's reader fills a short file with zeros, so it is not used."""

import re

import numpy as np

from ..._data import ASK_ROWS
from ..._support.arrays import lengths
from ..._support.diagnostics import InputError, malformed
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE
from ..table.matrix import Matrix
from ..table.text import cut

_BANNER = re.compile(
    r"%%matrixmarket matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric|skew-symmetric)"
)


def read_matrix_market(text: bytes, options: Options) -> Matrix:
    """An incidence or adjacency matrix."""
    from scipy.sparse import coo_array

    banner = _BANNER.fullmatch(" ".join(text.lstrip().partition(b"\n")[0].decode().lower().split()))
    cells = cut(text, WHITESPACE, "%").cells
    if not banner or banner.groups()[:2] == ("array", "pattern"):
        raise malformed("line 1 is not '%%MatrixMarket matrix', a layout, a real field and a symmetry")
    layout, field, symmetry = banner.groups()
    if not len(cells) or len(cells.row(0)) != 2 + (layout == "coordinate"):
        raise malformed(f"the banner must be followed by 'rows columns{' entries' * (layout == 'coordinate')}'")
    height, width, *count = values.whole_numbers(cells.rows(slice(1)), "a size").tolist()
    body = cells.rows(slice(1, None))
    if symmetry != "general" and (options.rows is None or height != width):
        raise InputError("matrix", f"a {symmetry} matrix is square, and more likely adjacency than incidence", ASK_ROWS)
    skew = symmetry == "skew-symmetric"
    expected = count[0] if count else height * width if symmetry == "general" else height * (height + 1 - 2 * skew) // 2
    if len(body) != expected or not (count or expected):
        raise malformed(f"{cells.place(0)} declares {expected:,} entries, but the file has {len(body):,}; is it whole?")
    misfits = lengths(body.bounds) != 2 * len(count) + (field != "pattern")
    if misfits.any():
        raise malformed(f"{body.place(int(misfits.argmax()))} does not fit the field {field!r}")
    data = (
        np.ones(expected) if field == "pattern" else values.numbers(body.column(-1), "an entry", Options(decimal="."))
    )
    if field == "integer" and (fractional := data != np.round(data)).any():
        raise malformed(f"{body.place(int(fractional.argmax()))} has {data[fractional][0]}, but the field is 'integer'")

    if count:
        row, column = (values.whole_column(body, position, "an index") - 1 for position in (0, 1))
        outside = (row < 0) | (row >= height) | (column < 0) | (column >= width)
        if outside.any():
            raise malformed(
                f"{body.place(int(outside.argmax()))} lies outside the {height:,} × {width:,} "
                "matrix; indices start at 1"
            )
    else:  # by columns; of a symmetric matrix, the lower triangle
        column, row = np.divmod(np.arange(expected), height) if symmetry == "general" else np.triu_indices(height, skew)
    if symmetry != "general":
        off = row != column
        row, column, data = np.r_[row, column[off]], np.r_[column, row[off]], np.r_[data, data[off] * (1 - 2 * skew)]
    return Matrix(coo_array((data, (row, column)), shape=(height, width)), first=1)
