"""Whether a table has a header, and how many rows of titles stand above it.

The strongest sign against a header is that one of its names comes again in another row, as labels do.
"""

from typing import NamedTuple

from ..._support.diagnostics import note, warn
from ..table.cells import WHITESPACE, Cells
from ..table.text import Sheet, rows_equal_to
from ..table.values import is_value
from . import header_signs as signs
from .draft import Draft
from .names import numbered, role_of

SAMPLE_ROWS = 30
_TITLE_ROWS = 10  # a header is looked for this far down
_SHORT_NAME = 3  # a name of up to so many letters may as well be a label
_MOST_SEARCHED_NAMES = 16  # of one row, since each costs a pass over the table
_MOST_SEARCHED_NUMBERS = 10  # likewise
_LONGEST_ID = 20  # digits
_COUNTING_ROWS = 5  # that show whether vertices are numbered as they appear
_CHAIN_SHARE = 1 / 3  # of the edges, whose ids are then consecutive
_SETTLE = "settle it with {header:True} or {header:False}"


class _Header(NamedTuple):
    """The row that is taken for the header."""

    row_index: int
    reason: str


def choose_header(draft: Draft, sheet: Sheet) -> None:
    """Settle ``header``, ``skip`` and ``names``."""
    options = draft.options
    cells = sheet.cells
    if options.skip:
        cells = cells.rows(slice(options.skip, None))
    if options.names is not None:
        draft.choose(header=False)
    is_ruled_out = options.header is False or options.names is not None
    is_pinned = options.header and options.skip is not None
    if len(cells) and not is_ruled_out and not is_pinned:
        _look_for_header(draft, sheet, cells)
    draft.choose("the first row is like the others", header=False)
    draft.choose(skip=0)


def _look_for_header(draft: Draft, sheet: Sheet, cells: Cells) -> None:
    """Look among ``cells``, which are the sheet's less those that ``skip`` leaves out, and then among its comments."""
    options = draft.options
    requested_names = set(map(str.casefold, options.named_columns()))
    first_row = cells.row(0)
    if options.header or requested_names or not all(map(is_value, first_row)):
        _choose_among_rows(draft, cells, requested_names)
    elif options.delimiter != WHITESPACE and len(cells) > 1 and signs.counts_from_zero(first_row):
        say = warn if _stands_apart(cells) else note
        cause = f"{cells.place(0)} is read as an edge, but may number the columns, as pandas does"
        say("header", cause, "{header:True} reads it as a header, and {header:False} confirms the edge")
    if draft.is_open("header"):
        _choose_among_comments(draft, sheet, len(first_row))


def _choose_among_rows(draft: Draft, cells: Cells, requested_names: set[str]) -> None:
    """Take a row near the top for the header, with a warning wherever the other reading is possible too."""
    top = cells.head(SAMPLE_ROWS)
    reach = _TITLE_ROWS if draft.is_open("skip") else 1
    first_wide = _first_wide_row(top[:reach])
    header = _row_of_names(top, reach, cells, requested_names)
    if header is None and (draft.options.header or requested_names):
        header = _Header(first_wide, "the options need a header")
    if header is None:
        header = _row_over_values(top, reach, cells)
    is_adjacency = draft.options.rows == "adjacency"
    if header is None and is_adjacency and signs.heads_a_matrix(top[first_wide], top[first_wide + 1 :]):
        header = _Header(first_wide, "it names the columns of a matrix")
    if header is None:
        _audit_row_as_edge(cells, top, first_wide)
    else:
        _take_header(draft, cells, top, header, is_requested=bool(requested_names))


def _first_wide_row(rows: list[list[str]]) -> int:
    """The index of the first row with several filled cells, since a title has one; 0 if there is none."""
    for index, row in enumerate(rows):
        if signs.filled_count(row) > 1:
            return index
    return 0


def _take_header(draft: Draft, cells: Cells, top: list[list[str]], header: _Header, *, is_requested: bool) -> None:
    """Make the choices. ``is_requested`` says that the options name columns, which leaves no doubt of a header."""
    index = header.row_index
    if index:
        cause = f"what stands above the header on {cells.place(index)} is skipped as a title"
        draft.doubt("title", cause, skip=index)
    if not is_requested and signs.may_be_labels(top[index], top[index + 1 :]):
        cause = f"{_shown(cells, top, index)} is read as a header, but may be an edge"
        draft.doubt("header", cause, _SETTLE, header=True)
    draft.choose(header.reason, header=True)


def _audit_row_as_edge(cells: Cells, top: list[list[str]], index: int) -> None:
    """No header was found. Warn if this row of words, which is read as an edge, may be one all the same."""
    row = top[index]
    below = top[index + 1 :]
    if any(map(is_value, row)):
        return
    shown = _shown(cells, top, index)
    if not below:
        if all(map(role_of, row)) or any(map(signs.is_usual_name, row)) or numbered(row):
            warn("header", f"{shown} is read as an edge, but may be a header, and then there are no edges", _SETTLE)
    elif not _recurs(row, cells) and not signs.are_like_later_labels(row, below):
        warn("header", f"{shown} is read as an edge, but may be a header: none of its labels comes again", _SETTLE)
    elif _are_long_usual_names(row) and signs.reads_like_names(row, below, strict=True):
        warn("header", f"{shown} looks like a header, but is read as an edge, since its names come again", _SETTLE)


def _are_long_usual_names(row: list[str]) -> bool:
    return all(len(name) > _SHORT_NAME and role_of(name) for name in row)


