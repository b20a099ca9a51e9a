"""Whether a table is a matrix, and what the rows of a matrix are."""

from typing import Any

import numpy as np

from ..._data import ASK_ROWS, is_symmetric, looks_like_matrix, matrix_doubt, sparse_entries
from ..._support.arrays import lengths, run_bounds
from ..._support.diagnostics import InputError, collected_remarks, warn
from ..._support.messages import phrase
from ..options import Options, listed
from ..table import genomics, values
from ..table.layout import InputTable
from ..table.matrix import PLACE_COLUMNS, Matrix, entry_of, matched_by_names, matrix_of, row_names_of
from .draft import Draft
from .header import SAMPLE_ROWS
from .names import are_alike, role_of

_FEW_COLUMNS = 5  # up to so many named columns of 0 and 1 may as well be ids
_LEAST_NUMERIC_SHARE = 0.85  # of a matrix's cells; the rest are taken for typing errors
_MAY_BE_ADJACENCY = "this square matrix is read as incidence, but may be adjacency"


def as_matrix(draft: Draft, table: InputTable) -> Matrix | None:
    """The table as a matrix, if the options say that it is one or its cells are 0 and 1. Otherwise None."""
    options = draft.options
    if not len(table.body):
        return None
    is_requested = _asks_for_matrix(options)
    if _rules_out_matrix(options):
        if is_requested:
            cause = phrase("{rows} is for a matrix, and does not apply to a table with chosen columns")
            raise InputError("bad-option", cause)
        return None

    # The first row alone dismisses most lists of edges, before any more is decoded.
    has_places = _starts_with_places(table)
    first_row = table.body.row(0)
    height = len(table.body)
    may_be_square = 2 < height <= len(first_row) <= height + 2  # with room for row names and a trailing delimiter
    may_be_binary = any(map(_is_zero_or_one, first_row[1:3]))  # cell 0 may be the row's name
    if not (is_requested or has_places or may_be_square or may_be_binary):
        return None

    sample = table.body.head(SAMPLE_ROWS)
    width = max(map(_filled_width, [*sample, table.names or []]))
    name_columns = _count_name_columns(options, table, sample, width, takes_any_number=is_requested or may_be_square)
    if is_requested:
        matrix = _requested_matrix(options, table, width, name_columns)
    elif _is_binary_matrix(table, sample, range(name_columns, width)):
        matrix = matrix_of(table, width, name_columns)
        _audit_binary_matrix(matrix, table, width, name_columns)
    else:
        if may_be_square:
            _audit_square(table, width, name_columns)
        return None
    draft.choose("its cells are the entries of a matrix", layout="matrix", row_names=name_columns)
    draft.choose("the header says so", rows=_rows_by_header(table))  # None leaves the choice open
    return matrix


def choose_rows(draft: Draft, matrix: Matrix) -> None:
    """Settle ``rows``: a matrix is incidence with a row for each vertex, unless it is likely that of a graph."""
    if not draft.is_open("rows") or matrix.entries.ndim != 2:
        return
    is_real = matrix.entries.dtype.kind in "biuf"
    if not is_real or not (entries := sparse_entries(matrix.entries)).nnz:
        draft.choose(rows="vertices")
        return
    height, width = matrix.entries.shape
    if height == width > 1:
        _audit_adjacency(entries)
    cause = f"rows are read as {height:,} vertices and columns as {width:,} edges"
    remedy = "{rows:'edges'} turns that round"
    if _is_uniform_only_by_rows(entries, height):
        draft.doubt("transposed", cause, remedy + ", and would make every edge the same size", rows="vertices")
    else:
        draft.note("matrix", cause, remedy, rows="vertices")


def _asks_for_matrix(options: Options) -> bool:
    """Whether an option is given that only a matrix has."""
    if options.rows is not None or options.layout == "matrix":
        return True
    return options.row_names is not None and options.layout is None


def _rules_out_matrix(options: Options) -> bool:
    """Whether an option is given that no matrix has."""
    if options.chooses_vertices() or any(map(listed, (options.weight, options.time, options.by))):
        return True
    return bool(options.separate_ids) or options.padding is not None or options.layout not in (None, "matrix")


