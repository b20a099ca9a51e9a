"""The records of two samples, pooled, and their permutations."""

import math
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import Duration, Records, TimeUnit, duration, label_array, look_up
from .._measures import SharedLabels
from .._support.arrays import Array, bounds_of, lengths, ranges, rank_values
from .._support.diagnostics import InputError
from .._support.messages import phrase
from .matrix_terms import DistinctEdges

_FEWEST_PERMUTATIONS = 20  # with fewer, no p-value can reach 0.05


class Pooling(NamedTuple):
    """What is permuted, and how repeats count."""

    duplicates: str
    block: Duration | None
    time_unit: TimeUnit | None


class Side(NamedTuple):
    """Records with positive weights. Blocks of time count from ``start``, or from the first record."""

    records: Records
    start: Any = None


class Pool:
    """The records of both sides. A *unit* is what a permutation moves whole: a record, or a block of time.

    With ``are_sets``, an edge that both sides have stays on both.

    Attributes:
        labels: The label of each vertex.
        edges: The distinct edges of both sides.
        observed: Whether each unit is on the first side.
    """

    def __init__(self, one: Side, other: Side, pooling: Pooling, *, are_sets: bool = False) -> None:
        shared = SharedLabels()
        members = []
        for side in (one, other):
            used, positions = rank_values(side.records.members)
            members.append(shared.codes(look_up(side.records.labels, used))[positions])
        sizes = np.concatenate([lengths(side.records.bounds) for side in (one, other)])
        self.labels = label_array(shared.labels())
        self.edges, self._edge_of = distinct_edges(np.concatenate(members), sizes)
        self._weights = _pooled_weights(one.records, other.records)
        self._counts_once = self._weights is None and pooling.duplicates == "once"

        first, second = (_units(side, pooling) for side in (one, other))
        count = int(first.max()) + 1
        self._unit_of = np.concatenate([first, second + count])
        self.observed = np.arange(count + second.max() + 1) < count
        self._twins = np.zeros((2, 0), np.int64)  # units that stay on opposite sides
        if are_sets:
            _, left, right = np.intersect1d(self._edge_of[:count], self._edge_of[count:], return_indices=True)
            self._twins = np.stack([left, right + count])

    @property
    def entries(self) -> int:
        """What one permutation costs."""
        return len(self.edges.members) + len(self._edge_of)

    def has_few_permutations(self) -> bool:
        """Whether no p-value can reach 0.05. Two sides of equal size may also change places."""
        units = len(self.observed)
        first = int(self.observed.sum())
        needed = _FEWEST_PERMUTATIONS * (2 if 2 * first == units else 1)
        return units < _FEWEST_PERMUTATIONS and math.comb(units, first) < needed

    def permuted(self, rng: np.random.Generator) -> Array:
        """Whether each unit goes to the first side."""
        free = np.delete(np.arange(len(self.observed)), self._twins) if self._twins.size else len(self.observed)
        is_first = np.zeros(len(self.observed), bool)
        is_first[rng.choice(free, self.observed.sum() - self._twins.shape[1], replace=False, shuffle=False)] = True
        if self._twins.size:
            is_first[np.choose(rng.integers(2, size=self._twins.shape[1]), self._twins)] = True
        return is_first

    def weights(self, is_first: Array) -> Array:
        """``(2, m)``: the weight of each edge on each side, over that side's largest."""
        slots = self._edge_of + self.edges.m * ~is_first[self._unit_of]
        totals = np.bincount(slots, self._weights, 2 * self.edges.m).reshape(2, -1)
        is_present = totals > 0
        if self._counts_once:
            return is_present.astype(np.float64)
        return is_present * np.maximum(totals / totals.max(axis=1, keepdims=True), WEIGHT_FLOOR)


def distinct_edges(members: Array, sizes: Array) -> tuple[DistinctEdges, Array]:
    """The distinct edges of some records, and each record's place among them."""
    starts = bounds_of(sizes)[:-1]
    by_size: list[Array] = []
    edge_of = np.empty(len(sizes), np.int64)
    for size in np.unique(sizes).tolist():
        chosen = (sizes == size).nonzero()[0]
        rows = np.sort(members[ranges(starts[chosen], sizes[chosen])].reshape(-1, size), axis=1)
        places = np.zeros(len(rows), np.int64)
        for column in rows.T:
            places = rank_values(places * (int(column.max()) + 1) + column)[1]
        edges = np.empty((places.max() + 1, size), np.int64)
        edges[places] = rows
        edge_of[chosen] = places + sum(map(len, by_size))
        by_size.append(edges)
    return DistinctEdges(by_size), edge_of


def _pooled_weights(one: Records, other: Records) -> Array | None:
    if one.weights is None and other.weights is None:
        return None
    if one.weights is None or other.weights is None:
        raise InputError("bad-weight", "only one side has weights, so they cannot be pooled", "give both, or neither")
    weights = np.concatenate([one.weights, other.weights])
    return np.maximum(weights / weights.max(), WEIGHT_FLOOR)


def _units(side: Side, pooling: Pooling) -> Array:
    """Each record's unit, counted from 0."""
    times = side.records.times
    if pooling.block is None:
        return np.arange(len(side.records))
    if times is None:
        raise InputError("bad-option", phrase("{block} needs records with times"))
    is_dated = times.dtype.kind == "M"
    unit = "ns" if times.dtype.kind == "m" else pooling.time_unit
    width = duration("block", pooling.block, dated=is_dated, unit=unit)
    elapsed = (times - (times.min() if side.start is None else side.start)).astype(np.float64)
    return rank_values(np.floor(elapsed * width.denominator / width.numerator))[1]
