"""Decide whether a table has a header, and where."""

import re
from collections import Counter

import numpy as np

from ..._support.diagnostics import note, warn
from ..options import Options
from .cells import WHITESPACE, Cells
from .dialect import Sheet
from .lists import looks_listed
from .values import MISSING, is_value

_TITLE_ROWS = 10  # a header is looked for this far down
SAMPLE_ROWS = 30
_VOCABULARY = {
    "weight": r"(edge|hyperedge)?(weights?|wt|w|counts?|freq|frequency|strength|multiplicity)",
    "time": r"t|ts|time|times|timestamp|date|datetime|year",
    "edge": r"(hyper)?edges?(id|ids|name|index)?|eid|(group|simplex|net)(id)?",
    "vertex": r"(nodes?|vertex|vertices|members?)(id|ids|name|index)?|vid",
    "slot": r"(v|n|node|vertex|member)(id)?[0-9]+|(node|vertex)[a-h]|(source|target|from|to|src|dst)(node)?(id)?",
    "index": r"id|index|idx|row|unnamed0|",
}
_ROLES = re.compile("|".join(f"(?P<{role}>{words})" for role, words in _VOCABULARY.items()))


def role_of(name: str) -> str | None:
    """What a column of this name usually holds."""
    match = _ROLES.fullmatch(re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name.lower()))
    return match.lastgroup if match and (match[0] or not name) else None


def find_header(sheet: Sheet, options: Options) -> tuple[list[str] | None, Cells]:
    """The column names, if there are any, and the rows of data."""
    cells = sheet.cells
    if options.header is False or not len(cells):
        return None, cells
    top = [cells.row(0)]
    if options.header or options.named_columns() or not all(map(is_value, top[0])):
        top = cells.head(SAMPLE_ROWS)
        index = _header_row(top, cells, options)
        if index is not None:
            if index:
                warn(f"what stands above the header on {cells.place(index)} is skipped as a title")
            return top[index], without_repeats(cells.rows(slice(index + 1, None)), top[index])
    elif sheet.delimiter == "," and len(cells) > 1 and top[0] == [str(i) for i in range(len(top[0]))]:
        note(f"{cells.place(0)} is read as an edge; if it numbers the columns, give header=True")

    # NumPy, among others, writes the header as a comment.
    for _, comment in [entry for entry in sheet.comments if entry[0] < cells.lines[0]][-1:]:
        words = comment.lstrip("#%/ \t")
        names = [name.strip() for name in words.split(sheet.delimiter if sheet.delimiter in words.strip() else None)]
        names = words.split() if sheet.delimiter == WHITESPACE else names
        roles = [role_of(name) for name in names]
        if len(names) == len(top[0]) and (roles[-1] in ("weight", "time") or (all(roles) and "edge" in roles)):
            warn(f"the comment {comment[:60]!r} is read as the header; header=False overrides this")
            return names, cells
    return None, cells


def _header_row(top: list[list[str]], cells: Cells, options: Options) -> int | None:
    wanted = {name.casefold() for name in options.named_columns()}
    candidates = list(enumerate(top[:_TITLE_ROWS]))
    for index, row in candidates:
        if wanted and wanted <= {name.casefold() for name in row}:
            return index
    for index, row in candidates:
        if _is_named(row, top[index + 1 :], strict=index > 0) and not _recurs(row, cells):
            return index
    if len(top) > 1 and len(top[0]) == len(top[1]) and not any(map(is_value, top[0])) and not _recurs(top[0], cells):
        # Names over a column of lists
        for position, name in enumerate(top[0]):
            column = [row[position] for row in top[1:] if position < len(row)]
            if not re.search(r"[;|,\[({]", name) and looks_listed(column, commas=True):
                return 0
    first = next((index for index, row in candidates if sum(map(bool, row)) > 1), 0)
    if options.header or wanted:
        return first

    # Text over a column of numbers
    for index, row in reversed(candidates[: len(top) - 1]):
        below = [later for later in top[index + 1 :] if later != row]
        data_above = any(all(map(is_value, filter(None, above))) for above in top[:index])
        if not data_above and _over_values(row, below) and not _recurs(row, cells):
            return index
    row = top[first]
    if (len(top) > first + 1 or all(map(role_of, row))) and not any(map(is_value, row)) and not _recurs(row, cells):
        warn(
            f"{cells.place(first)} ({', '.join(row)[:60]}) is read as an edge, but may be a header: none of "
            "its labels comes again. Settle it with header=True or header=False"
        )
    return None


