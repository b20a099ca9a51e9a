"""Whether a table is a matrix, and what the rows of a matrix are."""

import numpy as np

from ..._data import ASK_ROWS, is_symmetric, looks_like_matrix, matrix_doubt, sparse_entries
from ..._support.arrays import lengths, run_bounds
from ..._support.diagnostics import InputError, collected_remarks, warn
from ..._support.messages import phrase
from ..._support.sizes import MATRIX_AXES, PAIR
from ..options import listed
from ..table import genomics, values
from ..table.layout import Table
from ..table.matrix import PLACE_COLUMNS, Matrix, entry_of, matched_by_names, matrix_of, row_names_of
from .draft import Draft
from .header import SAMPLE_ROWS
from .names import are_alike, role_of

_FEW_COLUMNS = 5
_MOSTLY = 0.85  # of the cells
_MAY_BE_ADJACENCY = "this square matrix is read as incidence, but may be adjacency"


def as_matrix(draft: Draft, table: Table) -> Matrix | None:
    """The matrix of a table that is one, or that the options say is one."""
    options, body, names = draft.options, table.body, table.names
    is_given = options.rows is not None or options.layout == "matrix"
    is_given |= options.row_names is not None and options.layout is None
    has_columns = options.chooses_vertices() or any(map(listed, (options.weight, options.time, options.by)))
    if (
        has_columns
        or options.separate_ids
        or options.padding is not None
        or options.layout not in (None, "matrix")
        or not len(body)
    ):
        if is_given and len(body):
            raise InputError(
                "bad-option", phrase("{rows} is for a matrix, and does not apply to a table with chosen columns")
            )
        return None
    first, has_places = body.row(0), _starts_with_places(table)
    may_be_square = len(body) <= len(first) <= len(body) + 2 and len(body) > PAIR
    if not (is_given or has_places or may_be_square or any(map(_is_mark, first[1:3]))):
        return None
    sample = body.head(SAMPLE_ROWS)
    width = max(len(row) - next((i for i, cell in enumerate(row[::-1]) if cell), 0) for row in [*sample, names or []])
    roles = [role_of(name) for name in names or []]
    has_corner = names is not None and (len(names) == width - 1 or roles[0] in ("index", "vertex", "edge"))
    are_entries = all(_is_mark(row[0]) or ((is_given or may_be_square) and values.is_value(row[0])) for row in sample)
    named = options.row_names
    if named is None and options.rows == "adjacency" and not has_places and _starts_with_names(names, sample):
        named = 1
    elif named is None and options.rows == "adjacency" and width == len(body):
        named = 0
    elif named is None:
        named = PLACE_COLUMNS if has_places else int(has_corner or not are_entries)
    if is_given:
        matrix = matrix_of(table, width, named)
        if options.rows == "adjacency":
            matrix = matched_by_names(matrix, table)
        else:
            _audit_incidence(matrix)
    elif not {"weight", "time", "edge"} & set(roles[1:]) and _holds_marks(table, sample, range(named, width)):
        matrix = matrix_of(table, width, named)
        if _has_reordered_rows(matrix, table):
            warn("matrix", _MAY_BE_ADJACENCY, ASK_ROWS)
        elif names and not named and width <= _FEW_COLUMNS and not are_alike(names):
            cause = "this table of 0 and 1 is read as a matrix, but each column may have ids of its own"
            warn(
                "shared-ids",
                cause,
                "{separate_ids:True} reads each row as an edge of those, and {rows} confirms the matrix",
            )
    else:
        if may_be_square:
            _audit_square(table, width, named)
        return None
    draft.choose("its cells are the entries of a matrix", layout="matrix", row_names=named)
    draft.choose("the header says so", rows="edges" if roles[:1] == ["edge"] else "vertices" if has_places else None)
    return matrix


def choose_rows(draft: Draft, matrix: Matrix) -> None:
    """Settle ``rows``, unless the matrix is likely that of a graph."""
    if not draft.is_open("rows") or matrix.entries.ndim != MATRIX_AXES:
        return
    height, width = matrix.entries.shape
    entries = sparse_entries(matrix.entries) if matrix.entries.dtype.kind in "biuf" else None
    if entries is None or not entries.nnz:
        draft.choose(rows="vertices")
        return
    if height == width > 1:
        is_hollow, is_mirrored = not (entries.row == entries.col).any(), is_symmetric(entries)
        if is_hollow and is_mirrored:
            raise InputError(
                "matrix", "a symmetric matrix with a zero diagonal is more likely adjacency than incidence", ASK_ROWS
            )
        if is_hollow or is_symmetric(entries, rounding=1e-6):  # np.corrcoef is symmetric only to rounding
            warn("matrix", _MAY_BE_ADJACENCY, ASK_ROWS)
    degrees = lengths(run_bounds(entries.row))
    cause, remedy = (
        f"rows are read as {height:,} vertices and columns as {width:,} edges",
        "{rows:'edges'} turns that round",
    )
    if (
        len(degrees) == height
        and degrees.min() == degrees.max() > 1
        and np.ptp(np.unique(entries.col, return_counts=True)[1])
    ):
        draft.doubt("transposed", cause, remedy + ", and would make every edge the same size", rows="vertices")
    draft.note("matrix", cause, remedy, rows="vertices")


