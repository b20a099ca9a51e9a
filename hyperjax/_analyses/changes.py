"""The test of change for each window of time against the one before it."""

from __future__ import annotations

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._data import (
    DaskClient,
    Duplicates,
    Duration,
    EdgeList,
    HypergraphLike,
    Instant,
    Records,
    TimeUnit,
    Windowing,
    as_records,
    occupied_windows,
)
from .._engine import BackendName, Device, Machine, map_ordered
from .._measures import Measure
from .._support.arrays import Array
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    Remark,
    TooLargeError,
    collected_remarks,
    extended,
    issue,
    one_of,
    positive,
    progress_bar,
    require_memory,
    warn_of_result,
    whole_number,
)
from .._support.interrupts import interruptible
from .._support.messages import phrase
from .comparisons import Statistic, comparison_of
from .multiple_testing import FamilyMember, adjusted_pvalues, family_member
from .null import central_interval
from .permutations import FEW_PERMUTATIONS, PermutationDesign, checked_design, leading_vertices, run_test
from .pool import Pool, Pooling, Side
from .rows import NO_EDGES, Row, checked_sizes, columns_of, edge_sizes_up_to

COLUMNS = (
    "k",
    "previous",
    "start",
    "stop",
    "records",
    "distance",
    "expected",
    "effect",
    "null_low",
    "null_high",
    "pvalue",
    "adjusted_pvalue",
    "difference",
    "difference_pvalue",
    "top_vertices",
    "thin",
    "changed",
)
LEVEL = 0.05
"""The adjusted p-value up to which a window is reported as a change."""

FEW_RECORDS = 10
"""A window with fewer is thin: one conversation, or one thread of mail, may be all that it holds."""

_BYTES_PER_SAMPLE = 32


class ChangeSearch(NamedTuple):
    """The checked arguments of ``changes``: everything that decides its rows, but for the records."""

    sizes: tuple[int, ...]
    windowing: Windowing
    pooling: Pooling
    design: PermutationDesign
    seed: int
    top: int


class WindowPair(NamedTuple):
    """The two windows of one test. Its row so far names the group, the size and the windows."""

    row: Row
    before: Side
    after: Side
    position: int  # of the later window


class _TestedPair(NamedTuple):
    """A ``WindowPair`` after its test. The row lacks only what depends on the other tests."""

    row: Row
    test: FamilyMember
    remarks: list[Remark]


