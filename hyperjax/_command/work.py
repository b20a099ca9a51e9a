"""From file names to their tables. This is what a worker runs."""

import os
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._analyses import NORMALIZED_COLUMNS, NULL_COLUMNS, EntropyTable, Row, Tabulator
from .._analyses.streams import INPUT_ERRORS, ScoredGroups, TableJob
from .._data import EdgeList
from .._support.arrays import Array
from .._support.diagnostics import Remark, collected_remarks, remark_of
from .._support.messages import Message
from .encoding import as_list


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


def outcome_of(scored: ScoredGroups) -> Outcome:
    """That of some groups."""
    failures = [_failure(scored.failure)] if scored.failure else []
    return Outcome(scored.file, scored.remarks + failures, scored.values, schema=scored.schema)


def score_files(names: list[str], job: TableJob) -> list[Outcome]:
    """Read and score files. One that fails does not stop the others."""
    tabulator, found = Tabulator(job.request, job.machine, progress=job.progress, spectra=job.spectra), []
    for name in names:
        with collected_remarks() as remarks:
            try:
                records, schema = job.read(name)
                table, schema_id = tabulator.add(EdgeList(records)), schema.id
            except INPUT_ERRORS as error:
                table, schema_id = EntropyTable(error=error.with_traceback(None)), ""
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
