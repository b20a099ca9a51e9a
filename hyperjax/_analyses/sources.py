"""The table of the groups of any source: files, a stream of Arrow batches, a Dask frame, or a frame in memory."""

import os
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from .._data import Hints
from .._input import (
    arrow_stream,
    is_dask_frame,
    is_parquet_name,
    partition_records,
    paths_of,
    save_stream,
    screened,
    whole_partitions,
)
from .._support.arrays import Array
from .._support.diagnostics import Remark, extended, issue, progress_bar, warn_of_result
from .rows import as_arrays
from .streams import GroupTask, ScoredGroups, TableJob, score_task, score_tasks, spread_group, tasks_of

_CODES_ABOUT_RESULTS = ("no-edges", "no-result", "not-converged", "too-large")  # the others are about the input


def table_by_group(source: Any, job: TableJob, client: Any) -> dict[str, Array]:
    """The columns of ``entropy_table``, less ``file``. Each kind of remark is given once."""
    progress = job.progress
    job = job._replace(progress=False)  # one bar counts the rows, so no group shows a bar of its own
    if is_dask_frame(source):
        return _table_of_dask_frame(source, job, client)
    return _joined(_score_source(source, job, client, progress=progress), job)


def _score_source(source: Any, job: TableJob, client: Any, *, progress: bool) -> list[ScoredGroups]:
    """Score any source but a Dask frame."""
    stream = arrow_stream(source)
    if stream is not None:
        return _score_stream(stream, job, client, progress=progress)
    if isinstance(source, str | os.PathLike):
        return _score_files([os.fsdecode(source)], job, client, progress=progress)
    paths = paths_of(source)
    if paths:
        # Parquet files stream as one table. Others stream only one by one, which is right unless they share a group.
        if not all(map(is_parquet_name, paths)):
            parts = _score_files(paths, job, client, progress=progress)
            if _files_share_no_group(parts):
                return parts
        source = [job.path(path) for path in paths]
    return _run_tasks(tasks_of("", source, job), job, client, progress=progress)


def _score_stream(stream: Any, job: TableJob, client: Any, *, progress: bool) -> list[ScoredGroups]:
    """Score an Arrow stream from a temporary file: finding the groups takes a pass, and a stream allows only one."""
    import tempfile  # slow to import, and few runs need it

    with tempfile.TemporaryDirectory(prefix="hyperjax") as folder:
        saved = save_stream(stream, os.path.join(folder, "stream.parquet"))
        tasks = tasks_of("", saved, job)
        if client is not None:
            tasks = map(_with_records, tasks)
        return _run_tasks(tasks, job, client, progress=progress)


def _score_files(names: list[str], job: TableJob, client: Any, *, progress: bool) -> list[ScoredGroups]:
    tasks = (task for name in names for task in tasks_of(name, job.path(name), job))
    return _run_tasks(tasks, job, client, progress=progress)


def _files_share_no_group(parts: list[ScoredGroups]) -> bool:
    """Whether it is certain that no group has rows in two files. A group that failed has no name here, and so may."""
    names_by_file: dict[str, list[Array]] = {}
    for part in parts:
        if any(remark.level == "error" for remark in part.remarks):
            return False
        names = part.values.get("group", np.zeros(0))
        names_by_file.setdefault(part.file, []).append(names)
    return spread_group(names_by_file) is None


def _with_records(task: GroupTask) -> GroupTask:
    """The task with its records read here, because a worker cannot see this machine's temporary files."""
    task = task.loaded()
    if not callable(task.data):
        return task
    records = task.data()
    return task._replace(data=partial(_identity, records))


def _identity(value: Any) -> Any:
    return value


def _run_tasks(tasks: Iterable[GroupTask], job: TableJob, client: Any, *, progress: bool) -> list[ScoredGroups]:
    """Score all the tasks. The first that fails as a whole raises its error."""
    parts = []
    with closing(score_tasks(tasks, job, client)) as results, progress_bar(shown=progress, unit="rows") as advance:
        for part in results:
            _require_success(part)
            parts.append(part)
            advance(part.row_count)
    return parts


def _require_success(part: ScoredGroups) -> None:
    if isinstance(part.failure, ValueError) and part.file:
        raise extended(part.failure, f"{part.file}: ")
    if part.failure:
        raise part.failure


def _table_of_dask_frame(frame: Any, job: TableJob, client: Any) -> dict[str, Array]:
    """Score each partition where it lies. Rows move only if some group is spread over several."""
    import dask

    with screened(job.reading, strict=job.strict):
        partitions, schema, ordered_names = whole_partitions(frame, job.reading, Hints(job.request.sizes), client)
    score = dask.delayed(partial(_score_partition, schema=schema, job=job))
    parts = list(dask.compute(*map(score, partitions), scheduler=client))
    for part in parts:
        _require_success(part)
    columns = _joined(parts, job)
    if ordered_names is None:
        return columns

    # Rows have moved, so put the groups back into the frame's order.
    rank_of_name = {name: rank for rank, name in enumerate(ordered_names)}
    ranks = [rank_of_name[str(name)] for name in columns["group"].tolist()]
    order = np.argsort(ranks, kind="stable")
    return {key: values[order] for key, values in columns.items()}


def _score_partition(partition: Any, schema: Any, job: TableJob) -> ScoredGroups:
    read = partial(partition_records, partition, schema) if len(partition) else None
    return score_task(GroupTask(file="", data=read, remarks=[]), job)


def _joined(parts: list[ScoredGroups], job: TableJob) -> dict[str, Array]:
    """Issue the parts' remarks, and join their rows. Each column leaves the parts as it is joined, to save memory."""
    _issue_remarks(parts)
    keys = ["group", *job.request.columns()]
    tables = [part.values for part in parts if part.row_count]
    if not tables:
        return as_arrays({key: [] for key in keys})
    _give_names_one_type(tables)
    return {key: np.concatenate([table.pop(key) for table in tables]) for key in keys}


def _give_names_one_type(tables: list[dict[str, Array]]) -> None:
    """One group's name that is no integer makes them all text, as it would if the source were read whole."""
    if any(table["group"].dtype == object for table in tables):
        for table in tables:
            texts = list(map(str, table["group"].tolist()))
            table["group"] = np.array(texts, object)


def _issue_remarks(parts: list[ScoredGroups]) -> None:
    """Issue the first note or warning of each kind, and one warning for all the groups that failed."""
    issued_kinds: set[tuple[str, str]] = set()
    errors: list[Remark] = []
    for part in parts:
        for remark in part.remarks:
            if part.file:
                remark = remark.at(part.file)
            kind = remark.level, remark.code
            if remark.level == "error":
                errors.append(remark)
            elif kind not in issued_kinds:
                issued_kinds.add(kind)
                issue(remark, of_input=remark.code not in _CODES_ABOUT_RESULTS)
    if errors:
        warn_of_result("no-result", f"{len(errors):,} groups have no rows. The first is " + errors[0].message)
