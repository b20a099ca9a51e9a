"""What cells mean: labels, numbers, weights and times."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._data import checked_times, checked_weights, label_array
from ..._support.arrays import Array
from ..._support.diagnostics import note
from ..options import INTEGER, Options
from .cells import Cells
from .frame import Frame

NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]{0,6}\.?"
DATE = re.compile(
    rf"([0-9]{{1,4}}[-/.][0-9]{{1,2}}[-/.][0-9]{{1,4}}|[0-9]{{1,2}}[-. ]+{_MONTH}[-, ]+[0-9]{{2,4}}"
    rf"|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}})([T ,].*)?"
)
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
    texts = [
        f"{text[0]}{'0' * int(text[3:])}" if re.fullmatch(r"[1-9]e\+[01][0-9]", text) else text for text in texts
    ]  # R's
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


def _typed(body: Cells | Frame, position: int, kinds: str) -> Array | None:
    """A frame's column, if it is complete and of one of the given kinds."""
    column = body.typed(position) if isinstance(body, Frame) else None
    if column is None or column.codes is not None or column.bounds is not None:
        return None
    is_complete = column.present is None or column.present.all()
    return column.values if is_complete and column.values.dtype.kind in kinds else None


def _single(body: Cells | Frame, position: int) -> Cells:
    column = body.column(position)
    if isinstance(body, Frame) and body.typed(position).bounds is not None:
        raise ValueError(f"column {position} holds lists, where one value is needed")
    return column


def whole_column(body: Cells | Frame, position: int, what: str) -> Array:
    """A column of non-negative integers."""
    typed = _typed(body, position, "iu")
    if typed is not None and 0 <= typed.min(initial=0) <= typed.max(initial=0) < 10**18:
        return typed.astype(np.int64)
    return whole_numbers(_single(body, position), what)


def weights(body: Cells | Frame, position: int, delimiter: str, decimal: str | None) -> Array:
    """A column of weights."""
    typed = _typed(body, position, "biuf")
    if typed is not None:
        return checked_weights(typed, len(body), body.place)
    return weights_in(_single(body, position), delimiter, decimal)


def weights_in(cells: Cells, delimiter: str, decimal: str | None) -> Array:
    """Each cell as a weight."""
    return checked_weights(numbers(cells, "the weight", delimiter, decimal), len(cells.starts), cells.place_of_cell)


def times(body: Cells | Frame, position: int, delimiter: str, options: Options) -> Array:
    """A column of numbers or of dates. Integers stay exact."""
    values: Any = _typed(body, position, "iufM")
    if values is not None:
        return checked_times(values, len(body), body.place)
    column = _single(body, position)
    if (values := column.integers()) is not None:
        return values
    texts, firsts, codes = column.factorise()
    if all(map(INTEGER.fullmatch, texts)):
        values = typed_labels(texts)
    elif NUMBER.fullmatch(texts[0]):
        return checked_times(numbers(column, "the time", delimiter, options.decimal), len(column), column.place)
    else:
        values = texts
    return checked_times(values, len(texts), lambda code: column.place_of_cell(firsts[code]), options.dayfirst)[codes]
