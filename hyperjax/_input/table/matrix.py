"""Incidence and adjacency matrices, whatever holds them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._data import Records, checked_weights, declared_labels, is_symmetric, records_from_incidence, sparse_entries
from ..._support.arrays import Array, lengths
from ..._support.diagnostics import InputError, malformed, warn
from ..options import Options
from . import genomics, values
from .cells import Cells
from .layout import Body, InputTable

MARKS = {"true": 1.0, "false": 0.0, "x": 1.0, "": 0.0}
_GAPS = values.MISSING | {"?", "-", "."}
PLACE_COLUMNS = 3  # a chromosome, a start and an end


class Matrix(NamedTuple):
    """A dense or sparse matrix. Vertices have the names of its rows or columns, or else numbers from ``first``."""

    entries: Any
    first: int = 0
    row_names: list[str] | None = None
    column_names: list[str] | None = None


def records_of_matrix(matrix: Matrix, options: Options) -> Records:
    """The edges of a matrix whose rows are what the option ``rows`` says."""
    rows = options.rows or "vertices"
    records = _records_of_graph(matrix.entries) if rows == "adjacency" else records_from_incidence(matrix.entries, rows)
    vertex_names = matrix.column_names if rows == "edges" else matrix.row_names
    if vertex_names is None:
        vertex_count = len(records.labels or ())
        records = replace(records, labels=range(matrix.first, matrix.first + vertex_count))
    else:
        records = replace(records, labels=declared_labels(values.typed_labels(vertex_names)))
    if options.bin_size is None:
        return records
    return genomics.rebinned(records, options.bin_size)


def matrix_of(table: InputTable, width: int, name_columns: int) -> Matrix:
    """The matrix in a table's first ``width`` columns, of which the first ``name_columns`` name the rows."""
    body = table.body
    entries = _entries(body, range(name_columns, width))
    if isinstance(body, Cells) and len(body):
        _require_width(body, width)
    return Matrix(entries, 0, _row_names(body, name_columns), _column_names(table.names, width, name_columns))


def _entries(body: Body, positions: range) -> Array:
    """These columns as floats. A mark such as ``NA`` is 0, with one warning."""
    entries = np.empty((len(body), len(positions)))
    gaps = []
    for slot, position in enumerate(positions):
        column = body.column(position)
        texts, first_cells, codes = column.factorise()
        for text, first_cell in zip(texts, first_cells, strict=True):
            if entry_of(text) is None:
                cause = f"{column.place_of_cell(first_cell)} has {text[:40]!r} in a matrix, which is not a number"
                raise InputError("bad-number", cause)
            if text in _GAPS:
                gaps.append(f"{column.place_of_cell(first_cell)} has {text!r} in column {position} of a matrix")
        entries[:, slot] = np.array(list(map(entry_of, texts)))[codes]
    if gaps:
        warn("missing-mark", f"{gaps[0]}, which is read as 0")
    return entries


def _require_width(body: Cells, width: int) -> None:
    """Refuse a row that is too short, or that goes on with more than a trailing delimiter."""
    counts = lengths(body.bounds)
    is_misfit = (counts < width) | ((counts > width) & body.column(width).filled)
    if is_misfit.any():
        row = int(is_misfit.argmax())
        raise malformed(f"{body.place(row)} has {counts[row]} cells, but the matrix has {width} columns")


def _row_names(body: Body, name_columns: int) -> list[str] | None:
    """The first column; or for places on a genome, ``chromosome:start``."""
    if not name_columns:
        return None
    names = body.column(0).texts(slice(None))
    if names and name_columns == PLACE_COLUMNS:
        starts = values.whole_column(body, 1, "a position").tolist()
        return list(map("{}:{}".format, names, starts))
    return names


def _column_names(header: list[str] | None, width: int, name_columns: int) -> list[str] | None:
    """The names over the entries. A short header, as R writes it, has none over the names of the rows."""
    if header is None:
        return None
    corner_width = name_columns if len(header) >= width else 0
    padded = header + [""] * width
    return padded[corner_width:][: width - name_columns]


def row_names_of(matrix: Matrix, table: InputTable) -> list[str] | None:
    """Those in the table's first column, or else in its pandas index."""
    if matrix.row_names is not None or table.row_labels is None:
        return matrix.row_names
    texts, codes = table.row_labels().texts()
    return [texts[code] for code in codes[: len(matrix.entries)].tolist()]


