"""Time stamps: numbers, or dates held as ``datetime64[us]`` in UTC."""

import numbers
import re
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import InputError
from .dates import parse_dates
from .labels import label_array
from .records import Place, edge_place

_MICROSECONDS = {"us": 1, "ms": 10**3, "s": 10**6, "m": 60 * 10**6, "min": 60 * 10**6, "h": 3600 * 10**6}
_MICROSECONDS |= {"d": 24 * _MICROSECONDS["h"], "w": 7 * 24 * _MICROSECONDS["h"]}


def checked_times(times: Any, count: int, place: Place = edge_place, dayfirst: bool | None = None) -> Array:
    """A new array of ``count`` finite numbers or dates."""
    given = np.array(times) if hasattr(times, "__array__") else label_array(list(times))
    if given.shape != (count,):
        raise InputError("bad-time", f"times has shape {given.shape}, but there are {count} edges; give one for each")
    if given.dtype.kind not in "iufM":
        values = given.tolist()
        if all(isinstance(value, numbers.Real) for value in values):
            given = np.array([np.inf if abs(value) > 1e308 else float(value) for value in values])
        else:
            given = _dates(values, place, dayfirst)
    if given.dtype.kind == "M":
        given = given.astype("datetime64[us]")
    bad = ~np.isfinite(given)
    if bad.any():
        raise InputError("bad-time", f"{place(int(bad.argmax()))} has the time {given[bad][0]}; a time must be finite")
    return given


def _dates(values: list[Any], place: Place, dayfirst: bool | None = None) -> Array:
    if all(isinstance(value, str) for value in values):
        values = parse_dates(values, place, dayfirst)
    moments = []
    for index, value in enumerate(values):
        try:
            moments.append(_moment(value))
        except (ValueError, OverflowError):
            raise InputError(
                "bad-time",
                f"{place(index)} has the time {value!r}; times are all numbers, or all ISO dates such as "
                "2024-03-01 or 2024-03-01T12:30:00",
            ) from None
        if moments[-1][1] != moments[0][1]:
            raise InputError("bad-time", f"only one of {place(0)} and {place(index)} has a time zone; give all or none")
    return np.array([moment for moment, _ in moments], "datetime64[us]")


def _moment(value: Any) -> tuple[Any, bool]:
    """A date without a zone, and whether it had one."""
    if isinstance(value, str):
        value = datetime.fromisoformat(value)
    if isinstance(value, datetime) and value.tzinfo is not None:
        return value.astimezone(UTC).replace(tzinfo=None), True
    if not isinstance(value, date | np.datetime64):
        raise ValueError
    return value, False


def instant(name: str, value: Any, dated: bool) -> Fraction:
    """A point in time as an exact number: microseconds since 1970 for dated records."""
    if not dated:
        return _number(name, value)
    return Fraction(int(_dates([value], lambda _: name).astype(np.int64)[0]))


def duration(name: str, value: Any, dated: bool) -> Fraction:
    """A positive length of time, in the unit of ``instant``. For dates, a bare number counts seconds."""
    if not dated:
        length = _number(name, value)
    elif isinstance(value, timedelta | np.timedelta64):
        try:
            length = Fraction(int(np.timedelta64(value) / np.timedelta64(1, "us")))
        except TypeError:
            raise InputError(
                "bad-option", f"{name} is {value}, but months and years vary in length; give days"
            ) from None
    else:
        text = str(value).strip()
        unit = next((unit for unit in _MICROSECONDS if re.fullmatch(rf"[\d.]+ ?{unit}", text)), "")
        length = _number(name, text.removesuffix(unit), "a length such as 90s, 15min, 2h, 1d or 1w")
        length *= _MICROSECONDS[unit or "s"]
    if length <= 0:
        raise InputError("bad-option", f"{name} must be positive, not {value}")
    return length


def _number(name: str, value: Any, wanted: str = "a number, as the times are") -> Fraction:
    try:
        if abs(float(str(value))) < 1e308:
            return Fraction(str(value))  # by its decimal spelling, so that three steps of 0.1 reach 0.3
    except ValueError:
        pass
    raise InputError("bad-option", f"{name} must be {wanted}, not {value!r}")
