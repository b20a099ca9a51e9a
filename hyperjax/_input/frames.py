"""Tables from any library's frames, and from rows of Python. A library is imported only for its own objects."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._data import as_matrix_entries, is_sparse, looks_like_matrix
from .._support.arrays import Array, as_numpy, is_array_type
from .._support.diagnostics import InputTypeError, import_extra
from .frame_columns import column_from_arrow, column_from_pandas, column_from_polars
from .options import Options
from .table.frame import Frame, TypedColumn, column_of, spelled
from .table.layout import InputTable
from .table.matrix import Matrix

_EXPORTS = ("to_arrow", "toArrow", "to_pandas", "toPandas", "_to_pandas")
_ROW_OPTIONS = {"layout", "members", "weight"}  # those that rows of Python values heed as they are


def classes_of(x: Any) -> set[tuple[str, str]]:
    """The library and the name of each class of an object."""
    return {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(x).__mro__}


def is_dask_frame(x: Any) -> bool:
    """Whether this is a Dask data frame."""
    return bool(classes_of(x) & {("dask", "DataFrame"), ("dask_expr", "DataFrame")})


def arrow_stream(x: Any) -> Any:
    """A reader of the batches of a table that need not be in memory; None for any other object."""
    classes = classes_of(x)
    if ("pyarrow", "Dataset") in classes:
        return x.scanner().to_reader()
    if ("pyarrow", "Scanner") in classes:
        return x.to_reader()
    libraries = {library for library, _ in classes}
    is_in_memory = libraries & {"pandas", "polars"} or classes & {("pyarrow", "_Tabular"), ("pyarrow", "ChunkedArray")}
    if is_in_memory or not hasattr(type(x), "__arrow_c_stream__"):
        return None
    return import_extra("pyarrow", "parquet", "Reading an Arrow stream").RecordBatchReader.from_stream(x)


def as_frame(x: Any) -> InputTable | None:
    """The table of anything that has named columns; None for other objects."""
    if type(x) in (list, tuple):
        return None
    classes = classes_of(x)
    if ("pandas", "DataFrame") in classes:
        return _from_pandas(x)
    if ("polars", "LazyFrame") in classes:
        return _from_polars(x.collect())
    if ("polars", "DataFrame") in classes:
        return _from_polars(x)
    if is_dask_frame(x):
        return as_frame(x.compute())
    if classes & {("pyarrow", "Table"), ("pyarrow", "RecordBatch")}:
        return from_arrow(x)
    if (stream := arrow_stream(x)) is not None:
        return from_arrow(stream.read_all())
    if isinstance(x, np.ndarray) and x.dtype.names and x.ndim == 1:
        return _from_structured_array(x)
    return _from_other_library(x)


def _from_pandas(frame: Any) -> InputTable:
    """The frame's columns, and then the named levels of its index."""
    index = frame.index
    width = frame.shape[1]
    levels = [level for level, name in enumerate(index.names) if name is not None and name not in frame.columns]
    level_names = [index.names[level] for level in levels]
    names = list(map(spelled, [*frame.columns, *level_names]))

    def fetch(position: int) -> TypedColumn:
        if position < width:
            return column_from_pandas(frame.iloc[:, position])
        return column_from_pandas(index.get_level_values(levels[position - width]).to_series())

    def fetch_index() -> TypedColumn:
        return column_from_pandas(index.to_series())

    is_default_index = index.name is None and getattr(index, "step", None) == 1 and index.start == 0
    row_labels = None if is_default_index or index.nlevels > 1 else fetch_index
    return InputTable(names, Frame(fetch, len(names), range(len(frame))), levels=len(levels), row_labels=row_labels)


def _from_polars(frame: Any) -> InputTable:
    def fetch(position: int) -> TypedColumn:
        return column_from_polars(frame.to_series(position))

    return InputTable(frame.columns, Frame(fetch, frame.width, range(frame.height)))


def _from_structured_array(array: Any) -> InputTable:
    names = [name for name in array.dtype.names if name != "index"]  # DataFrame.to_records adds that one
    columns = [column_of(np.asarray(array[name])) for name in names]
    return InputTable(names, Frame.of(columns, len(array)))


