"""Tables from any library's frames, and from rows of Python. A library is imported only for its own objects."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._data import as_matrix_entries, is_sparse, looks_like_matrix, with_offset
from .._support.arrays import Array, as_numpy, bounds_of, is_array_type
from .._support.diagnostics import InputError, InputTypeError, import_extra
from .._support.sizes import MATRIX_AXES
from .options import Options
from .table.frame import Column, Frame, column_of, spelled
from .table.layout import Table
from .table.matrix import Matrix

_EXPORTS = ("to_arrow", "toArrow", "to_pandas", "toPandas", "_to_pandas")
_OF_ROWS = {"layout", "members", "weight"}  # the options that rows of Python values heed as they are


def kinds_of(x: Any) -> set[tuple[str, str]]:
    """The library and the name of each class of an object."""
    return {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(x).__mro__}


def is_dask_frame(x: Any) -> bool:
    """Whether this is a Dask data frame."""
    return bool(kinds_of(x) & {("dask", "DataFrame"), ("dask_expr", "DataFrame")})


def arrow_stream(x: Any) -> Any:
    """A reader of the batches of a table that need not be in memory; None for any other object."""
    kinds, kind = kinds_of(x), type(x)
    is_in_memory = {library for library, _ in kinds} & {"pandas", "polars"} or ("pyarrow", "_Tabular") in kinds
    if ("pyarrow", "Dataset") in kinds:
        return x.scanner().to_reader()
    if ("pyarrow", "Scanner") in kinds:
        return x.to_reader()
    if is_in_memory or not hasattr(kind, "__arrow_c_stream__") or ("pyarrow", "ChunkedArray") in kinds:
        return None
    return import_extra("pyarrow", "parquet", "Reading an Arrow stream").RecordBatchReader.from_stream(x)


def as_frame(x: Any) -> Table | None:
    """The table of anything that has named columns; None for other objects."""
    if type(x) in (list, tuple):
        return None
    kinds = kinds_of(x)
    if ("pandas", "DataFrame") in kinds:
        levels = [i for i, name in enumerate(x.index.names) if name is not None and name not in x.columns]
        names, width = list(map(spelled, [*x.columns, *(x.index.names[i] for i in levels)])), x.shape[1]

        def fetch(i: int) -> Column:
            return _from_pandas(x.iloc[:, i] if i < width else x.index.get_level_values(levels[i - width]).to_series())

        is_default = x.index.name is None and getattr(x.index, "step", None) == 1 and x.index.start == 0
        labels = None if is_default or x.index.nlevels > 1 else lambda: _from_pandas(x.index.to_series())
        return Table(names, Frame(fetch, len(names), range(len(x))), levels=len(levels), row_labels=labels)
    if ("polars", "LazyFrame") in kinds:
        return as_frame(x.collect())
    if ("polars", "DataFrame") in kinds:
        return Table(x.columns, Frame(lambda i: _from_polars(x.to_series(i)), x.width, range(x.height)))
    if is_dask_frame(x):
        return as_frame(x.compute())
    if kinds & {("pyarrow", "Table"), ("pyarrow", "RecordBatch")}:
        return from_arrow(x)
    if (stream := arrow_stream(x)) is not None:
        return from_arrow(stream.read_all())
    if isinstance(x, np.ndarray) and x.dtype.names and x.ndim == 1:
        names = [name for name in x.dtype.names if name != "index"]  # DataFrame.to_records adds that one
        return Table(names, Frame.of([column_of(np.asarray(x[name])) for name in names], len(x)))
    return _other_frame(x)


def _other_frame(x: Any) -> Table | None:
    """Iterating an object with columns would give their names, or would take its weights for vertices."""
    if hasattr(type(x), "fetchall") and getattr(x, "description", None):  # a database's cursor
        return _table_of_rows([column[0] for column in x.description], x.fetchall())
    if not any(hasattr(x, name) for name in ("columns", "column_names", "colnames")):
        return None
    if export := next((name for name in _EXPORTS if hasattr(x, name)), None):
        return as_frame(getattr(x, export)())
    cause = f"a {type(x).__name__} has columns, but offers no Arrow stream; convert it to a pandas or Arrow table"
    raise InputTypeError("bad-edges", cause)


def content_of_array(x: Any, options: Options) -> Table | Matrix | None:
    """An array as a matrix or as a table with no header, if its type or the options make it one."""
    if is_sparse(x) or options.rows is not None or options.layout == "matrix":
        return Matrix(as_matrix_entries(list(x) if isinstance(x, Iterator) else x))
    chosen = options.settled().keys() - {"format", "variable", "padding", "accept"}
    chosen -= {name for name in ("weight", "time") if getattr(options, name) is False}
    if is_array_type(type(x)):
        array = as_numpy(x) if chosen else None
        if array is None or array.ndim != MATRIX_AXES or (array.dtype.kind in "OU" and chosen <= _OF_ROWS):
            return None
        if chosen == {"layout"} and not looks_like_matrix(array):
            return None
        return Table(None, Frame(lambda i: column_of(array[:, i]), array.shape[1], range(len(array))))
    if chosen <= _OF_ROWS and ("weight" not in chosen or options.weight == -1 or options.members is not None):
        return None
    return _table_of_rows(None, [list(row) for row in x]) if isinstance(x, list | tuple | Iterator) else None


def _table_of_rows(names: list[str] | None, rows: list[Any]) -> Table:
    def column(position: int) -> Array:
        return np.fromiter((row[position] if position < len(row) else None for row in rows), object, len(rows))

    width = len(names) if names else max(map(len, rows), default=0)
    return Table(names, Frame.of([column_of(column(position)) for position in range(width)], len(rows)))


def from_arrow(table: Any, first_row: int = 0) -> Table:
    """An Arrow table or batch. Of the columns in which pandas keeps its index, those with a name come last."""
    names, index = table.schema.names, (table.schema.pandas_metadata or {}).get("index_columns", [])
    levels = [i for i, name in enumerate(names) if name in index and not name.startswith("__index_level_")]
    kept = [i for i, name in enumerate(names) if name not in index] + levels

    def fetch(i: int) -> Column:
        field = table.schema.field(kept[i])
        # Arrow knows the type only once pandas has registered it.
        extension = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
        is_period = getattr(field.type, "extension_name", extension) == "pandas.period"
        return _from_arrow(table.column(kept[i]))._replace(counts_periods=is_period)

    body = Frame(fetch, len(kept), range(first_row, first_row + table.num_rows))
    labels = (lambda: _from_arrow(table.column(index[0]))) if len(index) == 1 and index[0] in names else None
    return Table([names[i] for i in kept], body, levels=len(levels), row_labels=labels)


def from_rows(rows: Sequence[Any]) -> Table:
    """Dicts or named tuples, one for each row."""
    if hasattr(rows[0], "_asdict"):
        rows = [{name: value for name, value in row._asdict().items() if name != "Index"} for row in rows]
    names = list({name: None for row in rows for name in row})
    return _table_of_rows(list(map(spelled, names)), [list(map(row.get, names)) for row in rows])


def _from_pandas(series: Any) -> Column:
    if getattr(series.dtype, "tz", None) is not None:
        offset = series.min().utcoffset() if series.notna().any() else None
        return column_of(with_offset(series.dt.tz_convert("UTC").dt.tz_localize(None).to_numpy(), offset))
    if hasattr(series.dtype, "pyarrow_dtype"):
        return _from_arrow(series.array.__arrow_array__())
    if isinstance(series.dtype, np.dtype):
        return column_of(series.to_numpy())
    if series.dtype.kind in "biuf":  # nullable or sparse
        dtype = getattr(series.dtype, "numpy_dtype", None) or series.dtype.subtype
        return Column(series.to_numpy(dtype, na_value=0), series.notna().to_numpy())
    if hasattr(series, "cat") and series.cat.categories.dtype.kind in "Mm":
        return _from_pandas(series.astype(series.cat.categories.dtype))
    codes, distinct = series.factorize()
    return Column(np.asarray(distinct, object), codes=codes)


def _from_polars(series: Any) -> Column:
    if series.dtype.is_numeric() and not series.dtype.is_decimal():
        series = series.fill_nan(None) if series.dtype.is_float() else series
        return Column(series.fill_null(0).to_numpy(), series.is_not_null().to_numpy() if series.null_count() else None)
    polars = sys.modules["polars"]
    if getattr(series.dtype, "time_zone", None) and series.null_count() < len(series):
        return column_of(with_offset(series.to_numpy(), series.min().utcoffset()))
    if series.dtype in (polars.String, polars.Categorical, polars.Enum):
        series = series.cast(polars.String)
        distinct = series.drop_nulls().unique().sort()
        codes = series.rank("dense").fill_null(0).to_numpy().astype(np.int64) - 1
        return Column(distinct.to_numpy(), codes=codes)
    return column_of(series.to_numpy() if series.dtype.is_temporal() else np.fromiter(series.to_list(), object))


def _from_arrow(array: Any) -> Column:
    import pyarrow as pa

    if pa.types.is_dictionary(array.type) and pa.types.is_string_view(array.type.value_type):  # as polars writes them
        chunks = array.chunks if isinstance(array, pa.ChunkedArray) else [array]
        texts = [chunk.dictionary.cast(pa.large_string()).take(chunk.indices) for chunk in chunks]
        array = pa.chunked_array(texts, pa.large_string())
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    if isinstance(array, pa.DictionaryArray) and not pa.types.is_string(array.type.value_type):
        array = array.dictionary_decode()
    kind, types = array.type, pa.types
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        counts = array.value_lengths().fill_null(0).to_numpy()
        items = _from_arrow(array.flatten())
        if items.bounds is not None:
            raise InputError("columns", "a column holds lists of lists; a cell may list one edge only")
        return items._replace(bounds=bounds_of(counts))
    if types.is_integer(kind):
        if not array.null_count:
            return Column(np.from_dlpack(array))  # to_numpy would import pandas
        return Column(array.fill_null(0).to_numpy(), array.is_valid().to_numpy(zero_copy_only=False))
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        array = array.cast(pa.large_string()).dictionary_encode()
    if isinstance(array, pa.DictionaryArray):
        codes = array.indices.cast(pa.int64()).fill_null(-1).to_numpy()
        return Column(array.dictionary.to_numpy(zero_copy_only=False).astype(object), codes=codes)
    if types.is_interval(kind) and not any(own and own.months for own in array.to_pylist()):  # as DuckDB has durations
        spans = ["NaT" if own is None else own.days * 86400 * 10**9 + own.nanoseconds for own in array.to_pylist()]
        return column_of(np.array(spans, "timedelta64[ns]"))
    values = array.to_numpy(zero_copy_only=False)
    if getattr(kind, "tz", None) and array.null_count < len(array):
        first = array.drop_null()[:1].cast(pa.timestamp("s", kind.tz), safe=False)
        values = with_offset(values, first[0].as_py().utcoffset())
    return column_of(values)