def _is_named(row: list[str], below: list[list[str]], strict: bool) -> bool:
    """Whether a row reads like column names."""
    names = [name for name in row if name]
    if not row[0] and names == [str(i) for i in range(len(names))] and len(names) > 1:
        return True  # a data frame's default names, after its index
    if len(names) < 2 or any(map(is_value, names)):
        return False
    if any(name.lower().startswith("chrom") for name in names) and {"start", "pos"} & set(map(str.lower, names)):
        return True
    stems = {re.sub(r"[0-9]+$", "", cell) for later in below if later != row for cell in later}
    known = [n for n in names if len(n) > 1 and role_of(n) and re.sub(r"[0-9]+$", "", n) not in stems]
    series = [n for n in numbered(names) if re.sub(r"[0-9]+$", "", n) not in stems]
    count = len({*known, *series})
    widest = max((sum(map(bool, later)) for later in below), default=0)
    if not below:  # an export with no rows; but a lone "v1 v2 v3" may well be an edge
        return 2 * count > len(names) and count > len(series)
    return 2 * count > len(names) or (count > 0 and not strict and len(names) == widest)


def numbered(names: list[str]) -> list[str]:
    """The names that count up from 0 or 1 under one stem, as ``gene1, gene2, gene3`` do."""
    parts = [match for name in names if (match := re.fullmatch(r"(.*[^0-9])([0-9]{1,6})", name))]
    stem = Counter(part[1].lower() for part in parts).most_common(1)
    series = [part for part in parts if part[1].lower() == stem[0][0]]
    counts = [int(part[2]) for part in series]
    rising = len(counts) > 1 and counts[0] < 2 and counts == list(range(counts[0], counts[0] + len(counts)))
    return [part[0] for part in series] if rising else []


def _over_values(row: list[str], below: list[list[str]]) -> bool:
    def plain(cell: str) -> bool:
        return not cell or cell in MISSING or is_value(cell)

    if not below or all(map(plain, row)):
        return False
    if all(plain(cell) for later in below for cell in later):
        return 2 * sum(map(is_value, row)) < len(row) or len(row) != len(below[0])
    return not any(map(is_value, row)) and any(
        name and all(i < len(later) and is_value(later[i]) for later in below) for i, name in enumerate(row)
    )


def _recurs(row: list[str], cells: Cells) -> bool:
    """Whether a name in the row is also a cell of some different row, and so a label."""
    names = [name for name in row if name and not is_value(name)][:16]
    counts = ((name, len(cells.find(name))) for name in names)
    return any(count > 1 and count > len(_rows_equal_to(row, cells)) * row.count(name) for name, count in counts)


def _rows_equal_to(row: list[str], cells: Cells) -> list[int]:
    rows = np.unique(np.searchsorted(cells.bounds, cells.find(max(row, key=len)), side="right") - 1)
    return [index for index in rows.tolist() if cells.row(index) == row]


def without_repeats(body: Cells, names: list[str]) -> Cells:
    """Files that were joined end to end repeat their header."""
    repeats = [] if all(is_value(name) or not name for name in names) else _rows_equal_to(names, body)
    if not repeats:
        return body
    note(f"{body.place(repeats[0])} repeats the header, and is skipped")
    return body.rows(np.delete(np.arange(len(body)), repeats))
