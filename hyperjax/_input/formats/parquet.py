"""Parquet files and folders, Delta tables, and Arrow's own files and streams."""

import os
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from ..._support.arrays import bounds_of
from ..._support.diagnostics import import_extra
from ..frames import from_arrow
from ..options import Options
from ..source import parsing
from ..table.layout import InputTable
from .delta import keeps_old_files, live_files

_BATCH_ROWS = 2**17
_HEAD_ROWS = 100
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(data: "bytes | ParquetRows", options: Options) -> InputTable:
    """The table of one file, or of all the files of a folder in the order of their names."""
    if isinstance(data, ParquetRows):
        return from_arrow(data.read(0, len(data)))
    arrow = import_extra("pyarrow", "parquet", "Reading Parquet")
    parquet = _parquet_module()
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
    # Each write makes a row group, so small batches wait until there are enough rows for one.
    waiting = []
    waiting_rows = 0
    with writer:
        for batch in stream:
            waiting.append(batch)
            waiting_rows += len(batch)
            if waiting_rows >= _BATCH_ROWS:
                writer.write_table(pa.Table.from_batches(waiting))
                waiting = []
                waiting_rows = 0
        writer.write_table(pa.Table.from_batches(waiting, stream.schema))
    return path


def _parquet_module() -> Any:
    return import_extra("pyarrow.parquet", "parquet", "Reading Parquet")


class _Bookmark(NamedTuple):
    """Where a read stopped: its last batch, with that one's first row, and the batches that follow it."""

    first_row: int
    batch: Any
    later_batches: Iterator[tuple[int, Any]]


class ParquetRows:
    """The rows of a Parquet file, folder or list of files, by their numbers.

    Columns go by name, so the files may order them as they like. A folder named ``cell=7`` gives a column.
    """

    def __init__(self, path: str | list[str]) -> None:
        self._files, top_folder = _files_and_top_folder(path)
        self._partition_values = [_partition_values(file, top_folder) for file in self._files]
        self._bookmarks: list[_Bookmark] = []  # a list, since ``pop`` hands each to just one thread
        parquet = _parquet_module()
        with parsing("Parquet"):
            footers = [parquet.read_metadata(file) for file in self._files]
            self._file_bounds = bounds_of([footer.num_rows for footer in footers])
            schemas = [footer.schema.to_arrow_schema() for footer in footers]
            self._schema = _joint_schema(schemas, self._partition_values)

    def __len__(self) -> int:
        return int(self._file_bounds[-1])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bookmarks": []}

    def head(self) -> Any:
        """The first rows."""
        return self.read(0, min(len(self), _HEAD_ROWS))

    def read(self, start: int, stop: int) -> Any:
        """A table of the rows ``start:stop``. Reading on from the last call decodes nothing twice."""
        import pyarrow as pa

        decoded_batches, later_batches = self._resume(start)
        pieces = []
        for first_row, batch in chain(decoded_batches, later_batches):
            piece_start = max(first_row, start)
            pieces.append(batch.slice(piece_start - first_row, max(stop - piece_start, 0)))
            if first_row + len(batch) >= stop:
                may_read_on = _HEAD_ROWS < stop < len(self)  # a look at the head leaves no file open
                if may_read_on:
                    self._bookmarks.append(_Bookmark(first_row, batch, later_batches))
                break
        with parsing("Parquet"):
            return pa.concat_tables(pieces or [self._schema.empty_table()])

    def _resume(self, start: int) -> tuple[list[tuple[int, Any]], Iterator[tuple[int, Any]]]:
        """The batches from the row ``start`` on: the last read's final one if it reaches that row, and the rest."""
        if self._bookmarks:
            first_row, batch, later_batches = self._bookmarks.pop()
            if first_row <= start <= first_row + len(batch):
                return [(first_row, batch)], later_batches
        return [], self.batches(start)

    def batches(self, start: int, columns: list[str] | None = None) -> Iterator[tuple[int, Any]]:
        """Each batch's first row and table, from the row group that holds the row ``start``."""
        import pyarrow as pa

        schema = self._schema if columns is None else pa.schema(map(self._schema.field, columns))
        first_file = int(np.searchsorted(self._file_bounds, start, "right")) - 1
        for index in range(first_file, len(self._files)):
            file_start = int(self._file_bounds[index])
            with parsing("Parquet"), _open_for_batches(self._files[index]) as file:
                for row_in_file, batch in _batches_of_file(file, start - file_start, columns):
                    yield file_start + row_in_file, _conformed(batch, schema, self._partition_values[index])


