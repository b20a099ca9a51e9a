"""The results file: written as rows finish, and safe to resume. docs/results.md describes the format."""

import csv
import hashlib
import io
import json
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .._analyses import Row
from .._input import as_spreadsheet_text
from .display import json_line
from .work import Job

FORMAT_VERSION = 1
_JSON_START = b'{"file": '


def fingerprint(job: Job) -> str:
    """The format's version and a hash of the options. One that is not set adds nothing, so more may come."""
    options = job.request._asdict() | job.reading._asdict() | {"format": job.format}
    given = {name: value for name, value in options.items() if value is not None}
    return f"v{FORMAT_VERSION}-{hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:12]}"


def _csv_line(row: Row) -> str:
    # With its default line ending, the csv module quotes a name that holds either "\r" or "\n".
    out = io.StringIO()
    csv.writer(out).writerow((row | {"file": as_spreadsheet_text(row["file"])}).values())
    return out.getvalue().removesuffix("\r\n") + "\n"


class Store:
    """Appends the rows of one file at a time. Whatever ends the process, at most the last file is partial."""

    def __init__(self, path: str, job: Job, as_json: bool, resume: bool, overwrite: bool) -> None:
        self._path, self._run, self._as_json = path, fingerprint(job), as_json
        self._columns = [*job.columns(), "file_rows", "run"]
        self._header = b"" if as_json else ",".join(self._columns).encode() + b"\n"
        self.finished: list[str] = []
        """The files whose rows were already there."""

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

    def add(self, rows: list[Row]) -> None:
        """Write all the rows of one file."""
        rows = [row | {"file_rows": len(rows), "run": self._run} for row in rows]
        text = "".join(map(json_line if self._as_json else _csv_line, rows))
        self._append(text.encode(errors="surrogateescape"))

    def close(self) -> None:
        """Bring the rows to the disk, and release the file."""
        with self._file:
            if stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
                os.fsync(self._file.fileno())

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
        whole, name, count = 0, None, 0
        for line, end, row in self._stored_rows():
            if row is None:
                whole = end
                continue
            if row.get("run") != self._run:
                raise self._refusal(line, "was made with other options")
            if count and row["file"] != name:
                raise self._refusal(line, f"comes before the rows of {name} are complete")
            name, count = row["file"], count + 1
            if str(count) == str(row["file_rows"]):
                self.finished.append(name)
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
                row = dict(zip(self._columns, next(csv.reader([text])), strict=True))
                row["file"] = row["file"].removeprefix("'")
            if isinstance(row["file"], str) and int(row["file_rows"]) > 0:
                return row
        raise self._refusal(line, "is not a row of results")

    def _refusal(self, line: int, cause: str) -> ValueError:
        return ValueError(f"cannot resume {self._path}: line {line} {cause}. It is unchanged; choose another output")
