"""Whether a table has a header, what stands above it, and what below its last row."""

import re

from ..._support.diagnostics import note, warn
from ..table.cells import WHITESPACE, Cells
from ..table.layout import Body
from ..table.matrix import MARKS, entry_of
from ..table.text import Sheet, delimiter_of, rows_equal_to
from ..table.values import MISSING, is_value
from .draft import Draft
from .lists import looks_listed
from .names import is_column_stem, numbered, role_of, stem_of

_SHORT_NAME = 3  # a name of up to so many letters may as well be a label
_LEAST_NAMES = 3  # that can show a square matrix
_LONGEST_ID = 20  # digits
SAMPLE_ROWS = 30
_COUNTING_ROWS = 5  # that show whether vertices are numbered as they appear
_CHAIN_SHARE = 1 / 3  # of the edges, whose ids are then consecutive
_TITLE_ROWS = 10  # a header is looked for this far down
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|somme|gesamt\w*)( général)? ?:?", re.IGNORECASE)
_DIGITS = re.compile("[0-9]+")
_SETTLE = "settle it with {header:True} or {header:False}"


def choose_header(draft: Draft, sheet: Sheet) -> None:
    """Settle ``header``, ``skip`` and ``names``."""
    options = draft.options
    cells = sheet.cells.rows(slice(options.skip, None)) if options.skip else sheet.cells
    if options.names is not None:
        draft.choose(header=False)
    is_settled = options.header is False or options.names is not None or (options.header and options.skip is not None)
    if len(cells) and not is_settled:
        wanted = set(map(str.casefold, options.named_columns()))
        first = cells.row(0)
        if options.header or wanted or not all(map(is_value, first)):
            _find_among_rows(draft, cells, wanted)
        elif options.delimiter != WHITESPACE and len(cells) > 1 and first == [str(i) for i in range(len(first))]:
            say = warn if _stands_apart(cells) else note
            cause = f"{cells.place(0)} is read as an edge, but may number the columns, as pandas does"
            say("header", cause, "{header:True} reads it as a header, and {header:False} confirms the edge")
        if draft.is_open("header"):
            _find_among_comments(draft, sheet, len(first))
    draft.choose("the first row is like the others", header=False)
    draft.choose(skip=0)


def _stands_apart(cells: Cells) -> bool:
    """Whether a first row of 0, 1, 2 may well be a header.

    A list of edges starts so if its vertices are numbered as they appear, or along a chain, a ring or a grid. In any
    other list that edge would be a coincidence, even if the list is sorted.
    """
    first, *later = cells.head(SAMPLE_ROWS)
    filled = [cell for row in later for cell in row if cell]
    if any(cell.endswith(".0") for cell in filled):  # pandas would have written this row with floats too
        return True
    if not all(cell.isdecimal() and len(cell) < _LONGEST_ID for cell in filled):
        return not any(len(cells.find(name)) > 1 for name in first[:_TITLE_ROWS])
    width = len(first)
    rows = [tuple(sorted(int(cell) for cell in row if cell)) for row in [first, *later] if any(row)]
    if max(map(len, rows)) > width:
        return False
    if rows[1:2] == rows[:1] and len(set(rows)) == len(rows) - 1:  # it alone comes twice
        return True
    ids_so_far = (set().union(*rows[: count + 1]) for count in range(_COUNTING_ROWS))
    counts_up = all(max(ids) == len(ids) - 1 for ids in ids_so_far)
    runs = [row for row in rows[1:] if row[-1] - row[0] == width - 1]
    is_chain = tuple(range(1, width + 1)) in runs and len(runs) >= _CHAIN_SHARE * len(later)
    return not counts_up and not is_chain


def audit_comments(draft: Draft, sheet: Sheet) -> None:
    """Warn of a skipped line that has the shape of a row: its first label may start with a comment's mark."""
    if draft.given.comments is not None or not sheet.comments or not len(sheet.cells):
        return
    cells, delimiter = sheet.cells, delimiter_of(str(draft.options.delimiter))
    width = len(cells.row(len(cells) - 1))
    for line, comment in sheet.comments:
        first, *rest = [word.strip(' "') for word in comment.split(None if delimiter == WHITESPACE else delimiter)]
        is_among_rows = delimiter != WHITESPACE and line > cells.lines[0]
        is_name = re.match(r".\w", first) and not is_value(first[1:])
        if is_name and len(rest) + 1 == width > 1 and (is_among_rows or all(map(is_value, rest))):
            warn_of_comment(line)
            return


