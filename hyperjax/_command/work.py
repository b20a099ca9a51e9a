"""From file names to their tables. This is what a worker runs."""

import os
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._analyses import NORMALIZED_COLUMNS, NULL_COLUMNS, EntropyTable, Row, TableRequest, Tabulator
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
    plot_values: dict[int, Array] = field(default_factory=dict)
    schema: str = ""  # its id

    @property
    def row_count(self) -> int:
        """How many rows there are; 0 after a failure."""
        return len(self.values.get("k", ()))

    def columns(self) -> dict[str, Any]:
        """All the columns, with dates as text, and None for a measure that is missing."""
        if not self.values:
            return {}
        columns = {key: plain_column(key, values) for key, values in self.values.items()}
        return {"file": [self.file] * self.row_count, **columns, "schema": [self.schema] * self.row_count}

    def rows(self) -> list[Row]:
        """The values of ``columns``, row by row."""
        columns = self.columns()
        rows_of_cells = zip(*map(as_list, columns.values()), strict=True)
        return [dict(zip(columns, cells, strict=True)) for cells in rows_of_cells]


def outcome_of(scored: ScoredGroups) -> Outcome:
    """The outcome of some groups. A failure of all of them becomes one more remark."""
    remarks = list(scored.remarks)
    if scored.failure:
        remarks.append(_failure(scored.failure))
    return Outcome(scored.file, remarks, scored.values, schema=scored.schema)


class _ReadFile(NamedTuple):
    """A file whose table may still wait for ``Tabulator.finish``."""

    name: str
    remarks: list[Remark]
    table: EntropyTable
    schema_id: str


def score_files(names: list[str], job: TableJob) -> list[Outcome]:
    """Read and score files. They share one tabulator, so small ones are scored as one batch."""
    tabulator = Tabulator(job.request, job.machine, progress=job.progress, spectra=job.spectra)
    files = [_read_file(name, job, tabulator) for name in names]
    tabulator.finish()
    return [_outcome_of_file(file, job.request) for file in files]


def _read_file(name: str, job: TableJob, tabulator: Tabulator) -> _ReadFile:
    """Read a file and hand it to the tabulator. Its error is kept in its table, and does not stop the others."""
    with collected_remarks() as remarks:
        try:
            records, schema = job.read(name)
            return _ReadFile(name, remarks, tabulator.add(EdgeList(records)), schema.id)
        except INPUT_ERRORS as error:
            return _ReadFile(name, remarks, EntropyTable(error=error.with_traceback(None)), "")


def _outcome_of_file(file: _ReadFile, request: TableRequest) -> Outcome:
    table = file.table
    if table.error:
        return Outcome(file.name, [*file.remarks, _failure(table.error)])
    columns = request.finished(table.columns(request.columns()))
    return Outcome(file.name, file.remarks, columns, table.plot_values, file.schema_id)


def _failure(error: BaseException) -> Remark:
    """An error as a remark. The file's name is printed before each remark, so an OSError goes without it."""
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
        return [None if value != value else value for value in as_list(values)]  # only NaN differs from itself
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
        others_can_write = status.st_mode & 0o022
        if status.st_uid == os.getuid() and not others_can_write:
            # JAX reads these when it is imported, which most runs never do.
            os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
            os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
