"""Time stamps: int64 or float64 numbers, ``datetime64[us]`` dates in UTC, or ``timedelta64[ns]`` durations."""

import numbers
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import InputError, one_of, warn
from .dates import parse_dates
from .labels import INT64_MAX, label_array
from .records import Place, edge_place

Duration: TypeAlias = float | str | timedelta | np.timedelta64
Instant: TypeAlias = float | str | date | np.datetime64 | timedelta | np.timedelta64
TimeUnit: TypeAlias = Literal["ns", "us", "ms", "s", "min", "h", "d"]
TIME_UNITS = get_args(TimeUnit)
_LARGEST = 1e308
_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 60 * 10**9, "min": 60 * 10**9, "h": 3600 * 10**9}
_NANOSECONDS |= {"d": 24 * _NANOSECONDS["h"], "w": 7 * 24 * _NANOSECONDS["h"]}
_ELAPSED = re.compile(r"(?:(-?\d{1,6}) days?,? \+?)?(\d{1,6}):(\d\d):(\d\d(?:\.\d{1,9})?)")  # as pandas writes it
_FLOAT = re.compile(r"-?[0-9]{1,20}\.[0-9]+")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}($|[T ])")


def checked_times(times: Any, count: int, place: Place = edge_place, *, dayfirst: bool | None = None) -> Array:
    """A new array of ``count`` finite times. Every time stamp is converted here, and only once."""
    offset = utc_offset(times)
    array = np.array(times) if hasattr(times, "__array__") else label_array(list(times))
    if array.shape != (count,):
        raise InputError("bad-time", f"times has shape {array.shape}, but there are {count} edges; give one for each")
    if array.dtype.kind not in "iufMm":
        array = _from_objects(array.tolist(), place, dayfirst=dayfirst)
        offset = utc_offset(array)
    is_finite = np.isfinite(array)
    if not is_finite.all():
        index = int(is_finite.argmin())
        raise InputError("bad-time", f"{place(index)} has the time {array[index]}; a time must be finite")

    if array.dtype.kind == "M":
        return with_offset(array.astype("datetime64[us]"), offset or None)
    if array.dtype.kind == "m":
        return _in_nanoseconds(array)
    if array.dtype.kind == "f":
        return array.astype(np.float64, copy=False)
    if array.max(initial=0) <= INT64_MAX:
        return array.astype(np.int64, copy=False)
    return _from_objects(array.tolist(), place)  # unsigned integers past int64 become floats


def _in_nanoseconds(durations: Array) -> Array:
    """NumPy's own cast would wrap round in silence."""
    extremes = (durations.min(), durations.max()) if len(durations) else ()
    for extreme in extremes:
        if abs(_nanoseconds("a time", extreme)) > INT64_MAX:
            raise InputError("bad-time", f"the duration {extreme} is over 292 years; give the times as numbers")
    return durations.astype("timedelta64[ns]")


def with_offset(dates: Array, offset: timedelta | None) -> Array:
    """Dates in UTC that remember how far their own zone is from it. Indexing keeps that."""
    if offset is None:
        return dates
    return dates.view(np.dtype(dates.dtype.str, metadata={"utc_offset": offset}))


def utc_offset(times: Any) -> timedelta | None:
    """What ``with_offset`` was given."""
    if not isinstance(times, np.ndarray):
        return None
    try:
        return (times.dtype.metadata or {}).get("utc_offset")
    except TypeError:  # NumPy 2.1 raises that for unpickled dates with no metadata
        return None


def _from_objects(values: list[Any], place: Place, *, dayfirst: bool | None = None) -> Array:
    """Python objects as durations, dates, integers or floats: the first of these that they all are."""
    if values and all(map(_is_elapsed, values)):
        lengths = [int(_nanoseconds("a time", value)) for value in values]
        if max(map(abs, lengths)) <= INT64_MAX:
            return np.array(lengths, "timedelta64[ns]")
    if not all(isinstance(value, numbers.Real | Decimal) for value in values):
        return _dates(values, place, dayfirst=dayfirst)
    integers = label_array(values)
    if integers.dtype == np.int64:
        return integers
    floats = np.array([np.inf if abs(value) > _LARGEST else float(value) for value in values])
    if np.isfinite(floats).all() and len(np.unique(floats)) < len(set(values)):
        warn("bad-time", "some times differ by less than a float can hold; subtract the first time from them all")
    return floats


def _is_elapsed(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_ELAPSED.fullmatch(value))
    return isinstance(value, timedelta | np.timedelta64)


def _dates(values: list[Any], place: Place, *, dayfirst: bool | None = None) -> Array:
    """The dates in UTC. They remember the zone of the earliest."""
    if all(isinstance(value, str) for value in values):
        values = parse_dates(values, place, dayfirst=dayfirst)
    moments = []
    offsets = []
    for index, value in enumerate(values):
        try:
            moment, offset = _moment(value)
        except (ValueError, OverflowError):
            raise InputError(
                "bad-time",
                f"{place(index)} has the time {value!r}; times are all numbers, or all ISO dates such as "
                "2024-03-01 or 2024-03-01T12:30:00",
            ) from None
        moments.append(moment)
        offsets.append(offset)
        if (offset is None) != (offsets[0] is None):
            raise InputError("bad-time", f"only one of {place(0)} and {place(index)} has a time zone; give all or none")
    dates = np.array(moments, "datetime64[us]")
    return with_offset(dates, offsets[dates.argmin()])


