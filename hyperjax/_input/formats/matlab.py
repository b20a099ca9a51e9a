"""A matrix in a MATLAB file of version 5 to 7.

Such a file is a header and then *elements*, each a type, a size and a body. An array's body is more elements: its
flags, its shape, its name, and then its data or its fields. SciPy crashes on a bad element, so all are checked here,
and SciPy is handed a new file that holds the one chosen matrix.
"""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ..._support.diagnostics import InputError, malformed
from ..._support.messages import option
from ..options import Options
from ..source import MAX_UNPACKED, parsing
from ..table.matrix import Matrix

_HEADER_BYTES = 128
_NEW_NAME = b"matrix"  # of the one variable that SciPy is given

# The types of elements
_ARRAY = 14
_COMPRESSED = 15
_NUMBER_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13})

# The classes of arrays, which are the low byte of their flags
_STRUCT = 2
_SPARSE = 5
_CONTAINER_CLASSES = (1, 2, 3)  # cell arrays, structs and objects
_NUMERIC_CLASSES = range(5, 16)
_COMPLEX_FLAG = 0x800


class _Element(NamedTuple):
    type: int
    body: bytes


def read_mat(data: bytes, options: Options) -> Matrix:
    """A matrix in a MATLAB file of version 5 to 7. One that is the field H of the struct S has the name ``S.H``."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("foreign-format", "MATLAB's version 7.3 is HDF5; save it again with save(..., '-v7')")
    with parsing("MATLAB"):
        variables = dict(_variables(data))
    name = _chosen_name(variables, options.variable)
    with parsing("MATLAB"), warnings.catch_warnings(action="error"):
        new_file = io.BytesIO(data[:_HEADER_BYTES] + variables[name])
        matrix = loadmat(new_file, spmatrix=False)[_NEW_NAME.decode()]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    return Matrix(matrix, first=1)


def _chosen_name(variables: dict[str, bytes], requested: str | None) -> str:
    """The one matrix that the option ``variable`` names, or that its struct holds, or that there is."""
    matrices = [name for name, element in variables.items() if element]
    unreadable = [name for name, element in variables.items() if not element]
    if unreadable and requested not in matrices:  # the edges may be in one of those
        cause = f"the cell arrays or struct arrays {unreadable} hold numbers, and cannot be read"
        remedy = f"save the edges as an incidence matrix, or choose among the matrices {matrices} with "
        raise InputError("bad-option", cause, remedy + option("variable"))
    names = [name for name in matrices if requested in (None, name, name.partition(".")[0])]
    if len(names) != 1:
        raise InputError("bad-option", f"the real matrices in the file are {matrices}", "choose one with {variable}")
    return names[0]


def _variables(data: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and the packed element of each real matrix, and the name alone of another container that holds one."""
    endian_mark = data[_HEADER_BYTES - 2 : _HEADER_BYTES]
    if endian_mark not in (b"IM", b"MI"):
        raise malformed("it lacks the header of version 5 to 7")
    order = "<" if endian_mark == b"IM" else ">"
    for element in _elements(data[_HEADER_BYTES:], order):
        if element.type == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(element.body, MAX_UNPACKED)
            element = next(_elements(unpacked, order))
        if element.type != _ARRAY:
            raise malformed(f"a variable has the unknown type {element.type}")
        yield from _matrices_in(element.body, order, "")


def _matrices_in(body: bytes, order: str, name: str) -> Iterator[tuple[str, bytes]]:
    """The same for one array. A field has no name of its own, and is given ``name``."""
    parts = list(_elements(body, order))
    if not parts:  # an empty field
        return
    flags = _flags(parts, order)
    name = name or parts[2].body.decode("latin-1")
    array_class = flags & 0xFF
    shape = parts[1].body
    is_scalar = shape == struct.pack(order + "II", 1, 1)
    is_real_matrix = array_class in _NUMERIC_CLASSES and not flags & _COMPLEX_FLAG and len(shape) == 2 * 4
    if array_class == _STRUCT and is_scalar:
        yield from _matrices_in_fields(parts, order, name)
    elif array_class in _CONTAINER_CLASSES and _holds_numbers(body, order):
        yield name, b""
    elif is_real_matrix:
        _check_matrix(parts, array_class)
        if name and not is_scalar:
            parts[2] = parts[2]._replace(body=_NEW_NAME)
            new_body = b"".join(_packed(part, order) for part in parts)
            yield name, _packed(_Element(_ARRAY, new_body), order)


def _matrices_in_fields(parts: list[_Element], order: str, struct_name: str) -> Iterator[tuple[str, bytes]]:
    """After its name, a struct has the width of a field's name, all those names padded with NUL, and the fields."""
    (width,) = struct.unpack(order + "I", parts[3].body)
    padded_names = parts[4].body.decode("latin-1")
    for index, field in enumerate(parts[5:]):
        field_name, _, _ = padded_names[index * width : (index + 1) * width].partition("\0")
        yield from _matrices_in(field.body, order, f"{struct_name}.{field_name}")


def _check_matrix(parts: list[_Element], array_class: int) -> None:
    """After its name, a dense matrix has its entries; and a sparse one its rows, its columns' starts, its entries."""
    part_count = 6 if array_class == _SPARSE else 4
    if len(parts) != part_count or any(part.type not in _NUMBER_TYPES for part in parts):
        raise malformed("a matrix is damaged")


def _flags(parts: list[_Element], order: str) -> int:
    flags, _ = struct.unpack(order + "II", parts[0].body)
    return int(flags)


def _holds_numbers(body: bytes, order: str) -> bool:
    """Whether an array, or one inside it, has several numbers. A cell array of names has none."""
    parts = list(_elements(body, order))
    if parts and _flags(parts, order) & 0xFF in _NUMERIC_CLASSES:
        return max(struct.unpack_from(order + "II", parts[1].body)) > 1
    return any(_holds_numbers(part.body, order) for part in parts if part.type == _ARRAY)


def _elements(data: bytes, order: str) -> Iterator[_Element]:
    """The elements that lie end to end in some bytes. ``order`` is the byte order, as ``struct`` spells it."""
    offset = 0
    while offset < len(data):
        element_type, size = struct.unpack_from(order + "II", data, offset)
        if element_type >> 16:  # a small element has its size, its type and its body in these eight bytes
            size, element_type = divmod(element_type, 2**16)
            start = offset + 4
            end = offset + 8
        else:
            padding = 0 if element_type == _COMPRESSED else -size % 8
            start = offset + 8
            end = start + size + padding
        if start + size > min(len(data), end):
            raise malformed("it is cut short or damaged")
        yield _Element(element_type, data[start : start + size])
        offset = end


def _packed(element: _Element, order: str) -> bytes:
    size = len(element.body)
    return struct.pack(order + "II", element.type, size) + element.body + bytes(-size % 8)
