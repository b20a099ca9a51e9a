"""Rows on standard output: a table for a person, or JSON Lines."""

import math
import sys
from typing import Any

from .encoding import as_list, joined, json_lines
from .messages import printable, write
from .work import Outcome

_LEAST_WIDTHS = {
    "k": 3,
    "start": 8,
    "stop": 8,
    "edges": 8,
    "entropy": 15,
    "method": 8,
    "stderr": 7,
    "resistance": 14,
    "difference": 10,
    "z": 8,
    "pvalue": 7,
    "rank": 4,
    "kind": 6,
}
_HIDDEN_COLUMNS = ("vertices_in_edges", "null_low", "null_high", "schema")
_TEXT_COLUMNS = ("file", "group", "measure", "method", "a", "b", "kind", "label", "name", "top_vertices")
_FORMATS = {
    "resistance": ".9g",
    "null_mean": ".9f",
    "difference": ".3e",
    "z": ".2f",
    "pvalue": ".3g",
    "distance": ".9f",
    "lower": ".12f",
    "upper": ".12f",
    "normalized": ".6f",
    "effective_vertices": ".2f",
    "expected": ".6f",
    "effect": "+.6f",
    "adjusted_pvalue": ".3g",
    "difference_pvalue": ".3g",
    "sensitivity": "+.6e",
    "removal_effect": "+.6e",
    "block": "d",
    "degree_entropy": ".12f",
    "wiring": "+.6e",
}
_FILE_COLUMNS = ("file", "a", "b")
_MAX_NAME_WIDTH = 60
_ROWS_AT_ONCE = 2**16


class Display:
    """Prints rows as they come. So the widths of the columns are fixed by the inputs' ``names`` and the first rows."""

    def __init__(self, columns: list[str], names: list[str], *, as_json: bool) -> None:
        self._as_json = as_json
        self._has_header = False
        longest_name = max([len("file"), *map(len, names)])
        self._widths: dict[str, int] = {}
        for key in columns:
            if key in _FILE_COLUMNS:
                self._widths[key] = min(longest_name, _MAX_NAME_WIDTH)
            elif key not in _HIDDEN_COLUMNS:
                self._widths[key] = max(len(key), _LEAST_WIDTHS.get(key, 0))

    def add(self, outcome: Outcome) -> None:
        """Print the rows of one file, or of some groups."""
        self.add_columns(outcome.columns())

    def add_columns(self, columns: dict[str, Any]) -> None:
        """Print any rows."""
        encoding = sys.stdout.encoding or "utf-8"
        for first in range(0, len(columns["k"]), _ROWS_AT_ONCE):
            part = {key: values[first : first + _ROWS_AT_ONCE] for key, values in columns.items()}
            text = json_lines(part) if self._as_json else self._table(part)
            write(text.encode(encoding, "backslashreplace").decode(encoding), sys.stdout)
        sys.stdout.flush()

    def _table(self, columns: dict[str, Any]) -> str:
        cells = {key: _cells(key, columns) for key in self._widths}
        if not self._has_header:
            self._has_header = True
            for key in self._widths.keys() - {"file"}:
                self._widths[key] = max(self._widths[key], *map(len, cells[key]))
            cells = {key: [key, *column] for key, column in cells.items()}
        template = "  ".join(_field(key, width) for key, width in self._widths.items())
        return "".join((template % line).rstrip() + "\n" for line in zip(*cells.values(), strict=True))


def _field(key: str, width: int) -> str:
    """A column's part of a %-template. Text is aligned to the left, and numbers to the right."""
    return f"%-{width}s" if key in _TEXT_COLUMNS else f"%{width}s"


def _cells(key: str, columns: dict[str, Any]) -> list[str]:
    """One column as text."""
    values = as_list(columns[key])
    if key == "entropy":
        standard_errors = as_list(columns.get("stderr", [0.0] * len(values)))
        return list(map(_entropy_cell, values, standard_errors))
    if key == "stderr":
        return [f"{value:.1e}" if value else "0" for value in values]
    if key in _FORMATS:
        return ["-" if value is None else format(value, _FORMATS[key]) for value in values]
    if key in _TEXT_COLUMNS:
        return list(map(printable, map(str, joined(values))))
    return list(map(str, values))


def _entropy_cell(value: float, stderr: float) -> str:
    """An estimate stops at the first digit of its standard error, and is padded so that the points line up."""
    whole = f"{value:.12f}"
    if not stderr:
        return whole
    digits = min(max(-math.floor(math.log10(stderr)), 0), 12)
    return f"{value:.{digits}f}".ljust(len(whole))
