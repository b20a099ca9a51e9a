"""The part of the audit that is about numbers: a first row of counts, and columns that hold no vertices."""

import numpy as np

from ..._data import Records, repeats_vertex
from ..._support.arrays import Array, lengths, run_bounds
from ..._support.diagnostics import warn
from ..._support.messages import phrase
from ..._support.sizes import PAIR
from ..formats.netlists import NET_WEIGHTS, VERTEX_WEIGHTS
from ..schema import Schema, is_guess
from ..table.cells import WHITESPACE
from ..table.layout import Table
from .names import are_alike, measure_of, vouch_for_vertices

_CONTACT_COLUMNS = 5  # a time, two people and their classes
_INT64_DIGITS = 19
_LEAST_RECORDS = 3  # that can show a line of counts
_FEW_ROWS = 3  # whose count may turn up as a label by chance
_LEAST_HMETIS_COUNTS = 2
_HMETIS_COUNTS = 3  # on its first line, at the most
_LEAST_PATOH_COUNTS = 4
_PATOH_COUNTS = 6  # on its first line, at the most
_MOSTLY = 0.8  # of the ids, which then have several rows
_FEW_TIMES = 2  # which rise by chance
_SHARED_SHARE = 0.5  # of a column that is among the labels, past which it is no time
_LEAST_TICK = 5  # of a clock
_PAIR_AND_MORE = 3  # columns
_ONES_SHARE = 0.15  # of a column of counts
_SAMPLE = 2000  # rows
_NEXT_ID = 2  # after 1
_ENOUGH = 8  # rows, before the values of a column say anything
_CLOCKS = ((1900, 2100), (19000101, 21001231), (10**9, 3 * 10**9), (10**12, 3 * 10**12))  # years, days, Unix times


def audit_columns(schema: Schema, table: Table, records: Records, positions: list[int] | None) -> None:
    """``positions`` are the columns of vertices; None if the table has no header, and no column has another use."""
    if positions is None and is_guess(schema, "header") and _audit_first_row(schema, records):
        return
    bounds = records.bounds[: _SAMPLE + 1]
    width = Records(records.members, bounds).width()
    if len(records) <= 1 or width < PAIR or (positions is not None and len(positions) != width):
        return
    rows = records.members[: bounds[-1]].reshape(-1, width)
    names = [table.names[i] for i in positions if i < len(table.names)] if table.names and positions else []
    if names and (vouch_for_vertices(names) or any(map(measure_of, names[1:] if width > PAIR else []))):
        return  # the header vouches for these columns, or has already drawn a warning
    labels = None if records.labels is None else np.asarray(records.labels)
    if labels is not None and labels.dtype == object:
        texts = labels[rows[:, :3]].ravel().tolist() if width == _CONTACT_COLUMNS and positions is None else [""]
        if all(str(text).isdecimal() and len(str(text)) < _INT64_DIGITS for text in texts):
            _audit_clock(np.array(list(map(int, texts))).reshape(-1, 3), [(0, 1, 2)])
        return
    values = np.asfortranarray(rows if labels is None else labels[rows])  # columns are what is looked at
    if positions is None and (
        _audit_memberships(values) or _audit_clock(values, {3: [(0, 1, 2), (-1, 0, 1)], 5: [(0, 1, 2)]}.get(width, []))
    ):
        return
    lows, highs = values.min(axis=0).tolist(), values.max(axis=0).tolist()
    if not _audit_constant(records, values, names) and not _audit_ends(values, names, lows, highs):
        last = records.members[-width:] if labels is None else labels[records.members[-width:]]
        _audit_ids(values, names, lows, list(map(max, highs, last.tolist())))  # a sorted file ends in its highest