def warn_of_comment(line: int) -> None:
    """Say that a comment may be a row."""
    warn("comment", f"line {line} is skipped as a comment, but holds labels", "{comments:''} reads it as a row")


def choose_footer(draft: Draft, body: Body) -> None:
    """Leave out a last row such as ``Total,,,6``, unless that word is a label elsewhere."""
    if draft.is_open("footer") and draft.given.header is not False and (word := total_word(body)):
        cause = f"{body.place(len(body) - 1)} has {word!r}, so is skipped as a total row"
        draft.doubt("total-row", cause, "{footer:0} keeps it", footer=1)
    draft.choose(footer=0)


def total_word(body: Body) -> str | None:
    """The word that makes the last row a total."""
    row = body.row(len(body) - 1) if len(body) > 1 else []
    words = [cell for cell in row if cell and not is_value(re.sub(r"[\s,']", "", cell)) and not cell.startswith("=")]
    if len(words) != 1 or not _TOTAL.fullmatch(words[0]):
        return None
    column = body if isinstance(body, Cells) else body.column(row.index(words[0]))
    return words[0] if len(column.find(words[0])) == 1 else None


def _find_among_rows(draft: Draft, cells: Cells, wanted: set[str]) -> None:
    top = cells.head(SAMPLE_ROWS)
    reach = _TITLE_ROWS if draft.is_open("skip") else 1
    first = next((index for index, row in enumerate(top[:reach]) if sum(map(bool, row)) > 1), 0)
    found = _named_row(top, reach, cells, wanted)
    if found is None and (draft.options.header or wanted):
        found = first, "the options need a header"
    found = found or _row_over_values(top, reach, cells)
    if found is None and draft.options.rows == "adjacency" and _heads_a_matrix(top[first], top[first + 1 :]):
        found = first, "it names the columns of a matrix"
    row = top[found[0] if found else first]
    shown = f"{cells.place(found[0] if found else first)} ({', '.join(row)[:60]})"
    if found:
        index, reason = found
        if index:
            cause = f"what stands above the header on {cells.place(index)} is skipped as a title"
            draft.doubt("title", cause, skip=index)
        if not wanted and _may_be_labels(row, top[index + 1 :]):
            cause = f"{shown} is read as a header, but may be an edge"
            draft.doubt("header", cause, _SETTLE, header=True)
        draft.choose(reason, header=True)
    elif any(map(is_value, row)):
        return
    elif len(top) == first + 1:
        if all(map(role_of, row)) or any(len(name) > 1 and role_of(name) for name in row) or numbered(row):
            warn("header", f"{shown} is read as an edge, but may be a header, and then there are no edges", _SETTLE)
    elif not _recurs(row, cells) and not _are_like_later(row, top[first + 1 :]):
        warn("header", f"{shown} is read as an edge, but may be a header: none of its labels comes again", _SETTLE)
    elif all(len(name) > _SHORT_NAME and role_of(name) for name in row) and _is_named(
        row, top[first + 1 :], strict=True
    ):
        warn("header", f"{shown} looks like a header, but is read as an edge, since its names come again", _SETTLE)


