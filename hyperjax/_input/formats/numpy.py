"""NumPy's ``.npy`` and ``.npz`` files, and SciPy's sparse matrices in the latter."""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..._data import Records, as_records, records_from_edges
from ..._support.arrays import Array
from ..._support.diagnostics import InputError, collected_remarks, issue, malformed, remark_of
from ..frames import content_of_array
from ..options import Options
from ..source import parsing
from ..table.layout import InputTable
from ..table.matrix import Matrix


def read_npy(data: bytes, options: Options) -> Records | InputTable | Matrix:
    """An ``(m, k)`` array of labels; a ``(B, m, k)`` batch, as groups; or with ``rows``, a matrix."""
    with parsing(".npy"), warnings.catch_warnings(action="ignore"):
        array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        if array.ndim and max(array.shape) > len(data):
            raise malformed(f"the shape {array.shape} has no entries")
    return _records(array, options)


def read_npz(data: bytes, options: Options) -> Records | InputTable | Matrix:
    """A sparse matrix, or one of the arrays."""
    with parsing(".npz"), np.load(io.BytesIO(data), allow_pickle=False) as archive:
        all_names = list(archive)
        if {"format", "shape", "data"} <= set(all_names):  # as scipy.sparse.save_npz names them
            return _sparse_matrix(data)
        names = [name for name in all_names if options.variable in (None, name)]
        array = archive[names[0]] if len(names) == 1 else None
    if array is None:
        raise InputError("bad-option", f"the arrays in the file are {all_names}", "choose one with {variable}")
    if not isinstance(array, np.ndarray):
        return Matrix(array)
    return _records(array, options)


def _sparse_matrix(data: bytes) -> Matrix:
    """SciPy trusts the indices in a file, so they are checked before any use."""
    from scipy.sparse import load_npz

    matrix = load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return Matrix(matrix)


def _records(array: Array, options: Options) -> Records | InputTable | Matrix:
    """What an array means, which is what it would in memory."""
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if (content := content_of_array(array, options)) is not None:
        return content
    if array.ndim == 3:
        return batch_records(array, 0, options.padding)
    return as_records(array, padding=options.padding)


def batch_records(array: Array, first: int, padding: Any) -> Records:
    """A ``(B, m, k)`` array as groups, numbered from ``first``. One that is not valid is reported and left out."""
    group_count, edge_count, k = array.shape
    names = np.arange(first, first + group_count)
    try:
        records = records_from_edges(array.reshape(group_count * edge_count, k), padding)
    except ValueError:
        is_valid = _report_invalid_groups(array, names, padding)
        names = names[is_valid]
        records = records_from_edges(array[is_valid].reshape(-1, k), padding)
    return replace(records, groups=np.arange(len(names)).repeat(edge_count), group_names=names)


def _report_invalid_groups(array: Array, names: Array, padding: Any) -> Array:
    """Try each group alone, and give the mask of those that pass."""
    is_valid = np.ones(len(array), bool)
    for index, edges in enumerate(array):
        try:
            with collected_remarks():
                records_from_edges(edges, padding)
        except ValueError as error:
            is_valid[index] = False
            issue(remark_of(error).at(f"group {names[index]}"))
    return is_valid
