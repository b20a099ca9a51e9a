"""Records from edges in memory: arrays and iterables, with their gaps and their padding."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from itertools import chain
from os import PathLike
from typing import Any

import numpy as np

from .._support.arrays import Array, as_numpy, bounds_of, is_array_type, is_masked, lengths
from .._support.diagnostics import InputError, InputTypeError, warn
from .._support.messages import Text, option, phrase
from .._support.sizes import BATCH_AXES, INDEX_ROWS, MATRIX_AXES, PAIR
from .incidence import looks_like_matrix, matrix_doubt
from .labels import Labels, encode, is_missing, label_array, look_up, positions_in, warn_of_lookalikes
from .records import Place, Records, edge_place, repeats_vertex, without_repeated_vertices

_INDEX_ROWS = 4  # an array with no more rows than this may be an index, with one edge in each column
_INDEX_COLUMNS = 8  # two rows of so many integers are more likely an edge_index than two edges
_TRANSPOSE = "If each column is an edge, as in an edge_index, pass the transpose, x.T"


def records_from_edges(edges: Any, padding: Any = None, declared: Labels | None = None) -> Records:
    """Records from an ``(m, k)`` array or an iterable of edges, less ``padding`` and undeclared missing values."""
    if isinstance(edges, str | bytes | PathLike):
        raise InputTypeError(
            "bad-edges", f"expected edges, not the text or path {edges!r}; load a file with hyperjax.read"
        )
    if is_masked(edges):
        raise InputError(
            "bad-edges", "the edge array has masked entries; pass x.tolist(), where they are missing vertices"
        )
    if is_array_type(type(edges)):
        is_tensor, edges = hasattr(edges, "detach"), as_numpy(edges)
        if edges.ndim != 1 or (edges.dtype != object and edges.size):
            return _from_array(edges, padding, declared, is_tensor=is_tensor)
    if not isinstance(edges, Iterable):
        raise InputTypeError(
            "bad-edges", f"expected an (m, k) array or an iterable of edges, not {type(edges).__name__}"
        )

    records = without_padding(_without_missing(records_as_spelled(edges), declared), padding, edge_place)
    sizes = lengths(records.bounds)
    if 1 < len(sizes) <= _INDEX_ROWS and sizes.min() == sizes.max():
        warn_if_transposed(records.members.reshape(len(sizes), -1), is_array=False)
    hint = "; for rows of vertices and of their edges, use EdgeList.from_index" if len(sizes) == INDEX_ROWS else ""
    return without_repeated_vertices(records, edge_place, hint)


def records_as_spelled(edges: Iterable[Any]) -> Records:
    """Records in which every value is a label, and repeats are still there."""
    rows = list(edges)
    if not set(map(type, rows)) <= {tuple, list, set, frozenset}:
        rows = [_as_row(index, row) for index, row in enumerate(rows)]
    return _encoded(label_array(list(chain.from_iterable(rows))), bounds_of(list(map(len, rows))))


def without_padding(records: Records, padding: Any, place: Place) -> Records:
    """The records less the label ``padding``. With none given, warn if -1 looks like padding."""
    if isinstance(padding, list):
        return reduce(lambda rest, label: without_padding(rest, label, place), padding, records)
    names = records.members if records.labels is None else look_up(records.labels, np.arange(len(records.labels)))
    if padding is None and names.dtype != object and (names.dtype.kind != "i" or names.min(initial=0) != -1):
        return records
    if not isinstance(padding, str | int | float | np.generic | None):
        raise InputTypeError("bad-option", f"padding must be one label, such as -1, or a list of them, not {padding!r}")
    # A file's labels are all integers or all text, and the command's options are text.
    spelled = str(-1 if padding is None else padding).removesuffix(".0")
    is_integer = spelled.removeprefix("-").isdecimal()
    found = names == int(spelled) if is_integer and names.dtype.kind in "iuO" else np.zeros(len(names), bool)
    if names.dtype == object:
        found |= (names == spelled) | (names == padding)
        if is_integer and any(isinstance(name, str) and name[-2:] in (".0", "00") for name in names[:1]):
            as_float = re.compile(rf"{spelled}\.0+(e\+00)?")  # a file of floats, as NumPy writes it
            found |= [isinstance(name, str) and bool(as_float.fullmatch(name)) for name in names]
    if not found.any():
        return records
    is_padding = found if records.labels is None else found[records.members]
    if padding is not None:
        return records.only(~is_padding)
    inside = is_padding[:-1] & ~is_padding[1:]
    inside[records.bounds[(records.bounds > 0) & (records.bounds < len(is_padding))] - 1] = False
    others = names.dtype == object and any(str(name).startswith("-") for name in names[~found])
    if not inside.any() and not others:
        warn_of_padding(place(records.record_of(is_padding.argmax())))
    return records


def warn_of_padding(place: str) -> None:
    """Say that -1 was read as a vertex."""
    warn("padding", f"{place} ends in -1, which is read as a vertex", "if it only fills short rows, give {padding:-1}")


def looks_padded(rows: Array) -> int | None:
    """The first row that ends in -1, if that is the only negative label of the integer array, and only ends rows."""
    if not rows.size or rows[:, -1].min() != -1 or rows.min() != -1:
        return None
    is_padding = rows == -1
    return None if (is_padding[:, :-1] > is_padding[:, 1:]).any() else int(is_padding[:, -1].argmax())


def warn_if_transposed(rows: Array, *, is_tensor: bool = False, is_array: bool = True) -> None:
    """A few long rows are hardly meant as edges if they hold the same vertices, or are two rows of an array."""
    count, width = rows.shape
    if not 1 < count <= _INDEX_ROWS or width <= count:
        return
    like_index = count == INDEX_ROWS and is_array and (is_tensor or width >= _INDEX_COLUMNS)
    ordered = np.sort(rows, axis=1)
    if like_index or (width > count + 1 and (ordered == ordered[0]).all() and not repeats_vertex(rows.T).any()):
        warn("transposed", f"the {count} rows are read as edges of {width:,} vertices. {_TRANSPOSE}")


def _as_row(index: int, row: Any) -> list[Any]:
    row = as_numpy(row) if is_array_type(type(row)) and not hasattr(row, "to_numpy") and not is_masked(row) else row
    if isinstance(row, str | bytes) or not isinstance(row, Iterable) or getattr(row, "ndim", 1) != 1:
        raise InputTypeError(
            "bad-edges",
            f"edge {index} is {row!r}, not a collection of vertices; edges look like [(1, 2, 3), (2, 3, 4)]",
        )
    return row.tolist() if hasattr(row, "tolist") else list(row)


def _encoded(values: Array, bounds: Array) -> Records:
    try:
        labels, members = encode(values)
    except TypeError:
        for position, value in enumerate(values):
            try:
                hash(value)
            except TypeError:
                place = edge_place(Records(values, bounds).record_of(position))
                raise InputTypeError(
                    "bad-edges", f"{place} holds {value!r}, which is not hashable, so is no label"
                ) from None
        raise
    warn_of_lookalikes(labels)
    return Records(members, bounds, labels)


def _without_missing(records: Records, declared: Labels | None) -> Records:
    if not isinstance(records.labels, np.ndarray):
        return records
    missing = is_missing(records.labels)
    if missing.any() and declared is not None:
        missing[missing] = positions_in(declared, records.labels[missing]) < 0
    if not missing.any():
        return records
    labels, codes = encode(label_array(records.labels[~missing].tolist()))
    records = records.only(~missing[records.members])
    return replace(records, labels=labels, members=codes[((~missing).cumsum() - 1)[records.members]])


def _from_array(array: Array, padding: Any, declared: Labels | None, *, is_tensor: bool) -> Records:
    if array.ndim != MATRIX_AXES:
        hint = "; use entropy_batch for many hypergraphs" if array.ndim == BATCH_AXES else ""
        if array.ndim == 1:
            hint = "; for one edge pass [x], and for a pandas Series that counts edges, x.reset_index(name='weight')"
        raise InputError("bad-edges", f"an edge array has shape (m, k), not {array.shape}{hint}")
    if looks_like_matrix(array):
        if array.dtype.kind == "b" or (array % 1 != 0).any() or (padding is None and repeats_vertex(array).any()):
            raise InputError("matrix", matrix_doubt(array), "for incidence give {rows:'vertices'}")
        warn("matrix", matrix_doubt(array), "they are read as edges, which {layout:'edges'} confirms")
    if array.dtype.kind in "bcV":
        raise InputTypeError(
            "bad-edges",
            f"an edge array holds labels, not {array.dtype} values; "
            "for an incidence matrix use Hypergraph.from_incidence",
        )
    m, k = array.shape
    records = Records(array.flatten(), np.arange(m + 1) * k)
    if array.dtype.kind == "f":
        records = records.only(~np.isnan(records.members))
        values, limit = records.members, 2.0 ** min(np.finfo(array.dtype).nmant + 1, 62)
        inexact = ~((np.abs(values) < limit) & (values == np.round(values)))
        if inexact.any():
            raise InputError(
                "bad-edges",
                f"row {records.record_of(inexact.argmax())} of the edge array holds {values[inexact][0]}, which is "
                "not an exact integer; use an integer array, and pass weights as weights=",
            )
        records = replace(records, members=values.astype(np.int64))
    records = _without_missing(_encoded(records.members, records.bounds), declared)
    records = without_padding(records, padding, "row {}".format)
    repeats = records.repeats()
    if len(repeats):
        row = records.record_of(repeats.min())
        raise InputError(
            "bad-edges",
            f"row {row} of the edge array repeats a vertex: {np.array2string(array[row], threshold=12)}. "
            + _advice(array, records, row),
        )
    if len(records.members) == array.size:
        warn_if_transposed(records.members.reshape(m, k), is_tensor=is_tensor)
    return records


def _advice(array: Array, records: Records, row: int) -> Text:
    """The likeliest reading of an array that repeats a vertex comes first."""
    advice: Text = ""
    if array.dtype.kind in "iuf" and np.isin(array, (0, 1)).all():
        advice += phrase("For an incidence matrix use Hypergraph.from_incidence, or read it with {rows:'vertices'}. ")
    elif array.dtype.kind in "iuf" and (array[row, -2:] == array[row, -1]).all():
        last = int(array[row, -1])
        advice += f"If {last} only fills short rows, give " + option("padding", last) + ". "
    if len(array) == INDEX_ROWS and array.shape[1] > PAIR:
        advice += "For vertices over their edges, as in a hyperedge_index, use EdgeList.from_index. "
    if 1 < len(array) <= _INDEX_ROWS and array.shape[1] > len(array):
        advice += f"{_TRANSPOSE}. "
    advice += phrase("If each column has ids of its own, read it with {separate_ids:True}. ")
    return advice + "Otherwise remove the row, or pass x.tolist(), where a repeat counts once"
