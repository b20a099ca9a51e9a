"""Edges of any size, as a file holds them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence, Sized
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, as_numpy, bounds_of, frozen, is_array_type, lengths, rank_values, stable_order
from .._support.diagnostics import InputError, warn_ignored
from .hypergraph import Duplicates, Hypergraph, as_records
from .kinds import HypergraphLike, Vertices, Weights
from .labels import as_array, label_array, look_up
from .records import Records, checked_weights, edge_place, gathered, without_repeated_vertices
from .terms import weight_places
from .times import Duration, Instant, TimeUnit, checked_times
from .windows import Closed, Window, Windowing, Windows


class EdgeList:
    """Immutable records: edges of any size, in order, repeats included. Iterating gives tuples of labels.

    Args:
        edges: Anything that ``Hypergraph`` accepts.
        weights: One for each edge.
        times: One for each edge: numbers, dates (text, ``datetime`` or ``datetime64``), or durations.
        vertices: A count or the labels, to declare vertices that may lie in no edge.
        padding: A label, such as -1, that only fills short rows.

    Raises:
        InputError: An edge, a weight, a time or a label is not valid.

    Examples:
        >>> records = EdgeList([(1, 2), (1, 2, 3), (2, 3, 4)], times=[0, 5, 10])
        >>> records.sizes, records.uniform(3)
        ({2: 1, 3: 2}, Hypergraph(n=4, m=2, k=3))
        >>> [(window.span, len(window)) for window in records.windows(10)]
        [((0, 10), 2), ((10, 20), 1)]
    """

    __module__ = "hyperjax"  # for pickles
    __slots__ = ("_records", "_span")

    def __init__(
        self,
        edges: HypergraphLike | Records,
        weights: Weights = None,
        times: Iterable[Instant] | None = None,
        vertices: Vertices = None,
        *,
        padding: Hashable = None,
    ) -> None:
        records = as_records(edges, weights, vertices, padding)
        if times is not None:
            records = replace(records, times=checked_times(times, len(records)))
        self._records = records
        self._span: tuple[Any, Any] | None = None

    @classmethod
    def from_index(
        cls, index: ArrayLike | Sequence[Iterable[Hashable]], weights: Weights = None, *, vertices: Vertices = None
    ) -> EdgeList:
        """Build from a ``(2, memberships)`` index of vertices over their edges, as PyG's ``hyperedge_index`` is.

        Edges are in the order of their ids. ``weights`` has one for each of those, for each id from 0, or for each
        membership. Those of one edge must then agree, or else they are ignored with a warning.

        Args:
            index: A row of vertices over a row of the ids of their edges.
            weights: One for each edge.
            vertices: As for ``EdgeList``.

        Returns:
            The edges.

        Raises:
            InputError: ``index`` has another shape, or a membership names no edge.

        Examples:
            >>> list(EdgeList.from_index([[1, 2, 3, 2, 3, 4], [0, 0, 0, 1, 1, 1]]))
            [(1, 2, 3), (2, 3, 4)]
        """
        vertex_row, id_row = _rows_of_index(index)
        # Each membership is read as a record of one label, so that a missing label is an empty record.
        members = as_records(vertex_row[:, None])
        ids = as_records(id_row[:, None])
        if len(ids.members) < len(ids):
            raise InputError("bad-edges", f"membership {lengths(ids.bounds).argmin()} names no edge")
        id_codes, edge_of_membership = rank_values(ids.members)
        by_edge = stable_order(edge_of_membership, len(id_codes))
        records, _, _ = gathered(members.take(by_edge), edge_of_membership[by_edge])
        records = without_repeated_vertices(records, edge_place)

        if isinstance(weights, Sized) and len(weights) != len(id_codes):  # one for each id from 0, or each membership
            values = checked_weights(weights, len(weights))
            places = weight_places(look_up(ids.labels, id_codes), len(edge_of_membership), len(values))
            if places is None:
                weights = _weights_of_memberships(values, edge_of_membership, by_edge)
            elif places is id_codes:
                weights = values[places]
        return cls(records, weights, vertices=vertices)

    @property
    def sizes(self) -> dict[int, int]:
        """How many records have each size, by ascending size."""
        return self._records.sizes()

    @property
    def labels(self) -> Array:
        """The declared vertices, or else those in the edges."""
        records = self._records
        if records.declared and records.labels is not None:
            return as_array(records.labels)
        used, _ = rank_values(records.members)
        return frozen(look_up(records.labels, used))

    @property
    def weights(self) -> Array | None:
        """Each record's weight, if there are weights."""
        return None if self._records.weights is None else frozen(self._records.weights)

    @property
    def times(self) -> Array | None:
        """Each record's time, if there are times: numbers, ``datetime64[us]`` in UTC, or a duration's nanoseconds."""
        times = self._records.times
        if times is None:
            return None
        if times.dtype.kind == "m":
            return frozen(times.view(np.int64))
        return frozen(times.view(times.dtype.str))  # without the zone that dates remember

    @property
    def span(self) -> tuple[Any, Any] | None:
        """The start and the end of this window, if it came from ``windows``."""
        return self._span

    def uniform(self, k: int, duplicates: Duplicates = "once") -> Hypergraph:
        """The hypergraph of the edges of exactly size k.

        Args:
            k: The size of an edge.
            duplicates: As for ``Hypergraph``.

        Returns:
            A hypergraph, which may have no edges.

        Raises:
            InputError: The records are several groups.

        Examples:
            >>> EdgeList([(1, 2), (1, 2), (1, 2, 3)]).uniform(2, "sum").weights.tolist()
            [2.0]
        """
        return Hypergraph(self, k=k, duplicates=duplicates)

    def groups(self) -> Iterator[tuple[Any, EdgeList]]:
        """Yield each group's name and records, in order of first appearance. ``read`` makes groups with ``by=``.

        Returns:
            Pairs of a name and its records.

        Raises:
            InputError: The records have no groups.

        Examples:
            >>> import io, hyperjax
            >>> records = hyperjax.read(io.StringIO("cell,source,target\\na,1,2\\nb,2,3\\n"), by="cell")
            >>> [(name, len(group)) for name, group in records.groups()]
            [('a', 1), ('b', 1)]
        """
        records = self._records
        if records.groups is None or records.group_names is None:
            raise InputError("bad-option", "these edges have no groups", "for a table, name their column with {by}")
        order = stable_order(records.groups, len(records.group_names))
        bounds = bounds_of(np.bincount(records.groups, minlength=len(records.group_names)))
        return (
            (name, EdgeList(records.one_group(order[bounds[i] : bounds[i + 1]])))
            for i, name in enumerate(records.group_names.tolist())
        )

    def windows(
        self,
        width: Duration,
        step: Duration | None = None,
        start: Instant | None = None,
        stop: Instant | None = None,
        closed: Closed = "left",
        *,
        time_unit: TimeUnit | None = None,
        time_origin: Instant | None = None,
    ) -> Sequence[EdgeList]:
        """The records in each window of time, empty windows included. Each is cut out when it is asked for.

        Args:
            width: A number. For dates: seconds, a ``timedelta``, or text such as ``"15min"`` or ``"7d"``.
            step: From one window's start to the next. By default, ``width``.
            start: The first window's start. By default, the earliest time.
            stop: No window starts here or later, and none reaches past it. By default, all times are covered.
            closed: ``"left"`` leaves a window's end out; ``"both"`` keeps it, as the paper does.
            time_unit: What numeric times count, from 1970. Widths may then be lengths, and the ends dates.
            time_origin: The date from which they count, in place of 1970. The times are then dates.

        Returns:
            The windows in order, each with its ``span``.

        Raises:
            InputError: There are no times, or no window lies between ``start`` and ``stop``.
            TooLargeError: There would be more than ten million windows.

        Examples:
            >>> [len(part) for part in EdgeList([(1, 2), (2, 3)], times=[0, 150]).windows("1min", time_unit="s")]
            [1, 0, 1]
        """
        windowing = Windowing(width, step, start, stop, closed, time_unit, time_origin)
        return _Parts(Windows(self._records, windowing))

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        labels = look_up(self._records.labels, self._records.members).tolist()
        return (tuple(labels[start:stop]) for start, stop in pairwise(self._records.bounds.tolist()))

    def __repr__(self) -> str:
        return f"EdgeList({len(self)} edges, sizes={self.sizes})"

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {"_records": vars(self._records), "_span": self._span}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        _, slots = state
        records = slots["_records"]
        if not isinstance(records, Records):  # 0.1.0 stored the object, and later releases its fields
            records = Records(**records)
        if records.times is not None:  # 0.2.0 stored times of any type
            records = replace(records, times=checked_times(records.times, len(records)))
        self._records = records
        self._span = slots["_span"]

    def _to_records(self) -> Records:
        return self._records


