"""Score the groups of an input some thousands at a time. The command and ``entropy_table`` both come through here."""

import os
from collections.abc import Callable, Container, Generator, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data import Hints, Records, common_spelling
from .._engine import Machine, in_order, map_ordered
from .._input import PART_ROWS, Options, Part, Reading, read_records, screened, split_by_groups
from .._support.arrays import Array, stable_order
from .._support.diagnostics import InputError, Remark, collected_remarks, issue, remark_of
from .._support.messages import Message
from .groups import tabulate_groups
from .rows import Request
from .tabulator import Tabulator

EXPECTED = (ValueError, TypeError, OSError, MemoryError, ImportError)
"""The errors that one input may have without stopping the others."""

KILLED = Remark("error", "failed", Message(("every worker that tried it died, perhaps for lack of memory",)))
_TASKS_AT_ONCE = 2  # one is in the kernels while the other is in Python


class Job(NamedTuple):
    """What to do with each input."""

    reading: Options
    request: Request
    machine: Machine
    folder: str  # relative names start here, wherever a worker itself was started
    spectra: bool
    progress: bool
    strict: bool = False
    grouped: bool = False

    def columns(self) -> list[str]:
        """The keys of a row, in order."""
        return ["file", *["group"] * self.grouped, *self.request.columns(), "schema"]

    def read(self, name: str) -> Reading:
        """An input, whole."""
        return read_records(self.path(name), self.reading, Hints(self.request.sizes), strict=self.strict)

    def path(self, name: str) -> str:
        """Where an input is."""
        return name if name == "-" else os.path.join(self.folder, name)


class Task(NamedTuple):
    """Some groups of one input: still in its file, or already read. With no data, it only carries remarks."""

    file: str
    data: Part | Callable[[], Records] | None
    remarks: list[Remark]
    schema: str = ""  # its id
    finished: Container[str] = frozenset()
    names_are_text: bool = False
    failure: Exception | None = None

    def loaded(self) -> "Task":
        """The same, with its data fetched."""
        try:
            return self._replace(data=self.data.load()) if isinstance(self.data, Part) else self
        except EXPECTED as error:
            return self._replace(data=None, failure=error)


class Scored(NamedTuple):
    """What came of a task."""

    file: str
    schema: str
    remarks: list[Remark]  # an error among them is that of one group
    values: dict[str, Array]
    failure: Exception | None = None  # of all the task's groups


def tasks_of(name: str, source: Any, job: Job, finished: Container[str] = frozenset()) -> Iterator[Task]:
    """The groups that are not ``finished``. A file is cut into parts if it can be, and any other source read whole."""
    hints, tasks, failure = Hints(job.request.sizes), iter(list[Task]()), None
    with collected_remarks() as remarks:
        try:
            split = split_by_groups(source, job.reading, hints, finished)
            if split is None:
                records, schema = read_records(source, job.reading, hints, strict=job.strict)
                tasks = tasks_of_records(name, _grouped(records), schema.id, finished)
            else:
                with screened(job.reading, strict=job.strict):
                    for remark in split.remarks:
                        issue(remark)
                schema_id = split.schema.id
                tasks = (Task(name, part, [], schema_id, part.finished, part.names_are_text) for part in split.parts)
        except EXPECTED as error:
            failure = error
    yield Task(name, None, remarks, failure=failure)
    yield from tasks


def tasks_of_records(name: str, records: Records, schema: str, finished: Container[str] = ()) -> Iterator[Task]:
    """Runs of whole groups."""
    groups, names = np.asarray(records.groups), np.asarray(records.group_names)
    order = stable_order(groups, len(names))
    cuts = np.unique([0, *groups[order[::PART_ROWS]], len(names)])
    runs = np.split(order, np.searchsorted(groups[order], cuts[1:-1]))
    for first, stop, rows in zip(cuts, cuts[1:], runs, strict=False):
        own = replace(records.take(rows), groups=groups[rows] - first, group_names=names[first:stop])
        done = {text for text in map(str, names[first:stop].tolist()) if text in finished} if finished else set()
        yield Task(name, partial(replace, own), [], schema, done)


def score_tasks(tasks: Iterable[Task], job: Job, client: Any) -> Generator[Scored, None, None]:
    """In order. A worker reads its own part of a file, wherever the file has parts."""
    work = partial(score_task, job=job)
    if client is not None:
        return map_ordered(client, work, tasks, lambda task: Scored(task.file, task.schema, [KILLED], {}))
    # Only this thread hears Ctrl-C, so work that may be slow stays here.
    return in_order(work, map(Task.loaded, tasks), _TASKS_AT_ONCE if job.request.is_plain() else 1)


def score_task(task: Task, job: Job) -> Scored:
    """The rows of a task's groups. One that fails does not stop the others."""
    task = task.loaded()
    values, failure = dict[str, Array](), task.failure
    with collected_remarks() as remarks:
        try:
            if callable(task.data):
                with screened(job.reading, strict=job.strict):
                    records = _without(task.data(), task.finished)
                names = np.asarray(records.group_names)
                values, errors = tabulate_groups(records, Tabulator(job.request, job.machine, progress=job.progress))
                remarks += [remark_of(errors[i]).at(f"group {names[i : i + 1].tolist()[0]!r}") for i in sorted(errors)]
                if task.names_are_text and names.dtype != object:
                    names = names.astype(str).astype(object)
                values["group"] = names[values["group"]]
        except EXPECTED as error:
            failure = error.with_traceback(None)
    return Scored(task.file, task.schema, task.remarks + remarks, values, failure)


def spread_group(names: dict[str, list[Array]]) -> tuple[str, str, str] | None:
    """From the names of each file's groups: one that two files have, however they spell it, and those files."""
    if len(names) <= 1:
        return None
    hashes = [
        np.unique(np.fromiter((_hash_of(name) for part in parts for name in part.tolist()), np.int64))
        for parts in names.values()
    ]
    distinct, counts = np.unique(np.concatenate(hashes), return_counts=True)
    for shared in distinct[counts > 1][:1].tolist():
        first, second = [file for file, own in zip(names, hashes, strict=True) if shared in own][:2]
        return next(str(name) for part in names[first] for name in part if _hash_of(name) == shared), first, second
    return None


def _hash_of(name: Any) -> int:
    return hash(common_spelling(name) if isinstance(name, str) else str(name))


def _grouped(records: Records) -> Records:
    """Beside a batch, a file with no groups is one group with no name."""
    if records.groups is None:
        return replace(records, groups=np.zeros(len(records), np.int64), group_names=np.array([""], object))
    if not len(records):
        raise InputError("no-edges", "there is no row of data that can be used")
    return records


def _without(records: Records, finished: Container[str]) -> Records:
    if not finished:
        return records
    names = np.asarray(records.group_names)
    kept = np.array([name not in finished for name in map(str, names.tolist())], bool)
    records = records.take(kept[records.groups].nonzero()[0])
    return replace(records, groups=(kept.cumsum() - 1)[records.groups], group_names=names[kept])
