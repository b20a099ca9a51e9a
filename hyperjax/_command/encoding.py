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
    return _lines(["", *[","] * (len(columns) - 1), "\n"], list(columns.values()), _csv)


def json_lines(columns: Mapping[str, Any]) -> str:
    """Strict JSON, in which infinity is the string ``"inf"``."""
    keys = [f'{", " if place else "{"}"{key}": ' for place, key in enumerate(columns)]
    return _lines([*keys, "}\n"], list(columns.values()), _json)


def as_list(values: Any) -> list[Any]:
    """A column, with Python's own numbers."""
    return values.tolist() if isinstance(values, np.ndarray) else values


def joined(values: list[Any]) -> list[Any]:
    """A column in which each list of labels is one text."""
    return [", ".join(map(str, value)) if isinstance(value, tuple | list) else value for value in values]


def _lines(between: list[str], columns: list[Any], spell: Callable[[Any], str]) -> str:
    """The native kernels fill the numbers into a template, and Python the rest. Most columns hold one value."""
    count, pieces, numbers, others = len(columns[0]), [between[0]], [], []
    if not count:
        return ""
    for values, after in zip(columns, between[1:], strict=True):
        if _is_constant(values):
            pieces[-1] += spell(as_list(values[:1])[0]).replace("%", "%%") + after
        elif _is_for_native(values):
            numbers.append(np.ascontiguousarray(values))
            pieces.append(after)
        else:
            others.append(_spelled(as_list(values), spell))
            pieces[-1] += "%s" + after
    if numbers:
        encoded = [piece.encode(errors="surrogatepass") for piece in pieces]
        template = loader.cpu.join_rows(encoded, numbers).decode(errors="surrogatepass")
    else:
        template = pieces[0] * count
    return template % tuple(chain.from_iterable(zip(*others, strict=True)))


def _is_constant(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return bool((values == values[:1]).all())
    return values[-1] == values[0] and values.count(values[0]) == len(values)


def _is_for_native(values: Any) -> bool:
    is_numeric = isinstance(values, np.ndarray) and values.dtype in (np.int64, np.float64)
    return is_numeric and not loader.LOAD_ERROR and bool(np.isfinite(values).all())


def _spelled(values: list[Any], spell: Callable[[Any], str]) -> list[Any]:
    """Values whose ``str`` is their spelling."""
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
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_valid_text(name: str) -> str:
    """A file's name, with each byte that is not UTF-8 spelled out, as Parquet needs it."""
    return name if name.isascii() else name.encode(errors="surrogateescape").decode(errors="backslashreplace")
