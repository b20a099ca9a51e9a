"""A permutation test of change: pool two sets of records, and deal them out again."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import (
    Duplicates,
    Duration,
    Hypergraph,
    HypergraphLike,
    Records,
    TimeUnit,
    as_records,
    duration,
    label_array,
    look_up,
    only_size,
)
from .._engine import (
    BackendName,
    Device,
    Machine,
    Overlay,
    Sample,
    dense_bytes,
    density_of,
    diagonal_shares,
    divergences,
    vertex_shares,
)
from .._measures import SharedLabels
from .._support.arrays import Array, frozen, rank_values
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    nats_in_unit,
    one_of,
    positive,
    progress_bar,
    warn_of_result,
    whole_number,
)
from .._support.messages import phrase
from .null import require_samples, two_sided

TIE = 1e-10
"""Divergences or entropies this close may differ by rounding alone."""

_CHUNK_ENTRIES = 2**22
_SHARES_BYTES = 2**29  # of dense blocks: one of 3,300 rows, whose eigenvectors take some seconds
_FEWEST_DEALS = 20  # with fewer, no p-value can reach 0.05


@dataclass(frozen=True)
class ChangeTest:
    """The result of ``change_test``.

    Attributes:
        distance: ``js_distance`` of the two hypergraphs.
        expected: Its mean over the deals: what the sizes of the samples alone explain.
        effect: ``distance - expected``.
        pvalue: ``(1 + the deals at least as far apart) / (1 + samples)``.
        difference: The entropy of ``y`` less that of ``x``.
        expected_difference: Its mean over the deals.
        difference_pvalue: Two-sided: twice that of the smaller tail, and at most 1.
        null: The distance of each deal.
        vertices: The labels, by falling share.
        shares: Each one's share of the squared distance. They add up to 1, unless the distance is 0.
    """

    __module__ = "hyperjax"
    distance: float
    expected: float
    effect: float
    pvalue: float
    difference: float
    expected_difference: float
    difference_pvalue: float
    null: Array = field(repr=False)
    vertices: Array = field(repr=False)
    shares: Array = field(repr=False)


class Dealing(NamedTuple):
    """How records are dealt out."""

    samples: int
    duplicates: str
    block: Duration | None
    time_unit: TimeUnit | None


class Side(NamedTuple):
    """Records of one size, with positive weights. Stretches of time count from ``start``, or from the first record."""

    records: Records
    start: Any = None


def change_test(
    x: HypergraphLike,
    y: HypergraphLike,
    samples: int = 999,
    seed: int = 0,
    *,
    k: int | None = None,
    block: Duration | None = None,
    time_unit: TimeUnit | None = None,
    duplicates: Duplicates = "once",
    base: float | None = None,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
) -> ChangeTest:
    """Test whether two sets of records come from one source.

    The records are pooled, and dealt out again at the same sizes. Each deal gives two hypergraphs, by the same rule
    for repeats. Give the raw records where you have them. Two ``Hypergraph`` objects hold each edge once, so an edge
    that both have stays on both sides.

    Args:
        x: The records before, as for ``entropy``.
        y: Those after.
        samples: The number of deals.
        seed: The same seed gives the same deals.
        k: Keep the records of exactly this size.
        block: Deal out whole stretches of time of this length, as many to each side as it had. Records that come in
            bursts are not independent, and without this the test finds too many changes.
        time_unit: What numeric times count, so that ``block`` may be a length such as ``"10min"``.
        duplicates: As for ``Hypergraph``.
        base: That of the logarithms; by default e.
        device: As for ``js_distances``.
        backend: As for ``entropy``.
        max_memory: As for ``js_distances``.
        progress: Show a progress bar.

    Returns:
        The distance and the difference in entropy, each with its null; and the vertices that account for the distance.

    Raises:
        InputError: A side has no edges, only one has weights, or ``block`` is given and there are no times.
        TooLargeError: A block, or the samples, do not fit ``max_memory``.

    Examples:
        >>> path = [(0, 1), (1, 2), (2, 3)]
        >>> found = change_test(path * 10, path * 5 + [(3, 4)] * 15, samples=99, duplicates="sum")
        >>> found.pvalue, found.vertices[0].item()
        (0.01, 4)
    """
    machine = Machine(backend, device, positive("max_memory", max_memory))
    dealing = checked_dealing(samples, duplicates, block, time_unit, max_memory)
    rng, unit = np.random.default_rng(whole_number("seed", seed, 0)), nats_in_unit(base)
    sizes = () if k is None else (whole_number("k", k, 2),)
    sides = []
    for name, source in (("x", x), ("y", y)):
        records = as_records(source, sizes=sizes)
        records.require_one_group()
        sides.append(Side(records.of_size(k or only_size(records, source))))
        if not len(sides[-1].records):
            raise InputError("no-edges", f"{name} has no edges, so there is nothing to compare")
    pool = Pool(sides[0], sides[1], dealing, are_sets=isinstance(x, Hypergraph) and isinstance(y, Hypergraph))
    if block is not None and pool.has_few_deals():
        warn_of_result("no-result", FEW_DEALS, "take a shorter {block}")
    with progress_bar(shown=progress, unit="samples", total=samples) as advance:
        return run_test(pool, rng, machine, unit, advance)


FEW_DEALS = "there are so few stretches of time that no p-value can reach 0.05"


def checked_dealing(
    samples: int, duplicates: str, block: Duration | None, time_unit: TimeUnit | None, max_memory: float
) -> Dealing:
    """The user's arguments."""
    require_samples(whole_number("samples", samples, 1), max_memory)
    return Dealing(int(samples), one_of("duplicates", duplicates, ("once", "sum")), block, time_unit)


