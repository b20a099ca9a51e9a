"""What cells mean: labels, numbers, weights and times."""

import re
from decimal import Decimal
from typing import Any

import numpy as np

from ..._data import checked_times, checked_weights, is_period, label_array
from ..._support.arrays import Array
from ..._support.diagnostics import InputError, warn
from ..._support.messages import Text, option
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
_WHOLE_NUMBER = re.compile(r"\+?[0-9]{1,99}(\.0*)?")
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '\u00a0\u202f][0-9]{3})+")
OTHER_MARK = {".": ",", ",": "."}
"""The mark that groups digits, for each decimal mark; and the other way round."""
THOUSANDS = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+") for mark in ".,"}


def is_value(text: str) -> bool:
    """Whether a cell is a number or a date, and so no column's name."""
    return bool(NUMBER.fullmatch(text) or DATE.fullmatch(text))


def typed_labels(texts: list[str]) -> Array:
    """Integers if every text spells one; otherwise the texts."""
    if all(map(INTEGER.fullmatch, texts)):
        return label_array(list(map(int, texts)))
    return label_array(texts)


def whole_numbers(cells: Cells, what: str) -> Array:
    """Each cell as a non-negative int64. ``what`` names a cell in a message, as ``"a vertex"`` does."""
    if (integers := cells.integers()) is not None:
        return integers
    texts, first_cells, codes = cells.factorise()
    parsed = []
    for text, first_cell in zip(texts, first_cells, strict=True):
        number = _whole_number(text)
        if number is None:
            cause = f"{cells.place_of_cell(first_cell)} has {text[:40]!r} as {what}, not a whole number below 10^18"
            raise InputError("bad-number", cause)
        parsed.append(number)
    return np.array(parsed, np.int64)[codes]


def _whole_number(text: str) -> int | None:
    """The value of ``7``, ``+007``, ``7.0`` or ``7E+00``. A ``Decimal`` keeps the digits that a float would lose."""
    if not (_WHOLE_NUMBER.fullmatch(text) or RESAVED_INTEGER.fullmatch(text)):
        return None
    value = Decimal(text.replace(",", "."))
    if not 0 <= value < 10**18 or value != int(value):
        return None
    return int(value)


def usual_mark(options: Options) -> str:
    """The decimal mark that goes with the delimiter."""
    return "," if options.delimiter in (";", "semicolon") else "."


def shown_mark(text: str) -> str | None:
    """The decimal mark that a number shows. It is "" if there is none, and None for one such as ``1,234``."""
    if "." not in text and "," not in text:
        return ""
    marks = [character for character in text if character in ".,"]
    last_mark = marks[-1]
    if len(marks) == 1 and THOUSANDS[last_mark].fullmatch(text):
        return None
    if marks.count(last_mark) > 1:  # a mark that recurs groups digits
        return OTHER_MARK[last_mark]
    return last_mark


def numbers(cells: Cells, what: str, options: Options, *, gaps: bool = False) -> Array:
    """Each cell as a float. With ``gaps``, an empty cell or a mark such as ``NA`` is NaN."""
    if (integers := cells.integers()) is not None:
        return integers.astype(np.float64)
    texts, first_cells, codes = cells.factorise()
    parsed = np.empty(len(texts))
    default_mark = usual_mark(options)
    fixed_mark = options.decimal if options.decimal in (".", ",") else None
    for code, text in enumerate(texts):
        mark = fixed_mark or shown_mark(text)
        if mark is None and default_mark not in text:
            place = cells.place_of_cell(first_cells[code])
            cause = f"{place} has {text!r}, whose mark may be for decimals or thousands"
            raise InputError("decimal", cause, "say which is the decimal mark with {decimal}")
        mark = mark or default_mark
        if (number := _number(text, mark)) is not None:
            parsed[code] = number
        elif gaps and (not text or text in MISSING):
            parsed[code] = np.nan
        else:
            raise _not_a_number(cells.place_of_cell(first_cells[code]), text, what, mark)
    return parsed[codes]