def _filled_width(row: list[str]) -> int:
    """The length of a row up to its last cell that is not empty. A blank row keeps its length."""
    trailing_blanks = next((count for count, cell in enumerate(reversed(row)) if cell), 0)
    return len(row) - trailing_blanks


def _count_name_columns(
    options: Options, table: InputTable, sample: list[list[str]], width: int, *, takes_any_number: bool
) -> int:
    """How many first columns name the rows, and so hold no entries.

    An entry is 0 or 1, or with ``takes_any_number`` any number.
    """
    if options.row_names is not None:
        return options.row_names
    has_places = _starts_with_places(table)
    if options.rows == "adjacency":
        if not has_places and _starts_with_names(table.names, sample):
            return 1
        if width == len(table.body):  # square as it stands
            return 0
    if has_places:
        return PLACE_COLUMNS
    if table.names is not None and _heads_row_names(table.names, width):
        return 1
    starts_with_entries = all(
        _is_zero_or_one(row[0]) or (takes_any_number and values.is_value(row[0])) for row in sample
    )
    return 0 if starts_with_entries else 1


def _heads_row_names(names: list[str], width: int) -> bool:
    """Whether a header starts with a name such as ``id``, or is one short, as R writes it over row names."""
    return len(names) == width - 1 or role_of(names[0]) in ("index", "vertex", "edge")


def _starts_with_names(names: list[str] | None, sample: list[list[str]]) -> bool:
    """Whether the first column holds words, or is the only one that a word heads."""
    if all(entry_of(row[0]) is None for row in sample):
        return True
    if names is None or entry_of(names[0]) is not None:
        return False
    return len(names) > 1 and all(map(values.is_value, names[1:]))


def _starts_with_places(table: InputTable) -> bool:
    """Whether the first columns are a chromosome, a start and an end, as in a GAM segregation table."""
    names = genomics.plain_names(table)
    if len(names) <= PLACE_COLUMNS:
        return False
    return names[0].startswith("chr") and names[1:3] in (["start", "stop"], ["start", "end"])


def _rows_by_header(table: InputTable) -> str | None:
    """What the rows are, if the names of the first columns say so."""
    if table.names and role_of(table.names[0]) == "edge":
        return "edges"
    if _starts_with_places(table):
        return "vertices"
    return None


def _is_zero_or_one(text: str) -> bool:
    return entry_of(text) in (0, 1)


def _is_binary_matrix(table: InputTable, sample: list[list[str]], columns: range) -> bool:
    """Whether these columns hold only 0 and 1, with a repeat in some row, which no list of edges has.

    A few words among them do not count against that, so that ``matrix_of`` can name each as a fault.
    """
    roles = set(map(role_of, (table.names or [])[1:]))
    if roles & {"weight", "time", "edge"} or len(columns) <= 1:
        return False
    if not _is_binary_sample(sample, columns):
        return False
    # The sample fits, so the rest of each column is worth a look.
    for position in columns:
        texts, _, _ = table.body.column(position).factorise()
        if not set(map(entry_of, texts)) <= {0, 1, None}:
            return False
    return True


def _is_binary_sample(sample: list[list[str]], columns: range) -> bool:
    """The same for the first rows, which must also be mostly numbers."""
    cell_count = 0
    numbers: list[float] = []
    has_repeats = columns.start == PLACE_COLUMNS  # after places on a genome, no such sign is needed
    for row in sample:
        cells = [cell for cell in row[columns.start : columns.stop] if cell and cell not in values.MISSING]
        row_numbers = [entry for entry in map(entry_of, cells) if entry is not None]
        has_repeats |= len(set(row_numbers)) < len(row_numbers)
        cell_count += len(cells)
        numbers += row_numbers
    is_mostly_numbers = len(numbers) > _LEAST_NUMERIC_SHARE * cell_count
    return has_repeats and is_mostly_numbers and set(numbers) <= {0, 1}


def _requested_matrix(options: Options, table: InputTable, width: int, name_columns: int) -> Matrix:
    """The matrix of a table that the options call one."""
    matrix = matrix_of(table, width, name_columns)
    if options.rows == "adjacency":
        return matched_by_names(matrix, table)
    _audit_incidence(matrix)
    return matrix


