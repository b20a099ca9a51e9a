"""Hand files or groups to this process, or to Dask's workers, and give the outcomes in order."""

from collections.abc import Generator
from contextlib import closing
from functools import partial
from typing import Any

from .._analyses.streams import WORKERS_DIED, TableJob, score_tasks, spread_group, tasks_of
from .._engine import map_ordered
from .._input import screened
from .._support.arrays import Array
from .._support.diagnostics import collected_remarks, remark_of, warn
from .inputs import groups, identity
from .messages import say
from .work import Outcome, outcome_of, score_files


def outcomes_by_file(names: list[str], job: TableJob, client: Any) -> Generator[Outcome, None, None]:
    """Small files go together."""
    work = partial(score_files, job=job)
    if client is None:
        for group in groups(names, 1):
            yield from work(group)
        return

    def on_killed(group: list[str]) -> list[Outcome]:
        if len(group) == 1:
            return [Outcome(group[0], [WORKERS_DIED])]
        return [outcome for one in map_ordered(client, work, [[name] for name in group], on_killed) for outcome in one]

    with closing(map_ordered(client, work, groups(names, 4 * _threads(client)), on_killed)) as results:
        for outcomes in results:
            yield from outcomes


def outcomes_by_group(
    names: list[str], job: TableJob, client: Any, finished: dict[str, set[str]]
) -> Generator[Outcome, None, None]:
    """Each file is scored apart, so a group that is spread over several gets a warning."""
    if client is not None:
        _threads(client)
    tasks = (task for name in names for task in tasks_of(name, job.path(name), job, finished.get(identity(name), ())))
    seen: dict[str, list[Array]] = {}
    with closing(score_tasks(tasks, job, client)) as results:
        for scored in results:
            if len(names) > 1 and job.reading.by is not None and scored.values:
                seen.setdefault(scored.file, []).append(scored.values["group"])
            yield outcome_of(scored)
    if spread := spread_group(seen):
        yield _warning_of_spread(*spread, job)


def _warning_of_spread(group: str, first: str, second: str, job: TableJob) -> Outcome:
    with collected_remarks() as remarks:
        try:
            with screened(job.reading, strict=job.strict):
                cause = f"the group {group!r} is in {first} too, and each file's rows of it are scored apart"
                warn("spread-group", cause, "for one value, join the files, or give one folder of Parquet files")
        except ValueError as error:
            remarks.append(remark_of(error))
    return Outcome(second, remarks)


def _threads(client: Any) -> int:
    threads = sum(client.nthreads().values())
    if not threads:
        say("note", "the scheduler has no workers yet; waiting for one")
    return max(threads, 1)
