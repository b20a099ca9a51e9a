"""The options of ``read``, as the readers receive them."""

import re
from typing import Any, NamedTuple

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
"""An integer's own spelling. ``007`` and ``+7`` are other labels than ``7``."""


class Options(NamedTuple):
    """See ``read``. None leaves a choice to the reader."""

    encoding: str | None = None
    delimiter: str | None = None
    comments: str | tuple[str, ...] | None = None
    decimal: str | None = None
    header: bool | None = None
    columns: Any = None
    edge: Any = None
    vertex: Any = None
    weight: Any = None
    time: Any = None
    rows: str | None = None
    variable: str | None = None
    members: Any = None
    separator: str | None = None
    padding: Any = None
    bin_size: int | None = None
    dayfirst: bool | None = None
    sheet: str | int | None = None
    by: Any = None

    def named_columns(self) -> list[str]:
        """The columns that the options call by name."""
        given = (self.columns, self.edge, self.vertex, self.weight, self.time, self.members, self.by)
        columns = [column for one in given for column in (one if isinstance(one, list | tuple) else [one])]
        return [column for column in columns if isinstance(column, str) and not INTEGER.fullmatch(column)]

    def chooses_vertices(self) -> bool:
        """Whether the options say which columns hold the vertices."""
        return any(option is not None for option in (self.columns, self.vertex, self.members))
