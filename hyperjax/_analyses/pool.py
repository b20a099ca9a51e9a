"""The records of two samples, pooled, and their permutations. The two samples of a test are called its *sides*."""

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
    block: Duration | None  # the stretches of time that move whole; None moves single records
    time_unit: TimeUnit | None


class Side(NamedTuple):
    """One of a test's two samples: records with positive weights. Blocks of time count from ``start``, if it is set."""

    records: Records
    start: Any = None


class Pool:
    """The records of both sides. A *unit* is what a permutation moves whole: a record, or a block of time.

    With ``are_sets``, each side holds an edge at most once, and so must each permutation. The two copies of an edge
    that both sides have therefore stay on opposite sides.

    Attributes:
        labels: The label of each vertex.
        edges: The distinct edges of both sides.
        observed: Whether each unit is on the first side.
    """

    def __init__(self, first: Side, second: Side, pooling: Pooling, *, are_sets: bool = False) -> None:
        self.labels, members = _pooled_members(first.records, second.records)
        sizes = np.concatenate([lengths(first.records.bounds), lengths(second.records.bounds)])
        self.edges, self._edge_of_record = distinct_edges(members, sizes)
        self._record_weights = _pooled_weights(first.records, second.records)
        self._repeats_count_once = self._record_weights is None and pooling.duplicates == "once"

        first_units = _units(first, pooling)
        second_units = _units(second, pooling)
        first_count = int(first_units.max()) + 1
        second_count = int(second_units.max()) + 1
        self._unit_of_record = np.concatenate([first_units, second_units + first_count])
        self.observed = np.arange(first_count + second_count) < first_count

        self._paired_units = np.zeros((2, 0), np.int64)  # each column holds the two copies of a shared edge
        if are_sets:  # then each unit is one record
            first_edges = self._edge_of_record[:first_count]
            second_edges = self._edge_of_record[first_count:]
            _, in_first, in_second = np.intersect1d(first_edges, second_edges, return_indices=True)
            self._paired_units = np.stack([in_first, in_second + first_count])

    @property
    def entries(self) -> int:
        """The array entries that one permutation touches, as a measure of its cost."""
        return len(self.edges.members) + len(self._edge_of_record)

    def has_few_permutations(self) -> bool:
        """Whether there are so few ways to split the units that no p-value can reach 0.05."""
        unit_count = len(self.observed)
        if unit_count >= _FEWEST_PERMUTATIONS:  # there are at least as many splits as units
            return False
        first_count = int(self.observed.sum())
        needed = _FEWEST_PERMUTATIONS
        if 2 * first_count == unit_count:  # each split then has a mirror image, with the same distance
            needed *= 2
        return math.comb(unit_count, first_count) < needed

    def permuted(self, rng: np.random.Generator) -> Array:
        """A random split, with as many units on each side as were observed: whether each goes to the first side."""
        unit_count = len(self.observed)
        pair_count = self._paired_units.shape[1]
        free_units: Any = unit_count  # to ``rng.choice``, all the units
        if pair_count:
            free_units = np.delete(np.arange(unit_count), self._paired_units)

        is_first = np.zeros(unit_count, bool)
        chosen_units = rng.choice(free_units, self.observed.sum() - pair_count, replace=False, shuffle=False)
        is_first[chosen_units] = True
        if pair_count:  # one copy of each shared edge, with its weight, goes to the first side
            coin_flips = rng.integers(2, size=pair_count)
            is_first[np.choose(coin_flips, self._paired_units)] = True
        return is_first

    def weights(self, is_first: Array) -> Array:
        """``(2, m)``: for a split of the units, the weight of each edge on each side, over that side's largest."""
        m = self.edges.m
        is_on_second_side = ~is_first[self._unit_of_record]
        slots = self._edge_of_record + m * is_on_second_side
        totals = np.bincount(slots, self._record_weights, 2 * m).reshape(2, -1)
        is_present = totals > 0
        if self._repeats_count_once:
            return is_present.astype(np.float64)
        relative_totals = totals / totals.max(axis=1, keepdims=True)
        return is_present * np.maximum(relative_totals, WEIGHT_FLOOR)


def distinct_edges(members: Array, sizes: Array) -> tuple[DistinctEdges, Array]:
    """The distinct edges of some records, and each record's position among them."""
    starts = bounds_of(sizes)[:-1]
    edges_by_size: list[Array] = []
    edge_of_record = np.empty(len(sizes), np.int64)
    edge_count = 0
    for size in np.unique(sizes).tolist():
        records = (sizes == size).nonzero()[0]
        rows = members[ranges(starts[records], sizes[records])].reshape(-1, size)
        rows = np.sort(rows, axis=1)
        ranks = _lexicographic_ranks(rows)
        edges = np.empty((ranks.max() + 1, size), np.int64)
        edges[ranks] = rows
        edges_by_size.append(edges)
        edge_of_record[records] = ranks + edge_count
        edge_count += len(edges)
    return DistinctEdges(edges_by_size), edge_of_record


def _lexicographic_ranks(rows: Array) -> Array:
    """Each row's rank among the distinct rows. Ranking again after each column keeps the keys from overflowing."""
    ranks = np.zeros(len(rows), np.int64)
    for column in rows.T:
        keys = ranks * (int(column.max()) + 1) + column
        _, ranks = rank_values(keys)
    return ranks


def _pooled_members(first: Records, second: Records) -> tuple[Array, Array]:
    """The labels of both sides, and the members of all their records as positions among those."""
    shared = SharedLabels()
    members = []
    for records in (first, second):
        used_vertices, positions = rank_values(records.members)
        shared_codes = shared.codes(look_up(records.labels, used_vertices))
        members.append(shared_codes[positions])
    return label_array(shared.labels()), np.concatenate(members)


def _pooled_weights(first: Records, second: Records) -> Array | None:
    """The weights of all the records over the largest, so that no sum of them overflows."""
    if first.weights is None and second.weights is None:
        return None
    if first.weights is None or second.weights is None:
        raise InputError("bad-weight", "only one side has weights, so they cannot be pooled", "give both, or neither")
    weights = np.concatenate([first.weights, second.weights])
    return np.maximum(weights / weights.max(), WEIGHT_FLOOR)


def _units(side: Side, pooling: Pooling) -> Array:
    """Each record's unit, counted from 0. A block of time with no record is no unit."""
    if pooling.block is None:
        return np.arange(len(side.records))
    times = side.records.times
    if times is None:
        raise InputError("bad-option", phrase("{block} needs records with times"))
    are_dates = times.dtype.kind == "M"
    are_durations = times.dtype.kind == "m"
    time_unit = "ns" if are_durations else pooling.time_unit
    width = duration("block", pooling.block, dated=are_dates, unit=time_unit)
    start = times.min() if side.start is None else side.start
    elapsed = (times - start).astype(np.float64)
    blocks = np.floor(elapsed * width.denominator / width.numerator)
    _, units = rank_values(blocks)
    return units
