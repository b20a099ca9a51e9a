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
from .names import role_of
from .values import choose_decimal

_TRIPLET = 3  # columns: a row, a column and a value
_FEW_TIMES = 2  # which rise by chance
_SHORT_NAME = 2  # a name of up to so many letters may as well be a label


def read_signals(source: str, options: Options, kind: str | None, *, index: bool | None) -> tuple[Array, Any, str]:
    """``(samples, variables)`` data, the variables' labels (or None), and ``"signals"`` or ``"contacts"``.

    ``index`` says whether the first column is a time or a row name; None leaves that to be found out.
    """
    draft = Draft(options, Hints())
    text = decoded(load(source), draft)
    choose_dialect(draft, text)
    cells, heading = cut(text, str(draft.options.delimiter), draft.options.comments, draft.options.brackets).cells, 0
    if options.header is not False:
        while heading < len(cells) and _is_heading(cells.row(heading)):
            heading += 1
    heading = max(heading, bool(options.header))
    if heading >= len(cells):
        raise malformed("there is no row of numbers")
    body = cells.rows(slice(heading, None))
    width = _width(body)
    names = next((row[:width] for row in map(cells.row, range(heading)) if _names_columns(row, width)), None)
    if heading:
        note(
            "header",
            f"the {heading} row(s) above {body.place(0)} are a header"
            + (", which names the variables" if names else ""),
        )

    def table(first: int) -> Array:
        position = np.arange(len(body.starts)) - body.bounds[:-1].repeat(lengths(body.bounds))
        chosen = body.only((position >= first) & (position < width))
        choose_decimal(draft, chosen)
        return values.numbers(chosen, "a value", draft.options, gaps=True).reshape(len(body), -1)

    if index is None and (
        not values.NUMBER.fullmatch(body.row(0)[0] or "0") or (names and role_of(names[0]) in ("time", "index"))
    ):
        note("columns", "the first column names the rows, and is no variable")
        index = True
    data = table(1 if index else 0)
    if not index and width == _TRIPLET and kind != "signals" and (data[:, :2] % 1 == 0).all():
        if kind is None and len(np.unique(data[:, :2], axis=0)) == len(data) > len(np.unique(data[:, 0])):
            warn(
                "matrix", "the three columns are read as 'bin, bin, count' of a contact matrix", "{kind} overrides this"
            )
            kind = "contacts"
        if kind:
            return *_contact_matrix(data, body), kind
    steps = np.diff(data[:, 0])
    if index is None and len(data) > _FEW_TIMES and (steps >= 0).all() and steps.any() and not _is_symmetric(data):
        warn("columns", "the first column never falls, so it is taken for time and left out", "{index:False} keeps it")
        data, index = data[:, 1:], True
    square = _is_symmetric(data)
    if kind == "contacts" and not square:
        raise malformed("a contact matrix is square and symmetric, or has the rows 'bin, bin, count'")
    if kind is None and looks_like_correlations(data):
        cause = "this table looks like a correlation matrix, but is read as a contact matrix"
        warn("matrix", cause, "give the samples from which it was computed, or confirm it with {kind:'contacts'}")
    elif kind is None and square:
        warn("matrix", "a symmetric table is read as a contact matrix", "{kind} overrides this")
    labels = None if names is None else values.typed_labels(names[1:] if index else names)
    clocks = [
        i
        for i, label in enumerate([] if labels is None else labels)
        if role_of(str(label)) == "time" and len(label) > _SHORT_NAME
    ]
    if clocks and labels is not None and index is not False:
        warn("columns", f"the column {labels[clocks[0]]!r} is taken for time and left out", "{index:False} keeps it")
        data, labels = np.delete(data, clocks, axis=1), np.delete(labels, clocks)
    return data, labels, kind or ("contacts" if square else "signals")


def _is_symmetric(data: Array) -> bool:
    return np.array_equal(data, data.T, equal_nan=True)


def _is_heading(row: list[str]) -> bool:
    words = [cell for cell in row[1:] or row if cell and cell not in values.MISSING]
    text = [word for word in words if not values.NUMBER.fullmatch(word) and not word[0].isdigit()]
    numbers_columns = not row[0] and words == [str(i) for i in range(len(words))]
    return 2 * len(text) > len(words) or numbers_columns or (not words and not values.is_value(row[0]))


def _names_columns(row: list[str], width: int) -> bool:
    return len(row) >= width and not any(row[width:]) and all(row[1:width]) and len(set(row[:width])) == width


def _width(body: Cells) -> int:
    """The number of columns, less those that a trailing delimiter leaves empty throughout."""
    counts = lengths(body.bounds)
    width = int((np.arange(len(body.starts)) - body.bounds[:-1].repeat(counts))[body.filled].max()) + 1
    if (counts < width).any():
        short = int((counts < width).argmax())
        raise malformed(
            f"{body.place(short)} has {counts[short]} cells, but {body.place(int(counts.argmax()))} has {width}"
        )
    return width


def _contact_matrix(triples: Array, body: Cells) -> tuple[Array, Array]:
    """The symmetric matrix over the bins that occur, and those bins."""
    bins, ends = np.unique(triples[:, :2], return_inverse=True)
    require_memory(16 * len(bins) ** 2, DEFAULT_MAX_MEMORY, f"A matrix of {len(bins):,} bins", "Use wider bins.")
    low, high = np.sort(ends.reshape(-1, 2), axis=1).T
    matrix = np.zeros((len(bins),) * 2)
    matrix[low, high] = triples[:, 2]
    clash = ~np.isclose(matrix[low, high], triples[:, 2], atol=0, equal_nan=True)
    if clash.any():
        raise malformed(f"{body.place(int(clash.argmax()))} and a later line give one pair of bins different counts")
    return matrix + np.triu(matrix, 1).T, bins.astype(np.int64)
