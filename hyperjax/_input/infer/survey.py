"""What is known of a table's columns while their uses are being chosen."""

from functools import cached_property

from ..options import Column, Options
from ..table.frame import Frame
from ..table.layout import InputTable, positions_of
from ..table.values import MISSING
from .header import SAMPLE_ROWS
from .names import role_of

_SHOWN_COLUMNS = 8  # in a message


class ColumnSurvey:
    """A table's header and first rows, and which of its columns already have a use.

    Attributes:
        roles: What each name in the header suggests, as ``role_of`` gives it.
        requested: The columns that each option names, by the option's name.
        taken: The columns that have a use. The set grows as choices are made.
        is_frame: Whether the table came with typed columns, so that its header is certainly one.
    """

    def __init__(self, table: InputTable, options: Options) -> None:
        self.table = table
        self.header = table.header()
        self.roles = [role_of(name) for name in self.header]
        self.requested = positions_of(table, options)
        self.taken = {position for positions in self.requested.values() for position in positions}
        self.width = len(self.header)
        if not self.header and len(table.body):
            self.width = len(table.body.row(0))
        self.is_frame = isinstance(table.body, Frame) and table.body.unit == "row"

    @cached_property
    def rows(self) -> list[list[str]]:
        """The first rows, as text."""
        return self.table.body.head(SAMPLE_ROWS)

    def texts(self, position: int) -> list[str]:
        """One column of the first rows."""
        return [row[position] for row in self.rows if position < len(row)]

    def cells(self, position: int) -> list[str]:
        """One column of the first rows, less its gaps."""
        return [text for text in self.texts(position) if text and text not in MISSING]

    def free(self) -> list[int]:
        """The columns that have no use yet."""
        return [position for position in range(self.width) if position not in self.taken]

    def with_role(self, positions: list[int], *roles: str | None) -> list[int]:
        """Those of these columns whose names suggest one of the roles."""
        return [position for position in positions if self.roles[position] in roles]

    def shown(self, positions: list[int]) -> str:
        """The names of some columns, for a message."""
        names = [repr(self.header[position]) for position in positions[:_SHOWN_COLUMNS]]
        if len(positions) > _SHOWN_COLUMNS:
            names.append("...")
        return ", ".join(names)

    def key(self, position: int) -> Column:
        """How an option names this column."""
        return column_key(self.header, position)


def column_key(header: list[str], position: int) -> Column:
    """A column's name if that is its alone, and else its position."""
    if 0 <= position < len(header) and header[position] and header.count(header[position]) == 1:
        return header[position]
    return position
