"""The measured figures behind docs/performance.md, kept in figures.jsonl.

A figure is one contender on one workload: a dictionary with its ``suite``, ``workload``, ``contender``, ``seconds``,
the ``machine`` that measured it, and any other facts that the benchmark noted.
"""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

Figure = dict[str, Any]
Row = dict[str, Figure]  # by contender
Suite = dict[str, Row]  # by workload

STORE = Path(__file__).with_name("figures.jsonl")


def read(path: Path) -> list[Figure]:
    if not path.exists():
        return []
    return [json.loads(line) for line in path.read_text().splitlines()]


def write(path: Path, figures: list[Figure]) -> None:
    lines = [json.dumps({name: _rounded(value) for name, value in figure.items()}) for figure in figures]
    path.write_text("".join(f"{line}\n" for line in lines))


def _rounded(value: Any) -> Any:
    return float(f"{value:.4g}") if isinstance(value, float) else value


def merged(old: list[Figure], new: list[Figure]) -> list[Figure]:
    """The old figures in their order, with each that was measured again replaced, and then the other new ones.

    A row holds ratios, so it never mixes machines: a new figure drops those of its row that another machine measured.
    """
    machine_of_row = {(figure["suite"], figure["workload"]): figure["machine"] for figure in new}
    by_key = {}
    for figure in old + new:
        by_key[figure["suite"], figure["workload"], figure["contender"]] = figure
    return [
        figure
        for (suite, workload, _), figure in by_key.items()
        if machine_of_row.get((suite, workload), figure["machine"]) == figure["machine"]
    ]


def by_suite(figures: list[Figure]) -> dict[str, Suite]:
    """The figures as ``suites[suite][workload][contender]``. A suite that has none is empty."""
    suites: dict[str, Suite] = defaultdict(dict)
    for figure in figures:
        row = suites[figure["suite"]].setdefault(figure["workload"], {})
        row[figure["contender"]] = figure
    return suites
