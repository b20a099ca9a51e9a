"""Records from an incidence matrix."""

from typing import Any

import numpy as np

from .._support.arrays import bounds_of
from .._support.diagnostics import DEFAULT_MAX_MEMORY, InputError, one_of, require_memory, warn
from .._support.messages import option
from .._support.sizes import MATRIX_AXES
from .records import Records


def records_from_incidence(matrix: Any, rows: str) -> Records:
    """One record for each edge of a dense or sparse incidence matrix; vertices are numbered from 0."""
    from scipy import sparse

    one_of("rows", rows, ("vertices", "edges"))
    if hasattr(matrix, "to_scipy_sparse"):
        matrix = matrix.to_scipy_sparse()
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != MATRIX_AXES or matrix.dtype.kind not in "biuf":
        raise InputError(
            "bad-edges",
            f"an incidence matrix has two axes and real entries, not shape {matrix.shape} of {matrix.dtype}",
        )
    if not sparse.issparse(matrix):
        matrix = matrix.astype(np.float64) if matrix.dtype == np.float16 else matrix
    entries = sparse.coo_array(matrix)
    if not np.isfinite(entries.data).all():
        bad = np.isfinite(entries.data).argmin()
        raise InputError(
            "bad-edges",
            f"the incidence matrix holds {entries.data[bad]} at row {entries.row[bad]}, column "
            f"{entries.col[bad]} (from 0); mark membership with 1 and the rest with 0",
        )
    entries = entries.T if rows == "edges" else entries
    n, m = map(int, entries.shape)
    remedy = f"If its rows are not {rows}, change " + option("rows") + "."
    require_memory(32 * m, DEFAULT_MAX_MEMORY, f"An incidence matrix with {m:,} edges", remedy)
    by_edge = sparse.csc_array(entries, copy=True)
    by_edge.eliminate_zeros()
    if (by_edge.data != 1).any():
        warn("ignored", "incidence weights are no part of this entropy: every non-zero entry counts as 1")
    return Records(by_edge.indices.astype(np.int64), bounds_of(np.diff(by_edge.indptr)), range(n), declared=True)
