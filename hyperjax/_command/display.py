"""Rows on standard output: a table for a person, or JSON Lines."""

import math
import sys
from typing import Any

from .._analyses import Row
from .encoding import json_lines
from .messages import printable, write
from .work import Outcome, as_rows

_WIDTHS = {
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
_HIDDEN = ("vertices_in_edges", "null_low", "null_high", "schema")
_TEXTS = ("file", "group", "measure", "method", "a", "b", "kind", "label")
_FORMATS = {
    "resistance": ".9g",
    "null_mean": ".9f",
    "difference": ".3e",
    "z": ".2f",
    "pvalue": ".3g",
    "distance": ".9f",
    "sensitivity": "+.6e",
}
_MAX_NAME_WIDTH = 60


class Display:
    """Prints rows as they come."""

    def __init__(self, columns: list[str], names: list[str], as_json: bool) -> None:
        self._as_json, self._started = as_json, False
        self._widths = {key: max(len(key), _WIDTHS.get(key, 0)) for key in columns if key not in _HIDDEN}
        self._widths |= dict.fromkeys(
            self._widths.keys() & {"file", "a", "b"}, min(max([4, *map(len, names)]), _MAX_NAME_WIDTH)
        )

    def add(self, outcome: Outcome) -> None:
        """Print the rows of one file, or of some groups."""
        self.add_columns(outcome.columns())

    def add_columns(self, columns: dict[str, Any]) -> None:
        """Print any rows."""
        text = json_lines(columns) if self._as_json else self._table(as_rows(columns))
        encoding = sys.stdout.encoding or "utf-8"
        write(text.encode(encoding, "backslashreplace").decode(encoding), sys.stdout)
        sys.stdout.flush()

    def _table(self, rows: list[Row]) -> str:
        lines = [{key: _cell(key, row) for key in self._widths} for row in rows]
        if not self._started:
            self._started = True
            for key in self._widths.keys() - {"file", "label"}:
                self._widths[key] = max(self._widths[key], *(len(line[key]) for line in lines))
            lines.insert(0, {key: key for key in self._widths})
        return "".join(
            "  ".join(
                line[key].ljust(width) if key in _TEXTS else line[key].rjust(width)
                for key, width in self._widths.items()
            ).rstrip()
            + "\n"
            for line in lines
        )


def _cell(key: str, row: Row) -> str:
    value = row[key]
    if key == "entropy":  # an estimate stops at the first digit of its standard error
        digits = min(max(-math.floor(math.log10(row["stderr"])), 0), 12) if row["stderr"] else 12
        return f"{value:.{digits}f}".ljust(len(f"{value:.12f}"))
    if key == "stderr":
        return f"{value:.1e}" if value else "0"
    if key in _FORMATS:
        return "-" if value is None else format(value, _FORMATS[key])
    return printable(", ".join(map(str, value)) if isinstance(value, tuple) else str(value))