@interruptible
def changes(
    x: HypergraphLike,
    window: Duration,
    samples: int = 999,
    seed: int = 0,
    *,
    k: int | Iterable[int] | None = None,
    measure: Measure = "tensor",
    statistic: Statistic = "distance",
    max_size: int | None = None,
    block: Duration | None = None,
    start: Instant | None = None,
    stop: Instant | None = None,
    time_unit: TimeUnit | None = None,
    duplicates: Duplicates = "once",
    top: int = 5,
    base: float | None = None,
    client: DaskClient | None = None,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
    time_origin: Instant | None = None,
) -> dict[str, Array]:
    """``change_test`` for each window of time against the last one before it that has edges of the same size.

    Args:
        x: Records with times, or the path of their file. Groups are tested apart.
        window: The width of the windows, as for ``EdgeList.windows``.
        samples: The number of permutations in each test.
        seed: The same seed gives the same rows, with any workers.
        k: An edge size, or several. By default, each size from 2 up.
        measure: As for ``change_test``. Without ``k``, a measure of mixed sizes has one row for each window, with the
            largest size as its ``k``.
        statistic: As for ``change_test``.
        max_size: As for ``change_test``.
        block: Permute whole stretches of time of this length. Use it if the records come in bursts.
        start: The first window's start.
        stop: No window reaches past this.
        time_unit: What numeric times count, so that widths may be lengths such as ``"1h"``.
        duplicates: As for ``Hypergraph``.
        top: How many vertices a row names.
        base: The base of the logarithms; by default e.
        client: A Dask client, whose workers then run the tests.
        device: As for ``js_distances``.
        backend: As for ``entropy``.
        max_memory: As for ``js_distances``.
        progress: Show a progress bar.
        time_origin: The date from which numeric times count, in place of 1970. The rows then hold dates.

    Returns:
        NumPy columns, with a row for each test. ``previous`` is the start of the earlier window, and ``records`` counts
        the later one's. ``null_low`` and ``null_high`` hold the middle 95% of the permutations' distances.
        ``adjusted_pvalue`` allows for all the windows of one size and group (Westfall and Young's step-down maximum).
        ``top_vertices`` holds lists of labels. ``thin`` says that one of the two windows has under ten records, and
        ``changed`` that neither has and ``adjusted_pvalue`` is at most 0.05. The others are as in ``ChangeTest``. A
        path adds ``file``, and groups add ``group``.

    Raises:
        InputError: There are no times, or no two windows have edges of one size.
        TooLargeError: A block, or the samples, do not fit ``max_memory``.

    Examples:
        >>> records = EdgeList([(0, 1), (1, 2)] * 20 + [(0, 1), (2, 3)] * 10, times=range(60))
        >>> changes(records, 20, samples=99, duplicates="sum")["adjusted_pvalue"].tolist()
        [1.0, 0.01]
    """
    machine = Machine(backend, device, positive("max_memory", max_memory))
    search = ChangeSearch(
        sizes=checked_sizes(k),
        windowing=Windowing(window, start=start, stop=stop, time_unit=time_unit, time_origin=time_origin),
        pooling=Pooling(one_of("duplicates", duplicates, ("once", "sum")), block, time_unit),
        design=checked_design(samples, measure, statistic, max_size, base, max_memory),
        seed=whole_number("seed", seed, 0),
        top=whole_number("top", top, 1),
    )
    pairs = window_pairs(as_records(x, sizes=search.sizes), search)
    rows = find_changes(pairs, search, machine, client, progress=progress)
    columns = {key: _as_array(key, values) for key, values in columns_of(rows, rows[0]).items()}
    if isinstance(x, str | os.PathLike):
        return {"file": np.full(len(rows), os.fsdecode(x)), **columns}
    return columns


def _as_array(key: str, values: list[Any]) -> Array:
    if key == "top_vertices":
        return np.fromiter(values, object)  # one list in each cell, even if all are equally long
    return np.array(values)


def window_pairs(records: Records, search: ChangeSearch) -> list[WindowPair]:
    """The tests to run, by group, size and time. It is an error if there are none."""
    edges = EdgeList(records)
    if not any(size > 1 for size in edges.sizes):
        raise InputError("no-edges", NO_EDGES)
    pairs: list[WindowPair] = []
    if records.groups is None:
        pairs += _pairs_in_group(edges, search, {})
    else:
        for name, group in edges.groups():
            pairs += _pairs_in_group(group, search, {"group": name})
    if not pairs:
        cause = "no two windows have edges of one size, so there is nothing to compare"
        raise InputError("no-edges", cause, "take a shorter {window}")
    return pairs


def _pairs_in_group(group: EdgeList, search: ChangeSearch, first_cells: Row) -> Iterator[WindowPair]:
    """For each size, the consecutive windows among those that have records of it."""
    windows = occupied_windows(group, search.windowing)
    for k, record_size in _sizes_to_test(group, search):
        kept = [(window, search.design.kept(window.records, record_size)) for window in windows]
        non_empty = [(window, records) for window, records in kept if len(records)]
        for (earlier, before), (later, after) in pairwise(non_empty):
            row = first_cells | dict.fromkeys(COLUMNS)
            row["k"] = k
            row["previous"] = earlier.start
            row["start"] = later.start
            row["stop"] = later.stop
            row["records"] = len(after)
            row["thin"] = min(len(before), len(after)) < FEW_RECORDS
            yield WindowPair(row, Side(before, earlier.start), Side(after, later.start), later.position)


def _sizes_to_test(group: EdgeList, search: ChangeSearch) -> list[tuple[int, int | None]]:
    """The ``k`` of each series of rows, and the size of its records, which is None for all sizes."""
    if search.sizes:
        return [(size, size) for size in search.sizes]
    present = edge_sizes_up_to(group.sizes, search.design.max_size)
    if search.design.measure == "tensor":
        return [(size, size) for size in present]
    if not present:
        return []
    return [(max(present), None)]