def _has_reordered_rows(matrix: Matrix, table: Table) -> bool:
    """Whether the rows have the names of the columns in another order, which would hide a graph's symmetry."""
    rows, columns = row_names_of(matrix, table) or [], matrix.column_names or []
    return rows != columns and sorted(rows) == sorted(columns)


def _is_mark(text: str) -> bool:
    return entry_of(text) in (0, 1)


def _starts_with_names(names: list[str] | None, sample: list[list[str]]) -> bool:
    """Whether the first column holds words, or is the only one that a word heads."""
    if all(entry_of(row[0]) is None for row in sample):
        return True
    return names is not None and entry_of(names[0]) is None and {*map(values.is_value, names[1:])} == {True}


def _starts_with_places(table: Table) -> bool:
    """As a GAM segregation table does."""
    names = genomics.plain_names(table)
    return (
        len(names) > PLACE_COLUMNS
        and names[0].startswith("chr")
        and names[1:3] in (["start", "stop"], ["start", "end"])
    )


def _holds_marks(table: Table, sample: list[list[str]], columns: range) -> bool:
    """Only 0 and 1, with repeats in a row, is no list of edges. A stray word among them is then named as a fault."""
    cells = [[cell for cell in row[columns.start : columns.stop] if cell] for row in sample]
    entries = [[entry_of(cell) for cell in row if cell not in values.MISSING] for row in cells]
    marks = [[entry for entry in row if entry is not None] for row in entries]
    has_repeats = any(len(set(row)) < len(row) for row in marks) or columns.start == PLACE_COLUMNS
    if len(columns) <= 1 or not has_repeats or sum(map(len, marks)) <= _MOSTLY * sum(map(len, entries)):
        return False
    if not all(entry in (0, 1) for row in marks for entry in row):
        return False
    texts = (text for position in columns for text in table.body.column(position).factorise()[0])
    return all(entry_of(text) in (0, 1, None) for text in texts)


def _audit_incidence(matrix: Matrix) -> None:
    """A table that the options call an incidence matrix may be none, or may have a column that is no part of it."""
    if matrix.entries.all() and (matrix.entries != 1).any():
        cause = phrase("{rows} does not apply to this table, which has no zero and so is no incidence matrix")
        raise InputError("matrix", cause)
    for name, column in zip(matrix.column_names or (), matrix.entries.T, strict=False):
        if len(name) > 1 and role_of(name) in ("weight", "time") and not np.isin(column, (0, 1)).all():
            remedy = "take it out of the table; Hypergraph.from_incidence takes the weights apart from the matrix"
            warn("matrix", f"column {name!r} is read as a part of the matrix", remedy)


def _audit_square(table: Table, width: int, named: int) -> None:
    """A square table may be the matrix of a graph, if it is symmetric or has the same names on both sides."""
    if width - named != len(table.body) or any(entry_of(cell) is None for cell in table.body.row(0)[named:]):
        return
    try:
        with collected_remarks():
            matrix = matrix_of(table, width, named)
    except InputError:
        return
    has_same_names = matrix.row_names is not None and matrix.row_names == matrix.column_names
    is_mirrored = looks_like_matrix(matrix.entries)
    if not matrix.entries.diagonal().any() and (has_same_names or is_mirrored):
        cause = "this square table with a zero diagonal is more likely a matrix than edges"
        raise InputError("matrix", cause, ASK_ROWS + ". For edges give {layout:'edges'}")
    if is_mirrored and (matrix.entries % 1).any():
        raise InputError("matrix", matrix_doubt(matrix.entries), "for edges give {layout:'edges'}")
    if is_mirrored:
        warn("matrix", matrix_doubt(matrix.entries), "they are read as edges, which {layout:'edges'} confirms")
    elif _has_reordered_rows(matrix, table) and not matched_by_names(matrix, table).entries.diagonal().any():
        cause = "this square table is read as edges, but its rows have the names of its columns"
        warn("matrix", cause, ASK_ROWS + ". For edges give {layout:'edges'}")
