"""Windows in time. Their ends are exact fractions, so that no rounding error grows from one to the next."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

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
        width, step, start, stop, closed, unit, origin = windowing
        one_of("closed", closed, ("left", "both"))
        if records.times is None:
            raise InputError("bad-option", "these edges have no times", "for a table, name its time column with {time}")
        times, unit = settled_times(records.times, width, unit, origin)
        self._records = replace(records, times=times)
        self._closed, self._is_dated, self.count = closed, times.dtype.kind == "M", 0
        own_width = duration("width", width, dated=self._is_dated, unit=unit)
        own_step = own_width if step is None else duration("step", step, dated=self._is_dated, unit=unit)
        if not len(times) and (start is None or stop is None):
            return
        if self._is_dated and own_step < _FINE_STEP and own_step.denominator > 1:
            warn("bad-time", "dates are held to the microsecond", "for less, give integers and {time_unit:'ns'}")
        ticks = times if times.dtype.kind == "f" else times.view(np.int64)
        first = self._end("start", start, unit) if start is not None else Fraction(str(ticks.min()))
        last = self._end("stop", stop, unit) if stop is not None else Fraction(str(ticks.max()))
        known = f"; the times run from {times.min()} to {times.max()}" if len(times) else ""
        if last < first or (last == first and stop is not None):
            cause = phrase("no window lies between {start} and {stop}", start=start, stop=stop)
            raise InputError("bad-option", cause + known)
        steps = (last - first) / own_step
        self.count = math.floor(steps) + 1 if stop is None and closed == "left" else max(math.ceil(steps), 1)
        if stop is None and closed == "left" and ticks.dtype.kind == "f":
            end = first + self.count * own_step
            if float(end) <= ticks.max():  # as a float, the end falls on the last time
                self.count = math.ceil((Fraction(np.nextafter(ticks.max(), np.inf)) - first) / own_step)
        if self.count > MAX_WINDOWS:
            raise TooLargeError(f"that makes more than {MAX_WINDOWS:,} windows{known}; use a longer step")
        # Over one denominator the ends are integers, which are many times quicker than fractions.
        self._scale = math.lcm(first.denominator, last.denominator, own_width.denominator, own_step.denominator)
        self._first, self._width, self._step = (int(value * self._scale) for value in (first, own_width, own_step))
        self._limit = math.inf if stop is None else int(last * self._scale)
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
        (start,), (stop,) = self.starts([position]), self.stops([position])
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
            due = Fraction(self._ticks[rows.start].item()) * self._scale
            position = max(position + 1, (due - self._first - self._width) // self._step)

    def _end(self, name: str, value: Any, unit: TimeUnit | None) -> Fraction:
        """The option ``start`` or ``stop`` as an exact number."""
        times = np.asarray(self._records.times)
        end = instant(name, value, dated=self._is_dated, unit=unit)
        if self._is_dated:
            audit_zone(times, name, value)
        if times.dtype.kind == "f" and end % 1 and str(single := np.float32(float(end))) == str(float(end)):
            # 0.7 names the time that was 0.7 in single precision.
            return Fraction(str(float(single))) if (times == float(single)).any() else end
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
        return 0 if last < -_INT64_LIMIT else int(self._ticks.searchsorted(min(last, _INT64_LIMIT - 1), "right"))

    def _as_time(self, scaled: int) -> Any:
        whole, rest = divmod(scaled, self._scale)
        if self._is_dated:
            return np.datetime64(min(whole + bool(rest), _INT64_LIMIT - 1), "us")
        return whole if not rest and abs(whole) < _INT64_LIMIT else scaled / self._scale
