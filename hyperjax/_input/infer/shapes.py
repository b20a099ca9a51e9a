"""The part of the audit that takes rows of one length: columns of integers that may hold no vertices.

Each ``_warn_of_...`` looks for one sign, and returns whether it warned. The first warning ends the audit.
"""

from typing import NamedTuple

import numpy as np

from ..._data import Records, repeats_vertex
from ..._support.arrays import Array, lengths, run_bounds
from ..._support.diagnostics import warn
from ..._support.messages import phrase
from ..schema import Schema, is_guess
from ..table.layout import InputTable
from .first_row import warn_of_first_row
from .names import are_alike, measure_of, vouch_for_vertices

_SAMPLE_ROWS = 2000
_ENOUGH_ROWS = 8  # before the values of a column say anything
_CONTACT_COLUMNS = 5  # a time, two people and their classes
_INT64_DIGITS = 19
_LEAST_GROUPED_SHARE = 0.8  # of the ids of edges, which have several rows in a table of memberships
_MOST_DISTINCT_SHARE = 0.8  # of the pairs in a list of contacts, where people meet again
_SHARED_SHARE = 0.5  # a column that shares this fraction of its values with the others holds the same kind of ids
_LEAST_TICK = 5  # of a clock; ids seldom rise in multiples of so much
_LEAST_ONES_SHARE = 0.15  # of a column of counts
_CLOCKS = ((1900, 2100), (19000101, 21001231), (10**9, 3 * 10**9), (10**12, 3 * 10**12))  # years, days, Unix times
_CONTACT_ORDERS = {3: [(0, 1, 2), (-1, 0, 1)], _CONTACT_COLUMNS: [(0, 1, 2)]}
"""For each width of a table: where a list of contacts may have its time and its two people."""


class _IdColumns(NamedTuple):
    """The first rows of the columns that are read as vertices."""

    rows: Array  # (rows, columns) integer labels
    names: list[str]  # empty if there is no header
    lows: list[int]  # each column's least label
    highs: list[int]  # and its greatest


def audit_columns(schema: Schema, table: InputTable, records: Records, positions: list[int] | None) -> None:
    """Warn of a column that is read as vertices but looks like times, counts, or ids of another kind.

    ``positions`` are the columns of vertices; None if the table is *bare*: it has no header, and no column has
    another use.
    """
    is_bare = positions is None
    if is_bare and is_guess(schema, "header") and warn_of_first_row(schema, records):
        return
    members = _first_rows(records, positions)
    if members is None:
        return
    width = members.shape[1]
    names = table.names_at(positions)
    if _header_settles(names, width):
        return
    last_members = records.members[-width:]
    if records.labels is None:
        _audit_integers(records, members, last_members, names, is_bare=is_bare)
        return
    labels = np.asarray(records.labels)
    if labels.dtype != object:
        _audit_integers(records, labels[members], labels[last_members], names, is_bare=is_bare)
    elif is_bare and width == _CONTACT_COLUMNS:
        _audit_contacts_with_classes(labels[members[:, :3]])


def _first_rows(records: Records, positions: list[int] | None) -> Array | None:
    """The ``(rows, columns)`` members of the first records, if there are several of each and no cell is empty."""
    bounds = records.bounds[: _SAMPLE_ROWS + 1]
    width = Records(records.members, bounds).width()  # 0 if the rows differ in length
    if len(records) <= 1 or width < 2 or (positions is not None and len(positions) != width):
        return None
    return records.members[: bounds[-1]].reshape(-1, width)


def _audit_integers(records: Records, rows: Array, last_row: Array, names: list[str], *, is_bare: bool) -> None:
    """Look for each sign in turn. ``rows`` are the labels of the first records, and ``last_row`` those of the last."""
    rows = np.asfortranarray(rows)  # columns are what is looked at
    width = rows.shape[1]
    if is_bare and (_warn_of_memberships(rows) or _warn_of_clock(rows, _CONTACT_ORDERS.get(width, []))):
        return
    columns = _IdColumns(rows, names, rows.min(axis=0).tolist(), rows.max(axis=0).tolist())
    if width >= 3 and (_warn_of_ones(columns, records) or _warn_of_last(columns) or _warn_of_first(columns)):
        return
    _audit_separate_ids(columns, last_row.tolist())


