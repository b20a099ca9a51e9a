"""What Python values mean: frames, mappings, rows that carry weights, and other libraries' hypergraphs."""

import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ..._data import Labels, is_missing, is_sparse, looks_like_matrix, matrix_doubt, own_records
from ..._support.arrays import is_array_type
from ..._support.diagnostics import InputError, InputTypeError, warn
from ..._support.messages import phrase
from ..._support.sizes import MATRIX_AXES, PAIR
from ..formats.hif import read_hif
from ..formats.node_link import is_node_link, read_node_link
from ..frames import as_frame, content_of_array, from_rows
from ..libraries import records_from_library
from ..options import INTEGER
from ..table.values import NUMBER
from .draft import Draft
from .names import role_of

_SHORT_NAME = 2  # a name of up to so many letters may as well be a label
_WEIGHTED_PAIR = 3  # cells
_COLLECTIONS = (tuple, list, set, frozenset, np.ndarray)
_APART = "give the vertices alone, and the numbers as weights="
_AS_LABELS = "if each pair is an edge of two labels, give vertices= or weights=, or read it with layout='edges'"


def content_of_object(draft: Draft, x: Any) -> Any:
    """Records, a table, or rows of Python values."""
    if (own := own_records(x)) is not x:
        return own
    if is_sparse(x):  # SciPy's dictionary of keys is a mapping too
        return content_of_array(x, draft.options)
    if (records := _records_of_graph(draft, x)) is not None:
        return records
    if isinstance(x, Mapping):
        return _rows_of_mapping(draft, x)
    if (table := as_frame(x)) is not None:
        is_plain = not any(len(name) > 1 and role_of(name) in ("weight", "time", "edge") for name in table.header())
        keeps_types = is_plain and hasattr(x, "to_numpy") and _are_beyond_cells(draft.hints.vertices)
        return np.asarray(x.astype(object) if hasattr(x, "astype") else x.rows(), object) if keeps_types else table
    if is_array_type(type(x)) and (content := content_of_array(x, draft.options)) is not None:
        return content
    if isinstance(x, np.ndarray) and x.ndim == MATRIX_AXES and x.size and x.dtype.kind in "OU" and _may_carry(draft):
        if x.dtype == object:
            _choose_parts(draft, x.tolist())
            return x if draft.is_open("weight") and draft.is_open("members") else x.tolist()
        if all(map(NUMBER.fullmatch, x[:, -1])) and not any(map(NUMBER.fullmatch, x[:, 0])) and not draft.hints.sizes:
            warn("weight", f"each row ends in a number, which is read as a vertex; if it is a weight, {_APART}")
    if (
        not isinstance(x, Iterable)
        or isinstance(x, str | bytes | PathLike)
        or hasattr(x, "shape")
        or is_array_type(type(x))
    ):
        return x
    rows = list(x)
    if rows and _are_table_rows(rows):
        return from_rows(rows)
    if (content := content_of_array(rows, draft.options)) is not None:
        return content
    if rows and _may_carry(draft):
        _audit_square(rows)
        _choose_parts(draft, rows, are_items=type(x).__name__.endswith("dict_items"))
    return rows


def _records_of_graph(draft: Draft, x: Any) -> Any:
    """The records of an object whose edges have attributes; None for any other."""
    options = replace(draft.options, weight=False) if draft.hints.weighted else draft.options
    records = records_from_library(x, options)
    if records is None and isinstance(x, Mapping):
        if "incidences" in x:
            records = read_hif(dict(x), options)
        elif is_node_link(x):
            records = read_node_link(dict(x), options)
    draft.has_attributes = records is not None
    return records


def _audit_square(rows: list[Any]) -> None:
    if all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(rows) for row in rows):
        with suppress(ValueError):  # the cells are sequences
            if looks_like_matrix(array := np.array(rows)):
                warn("matrix", matrix_doubt(array), "they are read as edges, which {layout:'edges'} confirms")


def _may_carry(draft: Draft) -> bool:
    return not draft.hints.weighted and all(map(draft.is_open, ("layout", "weight", "members")))


def _are_beyond_cells(declared: Labels | None) -> bool:
    """Whether some declared label would not survive as the text of a cell."""
    if declared is None or isinstance(declared, range) or declared.dtype != object:
        return False
    is_text = [isinstance(label, str) and not INTEGER.fullmatch(label) for label in declared.tolist()]
    return bool(is_missing(declared).any()) or not all(is_text)


def _are_table_rows(rows: list[Any]) -> bool:
    """Dicts or named tuples, one for each row. Dicts with keys of their own are edges, whose members are the keys."""
    if all(hasattr(row, "_fields") for row in rows):
        return "Index" in rows[0]._fields or bool({"weight", "time", "edge"} & set(map(role_of, rows[0]._fields)))
    if not all(isinstance(row, Mapping) for row in rows):
        return False
    names = {name for row in rows for name in row}
    shared = [name for name in names if all(name in row for row in rows)]
    if any(isinstance(name, str) and len(name) > _SHORT_NAME and role_of(name) for name in shared):
        return True
    return len(shared) == len(names) and (len(rows) > 1 or all(isinstance(n, str) and role_of(n) for n in names))


def _rows_of_mapping(draft: Draft, x: Mapping[Any, Any]) -> list[Any]:
    if x and all(isinstance(key, _COLLECTIONS) and isinstance(v, numbers.Real | Mapping) for key, v in x.items()):
        if draft.hints.weighted:
            return list(x)
        draft.choose("the keys are edges, as in a Counter", members=0, weight=-1)
        return list(x.items())
    for name, members in x.items():
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise InputTypeError(
                "bad-edges", f"a mapping takes each edge's name to its members, but {name!r} has {members!r}"
            )
    edges = [list(members) for members in x.values()]
    if any(isinstance(v, list | set | np.ndarray) for members in edges for v in members):
        raise InputTypeError(
            "bad-edges",
            "a mapping takes each edge's name to its members, but this holds lists of lists; pass the edges",
        )
    if draft.choose("each value is an edge", layout="edges"):
        _audit_mapping(x, edges)
    return edges


