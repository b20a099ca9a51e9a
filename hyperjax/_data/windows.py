"""Windows in time. Their ends are exact fractions, so that no rounding error grows from one to the next."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import InputError, TooLargeError, one_of, warn
from .._support.messages import phrase
from .clocks import audit_zone, settled_times
from .records import Records
from .times import Duration, Instant, TimeUnit, duration, instant

Closed: TypeAlias = Literal["left", "both"]
MAX_WINDOWS = 10**7
_INT64_LIMIT = 2**63
_FINE_STEP = 1000  # microseconds, below which the rounding of dates shows


class Windowing(NamedTuple):
    """The arguments of ``EdgeList.windows``."""

    width: Duration
    step: Duration | None = None
    start: Instant | None = None
    stop: Instant | None = None
    closed: Closed = "left"
    time_unit: TimeUnit | None = None
    time_origin: Instant | None = None


class Window(NamedTuple):
    """One window, with its place among all of them."""

    position: int
    start: Any
    stop: Any
    records: Records


class Windows:
    """The windows of some records. Each is cut out when it is asked for.

    Attributes:
        count: How many there are, the empty ones included.
    """

    def __init__(self, records: Records, windowing: Windowing) -> None:
        closed = one_of("closed", windowing.closed, ("left", "both"))
        if records.times is None:
            raise InputError("bad-option", "these edges have no times", "for a table, name its time column with {time}")
        times, unit = settled_times(records.times, windowing.width, windowing.time_unit, windowing.time_origin)
        self._records = replace(records, times=times)
        self._closed = closed
        self._is_dated = times.dtype.kind == "M"
        self.count = 0

        width = duration("width", windowing.width, dated=self._is_dated, unit=unit)
        step = width if windowing.step is None else duration("step", windowing.step, dated=self._is_dated, unit=unit)
        has_stop = windowing.stop is not None
        if not len(times) and (windowing.start is None or not has_stop):
            return
        if self._is_dated and step < _FINE_STEP and step.denominator > 1:
            warn("bad-time", "dates are held to the microsecond", "for less, give integers and {time_unit:'ns'}")

        ticks = times if times.dtype.kind == "f" else times.view(np.int64)  # the times as plain numbers
        first, last = self._ends(windowing, ticks, unit)
        if last < first or (last == first and has_stop):
            cause = phrase("no window lies between {start} and {stop}", start=windowing.start, stop=windowing.stop)
            raise InputError("bad-option", cause + _extent_of(times))
        if has_stop or closed == "both":
            self.count = max(math.ceil((last - first) / step), 1)
        else:
            self.count = _count_past_the_last(ticks, first, last, step)
        if self.count > MAX_WINDOWS:
            raise TooLargeError(f"that makes more than {MAX_WINDOWS:,} windows{_extent_of(times)}; use a longer step")

        # Over one denominator the ends are integers, which are many times quicker than fractions.
        self._scale = math.lcm(first.denominator, last.denominator, width.denominator, step.denominator)
        self._first = int(first * self._scale)
        self._width = int(width * self._scale)
        self._step = int(step * self._scale)
        self._limit = int(last * self._scale) if has_stop else math.inf
        self._order = np.argsort(ticks, kind="stable")
        self._ticks = ticks[self._order]

    def starts(self, positions: Iterable[int]) -> list[Any]:
        """Where these windows start."""
        return [self._as_time(self._first + position * self._step) for position in positions]

    def stops(self, positions: Iterable[int]) -> list[Any]:
        """Where they end."""
        end = self._first + self._width
        return [self._as_time(int(min(end + position * self._step, self._limit))) for position in positions]

    def cut(self, position: int) -> Window:
        """One window."""
        (start,) = self.starts([position])
        (stop,) = self.stops([position])
        rows = self._order[self._rows(position)]
        return Window(position, start, stop, self._records.take(np.sort(rows)))

    def occupied(self) -> Iterator[int]:
        """The positions of the windows that have records. A run of empty ones costs no more than one."""
        position = 0
        while position < self.count:
            rows = self._rows(position)
            if rows.start == len(self._ticks):
                return
            if rows.stop > rows.start:
                yield position
            # Skip the windows that end before the next time.
            next_time = Fraction(self._ticks[rows.start].item()) * self._scale
            position = max(position + 1, (next_time - self._first - self._width) // self._step)

    def _ends(self, windowing: Windowing, ticks: Array, unit: TimeUnit | None) -> tuple[Fraction, Fraction]:
        """``start`` and ``stop``, or else the first and the last time, by their decimal spelling."""
        first = Fraction(str(ticks.min())) if windowing.start is None else self._end("start", windowing.start, unit)
        last = Fraction(str(ticks.max())) if windowing.stop is None else self._end("stop", windowing.stop, unit)
        return first, last

    def _end(self, name: str, value: Any, unit: TimeUnit | None) -> Fraction:
        """The option ``start`` or ``stop`` as an exact number."""
        times = np.asarray(self._records.times)
        end = instant(name, value, dated=self._is_dated, unit=unit)
        if self._is_dated:
            audit_zone(times, name, value)
        if times.dtype.kind == "f" and end % 1:
            # 0.7 names the time that was 0.7 in single precision, if there is one.
            single = np.float32(float(end))
            if str(single) == str(float(end)) and (times == float(single)).any():
                return Fraction(str(float(single)))
        return end

    def _rows(self, position: int) -> slice:
        """A window's place among the sorted times."""
        start = self._first + position * self._step
        stop = int(min(start + self._width, self._limit))
        return slice(self._count_before(start), self._count_before(stop, or_at=self._closed == "both"))

    def _count_before(self, scaled: int, *, or_at: bool = False) -> int:
        """Integers are compared as integers, since a float cannot tell nanoseconds since 1970 apart."""
        if self._ticks.dtype.kind == "f":
            return int(self._ticks.searchsorted(scaled / self._scale, "right" if or_at else "left"))
        last = scaled // self._scale if or_at else (scaled - 1) // self._scale
        if last < -_INT64_LIMIT:
            return 0
        return int(self._ticks.searchsorted(min(last, _INT64_LIMIT - 1), "right"))

    def _as_time(self, scaled: int) -> Any:
        whole, rest = divmod(scaled, self._scale)
        if self._is_dated:
            rounded_up = whole + 1 if rest else whole
            return np.datetime64(min(rounded_up, _INT64_LIMIT - 1), "us")
        if not rest and abs(whole) < _INT64_LIMIT:
            return whole
        return scaled / self._scale


def _count_past_the_last(ticks: Array, first: Fraction, last: Fraction, step: Fraction) -> int:
    """How many steps it takes to pass the last time. A window leaves its end out, so to reach it is not enough."""
    count = math.floor((last - first) / step) + 1
    end = first + count * step
    if ticks.dtype.kind == "f" and float(end) <= ticks.max():  # as a float, the end falls on the last time
        next_float = Fraction(np.nextafter(ticks.max(), np.inf))
        return math.ceil((next_float - first) / step)
    return count


def _extent_of(times: Array) -> str:
    """For the end of a message."""
    return f"; the times run from {times.min()} to {times.max()}" if len(times) else ""
