"""Time stamps: numbers, or dates held as ``datetime64[us]`` in UTC."""

import numbers
import re
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import InputError, one_of
from .dates import parse_dates
from .labels import label_array
from .records import Place, edge_place

Duration: TypeAlias = float | str | timedelta | np.timedelta64
Instant: TypeAlias = float | str | date | np.datetime64
TimeUnit: TypeAlias = Literal["us", "ms", "s", "min", "h", "d"]
TIME_UNITS = get_args(TimeUnit)
_LARGEST = 1e308
_MICROSECONDS = {"us": 1, "ms": 10**3, "s": 10**6, "m": 60 * 10**6, "min": 60 * 10**6, "h": 3600 * 10**6}
_MICROSECONDS |= {"d": 24 * _MICROSECONDS["h"], "w": 7 * 24 * _MICROSECONDS["h"]}


def checked_times(times: Any, count: int, place: Place = edge_place, *, dayfirst: bool | None = None) -> Array:
    """A new array of ``count`` finite numbers or dates."""
    given = np.array(times) if hasattr(times, "__array__") else label_array(list(times))
    if given.shape != (count,):
        raise InputError("bad-time", f"times has shape {given.shape}, but there are {count} edges; give one for each")
    if given.dtype.kind not in "iufM":
        values = given.tolist()
        if all(isinstance(value, numbers.Real) for value in values):
            given = np.array([np.inf if abs(value) > _LARGEST else float(value) for value in values])
        else:
            given = _dates(values, place, dayfirst=dayfirst)
    if given.dtype.kind == "M":
        given = given.astype("datetime64[us]")
    bad = ~np.isfinite(given)
    if bad.any():
        raise InputError("bad-time", f"{place(int(bad.argmax()))} has the time {given[bad][0]}; a time must be finite")
    return given


def _dates(values: list[Any], place: Place, *, dayfirst: bool | None = None) -> Array:
    if all(isinstance(value, str) for value in values):
        values = parse_dates(values, place, dayfirst=dayfirst)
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


def instant(name: str, value: Any, *, dated: bool, unit: TimeUnit | None = None) -> Fraction:
    """A point in time as an exact number: microseconds since 1970 for dated records."""
    if not dated and (unit is None or _is_number(value)):
        return _number(name, value)
    return Fraction(int(_dates([value], lambda _: name).astype(np.int64)[0]), 1 if dated else microseconds_in(unit))


def duration(name: str, value: Any, *, dated: bool, unit: TimeUnit | None = None) -> Fraction:
    """A positive length of time, in the unit of ``instant``. For dates, a bare number counts seconds."""
    if dated:
        length = _microseconds(name, value)
    elif unit is None or _is_number(value):
        length = _number(name, value)
    else:
        length = _microseconds(name, value) / microseconds_in(unit)
    if length <= 0:
        raise InputError("bad-option", f"{name} must be positive, not {value}")
    return length


def microseconds_in(unit: Any) -> int:
    """Those of one of ``TIME_UNITS``."""
    return _MICROSECONDS[one_of("time_unit", unit, TIME_UNITS)]


def _microseconds(name: str, value: Any) -> Fraction:
    if isinstance(value, timedelta | np.timedelta64):
        try:
            return Fraction(int(np.timedelta64(value) / np.timedelta64(1, "us")))
        except TypeError:
            raise InputError(
                "bad-option", f"{name} is {value}, but months and years vary in length; give days"
            ) from None
    text = str(value).strip()
    unit = next((unit for unit in _MICROSECONDS if re.fullmatch(rf"[\d.]+ ?{unit}", text)), "")
    if not _is_number(text.removesuffix(unit)):
        raise InputError("bad-option", f"{name} must be a length such as 90s, 15min, 2h, 1d or 1w, not {value!r}")
    return Fraction(text.removesuffix(unit)) * _MICROSECONDS[unit or "s"]


def _is_number(value: Any) -> bool:
    try:
        return abs(float(str(value))) < _LARGEST
    except ValueError:
        return False


def _number(name: str, value: Any) -> Fraction:
    if not _is_number(value):
        cause = f"{name} must be a number, as the times are, not {value!r}"
        raise InputError("bad-option", cause, "if they count seconds, give {time_unit:'s'}")
    return Fraction(str(value))  # by its decimal spelling, so that three steps of 0.1 reach 0.3
