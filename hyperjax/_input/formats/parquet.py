"""Parquet files and folders, Delta tables, and Arrow's own files and streams."""

import json
import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any
from urllib.parse import unquote

import numpy as np

from ..._support.arrays import bounds_of
from ..._support.diagnostics import InputError, import_extra
from ..frames import from_arrow
from ..options import Options
from ..source import parsing
from ..table.layout import Table

_BATCH_ROWS = 2**17
_HEAD_ROWS = 100
_COMMIT = re.compile(r"[0-9]+\.json")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(data: "bytes | ParquetRows", options: Options) -> Table:
    """The table of one file, or of all the files of a folder in the order of their names."""
    if isinstance(data, ParquetRows):
        return from_arrow(data.read(0, len(data)))
    arrow, parquet = (import_extra(name, "parquet", "Reading Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    with parsing("Parquet or Arrow"):
        source = arrow.BufferReader(data)
        if data.startswith(b"ARROW1"):
            table = arrow.ipc.open_file(source).read_all()
        elif data.startswith(b"PAR1"):
            table = parquet.ParquetFile(source, page_checksum_verification=True).read()
        else:
            table = arrow.ipc.open_stream(source).read_all()
        table.validate(full=True)
    return from_arrow(table)


def save_stream(stream: Any, path: str) -> Any:
    """Write a stream of Arrow batches to a Parquet file, and give its path; or the table, if Parquet lacks a type."""
    import pyarrow as pa

    parquet = import_extra("pyarrow.parquet", "parquet", "Reading an Arrow stream")
    try:
        writer = parquet.ParquetWriter(path, stream.schema, compression="none", write_statistics=False)
    except pa.ArrowNotImplementedError:
        return stream.read_all()
    waiting, rows = [], 0
    with writer:
        for batch in stream:
            waiting.append(batch)
            rows += len(batch)
            if rows >= _BATCH_ROWS:
                writer.write_table(pa.Table.from_batches(waiting))
                waiting, rows = [], 0
        writer.write_table(pa.Table.from_batches(waiting, stream.schema))
    return path


class ParquetRows:
    """The rows of a Parquet file, folder or list of files, by their numbers.

    Columns go by name, so the files may order them as they like. A folder named ``cell=7`` gives a column.
    """

    def __init__(self, path: str | list[str]) -> None:
        self._parquet = partial(import_extra, "pyarrow.parquet", "parquet", "Reading Parquet")
        self._place: list[Any] = []
        if isinstance(path, str) and os.path.isdir(path):
            self._files, top = parquet_files(path), path
        else:
            self._files = [path] if isinstance(path, str) else path
            top = os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in self._files])
        folders = [os.path.relpath(os.path.dirname(file) or ".", top).split(os.sep) for file in self._files]
        self._keys = [
            {unquote(key): unquote(value) for key, is_key, value in (name.partition("=") for name in own) if is_key}
            for own in folders
        ]
        parquet = self._parquet()
        import pyarrow as pa

        with parsing("Parquet"):
            facts = [parquet.read_metadata(file) for file in self._files]
            self._bounds = bounds_of([own.num_rows for own in facts])
            schemas = [own.schema.to_arrow_schema() for own in facts]
            schema = pa.unify_schemas(schemas, promote_options="permissive") if len(schemas) > 1 else schemas[0]
            keys = dict.fromkeys(key for own in self._keys for key in own if key not in schema.names)
            self._schema = pa.schema([*schema, *((key, pa.string()) for key in keys)], schemas[0].metadata)

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_place": []}

    def head(self) -> Any:
        """The first rows."""
        return self.read(0, min(len(self), _HEAD_ROWS))

    def read(self, start: int, stop: int) -> Any:
        """A table of the rows ``start:stop``. Reading on from the last call decodes nothing twice."""
        import pyarrow as pa

        tables, place = [], self._place.pop() if self._place else None
        batches = (
            chain([place[:2]], place[2])
            if place and place[0] <= start <= place[0] + len(place[1])
            else self.batches(start)
        )
        rest = place[2] if place and isinstance(batches, chain) else batches
        for first, table in batches:
            tables.append(table.slice(max(start - first, 0), max(stop - max(first, start), 0)))
            if first + len(table) >= stop:
                self._place += [(first, table, rest)] * (_HEAD_ROWS < stop < len(self))
                break
        with parsing("Parquet"):
            return pa.concat_tables(tables or [self._schema.empty_table()])

    def batches(self, start: int, columns: list[str] | None = None) -> Iterator[tuple[int, Any]]:
        """Each batch's first row and table, from the row group that holds the row ``start``."""
        import pyarrow as pa

        schema = self._schema if columns is None else pa.schema(map(self._schema.field, columns))
        for index in range(int(np.searchsorted(self._bounds, start, "right")) - 1, len(self._files)):
            opened = partial(self._parquet().ParquetFile, self._files[index], buffer_size=2**20, pre_buffer=False)
            with parsing("Parquet"), opened(page_checksum_verification=True) as file:
                stored = file.schema_arrow.names
                own = columns and ([name for name in columns if name in stored] or stored[:1])
                sizes = bounds_of([file.metadata.row_group(i).num_rows for i in range(file.num_row_groups)])
                group = max(int(np.searchsorted(sizes, start - self._bounds[index], "right")) - 1, 0)
                first = int(self._bounds[index] + sizes[group])
                for batch in file.iter_batches(_BATCH_ROWS, range(group, file.num_row_groups), own, use_threads=False):
                    yield first, _conformed(batch, schema, self._keys[index])
                    first += len(batch)


