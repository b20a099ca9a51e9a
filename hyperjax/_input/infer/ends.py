"""The part of the audit that takes rows of any length: a column that gives sizes or names, or that makes repeats.

Each ``_warn_of_...`` looks for one sign, and returns whether it warned. The first warning ends the audit.
"""

import re
from collections.abc import Sequence

import numpy as np

from ..._data import Records, look_up
from ..._support.arrays import Array, lengths, segment_ids
from ..._support.diagnostics import warn
from ..._support.messages import phrase
from ..table.layout import InputTable
from .names import numbered, stem_of, vouch_for_vertices

_SAMPLE_ROWS = 2000
_LEAST_REPEATS = 3  # rows, before they point at a column
_LEAST_REPEATING_SHARE = 0.02  # of the rows, likewise
_MOST_SUSPECT_COLUMNS = 8  # that are tried, besides the last, as the cause of repeats
_WITHOUT_FIRST = phrase("{layout:'edges'} with {row_names:1} leaves that column out")


def warn_of_rows(table: InputTable, records: Records, positions: list[int] | None) -> bool:
    """Warn if the rows seem to hold more than vertices. Returns whether it warned.

    ``positions`` are the columns of vertices; None if the table has no header, and no column has another use.
    """
    if len(records) <= 1:
        return False
    bounds = records.bounds[: _SAMPLE_ROWS + 1]
    sample = Records(records.members[: bounds[-1]], bounds, records.labels)
    sizes = lengths(bounds)
    if np.count_nonzero(sizes < 2):
        return False
    names = table.names_at(positions)
    is_vouched_for = bool(names) and vouch_for_vertices(names)
    if not is_vouched_for and any(_warn_of_sizes(sample, end, names or positions) for end in (0, -1)):
        return True
    if positions is None and _warn_of_edge_names(sample, sizes):
        return True
    repeat_count = len(sample.repeats())
    if not _are_too_many_repeats(repeat_count, sizes):
        return False
    if _warn_of_matrix(sample, repeat_count):
        return True
    return not is_vouched_for and _warn_of_repeats(sample, repeat_count, names, positions)


def _are_too_many_repeats(repeat_count: int, sizes: Array) -> bool:
    """Whether rows of these sizes repeat more vertices than slips explain. A repeat in a pair is only a loop."""
    return bool(repeat_count >= max(_LEAST_REPEATS, _LEAST_REPEATING_SHARE * len(sizes)) and sizes.min() > 2)


def _warn_of_sizes(sample: Records, end: int, columns: Sequence[str | int] | None) -> bool:
    """The first (``end`` 0) or the last (-1) cell of each row may count the others."""
    if not _counts_the_others(sample, end):
        return False
    width = sample.width()  # 0 if the rows differ in length
    other_columns = list(columns or range(width))
    column = other_columns.pop(end) if other_columns else end
    if columns or (width and end == -1):
        remedy = phrase("{columns} leaves that column out", columns=other_columns)
    elif end == 0:
        remedy = _WITHOUT_FIRST
    else:
        remedy = phrase("{time:-1} keeps that column out of the edges, and {header:False} keeps this reading")
    warn("odd-column", f"column {column!r} is read as vertices, but it counts the others of each row", remedy)
    return True


def _counts_the_others(sample: Records, end: int) -> bool:
    """Whether the cell at this end of each row is the number of its other cells, and nothing else explains that."""
    end_cells = sample.bounds[:-1] if end == 0 else sample.bounds[1:] - 1
    counts = lengths(sample.bounds) - 1
    end_labels = look_up(sample.labels, sample.members[end_cells]).tolist()
    if any(str(label) != str(count) for label, count in zip(end_labels, counts.tolist(), strict=True)):
        return False
    width = sample.width()
    is_hub = width == 2 or (width and _fills_a_gap(sample, end_cells, width - 1))
    if is_hub:
        return False
    # Nested edges, such as 0 1 and 0 1 2, end in their counts too.
    are_nested = end == -1 and sample.labels is None and (sample.members <= counts.repeat(counts + 1)).all()
    return not are_nested


