"""Incidence and adjacency matrices, whatever holds them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._data import Records, checked_weights, declared_labels, is_symmetric, records_from_incidence, sparse_entries
from ..._support.arrays import lengths
from ..._support.diagnostics import InputError, malformed, warn
from ..._support.sizes import MATRIX_AXES
from ..options import Options
from . import genomics, values
from .cells import Cells
from .layout import Table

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
    records = _graph(matrix.entries) if rows == "adjacency" else records_from_incidence(matrix.entries, rows)
    names = matrix.column_names if rows == "edges" else matrix.row_names
    numbers = range(matrix.first, matrix.first + len(records.labels or ()))
    records = replace(records, labels=numbers if names is None else declared_labels(values.typed_labels(names)))
    return records if options.bin_size is None else genomics.rebinned(records, options.bin_size)


def matrix_of(table: Table, width: int, named: int) -> Matrix:
    """The matrix in a table's first ``width`` columns, of which the first ``named`` name the rows."""
    body, names = table.body, table.names
    entries = np.empty((len(body), max(width - named, 0)))
    gaps = []
    for position in range(named, width):
        texts, firsts, codes = (column := body.column(position)).factorise()
        for text, first in zip(texts, firsts, strict=True):
            if entry_of(text) is None:
                cause = f"{column.place_of_cell(first)} has {text[:40]!r} in a matrix, which is not a number"
                raise InputError("bad-number", cause)
            if text in _GAPS:
                gaps.append(f"{column.place_of_cell(first)} has {text!r} in column {position} of a matrix")
        entries[:, position - named] = np.array(list(map(entry_of, texts)))[codes]
    if gaps:
        warn("missing-mark", f"{gaps[0]}, which is read as 0")
    if isinstance(body, Cells) and len(body):
        counts = lengths(body.bounds)
        if (misfits := (counts < width) | ((counts > width) & body.column(width).filled)).any():
            odd = int(misfits.argmax())
            raise malformed(f"{body.place(odd)} has {counts[odd]} cells, but the matrix has {width} columns")
    row_names = body.column(0).texts(slice(None)) if named else None
    if row_names and named == PLACE_COLUMNS:
        row_names = list(map("{}:{}".format, row_names, values.whole_column(body, 1, "a position").tolist()))
    corner = named if names is not None and len(names) >= width else 0
    return Matrix(entries, 0, row_names, None if names is None else [*names, *[""] * width][corner:][: width - named])


def row_names_of(matrix: Matrix, table: Table) -> list[str] | None:
    """Those in the table's first column, or else in its pandas index."""
    if matrix.row_names is not None or table.row_labels is None:
        return matrix.row_names
    texts, codes = table.row_labels().texts()
    return [texts[code] for code in codes[: len(matrix.entries)].tolist()]


def matched_by_names(matrix: Matrix, table: Table) -> Matrix:
    """An adjacency matrix whose row and column of one name have one position, which those of a pivot table do not."""
    rows, columns, entries = row_names_of(matrix, table), matrix.column_names, matrix.entries
    if not rows or not columns or len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
        return matrix
    positions = {name: position for position, name in enumerate(dict.fromkeys(rows + columns))}
    targets = np.array([positions[name] for name in columns])
    is_square = len(rows) == len(columns)
    is_shared = targets < len(rows)
    is_numbered = list(map(str, range(len(rows)))) in (rows, columns)  # as pandas leaves a side that has no names
    if is_square and not is_shared.any() and not (is_numbered and np.allclose(entries, entries.T, atol=0)):
        cause = "the rows and the columns of this matrix share no name, and are matched by position"
        warn("matrix", cause, "give both the same names; if they name different things, {rows:'vertices'} is incidence")
    if rows == columns or not is_shared.any():
        return matrix
    if is_square and not is_shared.all():
        # The sides may spell one vertex in two ways, as R's "a b" and "a.b" do, or count from 0 and from 1.
        signs = (not entries.diagonal().any(), np.allclose(entries, entries.T, atol=0))
        are_in_place = (targets == np.arange(len(columns)))[is_shared].all()
        if all(signs) or (are_in_place and any(signs)):
            return matrix
        cause = "the rows and the columns of this matrix share only some names, and are matched by name"
        warn("matrix", cause, "to match them by position, give both the same names")
    square = np.zeros((len(positions), len(positions)))
    square[: len(rows), targets] = entries
    return Matrix(square, 0, list(positions), list(positions))


def entry_of(text: str) -> float | None:
    """The number in a matrix's cell, if there is one."""
    if values.NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    return 0.0 if text in _GAPS else MARKS.get(text.lower())


def _graph(matrix: Any) -> Records:
    if matrix.ndim != MATRIX_AXES or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise malformed(f"an adjacency matrix is square and real, not of shape {matrix.shape} and {matrix.dtype}")
    entries = sparse_entries(matrix)
    kept = entries.row < entries.col if is_symmetric(entries, rounding=1e-12) else entries.row != entries.col
    if (entries.row[kept] > entries.col[kept]).any() and (entries.row[kept] < entries.col[kept]).any():
        warn("ignored", "the matrix is not symmetric; directions are no part of this entropy, and are ignored")
    pairs = np.column_stack([entries.row[kept], entries.col[kept]]).astype(np.int64)
    weights = checked_weights(
        entries.data[kept], len(pairs), lambda i: f"the entry {tuple(pairs[i].tolist())} (from 0)"
    )
    records = Records(pairs.ravel(), np.arange(len(pairs) + 1) * 2, range(matrix.shape[0]), declared=True)
    return records if (weights == 1).all() else replace(records, weights=weights)
