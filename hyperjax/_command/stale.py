"""On resume: the rows of an input that has changed since they were written."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable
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
    if not job.grouped or not store.finished:
        return
    name_by_identity = {identity(name): name for name in names if name != "-"}
    for stored_name in list(store.finished):
        name = name_by_identity.get(identity(stored_name))
        if name is None or _changed_at(job.path(name)) < store.written_at:
            continue
        stale = _stale_groups(store.rows_of(stored_name), name, job, client)
        if stale:
            store.forget(stored_name, stale)
            cause = f"{len(stale):,} groups, such as {min(stale)!r}, have changed since their rows were written"
            say("warning", f"{cause}; those rows are made again", name)


def _stale_groups(stored_rows: Iterable[Row], name: str, job: TableJob, client: Any) -> set[str]:
    """The groups whose stored rows differ from those that the input gives now."""
    old = _numbers_by_group(stored_rows)
    with closing(outcomes_by_group([name], job, client, {})) as outcomes:
        new = _numbers_by_group(row for outcome in outcomes for row in outcome.rows())
    # A group that is gone, or can no longer be read, keeps its rows: nothing could take their place.
    return {group for group in old.keys() & new.keys() if not _agree(old[group], new[group])}


def _numbers_by_group(rows: Iterable[Row]) -> dict[str, list[float]]:
    """The compared columns of all the rows of each group, in one list."""
    numbers: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        numbers[str(row["group"])] += [float(row[key]) for key in _COMPARED]
    return numbers


def _agree(old: list[float], new: list[float]) -> bool:
    return len(old) == len(new) and all(math.isclose(a, b, abs_tol=1e-9) for a, b in zip(old, new, strict=True))


def _changed_at(path: str) -> int:
    """When a file, or any file in a folder, was last written, in nanoseconds; 0 if it cannot be seen."""
    files_inside = [os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names]
    try:
        return max(os.stat(file).st_mtime_ns for file in files_inside or [path])
    except OSError:
        return 0
