"""Dates as people and spreadsheets write them. The order of day and month is settled from all of them together."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time
from functools import cache

from .._support.diagnostics import InputError
from .._support.messages import option

_LONGEST_DATE = 100  # characters
_NOON = 12
_DATE_WORDS = 3  # a day, a month and a year
_YEAR_DIGITS = 4
_CLOCK = re.compile(r"(?:[\s,T]+(?:at )?)(\d{1,2}):(\d\d.*?)\s*(?:([ap])\.?m\.?)?\s*(UTC|GMT)?$", re.IGNORECASE)
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b|(?<=\bsep)t\b", re.IGNORECASE)
_PLAIN = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y", "%d %B %y", "%b %d %y")
_ORDERS = {True: ("%d %m %Y", "%d %m %y"), False: ("%m %d %Y", "%m %d %y")}
_ISO = "or write ISO dates such as 2024-03-01"


def parse_dates(texts: list[str], place: Callable[[int], str], *, dayfirst: bool | None) -> list[datetime]:
    """Each text as a date and time."""
    with suppress(ValueError):
        return list(map(datetime.fromisoformat, texts))
    readings = cache(_readings)
    parts = []
    for index, text in enumerate(texts):
        try:
            day, clock = _split(text)
            if not readings(day):
                raise ValueError
        except ValueError:
            raise InputError(
                "bad-time",
                f"{place(index)} has the time {text!r}; times are all numbers, or all dates such as the ISO "
                "2024-03-01T12:30:00, 1.3.2024 or 1 Mar 2024",
            ) from None
        parts.append((readings(day), clock))

    def first(test: Callable[[dict[bool, date]], bool]) -> int | None:
        return next((index for index, (found, _) in enumerate(parts) if test(found)), None)

    not_day, not_month = first(lambda found: True not in found), first(lambda found: False not in found)
    if dayfirst is None and not_day is not None and not_month is not None:
        raise InputError(
            "date-order",
            f"{place(not_month)} has {texts[not_month]!r} with the day first, but {place(not_day)} has "
            f"{texts[not_day]!r} with the month first; use one order, {_ISO}",
        )
    if dayfirst is None and not_day is None and not_month is None:
        doubt = first(lambda found: found[True] != found[False])
        if doubt is not None:
            found = parts[doubt][0]
            cause = f"{place(doubt)} has {texts[doubt]!r}, which is {found[True]} with " + option(
                "dayfirst", value=True
            )
            cause += f" and {found[False]} with " + option("dayfirst", value=False) + ", and no other date settles it"
            raise InputError("date-order", cause, f"choose one, {_ISO}")
    order = not_day is None if dayfirst is None else bool(dayfirst)
    if (misfit := not_day if order else not_month) is not None:
        raise InputError(
            "bad-time", f"{place(misfit)} has {texts[misfit]!r}, which is no date with " + option("dayfirst", order)
        )
    return [datetime.combine(found[order], clock) for found, clock in parts]


def _split(text: str) -> tuple[str, time]:
    clock = _CLOCK.search(text) if len(text) < _LONGEST_DATE else None
    if clock is None:
        return text, time()
    hour = int(clock[1])
    if clock[3]:
        if not 1 <= hour <= _NOON:
            raise ValueError
        hour = hour % 12 + 12 * (clock[3].lower() == "p")
    return text[: clock.start()], time.fromisoformat(f"{hour:02}:{clock[2].replace(' ', '')}{'Z' if clock[4] else ''}")


def _readings(text: str) -> dict[bool, date]:
    """The date with the day first (True) and with the month first, where there is one."""
    words = re.findall(r"[^\s,./-]+", _FILLER.sub("", text))
    if len(words) != _DATE_WORDS:
        return {}
    shape = "".join("w" if not word.isdecimal() else "Y" if len(word) == _YEAR_DIGITS else "n" for word in words)
    found = {}
    for dayfirst in _ORDERS:
        for format in _formats(shape, dayfirst=dayfirst):
            with suppress(ValueError):
                found[dayfirst] = datetime.strptime(" ".join(words), format).date()
                break
    return found


@cache
def _formats(shape: str, *, dayfirst: bool) -> list[str]:
    """Those with that shape of words, years and small numbers. strptime recompiles if it meets over five formats."""
    kinds = str.maketrans("bBdmy", "wwnnn", "% ")
    return [format for format in (*_PLAIN, *_ORDERS[dayfirst]) if format.translate(kinds) == shape]