def _header_settles(names: list[str], width: int) -> bool:
    """Whether the header vouches for these columns, or has a name such as ``score`` that has drawn a warning."""
    if not names:
        return False
    return vouch_for_vertices(names) or (width > 2 and any(map(measure_of, names[1:])))


def _audit_contacts_with_classes(leading_labels: Array) -> None:
    """In ``time a b class class`` the classes make all labels text, so the first three columns are converted here."""
    texts = list(map(str, leading_labels.ravel().tolist()))
    if all(text.isdecimal() and len(text) < _INT64_DIGITS for text in texts):
        rows = np.array(list(map(int, texts))).reshape(-1, 3)
        _warn_of_clock(rows, _CONTACT_ORDERS[_CONTACT_COLUMNS])


def _warn_of_memberships(rows: Array) -> bool:
    """Pairs may be ``vertex edge``: the second column counts up in runs from 0 or 1, while the first is not sorted."""
    if rows.shape[1] != 2 or rows[0, 1] not in (0, 1) or not (np.diff(rows[:, 0]) < 0).any():
        return False
    runs = run_bounds(rows[:, 1])
    edge_ids = rows[runs[:-1], 1]
    counts_up = len(edge_ids) > 1 and (np.diff(edge_ids) == 1).all()
    if not counts_up or (lengths(runs) > 1).mean() < _LEAST_GROUPED_SHARE:
        return False
    cause = "each line is read as an edge of a graph, but the second column counts up as the edge of a membership would"
    warn("odd-column", cause, "for that give {vertex:0}, {edge:1}, and for the graph {header:False}")
    return True


def _warn_of_clock(rows: Array, orders: list[tuple[int, int, int]]) -> bool:
    """The rows may be contacts. Each of ``orders`` gives the columns of a time and of two people."""
    if len(rows) <= 2:  # which rise by chance
        return False
    for time, one, other in orders:
        if _are_contacts(rows[:, time], rows[:, one], rows[:, other]):
            cause = f"every column is read as a vertex, but column {time} rises as a time would"
            remedy = phrase("for contacts give {time}, and to keep this reading {header:False}", time=time)
            warn("odd-column", cause, remedy)
            return True
    return False


def _are_contacts(times: Array, people: Array, partners: Array) -> bool:
    """Times never fall and are seldom ids, while the two ids come from one population."""
    steps = times[1:] - times[:-1]
    if times[-1] <= times[0] or np.count_nonzero(steps < 0):
        return False
    if not np.isin(people, partners).any() or np.isin(times, [people, partners]).mean() >= _SHARED_SHARE:
        return False
    # A sorted list of triples may pass so far. Contacts also repeat their pairs, tick evenly, or dwarf the ids.
    pairs = set(zip(people.tolist(), partners.tolist(), strict=True))
    if len(pairs) <= _MOST_DISTINCT_SHARE * len(people) or np.gcd.reduce(steps) >= _LEAST_TICK:
        return True
    highest_id = int(max(people.max(), partners.max()))
    return bool(times[0] > 100 * highest_id)


def _warn_of_ones(columns: _IdColumns, records: Records) -> bool:
    """A last column of ones may be weights. Any other vertex that is in every edge is taken for a hub."""
    rows = columns.rows
    if len(rows) < _ENOUGH_ROWS or rows[0, -1] != 1 or (rows[:, -1] != 1).any():
        return False
    others = rows[:, :-1]
    if others[others > 0].min(initial=2**62) == 2:  # the other ids start at 2, so 1 is a vertex, and a hub
        return False
    last_members = records.members[records.bounds[1:] - 1]  # of all rows, and not of the sample alone
    if np.ptp(last_members):
        return False
    _warn_of_column(columns, -1, "holds one value, as a constant weight would", "weight")
    return True


