"""Records from edges in memory: arrays and iterables, with their gaps and their padding."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from os import PathLike
from typing import Any

import numpy as np

from .._support.arrays import Array, as_numpy, bounds_of, is_array_type, is_masked, lengths
from .._support.diagnostics import InputError, InputTypeError, warn
from .._support.messages import Text, option, phrase
from .incidence import looks_like_matrix, matrix_doubt
from .labels import Labels, encode, is_missing, label_array, look_up, positions_in, warn_of_lookalikes
from .records import Place, Records, edge_place, repeats_vertex, without_repeated_vertices

_MAX_TRANSPOSED_ROWS = 4  # an array with no more rows than this may have one edge in each column
_LEAST_INDEX_COLUMNS = 8  # two rows of so many integers are more likely an edge_index than two edges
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
        is_tensor = hasattr(edges, "detach")
        edges = as_numpy(edges)
        is_like_a_list = edges.ndim == 1 and (edges.dtype == object or not edges.size)
        if not is_like_a_list:
            return _from_array(edges, padding, declared, is_tensor=is_tensor)
    if not isinstance(edges, Iterable):
        raise InputTypeError(
            "bad-edges", f"expected an (m, k) array or an iterable of edges, not {type(edges).__name__}"
        )

    records = records_as_spelled(edges)
    records = _without_missing(records, declared)
    records = without_padding(records, padding, edge_place)
    sizes = lengths(records.bounds)
    if 1 < len(sizes) <= _MAX_TRANSPOSED_ROWS and sizes.min() == sizes.max():
        warn_if_transposed(records.members.reshape(len(sizes), -1), is_array=False)
    hint = "; for rows of vertices and of their edges, use EdgeList.from_index" if len(sizes) == 2 else ""
    return without_repeated_vertices(records, edge_place, hint)


def records_as_spelled(edges: Iterable[Any]) -> Records:
    """Records in which every value is a label, and repeats are still there."""
    rows = list(edges)
    if not set(map(type, rows)) <= {tuple, list, set, frozenset}:
        rows = [_as_row(index, row) for index, row in enumerate(rows)]
    values = label_array(list(chain.from_iterable(rows)))
    bounds = bounds_of(list(map(len, rows)))
    return _encoded(values, bounds)


def without_padding(records: Records, padding: Any, place: Place) -> Records:
    """The records less the label ``padding``. With none given, warn if -1 looks like padding."""
    if isinstance(padding, list):
        for label in padding:
            records = without_padding(records, label, place)
        return records

    # With no table of labels, each member is its own label.
    labels = records.members if records.labels is None else look_up(records.labels, np.arange(len(records.labels)))
    if padding is None and not _may_hold_minus_one(labels):
        return records
    if not isinstance(padding, str | int | float | np.generic | None):
        raise InputTypeError("bad-option", f"padding must be one label, such as -1, or a list of them, not {padding!r}")
    is_padding_label = _matches(labels, padding)
    if not is_padding_label.any():
        return records
    is_padding = is_padding_label if records.labels is None else is_padding_label[records.members]
    if padding is not None:
        return records.only(~is_padding)

    has_other_negatives = labels.dtype == object and any(
        str(label).startswith("-") for label in labels[~is_padding_label]
    )
    if _only_ends_records(is_padding, records.bounds) and not has_other_negatives:
        warn_of_padding(place(records.record_of(is_padding.argmax())))
    return records


def _may_hold_minus_one(labels: Array) -> bool:
    """As its least label, if they are integers."""
    return labels.dtype == object or (labels.dtype.kind == "i" and labels.min(initial=0) == -1)


def _matches(labels: Array, padding: Any) -> Array:
    """Which labels are ``padding``, or -1 if that is None.

    A file's labels are all integers or all text, and the command's options are text. So spellings are compared too.
    """
    text = str(-1 if padding is None else padding).removesuffix(".0")
    is_integer = text.removeprefix("-").isdecimal()
    compares_as_integer = is_integer and labels.dtype.kind in "iuO"
    matches = labels == int(text) if compares_as_integer else np.zeros(len(labels), bool)
    if labels.dtype != object:
        return matches

    matches |= (labels == text) | (labels == padding)
    # A file of floats, as NumPy writes it, has -1.0 or -1.000e+00. Its first label shows that.
    if is_integer and len(labels) and isinstance(labels[0], str) and labels[0].endswith((".0", "00")):
        as_float = re.compile(rf"{text}\.0+(e\+00)?")
        matches |= [isinstance(label, str) and bool(as_float.fullmatch(label)) for label in labels]
    return matches


def _only_ends_records(is_padding: Array, bounds: Array) -> bool:
    """Whether, within each record, no other member follows a padding one."""
    precedes_vertex = is_padding[:-1] & ~is_padding[1:]
    inner_bounds = bounds[(bounds > 0) & (bounds < len(is_padding))]
    precedes_vertex[inner_bounds - 1] = False  # that vertex is in the next record
    return not precedes_vertex.any()


def warn_of_padding(place: str) -> None:
    """Say that -1 was read as a vertex."""
    warn("padding", f"{place} ends in -1, which is read as a vertex", "if it only fills short rows, give {padding:-1}")


def looks_padded(rows: Array) -> int | None:
    """The first row that ends in -1, if that is the only negative label of the integer array, and only ends rows."""
    if not rows.size or rows[:, -1].min() != -1 or rows.min() != -1:
        return None
    is_padding = rows == -1
    precedes_vertex = is_padding[:, :-1] & ~is_padding[:, 1:]
    if precedes_vertex.any():
        return None
    return int(is_padding[:, -1].argmax())


def warn_if_transposed(rows: Array, *, is_tensor: bool = False, is_array: bool = True) -> None:
    """A few long rows are hardly meant as edges if they hold the same vertices, or are two rows of an array."""
    count, width = rows.shape
    if not 1 < count <= _MAX_TRANSPOSED_ROWS or width <= count:
        return
    looks_like_index = count == 2 and is_array and (is_tensor or width >= _LEAST_INDEX_COLUMNS)
    ordered = np.sort(rows, axis=1)
    has_equal_rows = width > count + 1 and (ordered == ordered[0]).all()
    if looks_like_index or (has_equal_rows and not repeats_vertex(rows.T).any()):
        warn("transposed", f"the {count} rows are read as edges of {width:,} vertices. {_TRANSPOSE}")


def _as_row(index: int, row: Any) -> list[Any]:
    if is_array_type(type(row)) and not hasattr(row, "to_numpy") and not is_masked(row):
        row = as_numpy(row)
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
    # The other labels are encoded again: without the missing ones they may be integers, or have an order.
    is_kept = ~missing
    labels, codes = encode(label_array(records.labels[is_kept].tolist()))
    place_among_kept = is_kept.cumsum() - 1
    records = records.only(is_kept[records.members])
    return replace(records, labels=labels, members=codes[place_among_kept[records.members]])


def _from_array(array: Array, padding: Any, declared: Labels | None, *, is_tensor: bool) -> Records:
    _check_edge_array(array, padding)
    m, k = array.shape
    records = Records(array.flatten(), np.arange(m + 1) * k)
    if array.dtype.kind == "f":
        records = _as_integers(records)
    records = _encoded(records.members, records.bounds)
    records = _without_missing(records, declared)
    records = without_padding(records, padding, "row {}".format)
    repeats = records.repeats()
    if len(repeats):
        row = records.record_of(repeats.min())
        cause = f"row {row} of the edge array repeats a vertex: {np.array2string(array[row], threshold=12)}. "
        raise InputError("bad-edges", cause + _advice(array, row))
    if len(records.members) == array.size:
        warn_if_transposed(records.members.reshape(m, k), is_tensor=is_tensor)
    return records


def _check_edge_array(array: Array, padding: Any) -> None:
    """Refuse an array that cannot be rows of labels, and warn of one that may be an adjacency matrix."""
    if array.ndim != 2:
        cause = f"an edge array has shape (m, k), not {array.shape}"
        if array.ndim == 1:
            cause += "; for one edge pass [x], and for a pandas Series that counts edges, x.reset_index(name='weight')"
        elif array.ndim == 3:
            cause += "; use entropy_batch for many hypergraphs"
        raise InputError("bad-edges", cause)
    if looks_like_matrix(array):
        holds_no_labels = array.dtype.kind == "b" or (array % 1 != 0).any()
        if holds_no_labels or (padding is None and repeats_vertex(array).any()):
            raise InputError("matrix", matrix_doubt(array), "for incidence give {rows:'vertices'}")
        warn("matrix", matrix_doubt(array), "they are read as edges, which {layout:'edges'} confirms")
    if array.dtype.kind in "bcV":
        raise InputTypeError(
            "bad-edges",
            f"an edge array holds labels, not {array.dtype} values; "
            "for an incidence matrix use Hypergraph.from_incidence",
        )


def _as_integers(records: Records) -> Records:
    """For members that are floats. NaN is no vertex, and a float too large to be an exact integer is refused."""
    records = records.only(~np.isnan(records.members))
    values = records.members
    limit = 2.0 ** min(np.finfo(values.dtype).nmant + 1, 62)
    is_exact = (np.abs(values) < limit) & (values == np.round(values))
    if not is_exact.all():
        first = is_exact.argmin()
        raise InputError(
            "bad-edges",
            f"row {records.record_of(first)} of the edge array holds {values[first]}, which is "
            "not an exact integer; use an integer array, and pass weights as weights=",
        )
    return replace(records, members=values.astype(np.int64))


def _advice(array: Array, row: int) -> Text:
    """The likeliest reading of an array that repeats a vertex comes first."""
    advice: Text = ""
    if array.dtype.kind in "iuf" and np.isin(array, (0, 1)).all():
        advice += phrase("For an incidence matrix use Hypergraph.from_incidence, or read it with {rows:'vertices'}. ")
    elif array.dtype.kind in "iuf" and (array[row, -2:] == array[row, -1]).all():
        last = int(array[row, -1])
        advice += f"If {last} only fills short rows, give " + option("padding", last) + ". "
    if len(array) == 2 and array.shape[1] > 2:
        advice += "For vertices over their edges, as in a hyperedge_index, use EdgeList.from_index. "
        advice += "In hyperjax.torch, give layout='hyperedge_index' or layout='edge_index'. "
    if 1 < len(array) <= _MAX_TRANSPOSED_ROWS and array.shape[1] > len(array):
        advice += f"{_TRANSPOSE}. "
    advice += phrase("If each column has ids of its own, read it with {separate_ids:True}. ")
    return advice + "Otherwise remove the row, or pass x.tolist(), where a repeat counts once"
