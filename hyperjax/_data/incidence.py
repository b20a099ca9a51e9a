"""Records from an incidence matrix, and the signs of a matrix that is none."""

from typing import Any

import numpy as np

from .._support.arrays import Array, as_numpy, bounds_of
from .._support.diagnostics import DEFAULT_MAX_MEMORY, InputError, one_of, require_memory, warn
from .._support.messages import Message, option, phrase
from .records import Records

ASK_ROWS = "read it with {rows:'adjacency'} for a graph, or with {rows:'vertices'} for incidence"
_LEAST_ROWS = 3  # two rows of two are symmetric by chance


def is_sparse(x: Any) -> bool:
    """Whether this is a sparse matrix of SciPy, pydata/sparse, PyTorch or JAX."""
    is_tensor = hasattr(type(x), "to_sparse_coo") and "sparse" in str(x.layout)
    return is_tensor or any(hasattr(type(x), name) for name in ("tocoo", "to_scipy_sparse", "todense"))


def as_matrix_entries(matrix: Any) -> Any:
    """Any library's matrix as one of NumPy or SciPy."""
    from scipy import sparse

    if hasattr(matrix, "to_sparse_coo") and is_sparse(matrix):
        matrix = matrix.to_sparse_coo().coalesce()
        values = as_numpy(matrix.values())
        indices = tuple(as_numpy(matrix.indices()))
        return sparse.coo_array((values, indices), shape=matrix.shape)
    if sparse.issparse(matrix):
        return matrix
    if hasattr(matrix, "to_scipy_sparse"):
        return matrix.to_scipy_sparse()
    return as_numpy(matrix.todense() if is_sparse(matrix) else matrix)


def sparse_entries(matrix: Any) -> Any:
    """The non-zero entries, sorted. They are floats, so that repeats cannot wrap round when they are added."""
    from scipy import sparse

    matrix = as_matrix_entries(matrix)
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix, np.float64)
    stored = sparse.coo_array(matrix, copy=True)
    data = stored.data if stored.dtype == bool else stored.data.astype(np.float64)
    entries = sparse.coo_array((data, (stored.row, stored.col)), shape=stored.shape)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return entries


def is_symmetric(entries: Any, rounding: float = 0) -> bool:
    """For sorted entries. Nothing is allocated for each row, since a file may declare any number of rows."""
    order = np.lexsort((entries.row, entries.col))
    is_mirrored = np.array_equal(entries.row, entries.col[order]) and np.array_equal(entries.col, entries.row[order])
    return is_mirrored and np.allclose(entries.data, entries.data[order], rtol=rounding, atol=0)


def looks_like_matrix(rows: Array) -> bool:
    """Whether an array is square and symmetric, as a list of edges hardly ever is."""
    is_square = rows.ndim == 2 and len(rows) == rows.shape[1]
    if not is_square or len(rows) < _LEAST_ROWS or rows.dtype.kind not in "biuf":
        return False
    if (rows[1:, :-1] == rows[:-1, 1:]).all() and len(np.unique(rows[0])) == len(rows):
        return False  # edges that slide along a path or a ring, as (1, 2, 3), (2, 3, 4), (3, 4, 5) do
    if rows.dtype.kind == "f":  # np.corrcoef is symmetric only to rounding
        return np.allclose(rows, rows.T, rtol=1e-6, atol=0, equal_nan=True)
    return np.array_equal(rows, rows.T)


def looks_like_correlations(rows: Array) -> bool:
    """Whether such an array also has ones on its diagonal, and nothing larger."""
    return looks_like_matrix(rows) and np.allclose(rows.diagonal(), 1) and bool(np.abs(rows).max() < 1 + 10**-6)


def matrix_doubt(rows: Array) -> Message:
    """What to say of such an array."""
    if rows.dtype.kind == "f" and looks_like_correlations(rows):
        cause = "these rows are square and symmetric, and may be a correlation matrix; for a graph, threshold it and "
        return cause + phrase("read it with {rows:'adjacency'}")
    cause = "these rows are square and symmetric, and may be an adjacency matrix; "
    return cause + phrase("for that, read it with {rows:'adjacency'}")


def records_from_incidence(matrix: Any, rows: str) -> Records:
    """One record for each edge of a dense or sparse incidence matrix; vertices are numbered from 0."""
    from scipy import sparse

    one_of("rows", rows, ("vertices", "edges"))
    matrix = as_matrix_entries(matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(
            "bad-edges",
            f"an incidence matrix has two axes and real entries, not shape {matrix.shape} of {matrix.dtype}",
        )
    entries = sparse_entries(matrix)
    if not np.isfinite(entries.data).all():
        bad = np.isfinite(entries.data).argmin()
        raise InputError(
            "bad-edges",
            f"the incidence matrix holds {entries.data[bad]} at row {entries.row[bad]}, column "
            f"{entries.col[bad]} (from 0); mark membership with 1 and the rest with 0",
        )
    if rows == "edges":
        entries = entries.T
    n, m = map(int, entries.shape)
    remedy = f"If its rows are not {rows}, change " + option("rows") + "."
    require_memory(32 * m, DEFAULT_MAX_MEMORY, f"An incidence matrix with {m:,} edges", remedy)
    by_edge = sparse.csc_array(entries)
    if (by_edge.data != 1).any():
        warn("ignored", "incidence weights are no part of this entropy: every non-zero entry counts as 1")
    return Records(by_edge.indices.astype(np.int64), bounds_of(np.diff(by_edge.indptr)), range(n), declared=True)