def _fills_a_gap(sample: Records, cells: Array, label: int) -> bool:
    """Whether a number that each row has in these cells is just the one that the other ids lack."""
    if sample.labels is not None:
        return False
    others = np.delete(sample.members, cells)
    return label not in others and label + 1 in others


def _warn_of_edge_names(sample: Records, sizes: Array) -> bool:
    """Each row may start with the name of its edge, as in ``e1:a b``, ``e1: a b`` and ``e1 a b c``."""
    first_cells = sample.bounds[:-1]
    first_labels = look_up(sample.labels, sample.members[first_cells])
    if first_labels.dtype != object:
        return False
    firsts = list(map(str, first_labels.tolist()))
    other_labels = look_up(sample.labels, np.delete(sample.members, first_cells))
    others = list(map(str, other_labels.tolist()))

    prefixes = {text.partition(":")[0] for text in firsts if re.match(r"[^:]+:.", text)}
    if len(prefixes) == len(firsts) and not any(":" in text for text in others):
        cause = f"each row starts with a name and a colon, as {firsts[0][:40]!r} does, which is read as a vertex"
        warn("odd-column", cause, "{delimiter:':'} with {members:1} and {header:False} leaves the names out")
        return True

    are_names = all(text.endswith(":") for text in firsts)
    if not are_names and sizes.max() > 2 and numbered(firsts) == firsts:
        are_names = stem_of(firsts[0]) not in set(map(stem_of, others))
    if are_names:
        name_columns = 2 if others[0] in ("=", ":", "->") else 1
        remedy = phrase("{layout:'edges'} with {row_names} leaves the names out", row_names=name_columns)
        warn("odd-column", f"column 0 is read as vertices, but {firsts[0][:40]!r} may name its edge", remedy)
    return are_names


def _warn_of_matrix(sample: Records, repeat_count: int) -> bool:
    """Rows of one length that are mostly 0 and 1, and mostly repeat those, may be the rows of a matrix."""
    width = sample.width()
    labels = look_up(sample.labels, sample.members).tolist()
    binary_count = sum(str(label) in ("0", "1", "0.0", "1.0") for label in labels)
    if not (width and 2 * repeat_count > len(sample) and 2 * binary_count > len(labels)):
        return False
    remedy = "{rows:'vertices'} reads it as incidence"
    if width == len(sample):
        remedy += ", and {rows:'adjacency'} as a graph"
    warn("matrix", "the rows are read as edges, but most cells are 0 or 1, as in a matrix", remedy)
    return True


def _warn_of_repeats(sample: Records, repeat_count: int, names: list[str], positions: list[int] | None) -> bool:
    """If many rows repeat a vertex, and hardly any would without one column, that column holds something else."""
    width = sample.width()
    culprits = _columns_that_make_repeats(sample, repeat_count)
    if len(culprits) != 1 or (positions is not None and len(positions) != width):
        return False
    (culprit,) = culprits
    columns: list[str | int] = list(names or positions or range(width))
    column = columns[culprit] if names or positions else culprit
    remedy = phrase("for weights give {weight}, and for times {time}; ", weight=column, time=column)
    if width:
        del columns[culprit]
        remedy += phrase("{columns} leaves it out, and {separate_ids:True} gives it ids of its own", columns=columns)
    elif culprit == 0:
        remedy += _WITHOUT_FIRST
    else:
        remedy += phrase("{header:False} keeps this reading")
    cause = f"column {column!r} is read as vertices, but it makes {repeat_count:,} of {len(sample):,} rows repeat one"
    warn("odd-column", cause, remedy)
    return True


def _columns_that_make_repeats(sample: Records, repeat_count: int) -> list[int]:
    """Those without which under a tenth of the repeats are left. Some may stay, since a graph may have a few loops."""
    row_of_cell = segment_ids(sample.bounds)
    column_of_cell = np.arange(len(row_of_cell)) - sample.bounds[row_of_cell]
    last_column = lengths(sample.bounds)[row_of_cell] - 1
    kept_without = {-1: column_of_cell != last_column, 0: column_of_cell != 0}
    for column in range(1, min(sample.width() - 1, _MOST_SUSPECT_COLUMNS)):
        kept_without[column] = column_of_cell != column
    return [column for column, kept in kept_without.items() if 10 * len(sample.only(kept).repeats()) < repeat_count]
