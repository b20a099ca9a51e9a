"""Lines of a table that are left out: comments, which may be rows after all, and a last row of totals."""

import re

from ..._support.diagnostics import warn
from ..table.cells import WHITESPACE, Cells
from ..table.layout import Body
from ..table.text import Sheet, delimiter_of
from ..table.values import is_value
from .draft import Draft

_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|somme|gesamt\w*)( général)? ?:?", re.IGNORECASE)


def audit_comments(draft: Draft, sheet: Sheet) -> None:
    """Warn of a skipped line that has the shape of a row: its first label may start with a comment's mark."""
    cells = sheet.cells
    if draft.given.comments is not None or not sheet.comments or not len(cells):
        return
    delimiter = delimiter_of(str(draft.options.delimiter))
    is_spaced = delimiter == WHITESPACE
    width = len(cells.row(len(cells) - 1))
    for line, comment in sheet.comments:
        first, *rest = comment_cells(comment, None if is_spaced else delimiter)
        starts_with_label = is_marked_word(first) and not is_value(first[1:])
        if not (starts_with_label and len(rest) + 1 == width > 1):
            continue
        # Prose has spaces too, and a header may be a comment. So words count only between delimiters, among the rows.
        is_among_rows = not is_spaced and line > cells.lines[0]
        if is_among_rows or all(map(is_value, rest)):
            warn_of_comment(line)
            return


def comment_cells(comment: str, delimiter: str | None) -> list[str]:
    """The cells that a comment would have as a row."""
    return [cell.strip(' "') for cell in comment.split(delimiter)]


def is_marked_word(cell: str) -> bool:
    """Whether a letter or a digit follows the mark at once, as in a hashtag. Most comments have a space there."""
    return bool(re.match(r".\w", cell))


def warn_of_comment(line: int) -> None:
    """Say that a comment may be a row."""
    warn("comment", f"line {line} is skipped as a comment, but holds labels", "{comments:''} reads it as a row")


def choose_footer(draft: Draft, body: Body) -> None:
    """Leave out a last row such as ``Total,,,6``, unless that word is a label elsewhere."""
    if draft.is_open("footer") and draft.given.header is not False and (word := _total_word(body)):
        cause = f"{body.place(len(body) - 1)} has {word!r}, so is skipped as a total row"
        draft.doubt("total-row", cause, "{footer:0} keeps it", footer=1)
    draft.choose(footer=0)


def _total_word(body: Body) -> str | None:
    """The word that makes the last row a total: its only word, which comes nowhere else."""
    if len(body) <= 1:
        return None
    last_row = body.row(len(body) - 1)
    words = list(filter(_is_word, last_row))
    if len(words) != 1 or not _TOTAL.fullmatch(words[0]):
        return None
    (word,) = words
    searched = body if isinstance(body, Cells) else body.column(last_row.index(word))
    return word if len(searched.find(word)) == 1 else None


def _is_word(cell: str) -> bool:
    """Whether a cell is neither empty, nor a spreadsheet's formula, nor a number, however its digits are grouped."""
    return bool(cell) and not cell.startswith("=") and not is_value(re.sub(r"[\s,']", "", cell))