def _from_other_library(x: Any) -> InputTable | None:
    """A database's cursor, or a frame that can export itself. Any other object with columns is refused.

    Iterating such an object would give its columns' names, or would take its weights for vertices.
    """
    if hasattr(type(x), "fetchall") and getattr(x, "description", None):
        return _table_of_rows([column[0] for column in x.description], x.fetchall())
    if not any(hasattr(x, name) for name in ("columns", "column_names", "colnames")):
        return None
    for method in _EXPORTS:
        if hasattr(x, method):
            return as_frame(getattr(x, method)())
    cause = f"a {type(x).__name__} has columns, but offers no Arrow stream; convert it to a pandas or Arrow table"
    raise InputTypeError("bad-edges", cause)


def from_arrow(table: Any, first_row: int = 0) -> InputTable:
    """An Arrow table or batch. Of the columns in which pandas keeps its index, those with a name come last."""
    names = table.schema.names
    index_names = (table.schema.pandas_metadata or {}).get("index_columns", [])
    plain_columns = [i for i, name in enumerate(names) if name not in index_names]
    levels = [i for i, name in enumerate(names) if name in index_names and not name.startswith("__index_level_")]
    kept = plain_columns + levels

    def fetch(position: int) -> TypedColumn:
        column = column_from_arrow(table.column(kept[position]))
        return column._replace(counts_periods=_holds_periods(table.schema.field(kept[position])))

    def fetch_index() -> TypedColumn:
        return column_from_arrow(table.column(index_names[0]))

    body = Frame(fetch, len(kept), range(first_row, first_row + table.num_rows))
    has_one_level = len(index_names) == 1 and index_names[0] in names  # a default index is stored as no column
    row_labels = fetch_index if has_one_level else None
    return InputTable([names[i] for i in kept], body, levels=len(levels), row_labels=row_labels)


def _holds_periods(field: Any) -> bool:
    """Whether an Arrow field is of pandas periods. Until pandas has registered that type, only the metadata say so."""
    name_in_metadata = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    return bool(getattr(field.type, "extension_name", name_in_metadata) == "pandas.period")


def from_rows(rows: Sequence[Any]) -> InputTable:
    """Dicts or named tuples, one for each row."""
    if hasattr(rows[0], "_asdict"):  # DataFrame.itertuples adds the field Index
        rows = [{name: value for name, value in row._asdict().items() if name != "Index"} for row in rows]
    names = list({name: None for row in rows for name in row})
    return _table_of_rows(list(map(spelled, names)), [list(map(row.get, names)) for row in rows])


def content_of_array(x: Any, options: Options) -> InputTable | Matrix | None:
    """An array or some rows as a matrix or as a table with no header, if its type or the options make it one."""
    if is_sparse(x) or options.rows is not None or options.layout == "matrix":
        entries = list(x) if isinstance(x, Iterator) else x
        return Matrix(as_matrix_entries(entries))
    table_options = _table_options(options)
    if not table_options:
        return None
    if is_array_type(type(x)):
        return _table_of_array(as_numpy(x), table_options)
    if _suit_plain_rows(options, table_options) or not isinstance(x, list | tuple | Iterator):
        return None
    return _table_of_rows(None, [list(row) for row in x])


def _table_options(options: Options) -> set[str]:
    """The names of those options that are given, and ask for something that a table has."""
    names = options.settled().keys() - {"format", "variable", "padding", "accept"}
    return names - {name for name in ("weight", "time") if getattr(options, name) is False}


def _suit_plain_rows(options: Options, table_options: set[str]) -> bool:
    """Whether rows of Python values can heed these options as they are, where a weight is the last item."""
    if not table_options <= _ROW_OPTIONS:
        return False
    return "weight" not in table_options or options.weight == -1 or options.members is not None


def _table_of_array(array: Array, table_options: set[str]) -> InputTable | None:
    """The array's columns as a table; None if its rows can be taken as they are."""
    if array.ndim != 2 or (array.dtype.kind in "OU" and table_options <= _ROW_OPTIONS):
        return None
    # Only an array that looks like a matrix needs a table for ``layout`` to overrule that.
    if table_options == {"layout"} and not looks_like_matrix(array):
        return None
    height, width = array.shape
    return InputTable(None, Frame(lambda position: column_of(array[:, position]), width, range(height)))


def _table_of_rows(names: list[str] | None, rows: list[Any]) -> InputTable:
    """A row that is too short ends in gaps."""
    width = len(names) if names else max(map(len, rows), default=0)
    columns = []
    for position in range(width):
        cells = (row[position] if position < len(row) else None for row in rows)
        columns.append(column_of(np.fromiter(cells, object, len(rows))))
    return InputTable(names, Frame.of(columns, len(rows)))