def _number(text: str, decimal_mark: str) -> float | None:
    """The value of a text with this decimal mark. The other mark, or a space, may group its digits in threes."""
    grouping_mark = OTHER_MARK[decimal_mark]
    whole, mark, fraction = text.partition(decimal_mark)
    if _SPACED_THOUSANDS.fullmatch(whole):
        whole = re.sub(r"[^-+0-9]", "", whole)
    if grouping_mark in whole and THOUSANDS[grouping_mark].fullmatch(whole):
        whole = whole.replace(grouping_mark, "")
    ungrouped = whole + mark + fraction
    if NUMBER.fullmatch(ungrouped) and grouping_mark not in ungrouped:
        return float(ungrouped.replace(",", "."))
    return None


def _not_a_number(place: str, text: str, what: str, decimal_mark: str) -> InputError:
    if not text:
        return InputError("bad-number", f"{place} has an empty cell for {what}")
    cause: Text = f"{place} has {text[:40]!r} as {what}, which is not a number"
    if OTHER_MARK[decimal_mark] in text:
        cause += f" with the decimal mark {decimal_mark!r} (see " + option("decimal") + ")"
    return InputError("bad-number", cause)


def _typed_values(body: Body, position: int, kinds: str) -> Array | None:
    """A frame's column, if it has no gap and its dtype is of one of these kinds. Then no text needs parsing."""
    if not isinstance(body, Frame):
        return None
    column = body.typed(position)
    if column.codes is not None or column.bounds is not None or column.values.dtype.kind not in kinds:
        return None
    if column.present is not None and not column.present.all():
        return None
    return column.values


def _scalar_cells(body: Body, position: int) -> Cells:
    """A column as text, which must have one value in each row."""
    if body.holds_lists(position):
        raise InputError("columns", f"column {position} holds lists, where one value is needed")
    return body.column(position)


def whole_column(body: Body, position: int, what: str) -> Array:
    """A column of non-negative integers."""
    values = _typed_values(body, position, "iu")
    if values is not None and 0 <= values.min(initial=0) <= values.max(initial=0) < 10**18:
        return values.astype(np.int64)
    return whole_numbers(_scalar_cells(body, position), what)


def weights(body: Body, position: int, options: Options) -> Array:
    """A column of weights."""
    if (values := _typed_values(body, position, "biuf")) is not None:
        return checked_weights(values, len(body), body.place)
    return weights_in(_scalar_cells(body, position), options)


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
    if (values := _typed_values(body, position, "iufMm")) is not None:
        return checked_times(values, len(body), body.place)
    column = _scalar_cells(body, position)
    if (integers := column.integers()) is not None:
        return integers
    texts, first_cells, codes = column.factorise()
    distinct: Any
    if all(map(INTEGER.fullmatch, texts)):
        distinct = typed_labels(texts)
    elif NUMBER.fullmatch(texts[0]):
        return checked_times(numbers(column, "the time", options), len(column), column.place)
    else:
        distinct = _periods(body, position, texts) or texts

    def place(code: int) -> str:
        return column.place_of_cell(first_cells[code])

    return checked_times(distinct, len(texts), place, dayfirst=options.dayfirst)[codes]


def _periods(body: Body, position: int, texts: list[str]) -> list[Any] | None:
    """The pandas period that each text spells, if the column holds those. Not every period's text is a date."""
    if not isinstance(body, Frame) or "" in texts:
        return None
    values = body.typed(position).values
    if not all(map(is_period, values)):
        return None
    period_of = {str(period): period for period in values}
    return [period_of[text] for text in texts]


def keys_of(body: Body, position: int, what: str) -> tuple[Array | None, Array]:
    """The distinct values of a column, and each row's code; or None, and the values, if they are integers."""
    _warn_of_periods(body, position)
    if isinstance(body, Frame):
        typed_column = body.typed(position)
        if typed_column.present is None and (integers := typed_column.integers()) is not None:
            return None, integers
    column = _scalar_cells(body, position)
    if not column.filled.all() or len(column.starts) != len(body):
        place = column.place_of_cell(column.filled.argmin())
        raise InputError("bad-label", f"{place} has an empty cell where {what} is named")
    if (integers := column.integers()) is not None:
        return None, integers
    texts, _, codes = column.factorise()
    return typed_labels(texts), codes


def decoded_keys(distinct: Array | None, codes: Array) -> Array:
    """The values that some codes from ``keys_of`` stand for."""
    return codes if distinct is None else distinct[codes]