def _audit_mapping(x: Mapping[Any, Any], edges: list[list[Any]]) -> None:
    roles = [role_of(name) if isinstance(name, str) and len(name) > 1 else None for name in x]
    if len(set(map(len, edges))) == 1 and len(x) > 1 and (all(roles) or "weight" in roles):
        cause = f"the keys {str(list(x))[1:-1][:100]} look like the columns of a table, and not the names of edges"
        raise InputError("columns", cause, "for the table pass pandas.DataFrame(x), and for the edges list(x.values())")
    if edges and edges[0] and edges[0][0] in x:
        links = {(name, v) for name, members in zip(x, edges, strict=True) for v in members}
        if all(a != b and (b, a) in links for a, b in links):
            cause = "each value is read as one edge, but the mapping is also a graph's lists of neighbours"
            warn(
                "lists",
                cause,
                "for the graph pass [(u, v) for u in x for v in x[u]], and for these edges list(x.values())",
            )


def _choose_parts(draft: Draft, rows: list[Any], *, are_items: bool = False) -> None:
    """Find the vertices and the weight of rows such as ``(a, b, 0.5)``, ``((a, b, c), 5)`` or ``("e", [a, b])``."""
    if not all(isinstance(row, tuple | list) and row for row in rows) or len(rows[0]) <= 1:
        return
    kinds, first_kind = {type(row[-1]) for row in rows}, type(rows[0][0])
    if kinds == {first_kind} and not issubclass(first_kind, (float, *_COLLECTIONS)):
        return
    are_pairs = all(len(row) == PAIR for row in rows)
    starts_nested = [isinstance(row[0], _COLLECTIONS) for row in rows] if are_pairs else [False]

    def all_end_in(kind: Any) -> bool:
        return all(issubclass(own, kind) for own in kinds)

    if all_end_in(Mapping):
        draft.choose("each row ends in its attributes", weight=-1, members=0 if all(starts_nested) else None)
    elif are_pairs and all_end_in(_COLLECTIONS) and not any(starts_nested):
        if are_items or not _are_labels(draft, rows, 1, "a name and its members"):
            draft.choose("each row is a name and its members", members=1)
    elif all_end_in(numbers.Real) and all(starts_nested):
        if are_items or not _are_labels(draft, rows, 0, "an edge and its weight"):
            draft.choose("each row is an edge and its weight", members=0, weight=-1)
    elif all_end_in(numbers.Real):
        _choose_last_number(draft, rows)


def _are_labels(draft: Draft, rows: list[Any], nested: int, reading: str) -> bool:
    """Whether the tuple in each pair is one label. Where that is open, it is not, and there is a warning."""
    tuples, hints = [row[nested] for row in rows], draft.hints
    if not all(isinstance(own, tuple | frozenset) for own in tuples):
        return False
    if hints.vertices is not None:
        with suppress(TypeError):
            return not isinstance(hints.vertices, range) and set(hints.vertices.tolist()).issuperset(tuples)
    fits_nested = not hints.sizes or any(len(own) in hints.sizes for own in tuples)
    fits_pairs = not hints.sizes or PAIR in hints.sizes
    if fits_pairs and not fits_nested:
        return True
    keys = [row[0] for row in rows]
    are_compound = any(len(set(map(type, own))) > 1 for own in tuples)
    with suppress(TypeError):
        if fits_pairs and (are_compound or len(set(keys)) < len(keys)):
            warn("lists", f"each pair is read as {reading}", _AS_LABELS)
    return False


def _choose_last_number(draft: Draft, rows: list[Any]) -> None:
    """Floats after labels that are not floats are weights. Integers after names may be, and get a warning."""
    hints, lasts = draft.hints, [row[-1] for row in rows]
    floats = [value for value in lasts if isinstance(value, float | np.floating)]
    sizes = set(map(len, rows))
    if min(sizes) < _WEIGHTED_PAIR or any(value != value for value in floats):
        return
    if hints.sizes and sizes & set(hints.sizes) and not {size - 1 for size in sizes} & set(hints.sizes):
        return
    if hints.vertices is not None and not isinstance(hints.vertices, range) and hints.vertices.dtype == object:
        declared = {(type(label) is int, label) for label in hints.vertices.tolist()}
        if declared.issuperset((type(value) is int, value) for value in lasts):
            return
    labels = [label for row in rows for label in row[:-1] if not isinstance(label, float) or label == label]
    kinds, has_fraction = set(map(type, labels)), any(value % 1 > 0 for value in floats)
    are_names = not any(issubclass(kind, numbers.Integral) for kind in kinds)
    if any(issubclass(kind, float | np.floating) for kind in kinds):
        if has_fraction and all(isinstance(v, numbers.Real) and not float(v) % 1 > 0 for v in labels):
            raise InputError(
                "weight", f"only the last number of an edge is ever fractional; if it is a weight, {_APART}"
            )
    elif floats:
        is_sure = (has_fraction or are_names) and not sizes & set(hints.sizes)
        remedy = phrase("if it is a vertex, give {k}, or make it an integer or a string", k=max(sizes))
        say = draft.note if is_sure else draft.doubt
        say("weight", "the float that ends each edge is read as its weight", remedy, weight=-1)
    elif are_names:
        warn("weight", f"each edge ends in a number, which is read as a vertex; if it is a weight, {_APART}")
