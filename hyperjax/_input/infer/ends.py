"""The part of the audit that takes rows of any length: a column that gives sizes or names, or that makes repeats."""

import re
from collections.abc import Sequence

import numpy as np

from ..._data import Records, look_up
from ..._support.arrays import Array, lengths, segment_ids
from ..._support.diagnostics import warn
from ..._support.messages import phrase
from ..._support.sizes import PAIR
from ..table.layout import Table
from .names import numbered, stem_of, vouch_for_vertices

_SAMPLE = 2000  # rows
_LEAST_REPEATS = 3  # rows, before they point at a column
_REPEATING_SHARE = 0.02  # of the rows, likewise
_WITHOUT_FIRST = phrase("{layout:'edges'} with {row_names:1} leaves that column out")


def audit_rows(table: Table, records: Records, positions: list[int] | None) -> bool:
    """Whether there was a warning. ``positions`` are the columns of vertices, unless every column is one."""
    names = [table.names[i] for i in positions if i < len(table.names)] if table.names and positions else []
    if len(records) <= 1:
        return False
    bounds = records.bounds[: _SAMPLE + 1]
    sample = Records(records.members[: bounds[-1]], bounds, records.labels)
    if np.count_nonzero((sizes := lengths(bounds)) < PAIR):
        return False
    if not (names and vouch_for_vertices(names)) and any(
        _audit_sizes(sample, end, names or positions) for end in (0, -1)
    ):
        return True
    if positions is None and _audit_first_column(sample, sizes):
        return True
    repeating = len(sample.repeats())
    if repeating < max(_LEAST_REPEATS, _REPEATING_SHARE * len(sample)) or sizes.min() <= PAIR:
        return False
    if _audit_entries(sample, repeating):
        return True
    return not (names and vouch_for_vertices(names)) and _audit_repeats(sample, repeating, names, positions)


def _audit_entries(sample: Records, repeating: int) -> bool:
    """Rows that are mostly 0 and 1, and mostly repeat those, are the rows of a matrix."""
    marks = sum(str(label) in ("0", "1", "0.0", "1.0") for label in look_up(sample.labels, sample.members).tolist())
    is_matrix = bool(sample.width()) and 2 * repeating > len(sample) and 2 * marks > len(sample.members)
    if is_matrix:
        remedy = "{rows:'vertices'} reads it as incidence" + ", and {rows:'adjacency'} as a graph" * (
            sample.width() == len(sample)
        )
        warn("matrix", "the rows are read as edges, but most cells are 0 or 1, as in a matrix", remedy)
    return is_matrix


def _audit_sizes(sample: Records, end: int, columns: Sequence[str | int] | None) -> bool:
    """Whether the first (0) or the last (-1) cell of each row counts the others."""
    places = sample.bounds[:-1] if end == 0 else sample.bounds[1:] - 1
    counts = lengths(sample.bounds) - 1
    labels = look_up(sample.labels, sample.members[places]).tolist()
    if any(str(label) != str(count) for label, count in zip(labels, counts.tolist(), strict=True)):
        return False
    width = sample.width()
    if width == PAIR or (width and _fills_a_gap(sample, places, width - 1)):  # a hub
        return False
    if sample.labels is None and (sample.members <= counts.repeat(counts + 1)).all() and end == -1:
        return False  # nested edges, such as 0 1 and 0 1 2
    others = list(columns or range(width))
    column = others.pop(end) if others else end
    if columns or (width and end == -1):
        remedy = phrase("{columns} leaves that column out", columns=others)
    elif end == 0:
        remedy = _WITHOUT_FIRST
    else:
        remedy = phrase("{time:-1} keeps that column out of the edges, and {header:False} keeps this reading")
    warn("odd-column", f"column {column!r} is read as vertices, but it counts the others of each row", remedy)
    return True


def _audit_first_column(sample: Records, sizes: Array) -> bool:
    firsts = look_up(sample.labels, sample.members[sample.bounds[:-1]])
    if firsts.dtype != object:
        return False
    texts = list(map(str, firsts.tolist()))
    others = list(map(str, look_up(sample.labels, np.delete(sample.members, sample.bounds[:-1])).tolist()))
    prefixes = {text.partition(":")[0] for text in texts if re.match(r"[^:]+:.", text)}
    if len(prefixes) == len(texts) and not any(":" in text for text in others):
        cause = f"each row starts with a name and a colon, as {texts[0][:40]!r} does, which is read as a vertex"
        warn("odd-column", cause, "{delimiter:':'} with {members:1} and {header:False} leaves the names out")
        return True
    is_named = all(text.endswith(":") for text in texts)
    if not is_named and sizes.max() > PAIR and numbered(texts) == texts:
        is_named = stem_of(texts[0]) not in set(map(stem_of, others))
    if is_named:
        count = 2 if others[0] in ("=", ":", "->") else 1
        remedy = phrase("{layout:'edges'} with {row_names} leaves the names out", row_names=count)
        warn("odd-column", f"column 0 is read as vertices, but {texts[0][:40]!r} may name its edge", remedy)
    return is_named


def _fills_a_gap(sample: Records, places: Array, label: int) -> bool:
    """Whether a number that each row has at these places is just the one that the other ids lack."""
    if sample.labels is not None:
        return False
    others = np.delete(sample.members, places)
    return label not in others and label + 1 in others


def _audit_repeats(sample: Records, repeating: int, names: list[str], positions: list[int] | None) -> bool:
    """If many rows repeat a vertex, and none would without one column, then that column holds something else."""
    rows, sizes = segment_ids(sample.bounds), lengths(sample.bounds)
    places = np.arange(len(rows)) - sample.bounds[rows]
    width = sample.width()
    masks = {-1: places != sizes[rows] - 1, 0: places != 0}
    masks |= {place: places != place for place in range(1, min(width - 1, 8))}
    # A graph may have a few loops, which stay.
    culprits = [place for place, mask in masks.items() if 10 * len(sample.only(mask).repeats()) < repeating]
    if len(culprits) != 1 or (positions is not None and len(positions) != width):
        return False
    (place,) = culprits
    columns: list[str | int] = list(names or positions or range(width))
    column = columns[place] if names or positions else place
    remedy = phrase("for weights give {weight}, and for times {time}; ", weight=column, time=column)
    if width:
        del columns[place]
        remedy += phrase("{columns} leaves it out, and {separate_ids:True} gives it ids of its own", columns=columns)
    else:
        remedy += _WITHOUT_FIRST if place == 0 else phrase("{header:False} keeps this reading")
    cause = f"column {column!r} is read as vertices, but it makes {repeating:,} of {len(sample):,} rows repeat one"
    warn("odd-column", cause, remedy)
    return True
