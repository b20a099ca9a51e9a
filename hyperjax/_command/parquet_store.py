"""Results in Parquet. Such a file is no use until it is closed, so rows go to a CSV journal beside it until then."""

import os
from typing import Any

from .._analyses.streams import TableJob
from .._input import replacing
from .._support.diagnostics import import_extra
from .encoding import as_valid_text, csv_lines
from .store import Store, fingerprint

_INTEGERS = ("k", "vertices", "vertices_in_edges", "edges", "file_rows")
_TEXTS = ("file", "group", "start", "stop", "measure", "method", "run", "schema")
_INTEGER_PATTERN = r"^(0|-?[1-9][0-9]{0,17})$"  # it fits an int64, and has no leading zero to lose
_FLOAT_PATTERN = r"^[-+.e0-9]+$"


class ParquetStore(Store):
    """``finish`` turns the journal into the file. A run that was stopped leaves its journal for ``--resume``."""

    def __init__(self, path: str, job: TableJob, *, resume: bool, overwrite: bool) -> None:
        self._arrow = import_extra("pyarrow", "parquet", "Writing Parquet")
        self._parquet = import_extra("pyarrow.parquet", "parquet", "Writing Parquet")
        self._target = path
        journal = journal_of(path)
        if os.path.exists(path) and not (resume or overwrite):
            raise FileExistsError(f"{path} exists; --resume continues it, and --overwrite replaces it")
        if resume and os.path.exists(path) and not os.path.exists(journal):
            self._restore(journal, job)
            written_at = os.stat(path).st_mtime_ns  # the rows keep their age, which shows whether they are stale
            os.utime(journal, ns=(written_at, written_at))
        super().__init__(journal, job, as_json=False, resume=resume, overwrite=overwrite)

    def _stored_name(self, file: str) -> str:
        return as_valid_text(file)

    def finish(self) -> None:
        """Write the Parquet file, whole or not at all, and then remove the journal."""
        types = {key: self._final_type(key) for key in self._columns}
        with replacing(self._target) as file, self._parquet.ParquetWriter(file, self._arrow.schema(types)) as writer:
            for batch in self._journal_batches(self._columns):
                columns = {key: _unmarked(key, batch[key]).cast(arrow_type) for key, arrow_type in types.items()}
                writer.write_table(self._arrow.table(columns))
        os.unlink(self._path)

    def _journal_type(self, key: str) -> Any:
        """The Arrow type as which a column of the journal is read."""
        if key in _INTEGERS:
            return self._arrow.int64()
        if key in _TEXTS:
            return self._arrow.string()
        return self._arrow.float64()

    def _final_type(self, key: str) -> Any:
        """A column's type in the Parquet file. Names of groups, and times, are numbers only if all of them are."""
        if key in ("group", "start", "stop") and self._all_match(key, _INTEGER_PATTERN):
            return self._arrow.int64()
        if key in ("start", "stop") and self._all_match(key, _FLOAT_PATTERN):
            return self._arrow.float64()
        return self._journal_type(key)

    def _all_match(self, key: str, pattern: str) -> bool:
        """Whether every cell of a column of text matches."""
        from pyarrow import compute

        for batch in self._journal_batches([key]):
            matches = compute.match_substring_regex(batch[key], pattern)
            if not compute.all(matches).as_py():
                return False
        return True

    def _journal_batches(self, keys: list[str]) -> Any:
        """Some columns of the journal, as a stream of Arrow batches."""
        from pyarrow import csv

        types = {key: self._journal_type(key) for key in self._columns}
        converting = csv.ConvertOptions(column_types=types, include_columns=keys, null_values=[""])
        reading = csv.ReadOptions(block_size=2**23, use_threads=False)
        return csv.open_csv(self._path, reading, csv.ParseOptions(newlines_in_values=True), converting)

    def _restore(self, journal: str, job: TableJob) -> None:
        """Put a finished file's rows back into a journal."""
        try:
            source = self._parquet.ParquetFile(self._target)
        except ValueError:
            raise ValueError(f"cannot resume {self._target}: it is no Parquet file. It is unchanged") from None
        with source, replacing(journal) as file:
            file.write(",".join(source.schema_arrow.names).encode() + b"\n")
            for batch in source.iter_batches():
                columns = batch.to_pydict()
                if set(columns.get("run", [None])) != {fingerprint(job)}:
                    raise ValueError(f"cannot resume {self._target}: it was made with other options. It is unchanged")
                file.write(csv_lines(columns).encode())


def _unmarked(key: str, column: Any) -> Any:
    """A column of the journal, less the apostrophes that keep a spreadsheet from running a name."""
    from pyarrow import compute

    if key not in ("file", "group"):
        return column
    return compute.replace_substring_regex(column, "^'", "", max_replacements=1)


def journal_of(path: str) -> str:
    """Where the rows of a Parquet file wait."""
    return f"{path}.partial"