def _heads_a_matrix(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row has words in place of entries, or a word in the corner above rows that are numbered."""
    if any(map(is_value, row[1:])):
        return entry_of(row[0]) is None and bool(below) and all(is_value(later[0]) for later in below)
    return None in map(entry_of, row[1:])


def _are_like_later(row: list[str], below: list[list[str]]) -> bool:
    """Whether names differ from later labels in their digits alone, as ids do, and do not count up as columns do."""
    shapes = {_DIGITS.sub("0", cell) for later in below for cell in later}
    return not numbered(row) and all(_DIGITS.search(name) and _DIGITS.sub("0", name) in shapes for name in row)


def _named_row(top: list[list[str]], reach: int, cells: Cells, wanted: set[str]) -> tuple[int, str] | None:
    """The index of a row that reads like names, and why it does."""
    candidates = list(enumerate(top[:reach]))
    for index, row in candidates:
        if wanted and wanted <= {name.casefold() for name in row}:
            return index, "it has the names that the options give"
    for index, row in candidates:
        if _names_the_rows(row, top[index + 1 :]):
            return index, "it has the names of the rows, as in a matrix"
        if _is_named(row, top[index + 1 :], strict=index > 0) and not _recurs(row, cells):
            return index, "it has the usual names of columns"
    for index, row in candidates[: len(top) - 1]:
        is_title = len(row) != len(top[index + 1]) or (len(row) > 1 and sum(map(bool, row)) < max(2, len(row) - 1))
        if any(map(is_value, row)) or (index and len(row) == 1):
            break
        if not is_title:
            for position, name in enumerate(row):
                column = [later[position] for later in top[index + 1 :] if position < len(later)]
                if not re.search(r"[;|,\[({]| and ", name) and looks_listed(column, commas=True):
                    return None if _recurs(row, cells) else (index, "it stands over a column of lists")
            if len(row) > 1:
                break
    return None


def _row_over_values(top: list[list[str]], reach: int, cells: Cells) -> tuple[int, str] | None:
    for index, row in reversed(list(enumerate(top[: min(reach, len(top) - 1)]))):
        below = [later for later in top[index + 1 :] if later != row]
        has_data_above = any(all(map(is_value, filter(None, above))) for above in top[:index])
        if not has_data_above and _is_over_values(row, below) and not _recurs(row, cells):
            return index, "it is text over numbers"
    return None


def _find_among_comments(draft: Draft, sheet: Sheet, width: int) -> None:
    """NumPy, among others, writes the header as a comment."""
    above = [comment for line, comment in sheet.comments or () if line < sheet.cells.lines[0]]
    if not above:
        return
    words, delimiter = above[-1].lstrip("#%/ \t"), str(draft.options.delimiter)
    is_spaced = delimiter == WHITESPACE or delimiter not in words.strip()
    names = [name.strip() for name in words.split(None if is_spaced else delimiter)]
    roles = [role_of(name) for name in names]
    if len(names) == width and (roles[-1] in ("weight", "time") or (all(roles) and "edge" in roles)):
        cause = f"the comment {above[-1][:60]!r} is read as the header"
        draft.doubt("header", cause, "{header:False} overrides this", names=tuple(names))


def _may_be_labels(row: list[str], below: list[list[str]]) -> bool:
    """Whether only its numbering speaks for a row, as with ``BRCA1, BRCA2`` over other words."""
    series = numbered(row)
    if (
        not series
        or not row[0]
        or is_column_stem(stem_of(series[0]))
        or any(len(name) > 1 and role_of(name) for name in row)
    ):
        return False
    return not any(is_value(cell) for later in below for cell in later)


def _is_named(row: list[str], below: list[list[str]], *, strict: bool) -> bool:
    """Whether a row reads like column names."""
    names = [name for name in row if name]
    if not row[0] and names == [str(i) for i in range(len(names))] and len(names) > 1:
        return True  # a data frame's default names, after its index
    if len(names) <= 1 or any(map(is_value, names)):
        return False
    if any(name.lower().startswith("chrom") for name in names) and {"start", "pos"} & set(map(str.lower, names)):
        return True
    stems = {stem_of(cell) for later in below if later != row for cell in later}
    known = [name for name in names if len(name) > 1 and role_of(name) and stem_of(name) not in stems]
    series = [name for name in numbered(names) if stem_of(name) not in stems]
    count = len({*known, *series})
    widest = max((sum(map(bool, later)) for later in below), default=0)
    if not below:  # an export with no rows; but a lone "v1 v2 v3" may well be an edge
        return 2 * count > len(names) and count > len(series)
    return 2 * count > len(names) or (count > 0 and not strict and len(names) == widest)


def _names_the_rows(row: list[str], below: list[list[str]]) -> bool:
    firsts = [later[0] for later in below]
    is_named_above = len(set(firsts).intersection(row)) == len(firsts)
    if len(firsts) < _LEAST_NAMES or not is_named_above or any(map(is_value, firsts)):
        return False
    return all(is_value(cell) or cell.lower() in MARKS for later in below for cell in later[1:])


def _is_over_values(row: list[str], below: list[list[str]]) -> bool:
    def is_plain(cell: str) -> bool:
        return not cell or cell in MISSING or is_value(cell)

    if not below or all(map(is_plain, row)):
        return False
    if all(is_plain(cell) for later in below for cell in later):
        return 2 * sum(map(is_value, row)) < len(row) or len(row) != len(below[0])
    return not any(map(is_value, row)) and any(
        name and all(i < len(later) and is_value(later[i]) for later in below) for i, name in enumerate(row)
    )


def _recurs(row: list[str], cells: Cells) -> bool:
    """Whether a name in the row is also a cell of some different row, and so a label."""
    names = [name for name in row if name and not is_value(name)][:16]
    counts = ((name, len(cells.find(name))) for name in names)
    return any(count > 1 and count > len(rows_equal_to(row, cells)) * row.count(name) for name, count in counts)
