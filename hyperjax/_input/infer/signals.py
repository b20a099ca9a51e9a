"""Tables of signals and contact matrices: the input of ``hyperjax correlate``."""

from typing import Any

import numpy as np

from ..._data import Hints, looks_like_correlations
from ..._support.arrays import Array, lengths
from ..._support.diagnostics import DEFAULT_MAX_MEMORY, malformed, note, require_memory, warn
from ..options import Options
from ..source import load
from ..table import values
from ..table.cells import Cells
from ..table.text import cut
from .dialect import choose_dialect
from .draft import Draft
from .formats import decoded
from .header_signs import counts_from_zero
from .names import role_of
from .values import choose_decimal

_SHORT_NAME = 2  # a name of up to so many letters may as well be a label


def read_signals(source: str, options: Options, kind: str | None, *, index: bool | None) -> tuple[Array, Any, str]:
    """``(samples, variables)`` data, the variables' labels (or None), and ``"signals"`` or ``"contacts"``.

    ``index`` says whether the first column is a time or a row name; None leaves that to be found out.
    """
    draft = Draft(options, Hints())
    body, width, names = _split_off_heading(_cells_of_file(draft, source), options)
    if index is None and _has_row_names(body, names):
        note("columns", "the first column names the rows, and is no variable")
        index = True
    data = _numbers(draft, body, range(1 if index else 0, width))
    if not index and width == 3 and (triples_kind := _kind_of_triples(data, kind)):
        return *_contact_matrix(data, body), triples_kind
    if index is None and _starts_with_clock(data):
        warn("columns", "the first column never falls, so it is taken for time and left out", "{index:False} keeps it")
        data = data[:, 1:]
        index = True
    kind = _kind_of_table(data, kind)
    if names is None:
        return data, None, kind
    labels = values.typed_labels(names[1:] if index else names)
    if index is not False:
        data, labels = _without_named_clocks(data, labels)
    return data, labels, kind


def _cells_of_file(draft: Draft, source: str) -> Cells:
    text = decoded(load(source), draft)
    choose_dialect(draft, text)
    options = draft.options
    return cut(text, str(options.delimiter), options.comments, options.brackets).cells


def _split_off_heading(cells: Cells, options: Options) -> tuple[Cells, int, list[str] | None]:
    """The rows of numbers, their width, and the variables' names. Instruments write several rows above the data."""
    heading_rows = _count_heading_rows(cells, options)
    if heading_rows >= len(cells):
        raise malformed("there is no row of numbers")
    body = cells.rows(slice(heading_rows, None))
    width = _width(body)
    heading = map(cells.row, range(heading_rows))
    names = next((row[:width] for row in heading if _names_columns(row, width)), None)
    if heading_rows:
        cause = f"the {heading_rows} row(s) above {body.place(0)} are a header"
        if names:
            cause += ", which names the variables"
        note("header", cause)
    return body, width, names


def _count_heading_rows(cells: Cells, options: Options) -> int:
    if options.header is False:
        return 0
    count = 0
    while count < len(cells) and _is_heading(cells.row(count)):
        count += 1
    return max(count, 1) if options.header else count


def _is_heading(row: list[str]) -> bool:
    """Whether a row is mostly words, numbers the columns, or is a title. Its first cell may be any row's name."""
    cells = [cell for cell in row[1:] or row if cell and cell not in values.MISSING]
    words = [cell for cell in cells if not values.NUMBER.fullmatch(cell) and not cell[0].isdigit()]
    if 2 * len(words) > len(cells):
        return True
    numbers_the_columns = not row[0] and counts_from_zero(cells)
    is_title = not cells and not values.is_value(row[0])
    return numbers_the_columns or is_title


def _names_columns(row: list[str], width: int) -> bool:
    """Whether a row has a distinct name for each column, and no more. The first may be empty."""
    return len(row) >= width and not any(row[width:]) and all(row[1:width]) and len(set(row[:width])) == width


def _width(body: Cells) -> int:
    """The number of columns, less those that a trailing delimiter leaves empty throughout."""
    width = int(body.column_of_each_cell()[body.filled].max()) + 1
    counts = lengths(body.bounds)
    if (counts < width).any():
        short_row = int((counts < width).argmax())
        long_row = int(counts.argmax())
        cause = f"{body.place(short_row)} has {counts[short_row]} cells, but {body.place(long_row)} has {width}"
        raise malformed(cause)
    return width


