"""From file names to their tables. This is what a worker runs."""

import os
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._analyses import Request, Row, Table, Tabulator
from .._data import EdgeList
from .._engine import Machine
from .._input import Options, read_records
from .._support.diagnostics import Remark, collected_remarks


class Job(NamedTuple):
    """What to do with each file."""

    format: str | None
    reading: Options
    request: Request
    machine: Machine
    folder: str  # relative names start here, wherever a worker itself was started
    spectra: bool
    progress: bool

    def columns(self) -> list[str]:
        """The keys of a row, in order."""
        return ["file", *self.request.columns()]


@dataclass
class Outcome:
    """What came of one file."""

    file: str
    table: Table
    remarks: list[Remark] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        """The rows under the file's name, with dates as text."""
        return [{"file": self.file} | {key: _plain(value) for key, value in row.items()} for row in self.table.rows]


def score_files(names: list[str], job: Job) -> list[Outcome]:
    """Read and score files. One that fails does not stop the others."""
    tabulator, outcomes = Tabulator(job.request, job.machine, job.progress, job.spectra), []
    for name in names:
        with collected_remarks() as remarks:
            try:
                records = read_records(name if name == "-" else os.path.join(job.folder, name), job.format, job.reading)
                table = tabulator.add(EdgeList(records))
            except (ValueError, TypeError, OSError, MemoryError, ImportError) as error:
                table = Table(
                    error=OSError(error.strerror)
                    if isinstance(error, OSError) and error.strerror
                    else error.with_traceback(None)
                )
        outcomes.append(Outcome(name, table, remarks))
    tabulator.finish()
    return outcomes


def _plain(value: object) -> object:
    return str(value).removesuffix(".000000") if isinstance(value, np.datetime64) else value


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