def _audit_incidence(matrix: Matrix) -> None:
    """Refuse an incidence matrix with no zero, and warn of a column in one that seems to hold weights or times."""
    if matrix.entries.all() and (matrix.entries != 1).any():
        cause = phrase("{rows} does not apply to this table, which has no zero and so is no incidence matrix")
        raise InputError("matrix", cause)
    for name, column in zip(matrix.column_names or (), matrix.entries.T, strict=False):
        if len(name) > 1 and role_of(name) in ("weight", "time") and not np.isin(column, (0, 1)).all():
            remedy = "take it out of the table; Hypergraph.from_incidence takes the weights apart from the matrix"
            warn("matrix", f"column {name!r} is read as a part of the matrix", remedy)


def _audit_binary_matrix(matrix: Matrix, table: InputTable, width: int, name_columns: int) -> None:
    """Warn if a table of 0 and 1, which is read as incidence, may be a graph or a few columns of ids."""
    if _has_reordered_rows(matrix, table):
        warn("matrix", _MAY_BE_ADJACENCY, ASK_ROWS)
    elif table.names and not name_columns and width <= _FEW_COLUMNS and not are_alike(table.names):
        cause = "this table of 0 and 1 is read as a matrix, but each column may have ids of its own"
        remedy = "{separate_ids:True} reads each row as an edge of those, and {rows} confirms the matrix"
        warn("shared-ids", cause, remedy)


def _audit_square(table: InputTable, width: int, name_columns: int) -> None:
    """Refuse, or warn of, a square table that is read as edges but is symmetric or has the same names on both sides."""
    matrix = _square_matrix(table, width, name_columns)
    if matrix is None:
        return
    either_reading = ASK_ROWS + ". For edges give {layout:'edges'}"
    has_same_names = matrix.row_names is not None and matrix.row_names == matrix.column_names
    is_mirrored = looks_like_matrix(matrix.entries)
    if not matrix.entries.diagonal().any() and (has_same_names or is_mirrored):
        cause = "this square table with a zero diagonal is more likely a matrix than edges"
        raise InputError("matrix", cause, either_reading)
    if is_mirrored and (matrix.entries % 1).any():  # fractions are no labels
        raise InputError("matrix", matrix_doubt(matrix.entries), "for edges give {layout:'edges'}")
    if is_mirrored:
        warn("matrix", matrix_doubt(matrix.entries), "they are read as edges, which {layout:'edges'} confirms")
    elif _has_reordered_rows(matrix, table) and not matched_by_names(matrix, table).entries.diagonal().any():
        cause = "this square table is read as edges, but its rows have the names of its columns"
        warn("matrix", cause, either_reading)


def _square_matrix(table: InputTable, width: int, name_columns: int) -> Matrix | None:
    """The table as a square matrix of numbers, if it can be read as one. The trial gives no warning."""
    if width - name_columns != len(table.body):
        return None
    if any(entry_of(cell) is None for cell in table.body.row(0)[name_columns:]):
        return None
    try:
        with collected_remarks():
            return matrix_of(table, width, name_columns)
    except InputError:
        return None


def _has_reordered_rows(matrix: Matrix, table: InputTable) -> bool:
    """Whether the rows have the names of the columns in another order, which would hide a graph's symmetry."""
    row_names = row_names_of(matrix, table) or []
    column_names = matrix.column_names or []
    return row_names != column_names and sorted(row_names) == sorted(column_names)


def _audit_adjacency(entries: Any) -> None:
    """A graph's matrix is symmetric and has a zero diagonal. Refuse if both hold, and warn if only one does."""
    has_zero_diagonal = not (entries.row == entries.col).any()
    if has_zero_diagonal and is_symmetric(entries):
        cause = "a symmetric matrix with a zero diagonal is more likely adjacency than incidence"
        raise InputError("matrix", cause, ASK_ROWS)
    if has_zero_diagonal or is_symmetric(entries, rounding=1e-6):  # np.corrcoef is symmetric only to rounding
        warn("matrix", _MAY_BE_ADJACENCY, ASK_ROWS)


def _is_uniform_only_by_rows(entries: Any, height: int) -> bool:
    """Whether all rows have equally many entries and the columns do not, as if the rows were uniform edges."""
    row_counts = lengths(run_bounds(entries.row))
    if len(row_counts) != height or not row_counts.min() == row_counts.max() > 1:
        return False
    _, column_counts = np.unique(entries.col, return_counts=True)
    return bool(column_counts.min() != column_counts.max())
