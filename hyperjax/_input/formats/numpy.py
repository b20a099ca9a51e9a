"""NumPy's ``.npy`` and ``.npz`` files, and SciPy's sparse matrices in the latter."""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..._data import Records, as_records, records_from_edges
from ..._support.arrays import Array
from ..._support.diagnostics import InputError, collected_remarks, issue, malformed, remark_of
from ..._support.sizes import BATCH_AXES
from ..frames import content_of_array
from ..options import Options
from ..source import parsing
from ..table.layout import Table
from ..table.matrix import Matrix


def read_npy(data: bytes, options: Options) -> Records | Table | Matrix:
    """An ``(m, k)`` array of labels; a ``(B, m, k)`` batch, as groups; or with ``rows``, a matrix."""
    with parsing(".npy"), warnings.catch_warnings(action="ignore"):
        array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        if array.ndim and max(array.shape) > len(data):
            raise malformed(f"the shape {array.shape} has no entries")
    return _records(array, options)


def read_npz(data: bytes, options: Options) -> Records | Table | Matrix:
    """A sparse matrix, or one of the arrays."""
    with parsing(".npz"), np.load(io.BytesIO(data), allow_pickle=False) as archive:
        names = list(archive) if options.variable is None else [name for name in archive if name == options.variable]
        if {"format", "shape", "data"} <= set(archive):
            from scipy.sparse import load_npz

            matrix = load_npz(io.BytesIO(data))
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
        else:
            matrix, known = archive[names[0]] if len(names) == 1 else None, list(archive)
    if matrix is None:
        raise InputError("bad-option", f"the arrays in the file are {known}", "choose one with {variable}")
    return _records(matrix, options) if isinstance(matrix, np.ndarray) else Matrix(matrix)


def _records(array: Array, options: Options) -> Records | Table | Matrix:
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if (content := content_of_array(array, options)) is not None:
        return content
    if array.ndim != BATCH_AXES:
        return as_records(array, padding=options.padding)
    return batch_records(array, 0, options.padding)


def batch_records(array: Array, first: int, padding: Any) -> Records:
    """A ``(B, m, k)`` array as groups, numbered from ``first``. One that is not valid is reported and left out."""
    names = np.arange(first, first + len(array))
    try:
        records = records_from_edges(array.reshape(len(array) * array.shape[1], array.shape[2]), padding)
    except ValueError:
        kept = np.ones(len(array), bool)
        for index, edges in enumerate(array):
            try:
                with collected_remarks():
                    records_from_edges(edges, padding)
            except ValueError as error:
                kept[index] = False
                issue(remark_of(error).at(f"group {names[index]}"))
        names, records = names[kept], records_from_edges(array[kept].reshape(-1, array.shape[2]), padding)
    return replace(records, groups=np.arange(len(names)).repeat(array.shape[1]), group_names=names)
