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
from .streams import Job, Scored, Task, score_task, score_tasks, spread_group, tasks_of


def table_by_group(source: Any, job: Job, client: Any) -> dict[str, Array]:
    """The columns of ``entropy_table``, less ``file``. Each remark is given once."""
    shown, job = job.progress, job._replace(progress=False)
    if is_dask_frame(source):
        return _of_dask_frame(source, job, client)
    if (stream := arrow_stream(source)) is not None:
        import tempfile  # slow to import, and few runs need it

        # The groups are found in a pass of their own, and a stream can be read only once.
        with tempfile.TemporaryDirectory(prefix="hyperjax") as folder:
            tasks = tasks_of("", save_stream(stream, os.path.join(folder, "stream.parquet")), job)
            parts = _collected(tasks if client is None else map(_read_here, tasks), job, client, shown=shown)
        return _joined(parts, job)
    if isinstance(source, str | os.PathLike):
        return _joined(_of_files([os.fsdecode(source)], job, client, shown=shown), job)
    if paths := paths_of(source):
        source = list(map(job.path, paths))
        if not all(map(is_parquet_name, paths)):  # which are read as one file is
            parts = _of_files(paths, job, client, shown=shown)
            if _are_apart(parts):
                return _joined(parts, job)
    return _joined(_collected(tasks_of("", source, job), job, client, shown=shown), job)


def _of_files(names: list[str], job: Job, client: Any, *, shown: bool) -> list[Scored]:
    tasks = (task for name in names for task in tasks_of(name, job.path(name), job))
    return _collected(tasks, job, client, shown=shown)


def _are_apart(parts: list[Scored]) -> bool:
    """Whether no group has rows in two files, so that scoring each file alone was right. A bad group may have."""
    names: dict[str, list[Array]] = {}
    for part in parts:
        if any(remark.level == "error" for remark in part.remarks):
            return False
        names.setdefault(part.file, []).append(part.values.get("group", np.zeros(0)))
    return spread_group(names) is None


def _read_here(task: Task) -> Task:
    """A worker cannot see this machine's temporary files."""
    task = task.loaded()
    return task._replace(data=partial(_same, task.data())) if callable(task.data) else task


def _same(x: Any) -> Any:
    return x


def _collected(tasks: Iterable[Task], job: Job, client: Any, *, shown: bool) -> list[Scored]:
    parts = []
    with closing(score_tasks(tasks, job, client)) as results, progress_bar(shown=shown, unit="rows") as advance:
        for part in results:
            _require_success(part)
            parts.append(part)
            advance(len(part.values.get("k", ())))
    return parts


def _require_success(part: Scored) -> None:
    if isinstance(part.failure, ValueError) and part.file:
        raise extended(part.failure, f"{part.file}: ")
    if part.failure:
        raise part.failure


def _of_dask_frame(frame: Any, job: Job, client: Any) -> dict[str, Array]:
    """Each partition is scored where it lies. Rows move only if some group is spread over several."""
    import dask

    with screened(job.reading, strict=job.strict):
        partitions, schema, names = whole_partitions(frame, job.reading, Hints(job.request.sizes), client)
    score = dask.delayed(partial(_score_partition, schema=schema, job=job))
    parts = list(dask.compute(*map(score, partitions), scheduler=client))
    for part in parts:
        _require_success(part)
    columns = _joined(parts, job)
    if names is None:
        return columns
    ranks = {name: rank for rank, name in enumerate(names)}
    order = np.argsort([ranks[str(name)] for name in columns["group"].tolist()], kind="stable")
    return {key: values[order] for key, values in columns.items()}


def _score_partition(partition: Any, schema: Any, job: Job) -> Scored:
    return score_task(Task("", partial(partition_records, partition, schema) if len(partition) else None, []), job)


def _joined(parts: list[Scored], job: Job) -> dict[str, Array]:
    """The rows of all the parts, which give up their own as they go."""
    remarks = [remark.at(part.file) if part.file else remark for part in parts for remark in part.remarks]
    said: dict[tuple[str, str], Remark] = {}
    for remark in remarks:
        if remark.level != "error" and said.setdefault((remark.level, remark.code), remark) is remark:
            issue(remark, of_input=remark.code not in ("no-edges", "no-result", "not-converged", "too-large"))
    if errors := [remark for remark in remarks if remark.level == "error"]:
        warn_of_result("no-result", f"{len(errors):,} groups have no rows. The first is " + errors[0].message)
    keys = ["group", *job.request.columns()]
    tables = [part.values for part in parts if len(part.values.get("k", ()))]
    if not tables:
        return as_arrays({key: [] for key in keys})
    if any(table["group"].dtype == object for table in tables):  # one name that is no integer makes them all text
        for table in tables:
            table["group"] = np.array(list(map(str, table["group"].tolist())), object)
    return {key: np.concatenate([table.pop(key) for table in tables]) for key in keys}
