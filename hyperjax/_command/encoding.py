"""Columns as CSV or JSON Lines. They are spelled a column at a time, which is several times faster than by rows."""

import json
import math
import re
from typing import Any

from .._input import as_spreadsheet_text

_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def csv_lines(columns: dict[str, list[Any]]) -> str:
    """Text is marked so that a spreadsheet does not run it."""
    return _lines(columns, as_json=False)


def json_lines(columns: dict[str, list[Any]]) -> str:
    """Strict JSON, in which infinity is the string ``"inf"``."""
    return _lines(columns, as_json=True)


def _lines(columns: dict[str, list[Any]], as_json: bool) -> str:
    """Most columns hold one value throughout, and that goes into the template."""
    fields, varying, count = [], [], 0
    for key, values in columns.items():
        count = len(values)
        if count and values[-1] == values[0] and values.count(values[0]) == count:
            field = str(_spelled(values[:1], as_json)[0]).replace("%", "%%")
        else:
            field = "%s"
            varying.append(_spelled(values, as_json))
        fields.append(f'"{key}": {field}' if as_json else field)
    template = "{" + ", ".join(fields) + "}\n" if as_json else ",".join(fields) + "\n"
    return "".join(map(template.__mod__, zip(*varying, strict=True) if varying else [()] * count))


def _spelled(values: list[Any], as_json: bool) -> list[Any]:
    """Values whose ``str`` is their spelling."""
    kinds = set(map(type, values))
    if kinds == {int} or (kinds == {float} and any(values) and math.isfinite(sum(values))):
        return values
    if len(kinds - {type(None)}) > 1:  # 1 and 1.0 are one key of a dict
        return list(map(_json if as_json else _csv, values))
    spelling = {value: (_json if as_json else _csv)(value) for value in set(values)}
    return list(map(spelling.__getitem__, values))


def _json(value: Any) -> str:
    return json.dumps(str(value) if value in (math.inf, -math.inf) else value)


def _csv(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = as_spreadsheet_text(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
