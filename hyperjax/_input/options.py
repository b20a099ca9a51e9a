"""The choices that reading needs. The user gives some, inference makes the rest, and parsing follows them."""

import re
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias, TypeVar, get_args

from .._support.diagnostics import Code, one_of, whole_number

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
"""An integer's own spelling. ``007`` and ``+7`` are other labels than ``7``."""

Column: TypeAlias = str | int
Columns: TypeAlias = Column | list[Column] | tuple[Column, ...]
Marks: TypeAlias = str | tuple[str, ...]
Brackets: TypeAlias = Literal["lines", "cells", "none"]
Arrangement: TypeAlias = Literal["edges", "memberships", "lists", "matrix", "places"]
Rows: TypeAlias = Literal["vertices", "edges", "adjacency"]
LabelRule: TypeAlias = Literal["numbers", "spelled", "marked"]
DecimalMark: TypeAlias = Literal[".", ",", "either"]

CHOICES = {
    "brackets": get_args(Brackets),
    "layout": get_args(Arrangement),
    "rows": get_args(Rows),
    "labels": get_args(LabelRule),
    "decimal": get_args(DecimalMark),
}
COLUMN_OPTIONS = ("columns", "edge", "vertex", "weight", "time", "members", "by")


@dataclass(frozen=True, kw_only=True, repr=False)
class Options:
    """``read`` describes each. None is a choice that is still open, or that does not apply."""

    format: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    variable: str | None = None
    comments: Marks | None = None
    brackets: Brackets | None = None
    delimiter: str | None = None
    skip: int | None = None
    header: bool | None = None
    names: list[str] | tuple[str, ...] | None = None
    footer: int | None = None
    index: bool | None = None
    layout: Arrangement | None = None
    columns: Columns | None = None
    edge: Columns | None = None
    vertex: Column | None = None
    members: Columns | None = None
    separator: Marks | None = None
    weight: Column | Literal[False] | None = None
    time: Column | Literal[False] | None = None
    by: Column | None = None
    rows: Rows | None = None
    row_names: int | None = None
    labels: LabelRule | None = None
    separate_ids: bool | None = None
    padding: Any = None
    bin_size: int | None = None
    decimal: DecimalMark | None = None
    dayfirst: bool | None = None
    accept: Marks | None = None

    def settled(self) -> dict[str, Any]:
        """The choices that are made."""
        values = vars(self)  # ``filled`` leaves the defaults out of it
        return {name: value for name in OPTION_NAMES if (value := values.get(name)) is not None}

    def is_empty(self) -> bool:
        """Whether no choice is made."""
        return all(value is None for value in vars(self).values())

    def chooses_vertices(self) -> bool:
        """Whether the options say which columns hold the vertices."""
        return self.columns is not None or self.vertex is not None or self.members is not None

    def named_columns(self) -> list[str]:
        """The columns that are given by name."""
        columns = [column for name in COLUMN_OPTIONS for column in listed(getattr(self, name))]
        return [column for column in columns if isinstance(column, str) and not INTEGER.fullmatch(column)]

    def check(self) -> None:
        """Refuse what is wrong whatever the input holds."""
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None:
                one_of(name, value, choices)
        for name, least in (("bin_size", 1), ("skip", 0), ("footer", 0), ("row_names", 0)):
            if (value := getattr(self, name)) is not None:
                whole_number(name, value, least)
        for code in listed(self.accept):
            one_of("accept", code, get_args(Code))


OPTION_NAMES = tuple(field.name for field in fields(Options))
_Kind = TypeVar("_Kind", bound=Options)


def filled(kind: type[_Kind], choices: dict[str, Any]) -> _Kind:
    """``kind(**choices)``. A frozen class sets its thirty defaults one by one, which a small file would feel."""
    options = object.__new__(kind)
    vars(options).update(choices)
    return options


def listed(value: Any) -> list[Any]:
    """An option that takes one value, several, or none, as a list."""
    if value is None or value is False:
        return []
    if isinstance(value, list | tuple):
        return list(value)
    return [value]
