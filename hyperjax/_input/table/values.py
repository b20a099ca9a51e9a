"""What cells mean: labels, numbers, weights and times."""

import re
from decimal import Decimal
from typing import Any

import numpy as np

from ..._data import checked_times, checked_weights, is_period, label_array
from ..._support.arrays import Array
from ..._support.diagnostics import InputError, warn
from ..._support.messages import option
from ..options import INTEGER, Options
from .cells import Cells
from .frame import Frame
from .layout import Body

NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]{0,6}\.?"
DATE = re.compile(
    rf"([0-9]{{1,4}}[-/.][0-9]{{1,2}}[-/.][0-9]{{1,4}}|[0-9]{{1,2}}[-. ]+{_MONTH}[-, ]+[0-9]{{2,4}}"
    rf"|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}})([T ,].*)?"
)
MISSING = frozenset({"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "<NA>"})
RESAVED_INTEGER = re.compile(r"-?[0-9]{1,99}\.0+|-?[0-9]([.,][0-9]{1,99})?[eE]\+[01]?[0-9]")
"""How pandas, R or a spreadsheet may write an integer: ``7.0`` or ``7E+00``."""
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '\u00a0\u202f][0-9]{3})+")
THOUSANDS = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+") for mark in ".,"}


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
    found = []
    for text, first in zip(texts, firsts, strict=True):
        is_plain = re.fullmatch(r"\+?[0-9]{1,99}(\.0*)?", text) or RESAVED_INTEGER.fullmatch(text)
        value = Decimal(text.replace(",", ".")) if is_plain else -1
        if not 0 <= value < 10**18 or value != int(value):
            cause = f"{cells.place_of_cell(first)} has {text[:40]!r} as {what}, not a whole number below 10^18"
            raise InputError("bad-number", cause)
        found.append(int(value))
    return np.array(found, np.int64)[codes]


def usual_mark(options: Options) -> str:
    """The decimal mark that goes with the delimiter."""
    return "," if options.delimiter in (";", "semicolon") else "."


def shown_mark(text: str) -> str | None:
    """The decimal mark that a number shows. It is "" if there is none, and None for one such as ``1,234``."""
    marks = [c for c in text if c in ".,"] if "." in text or "," in text else [""]
    if len(marks) == 1:
        return None if marks[0] and THOUSANDS[marks[0]].fullmatch(text) else marks[0]
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")  # one that recurs groups digits


def numbers(cells: Cells, what: str, options: Options, *, gaps: bool = False) -> Array:
    """Each cell as a float. With ``gaps``, an empty cell or a mark such as ``NA`` is NaN."""
    values = cells.integers()
    if values is not None:
        return values.astype(np.float64)
    texts, firsts, codes = cells.factorise()
    parsed, usual = np.empty(len(texts)), usual_mark(options)
    for code, text in enumerate(texts):
        decimal = options.decimal if options.decimal in (".", ",") else shown_mark(text)
        if decimal is None and usual not in text:
            cause = f"{cells.place_of_cell(firsts[code])} has {text!r}, whose mark may be for decimals or thousands"
            raise InputError("decimal", cause, "say which is the decimal mark with {decimal}")
        decimal = decimal or usual
        grouping = "," if decimal == "." else "."
        whole, mark, fraction = text.partition(decimal)
        if _SPACED_THOUSANDS.fullmatch(whole):
            whole = re.sub(r"[^-+0-9]", "", whole)
        if grouping in whole and THOUSANDS[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "")
        plain = whole + mark + fraction
        if NUMBER.fullmatch(plain) and grouping not in plain:
            parsed[code] = float(plain.replace(",", "."))
        elif gaps and (not text or text in MISSING):
            parsed[code] = np.nan
        else:
            found = f"{text[:40]!r} as {what}, which is not a number" if text else f"an empty cell for {what}"
            hint = f" with the decimal mark {decimal!r} (see " + option("decimal") + ")" if grouping in text else ""
            raise InputError("bad-number", f"{cells.place_of_cell(firsts[code])} has {found}" + hint)
    return parsed[codes]


def typed(body: Body, position: int, kinds: str) -> Array | None:
    """A frame's column, if it is complete and of one of the given kinds."""
    column = body.typed(position) if isinstance(body, Frame) else None
    if column is None or column.codes is not None or column.bounds is not None:
        return None
    is_complete = column.present is None or column.present.all()
    return column.values if is_complete and column.values.dtype.kind in kinds else None


def _single(body: Body, position: int) -> Cells:
    if body.holds_lists(position):
        raise InputError("columns", f"column {position} holds lists, where one value is needed")
    return body.column(position)


def whole_column(body: Body, position: int, what: str) -> Array:
    """A column of non-negative integers."""
    values = typed(body, position, "iu")
    if values is not None and 0 <= values.min(initial=0) <= values.max(initial=0) < 10**18:
        return values.astype(np.int64)
    return whole_numbers(_single(body, position), what)


def weights(body: Body, position: int, options: Options) -> Array:
    """A column of weights."""
    values = typed(body, position, "biuf")
    return (
        weights_in(_single(body, position), options)
        if values is None
        else checked_weights(values, len(body), body.place)
    )


def weights_in(cells: Cells, options: Options) -> Array:
    """Each cell as a weight."""
    return checked_weights(numbers(cells, "the weight", options), len(cells.starts), cells.place_of_cell)


def _warn_of_periods(body: Body, position: int) -> None:
    """Parquet and Arrow store a pandas ``Period`` as a bare number."""
    if isinstance(body, Frame) and body.typed(position).counts_periods:
        cause = "a column of pandas periods is read as numbers, which count the periods since 1970"
        warn("bad-time", cause, "for dates, pass pandas.read_parquet(path), or save the column's .dt.start_time")


def times(body: Body, position: int, options: Options) -> Array:
    """A column of numbers or of dates. Integers stay exact."""
    _warn_of_periods(body, position)
    values: Any = typed(body, position, "iufMm")
    if values is not None:
        return checked_times(values, len(body), body.place)
    column = _single(body, position)
    if (values := column.integers()) is not None:
        return values
    texts, firsts, codes = column.factorise()
    if all(map(INTEGER.fullmatch, texts)):
        values = typed_labels(texts)
    elif NUMBER.fullmatch(texts[0]):
        return checked_times(numbers(column, "the time", options), len(column), column.place)
    elif isinstance(body, Frame) and "" not in texts and all(map(is_period, body.typed(position).values)):
        periods = {str(period): period for period in body.typed(position).values}
        values = [periods[text] for text in texts]
    else:
        values = texts
    return checked_times(
        values, len(texts), lambda code: column.place_of_cell(firsts[code]), dayfirst=options.dayfirst
    )[codes]


def keys_of(body: Body, position: int, what: str) -> tuple[Array | None, Array]:
    """A table of the values in a column, or None if they are integers; and each row's code."""
    _warn_of_periods(body, position)
    is_complete = isinstance(body, Frame) and body.typed(position).present is None
    if isinstance(body, Frame) and is_complete and (integers := body.typed(position).integers()) is not None:
        return None, integers
    column = _single(body, position)
    if not column.filled.all() or len(column.starts) != len(body):
        place = column.place_of_cell(column.filled.argmin())
        raise InputError("bad-label", f"{place} has an empty cell where {what} is named")
    if (integers := column.integers()) is not None:
        return None, integers
    texts, _, codes = column.factorise()
    return typed_labels(texts), codes