def _conformed(batch: Any, schema: Any, keys: dict[str, str]) -> Any:
    """A batch with the folder's columns. One that its file lacks is its partition's value, or else null."""
    import pyarrow as pa

    if batch.schema.equals(schema):
        return pa.Table.from_batches([batch], schema)

    def column(name: str) -> Any:
        if name in batch.schema.names:
            return batch[name]
        return (
            pa.nulls(len(batch))
            if keys.get(name, _NULL_PARTITION) == _NULL_PARTITION
            else pa.repeat(keys[name], len(batch))
        )

    return pa.table([column(field.name).cast(field.type) for field in schema], schema=schema)


def parquet_files(folder: str) -> list[str]:
    """The data files of a folder, if they are all Parquet. As in Arrow, names that start with . or _ are not data."""
    found = []
    for path, folders, files in os.walk(folder):
        if keeps_old_files(path):
            found += _live_files(path)
            folders.clear()
            continue
        folders[:] = sorted(name for name in folders if name[0] not in "._")
        found += [os.path.join(path, name) for name in sorted(files) if name[0] not in "._"]
    return found if all(map(is_parquet_name, found)) else []


def is_parquet_name(name: str) -> bool:
    """Whether a file is named as Parquet is."""
    return name.lower().endswith((".parquet", ".pq"))


def keeps_old_files(folder: str) -> bool:
    """Whether this is a Delta, Hudi or Iceberg table, whose superseded files lie beside the live ones."""
    marks = ("_delta_log", ".hoodie", os.path.join("metadata", "version-hint.text"))
    return any(os.path.exists(os.path.join(folder, mark)) for mark in marks)


def _live_files(folder: str) -> list[str]:
    """Those that a Delta table's log has added and not removed. A log that needs more than that is refused."""
    log = os.path.join(folder, "_delta_log")
    commits = sorted(filter(_COMMIT.fullmatch, os.listdir(log))) if os.path.isdir(log) else []
    is_plain = bool(commits) and [int(name[:-5]) for name in commits] == list(range(len(commits)))
    live: dict[str, None] = {}
    for name in commits:
        with open(os.path.join(log, name), "rb") as file, parsing("Delta log"):
            for action in map(json.loads, filter(bytes.strip, file)):
                settings = action.get("metaData", {}).get("configuration") or {}
                is_plain &= settings.get("delta.columnMapping.mode", "none") == "none"
                if added := action.get("add"):
                    path = os.path.normpath(unquote(added["path"]))
                    is_plain &= not (added.get("deletionVector") or os.path.isabs(path) or path.startswith(".."))
                    live[path] = None
                elif removed := action.get("remove"):
                    live.pop(os.path.normpath(unquote(removed["path"])), None)
    if not is_plain or not live:
        cause = f"{folder} is a Delta, Hudi or Iceberg table, and its log does not simply list some live files"
        remedy = "open it with its own library, as in deltalake.DeltaTable(path).to_pyarrow_dataset(), and pass that"
        raise InputError("foreign-format", cause, remedy)
    return [os.path.join(folder, path) for path in live]
