"""Columns as CSV or JSON Lines. They are spelled a column at a time, which is several times faster than by rows."""

import json
import math
import re
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import loader

from .._input import as_spreadsheet_text

_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def csv_lines(columns: Mapping[str, Any]) -> str:
    """A column is a list or an array. Text is marked so that a spreadsheet does not run it."""
    commas = [","] * (len(columns) - 1)
    return _lines(["", *commas, "\n"], list(columns.values()), _csv)


def json_lines(columns: Mapping[str, Any]) -> str:
    """Strict JSON, in which infinity is the string ``"inf"``."""
    first_key, *other_keys = columns
    separators = [f'{{"{first_key}": ']
    separators += [f', "{key}": ' for key in other_keys]
    separators.append("}\n")
    return _lines(separators, list(columns.values()), _json)


def as_list(values: Any) -> list[Any]:
    """A column, with Python's own numbers."""
    return values.tolist() if isinstance(values, np.ndarray) else values


def joined(values: list[Any]) -> list[Any]:
    """A column in which each list of labels is one text."""
    return [", ".join(map(str, value)) if isinstance(value, tuple | list) else value for value in values]


def _lines(separators: list[str], columns: list[Any], spell: Callable[[Any], str]) -> str:
    """A line for each row. ``separators`` has the text before the first cell, and then that after each.

    One %-template is built for the whole output, and each column enters it in the quickest way that it can. A constant
    one, as most are, is spelled once. The native kernels write finite numbers. Any other becomes a ``%s``.
    """
    row_count = len(columns[0])
    if not row_count:
        return ""
    fragments = [separators[0]]  # of one line's template: before, between and after the native columns
    native_columns = []
    python_columns = []
    for values, separator in zip(columns, separators[1:], strict=True):
        if _is_constant(values):
            cell = spell(as_list(values[:1])[0])
            fragments[-1] += cell.replace("%", "%%") + separator
        elif _is_for_native(values):
            native_columns.append(np.ascontiguousarray(values))
            fragments.append(separator)
        else:
            python_columns.append(_spelled(as_list(values), spell))
            fragments[-1] += "%s" + separator

    if native_columns:
        encoded = [fragment.encode(errors="surrogatepass") for fragment in fragments]
        template = loader.cpu.join_rows(encoded, native_columns).decode(errors="surrogatepass")
    else:
        template = fragments[0] * row_count
    cells_by_row = chain.from_iterable(zip(*python_columns, strict=True))
    return template % tuple(cells_by_row)


def _is_constant(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return bool((values == values[:1]).all())
    return values[-1] == values[0] and values.count(values[0]) == len(values)


def _is_for_native(values: Any) -> bool:
    is_numeric = isinstance(values, np.ndarray) and values.dtype in (np.int64, np.float64)
    return is_numeric and not loader.LOAD_ERROR and bool(np.isfinite(values).all())


def _spelled(values: list[Any], spell: Callable[[Any], str]) -> list[Any]:
    """The column in a form that ``%s`` prints rightly. Plain numbers are so already; each text is spelled once."""
    kinds = set(map(type, values))
    if kinds == {int} or (kinds == {float} and math.isfinite(sum(values))):
        return values
    if not kinds <= {str, type(None)}:  # 1 and 1.0 are one key of a dict, and so are 0.0 and -0.0
        return list(map(spell, values))
    spelling = {value: spell(value) for value in set(values)}
    return list(map(spelling.__getitem__, values))


def _json(value: Any) -> str:
    return json.dumps(str(value) if value in (math.inf, -math.inf) else value)


def _csv(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = as_spreadsheet_text(value)
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def as_valid_text(name: str) -> str:
    """A file's name, with each byte that is not UTF-8 spelled out, as Parquet needs it."""
    if name.isascii():
        return name
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")
