"""Tables that read well as edges, but may be something else: totals, contacts in time, memberships, netlists."""

import re

import numpy as np

from ..._data import Records
from ..._support.arrays import Array, lengths, run_bounds
from ..._support.diagnostics import note, warn
from .cells import WHITESPACE, Cells
from .columns import Layout
from .frame import Frame
from .values import is_value

_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|somme|gesamt\w*)( général)? ?:?", re.IGNORECASE)
_SAMPLE = 2000  # rows


def without_total(body: Cells | Frame) -> Cells | Frame:
    """The table less a last row such as ``Total,,,6``, unless that word is a label elsewhere."""
    cells = [cell for cell in body.row(len(body) - 1) if cell] if len(body) > 1 else []
    words = [cell for cell in cells if not is_value(re.sub(r"[\s,']", "", cell)) and not cell.startswith("=")]
    if len(words) != 1 or not _TOTAL.fullmatch(words[0]):
        return body
    column = body if isinstance(body, Cells) else body.column(body.row(len(body) - 1).index(words[0]))
    if len(column.find(words[0])) > 1:
        return body
    warn(f"{body.place(len(body) - 1)} has {words[0]!r}, so is skipped as a total row; header=False keeps it")
    return body.rows(slice(len(body) - 1))


def contact_columns(body: Cells | Frame, layout: Layout) -> Layout:
    """With its time named, ``time a b class class`` has two vertices: each id has one class throughout."""
    rows = body.head(_SAMPLE) if layout.time == 0 and layout.weight is None else []
    if not rows or {len(row) for row in rows} != {5}:
        return layout
    pairs = {(row[i], row[i + 2]) for row in rows for i in (1, 2)}
    ids, classes = map(set, zip(*pairs, strict=True))
    if len(pairs) > len(ids) or not (len(classes) < len(ids) or not all(map(is_value, classes))) or ids & classes:
        return layout
    note("read as contacts: the last two columns are the classes of the two vertices; columns= overrides this")
    return layout._replace(vertices=[1, 2])


def warn_of_other_layouts(records: Records, delimiter: str) -> None:
    """For a file with no header and no options."""
    if len(records) < 3:
        return
    sizes = lengths(records.bounds[: _SAMPLE + 1])
    if records.labels is None and delimiter == WHITESPACE and (format := _netlist(records)):
        warn(
            f"the first line is read as an edge, but it fits {format[0]} header; if it is "
            f"one, give format={format[1]!r}"
        )
    elif sizes.min() == sizes.max():
        rows = records.members[: records.bounds[len(sizes)]].reshape(len(sizes), -1)
        if records.labels is not None:
            texts = np.asarray(records.labels)[rows[:, :3]].astype(str)
            if sizes[0] != 5 or not np.char.isdecimal(texts).all() or np.char.str_len(texts).max() > 18:
                return
            rows = texts.astype(np.int64)
        if rows.shape[1] == 2 and _numbers_edges(rows[:, 1]) and (np.diff(rows[:, 0]) < 0).any():
            warn(
                "each line is read as an edge of a graph, but the second column counts up as the edge of a "
                "membership would; for that give vertex=0, edge=1, and for the graph header=False"
            )
        for time, a, b in {3: [(0, 1, 2), (-1, 0, 1)], 5: [(0, 1, 2)]}.get(rows.shape[1], []):
            if _is_clock(rows[:, time], rows[:, a], rows[:, b]):
                warn(
                    f"every column is read as a vertex, but column {time} rises as a time would; for contacts "
                    f"give time={time}, and to keep this reading header=False"
                )
                break


def _netlist(records: Records) -> tuple[str, str] | None:
    first, rest = records.members[: records.bounds[1]].tolist(), len(records) - 1
    if 2 <= len(first) <= 3 and first[2:] in ([], [1], [10], [11]):
        m, n, code = [*first, 0][:3]
        if rest == m + (n if code >= 10 else 0):
            # Lines as long as the first are only suspect if they also fit its count of vertices.
            ends = records.members[records.bounds[2 : m + 2] - 1]
            if len(records.sizes()) > 1 or (m > (2 if code else 3) and 1 <= ends.min() <= ends.max() <= n):
                return "an hMETIS", "hmetis"
    if 4 <= len(first) <= 6 and first[0] in (0, 1):
        nets, pins, scheme = [*first, 0][2:5]
        if 0 < nets <= rest and records.bounds[nets + 1] - len(first) == pins + nets * (scheme >= 2):
            return "a PaToH", "patoh"
    return None


def _numbers_edges(column: Array) -> bool:
    runs = run_bounds(column)
    ids = column[runs[:-1]]
    return len(ids) > 1 and ids[0] in (0, 1) and bool((np.diff(ids) == 1).all() and (lengths(runs) > 1).mean() >= 0.8)


def _is_clock(times: Array, a: Array, b: Array) -> bool:
    """Times never fall and are seldom ids, while the two ids come from one population."""
    steps = np.diff(times)
    if (steps < 0).any() or not steps.any() or not np.isin(a, b).any():
        return False
    repeated = len(set(zip(a.tolist(), b.tolist(), strict=True))) <= 0.8 * len(a)
    apart = np.isin(times, [a, b]).mean() < 0.5
    return bool(apart and (repeated or np.gcd.reduce(steps) >= 5 or times[0] > 100 * int(max(a.max(), b.max()))))