def _audit_first_row(schema: Schema, records: Records) -> bool:
    """Whether it may count the rows and the vertices."""
    if records.labels is not None or len(records) < _LEAST_RECORDS or schema.skip or records.bounds[1] > _PATOH_COUNTS:
        return False
    first, rest = records.members[: records.bounds[1]].tolist(), len(records) - 1
    if schema.delimiter == WHITESPACE and (netlist := _netlist(records, first)):
        cause = f"the first line is read as an edge, but it fits {netlist[0]} header"
        warn("first-row", cause, phrase("if it is one, give {format}; {skip:1} leaves it out", format=netlist[1]))
        return True
    bounds = records.bounds[1 : _SAMPLE + 2] - len(first)
    width = Records(records.members, bounds).width()
    is_unlike = width not in (0, len(first)) or (len(first) == 1 and lengths(bounds).min() > 1)
    if len(first) > _HMETIS_COUNTS or not (rest in first or is_unlike):
        return False
    later = records.members[len(first) :]
    top, others = int(later.max(initial=0)), [value for value in first if value != rest] or first[1:]
    bounds_ids = any(top <= value <= 2 * top + 1 for value in others)
    if rest in first:
        is_counts = (bounds_ids and (rest > _FEW_ROWS or top < max(first))) or (
            is_unlike and (rest > _FEW_ROWS or len(first) == 1)
        )
    else:
        is_counts = len(first) == 1 and first[0] in (top, top + 1)
    if is_counts:
        cause = "the first line is read as an edge, but it may count the vertices or the edges"
        warn("first-row", cause, "{skip:1} leaves it out, and {header:False} keeps it")
    return is_counts


def _netlist(records: Records, first: list[int]) -> tuple[str, str] | None:
    rest = len(records) - 1
    if _LEAST_HMETIS_COUNTS <= len(first) <= _HMETIS_COUNTS and first[2:] in ([], [1], [10], [11]):
        m, n, code = [*first, 0][:3]
        if rest == m + (n if code >= VERTEX_WEIGHTS else 0):
            # Lines as long as the first are only suspect if they also fit its count of vertices.
            ends = records.members[records.bounds[2 : m + 2] - 1]
            if len(records.sizes()) > 1 or (m > (2 if code else 3) and 1 <= ends.min() <= ends.max() <= n):
                return "an hMETIS", "hmetis"
    if _LEAST_PATOH_COUNTS <= len(first) <= _PATOH_COUNTS and first[0] in (0, 1):
        nets, pins, scheme = [*first, 0][2:5]
        if 0 < nets <= rest and records.bounds[nets + 1] - len(first) == pins + nets * (scheme >= NET_WEIGHTS):
            return "a PaToH", "patoh"
    return None


def _audit_memberships(rows: Array) -> bool:
    if rows.shape[1] != PAIR or rows[0, 1] not in (0, 1) or not (np.diff(rows[:, 0]) < 0).any():
        return False
    runs = run_bounds(rows[:, 1])
    ids = rows[runs[:-1], 1]
    if len(ids) <= 1 or (np.diff(ids) != 1).any() or (lengths(runs) > 1).mean() < _MOSTLY:
        return False
    cause = "each line is read as an edge of a graph, but the second column counts up as the edge of a membership would"
    warn("odd-column", cause, "for that give {vertex:0}, {edge:1}, and for the graph {header:False}")
    return True


def _audit_clock(rows: Array, layouts: list[tuple[int, int, int]]) -> bool:
    """Times never fall and are seldom ids, while the two ids come from one population."""
    for time, first, second in layouts if len(rows) > _FEW_TIMES else ():
        times, a, b = rows[:, time], rows[:, first], rows[:, second]
        steps = times[1:] - times[:-1]
        if (
            times[-1] <= times[0]
            or np.count_nonzero(steps < 0)
            or not np.isin(a, b).any()
            or np.isin(times, [a, b]).mean() >= _SHARED_SHARE
        ):
            continue
        is_repeated = len(set(zip(a.tolist(), b.tolist(), strict=True))) <= 0.8 * len(a)
        if is_repeated or np.gcd.reduce(steps) >= _LEAST_TICK or times[0] > 100 * int(max(a.max(), b.max())):
            cause = f"every column is read as a vertex, but column {time} rises as a time would"
            warn(
                "odd-column",
                cause,
                phrase("for contacts give {time}, and to keep this reading {header:False}", time=time),
            )
            return True
    return False


