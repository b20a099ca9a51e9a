"""Windows in time. Their ends are exact fractions, so that no rounding error grows from one to the next."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._support.diagnostics import InputError, TooLargeError, one_of
from .._support.messages import phrase
from .records import Records
from .times import Duration, Instant, TimeUnit, duration, instant

Closed: TypeAlias = Literal["left", "both"]
MAX_WINDOWS = 10**7
_INT64_LIMIT = 2**63


class Windowing(NamedTuple):
    """The arguments of ``EdgeList.windows``."""

    width: Duration
    step: Duration | None = None
    start: Instant | None = None
    stop: Instant | None = None
    closed: Closed = "left"
    time_unit: TimeUnit | None = None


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
        width, step, start, stop, closed, unit = windowing
        one_of("closed", closed, ("left", "both"))
        if (times := records.times) is None:
            raise InputError("bad-option", "these edges have no times", "for a table, name its time column with {time}")
        self._records, self._closed, self._is_dated, self.count = records, closed, times.dtype.kind == "M", 0
        own_width = duration("width", width, dated=self._is_dated, unit=unit)
        own_step = own_width if step is None else duration("step", step, dated=self._is_dated, unit=unit)
        if not len(times) and (start is None or stop is None):
            return
        first = instant("start", times.min() if start is None else start, dated=self._is_dated, unit=unit)
        last = instant("stop", times.max() if stop is None else stop, dated=self._is_dated, unit=unit)
        known = f"; the times run from {times.min()} to {times.max()}" if len(times) else ""
        if last < first or (last == first and stop is not None):
            cause = phrase("no window lies between {start} and {stop}", start=start, stop=stop)
            raise InputError("bad-option", cause + known)
        steps = (last - first) / own_step
        self.count = math.floor(steps) + 1 if stop is None and closed == "left" else max(math.ceil(steps), 1)
        if self.count > MAX_WINDOWS:
            raise TooLargeError(f"that makes more than {MAX_WINDOWS:,} windows{known}; use a longer step")
        # Over one denominator the ends are integers, which are many times quicker than fractions.
        self._scale = math.lcm(first.denominator, last.denominator, own_width.denominator, own_step.denominator)
        self._first, self._width, self._step = (int(value * self._scale) for value in (first, own_width, own_step))
        self._limit = math.inf if stop is None else int(last * self._scale)
        self._order = np.argsort(times, kind="stable")
        self._times = times[self._order]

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
        rows = self._order[self._rows(start, stop)]
        return Window(position, start, stop, self._records.take(np.sort(rows)))

    def occupied(self) -> Iterator[int]:
        """The positions of the windows that have records. A run of empty ones costs no more than one."""
        position = 0
        while position < self.count:
            rows = self._rows(*self.starts([position]), *self.stops([position]))
            if rows.start == len(self._times):
                return
            if rows.stop > rows.start:
                yield position
            moment = self._times[rows.start]
            due = Fraction((moment.astype(np.int64) if self._is_dated else moment).item()) * self._scale
            position = max(position + 1, (due - self._first - self._width) // self._step)

    def _rows(self, start: Any, stop: Any) -> slice:
        side: Literal["left", "right"] = "right" if self._closed == "both" else "left"
        return slice(self._times.searchsorted(start), self._times.searchsorted(stop, side))

    def _as_time(self, scaled: int) -> Any:
        whole, rest = divmod(scaled, self._scale)
        if self._is_dated:
            return np.datetime64(min(whole + bool(rest), _INT64_LIMIT - 1), "us")
        return whole if not rest and abs(whole) < _INT64_LIMIT else scaled / self._scale
