"""The options of ``read``, as the readers receive them."""

from typing import Any, NamedTuple

from .table.values import INTEGER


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

    def named_columns(self) -> list[str]:
        """The columns that the options call by name."""
        given = (self.columns, self.edge, self.vertex, self.weight, self.time)
        columns = [column for one in given for column in (one if isinstance(one, list | tuple) else [one])]
        return [column for column in columns if isinstance(column, str) and not INTEGER.fullmatch(column)]
