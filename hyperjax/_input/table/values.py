"""What cells mean: labels, numbers, weights and times."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._data import checked_times, checked_weights, label_array
from ..._support.arrays import Array
from ..._support.diagnostics import note
from .cells import Cells

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
"""An integer's own spelling. ``007`` and ``+7`` are other labels than ``7``."""
NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}([T ].*)?")
MISSING = frozenset({"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "<NA>"})
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '\u00a0\u202f][0-9]{3})+")
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+") for mark in ".,"}


def is_value(text: str) -> bool:
    """Whether a cell is a number or a date, and so no column's name."""
    return bool(NUMBER.fullmatch(text) or DATE.fullmatch(text))


def typed_labels(texts: list[str]) -> Array:
    """Integers if every text spells one; otherwise the texts."""
    return label_array(list(map(int, texts)) if all(map(INTEGER.fullmatch, texts)) else texts)


def whole_numbers(cells: Cells, what: str) -> Array:
    """Each cell as a non-negative int64."""
    values = cells.integers()
    if values is not None:
        return values
    texts, firsts, codes = cells.factorise()
    for text, first in zip(texts, firsts, strict=True):
        if not re.fullmatch(r"\+?0*[0-9]{1,18}(\.0*)?", text[-100:]) or len(text) > 100:
            raise ValueError(
                f"{cells.place_of_cell(first)} has {text[:40]!r} as {what}, not a whole number below 10^18"
            )
    return np.array([int(text.partition(".")[0]) for text in texts], np.int64)[codes]


def numbers(cells: Cells, what: str, delimiter: str, decimal: str | None, gaps: bool = False) -> Array:
    """Each cell as a float. With ``gaps``, an empty cell or a mark such as ``NA`` is NaN."""
    values = cells.integers()
    if values is not None:
        return values.astype(np.float64)
    texts, firsts, codes = cells.factorise()

    def place(code: int) -> str:
        return cells.place_of_cell(firsts[code])

    decimal = decimal or _decimal_mark(texts, delimiter, place)
    grouping = "," if decimal == "." else "."
    parsed = np.empty(len(texts))
    for code, text in enumerate(texts):
        whole, mark, fraction = text.partition(decimal)
        if _SPACED_THOUSANDS.fullmatch(whole):
            whole = re.sub(r"[^-+0-9]", "", whole)
        if grouping in whole and _THOUSANDS[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "")
        plain = whole + mark + fraction
        if NUMBER.fullmatch(plain) and grouping not in plain:
            parsed[code] = float(plain.replace(",", "."))
        elif gaps and (not text or text in MISSING):
            parsed[code] = np.nan
        else:
            found = f"{text[:40]!r} as {what}, which is not a number" if text else f"an empty cell for {what}"
            hint = f" with the decimal mark {decimal!r} (see decimal=)" if grouping in text else ""
            raise ValueError(f"{place(code)} has {found}{hint}")
    return parsed[codes]


def _decimal_mark(texts: list[str], delimiter: str, place: Callable[[int], str]) -> str:
    doubtful = None
    for code, text in enumerate(texts):
        marks = [c for c in text if c in ".,"] if "." in text or "," in text else []
        if len(marks) == 1 and _THOUSANDS[marks[0]].fullmatch(text):
            doubtful = doubtful or (code, marks[0])
        elif marks:  # a mark that comes twice groups thousands
            decimal = marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
            if decimal == ",":
                note("numbers are read with a decimal comma")
            return decimal
    usual = "," if delimiter == ";" else "."
    if doubtful and doubtful[1] != usual:
        code, mark = doubtful
        raise ValueError(
            f"{place(code)} has {texts[code]!r}, in which {mark!r} may mark decimals or thousands; "
            "say which is the decimal mark with decimal="
        )
    if doubtful and usual == ",":
        note("numbers are read with a decimal comma")
    return usual


def weights(column: Cells, delimiter: str, decimal: str | None) -> Array:
    """A column of weights."""
    return checked_weights(numbers(column, "the weight", delimiter, decimal), len(column), column.place)


def times(column: Cells, delimiter: str, decimal: str | None) -> Array:
    """A column of numbers or of ISO dates. Integers stay exact."""
    values: Any = column.integers()
    if values is not None:
        return values
    texts, firsts, codes = column.factorise()
    if all(map(INTEGER.fullmatch, texts)):
        values = typed_labels(texts)
    elif NUMBER.fullmatch(texts[0]):
        return checked_times(numbers(column, "the time", delimiter, decimal), len(column), column.place)
    else:
        values = texts
    return checked_times(values, len(texts), lambda code: column.place_of_cell(firsts[code]))[codes]
