"""The results file: written as rows finish, and safe to resume. docs/scale.md describes the format."""

import csv
import io
import json
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .._analyses.streams import TableJob
from .._input import replacing
from .._support.arrays import lengths, run_bounds
from .encoding import csv_lines, json_lines
from .work import Outcome

FORMAT_VERSION = 1
_JSON_START = b'{"file": '
_MAX_RECORD_BYTES = 2**16  # an unfinished record that is longer was not cut short by a crash


def fingerprint(job: TableJob) -> str:
    """The format's version and a hash of the options. One that is not set adds nothing, so more may come."""
    import hashlib  # it loads OpenSSL, which a run with no results file is spared

    options = job.request._asdict() | job.reading.settled() | {"accept": None}
    window = job.request.window
    if window and window.time_origin is None:  # files from before the last two fields existed must keep their hash
        options["window"] = window[:-2] if window.time_unit is None else window[:-1]
    set_options = {name: value for name, value in options.items() if value is not None}
    digest = hashlib.sha256(json.dumps(set_options, sort_keys=True).encode()).hexdigest()
    return f"v{FORMAT_VERSION}-{digest[:12]}"


class Store:
    """Appends the rows of whole files or groups. Whatever ends the process, at most the last one is partial.

    Each row holds ``file_rows``, the number of rows of its file or group, and ``run``, the ``fingerprint``. On resume,
    the first shows which rows are complete, and the second that they were made with the same options.

    Attributes:
        finished: The files whose rows were already there, each with its groups. A file with none has the group "".
        written_at: When the last of those was written, in nanoseconds.
    """

    def __init__(self, path: str, job: TableJob, *, as_json: bool, resume: bool, overwrite: bool) -> None:
        self._path = path
        self._run = fingerprint(job)
        self._as_json = as_json
        self._columns = [*job.columns()[:-1], "file_rows", "run", "schema"]
        self._size = 0  # the bytes that are known to be good
        self.finished: dict[str, set[str]] = {}
        self.written_at = os.stat(path).st_mtime_ns if os.path.exists(path) else 0

        self._file = _open_to_append(path, may_exist=resume or overwrite)
        try:
            if self._is_regular_file():  # and not a pipe or a device, which can only be written
                self._lock()
                if resume:
                    self._size = self._scan_finished()
                self._file.truncate(self._size)
            if not self._size:
                self._append(self._header)
        except BaseException:
            self._file.close()
            raise

    @property
    def _header(self) -> bytes:
        if self._as_json:
            return b""
        return ",".join(self._columns).encode() + b"\n"

    def rows_of(self, file: str) -> Iterator[dict[str, Any]]:
        """The stored rows of one input."""
        return (row for _, _, row in self._stored_records() if row is not None and row["file"] == file)

    def forget(self, file: str, groups: set[str]) -> None:
        """Remove the rows of some groups. The results file is replaced whole, or not at all."""
        with open(self._path, "rb") as old, replacing(self._path) as new:
            for _, end, row in self._stored_records():
                record = old.read(end - old.tell())
                is_forgotten = row is not None and row["file"] == file and str(row["group"]) in groups
                if not is_forgotten:
                    new.write(record)
        self._file.close()
        self._file = io.FileIO(self._path, "a+")
        self._lock()
        self._size = os.path.getsize(self._path)
        self.finished[file] -= groups

    def add(self, outcome: Outcome) -> None:
        """Write all the rows of one file, or of some groups."""
        columns = outcome.columns()
        count = outcome.row_count
        group_sizes = np.array([count])
        if "group" in columns:
            group_sizes = lengths(run_bounds(outcome.values["group"]))
        columns["file_rows"] = group_sizes.repeat(group_sizes)
        columns["run"] = [self._run] * count
        columns["file"] = [self._stored_name(outcome.file)] * count
        ordered = {key: columns[key] for key in self._columns}
        text = json_lines(ordered) if self._as_json else csv_lines(ordered)
        self._append(text.encode(errors="surrogateescape"))

    def close(self) -> None:
        """Bring the rows to the disk, and release the file."""
        with self._file:
            if self._is_regular_file():
                os.fsync(self._file.fileno())

    def _is_regular_file(self) -> bool:
        return stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)

    def _stored_name(self, file: str) -> str:
        """An input's name as the rows hold it. A format that cannot hold every name overrides this."""
        return file

    def _append(self, data: bytes) -> None:
        """Write all of ``data``. If that fails, as on a full disk, take back the part that was written."""
        try:
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._size)
            raise OSError(
                f"cannot write to {self._path}: {error.strerror}. The rows so far are kept; --resume continues them"
            ) from None
        self._size += len(data)

    def _lock(self) -> None:
        """Keep a second run from writing to the same file, where the system allows."""
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(f"another hyperjax is writing to {self._path}; wait for it to end") from None
        except OSError:  # some network file systems have no locks
            pass

    def _scan_finished(self) -> int:
        """Fill ``finished``, and return how many bytes hold the header and the rows of those files and groups."""
        finished_bytes = 0
        current = ("", "")  # the file and the group whose rows are being counted
        rows_seen = 0
        for line, end, row in self._stored_records():
            if row is None:
                finished_bytes = end
                continue
            if row.get("run") != self._run:
                raise self._refusal(line, "was made with other options")
            file = row["file"]
            group = str(row.get("group", ""))
            if rows_seen and (file, group) != current:
                name = " ".join(filter(None, current))
                raise self._refusal(line, f"comes before the rows of {name} are complete")
            current = (file, group)
            rows_seen += 1
            if str(rows_seen) == str(row["file_rows"]):
                self.finished.setdefault(file, set()).add(group)
                finished_bytes = end
                rows_seen = 0
        return finished_bytes

    def _stored_records(self) -> Iterator[tuple[int, int, dict[str, Any] | None]]:
        """For each complete record: its last line, the offset of its end, and its row, which is None for the header.

        In CSV, a quoted name may spread a record over several lines. A last record that a crash cut short is left out.
        """
        with open(self._path, "rb") as file:
            record = b""
            end = 0
            for line, line_bytes in enumerate(file, 1):
                record += line_bytes
                end += len(line_bytes)
                is_first = end == len(record)
                has_open_quote = not self._as_json and not is_first and record.count(b'"') % 2
                if has_open_quote or not line_bytes.endswith(b"\n"):
                    self._check_unfinished(line, record, is_first=is_first)
                    continue
                text = record.decode("utf-8-sig", "surrogateescape")
                record = b""
                if is_first and not self._as_json:
                    self._adopt_header(line, text)
                    yield line, end, None
                elif text.strip():
                    yield line, end, self._parse(line, text)

    def _check_unfinished(self, line: int, record: bytes, *, is_first: bool) -> None:
        """Refuse an unfinished record that this program cannot have written, since to resume would cut it off."""
        if is_first:
            expected = self._header or _JSON_START
            is_start = expected.startswith(record) or (self._as_json and record.startswith(expected))
            if not is_start:
                raise self._refusal(line, "is not the start of a results file")
        if len(record) > _MAX_RECORD_BYTES:
            raise self._refusal(line, "is damaged")

    def _adopt_header(self, line: int, text: str) -> None:
        """Refuse a header with other columns. A file from before the last column existed goes on without it."""
        stored_columns = text.rstrip().split(",")
        if stored_columns == self._columns[:-1]:
            self._columns.pop()
        if stored_columns != self._columns:
            raise self._refusal(line, "has other columns, so was made with other options or by another program")

    def _parse(self, line: int, text: str) -> dict[str, Any]:
        """One row. It must at least name its file, and say how many rows that has."""
        with suppress(ValueError, csv.Error, RecursionError, TypeError, KeyError):
            row = json.loads(text) if self._as_json else self._parse_csv(text)
            if isinstance(row["file"], str) and int(row["file_rows"]) > 0:
                return row
        raise self._refusal(line, "is not a row of results")

    def _parse_csv(self, text: str) -> dict[str, str]:
        # Most rows have no quotes, and splitting those is far quicker.
        cells = next(csv.reader([text])) if '"' in text else text.rstrip("\r\n").split(",")
        row = dict(zip(self._columns, cells, strict=True))
        for key in ("file", "group"):
            if key in row:
                row[key] = row[key].removeprefix("'")  # the mark that keeps a spreadsheet from running a name
        return row

    def _refusal(self, line: int, cause: str) -> ValueError:
        return ValueError(f"cannot resume {self._path}: line {line} {cause}. It is unchanged; choose another output")


def _open_to_append(path: str, *, may_exist: bool) -> io.FileIO:
    """Open or create a file, with no buffer. A pipe or a device may always exist."""
    flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
    is_special = os.path.exists(path) and not os.path.isfile(path)
    if not may_exist and not is_special:
        flags |= os.O_EXCL
    try:
        descriptor = os.open(path, flags, 0o666)
    except FileExistsError:
        raise FileExistsError(f"{path} exists; --resume continues it, and --overwrite replaces it") from None
    return io.FileIO(descriptor, "r+")
