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


def fingerprint(job: TableJob) -> str:
    """The format's version and a hash of the options. One that is not set adds nothing, so more may come."""
    import hashlib  # it loads OpenSSL, which a run with no results file is spared

    options = job.request._asdict() | job.reading.settled() | {"accept": None}
    if (window := job.request.window) and window.time_origin is None:
        options["window"] = window[:-2] if window.time_unit is None else window[:-1]
    given = {name: value for name, value in options.items() if value is not None}
    return f"v{FORMAT_VERSION}-{hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:12]}"


class Store:
    """Appends the rows of whole files or groups. Whatever ends the process, at most the last one is partial."""

    def __init__(self, path: str, job: TableJob, *, as_json: bool, resume: bool, overwrite: bool) -> None:
        self._path, self._run, self._as_json = path, fingerprint(job), as_json
        self._columns = [*job.columns()[:-1], "file_rows", "run", "schema"]
        self.finished: dict[str, set[str]] = {}
        """The files whose rows were already there, each with its groups."""
        self.written_at = os.stat(path).st_mtime_ns if os.path.exists(path) else 0
        """When the last of those was written, in nanoseconds."""

        exclusive = os.O_EXCL if not (resume or overwrite) and (os.path.isfile(path) or not os.path.exists(path)) else 0
        try:
            descriptor = os.open(
                path, os.O_RDWR | os.O_CREAT | os.O_APPEND | exclusive | getattr(os, "O_BINARY", 0), 0o666
            )
        except FileExistsError:
            raise FileExistsError(f"{path} exists; --resume continues it, and --overwrite replaces it") from None
        self._file = io.FileIO(descriptor, "r+")
        try:
            self._size = 0
            if stat.S_ISREG(os.fstat(descriptor).st_mode):
                self._lock()
                self._size = self._whole_part() if resume else 0
                self._file.truncate(self._size)
            if not self._size:
                self._append(self._header)
        except BaseException:
            self._file.close()
            raise

    @property
    def _header(self) -> bytes:
        return b"" if self._as_json else ",".join(self._columns).encode() + b"\n"

    def rows_of(self, file: str) -> Iterator[dict[str, Any]]:
        """The stored rows of one input."""
        return (row for _, _, row in self._stored_rows() if row is not None and row["file"] == file)

    def forget(self, file: str, groups: set[str]) -> None:
        """Remove the rows of some groups. The results file is replaced whole, or not at all."""
        with open(self._path, "rb") as old, replacing(self._path) as new:
            for _, end, row in self._stored_rows():
                record = old.read(end - old.tell())
                if row is None or row["file"] != file or str(row["group"]) not in groups:
                    new.write(record)
        self._file.close()
        self._file = io.FileIO(self._path, "a+")
        self._lock()
        self._size = os.path.getsize(self._path)
        self.finished[file] -= groups

    def add(self, outcome: Outcome) -> None:
        """Write all the rows of one file, or of some groups."""
        columns = outcome.columns()
        count = len(columns["k"])
        sizes = lengths(run_bounds(outcome.values["group"])) if "group" in columns else np.array([count])
        columns |= {
            "file_rows": sizes.repeat(sizes),
            "run": [self._run] * count,
            "file": [self._stored_name(outcome.file)] * count,
        }
        columns = {key: columns[key] for key in self._columns}
        self._append((json_lines if self._as_json else csv_lines)(columns).encode(errors="surrogateescape"))

    def close(self) -> None:
        """Bring the rows to the disk, and release the file."""
        with self._file:
            if stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
                os.fsync(self._file.fileno())

    def _stored_name(self, file: str) -> str:
        return file

    def _append(self, data: bytes) -> None:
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
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise OSError(f"another hyperjax is writing to {self._path}; wait for it to end") from None
            except OSError:  # some network file systems have no locks
                pass

    def _whole_part(self) -> int:
        """Fill ``finished``, and return how many bytes hold the header and those files' rows."""
        whole, name, count = 0, ("", ""), 0
        for line, end, row in self._stored_rows():
            if row is None:
                whole = end
                continue
            if row.get("run") != self._run:
                raise self._refusal(line, "was made with other options")
            own = row["file"], str(row.get("group", ""))
            if count and own != name:
                raise self._refusal(line, f"comes before the rows of {' '.join(filter(None, name))} are complete")
            name, count = own, count + 1
            if str(count) == str(row["file_rows"]):
                self.finished.setdefault(name[0], set()).add(name[1])
                whole, count = end, 0
        return whole

    def _stored_rows(self) -> Iterator[tuple[int, int, dict[str, Any] | None]]:
        """Each complete record's line, end and content, which is None for the header."""
        with open(self._path, "rb") as file:
            record, end = b"", 0
            for line, raw in enumerate(file, 1):
                record, end = record + raw, end + len(raw)
                first = end == len(record)
                if not raw.endswith(b"\n") or (not self._as_json and not first and record.count(b'"') % 2):
                    start = self._header or _JSON_START
                    if first and not (start.startswith(record) or (self._as_json and record.startswith(start))):
                        raise self._refusal(line, "is not the start of a results file")
                    if len(record) > 2**16:
                        raise self._refusal(line, "is damaged")
                    continue  # a torn last line, or a quoted name that goes on
                text, record = record.decode("utf-8-sig", "surrogateescape"), b""
                if first and self._header:
                    if text.rstrip().split(",") == self._columns[:-1]:  # a file from before that column goes without
                        self._columns.pop()
                    if text.rstrip() != self._header.decode().rstrip():
                        raise self._refusal(
                            line, "has other columns, so was made with other options or by another program"
                        )
                    yield line, end, None
                elif text.strip():
                    yield line, end, self._parse(line, text)

    def _parse(self, line: int, text: str) -> dict[str, Any]:
        with suppress(ValueError, csv.Error, RecursionError, TypeError, KeyError):
            if self._as_json:
                row = json.loads(text)
            else:
                row = dict(
                    zip(
                        self._columns,
                        next(csv.reader([text])) if '"' in text else text.rstrip("\r\n").split(","),
                        strict=True,
                    )
                )
                row |= {key: row[key].removeprefix("'") for key in ("file", "group") if key in row}
            if isinstance(row["file"], str) and int(row["file_rows"]) > 0:
                return row
        raise self._refusal(line, "is not a row of results")

    def _refusal(self, line: int, cause: str) -> ValueError:
        return ValueError(f"cannot resume {self._path}: line {line} {cause}. It is unchanged; choose another output")
