"""A matrix in a MATLAB file of version 5 to 7."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator

from ..._data import Records
from ..options import Options
from ..source import MAX_UNPACKED, parsing
from ..table.matrix import records_of_matrix

_MAT_HEADER = 128
_MAT_COMPRESSED, _MAT_MATRIX = 15, 14
_MAT_NUMBERS = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13})
_MAT_CONTAINERS = (1, 2, 3)  # cell arrays, structs and objects
_MAT_SPARSE, _MAT_CLASSES, _MAT_COMPLEX = 5, range(5, 16), 0x800


def read_mat(data: bytes, options: Options) -> Records:
    """An incidence matrix in a MATLAB file of version 5 to 7."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB's version 7.3 is HDF5; save the matrix again with save(..., '-v7')")
    with parsing("MATLAB"):
        found = dict(_mat_matrices(data))
    variables = {name: element for name, element in found.items() if element}
    if (skipped := [name for name in found if name not in variables]) and options.variable not in variables:
        raise ValueError(
            f"the cell arrays or structs {skipped} hold numbers, and cannot be read. Save the edges as an incidence "
            f"matrix, or choose among the matrices {list(variables)} with variable="
        )
    names = list(variables) if options.variable is None else [options.variable]
    if len(names) != 1 or names[0] not in variables:
        raise ValueError(f"the real matrices in the file are {list(variables)}; choose one with variable=")
    with parsing("MATLAB"), warnings.catch_warnings(action="error"):
        matrix = loadmat(io.BytesIO(data[:_MAT_HEADER] + variables[names[0]]), spmatrix=False)[names[0]]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    return records_of_matrix(matrix, options.rows)


def _mat_matrices(data: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and the element of each real matrix, and the name alone of a container that holds one.

    The tags are checked, since SciPy crashes on a bad one.
    """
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
        if flags & 0xFF in _MAT_CONTAINERS and _holds_numbers(body, order):
            yield parts[2][1].decode("latin-1"), b""
        elif flags & 0xFF in _MAT_CLASSES and not flags & _MAT_COMPLEX and len(parts[1][1]) == 8:
            if len(parts) != (6 if flags & 0xFF == _MAT_SPARSE else 4) or {p[0] for p in parts} - _MAT_NUMBERS:
                raise ValueError("a matrix is damaged")
            if parts[2][1] and struct.unpack(order + "II", parts[1][1]) != (1, 1):
                yield parts[2][1].decode("latin-1"), struct.pack(order + "II", kind, len(body)) + body


def _holds_numbers(body: bytes, order: str) -> bool:
    """Whether an array, or one inside it, has several numbers. A cell array of names has none."""
    parts = list(_mat_elements(body, order))
    if parts and struct.unpack(order + "II", parts[0][1])[0] & 0xFF in _MAT_CLASSES:
        return max(struct.unpack_from(order + "II", parts[1][1])) > 1
    return any(_holds_numbers(inner, order) for kind, inner in parts if kind == _MAT_MATRIX)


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
