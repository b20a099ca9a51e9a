"""Incidence matrices in MatrixMarket and MATLAB files, and edge arrays in ``.npy`` files."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..._data import Records, records_from_edges, records_from_incidence
from ..._support.diagnostics import note, warn
from ..options import Options
from ..source import MAX_UNPACKED
from ..table.cells import WHITESPACE
from ..table.dialect import read_sheet
from ..table.values import numbers

_MAT_HEADER = 128
_MAT_COMPRESSED, _MAT_MATRIX = 15, 14
_MAT_NUMBERS = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13})
_MAT_SPARSE, _MAT_CLASSES, _MAT_COMPLEX = 5, range(5, 16), 0x800


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """Other libraries' parsers meet damage with any exception at all."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"this is not a readable {kind} file: {error or type(error).__name__}") from None


def read_npy(data: bytes, options: Options) -> Records:
    """An ``(m, k)`` array of labels; or an incidence matrix, if ``rows`` is given."""
    with _parsing(".npy"), warnings.catch_warnings(action="ignore"):
        array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        if array.ndim and len(array) > len(data):
            raise ValueError(f"the shape {array.shape} has no entries")
    return records_from_incidence(array, options.rows) if options.rows else records_from_edges(array)


def read_matrix_market(text: bytes, options: Options) -> Records:
    """An incidence matrix in coordinate or array form."""
    from scipy.io import mminfo, mmread

    # SciPy's parser stops at the first character that it cannot use, so every cell is checked here first.
    banner, _, rest = text.lstrip().partition(b"\n")
    cells = read_sheet(text, WHITESPACE, "%").cells
    numbers(cells, "an entry", WHITESPACE, ".")
    rest = re.sub(rb"(?m)^[ \t]*%.*", b"", rest)
    text = banner + b"\n" + rest
    with _parsing("MatrixMarket"):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(text))
        if entries > 2 * len(text) or (layout == "array" and not rows * columns):
            raise ValueError(f"the header declares {entries:,} entries, which the file does not hold")
        if layout == "coordinate":
            widths = np.diff(cells.bounds)[1:] != (2 if field == "pattern" else 3)
            if widths.any():
                raise ValueError(f"{cells.place(int(widths.argmax()) + 1)} does not fit the field {field!r}")
        matrix = mmread(io.BytesIO(text), spmatrix=False)
    if symmetry != "general" and options.rows is None:
        raise ValueError(f"a {symmetry} matrix is more likely adjacency than incidence; rows= reads it as incidence")
    return _incidence(matrix, options.rows)


def read_mat(data: bytes, options: Options) -> Records:
    """An incidence matrix in a MATLAB file of version 5 to 7."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB's version 7.3 is HDF5; save the matrix again with save(..., '-v7')")
    with _parsing("MATLAB"):
        variables = dict(_mat_matrices(data))
    names = list(variables) if options.variable is None else [options.variable]
    if len(names) != 1 or names[0] not in variables:
        raise ValueError(f"the real matrices in the file are {list(variables)}; choose one with variable=")
    with _parsing("MATLAB"), warnings.catch_warnings(action="error"):
        matrix = loadmat(io.BytesIO(data[:_MAT_HEADER] + variables[names[0]]), spmatrix=False)[names[0]]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    return _incidence(matrix, options.rows)


def _mat_matrices(data: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and the element of each real matrix. Its tags are checked, since SciPy crashes on a bad one."""
    if data[126:_MAT_HEADER] not in (b"IM", b"MI"):
        raise ValueError("it lacks the header of version 5 to 7")
    order = "<" if data[126:_MAT_HEADER] == b"IM" else ">"
    for kind, body in _mat_elements(data[_MAT_HEADER:], order):
        if kind == _MAT_COMPRESSED:
            kind, body = next(_mat_elements(zlib.decompressobj().decompress(body, MAX_UNPACKED), order))
        if kind != _MAT_MATRIX:
            raise ValueError(f"a variable has the unknown type {kind}")
        parts = list(_mat_elements(body, order))
        flags = struct.unpack(order + "II", parts[0][1])[0]
        if flags & 0xFF in _MAT_CLASSES and not flags & _MAT_COMPLEX and len(parts[1][1]) == 8:
            if len(parts) != (6 if flags & 0xFF == _MAT_SPARSE else 4) or {p[0] for p in parts} - _MAT_NUMBERS:
                raise ValueError("a matrix is damaged")
            if parts[2][1] and struct.unpack(order + "II", parts[1][1]) != (1, 1):
                yield parts[2][1].decode("latin-1"), struct.pack(order + "II", kind, len(body)) + body


def _mat_elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        start, step = at + 8, 8 + size + (0 if kind == _MAT_COMPRESSED else -size % 8)
        if kind >> 16:  # a small element shares its tag's eight bytes
            kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
        if start + size > min(len(data), at + step):
            raise ValueError("it is cut short or damaged")
        yield kind, data[start : start + size]
        at += step


def _incidence(matrix: Any, rows: str | None) -> Records:
    """Vertices are numbered from 1, as both formats number them."""
    records = records_from_incidence(matrix, rows or "vertices")
    assert records.labels is not None
    n = len(records.labels)
    if rows is None:
        said = f"rows are read as {n:,} vertices and columns as {len(records):,} edges; rows='edges' turns that round"
        counts = np.unique(records.members, return_counts=True)[1]
        if len(records.sizes()) > 1 and len(counts) == n and counts.min() == counts.max() > 1:
            warn(f"{said}, and would make every edge the same size")
        else:
            note(said)
    return replace(records, labels=range(1, n + 1))