def _warn_of_last(columns: _IdColumns) -> bool:
    """The last column may hold times or counts, if its values are unlike those of the others."""
    highest_id = max(columns.highs[:-1])
    if _is_clock(columns.lows[-1], columns.highs[-1], highest_id):
        _warn_of_column(columns, -1, "looks like a time", "time")
        return True
    if len(columns.rows) < _ENOUGH_ROWS:
        return False
    if _ends_in_small_counts(columns):
        _warn_of_column(columns, -1, "looks like a count", "weight")
        return True
    if len(columns.highs) == 3 and columns.highs[-1] > 3 * highest_id and _starts_with_distinct_pairs(columns.rows):
        _warn_of_column(columns, -1, "looks like a count for each pair", "weight")
        return True
    return False


def _warn_of_first(columns: _IdColumns) -> bool:
    """The first column may hold times, or number the rows far past the ids of the others."""
    low = columns.lows[0]
    high = columns.highs[0]
    highest_id = max(columns.highs[1:])
    if _is_clock(low, high, highest_id):
        _warn_of_column(columns, 0, "looks like a time", "time")
        return True
    rows = columns.rows
    if len(rows) >= _ENOUGH_ROWS and low <= 1 and high > 2 * highest_id and (np.diff(rows[:, 0]) == 1).all():
        _warn_of_column(columns, 0, "numbers the rows", None)
        return True
    return False


def _is_clock(low: int, high: int, highest_id: int) -> bool:
    """Whether a column's range is that of years, days or Unix times, and the other columns stay far below it."""
    return any(first <= low and high <= last and highest_id < first // 2 for first, last in _CLOCKS)


def _ends_in_small_counts(columns: _IdColumns) -> bool:
    """Whether the last column is as counts are: often 1, with few values, and short of each other column's highest."""
    rows = columns.rows
    counts = rows[:, -1]
    highest_count = columns.highs[-1]
    if columns.lows[-1] != 1 or not 1 < highest_count < min(columns.highs[:-1]):
        return False
    if (counts == 1).mean() < _LEAST_ONES_SHARE:
        return False
    distinct_counts = [len(np.unique(column)) for column in rows.T]
    if 2 * distinct_counts[-1] > max(distinct_counts[:-1]):
        return False
    # Edges whose vertices are in falling order end in small numbers too.
    is_always_least = not (counts > rows[:, :-1].min(axis=1)).any()
    is_below_all_ids = highest_count < min(columns.lows[:-1])
    return is_below_all_ids or not is_always_least


def _starts_with_distinct_pairs(rows: Array) -> bool:
    """Whether the first two columns share their ids and give each pair once, as those of a weighted graph do."""
    share_ids = np.isin(rows[:, 1], rows[:, 0]).mean() >= _SHARED_SHARE
    return bool(share_ids and len(np.unique(rows[:, :2], axis=0)) == len(rows))


def _warn_of_column(columns: _IdColumns, position: int, sign: str, option_name: str | None) -> None:
    """Say what speaks against a column, and which option would give it its likelier use."""
    column = columns.names[position] if columns.names else position
    remedy = phrase("{columns} chooses the vertices")
    if option_name:
        remedy = phrase("if it is one, give {" + option_name + "}; ", **{option_name: column}) + remedy
    warn("odd-column", f"column {column!r} is read as vertices, but it {sign}", remedy)


def _audit_separate_ids(columns: _IdColumns, last_row: list[int]) -> None:
    """Warn of columns that each number their own things from 0 or 1, as users, items and tags do."""
    rows, names, lows, sample_highs = columns
    highs = list(map(max, sample_highs, last_row))  # a sorted file ends in its highest
    all_start_low = max(lows) <= 1
    are_uneven = all_start_low and max(highs) >= 2 * min(highs)
    if min(lows) > 1 or not (names or are_uneven):
        return
    has_repeat = bool(repeats_vertex(rows).any())
    if names and not are_alike(names):
        # Unlike names, such as user and item, suggest two kinds of things, so a little overlap is enough.
        is_suspect = has_repeat or (all_start_low and bool(np.isin(rows[:, 0], rows[:, 1:]).any()))
    else:
        # With no such hint it takes more: a number twice in one row, and columns whose ranges differ.
        is_suspect = has_repeat and len(rows) >= _ENOUGH_ROWS and are_uneven
    if is_suspect:
        cause = "one number in two columns is read as one vertex, but each column may have ids of its own"
        warn("shared-ids", cause, "{separate_ids:True} keeps them apart, and {columns} confirms this reading")
