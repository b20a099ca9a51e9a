"""Parquet files and folders, and Arrow's own files."""

import os
from typing import Any

from ..._data import Records
from ..._support.diagnostics import import_extra
from ..frames import from_arrow
from ..options import Options
from ..source import parsing
from ..table.labels import Context
from ..table.records import records_of_table


def read_parquet(data: bytes, options: Options) -> Records:
    """The records of one file."""
    arrow, parquet = (import_extra(name, "parquet", "Reading Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    with parsing("Parquet or Arrow"):
        source = arrow.BufferReader(data)
        table = (
            arrow.ipc.open_file(source).read_all() if data.startswith(b"ARROW1") else parquet.ParquetFile(source).read()
        )
        table.validate(full=True)
    return records_of_arrow(table, options)


def read_parquet_folder(path: str, options: Options) -> Records:
    """The records of all the files, in the order of their names. A folder ``cell=7`` gives a column."""
    dataset = open_dataset(path)
    with parsing("Parquet"):
        table = dataset.to_table()
    return records_of_arrow(table, options)


def open_dataset(path: str) -> Any:
    """A Parquet file or folder, of which nothing but the schema has been read."""
    datasets = import_extra("pyarrow.dataset", "parquet", "Reading Parquet")
    with parsing("Parquet"):
        return datasets.dataset(
            parquet_files(path) if os.path.isdir(path) else path,
            format="parquet",
            partitioning="hive",
            partition_base_dir=path if os.path.isdir(path) else None,
        )


def records_of_arrow(table: Any, options: Options, first_row: int = 0) -> Records:
    """The records of an Arrow table."""
    return records_of_table(*from_arrow(table, first_row), options, Context(",", True))


def parquet_files(folder: str) -> list[str]:
    """The data files of a folder, if they are all Parquet. As in Arrow, names that start with . or _ are not data."""
    found = []
    for path, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if name[0] not in "._")
        found += [os.path.join(path, name) for name in sorted(files) if name[0] not in "._"]
    return found if all(name.lower().endswith((".parquet", ".pq")) for name in found) else []
