"""What Python values mean: frames, mappings, arrays, rows, and other libraries' hypergraphs."""

import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ..._data import Labels, is_missing, is_sparse, looks_like_matrix, matrix_doubt, stored_records
from ..._support.arrays import Array, is_array_type
from ..._support.diagnostics import InputError, InputTypeError, warn
from ..formats.hif import read_hif
from ..formats.node_link import is_node_link, read_node_link
from ..frames import as_frame, content_of_array, from_rows
from ..libraries import records_from_library
from ..options import INTEGER
from ..table.layout import InputTable
from ..table.values import NUMBER
from .draft import Draft
from .names import role_of
from .weighted_rows import COLLECTIONS, GIVE_WEIGHTS_APART, choose_row_parts

_SHORT_NAME = 2  # a name of up to so many letters may as well be a label
_NOT_VERTICES = ("weight", "time", "edge")  # the roles that make a table more than rows of vertices


def content_of_object(draft: Draft, x: Any) -> Any:
    """Records, a table, a matrix, or rows of Python values. What is none of these comes back as it is."""
    if (records := stored_records(x)) is not x:
        return records
    if is_sparse(x):  # SciPy's dictionary of keys is a mapping too
        return content_of_array(x, draft.options)
    if (records := _records_of_graph(draft, x)) is not None:
        return records
    if isinstance(x, Mapping):
        return _rows_of_mapping(draft, x)
    if (table := as_frame(x)) is not None:
        return _content_of_frame(draft, x, table)
    if is_array_type(type(x)):
        return _content_of_array(draft, x)
    if not isinstance(x, Iterable) or isinstance(x, str | bytes | PathLike) or hasattr(x, "shape"):
        return x
    return _content_of_rows(draft, list(x), are_items=type(x).__name__.endswith("dict_items"))


def _records_of_graph(draft: Draft, x: Any) -> Any:
    """The records of an object whose edges have attributes; None for any other."""
    options = draft.options
    if draft.hints.weighted:  # the caller's weights replace the object's
        options = replace(options, weight=False)
    records = records_from_library(x, options)
    if records is None and isinstance(x, Mapping):
        if "incidences" in x:
            records = read_hif(dict(x), options)
        elif is_node_link(x):
            records = read_node_link(dict(x), options)
    draft.has_attributes = records is not None
    return records


def _content_of_frame(draft: Draft, frame: Any, table: InputTable) -> InputTable | Array:
    """The frame's table; or its cells as objects, where ``vertices=`` declares labels that a table would change."""
    if any(len(name) > 1 and role_of(name) in _NOT_VERTICES for name in table.header()):
        return table
    if not hasattr(frame, "to_numpy") or not _are_beyond_cells(draft.hints.vertices):
        return table
    if hasattr(frame, "astype"):  # pandas
        return np.asarray(frame.astype(object), object)
    return np.asarray(frame.rows(), object)


def _are_beyond_cells(declared: Labels | None) -> bool:
    """Whether some declared label would not survive as the text of a cell."""
    if declared is None or isinstance(declared, range) or declared.dtype != object:
        return False
    are_all_words = all(isinstance(label, str) and not INTEGER.fullmatch(label) for label in declared.tolist())
    return bool(is_missing(declared).any()) or not are_all_words


def _content_of_array(draft: Draft, array: Any) -> Any:
    """A table or a matrix, if the options make it one. Otherwise its rows are edges, which may end in weights."""
    if (content := content_of_array(array, draft.options)) is not None:
        return content
    has_rows = isinstance(array, np.ndarray) and array.ndim == 2 and array.size
    if not has_rows or array.dtype.kind not in "OU" or not _are_parts_open(draft):
        return array
    if array.dtype.kind == "U":
        _audit_strings(draft, array)
        return array
    choose_row_parts(draft, array.tolist())
    if draft.is_open("weight") and draft.is_open("members"):
        return array
    return array.tolist()


def _audit_strings(draft: Draft, array: Array) -> None:
    """``np.array([("a", "b", 0.5)])`` turns the weights into strings too."""
    ends_in_numbers = all(map(NUMBER.fullmatch, array[:, -1]))
    if ends_in_numbers and not any(map(NUMBER.fullmatch, array[:, 0])) and not draft.hints.sizes:
        cause = f"each row ends in a number, which is read as a vertex; if it is a weight, {GIVE_WEIGHTS_APART}"
        warn("weight", cause)


def _content_of_rows(draft: Draft, rows: list[Any], *, are_items: bool) -> Any:
    """A table or a matrix, if the rows or the options make them one. ``are_items`` is for ``dict.items()``."""
    if rows and _are_table_rows(rows):
        return from_rows(rows)
    if (content := content_of_array(rows, draft.options)) is not None:
        return content
    if rows and _are_parts_open(draft):
        _audit_square(rows)
        choose_row_parts(draft, rows, are_items=are_items)
    return rows


