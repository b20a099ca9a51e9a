"""Records from Python objects: frames, mappings, edges that carry weights, and other libraries' hypergraphs."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from .._data import Records, checked_weights, records_from_edges, warn_of_lookalikes
from .._support.diagnostics import note, warn
from .formats.hif import read_hif
from .frames import as_frame
from .libraries import records_from_library
from .options import Options
from .table.header import role_of
from .table.labels import Context
from .table.records import records_of_table
from .table.values import NUMBER

_COLLECTIONS = (tuple, list, set, frozenset, np.ndarray)
_APART = "give the vertices alone, and the numbers as weights="


def convert(x: Any, weighted: bool, padding: Any) -> Any:
    """Records, or else ``x`` as edges that the data stage can take. If it is ``weighted``, edges carry no weights."""
    if (records := records_from_library(x)) is not None:
        return records
    if isinstance(x, Mapping):
        return _from_mapping(x, weighted, padding)
    if (
        isinstance(x, Iterable)
        and not isinstance(x, str | bytes | PathLike)
        and not hasattr(x, "shape")
        and as_frame(x) is None
    ):
        x = list(x)
    if (table := as_frame(x)) is not None:
        records = records_of_table(*table, Options(padding=padding), Context(",", True))
        warn_of_lookalikes(records.labels)
        return records
    if not weighted and isinstance(x, np.ndarray) and x.ndim == 2 and x.size and x.dtype.kind in "OU":
        if x.dtype == object and (records := _with_carried_weights(x.tolist(), padding)) is not None:
            return records
        if x.dtype != object and all(map(NUMBER.fullmatch, x[:, -1])) and not any(map(NUMBER.fullmatch, x[:, 0])):
            warn(f"each row ends in a number, which is read as a vertex; if it is a weight, {_APART}")
    records = _with_carried_weights(x, padding) if isinstance(x, list) and x and not weighted else None
    return x if records is None else records


def _from_mapping(x: Mapping[Any, Any], weighted: bool, padding: Any) -> Any:
    if "incidences" in x:
        return read_hif(dict(x), Options())
    if (
        x
        and all(isinstance(key, _COLLECTIONS) for key in x)
        and all(isinstance(v, numbers.Real | Mapping) for v in x.values())
    ):
        return convert(list(x if weighted else x.items()), weighted, padding)  # a Counter of edges
    for name, members in x.items():
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise TypeError(f"a mapping takes each edge's name to its members, but {name!r} has {members!r}")
    edges = [list(members) for members in x.values()]
    roles = [role_of(name) if isinstance(name, str) and len(name) > 1 else None for name in x]
    if len(set(map(len, edges))) == 1 and len(x) > 1 and (all(roles) or "weight" in roles):
        raise ValueError(
            f"the keys {str(list(x))[1:-1][:100]} look like the columns of a table, and not "
            "the names of edges. For the "
            "table pass pandas.DataFrame(x), and for the edges list(x.values())"
        )
    if any(isinstance(v, _COLLECTIONS) and not isinstance(v, tuple | frozenset) for members in edges for v in members):
        raise TypeError(
            "a mapping takes each edge's name to its members, but this holds lists of lists; pass the edges"
        )
    links = (
        {(name, v) for name, members in zip(x, edges, strict=True) for v in members}
        if edges and edges[0] and edges[0][0] in x
        else set()
    )
    if links and all(a != b and (b, a) in links for a, b in links):
        warn(
            "each value is read as one edge, but the mapping is also a graph's lists of neighbours. For the graph pass "
            "[(u, v) for u in x for v in x[u]], and for these edges list(x.values())"
        )
    return records_from_edges(edges, padding)


def _with_carried_weights(rows: list[Any], padding: Any) -> Records | None:
    """The records of rows such as ``(a, b, 0.5)``, ``(a, b, {"weight": 2})`` or ``((a, b, c), 5)``; None for others."""
    first = rows[0]
    if (
        not isinstance(first, tuple | list)
        or len(first) < 2
        or not all(isinstance(r, tuple | list) and r for r in rows)
    ):
        return None
    lasts = [row[-1] for row in rows]
    kinds = set(map(type, lasts))
    if kinds == {type(first[0])} and not issubclass(type(first[0]), (float, *_COLLECTIONS)):
        return None
    pairs = all(len(row) == 2 for row in rows)
    nested = pairs and all(isinstance(row[0], _COLLECTIONS) for row in rows)
    edges = [row[0] if nested else row[:-1] for row in rows]
    if all(issubclass(kind, Mapping) for kind in kinds):
        weights = [data.get("weight") for data in lasts]
        if not any(weight is not None for weight in weights):
            return records_from_edges(edges, padding)
        lasts = [1 if weight is None else weight for weight in weights]
    elif (
        pairs
        and all(issubclass(kind, _COLLECTIONS) for kind in kinds)
        and not any(isinstance(row[0], _COLLECTIONS) for row in rows)
    ):
        return records_from_edges(lasts, padding)  # the items of a mapping from names to members
    elif not all(issubclass(kind, numbers.Real) for kind in kinds) or not (nested or _ends_in_weights(edges, lasts)):
        return None
    return replace(records_from_edges(edges, padding), weights=checked_weights(lasts, len(rows)))


def _ends_in_weights(edges: list[Any], lasts: list[Any]) -> bool:
    """Floats after labels that are not floats are weights. Integers after names may be, and get a warning."""
    kinds = {type(label) for edge in edges for label in edge if not isinstance(label, float) or label == label}
    floats = [value for value in lasts if isinstance(value, float | np.floating)]
    fractional = any(value % 1 > 0 for value in floats)
    if min(map(len, edges)) < 2 or any(value != value for value in floats):
        return False
    if any(issubclass(kind, float | np.floating) for kind in kinds):
        if fractional and all(isinstance(v, numbers.Real) and not float(v) % 1 > 0 for edge in edges for v in edge):
            raise ValueError(f"only the last number of an edge is ever fractional; if it is a weight, {_APART}")
        return False
    named = not any(issubclass(kind, numbers.Integral) for kind in kinds)
    if not floats:
        if named:
            warn(f"each edge ends in a number, which is read as a vertex; if it is a weight, {_APART}")
        return False
    said = "the float that ends each edge is read as its weight; if it is a vertex, make it an integer or a string"
    (note if fractional or named else warn)(said)
    return True