def _files_and_top_folder(path: str | list[str]) -> tuple[list[str], str]:
    """The files that a path names, and the folder below which their folders' names may give columns."""
    if isinstance(path, str) and os.path.isdir(path):
        return parquet_files(path), path
    files = [path] if isinstance(path, str) else path
    return files, os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in files])


def _partition_values(file: str, top_folder: str) -> dict[str, str]:
    """The columns that a file's folders give it, as ``cell=7/part.parquet`` does."""
    folders = os.path.relpath(os.path.dirname(file) or ".", top_folder)
    values = {}
    for folder in folders.split(os.sep):
        name, equals_sign, value = folder.partition("=")
        if equals_sign:
            values[unquote(name)] = unquote(value)
    return values


def _joint_schema(schemas: list[Any], partition_values: list[dict[str, str]]) -> Any:
    """The columns of all the files, and then as text those that only their folders give."""
    import pyarrow as pa

    schema = schemas[0]
    if len(schemas) > 1:
        schema = pa.unify_schemas(schemas, promote_options="permissive")
    partition_names = dict.fromkeys(chain.from_iterable(partition_values))
    partition_fields = [(name, pa.string()) for name in partition_names if name not in schema.names]
    return pa.schema([*schema, *partition_fields], schemas[0].metadata)


def _open_for_batches(path: str) -> Any:
    """With a small buffer, so that a large row group is not held whole."""
    return _parquet_module().ParquetFile(path, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True)


def _batches_of_file(file: Any, start: int, columns: list[str] | None) -> Iterator[tuple[int, Any]]:
    """Each batch's first row in this file, and the batch, from the row group that holds the row ``start``."""
    if columns:  # if the file has none of them, another column is read for its length
        stored_columns = file.schema_arrow.names
        columns = [name for name in columns if name in stored_columns] or stored_columns[:1]
    group_bounds = bounds_of([file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)])
    first_group = max(int(np.searchsorted(group_bounds, start, "right")) - 1, 0)
    row = int(group_bounds[first_group])
    for batch in file.iter_batches(_BATCH_ROWS, range(first_group, file.num_row_groups), columns, use_threads=False):
        yield row, batch
        row += len(batch)


def _conformed(batch: Any, schema: Any, partition_values: dict[str, str]) -> Any:
    """A batch with the folder's columns. One that its file lacks is its partition's value, or else null."""
    import pyarrow as pa

    if batch.schema.equals(schema):
        return pa.Table.from_batches([batch], schema)

    def column(name: str) -> Any:
        if name in batch.schema.names:
            return batch[name]
        value = partition_values.get(name, _NULL_PARTITION)
        if value == _NULL_PARTITION:
            return pa.nulls(len(batch))
        return pa.repeat(value, len(batch))

    return pa.table([column(field.name).cast(field.type) for field in schema], schema=schema)


def parquet_files(folder: str) -> list[str]:
    """The data files of a folder, if they are all Parquet. As in Arrow, names that start with . or _ are not data."""
    data_files = []
    for path, folders, files in os.walk(folder):
        if keeps_old_files(path):
            data_files += live_files(path)
            folders.clear()
            continue
        folders[:] = sorted(name for name in folders if name[0] not in "._")
        data_files += [os.path.join(path, name) for name in sorted(files) if name[0] not in "._"]
    return data_files if all(map(is_parquet_name, data_files)) else []


def is_parquet_name(name: str) -> bool:
    """Whether a file is named as Parquet is."""
    return name.lower().endswith((".parquet", ".pq"))