def _are_parts_open(draft: Draft) -> bool:
    """Whether the call leaves it open that a row holds a weight or a name beside its vertices."""
    return not draft.hints.weighted and all(map(draft.is_open, ("layout", "weight", "members")))


def _audit_square(rows: list[Any]) -> None:
    """Warn of n rows of n numbers that look like a graph's matrix."""
    if all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(rows) for row in rows):
        with suppress(ValueError):  # the cells are sequences
            array = np.array(rows)
            if looks_like_matrix(array):
                warn("matrix", matrix_doubt(array), "they are read as edges, which {layout:'edges'} confirms")


def _are_table_rows(rows: list[Any]) -> bool:
    """Whether these are named tuples or dicts whose fields are columns."""
    if all(hasattr(row, "_fields") for row in rows):
        fields = rows[0]._fields
        is_from_pandas = "Index" in fields  # as itertuples gives them
        return is_from_pandas or any(role_of(field) in _NOT_VERTICES for field in fields)
    return all(isinstance(row, Mapping) for row in rows) and _are_keys_columns(rows)


def _are_keys_columns(rows: list[Mapping[Any, Any]]) -> bool:
    """Dicts that share a column's name, or all their keys, are a table. Any others are edges of their keys."""
    keys = set().union(*rows)
    shared_keys = [key for key in keys if all(key in row for row in rows)]
    column_names = [key for key in shared_keys if isinstance(key, str) and role_of(key)]
    if any(len(name) > _SHORT_NAME for name in column_names):
        return True
    if len(rows) == 1:  # which shares its keys with itself
        return len(column_names) == len(keys)
    return len(shared_keys) == len(keys)


def _rows_of_mapping(draft: Draft, mapping: Mapping[Any, Any]) -> list[Any]:
    """The rows of a mapping from edges to their weights, or from names to edges."""
    if mapping and _maps_edges_to_weights(mapping):
        if draft.hints.weighted:
            return list(mapping)
        draft.choose("the keys are edges, as in a Counter", members=0, weight=-1)
        return list(mapping.items())
    edges = _values_as_edges(mapping)
    if draft.choose("each value is an edge", layout="edges"):
        _refuse_columns(mapping, edges)
        _audit_neighbours(mapping, edges)
    return edges


def _maps_edges_to_weights(mapping: Mapping[Any, Any]) -> bool:
    """Whether each key is a collection, and each value a number or a mapping of attributes."""
    return all(
        isinstance(key, COLLECTIONS) and isinstance(value, numbers.Real | Mapping) for key, value in mapping.items()
    )


def _values_as_edges(mapping: Mapping[Any, Any]) -> list[list[Any]]:
    """Each value as a list of labels."""
    rule = "a mapping takes each edge's name to its members"
    for name, members in mapping.items():
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise InputTypeError("bad-edges", f"{rule}, but {name!r} has {members!r}")
    edges = [list(members) for members in mapping.values()]
    if any(isinstance(label, list | set | np.ndarray) for edge in edges for label in edge):
        raise InputTypeError("bad-edges", f"{rule}, but this holds lists of lists; pass the edges")
    return edges


def _refuse_columns(mapping: Mapping[Any, Any], edges: list[list[Any]]) -> None:
    """Lists of one length under names such as ``source`` and ``weight`` are columns, and not edges."""
    if len(mapping) <= 1 or len(set(map(len, edges))) != 1:
        return
    roles = [role_of(key) if isinstance(key, str) and len(key) > 1 else None for key in mapping]
    if all(roles) or "weight" in roles:
        keys = str(list(mapping))[1:-1][:100]
        cause = f"the keys {keys} look like the columns of a table, and not the names of edges"
        raise InputError("columns", cause, "for the table pass pandas.DataFrame(x), and for the edges list(x.values())")


def _audit_neighbours(mapping: Mapping[Any, Any], edges: list[list[Any]]) -> None:
    """Warn if each key is listed by all that it lists, as in a graph's lists of neighbours."""
    if not (edges and edges[0] and edges[0][0] in mapping):
        return
    links = {(name, member) for name, edge in zip(mapping, edges, strict=True) for member in edge}
    if all(name != member and (member, name) in links for name, member in links):
        cause = "each value is read as one edge, but the mapping is also a graph's lists of neighbours"
        remedy = "for the graph pass [(u, v) for u in x for v in x[u]], and for these edges list(x.values())"
        warn("lists", cause, remedy)
