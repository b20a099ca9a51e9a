"""One column of pandas, polars or Arrow as a ``TypedColumn``, by that library's own vectorised steps."""

import sys
from typing import Any

import numpy as np

from .._data import with_offset
from .._support.arrays import bounds_of
from .._support.diagnostics import InputError
from .table.frame import TypedColumn, column_of

_NANOSECONDS_IN_DAY = 86400 * 10**9


def column_from_pandas(series: Any) -> TypedColumn:
    """Dates with a time zone become UTC, and carry the offset of the earliest."""
    if getattr(series.dtype, "tz", None) is not None:
        offset = series.min().utcoffset() if series.notna().any() else None
        in_utc = series.dt.tz_convert("UTC").dt.tz_localize(None)
        return column_of(with_offset(in_utc.to_numpy(), offset))
    if hasattr(series.dtype, "pyarrow_dtype"):
        return column_from_arrow(series.array.__arrow_array__())
    if isinstance(series.dtype, np.dtype):
        return column_of(series.to_numpy())
    if series.dtype.kind in "biuf":  # nullable or sparse
        dtype = getattr(series.dtype, "numpy_dtype", None) or series.dtype.subtype
        return TypedColumn(series.to_numpy(dtype, na_value=0), series.notna().to_numpy())
    if hasattr(series, "cat") and series.cat.categories.dtype.kind in "Mm":
        return column_from_pandas(series.astype(series.cat.categories.dtype))
    codes, distinct = series.factorize()
    return TypedColumn(np.asarray(distinct, object), codes=codes)


def column_from_polars(series: Any) -> TypedColumn:
    """Both null and NaN are gaps."""
    dtype = series.dtype
    if dtype.is_numeric() and not dtype.is_decimal():
        if dtype.is_float():
            series = series.fill_nan(None)
        present = series.is_not_null().to_numpy() if series.null_count() else None
        return TypedColumn(series.fill_null(0).to_numpy(), present)
    if getattr(dtype, "time_zone", None) and series.null_count() < len(series):
        return column_of(with_offset(series.to_numpy(), series.min().utcoffset()))
    polars = sys.modules["polars"]
    if dtype in (polars.String, polars.Categorical, polars.Enum):
        series = series.cast(polars.String)
        distinct = series.drop_nulls().unique().sort()
        ranks = series.rank("dense").fill_null(0).to_numpy()  # from 1, so a null's code becomes -1
        return TypedColumn(distinct.to_numpy(), codes=ranks.astype(np.int64) - 1)
    if dtype.is_temporal():
        return column_of(series.to_numpy())
    return column_of(np.fromiter(series.to_list(), object))


def column_from_arrow(array: Any) -> TypedColumn:
    """An Arrow array, in chunks or not."""
    import pyarrow as pa

    array = _in_one_piece(array)
    arrow_type = array.type
    if pa.types.is_list(arrow_type) or pa.types.is_large_list(arrow_type) or pa.types.is_fixed_size_list(arrow_type):
        return _arrow_lists(array)
    if pa.types.is_integer(arrow_type):
        return _arrow_integers(array)
    if pa.types.is_string(arrow_type) or pa.types.is_large_string(arrow_type) or pa.types.is_string_view(arrow_type):
        return _arrow_dictionary(array.cast(pa.large_string()).dictionary_encode())
    if isinstance(array, pa.DictionaryArray):
        return _arrow_dictionary(array)
    if pa.types.is_interval(arrow_type) and (durations := _arrow_durations(array)) is not None:
        return durations
    return _arrow_values(array)


def _in_one_piece(array: Any) -> Any:
    """The array as one chunk. It stays a dictionary only if that is of plain strings."""
    import pyarrow as pa

    if pa.types.is_dictionary(array.type) and pa.types.is_string_view(array.type.value_type):  # as polars writes them
        chunks = array.chunks if isinstance(array, pa.ChunkedArray) else [array]
        texts = [chunk.dictionary.cast(pa.large_string()).take(chunk.indices) for chunk in chunks]
        array = pa.chunked_array(texts, pa.large_string())
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if isinstance(array, pa.DictionaryArray) and not pa.types.is_string(array.type.value_type):
        array = array.dictionary_decode()
    return array


def _arrow_lists(array: Any) -> TypedColumn:
    counts = array.value_lengths().fill_null(0).to_numpy()
    items = column_from_arrow(array.flatten())
    if items.bounds is not None:
        raise InputError("columns", "a column holds lists of lists; a cell may list one edge only")
    return items._replace(bounds=bounds_of(counts))


def _arrow_integers(array: Any) -> TypedColumn:
    if not array.null_count:
        return TypedColumn(np.from_dlpack(array))  # to_numpy would import pandas
    return TypedColumn(array.fill_null(0).to_numpy(), array.is_valid().to_numpy(zero_copy_only=False))


def _arrow_dictionary(array: Any) -> TypedColumn:
    import pyarrow as pa

    codes = array.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    return TypedColumn(array.dictionary.to_numpy(zero_copy_only=False).astype(object), codes=codes)


def _arrow_durations(array: Any) -> TypedColumn | None:
    """Intervals, which is how DuckDB gives durations. None if one counts months, which have no fixed length."""
    intervals = array.to_pylist()
    if any(interval and interval.months for interval in intervals):
        return None
    nanoseconds = [
        "NaT" if interval is None else interval.days * _NANOSECONDS_IN_DAY + interval.nanoseconds
        for interval in intervals
    ]
    return column_of(np.array(nanoseconds, "timedelta64[ns]"))


def _arrow_values(array: Any) -> TypedColumn:
    """Any other type, as NumPy has it. Dates with a time zone carry the offset of the first."""
    import pyarrow as pa

    values = array.to_numpy(zero_copy_only=False)
    time_zone = getattr(array.type, "tz", None)
    if time_zone and array.null_count < len(array):
        first = array.drop_null()[:1].cast(pa.timestamp("s", time_zone), safe=False)
        values = with_offset(values, first[0].as_py().utcoffset())
    return column_of(values)
