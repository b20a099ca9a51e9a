"""Hand files or groups to this process, or to Dask's workers, and give the outcomes in order."""

from collections.abc import Generator
from contextlib import closing
from functools import partial
from typing import Any

from .._engine import in_order, map_ordered
from .._support.diagnostics import Remark
from .._support.messages import Message
from .inputs import groups, identity
from .messages import say
from .work import Job, Outcome, Task, score_files, score_task, tasks_of

_KILLED = Remark("error", "failed", Message(("every worker that tried it died, perhaps for lack of memory",)))
_TASKS_AT_ONCE = 2  # one is in the kernels while the other is in Python


def outcomes_by_file(names: list[str], job: Job, client: Any) -> Generator[Outcome, None, None]:
    """Small files go together."""
    work = partial(score_files, job=job)
    if client is None:
        for group in groups(names, 1):
            yield from work(group)
        return

    def on_killed(group: list[str]) -> list[Outcome]:
        if len(group) == 1:
            return [Outcome(group[0], [_KILLED])]
        return [outcome for one in map_ordered(client, work, [[name] for name in group], on_killed) for outcome in one]

    with closing(map_ordered(client, work, groups(names, 4 * _threads(client)), on_killed)) as results:
        for outcomes in results:
            yield from outcomes


def outcomes_by_group(
    names: list[str], job: Job, client: Any, finished: dict[str, set[str]]
) -> Generator[Outcome, None, None]:
    """A worker reads its own part of a file, wherever the file has parts."""
    tasks = (task for name in names for task in tasks_of(name, job, finished.get(identity(name), set())))
    if client is None:
        # Only this thread hears Ctrl-C, so work that may be slow stays here.
        threads = _TASKS_AT_ONCE if job.request.is_plain() else 1
        return in_order(partial(score_task, job=job), map(Task.loaded, tasks), threads)
    _threads(client)
    return map_ordered(client, partial(score_task, job=job), tasks, lambda task: Outcome(task.file, [_KILLED]))


def _threads(client: Any) -> int:
    threads = sum(client.nthreads().values())
    if not threads:
        say("note", "the scheduler has no workers yet; waiting for one")
    return max(threads, 1)