class Pool:
    """The records of both sides. A *unit* is what is dealt whole: a record, or a stretch of time.

    Attributes:
        labels: The label of each vertex.
        observed: Whether each unit is on the first side.
    """

    def __init__(self, one: Side, other: Side, dealing: Dealing, *, are_sets: bool = False) -> None:
        self.dealing, shared, rows = dealing, SharedLabels(), []
        for side in (one, other):
            used, members = rank_values(side.records.members)
            rows.append(shared.codes(look_up(side.records.labels, used))[members].reshape(len(side.records), -1))
        if rows[0].shape[1] != rows[1].shape[1]:
            raise InputError("several-sizes", f"the sides have the sizes {rows[0].shape[1]} and {rows[1].shape[1]}")
        self.labels = label_array(shared.labels())
        self._edges, self._edge_of = _distinct(np.vstack(rows))
        self._weights = _pooled_weights(one.records, other.records)

        first, second = (_units(side, dealing) for side in (one, other))
        count = int(first.max()) + 1
        self._unit_of = np.concatenate([first, second + count])
        self.observed = np.arange(count + second.max() + 1) < count
        self._twins = np.zeros((2, 0), np.int64)  # units that stay on opposite sides
        if are_sets:
            _, left, right = np.intersect1d(self._edge_of[:count], self._edge_of[count:], return_indices=True)
            self._twins = np.stack([left, right + count])

    @property
    def entries(self) -> int:
        """What one deal costs."""
        return self._edges.size + len(self._edge_of)

    def has_few_deals(self) -> bool:
        """Whether no p-value can reach 0.05. Two sides of equal size may also change places."""
        units, first = len(self.observed), int(self.observed.sum())
        return units < _FEWEST_DEALS and math.comb(units, first) < _FEWEST_DEALS * (1 + (2 * first == units))

    def deal(self, rng: np.random.Generator) -> Array:
        """Whether each unit goes to the first side."""
        free = np.delete(np.arange(len(self.observed)), self._twins) if self._twins.size else len(self.observed)
        dealt = np.zeros(len(self.observed), bool)
        dealt[rng.choice(free, self.observed.sum() - self._twins.shape[1], replace=False, shuffle=False)] = True
        if self._twins.size:
            dealt[np.choose(rng.integers(2, size=self._twins.shape[1]), self._twins)] = True
        return dealt

    def samples(self, dealt: Array) -> list[Sample]:
        """The two hypergraphs of a deal."""
        slots = self._edge_of + len(self._edges) * ~dealt[self._unit_of]
        totals = np.bincount(slots, self._weights, 2 * len(self._edges)).reshape(2, -1)
        is_once, found = self._weights is None and self.dealing.duplicates == "once", []
        for own in totals:
            present = own.nonzero()[0]
            weights = np.ones(len(present)) if is_once else np.maximum(own[present] / own.max(), WEIGHT_FLOOR)
            found.append(Sample(self._edges.take(present, axis=0), weights))
        return found