def seconds_to_test(pairs: list[WindowPair], search: ChangeSearch, machine: Machine) -> float:
    """A rough forecast for ``find_changes``, from the time of one permutation of the pair of median size."""
    by_size = sorted(pairs, key=lambda pair: len(pair.before.records) + len(pair.after.records))
    median_pair = by_size[len(pairs) // 2]
    with collected_remarks():  # the test itself will make them again
        pool = Pool(median_pair.before, median_pair.after, search.pooling)
    comparison = comparison_of(pool.edges, search.design.measure, search.design.statistic, machine)
    weights = pool.weights(pool.observed)[None]
    comparison.scores(weights)  # the first call may import and compile
    started = time.perf_counter()
    comparison.scores(weights)
    seconds_per_permutation = time.perf_counter() - started
    return seconds_per_permutation * search.design.samples * len(pairs)


def find_changes(
    pairs: list[WindowPair], search: ChangeSearch, machine: Machine, client: Any, *, progress: bool
) -> list[Row]:
    """The rows of ``changes``: test each pair, and then adjust the p-values within each group and size."""
    samples = search.design.samples
    job = f"Keeping {samples:,} samples for each of {len(pairs):,} windows"
    require_memory(_BYTES_PER_SAMPLE * samples * len(pairs), machine.max_memory, job, phrase("Take fewer {samples}."))

    families: dict[tuple[Any, int], list[_TestedPair]] = defaultdict(list)
    for tested in _test_pairs(pairs, search, machine, client, progress=progress):
        families[tested.row.get("group"), tested.row["k"]].append(tested)

    rows = []
    remarks = []
    for family in families.values():
        pvalues = adjusted_pvalues([tested.test for tested in family])
        for tested, pvalue in zip(family, pvalues, strict=True):
            tested.row["adjusted_pvalue"] = pvalue
            tested.row["changed"] = pvalue <= LEVEL and not tested.row["thin"]
            rows.append(tested.row)
            remarks += tested.remarks
    for remark in dict.fromkeys(remarks):  # each distinct one, in order
        issue(remark, of_input=False)
    return rows


def _test_pairs(
    pairs: list[WindowPair], search: ChangeSearch, machine: Machine, client: Any, *, progress: bool
) -> list[_TestedPair]:
    """Run the tests in this process, or on the client's workers."""
    samples = search.design.samples
    test = partial(_test_pair, search=search, machine=machine)
    with progress_bar(shown=progress, unit="samples", total=samples * len(pairs)) as advance:
        if client is None:
            return [test(pair, advance=advance) for pair in pairs]
        results = []
        for tested in map_ordered(client, test, pairs):
            results.append(tested)
            advance(samples)
        return results


def _test_pair(
    pair: WindowPair, search: ChangeSearch, machine: Machine, advance: Callable[[int], Any] = lambda steps: None
) -> _TestedPair:
    """Run one test. Its remarks are returned and not issued, since this may run on a worker."""
    k = pair.row["k"]
    with collected_remarks() as remarks:
        pool = Pool(pair.before, pair.after, search.pooling)
        if search.pooling.block is not None and pool.has_few_permutations():
            warn_of_result("no-result", f"in some windows {FEW_PERMUTATIONS}", "a shorter {block} gives more")
        # Each test has a random stream of its own, so neither the workers nor the other tests change its result.
        rng = np.random.default_rng([search.seed, k, pair.position])
        try:
            result, tie = run_test(pool, search.design, rng, machine, advance)
        except TooLargeError as error:
            raise extended(error, f"at k = {k}, in the window from {pair.row['start']}: ") from None
    row = pair.row | {key: value for key, value in vars(result).items() if key in COLUMNS}
    row["null_low"], row["null_high"] = central_interval(result.null)
    row["top_vertices"] = leading_vertices(result, search.top)
    return _TestedPair(row, family_member(result, tie), remarks)
