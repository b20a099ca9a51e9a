"""Score the groups of an input some thousands at a time. The command and ``entropy_table`` both come through here."""

import os
from collections.abc import Callable, Container, Generator, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._data import Hints, Records, common_spelling
from .._engine import Machine, in_order, map_ordered
from .._input import PART_ROWS, Options, Part, Reading, read_records, screened, split_by_groups
from .._support.arrays import Array, stable_order
from .._support.diagnostics import InputError, Remark, collected_remarks, issue, remark_of
from .._support.messages import Message
from .groups import tabulate_groups
from .rows import TableRequest
from .tabulator import Tabulator

INPUT_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError)
"""The errors that one input may have without stopping the others."""

WORKERS_DIED = Remark("error", "failed", Message(("every worker that tried it died, perhaps for lack of memory",)))
_TASKS_AT_ONCE = 2  # one is in the kernels while the other is in Python


class TableJob(NamedTuple):
    """How to read each input, and what to compute from it. It can be sent to a worker."""

    reading: Options
    request: TableRequest
    machine: Machine
    folder: str  # relative names start here, wherever a worker itself was started
    spectra: bool  # keep what ``--plot`` draws
    progress: bool
    strict: bool = False  # a doubtful reading is an error
    grouped: bool = False  # the rows have the column "group"

    def columns(self) -> list[str]:
        """The keys of a row, in order."""
        names = ["file", "group"] if self.grouped else ["file"]
        return [*names, *self.request.columns(), "schema"]

    def read(self, name: str) -> Reading:
        """Read the whole of an input."""
        return read_records(self.path(name), self.reading, Hints(self.request.sizes), strict=self.strict)

    def path(self, name: str) -> str:
        """Where an input is. ``-`` is standard input."""
        return name if name == "-" else os.path.join(self.folder, name)


class GroupTask(NamedTuple):
    """Some whole groups of one input, to be scored together.

    Attributes:
        file: The input's name.
        data: A part of a file that is not yet fetched, or a function that gives the records. With None, the task only
            carries its remarks or its failure.
        remarks: Those that arose before the scoring.
        schema: The id of the schema by which the input is read.
        finished: The names of groups to skip, because the results file has them.
        names_are_text: Some group of the input has a name that is no integer, so those of this task are text too.
        failure: Why the data could not be had.
    """

    file: str
    data: Part | Callable[[], Records] | None
    remarks: list[Remark]
    schema: str = ""
    finished: Container[str] = frozenset()
    names_are_text: bool = False
    failure: Exception | None = None

    def loaded(self) -> "GroupTask":
        """This task with its part of the file fetched, so that ``data`` is a function or None."""
        if not isinstance(self.data, Part):
            return self
        try:
            return self._replace(data=self.data.load())
        except INPUT_ERRORS as error:
            return self._replace(data=None, failure=error)


class ScoredGroups(NamedTuple):
    """The result of a ``GroupTask``."""

    file: str
    schema: str
    remarks: list[Remark]  # an error among them is that of one group
    values: dict[str, Array]  # the columns; empty if nothing was scored
    failure: Exception | None = None  # of all the task's groups

    @property
    def row_count(self) -> int:
        """How many rows the groups have."""
        return len(self.values.get("k", ()))


def tasks_of(name: str, source: Any, job: TableJob, finished: Container[str] = frozenset()) -> Iterator[GroupTask]:
    """The tasks for the groups of one input that are not ``finished``.

    The first task has no data. It carries the remarks on the input as a whole, or the reason why it cannot be read.
    """
    tasks: Iterable[GroupTask] = ()
    failure = None
    with collected_remarks() as remarks:
        try:
            tasks = _split_into_tasks(name, source, job, finished)
        except INPUT_ERRORS as error:
            failure = error
    yield GroupTask(name, None, remarks, failure=failure)
    yield from tasks


def _split_into_tasks(name: str, source: Any, job: TableJob, finished: Container[str]) -> Iterator[GroupTask]:
    """A file is cut into parts, which are read later, if it can be. Any other source is read whole, now."""
    hints = Hints(job.request.sizes)
    split = split_by_groups(source, job.reading, hints, finished)
    if split is None:
        records, schema = read_records(source, job.reading, hints, strict=job.strict)
        return _tasks_of_records(name, _with_groups(records), schema.id, finished)
    with screened(job.reading, strict=job.strict):
        for remark in split.remarks:
            issue(remark)
    schema_id = split.schema.id
    return (GroupTask(name, part, [], schema_id, part.finished, part.names_are_text) for part in split.parts)


