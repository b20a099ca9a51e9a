"""Signs that a row is a header. Each looks at the texts of one ``row``, and of a few rows ``below`` it."""

import re

from ..table.matrix import MARKS, entry_of
from ..table.values import MISSING, is_value
from .lists import looks_listed
from .names import is_column_stem, numbered, role_of, stem_of

_LEAST_ROW_NAMES = 3  # that can show a square matrix
_DIGITS = re.compile("[0-9]+")
_LIST_MARK = re.compile(r"[;|,\[({]| and ")


def filled_count(row: list[str]) -> int:
    """How many cells are not empty."""
    return sum(map(bool, row))


def counts_from_zero(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2 and so on, as pandas names columns by default."""
    return cells == [str(number) for number in range(len(cells))]


def is_usual_name(name: str) -> bool:
    """Whether a column often has this name. One letter, such as ``w``, may as well be a label."""
    return len(name) > 1 and role_of(name) is not None


def is_title(row: list[str], next_row: list[str]) -> bool:
    """Whether a row has another length than the next, or is too empty for a header, which may lack one name."""
    if len(row) != len(next_row):
        return True
    return len(row) > 1 and filled_count(row) < max(2, len(row) - 1)


def reads_like_names(row: list[str], below: list[list[str]], *, strict: bool) -> bool:
    """Whether most cells of a row are names of columns. Unless ``strict``, one is enough in a row of full width."""
    names = [name for name in row if name]
    if len(names) <= 1:
        return False
    if not row[0] and counts_from_zero(names):  # a data frame's default names, after its index
        return True
    if any(map(is_value, names)):
        return False
    return _name_a_place(names) or _has_enough_telling_names(row, below, strict=strict)


def _has_enough_telling_names(row: list[str], below: list[list[str]], *, strict: bool) -> bool:
    """The count that ``reads_like_names`` describes, for a row of words."""
    names = list(filter(None, row))
    usual_names, series = _telling_names(names, [later for later in below if later != row])
    telling_count = len({*usual_names, *series})
    are_most_telling = 2 * telling_count > len(names)
    if not below:  # an export with no rows; but a lone "v1 v2 v3" may well be an edge
        return are_most_telling and telling_count > len(series)
    is_full_width = len(names) == max(map(filled_count, below))
    return are_most_telling or (not strict and telling_count > 0 and is_full_width)


def _name_a_place(names: list[str]) -> bool:
    """Whether there is a chromosome and a position among the names."""
    lowered = [name.lower() for name in names]
    return any(name.startswith("chrom") for name in lowered) and ("start" in lowered or "pos" in lowered)


def _telling_names(names: list[str], below: list[list[str]]) -> tuple[list[str], list[str]]:
    """Those that columns usually have, and those that count up. ``v1`` above ``v7`` is neither: it is a label."""
    label_stems = {stem_of(cell) for later in below for cell in later}
    usual_names = [name for name in names if is_usual_name(name) and stem_of(name) not in label_stems]
    series = [name for name in numbered(names) if stem_of(name) not in label_stems]
    return usual_names, series


def names_the_rows(row: list[str], below: list[list[str]]) -> bool:
    """Whether each later row is one of this row's words and then entries, as in an adjacency matrix."""
    row_names = [later[0] for later in below]
    are_all_above = len(set(row_names).intersection(row)) == len(row_names)
    if len(row_names) < _LEAST_ROW_NAMES or not are_all_above or any(map(is_value, row_names)):
        return False
    return all(is_value(cell) or cell.lower() in MARKS for later in below for cell in later[1:])


def heads_a_matrix(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row has words in place of entries, or a word in the corner above rows that are numbered."""
    if any(map(is_value, row[1:])):
        return entry_of(row[0]) is None and bool(below) and all(is_value(later[0]) for later in below)
    return None in map(entry_of, row[1:])


def is_over_lists(row: list[str], below: list[list[str]]) -> bool:
    """Whether some cell is no list itself, while those under it are."""
    for position, name in enumerate(row):
        column = [later[position] for later in below if position < len(later)]
        if not _LIST_MARK.search(name) and looks_listed(column, commas=True):
            return True
    return False


def is_over_values(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row of words stands over numbers alone, or over some column of numbers."""
    if not below or all(map(_is_value_or_gap, row)):
        return False
    if all(all(map(_is_value_or_gap, later)) for later in below):
        is_mostly_words = 2 * sum(map(is_value, row)) < len(row)
        return is_mostly_words or len(row) != len(below[0])
    if any(map(is_value, row)):
        return False
    return any(name and _is_column_of_values(below, position) for position, name in enumerate(row))


def _is_value_or_gap(cell: str) -> bool:
    return not cell or cell in MISSING or is_value(cell)


def _is_column_of_values(rows: list[list[str]], position: int) -> bool:
    return all(position < len(row) and is_value(row[position]) for row in rows)


def may_be_labels(row: list[str], below: list[list[str]]) -> bool:
    """Whether only its numbering speaks for a row, as with ``BRCA1, BRCA2`` over other words."""
    series = numbered(row)
    if not series or not row[0]:
        return False
    if is_column_stem(stem_of(series[0])) or any(map(is_usual_name, row)):
        return False
    return not any(is_value(cell) for later in below for cell in later)


def are_like_later_labels(row: list[str], below: list[list[str]]) -> bool:
    """Whether names differ from later labels in their digits alone, as ids do, and do not count up as columns do."""
    if numbered(row):
        return False
    label_shapes = {_DIGITS.sub("0", cell) for later in below for cell in later}
    return all(_DIGITS.search(name) and _DIGITS.sub("0", name) in label_shapes for name in row)
