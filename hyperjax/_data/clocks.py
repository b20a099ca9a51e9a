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
_COMPACT = (8, 12, 14)  # the digits of YYYYMMDD, with the minute, and with the second


def settled_times(times: Array, width: Any, unit: TimeUnit | None, origin: Any) -> tuple[Array, TimeUnit | None]:
    """The times as dates if the options make them so, and the unit of those that stay numbers."""
    if times.dtype.kind == "M":
        if origin is not None:
            raise InputError("bad-option", phrase("{time_origin} is for numbers, and these times are dates"))
        return times, None
    if times.dtype.kind == "m":
        if origin is None and (is_number(width) or unit not in (None, "ns")):
            warn("bad-time", "the times are durations, which count nanoseconds", "give a length, as in {window:'90s'}")
        unit = "ns"
    if origin is not None:
        return _dates_from(origin, times, unit), None
    if times.dtype.kind == "m" or not len(times):
        return times, unit
    if (dates := _compact_dates(times)) is not None:
        if unit is None and not is_number(width):
            return dates, None
        cause = f"the times are counted as numbers, but {times[0]:.0f} looks like the date {dates[0].item():%Y-%m-%d}"
        days = f"{width}d" if is_number(width) else width
        warn("bad-time", cause, phrase("for dates give {window}" + " and no {time_unit}" * bool(unit), window=days))
    elif unit is not None:
        _audit_year(float(times.max()), unit)
    return times, unit


def audit_zone(times: Array, name: str, value: Any) -> None:
    """Warn if ``start`` or ``stop`` has no zone, and so is in UTC, while the data have another zone."""
    if value is None or not (offset := utc_offset(times)) or has_zone(value):
        return
    moment = np.datetime64(int(instant(name, value, dated=True)), "us").astype(datetime)
    local = moment.replace(tzinfo=timezone(offset)).isoformat()
    cause = f"the {name} {value} is read in UTC, but the times are in {timezone(offset)}"
    warn("bad-time", cause, "for their own zone give " + option(name, local))


def _dates_from(origin: Any, times: Array, unit: TimeUnit | None) -> Array:
    if unit is None:
        raise InputError("bad-option", phrase("{time_origin} needs {time_unit}"))
    is_year_zero = str(origin).startswith("0000-")  # which only NumPy's calendar has
    first = int(instant("time_origin", np.datetime64(origin) if is_year_zero else origin, dated=True))
    counts, scale = times.view(np.int64) if times.dtype.kind == "m" else times, microseconds_in(unit)
    if np.abs(counts).max(initial=0) * scale > 10**4 * _YEAR:
        raise InputError("bad-option", "the times pass 10,000 years with " + option("time_unit", unit))
    if counts.dtype.kind == "f":
        return (np.round(counts * scale).astype(np.int64) + first).view("datetime64[us]")
    return ((counts // 1000 if unit == "ns" else counts * int(scale)) + first).view("datetime64[us]")


def _compact_dates(times: Array) -> Array | None:
    """The dates that numbers such as 20240130 spell, if they all do."""
    digits = len(f"{times[0]:.0f}")
    year = 10 ** (digits - 4)
    if digits not in _COMPACT or not 1800 * year <= times.min() <= times.max() < 2200 * year:
        return None
    rest, fields = times.astype(np.int64) * 10 ** (14 - digits), []
    for _ in range(5):
        rest, field = np.divmod(rest, 100)
        fields.append(field)
    second, minute, hour, day, month = fields
    months = ((rest - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    are_valid = (days.astype("datetime64[M]") == months) & (times % 1 == 0)
    for field, least, most in ((month, 1, 12), (hour, 0, 23), (minute, 0, 59), (second, 0, 59)):
        are_valid &= (least <= field) & (field <= most)
    return days.astype("datetime64[us]") + ((hour * 60 + minute) * 60 + second) * 10**6 if are_valid.all() else None


def _audit_year(latest: float, unit: TimeUnit) -> None:
    """Times that end far in the future have another unit, or do not count from 1970."""
    early, late = _LIKELY_YEARS
    years = latest * microseconds_in(unit) / _YEAR
    if 1970 + years < late:
        return
    finer = [own for own in ("s", "ms", "us", "ns") if early < 1970 + latest * microseconds_in(own) / _YEAR < late]
    if early - 200 < years < late:
        remedy = phrase("if they count from the year 1, give {time_origin:'0001-01-01'}")
    elif finer:
        remedy = phrase("they fit {time_unit}; for another origin, give {time_origin}", time_unit=finer[0])
    else:
        remedy = phrase("give their origin, such as {time_origin:'1899-12-30'} for a spreadsheet's days")
    warn("bad-time", f"counted from 1970, the times end in the year {1970 + years:.0f}", remedy)
