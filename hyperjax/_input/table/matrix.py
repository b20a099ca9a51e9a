"""Incidence matrices, whatever holds them, and the test for an adjacency matrix in their place."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._data import Records, checked_weights, declared_labels, records_from_incidence
from ..._support.diagnostics import note, warn
from ..options import Options
from . import values
from .cells import Cells
from .frame import Frame
from .header import SAMPLE_ROWS, role_of

ROWS = ("vertices", "edges", "adjacency")
_MARKS = {"true": 1.0, "false": 0.0, "x": 1.0, "": 0.0}
_ADJACENCY = "rows='adjacency' reads it as a graph, and rows='vertices' as incidence"


def records_of_matrix(matrix: Any, rows: str | None, first: int = 1, names: tuple[Any, Any] = (None, None)) -> Records:
    """A dense or sparse matrix. Vertices are named by ``names`` of its rows or columns, or numbered from ``first``."""
    if rows is None and matrix.ndim == 2 and 1 < matrix.shape[0] == matrix.shape[1]:
        entries = _entries(matrix)
        symmetric = _is_symmetric(entries)
        if entries.nnz and not (entries.row == entries.col).any() and symmetric:
            raise ValueError(
                f"a symmetric matrix with a zero diagonal is more likely adjacency than incidence; {_ADJACENCY}"
            )
        if entries.nnz and (symmetric or not (entries.row == entries.col).any()):
            warn(f"this square matrix is read as incidence, but may be adjacency; {_ADJACENCY}")
    records = _graph(matrix) if rows == "adjacency" else records_from_incidence(matrix, rows or "vertices")
    n = len(records.labels or ())
    if rows is None:
        said = f"rows are read as {n:,} vertices and columns as {len(records):,} edges; rows='edges' turns that round"
        counts = np.unique(records.members, return_counts=True)[1]
        if len(records.sizes()) > 1 and len(counts) == n and counts.min() == counts.max() > 1:
            warn(f"{said}, and would make every edge the same size")
        else:
            note(said)
    own = names[rows == "edges"]
    return replace(
        records, labels=range(first, first + n) if own is None else declared_labels(values.typed_labels(own))
    )


def as_incidence(names: list[str] | None, body: Cells | Frame, options: Options) -> Records | None:
    """The records of a table that is a matrix, or that ``rows=`` says is one; None for any other."""
    given = options.rows is not None
    extras = [
        one
        for one in (options.weight, options.time, options.by, options.padding)
        if one is not None and one is not False
    ]
    if options.chooses_vertices() or extras or not len(body):
        if given and len(body):
            raise ValueError("rows= is for a matrix, and does not apply to a table with chosen columns")
        return None
    if not given and not all(map(_is_mark, body.row(0)[1:3])):
        return None
    sample = body.head(SAMPLE_ROWS)
    width = max(len(row) - next((i for i, cell in enumerate(row[::-1]) if cell), 0) for row in [*sample, names or []])
    roles = [role_of(name) for name in names or []]
    has_corner = names is not None and (len(names) == width - 1 or roles[0] in ("index", "vertex", "edge"))
    named = has_corner or not all(_is_mark(row[0]) or (given and values.is_value(row[0])) for row in sample)
    if not given:
        marks = [[cell.lower() for cell in row[named:width] if cell] for row in sample]
        repeats = any(len(set(row)) < len(row) for row in marks) and width - named > 1
        if (
            not repeats
            or not all(map(_is_mark, (cell for row in marks for cell in row)))
            or {"weight", "time", "edge"} & set(roles[1:])
        ):
            return None

    matrix = np.empty((len(body), width - named))
    for position in range(named, width):
        texts, firsts, codes = (column := body.column(position)).factorise()
        if not given and not all(map(_is_mark, texts)):
            return None
        for text, first in zip(texts, firsts, strict=True):
            if text.lower() not in _MARKS and not values.NUMBER.fullmatch(text):
                raise ValueError(f"{column.place_of_cell(first)} has {text[:40]!r} in a matrix, which is not a number")
        matrix[:, position - named] = np.array(list(map(_value, texts)))[codes]
    if given and matrix.all() and (matrix != 1).any():
        raise ValueError("rows= does not apply to this table, which has no zero and so is no incidence matrix")
    counts = np.diff(body.bounds) if isinstance(body, Cells) else np.array([width])
    if counts.min() < width or counts.max() > max(map(len, sample)):
        odd = int(np.abs(counts - width).argmax())
        raise ValueError(f"{body.place(odd)} has {counts[odd]} cells, but the matrix has {width} columns")
    column_names = None if names is None else [*names, *[""] * width][named and len(names) >= width :][: width - named]
    row_names = body.column(0).texts(slice(None)) if named else None
    rows = options.rows or ("edges" if roles[:1] == ["edge"] else None)
    return records_of_matrix(matrix, rows, 0, (row_names, column_names))


def _value(text: str) -> float:
    return _MARKS[text.lower()] if text.lower() in _MARKS else float(text.replace(",", "."))


def _is_mark(text: str) -> bool:
    return (text.lower() in _MARKS or bool(values.NUMBER.fullmatch(text))) and _value(text) in (0, 1)


def _entries(matrix: Any) -> Any:
    from scipy import sparse

    entries = sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, np.float64), copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return entries


def _is_symmetric(entries: Any) -> bool:
    """Of sorted entries. No array is as long as a side, which a file may declare at will."""
    order = np.lexsort((entries.row, entries.col))
    return all(
        np.array_equal(a, b[order])
        for a, b in ((entries.row, entries.col), (entries.col, entries.row), (entries.data,) * 2)
    )


def _graph(matrix: Any) -> Records:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise ValueError(f"an adjacency matrix is square and real, not of shape {matrix.shape} and {matrix.dtype}")
    entries = _entries(matrix)
    kept = entries.row < entries.col if _is_symmetric(entries) else entries.row != entries.col
    if (entries.row[kept] > entries.col[kept]).any() and (entries.row[kept] < entries.col[kept]).any():
        warn("the matrix is not symmetric; directions are no part of this entropy, and are ignored")
    pairs = np.column_stack([entries.row[kept], entries.col[kept]]).astype(np.int64)
    weights = checked_weights(
        entries.data[kept], len(pairs), lambda i: f"the entry {tuple(pairs[i].tolist())} (from 0)"
    )
    return Records(
        pairs.ravel(),
        np.arange(len(pairs) + 1) * 2,
        range(matrix.shape[0]),
        True,
        None if (weights == 1).all() else weights,
    )