def _moment(value: Any) -> tuple[Any, timedelta | None]:
    """A date without a zone, and the offset of the zone that it had."""
    if isinstance(value, str):
        value = datetime.fromisoformat(value)
    if is_period(value):
        value = value.start_time
    if isinstance(value, datetime) and value.tzinfo is not None:
        return value.astimezone(UTC).replace(tzinfo=None), value.utcoffset()
    if not isinstance(value, date | np.datetime64):
        raise ValueError
    return value, None


def is_period(value: Any) -> bool:
    """Whether this is a pandas ``Period``. As a time, it stands for its start."""
    return type(value).__name__ == "Period" and hasattr(value, "ordinal")


def common_spelling(text: str) -> str:
    """One text for the ways in which formats write a date, a duration, a float or a truth value; any other as it is."""
    if text.lower() in ("false", "true"):
        return str(int(text.lower() == "true"))
    if _FLOAT.fullmatch(text):
        if text.endswith(".0"):
            return text.removesuffix(".0")
        single = np.float32(text)  # which Parquet widens, so that 0.1 is 0.10000000149011612
        return str(single) if repr(float(single)) == text else text
    if _ISO_DATE.match(text):
        with suppress(ValueError, OverflowError):
            past_microseconds = "".join(re.findall(r"\.\d{6}(\d+)", text)).rstrip("0")
            return _moment(text)[0].isoformat(timespec="microseconds") + past_microseconds
    elapsed = f"{text} 0:00:00" if text.endswith(" days") else text
    if _ELAPSED.fullmatch(elapsed):
        return str(_nanoseconds("a time", elapsed))
    return text


def instant(name: str, value: Any, *, dated: bool, unit: TimeUnit | None = None) -> Fraction:
    """A point in time as an exact number: microseconds since 1970 for dated records."""
    if not dated and (unit is None or is_number(value)):
        return _number(name, value)
    if not dated and (_is_elapsed(value) or _unit_in(str(value))):
        return _nanoseconds(name, value) / _NANOSECONDS[str(unit)]
    if isinstance(value, numbers.Integral):  # such as 20240130
        value = str(value)
    (moment,) = _dates([value], lambda _: name)
    nanoseconds = int(moment.astype(np.int64)) * 1000
    return Fraction(nanoseconds, _NANOSECONDS["us" if dated else str(unit)])


def has_zone(value: Any) -> bool:
    """Whether a date says which zone it is in."""
    if isinstance(value, str):
        (value,) = parse_dates([value], str, dayfirst=None)
    return getattr(value, "tzinfo", None) is not None


def duration(name: str, value: Any, *, dated: bool, unit: TimeUnit | None = None) -> Fraction:
    """A positive length of time, in the unit of ``instant``. For dates, a bare number counts seconds."""
    if dated:
        length = _nanoseconds(name, value) / _NANOSECONDS["us"]
    elif unit is None or is_number(value):
        length = _number(name, value)
    else:
        length = _nanoseconds(name, value) / _NANOSECONDS[one_of("time_unit", unit, TIME_UNITS)]
    if length <= 0:
        raise InputError("bad-option", f"{name} must be positive, not {value}")
    return length


def microseconds_in(unit: Any) -> float:
    """The microseconds in one of ``TIME_UNITS``."""
    return _NANOSECONDS[one_of("time_unit", unit, TIME_UNITS)] / 1000


def _nanoseconds(name: str, value: Any) -> Fraction:
    """The exact length of a ``timedelta``, or of text such as "1:30:00" or "90min". A bare number counts seconds."""
    if isinstance(value, timedelta | np.timedelta64):
        length = value.to_timedelta64() if hasattr(value, "to_timedelta64") else np.timedelta64(value)
        unit, count = np.datetime_data(length.dtype)
        if unit == "M" or unit.lower() not in _NANOSECONDS:
            raise InputError("bad-option", f"{name} is {value}, but months and years vary in length; give days")
        return Fraction(int(length.astype(np.int64)) * count * _NANOSECONDS[unit.lower()])
    text = str(value).strip()
    clock = _ELAPSED.fullmatch(text)
    if clock:
        parts = zip(clock.groups("0"), ("d", "h", "min", "s"), strict=True)
        return Fraction(sum(Fraction(count) * _NANOSECONDS[unit] for count, unit in parts))
    unit = _unit_in(text)
    if not is_number(text.removesuffix(unit)):
        raise InputError("bad-option", f"{name} must be a length such as 90s, 15min, 2h, 1d or 1w, not {value!r}")
    return Fraction(text.removesuffix(unit)) * _NANOSECONDS[unit or "s"]


def _unit_in(text: str) -> str:
    return next((unit for unit in _NANOSECONDS if re.fullmatch(rf"[\d.]+ ?{unit}", text)), "")


def is_number(value: Any) -> bool:
    """Whether an option is a bare number, and no length or date."""
    try:
        return abs(float(str(value))) < _LARGEST
    except ValueError:
        return False


def _number(name: str, value: Any) -> Fraction:
    if not is_number(value):
        cause = f"{name} must be a number, as the times are, not {value!r}"
        raise InputError("bad-option", cause, "say what they count with {time_unit}: " + ", ".join(TIME_UNITS))
    return Fraction(str(value))  # by its decimal spelling, so that three steps of 0.1 reach 0.3