def matched_by_names(matrix: Matrix, table: InputTable) -> Matrix:
    """An adjacency matrix whose row and column of one name have one position, which those of a pivot table do not."""
    row_names = row_names_of(matrix, table)
    column_names = matrix.column_names
    if not row_names or not column_names or _has_repeats(row_names) or _has_repeats(column_names):
        return matrix
    if row_names == column_names:
        return matrix
    is_square = len(row_names) == len(column_names)
    if set(row_names).isdisjoint(column_names):
        if is_square:
            _audit_unshared_names(matrix.entries, row_names, column_names)
        return matrix
    if is_square and set(row_names) != set(column_names):
        if _is_aligned_already(matrix.entries, row_names, column_names):
            return matrix
        cause = "the rows and the columns of this matrix share only some names, and are matched by name"
        warn("matrix", cause, "to match them by position, give both the same names")
    return _aligned(matrix.entries, row_names, column_names)


def _has_repeats(names: list[str]) -> bool:
    return len(set(names)) < len(names)


def _audit_unshared_names(entries: Array, row_names: list[str], column_names: list[str]) -> None:
    """Warn that the sides share no name, unless the matrix is symmetric and one side has only pandas's numbers."""
    default_names = list(map(str, range(len(row_names))))
    if default_names in (row_names, column_names) and np.allclose(entries, entries.T, atol=0):
        return
    cause = "the rows and the columns of this matrix share no name, and are matched by position"
    warn("matrix", cause, "give both the same names; if they name different things, {rows:'vertices'} is incidence")


def _is_aligned_already(entries: Array, row_names: list[str], column_names: list[str]) -> bool:
    """Whether a square matrix is a graph's as it stands, though its sides share only some names.

    The sides may spell one vertex in two ways, as R's "a b" and "a.b" do, or count from 0 and from 1. Two of three
    signs settle it: a zero diagonal, symmetry, and the shared names in the same places.
    """
    has_zero_diagonal = not entries.diagonal().any()
    is_mirrored = bool(np.allclose(entries, entries.T, atol=0))
    known_rows = set(row_names)
    are_in_place = all(name == row_names[position] for position, name in enumerate(column_names) if name in known_rows)
    return has_zero_diagonal + is_mirrored + are_in_place >= 2


def _aligned(entries: Array, row_names: list[str], column_names: list[str]) -> Matrix:
    """The square matrix over the names of the rows, and then those that only columns have."""
    names = list(dict.fromkeys(row_names + column_names))
    position_of = {name: position for position, name in enumerate(names)}
    square = np.zeros((len(names), len(names)))
    square[: len(row_names), [position_of[name] for name in column_names]] = entries
    return Matrix(square, 0, names, names)


def entry_of(text: str) -> float | None:
    """The number in a matrix's cell, if there is one. A gap is 0, and ``x`` or ``true`` is 1."""
    if values.NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    if text in _GAPS:
        return 0.0
    return MARKS.get(text.lower())


def _records_of_graph(matrix: Any) -> Records:
    """An edge for each entry above the diagonal; or if the matrix is not symmetric, for each entry off it."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise malformed(f"an adjacency matrix is square and real, not of shape {matrix.shape} and {matrix.dtype}")
    entries = sparse_entries(matrix)
    kept = entries.row < entries.col if is_symmetric(entries, rounding=1e-12) else entries.row != entries.col
    rows = entries.row[kept]
    columns = entries.col[kept]
    if (rows > columns).any() and (rows < columns).any():  # one triangle alone is a way to store a symmetric matrix
        warn("ignored", "the matrix is not symmetric; directions are no part of this entropy, and are ignored")
    pairs = np.column_stack([rows, columns]).astype(np.int64)

    def place(index: int) -> str:
        return f"the entry {tuple(pairs[index].tolist())} (from 0)"

    weights = checked_weights(entries.data[kept], len(pairs), place)
    records = Records(pairs.ravel(), np.arange(len(pairs) + 1) * 2, range(matrix.shape[0]), declared=True)
    if (weights == 1).all():
        return records
    return replace(records, weights=weights)