def _has_row_names(body: Cells, names: list[str] | None) -> bool:
    """Whether the first column starts with something other than a number, or is named as a time or an index is."""
    first_cell = body.row(0)[0]
    if first_cell and not values.NUMBER.fullmatch(first_cell):
        return True
    return names is not None and role_of(names[0]) in ("time", "index")


def _numbers(draft: Draft, body: Cells, columns: range) -> Array:
    """These columns as a ``(rows, columns)`` array, with NaN for a gap."""
    if not columns:
        raise malformed("the only column names the rows, so there is no variable", "is {delimiter} right?")
    column_of_cell = body.column_of_each_cell()
    cells = body.only((column_of_cell >= columns.start) & (column_of_cell < columns.stop))
    choose_decimal(draft, cells)
    return values.numbers(cells, "a value", draft.options, gaps=True).reshape(len(body), -1)


def _kind_of_triples(data: Array, kind: str | None) -> str | None:
    """``"contacts"`` if three columns are ``bin, bin, count``, as ``kind`` says or as they show; otherwise None."""
    bins = data[:, :2]
    if kind == "signals" or not (bins % 1 == 0).all():
        return None
    # A matrix has each pair once, and several pairs for some first bin.
    if kind is None and len(np.unique(bins, axis=0)) == len(data) > len(np.unique(bins[:, 0])):
        warn("matrix", "the three columns are read as 'bin, bin, count' of a contact matrix", "{kind} overrides this")
        return "contacts"
    return kind


def _starts_with_clock(data: Array) -> bool:
    """Whether the first column rises and never falls. Two rows would do so by chance."""
    steps = np.diff(data[:, 0])
    return bool(len(data) > 2 and (steps >= 0).all() and steps.any() and not _is_symmetric(data))


def _kind_of_table(data: Array, kind: str | None) -> str:
    """Unless ``kind`` says otherwise, a symmetric table is a contact matrix, and any other holds signals."""
    is_symmetric = _is_symmetric(data)
    if kind == "contacts" and not is_symmetric:
        raise malformed("a contact matrix is square and symmetric, or has the rows 'bin, bin, count'")
    if kind is not None:
        return kind
    if looks_like_correlations(data):
        cause = "this table looks like a correlation matrix, but is read as a contact matrix"
        warn("matrix", cause, "give the samples from which it was computed, or confirm it with {kind:'contacts'}")
    elif is_symmetric:
        warn("matrix", "a symmetric table is read as a contact matrix", "{kind} overrides this")
    return "contacts" if is_symmetric else "signals"


def _without_named_clocks(data: Array, labels: Array) -> tuple[Array, Array]:
    """The data and their labels, less any column with a name such as ``time``."""
    clocks = [i for i, label in enumerate(labels) if role_of(str(label)) == "time" and len(label) > _SHORT_NAME]
    if not clocks:
        return data, labels
    warn("columns", f"the column {labels[clocks[0]]!r} is taken for time and left out", "{index:False} keeps it")
    return np.delete(data, clocks, axis=1), np.delete(labels, clocks)


def _is_symmetric(data: Array) -> bool:
    return np.array_equal(data, data.T, equal_nan=True)


def _contact_matrix(triples: Array, body: Cells) -> tuple[Array, Array]:
    """The symmetric matrix over the bins that occur, and those bins."""
    bins, bin_codes = np.unique(triples[:, :2], return_inverse=True)
    require_memory(16 * len(bins) ** 2, DEFAULT_MAX_MEMORY, f"A matrix of {len(bins):,} bins", "Use wider bins.")
    rows, columns = np.sort(bin_codes.reshape(-1, 2), axis=1).T
    counts = triples[:, 2]
    upper = np.zeros((len(bins), len(bins)))
    upper[rows, columns] = counts
    is_overwritten = ~np.isclose(upper[rows, columns], counts, atol=0, equal_nan=True)
    if is_overwritten.any():
        place = body.place(int(is_overwritten.argmax()))
        raise malformed(f"{place} and a later line give one pair of bins different counts")
    return upper + np.triu(upper, 1).T, bins.astype(np.int64)