def _tasks_of_records(name: str, records: Records, schema_id: str, finished: Container[str]) -> Iterator[GroupTask]:
    """Cut records in memory into runs of whole groups, with about ``PART_ROWS`` records in each."""
    groups = np.asarray(records.groups)
    names = np.asarray(records.group_names)
    order = stable_order(groups, len(names))
    # A run starts with the group that holds each PART_ROWS-th record.
    cuts = np.unique([0, *groups[order[::PART_ROWS]], len(names)])
    runs = np.split(order, np.searchsorted(groups[order], cuts[1:-1]))
    for first, stop, rows in zip(cuts, cuts[1:], runs, strict=False):
        run_names = names[first:stop]
        run_records = replace(records.take(rows), groups=groups[rows] - first, group_names=run_names)
        finished_in_run = set()
        if finished:
            finished_in_run = {text for text in map(str, run_names.tolist()) if text in finished}
        # With no changes, ``replace`` just gives the records. Unlike a lambda, this pickles.
        yield GroupTask(name, partial(replace, run_records), [], schema_id, finished_in_run)


def score_tasks(tasks: Iterable[GroupTask], job: TableJob, client: Any) -> Generator[ScoredGroups, None, None]:
    """Yield the tasks' results in order. A Dask worker reads its part of a file itself, if the file has parts."""
    work = partial(score_task, job=job)
    if client is not None:
        return map_ordered(client, work, tasks, _result_of_dead_workers)
    # Only this thread receives Ctrl-C, so work that may be slow stays here.
    threads = _TASKS_AT_ONCE if job.request.is_plain() else 1
    return in_order(work, map(GroupTask.loaded, tasks), threads)


def _result_of_dead_workers(task: GroupTask) -> ScoredGroups:
    return ScoredGroups(task.file, task.schema, [WORKERS_DIED], {})


def score_task(task: GroupTask, job: TableJob) -> ScoredGroups:
    """The rows of a task's groups. One that fails does not stop the others."""
    task = task.loaded()
    columns: dict[str, Array] = {}
    failure = task.failure
    with collected_remarks() as remarks:
        try:
            if callable(task.data):
                with screened(job.reading, strict=job.strict):
                    records = _without_groups(task.data(), task.finished)
                columns, group_errors = _score_groups(records, job, names_are_text=task.names_are_text)
                remarks += group_errors
        except INPUT_ERRORS as error:
            failure = error.with_traceback(None)
    return ScoredGroups(task.file, task.schema, task.remarks + remarks, columns, failure)


def _score_groups(records: Records, job: TableJob, *, names_are_text: bool) -> tuple[dict[str, Array], list[Remark]]:
    """The columns, with each group by its name, and a remark for each group that failed."""
    tabulator = Tabulator(job.request, job.machine, progress=job.progress)
    columns, errors = tabulate_groups(records, tabulator)
    names = np.asarray(records.group_names)
    remarks = [remark_of(errors[group]).at(f"group {names.item(group)!r}") for group in sorted(errors)]
    if names_are_text and names.dtype != object:
        names = names.astype(str).astype(object)
    columns["group"] = names[columns["group"]]
    return columns, remarks


def spread_group(names_by_file: dict[str, list[Array]]) -> tuple[str, str, str] | None:
    """A group that two files have, however they spell it, and those two files. None if there is no such group.

    Each file's names come in parts. They are compared by their hashes, which take far less room than sets of names.
    """
    if len(names_by_file) <= 1:
        return None
    hashes_by_file = {file: _distinct_hashes(parts) for file, parts in names_by_file.items()}
    hashes, file_counts = np.unique(np.concatenate(list(hashes_by_file.values())), return_counts=True)
    shared_hashes = hashes[file_counts > 1]
    if not len(shared_hashes):
        return None
    shared_hash = int(shared_hashes[0])
    files = [file for file, file_hashes in hashes_by_file.items() if shared_hash in file_hashes]
    names = chain.from_iterable(names_by_file[files[0]])
    group = next(name for name in names if _hash_of(name) == shared_hash)
    return str(group), files[0], files[1]


def _distinct_hashes(parts: list[Array]) -> Array:
    hashes = (_hash_of(name) for part in parts for name in part.tolist())
    return np.unique(np.fromiter(hashes, np.int64))


def _hash_of(name: Any) -> int:
    return hash(common_spelling(name) if isinstance(name, str) else str(name))


def _with_groups(records: Records) -> Records:
    """Among inputs with groups, a file that has none is one group with no name."""
    if records.groups is None:
        return replace(records, groups=np.zeros(len(records), np.int64), group_names=np.array([""], object))
    if not len(records):
        raise InputError("no-edges", "there is no row of data that can be used")
    return records


def _without_groups(records: Records, dropped_names: Container[str]) -> Records:
    """The records of the other groups, which are numbered again from 0."""
    if not dropped_names:
        return records
    names = np.asarray(records.group_names)
    is_kept = np.array([name not in dropped_names for name in map(str, names.tolist())], bool)
    records = records.take(is_kept[records.groups].nonzero()[0])
    new_numbers = is_kept.cumsum() - 1
    return replace(records, groups=new_numbers[records.groups], group_names=names[is_kept])
