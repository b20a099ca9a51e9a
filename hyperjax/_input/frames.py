"""Frames from pandas, polars and Arrow, and from rows of Python. A library is imported only for its own objects."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._support.arrays import bounds_of
from .table.frame import Column, Frame, column_of, spelled
from .table.header import role_of

Named = tuple[list[str], Frame]


def as_frame(x: Any) -> Named | None:
    """The column names and the frame of anything that is a table; None for other objects. An index is no column."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(x).__mro__}
    if ("pandas", "DataFrame") in kinds:
        return list(map(spelled, x.columns)), Frame(lambda i: _from_pandas(x.iloc[:, i]), x.shape[1], range(len(x)))
    if ("polars", "LazyFrame") in kinds:
        return as_frame(x.collect())
    if ("polars", "DataFrame") in kinds:
        return x.columns, Frame(lambda i: _from_polars(x.to_series(i)), x.width, range(x.height))
    if kinds & {("pyarrow", "Table"), ("pyarrow", "RecordBatch")}:
        return from_arrow(x)
    if ("pyarrow", "RecordBatchReader") in kinds:
        return from_arrow(x.read_all())
    if isinstance(x, np.ndarray) and x.dtype.names and x.ndim == 1:
        names = [name for name in x.dtype.names if name != "index"]  # DataFrame.to_records adds that one
        return names, Frame.of([column_of(np.asarray(x[name])) for name in names], len(x))
    return _from_rows(x) if isinstance(x, list | tuple) and x else None


def from_arrow(table: Any, first_row: int = 0) -> Named:
    """An Arrow table or batch, less the columns in which pandas keeps its index."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    kept = [i for i, name in enumerate(table.schema.names) if name not in index]
    rows = range(first_row, first_row + table.num_rows)
    return [table.schema.names[i] for i in kept], Frame(lambda i: _from_arrow(table.column(kept[i])), len(kept), rows)


def _from_rows(rows: Sequence[Any]) -> Named | None:
    """Dicts or named tuples, one for each row. Dicts with keys of their own are edges, whose members are the keys."""
    if all(hasattr(row, "_fields") for row in rows):
        if "Index" not in rows[0]._fields and not {"weight", "time", "edge"} & set(map(role_of, rows[0]._fields)):
            return None
        rows = [{name: value for name, value in row._asdict().items() if name != "Index"} for row in rows]
    if not all(isinstance(row, Mapping) for row in rows):
        return None
    names = list({name: None for row in rows for name in row})
    shared = [name for name in names if all(name in row for row in rows)]
    has_role = any(isinstance(name, str) and len(name) > 2 and role_of(name) for name in shared)
    if not has_role and (
        len(shared) < len(names) or (len(rows) == 1 and not all(isinstance(n, str) and role_of(n) for n in names))
    ):
        return None
    columns = [column_of(np.fromiter((row.get(name) for row in rows), object, len(rows))) for name in names]
    return list(map(spelled, names)), Frame.of(columns, len(rows))


def _from_pandas(series: Any) -> Column:
    if getattr(series.dtype, "tz", None) is not None:
        series = series.dt.tz_convert("UTC").dt.tz_localize(None)
    if hasattr(series.dtype, "pyarrow_dtype"):
        return _from_arrow(series.array.__arrow_array__())
    if isinstance(series.dtype, np.dtype):
        return column_of(series.to_numpy())
    if series.dtype.kind in "biuf":  # nullable or sparse
        dtype = getattr(series.dtype, "numpy_dtype", None) or series.dtype.subtype
        return Column(series.to_numpy(dtype, na_value=0), series.notna().to_numpy())
    codes, distinct = series.factorize()
    return Column(np.asarray(distinct, object), codes=codes)


def _from_polars(series: Any) -> Column:
    if series.dtype.is_numeric() and not series.dtype.is_decimal():
        series = series.fill_nan(None) if series.dtype.is_float() else series
        return Column(series.fill_null(0).to_numpy(), series.is_not_null().to_numpy() if series.null_count() else None)
    if series.dtype == sys.modules["polars"].String:
        distinct = series.drop_nulls().unique().sort()
        codes = series.rank("dense").fill_null(0).to_numpy().astype(np.int64) - 1
        return Column(distinct.to_numpy(), codes=codes)
    return column_of(series.to_numpy() if series.dtype.is_temporal() else np.fromiter(series.to_list(), object))


def _from_arrow(array: Any) -> Column:
    import pyarrow as pa

    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    kind, types = array.type, pa.types
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        counts = array.value_lengths().fill_null(0).to_numpy()
        items = _from_arrow(array.flatten())
        if items.bounds is not None:
            raise ValueError("a column holds lists of lists; a cell may list one edge only")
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
    return column_of(array.to_numpy(zero_copy_only=False))