def _shown(cells: Cells, top: list[list[str]], index: int) -> str:
    """A row's place and its first cells, for a message."""
    return f"{cells.place(index)} ({', '.join(top[index])[:60]})"


def _row_of_names(top: list[list[str]], reach: int, cells: Cells, requested_names: set[str]) -> _Header | None:
    """A row among the first ``reach`` that reads like names. The surest signs are tried first."""
    candidates = list(enumerate(top[:reach]))
    if requested_names:
        for index, row in candidates:
            if requested_names <= set(map(str.casefold, row)):
                return _Header(index, "it has the names that the options give")
    for index, row in candidates:
        below = top[index + 1 :]
        if signs.names_the_rows(row, below):
            return _Header(index, "it has the names of the rows, as in a matrix")
        # To skip the rows above a header takes stronger evidence.
        if signs.reads_like_names(row, below, strict=index > 0) and not _recurs(row, cells):
            return _Header(index, "it has the usual names of columns")
    return _row_over_lists(top, reach, cells)


def _row_over_lists(top: list[list[str]], reach: int, cells: Cells) -> _Header | None:
    """The first row that is no title, if it has a plain name above a column of lists."""
    for index, row in enumerate(top[: min(reach, len(top) - 1)]):
        if any(map(is_value, row)) or (index and len(row) == 1):
            break
        below = top[index + 1 :]
        if signs.is_title(row, below[0]):
            continue
        if signs.is_over_lists(row, below):
            return None if _recurs(row, cells) else _Header(index, "it stands over a column of lists")
        if len(row) > 1:  # a single cell may still have been a title
            break
    return None


def _row_over_values(top: list[list[str]], reach: int, cells: Cells) -> _Header | None:
    """The lowest row of text that has numbers below it and none above. Titles have those below them too."""
    for index in reversed(range(min(reach, len(top) - 1))):
        row = top[index]
        below = [later for later in top[index + 1 :] if later != row]  # joined files repeat their header
        has_data_above = any(all(map(is_value, filter(None, above))) for above in top[:index])
        if not has_data_above and signs.is_over_values(row, below) and not _recurs(row, cells):
            return _Header(index, "it is text over numbers")
    return None


def _recurs(row: list[str], cells: Cells) -> bool:
    """Whether a name in the row is also a cell of some different row, and so a label."""
    names = [name for name in row if name and not is_value(name)]
    for name in names[:_MOST_SEARCHED_NAMES]:
        count = len(cells.find(name))
        if count > 1 and count > len(rows_equal_to(row, cells)) * row.count(name):
            return True
    return False


def _choose_among_comments(draft: Draft, sheet: Sheet, width: int) -> None:
    """NumPy, among others, writes the header as a comment. It is taken only if it changes how the rows are read."""
    comments_above = [comment for line, comment in sheet.comments or () if line < sheet.cells.lines[0]]
    if not comments_above:
        return
    comment = comments_above[-1]
    names = _names_in_comment(comment, str(draft.options.delimiter))
    if len(names) != width:
        return
    roles = [role_of(name) for name in names]
    if roles[-1] in ("weight", "time") or (all(roles) and "edge" in roles):
        cause = f"the comment {comment[:60]!r} is read as the header"
        draft.doubt("header", cause, "{header:False} overrides this", names=tuple(names))


def _names_in_comment(comment: str, delimiter: str) -> list[str]:
    """The words after the mark, split at the delimiter if they hold it, and otherwise at spaces."""
    text = comment.lstrip("#%/ \t")
    if delimiter == WHITESPACE or delimiter not in text.strip():
        return text.split()
    return [name.strip() for name in text.split(delimiter)]


def _stands_apart(cells: Cells) -> bool:
    """Whether a first row of 0, 1, 2 may well be a header.

    A list of edges starts so if its vertices are numbered as they appear, or along a chain, a ring or a grid. In any
    other list that edge would be a coincidence, even if the list is sorted.
    """
    rows = cells.head(SAMPLE_ROWS)
    later_cells = [cell for row in rows[1:] for cell in row if cell]
    if any(cell.endswith(".0") for cell in later_cells):  # pandas would have written this row with floats too
        return True
    if all(cell.isdecimal() and len(cell) < _LONGEST_ID for cell in later_cells):
        return _stands_apart_from_ids(rows)
    return not any(len(cells.find(number)) > 1 for number in rows[0][:_MOST_SEARCHED_NUMBERS])


def _stands_apart_from_ids(rows: list[list[str]]) -> bool:
    """The same, where all the rows are integers."""
    width = len(rows[0])
    edges = [tuple(sorted(map(int, filter(None, row)))) for row in rows if any(row)]
    if max(map(len, edges)) > width:  # a header would be as wide as any row
        return False
    is_only_repeat = edges[1:2] == edges[:1] and len(set(edges)) == len(edges) - 1
    if is_only_repeat:  # a header, and then the true first edge
        return True
    ids_so_far = (set().union(*edges[: count + 1]) for count in range(_COUNTING_ROWS))
    are_numbered_as_they_appear = all(max(ids) == len(ids) - 1 for ids in ids_so_far)
    runs = [edge for edge in edges[1:] if edge[-1] - edge[0] == width - 1]
    is_chain = tuple(range(1, width + 1)) in runs and len(runs) >= _CHAIN_SHARE * (len(rows) - 1)
    return not are_numbered_as_they_appear and not is_chain
