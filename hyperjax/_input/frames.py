"""Frames from pandas, polars and Arrow, and from rows of Python. A library is imported only for its own objects."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.arrays import bounds_of
from .._support.diagnostics import InputError
from .table.frame import Column, Frame, column_of, spelled
from .table.layout import Table


def as_frame(x: Any) -> Table | None:
    """The table of a data frame or a record array; None for other objects."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(x).__mro__}
    if ("pandas", "DataFrame") in kinds:
        levels = [i for i, name in enumerate(x.index.names) if name is not None and name not in x.columns]
        names, width = list(map(spelled, [*x.columns, *(x.index.names[i] for i in levels)])), x.shape[1]

        def fetch(i: int) -> Column:
            return _from_pandas(x.iloc[:, i] if i < width else x.index.get_level_values(levels[i - width]).to_series())

        return Table(names, Frame(fetch, len(names), range(len(x))), levels=len(levels))
    if ("polars", "LazyFrame") in kinds:
        return as_frame(x.collect())
    if ("polars", "DataFrame") in kinds:
        return Table(x.columns, Frame(lambda i: _from_polars(x.to_series(i)), x.width, range(x.height)))
    if kinds & {("pyarrow", "Table"), ("pyarrow", "RecordBatch")}:
        return from_arrow(x)
    if ("pyarrow", "RecordBatchReader") in kinds:
        return from_arrow(x.read_all())
    if isinstance(x, np.ndarray) and x.dtype.names and x.ndim == 1:
        names = [name for name in x.dtype.names if name != "index"]  # DataFrame.to_records adds that one
        return Table(names, Frame.of([column_of(np.asarray(x[name])) for name in names], len(x)))
    return None


def from_arrow(table: Any, first_row: int = 0) -> Table:
    """An Arrow table or batch. Of the columns in which pandas keeps its index, those with a name come last."""
    names, index = table.schema.names, (table.schema.pandas_metadata or {}).get("index_columns", [])
    levels = [i for i, name in enumerate(names) if name in index and not name.startswith("__index_level_")]
    kept = [i for i, name in enumerate(names) if name not in index] + levels
    body = Frame(lambda i: _from_arrow(table.column(kept[i])), len(kept), range(first_row, first_row + table.num_rows))
    return Table([names[i] for i in kept], body, levels=len(levels))


def from_rows(rows: Sequence[Any]) -> Table:
    """Dicts or named tuples, one for each row."""
    if hasattr(rows[0], "_asdict"):
        rows = [{name: value for name, value in row._asdict().items() if name != "Index"} for row in rows]
    names = list({name: None for row in rows for name in row})
    columns = [column_of(np.fromiter((row.get(name) for row in rows), object, len(rows))) for name in names]
    return Table(list(map(spelled, names)), Frame.of(columns, len(rows)))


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
    if hasattr(series, "cat") and series.cat.categories.dtype.kind == "M":
        return _from_pandas(series.astype(series.cat.categories.dtype))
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
    return column_of(array.to_numpy(zero_copy_only=False))
