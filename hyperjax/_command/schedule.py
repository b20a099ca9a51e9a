"""Hand files or groups to this process, or to Dask's workers, and give the outcomes in order."""

from collections.abc import Generator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any

from .._analyses.streams import WORKERS_DIED, TableJob, score_tasks, spread_group, tasks_of
from .._engine import map_ordered
from .._input import screened
from .._support.arrays import Array
from .._support.diagnostics import collected_remarks, remark_of, warn
from .inputs import file_batches, identity
from .messages import say
from .work import Outcome, outcome_of, score_files

_BATCHES_PER_THREAD = 4  # so that a slow batch does not leave the other threads idle at the end


def outcomes_by_file(names: list[str], job: TableJob, client: Any) -> Generator[Outcome, None, None]:
    """Score inputs that have no groups. Small files go together, in batches."""
    work = partial(score_files, job=job)
    if client is None:
        for batch in file_batches(names, 1):
            yield from work(batch)
        return

    def on_killed(batch: list[str]) -> list[Outcome]:
        """A batch killed its workers. Try its files one by one, so that only the file at fault is lost."""
        if len(batch) == 1:
            return [Outcome(batch[0], [WORKERS_DIED])]
        single_files = [[name] for name in batch]
        return list(chain.from_iterable(map_ordered(client, work, single_files, on_killed)))

    threads = max(_count_threads(client), 1)
    batches = file_batches(names, _BATCHES_PER_THREAD * threads)
    with closing(map_ordered(client, work, batches, on_killed)) as results:
        for outcomes in results:
            yield from outcomes


def outcomes_by_group(
    names: list[str], job: TableJob, client: Any, finished: dict[str, set[str]]
) -> Generator[Outcome, None, None]:
    """Score the groups that are not ``finished``. Each file is scored apart, so a group in two gets a warning."""
    if client is not None:
        _count_threads(client)  # for its note
    tasks = (task for name in names for task in tasks_of(name, job.path(name), job, finished.get(identity(name), ())))
    groups_by_file: dict[str, list[Array]] = {}
    with closing(score_tasks(tasks, job, client)) as results:
        for scored in results:
            if len(names) > 1 and job.reading.by is not None and scored.values:
                groups_by_file.setdefault(scored.file, []).append(scored.values["group"])
            yield outcome_of(scored)
    spread = spread_group(groups_by_file)
    if spread:
        yield _warning_of_spread(*spread, job)


def _warning_of_spread(group: str, first: str, second: str, job: TableJob) -> Outcome:
    """An outcome with no rows. Its warning obeys ``--accept``, and ``--strict`` makes it an error."""
    with collected_remarks() as remarks:
        try:
            with screened(job.reading, strict=job.strict):
                cause = f"the group {group!r} is in {first} too, and each file's rows of it are scored apart"
                warn("spread-group", cause, "for one value, join the files, or give one folder of Parquet files")
        except ValueError as error:
            remarks.append(remark_of(error))
    return Outcome(second, remarks)


def _count_threads(client: Any) -> int:
    """The threads of all the workers. With none the command will wait, so say why."""
    threads = sum(client.nthreads().values())
    if not threads:
        say("note", "the scheduler has no workers yet; waiting for one")
    return threads
