"""What times count, and from when. Windows ask this first, and any doubt is said here."""

from datetime import datetime, timezone
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import InputError, warn
from .._support.messages import option, phrase
from .times import TimeUnit, has_zone, instant, is_number, microseconds_in, utc_offset

_YEAR = 365.2425 * 86400e6  # microseconds
_LIKELY_YEARS = (1980, 2080)
_COMPACT_DIGITS = (8, 12, 14)  # the digits of YYYYMMDD, with the minute, and with the second


def settled_times(times: Array, width: Any, unit: TimeUnit | None, origin: Any) -> tuple[Array, TimeUnit | None]:
    """The times as dates if the options make them so, and the unit of those that stay numbers."""
    is_duration = times.dtype.kind == "m"
    if times.dtype.kind == "M":
        if origin is not None:
            raise InputError("bad-option", phrase("{time_origin} is for numbers, and these times are dates"))
        return times, None
    if origin is not None:
        return _dates_from(origin, times, "ns" if is_duration else unit), None
    if is_duration:
        if is_number(width) or unit not in (None, "ns"):
            warn("bad-time", "the times are durations, which count nanoseconds", "give a length, as in {window:'90s'}")
        return times, "ns"
    if not len(times):
        return times, unit
    return _settled_numbers(times, width, unit)


def _settled_numbers(times: Array, width: Any, unit: TimeUnit | None) -> tuple[Array, TimeUnit | None]:
    """Numbers such as 20240130 are dates if the width is a length, such as "7d", and no unit says otherwise."""
    dates = _compact_dates(times)
    if dates is None:
        if unit is not None:
            _audit_year(float(times.max()), unit)
        return times, unit
    if unit is None and not is_number(width):
        return dates, None

    cause = f"the times are counted as numbers, but {times[0]:.0f} looks like the date {dates[0].item():%Y-%m-%d}"
    remedy = "for dates give {window}"
    if unit:
        remedy += " and no {time_unit}"
    length = f"{width}d" if is_number(width) else width
    warn("bad-time", cause, phrase(remedy, window=length))
    return times, unit


def audit_zone(times: Array, name: str, value: Any) -> None:
    """Warn if ``start`` or ``stop`` has no zone, and so is in UTC, while the data have another zone."""
    offset = utc_offset(times)
    if value is None or not offset or has_zone(value):
        return
    moment = np.datetime64(int(instant(name, value, dated=True)), "us").astype(datetime)
    local = moment.replace(tzinfo=timezone(offset)).isoformat()
    cause = f"the {name} {value} is read in UTC, but the times are in {timezone(offset)}"
    warn("bad-time", cause, "for their own zone give " + option(name, local))


def _dates_from(origin: Any, times: Array, unit: TimeUnit | None) -> Array:
    """The dates that lie so many units after the origin."""
    if unit is None:
        raise InputError("bad-option", phrase("{time_origin} needs {time_unit}"))
    if str(origin).startswith("0000-"):  # only NumPy's calendar has a year 0
        origin = np.datetime64(origin)
    origin_microseconds = int(instant("time_origin", origin, dated=True))
    counts = times.view(np.int64) if times.dtype.kind == "m" else times
    scale = microseconds_in(unit)
    if np.abs(counts).max(initial=0) * scale > 10**4 * _YEAR:
        raise InputError("bad-option", "the times pass 10,000 years with " + option("time_unit", unit))

    if counts.dtype.kind == "f":
        microseconds = np.round(counts * scale).astype(np.int64)
    elif unit == "ns":
        microseconds = counts // 1000
    else:
        microseconds = counts * int(scale)
    return (microseconds + origin_microseconds).view("datetime64[us]")


def _compact_dates(times: Array) -> Array | None:
    """The dates that numbers such as 20240130 spell, if they all do."""
    digits = len(f"{times[0]:.0f}")
    one_year = 10 ** (digits - 4)
    if digits not in _COMPACT_DIGITS or not 1800 * one_year <= times.min() <= times.max() < 2200 * one_year:
        return None
    rest = times.astype(np.int64) * 10 ** (14 - digits)  # YYYYMMDDhhmmss
    rest, second = np.divmod(rest, 100)
    rest, minute = np.divmod(rest, 100)
    rest, hour = np.divmod(rest, 100)
    rest, day = np.divmod(rest, 100)
    year, month = np.divmod(rest, 100)

    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    is_valid_day = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    is_valid_time = (hour < 24) & (minute < 60) & (second < 60) & (times % 1 == 0)
    if not (is_valid_day & is_valid_time).all():
        return None
    seconds = (hour * 60 + minute) * 60 + second
    return days.astype("datetime64[us]") + seconds * 10**6


def _audit_year(latest: float, unit: TimeUnit) -> None:
    """Times that end far in the future have another unit, or do not count from 1970."""
    early, late = _LIKELY_YEARS

    def years_in(unit: str) -> float:
        return latest * microseconds_in(unit) / _YEAR

    years = years_in(unit)
    if 1970 + years < late:
        return
    likely_units = [other for other in ("s", "ms", "us", "ns") if early < 1970 + years_in(other) < late]
    if early - 200 < years < late:
        remedy = phrase("if they count from the year 1, give {time_origin:'0001-01-01'}")
    elif likely_units:
        remedy = phrase("they fit {time_unit}; for another origin, give {time_origin}", time_unit=likely_units[0])
    else:
        remedy = phrase("give their origin, such as {time_origin:'1899-12-30'} for a spreadsheet's days")
    warn("bad-time", f"counted from 1970, the times end in the year {1970 + years:.0f}", remedy)
