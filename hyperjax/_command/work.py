"""From file names to their tables. This is what a worker runs."""

import os
import sys
import warnings
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._analyses import NORMALIZED_COLUMNS, NULL_COLUMNS, Request, Row, Table, Tabulator, tabulate_groups
from .._data import EdgeList, Hints, Records
from .._engine import Machine
from .._input import PART_ROWS, Options, Part, Reading, read_records, screened, split_by_groups
from .._support.arrays import Array, stable_order
from .._support.diagnostics import InputError, Remark, collected_remarks, issue, remark_of
from .._support.messages import Message
from .encoding import as_list

_EXPECTED = (ValueError, TypeError, OSError, MemoryError, ImportError)


class Job(NamedTuple):
    """What to do with each file."""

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


@dataclass
class Outcome:
    """What came of one file, or of some of its groups. A remark may be an error."""

    file: str
    remarks: list[Remark] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)  # a list or an array for each key but the file's
    spectra: dict[int, Array] = field(default_factory=dict)
    schema: str = ""  # its id

    def columns(self) -> dict[str, Any]:
        """All the columns, with dates as text, and None for a measure that is missing."""
        columns = {key: plain_column(key, values) for key, values in self.values.items()}
        count = len(columns.get("k", ()))
        return {"file": [self.file] * count, **columns, "schema": [self.schema] * count} if columns else {}

    def rows(self) -> list[Row]:
        """The same by rows."""
        columns = self.columns()
        return [dict(zip(columns, row, strict=True)) for row in zip(*map(as_list, columns.values()), strict=True)]


class Task(NamedTuple):
    """Some groups of one file: still in the file, or already read."""

    file: str
    data: Part | Callable[[], Records] | None
    remarks: list[Remark]
    schema: str = ""
    finished: Container[str] = frozenset()
    names_are_text: bool = False

    def loaded(self) -> "Task":
        """The same, with its data fetched."""
        try:
            return self._replace(data=self.data.load()) if isinstance(self.data, Part) else self
        except _EXPECTED as error:
            return self._replace(data=None, remarks=[*self.remarks, _failure(error)])


def score_files(names: list[str], job: Job) -> list[Outcome]:
    """Read and score files. One that fails does not stop the others."""
    tabulator, found = Tabulator(job.request, job.machine, progress=job.progress, spectra=job.spectra), []
    for name in names:
        with collected_remarks() as remarks:
            try:
                records, schema = job.read(name)
                table, schema_id = tabulator.add(EdgeList(records)), schema.id
            except _EXPECTED as error:
                table, schema_id = Table(error=error.with_traceback(None)), ""
        found.append((name, remarks, table, schema_id))
    tabulator.finish()
    return [
        Outcome(name, [*remarks, _failure(table.error)])
        if table.error
        else Outcome(
            name,
            remarks,
            job.request.finished(table.columns(job.request.columns())),
            table.spectra,
            schema_id,
        )
        for name, remarks, table, schema_id in found
    ]


def tasks_of(name: str, job: Job, finished: Container[str]) -> Iterator[Task]:
    """The groups of a file that are not ``finished``, some thousands at a time."""
    parts, records, schema_id = list[Part](), None, ""
    with collected_remarks() as remarks:
        try:
            split = (
                None
                if name == "-"
                else split_by_groups(job.path(name), job.reading, Hints(job.request.sizes), finished)
            )
            if split is None:
                reading = job.read(name)
                records, schema_id = _grouped(reading.records), reading.schema.id
            else:
                with screened(job.reading, strict=job.strict):
                    for remark in split.remarks:
                        issue(remark)
                parts, schema_id = split.parts, split.schema.id
        except _EXPECTED as error:
            remarks.append(_failure(error))
    yield Task(name, None, remarks)
    for part in parts:
        yield Task(name, part, [], schema_id, part.finished, part.names_are_text)
    if records is not None:
        groups, names = np.asarray(records.groups), np.asarray(records.group_names)
        order = stable_order(groups, len(names))
        cuts = np.unique([0, *groups[order[::PART_ROWS]], len(names)])
        for first, stop, rows in zip(
            cuts, cuts[1:], np.split(order, np.searchsorted(groups[order], cuts[1:-1])), strict=False
        ):
            own = replace(records.take(rows), groups=groups[rows] - first, group_names=names[first:stop])
            done = {text for text in map(str, names[first:stop].tolist()) if text in finished} if finished else set()
            yield Task(name, partial(replace, own), [], schema_id, done)


def score_task(task: Task, job: Job) -> Outcome:
    """The rows of a task's groups. One that fails does not stop the others."""
    task = task.loaded()
    outcome = Outcome(task.file, schema=task.schema)
    with collected_remarks() as remarks:
        try:
            if callable(task.data):
                with screened(job.reading, strict=job.strict):
                    records = _without(task.data(), task.finished)
                names = np.asarray(records.group_names)
                outcome.values, errors = tabulate_groups(
                    records, Tabulator(job.request, job.machine, progress=job.progress)
                )
                remarks += [remark_of(errors[i]).at(f"group {names[i : i + 1].tolist()[0]!r}") for i in sorted(errors)]
                names = names.astype(str) if task.names_are_text and names.dtype != object else names
                outcome.values["group"] = names[outcome.values["group"]]
        except _EXPECTED as error:
            remarks.append(_failure(error))
    outcome.remarks = task.remarks + remarks
    return outcome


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


def _failure(error: BaseException) -> Remark:
    """The file's name is put before each remark, so the system's message goes without it."""
    if isinstance(error, OSError) and error.strerror:
        return Remark("error", "failed", Message((error.strerror,)))
    return remark_of(error)


def plain_time(moment: Any) -> Any:
    """A date as ISO text, and a number as it is."""
    return str(moment).removesuffix(".000000") if isinstance(moment, np.datetime64) else moment


def plain_column(key: str, values: Any) -> Any:
    """Dates as text, and None for a measure that is missing."""
    if key in ("previous", "start", "stop") and len(values) and isinstance(values[0], np.datetime64):
        return list(map(plain_time, values))
    if key in ("resistance", *NULL_COLUMNS, *NORMALIZED_COLUMNS):
        return [None if value != value else value for value in as_list(values)]
    return values


def keep_compiled_kernels() -> None:
    """Use JAX's compilation cache, unless the user has set one. Its folder holds code, so it must be private."""
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if "JAX_COMPILATION_CACHE_DIR" in os.environ or sys.platform == "win32":
        return
    folder = os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "hyperjax")
    with suppress(OSError):
        os.makedirs(folder, mode=0o700, exist_ok=True)
        status = os.stat(folder)
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            # JAX reads these when it is imported, which most runs never do.
            os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
            os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
