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


class ParquetStore(Store):
    """``finish`` turns the journal into the file. A run that was stopped leaves its journal for ``--resume``."""

    def __init__(self, path: str, job: TableJob, *, resume: bool, overwrite: bool) -> None:
        self._arrow, self._parquet = (
            import_extra(m, "parquet", "Writing Parquet") for m in ("pyarrow", "pyarrow.parquet")
        )
        self._target, journal = path, journal_of(path)
        if os.path.exists(path) and not (resume or overwrite):
            raise FileExistsError(f"{path} exists; --resume continues it, and --overwrite replaces it")
        if resume and os.path.exists(path) and not os.path.exists(journal):
            self._restore(journal, job)
            os.utime(journal, ns=(os.stat(path).st_mtime_ns,) * 2)
        super().__init__(journal, job, as_json=False, resume=resume, overwrite=overwrite)

    def _stored_name(self, file: str) -> str:
        return as_valid_text(file)

    def finish(self) -> None:
        """Write the Parquet file, whole or not at all, and then remove the journal."""
        import pyarrow.compute as compute

        arrow = self._arrow
        types = {
            key: arrow.int64() if key in _INTEGERS else arrow.string() if key in _TEXTS else arrow.float64()
            for key in self._columns
        }
        final, loose = dict(types), [key for key in ("group", "start", "stop") if key in types]
        for key in loose:  # names and times are numbers only if all of them are
            patterns = {arrow.int64(): r"^(0|-?[1-9][0-9]{0,17})$"} | (
                {} if key == "group" else {arrow.float64(): r"^[-+.e0-9]+$"}
            )
            for kind, pattern in patterns.items():
                if all(
                    compute.all(compute.match_substring_regex(b[key], pattern)).as_py()
                    for b in self._batches(types, [key])
                ):
                    final[key] = kind
                    break
        with replacing(self._target) as file, self._parquet.ParquetWriter(file, arrow.schema(final)) as writer:
            for batch in self._batches(types, self._columns):
                unmarked: dict[str, Any] = {
                    key: compute.replace_substring_regex(batch[key], "^'", "", max_replacements=1)
                    for key in ("file", "group")
                    if key in types
                }
                writer.write_table(
                    arrow.table({key: unmarked.get(key, batch[key]).cast(kind) for key, kind in final.items()})
                )
        os.unlink(self._path)

    def _batches(self, types: dict[str, Any], keys: list[str]) -> Any:
        from pyarrow import csv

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


def journal_of(path: str) -> str:
    """Where the rows of a Parquet file wait."""
    return f"{path}.partial"
