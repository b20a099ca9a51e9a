"""The order in which a table's choices are made."""

from ..table.layout import InputTable, locate
from ..table.matrix import Matrix
from ..table.text import Sheet, table_of
from .columns import choose_columns, choose_index
from .draft import Draft
from .header import choose_header
from .margins import audit_comments, choose_footer
from .matrix import as_matrix, choose_rows
from .values import Evidence


def infer_table(draft: Draft, content: Sheet | InputTable) -> InputTable | Matrix:
    """Settle all that is open about a table that is at hand, and give its rows of data."""
    table = with_header(draft, content)
    choose_footer(draft, table.body)
    table = table.trimmed(draft.options)
    if draft.options.labels != "marked" and (matrix := as_matrix(draft, table)) is not None:
        choose_rows(draft, matrix)
        draft.choose(brackets="none")
        return matrix
    evidence = choose_layout(draft, table)
    evidence.add(table.body)
    evidence.settle()
    return table


def with_header(draft: Draft, content: Sheet | InputTable) -> InputTable:
    """The table below its header. A sheet's header must be found; a frame has its own, unless ``names`` replaces it."""
    if isinstance(content, Sheet):
        choose_header(draft, content)
        audit_comments(draft, content)
        return table_of(content, draft.options)
    choose_index(draft, content)
    if draft.given.names is None:
        return content
    return content._replace(names=list(draft.given.names))


def choose_layout(draft: Draft, table: InputTable) -> Evidence:
    """Settle what the first rows show. What is left needs all the rows, which the caller shows to the result."""
    choose_columns(draft, table)
    if draft.given.header is False or draft.given.columns is not None or draft.options.members is not None:
        draft.choose(labels="spelled")
    draft.choose("the default", labels="numbers")
    return Evidence(draft, locate(table, draft.options))