def _rows_of_index(index: Any) -> list[Array]:
    """The row of vertices and the row of the ids of their edges."""
    if is_array_type(type(index)):
        index = as_numpy(index)
    first_rows = index[:3]  # enough to tell a transposed index, which may have millions
    rows = [as_numpy(row) if is_array_type(type(row)) else label_array(list(row)) for row in first_rows]
    if len(rows) != 2 or rows[0].ndim != 1 or rows[0].shape != rows[1].shape:
        raise InputError(
            "bad-edges", "an index has the shape (2, memberships): vertices, then their edges; try its transpose"
        )
    return rows


def _weights_of_memberships(values: Array, edge_of_membership: Array, by_edge: Array) -> Array | None:
    """The weight that each edge's memberships agree on. If some do not agree, None and a warning."""
    edge_starts = bounds_of(np.bincount(edge_of_membership))[:-1]
    weights = values[by_edge][edge_starts]
    if (weights[edge_of_membership] != values).any():
        warn_ignored("the weights of memberships, which differ within an edge,")
        return None
    return weights


class _Parts(Sequence[EdgeList]):
    """Windows as a sequence of edge lists."""

    def __init__(self, windows: Windows) -> None:
        self._windows = windows

    def __len__(self) -> int:
        return self._windows.count

    def __getitem__(self, index: Any) -> Any:
        position = range(len(self))[index]
        if isinstance(position, range):
            return [self[i] for i in position]
        window = self._windows.cut(position)
        part = EdgeList(window.records)
        part._span = window.start, window.stop
        return part


def occupied_windows(x: EdgeList, windowing: Windowing) -> list[Window]:
    """The windows that have records."""
    windows = Windows(as_records(x), windowing)
    return [windows.cut(position) for position in windows.occupied()]