def run_test(
    pool: Pool, rng: np.random.Generator, machine: Machine, unit: float, advance: Callable[[int], Any]
) -> ChangeTest:
    """``unit`` is in nats."""

    def measured(deals: list[Array], *, refine: bool) -> tuple[Array, Array]:
        sources = [sample for dealt in deals for sample in pool.samples(dealt)]
        pairs = np.arange(len(sources)).reshape(-1, 2)
        found = divergences(sources, pairs, machine, lambda steps: None, refine=refine)
        return found.squares, found.entropies[1::2] - found.entropies[::2]

    (square,), (difference,) = measured([pool.observed], refine=True)
    samples, chunk, parts = pool.dealing.samples, max(_CHUNK_ENTRIES // pool.entries, 1), []
    for first in range(0, samples, chunk):
        count = min(chunk, samples - first)
        parts.append(measured([pool.deal(rng) for _ in range(count)], refine=False))
        advance(count)
    squares, differences = map(np.concatenate, zip(*parts, strict=True))

    shares = _shares(pool, machine.max_memory) if square else np.zeros(len(pool.labels))
    order = np.argsort(-shares.round(14), kind="stable")
    distance, null = math.sqrt(square / unit), np.sqrt(squares / unit)
    return ChangeTest(
        distance=distance,
        expected=float(null.mean()),
        effect=distance - float(null.mean()),
        pvalue=(1 + int((squares >= square - TIE).sum())) / (1 + samples),
        difference=float(difference) / unit,
        expected_difference=float(differences.mean()) / unit,
        difference_pvalue=two_sided(difference, differences, TIE),
        null=frozen(null),
        vertices=frozen(pool.labels[order]),
        shares=frozen(shares[order] / (shares.sum() or 1)),
    )


def _shares(pool: Pool, max_memory: float) -> Array:
    one, other = pool.samples(pool.observed)
    overlay = Overlay([(density_of(one), density_of(other))])
    if dense_bytes(overlay.block) <= min(_SHARES_BYTES, max_memory):
        return np.bincount(overlay.labels, vertex_shares(overlay), len(pool.labels))
    warn_of_result("too-large", "a block is too large for eigenvectors, so the vertices are ranked by degrees alone")
    return diagonal_shares(one, other, len(pool.labels))


def _distinct(rows: Array) -> tuple[Array, Array]:
    """The distinct edges, and each row's place among them."""
    rows, places = np.sort(rows, axis=1), np.zeros(len(rows), np.int64)
    for column in rows.T:
        places = rank_values(places * (int(column.max()) + 1) + column)[1]
    edges = np.empty((places.max() + 1, rows.shape[1]), np.int64)
    edges[places] = rows
    return edges, places


def _pooled_weights(one: Records, other: Records) -> Array | None:
    if one.weights is None and other.weights is None:
        return None
    if one.weights is None or other.weights is None:
        raise InputError("bad-weight", "only one side has weights, so they cannot be pooled", "give both, or neither")
    weights = np.concatenate([one.weights, other.weights])
    return np.maximum(weights / weights.max(), WEIGHT_FLOOR)


def _units(side: Side, dealing: Dealing) -> Array:
    """Each record's unit, counted from 0."""
    times = side.records.times
    if dealing.block is None:
        return np.arange(len(side.records))
    if times is None:
        raise InputError("bad-option", phrase("{block} needs records with times"))
    is_dated = times.dtype.kind == "M"
    width = duration("block", dealing.block, dated=is_dated, unit=dealing.time_unit)
    elapsed = (times - (times.min() if side.start is None else side.start)).astype(np.float64)
    return rank_values(np.floor(elapsed * width.denominator / width.numerator))[1]
