"""On resume: the rows of an input that has changed since they were written."""

import math
import os
from collections import defaultdict
from contextlib import closing
from typing import Any

from .._analyses import Row
from .._analyses.streams import TableJob
from .inputs import identity
from .messages import say
from .schedule import outcomes_by_group
from .store import Store

_COMPARED = ("vertices", "edges", "entropy")


def drop_stale_rows(store: Store, names: list[str], job: TableJob, client: Any) -> None:
    """Score the groups of a changed input again, and remove the rows that no longer hold."""
    inputs = {identity(name): name for name in names if name != "-"} if store.finished else {}
    for stored in list(store.finished) if job.grouped else ():
        name = inputs.get(identity(stored))
        if name is None or _changed_at(job.path(name)) < store.written_at:
            continue
        old, new = defaultdict[str, list[float]](list), defaultdict[str, list[float]](list)
        for row in store.rows_of(stored):
            old[str(row["group"])] += _figures(row)
        with closing(outcomes_by_group([name], job, client, {})) as outcomes:
            for outcome in outcomes:
                for row in outcome.rows():
                    new[str(row["group"])] += _figures(row)
        # A group that is gone, or can no longer be read, keeps its rows: nothing could take their place.
        if stale := {group for group in old.keys() & new.keys() if not _agree(old[group], new[group])}:
            store.forget(stored, stale)
            cause = f"{len(stale):,} groups, such as {min(stale)!r}, have changed since their rows were written"
            say("warning", f"{cause}; those rows are made again", name)


def _figures(row: Row) -> list[float]:
    return [float(row[key]) for key in _COMPARED]


def _agree(old: list[float], new: list[float]) -> bool:
    return len(old) == len(new) and all(math.isclose(a, b, abs_tol=1e-9) for a, b in zip(old, new, strict=True))


def _changed_at(path: str) -> int:
    """When a file, or any file in a folder, was last written, in nanoseconds; 0 if it cannot be seen."""
    inside = [os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names]
    try:
        return max(os.stat(file).st_mtime_ns for file in inside or [path])
    except OSError:
        return 0
