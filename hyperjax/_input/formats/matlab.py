"""A matrix in a MATLAB file of version 5 to 7."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator

from ..._support.diagnostics import InputError, malformed
from ..._support.messages import option
from ..options import Options
from ..source import MAX_UNPACKED, parsing
from ..table.matrix import Matrix

_TWO_AXES = 8  # bytes of a shape
_MAT_HEADER = 128
_MAT_COMPRESSED, _MAT_MATRIX = 15, 14
_MAT_NUMBERS = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13})
_MAT_CONTAINERS = (1, 2, 3)  # cell arrays, structs and objects
_MAT_STRUCT, _NAME = 2, b"matrix"
_MAT_SPARSE, _MAT_CLASSES, _MAT_COMPLEX = 5, range(5, 16), 0x800


def read_mat(data: bytes, options: Options) -> Matrix:
    """A matrix in a MATLAB file of version 5 to 7. One that is the field H of the struct S has the name ``S.H``."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("foreign-format", "MATLAB's version 7.3 is HDF5; save it again with save(..., '-v7')")
    with parsing("MATLAB"):
        found = dict(_mat_variables(data))
    matrices = [name for name, element in found.items() if element]
    if (skipped := [name for name in found if name not in matrices]) and options.variable not in matrices:
        cause = f"the cell arrays or struct arrays {skipped} hold numbers, and cannot be read"
        remedy = f"save the edges as an incidence matrix, or choose among the matrices {matrices} with "
        raise InputError("bad-option", cause, remedy + option("variable"))
    names = [name for name in matrices if options.variable in (None, name, name.partition(".")[0])]
    if len(names) != 1:
        raise InputError("bad-option", f"the real matrices in the file are {matrices}", "choose one with {variable}")
    with parsing("MATLAB"), warnings.catch_warnings(action="error"):
        matrix = loadmat(io.BytesIO(data[:_MAT_HEADER] + found[names[0]]), spmatrix=False)[_NAME.decode()]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    return Matrix(matrix, first=1)


def _mat_variables(data: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and the element of each real matrix, and the name alone of another container that holds one.

    The tags are checked, since SciPy crashes on a bad one.
    """
    if data[126:_MAT_HEADER] not in (b"IM", b"MI"):
        raise malformed("it lacks the header of version 5 to 7")
    order = "<" if data[126:_MAT_HEADER] == b"IM" else ">"
    for kind, body in _mat_elements(data[_MAT_HEADER:], order):
        if kind == _MAT_COMPRESSED:
            kind, body = next(_mat_elements(zlib.decompressobj().decompress(body, MAX_UNPACKED), order))
        if kind != _MAT_MATRIX:
            raise malformed(f"a variable has the unknown type {kind}")
        yield from _matrices_in(body, order, "")


def _matrices_in(body: bytes, order: str, name: str) -> Iterator[tuple[str, bytes]]:
    parts = list(_mat_elements(body, order))
    if not parts:  # an empty field
        return
    flags, name = struct.unpack(order + "II", parts[0][1])[0], name or parts[2][1].decode("latin-1")
    kind, is_single = flags & 0xFF, parts[1][1] == struct.pack(order + "II", 1, 1)
    if kind == _MAT_STRUCT and is_single:
        width, fields = struct.unpack(order + "I", parts[3][1])[0], parts[4][1].decode("latin-1")
        for index, (_, inner) in enumerate(parts[5:]):
            yield from _matrices_in(inner, order, name + "." + fields[index * width :][:width].partition("\0")[0])
    elif kind in _MAT_CONTAINERS and _holds_numbers(body, order):
        yield name, b""
    elif kind in _MAT_CLASSES and not flags & _MAT_COMPLEX and len(parts[1][1]) == _TWO_AXES:
        if len(parts) != (6 if kind == _MAT_SPARSE else 4) or {part[0] for part in parts} - _MAT_NUMBERS:
            raise malformed("a matrix is damaged")
        if name and not is_single:
            parts[2] = parts[2][0], _NAME  # a field has no name of its own
            yield name, _element(_MAT_MATRIX, b"".join(_element(*part, order) for part in parts), order)


def _element(kind: int, body: bytes, order: str) -> bytes:
    return struct.pack(order + "II", kind, len(body)) + body + bytes(-len(body) % 8)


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
            raise malformed("it is cut short or damaged")
        yield kind, data[start : start + size]
        at += step
