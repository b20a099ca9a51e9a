"""Dates as people and spreadsheets write them. The order of day and month is settled from all of them together."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time
from functools import cache
from typing import TypeAlias

from .._support.diagnostics import InputError
from .._support.messages import option

_Readings: TypeAlias = dict[bool, date]
"""What a text means with the day first (True) and with the month first (False), where it is a date at all."""

_LONGEST_DATE = 100  # characters
_CLOCK = re.compile(r"(?:[\s,T]+(?:at )?)(\d{1,2}):(\d\d.*?)\s*(?:([ap])\.?m\.?)?\s*(UTC|GMT)?$", re.IGNORECASE)
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b|(?<=\bsep)t\b", re.IGNORECASE)
_PLAIN = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y", "%d %B %y", "%b %d %y")
_ORDERS = {True: ("%d %m %Y", "%d %m %y"), False: ("%m %d %Y", "%m %d %y")}
_ISO = "or write ISO dates such as 2024-03-01"


def parse_dates(texts: list[str], place: Callable[[int], str], *, dayfirst: bool | None) -> list[datetime]:
    """Each text as a date and time."""
    with suppress(ValueError):
        return list(map(datetime.fromisoformat, texts))

    readings_of = cache(_readings)  # many times share a day
    all_readings = []
    clocks = []
    for index, text in enumerate(texts):
        try:
            day, clock = _split(text)
            readings = readings_of(day)
        except ValueError:
            readings = {}
        if not readings:
            raise InputError(
                "bad-time",
                f"{place(index)} has the time {text!r}; times are all numbers, or all dates such as the ISO "
                "2024-03-01T12:30:00, 1.3.2024 or 1 Mar 2024",
            )
        all_readings.append(readings)
        clocks.append(clock)

    dayfirst = _is_day_first(texts, all_readings, place) if dayfirst is None else bool(dayfirst)
    misfit = _first_misfit(all_readings, dayfirst=dayfirst)
    if misfit is not None:
        cause = f"{place(misfit)} has {texts[misfit]!r}, which is no date with " + option("dayfirst", dayfirst)
        raise InputError("bad-time", cause)
    return [datetime.combine(readings[dayfirst], clock) for readings, clock in zip(all_readings, clocks, strict=True)]


def _is_day_first(texts: list[str], all_readings: list[_Readings], place: Callable[[int], str]) -> bool:
    """The order that fits every date. It is an error if neither does, or if both do and give different dates."""
    needs_month_first = _first_misfit(all_readings, dayfirst=True)
    needs_day_first = _first_misfit(all_readings, dayfirst=False)
    if needs_month_first is not None and needs_day_first is not None:
        raise InputError(
            "date-order",
            f"{place(needs_day_first)} has {texts[needs_day_first]!r} with the day first, but "
            f"{place(needs_month_first)} has {texts[needs_month_first]!r} with the month first; use one order, {_ISO}",
        )
    if needs_month_first is not None:
        return False
    if needs_day_first is not None:
        return True

    for index, readings in enumerate(all_readings):
        if readings[True] != readings[False]:
            one = f"{readings[True]} with " + option("dayfirst", value=True)
            other = f"{readings[False]} with " + option("dayfirst", value=False)
            cause = f"{place(index)} has {texts[index]!r}, which is " + one + " and " + other
            raise InputError("date-order", cause + ", and no other date settles it", f"choose one, {_ISO}")
    return True


def _first_misfit(all_readings: list[_Readings], *, dayfirst: bool) -> int | None:
    """The first text that is no date in this order."""
    return next((index for index, readings in enumerate(all_readings) if dayfirst not in readings), None)


def _split(text: str) -> tuple[str, time]:
    """The text of the day, and the time of day, which is midnight if none is written."""
    match = _CLOCK.search(text) if len(text) < _LONGEST_DATE else None
    if match is None:
        return text, time()
    hour_text, after_hour, half_of_day, zone = match.groups()
    hour = int(hour_text)
    if half_of_day:
        if not 1 <= hour <= 12:
            raise ValueError
        hour %= 12
        if half_of_day.lower() == "p":
            hour += 12
    iso_clock = f"{hour:02}:{after_hour.replace(' ', '')}"
    if zone:
        iso_clock += "Z"
    return text[: match.start()], time.fromisoformat(iso_clock)


def _readings(text: str) -> _Readings:
    words = re.findall(r"[^\s,./-]+", _FILLER.sub("", text))
    if len(words) != 3:  # a day, a month and a year
        return {}
    shape = "".join(map(_kind_of_word, words))
    readings = {}
    for dayfirst in _ORDERS:
        for format in _formats(shape, dayfirst=dayfirst):
            with suppress(ValueError):
                readings[dayfirst] = datetime.strptime(" ".join(words), format).date()
                break
    return readings


def _kind_of_word(word: str) -> str:
    """One letter: w for a word, Y for a year of four digits, and n for another number."""
    if not word.isdecimal():
        return "w"
    return "Y" if len(word) == 4 else "n"


@cache
def _formats(shape: str, *, dayfirst: bool) -> list[str]:
    """Those with that shape of words, years and small numbers. strptime recompiles if it meets over five formats."""
    kinds = str.maketrans("bBdmy", "wwnnn", "% ")
    return [format for format in (*_PLAIN, *_ORDERS[dayfirst]) if format.translate(kinds) == shape]
