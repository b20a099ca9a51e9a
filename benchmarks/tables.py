"""Markdown tables of figures. A contender that no column was planned for gets columns of its own."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.figures import Figure, Row, Suite

OURS = "hyperjax"
MISSING = "–"


class Cell(NamedTuple):
    """How a column shows a row, and the contenders whose figures it uses."""

    contenders: tuple[str, ...]
    show: Callable[[Row], str]


def number(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{number(seconds)} s"
    return f"{number(seconds * 1e3)} ms"


def megabytes(count: float) -> str:
    return f"{number(count / 1e6)} MB"


def as_text(text: str) -> str:
    """A name or a message from a user's rival must not end the cell, or be taken for HTML."""
    return " ".join(text.replace("|", "\\|").replace("<", "&lt;").split())


def time_of(name: str, key: str = "seconds") -> Cell:
    return Cell((name,), lambda row: row[name].get("problem") or duration(row[name][key]))


def ratio(slow: str, fast: str = OURS, key: str = "seconds") -> Cell:
    return Cell((slow, fast), lambda row: f"{number(row[slow][key] / row[fast][key])}×")


def fact(key: str, spec: str, name: str = OURS) -> Cell:
    return Cell((name,), lambda row: format(row[name][key], spec))


def peak_of(name: str = OURS) -> Cell:
    return Cell((name,), lambda row: megabytes(row[name]["peak_bytes"]))


def versus(*rivals: str) -> dict[str, Cell]:
    """Our time, and each rival's time with our speed-up on it."""
    columns = {OURS: time_of(OURS)}
    for rival in rivals:
        title = f"Speed-up on {rival}" if len(rivals) > 1 else "Speed-up"
        columns[rival] = time_of(rival)
        columns[title] = ratio(rival)
    return columns


def contenders_of(suite: Suite) -> list[str]:
    return list(dict.fromkeys(name for row in suite.values() for name in row))


def table(suite: Suite, first_title: str, columns: dict[str, Cell], ours: str = OURS) -> str:
    """A row for each workload. ``ours`` is the contender with which the unplanned ones are compared."""
    planned = {name for cell in columns.values() for name in cell.contenders}
    columns = dict(columns)
    for name in contenders_of(suite):
        if name not in planned:
            columns[name] = time_of(name)
            columns[f"Speed-up on {name}"] = ratio(name, ours)

    rows = [[workload, *(_shown(cell.show, row) for cell in columns.values())] for workload, row in suite.items()]
    return markdown([first_title, *columns], rows)


def listing(suite: Suite, columns: dict[str, Callable[[Figure], str]]) -> str:
    """A row for each contender on each workload."""
    rows = []
    for workload, row in suite.items():
        for name, figure in row.items():
            rows.append([f"{name}: {workload}", *(_shown(show, figure) for show in columns.values())])
    return markdown(["Run", *columns], rows)


def markdown(titles: list[str], rows: list[list[str]]) -> str:
    """The first column is aligned to the left, and the others to the right. With no rows there is no table."""
    if not rows:
        return ""
    alignments = ["---"] + ["---:"] * (len(titles) - 1)
    return "\n".join(f"| {' | '.join(map(as_text, cells))} |" for cells in [titles, alignments, *rows])


def _shown(show: Callable[[dict], str], figures: dict) -> str:
    try:
        return show(figures)
    except KeyError:  # a contender or a fact that was not measured
        return MISSING