def _warn_of_column(position: int, names: list[str], sign: str, use: str | None) -> bool:
    column = names[position] if names else position
    remedy = phrase("if it is one, give {" + use + "}; ", **{use: column}) if use else phrase("")
    warn(
        "odd-column",
        f"column {column!r} is read as vertices, but it {sign}",
        remedy + phrase("{columns} chooses the vertices"),
    )
    return True


def _audit_constant(records: Records, rows: Array, names: list[str]) -> bool:
    """A vertex in every edge is a hub. Only a last column of ones is suspect, unless 1 is the id that the rest lack."""
    if rows.shape[1] < _PAIR_AND_MORE or len(rows) < _ENOUGH or rows[0, -1] != 1 or (rows[:, -1] != 1).any():
        return False
    others = rows[:, :-1]
    if (others[others > 0].min(initial=2**62) == _NEXT_ID) or np.ptp(records.members[records.bounds[1:] - 1]):
        return False
    return _warn_of_column(-1, names, "holds one value, as a constant weight would", "weight")


def _audit_ends(rows: Array, names: list[str], lows: list[int], highs: list[int]) -> bool:
    """A first or a last column whose values are unlike those of the others."""
    if rows.shape[1] < _PAIR_AND_MORE:
        return False
    for end, others in ((-1, slice(-1)), (0, slice(1, None))):
        low, high, top = lows[end], highs[end], max(highs[others])
        if any(first <= low and high <= last and top < first // 2 for first, last in _CLOCKS):
            return _warn_of_column(end, names, "looks like a time", "time")
        if len(rows) < _ENOUGH:
            continue
        if end == 0 and low <= 1 and 2 * top < high and (np.diff(rows[:, 0]) == 1).all():
            return _warn_of_column(end, names, "numbers the rows", None)
        if end == -1 and low == 1 < high < min(highs[others]) and (rows[:, -1] == 1).mean() >= _ONES_SHARE:
            distinct = [len(np.unique(column)) for column in rows.T]
            if 2 * distinct[-1] <= max(distinct[:-1]) and (rows[:, -1] > rows[:, :-1].min(axis=1)).any() | (
                min(lows[others]) > high
            ):
                return _warn_of_column(end, names, "looks like a count", "weight")
        if end == -1 and rows.shape[1] == _PAIR_AND_MORE and high > 3 * top and _are_counts_of_pairs(rows):
            return _warn_of_column(end, names, "looks like a count for each pair", "weight")
    return False


def _are_counts_of_pairs(rows: Array) -> bool:
    """The first two columns share their ids and give each pair once."""
    is_shared = np.isin(rows[:, 1], rows[:, 0]).mean() >= _SHARED_SHARE
    return bool(is_shared and len(np.unique(rows[:, :2], axis=0)) == len(rows))


def _audit_ids(rows: Array, names: list[str], lows: list[int], highs: list[int]) -> None:
    """Columns that each number their own things from 0 or 1."""
    are_uneven = max(lows) <= 1 and max(highs) >= 2 * min(highs)
    if min(lows) > 1 or not (names or are_uneven):
        return
    has_repeat = bool(repeats_vertex(rows).any())
    if names and not are_alike(names):
        is_suspect = has_repeat or (max(lows) <= 1 and bool(np.isin(rows[:, 0], rows[:, 1:]).any()))
    else:
        is_suspect = has_repeat and len(rows) >= _ENOUGH and are_uneven
    if is_suspect:
        cause = "one number in two columns is read as one vertex, but each column may have ids of its own"
        warn("shared-ids", cause, "{separate_ids:True} keeps them apart, and {columns} confirms this reading")
