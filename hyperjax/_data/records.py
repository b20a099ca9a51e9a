"""Records: edges of any size in flat arrays. Every input passes through this form, and is checked here."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import STRIP, Array, bounds_of, lengths, ranges, rank_values, segment_ids, sorted_columns
from .._support.diagnostics import warn
from .._support.grouping import equal_edges
from .labels import Labels, declared_labels, encode, label_array, look_up, positions_in

Place: TypeAlias = Callable[[int], str]
"""Names record ``i`` in a message, as in ``"edge 3"`` or ``"line 7"``."""


@dataclass(frozen=True)
class Records:
    """Record ``i`` holds the vertices ``members[bounds[i]:bounds[i + 1]]``."""

    members: Array
    bounds: Array
    labels: Labels | None = None  # None: the members are their own labels
    declared: bool = False  # whether every label is a vertex, used or not
    weights: Array | None = None
    times: Array | None = None

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def sizes(self) -> dict[int, int]:
        """How many records have each size above zero."""
        counts = np.bincount(lengths(self.bounds))
        return {size: int(counts[size]) for size in counts.nonzero()[0].tolist() if size}

    def take(self, chosen: Array) -> "Records":
        """The records with the given indices."""
        starts = self.bounds[chosen]
        counts = self.bounds[chosen + 1] - starts
        return replace(
            self,
            members=self.members[ranges(starts, counts)],
            bounds=bounds_of(counts),
            weights=None if self.weights is None else self.weights[chosen],
            times=None if self.times is None else self.times[chosen],
        )

    def record_of(self, member: Any) -> int:
        """The record that holds position ``member`` of ``members``."""
        return int(np.searchsorted(self.bounds, member, side="right")) - 1


def edge_place(index: int) -> str:
    """Names an edge that was given in memory."""
    return f"edge {index}"


def records_from_edges(edges: Any) -> Records:
    """Records from an ``(m, k)`` array or an iterable of edges."""
    if hasattr(edges, "tocoo"):
        raise TypeError("a sparse matrix is not a list of edges; use Hypergraph.from_incidence(matrix)")
    if isinstance(edges, str | bytes | PathLike):
        raise TypeError(f"expected edges, not the text or path {edges!r}; load a file with hyperjax.read")
    if isinstance(edges, Mapping):
        raise TypeError("a mapping is ambiguous as edges; pass its .values() or its .keys()")
    if np.ma.is_masked(edges):
        raise ValueError("the edge array has masked entries; pass a list of edges without them")
    if hasattr(edges, "__array__"):
        edges = np.asarray(edges)
        if edges.ndim != 1 or (edges.dtype != object and edges.size):
            return _from_array(edges)
    if not isinstance(edges, Iterable):
        raise TypeError(f"expected an (m, k) array or an iterable of edges, not {type(edges).__name__}")

    rows = list(edges)
    if not set(map(type, rows)) <= {tuple, list, set, frozenset}:
        rows = [_as_row(index, row) for index, row in enumerate(rows)]
    values = label_array(list(chain.from_iterable(rows)))
    return without_repeated_vertices(_encoded(values, bounds_of(list(map(len, rows)))), edge_place)


def _as_row(index: int, row: Any) -> list[Any]:
    if isinstance(row, str | bytes) or not isinstance(row, Iterable) or getattr(row, "ndim", 1) != 1:
        raise TypeError(
            f"edge {index} is {row!r}, not a collection of vertices; edges look like [(1, 2, 3), (2, 3, 4)]"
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
                raise TypeError(f"{place} holds {value!r}, which is not hashable, so is no label") from None
        raise
    records = Records(members, bounds, labels)
    if labels is not None:
        missing = [code for code, v in enumerate(labels) if isinstance(v, float | np.floating) and v != v]
        if missing:
            place = edge_place(records.record_of(np.isin(members, missing).argmax()))
            raise ValueError(f"{place} holds NaN, which is no label; leave missing vertices out of the edge")
    return records


def _from_array(array: Array) -> Records:
    if array.ndim != 2:
        hint = "; use entropy_batch for many hypergraphs" if array.ndim == 3 else ""
        raise ValueError(f"an edge array has shape (m, k), not {array.shape}{hint}")
    if array.dtype.kind in "bcV":
        raise TypeError(
            f"an edge array holds labels, not {array.dtype} values; "
            "for an incidence matrix use Hypergraph.from_incidence"
        )
    if array.dtype.kind == "f":
        limit = 2.0 ** min(np.finfo(array.dtype).nmant + 1, 62)
        inexact = ~((np.abs(array) < limit) & (array == np.round(array)))
        if inexact.any():
            row, column = np.argwhere(inexact)[0]
            raise ValueError(
                f"row {row} of the edge array holds {array[row, column]}, which is not an exact integer; "
                "use an integer array, and pass weights as weights="
            )
        array = array.astype(np.int64)
    m, k = array.shape
    records = _encoded(array.flatten(), np.arange(m + 1) * k)
    repeats = _repeats_vertex(records.members.reshape(m, k))
    if repeats.any():
        row = int(repeats.argmax())
        raise ValueError(
            f"row {row} of the edge array repeats a vertex: {np.array2string(array[row], threshold=12)}. "
            "Remove the row, or pass a list of edges, where a repeat counts once. "
            "For an incidence matrix use Hypergraph.from_incidence"
        )
    return records


def _repeats_vertex(rows: Array) -> Array:
    repeats = np.empty(len(rows), bool)
    for start in range(0, len(rows), STRIP):
        columns = sorted_columns(rows[start : start + STRIP])
        (columns[1:] == columns[:-1]).any(axis=0, out=repeats[start : start + STRIP])
    return repeats


def without_repeated_vertices(records: Records, place: Place) -> Records:
    """Count each vertex of a record once, with one warning."""
    sizes = lengths(records.bounds)
    uniform = len(sizes) and sizes.min() == sizes.max()
    if uniform and not _repeats_vertex(records.members.reshape(len(sizes), sizes[0])).any():
        return records
    owners = segment_ids(records.bounds)
    distinct, codes = rank_values(records.members)
    members, bounds = equal_edges(np.stack([owners, codes]), max(len(distinct), len(records)))
    if not len(members):
        return records
    keep = np.ones(len(owners), bool)
    keep[np.delete(members, bounds[:-1])] = False
    affected = np.unique(owners[~keep])
    others = f" (and so do {len(affected) - 1:,} more edges)" if len(affected) > 1 else ""
    warn(f"{place(int(affected[0]))} repeats a vertex{others}; a repeated vertex counts once")
    counts = np.bincount(owners[keep], minlength=len(records))
    return replace(records, members=records.members[keep], bounds=bounds_of(counts))


def checked_weights(weights: Any, count: int, place: Place = edge_place) -> Array:
    """A new float64 array of ``count`` finite, non-negative weights."""
    if isinstance(weights, Mapping | set | frozenset | str | bytes) or np.ma.is_masked(weights):
        raise TypeError(f"weights must be numbers in the order of the edges, not a {type(weights).__name__}")
    if isinstance(weights, Iterable) and not hasattr(weights, "__array__"):
        weights = label_array(list(weights))
    given = np.asarray(weights)
    if given.shape != (count,):
        raise ValueError(f"weights has shape {given.shape}, but there are {count} edges; give one for each")
    if given.dtype.kind in "biuf":
        values = given.astype(np.float64)
    else:
        values = np.array([_as_weight(value, index, place) for index, value in enumerate(given.tolist())])
    bad = ~((values >= 0) & (values < np.inf))
    if bad.any():
        index = int(bad.argmax())
        raise ValueError(f"{place(index)} has the weight {values[index]}; a weight must be finite and not negative")
    return values


def _as_weight(value: Any, index: int, place: Place) -> float:
    try:
        if not isinstance(value, str | bytes | np.complexfloating):
            return float(value)
    except OverflowError:
        return np.inf
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{place(index)} has the weight {value!r}, which is not a real number")


def with_vertices(records: Records, vertices: Any) -> Records:
    """The records over a declared vertex set."""
    declared = declared_labels(vertices)
    used, codes = rank_values(records.members)
    names = look_up(records.labels, used)
    members = positions_in(declared, names)[codes]
    if (members < 0).any():
        first = int(members.argmin())
        known = f" {declared.start} to {declared.stop - 1}" if isinstance(declared, range) else ""
        raise ValueError(
            f"{edge_place(records.record_of(first))} holds {names[codes[first : first + 1]].tolist()[0]!r}, "
            f"which is not among the declared vertices{known}; list it in vertices=, or leave vertices= out"
        )
    return replace(records, members=members, labels=declared, declared=True)
