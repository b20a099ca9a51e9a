"""The test of change for each window of time against the one before it."""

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
from .comparisons import TIE, Statistic, comparison_of
from .permutations import FEW_PERMUTATIONS, Design, checked_design, run_test
from .pool import Pool, Pooling, Side
from .rows import NO_EDGES, Row, checked_sizes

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


class Search(NamedTuple):
    """Everything that decides the rows of some records."""

    sizes: tuple[int, ...]
    windowing: Windowing
    pooling: Pooling
    design: Design
    seed: int
    top: int


class Step(NamedTuple):
    """One test. Its row so far names the group, the size and the windows."""

    row: Row
    before: Side
    after: Side
    position: int  # of the later window


class _Tested(NamedTuple):
    row: Row
    distances: Array  # the observed one, and then those of the permutations
    tie: float  # squared distances this close may differ by rounding alone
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
        base: That of the logarithms; by default e.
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
    search = Search(
        sizes=checked_sizes(k),
        windowing=Windowing(window, start=start, stop=stop, time_unit=time_unit, time_origin=time_origin),
        pooling=Pooling(one_of("duplicates", duplicates, ("once", "sum")), block, time_unit),
        design=checked_design(samples, measure, statistic, max_size, base, max_memory),
        seed=whole_number("seed", seed, 0),
        top=whole_number("top", top, 1),
    )
    steps = steps_of(as_records(x, sizes=search.sizes), search)
    rows = find_changes(steps, search, machine, client, progress=progress)
    columns = {key: _column(key, [row[key] for row in rows]) for key in rows[0]}
    return {"file": np.full(len(rows), os.fsdecode(x)), **columns} if isinstance(x, str | os.PathLike) else columns


def _column(key: str, values: list[Any]) -> Array:
    return np.fromiter(values, object) if key == "top_vertices" else np.array(values)


def steps_of(records: Records, search: Search) -> list[Step]:
    """The tests to run, by group, size and time."""
    steps = list(_steps(records, search))
    if not steps:
        cause = "no two windows have edges of one size, so there is nothing to compare"
        raise InputError("no-edges", cause, "take a shorter {window}")
    return steps


def seconds_to_test(steps: list[Step], search: Search, machine: Machine) -> float:
    """A rough forecast for ``find_changes``, from the time of one permutation of a step of middle size."""
    by_records = sorted(steps, key=lambda step: len(step.before.records) + len(step.after.records))
    step = by_records[len(steps) // 2]
    with collected_remarks():  # the test itself will make them again
        pool = Pool(step.before, step.after, search.pooling)
    comparison = comparison_of(pool.edges, search.design.measure, search.design.statistic, machine)
    weights = pool.weights(pool.observed)[None]
    comparison.scores(weights)  # the first call may import and compile
    started = time.perf_counter()
    comparison.scores(weights)
    return (time.perf_counter() - started) * search.design.samples * len(steps)


def find_changes(steps: list[Step], search: Search, machine: Machine, client: Any, *, progress: bool) -> list[Row]:
    """The rows of ``changes``."""
    samples = search.design.samples
    job = f"Keeping {samples:,} samples for each of {len(steps):,} windows"
    require_memory(_BYTES_PER_SAMPLE * samples * len(steps), machine.max_memory, job, phrase("Take fewer {samples}."))

    families: dict[tuple[Any, int], list[_Tested]] = defaultdict(list)
    with progress_bar(shown=progress, unit="samples", total=samples * len(steps)) as advance:
        work = partial(_tested, search=search, machine=machine)
        for own in (
            (work(step, advance=advance) for step in steps) if client is None else map_ordered(client, work, steps)
        ):
            families[own.row.get("group"), own.row["k"]].append(own)
            advance(0 if client is None else samples)
    tested = [own for family in families.values() for own in family]
    for remark in dict.fromkeys(remark for own in tested for remark in own.remarks):
        issue(remark, of_input=False)
    for family in families.values():
        distances = np.array([test.distances for test in family])
        ties = np.array([test.tie for test in family])
        for test, adjusted in zip(family, adjusted_pvalues(distances, ties), strict=True):
            test.row["adjusted_pvalue"] = max(float(adjusted), test.row["pvalue"])
            test.row["changed"] = test.row["adjusted_pvalue"] <= LEVEL and not test.row["thin"]
    return [own.row for own in tested]


def adjusted_pvalues(distances: Array, ties: Array) -> Array:
    """Westfall and Young's step-down maximum. Each row is one test: its observed value, and then its permutations'.

    Unlike Holm's rule it can reach 1 / (1 + samples), however many windows there are. A row is standardised together
    with its observed value, so that its entries stay exchangeable. ``ties`` has the rounding of each row's squares.
    """
    spread = distances.std(axis=1, keepdims=True)
    varies = spread > np.sqrt(ties)[:, None]
    scores = (distances - distances.mean(axis=1, keepdims=True)) / np.where(varies, spread, np.inf)
    order = np.argsort(scores[:, 0], kind="stable")
    maxima = np.maximum.accumulate(scores[order], axis=0)  # over each test and those that are less extreme
    rising = (maxima >= scores[order, :1] - TIE**0.5).mean(axis=1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(rising[::-1])[::-1]
    return adjusted


def _steps(records: Records, search: Search) -> Iterator[Step]:
    whole = EdgeList(records)
    if not any(size > 1 for size in whole.sizes):
        raise InputError("no-edges", NO_EDGES)
    groups = [({}, whole)] if records.groups is None else (({"group": name}, own) for name, own in whole.groups())
    for names, group in groups:
        windows = occupied_windows(group, search.windowing)
        for k, size in _families(group, search):
            parts = [(window, search.design.kept(window.records, size)) for window in windows]
            filled = [(window, part) for window, part in parts if len(part)]
            for (earlier, before), (later, after) in pairwise(filled):
                row = names | dict.fromkeys(COLUMNS)
                row |= {
                    "k": k,
                    "previous": earlier.start,
                    "start": later.start,
                    "stop": later.stop,
                    "records": len(after),
                    "thin": min(len(before), len(after)) < FEW_RECORDS,
                }
                yield Step(row, Side(before, earlier.start), Side(after, later.start), later.position)


def _families(group: EdgeList, search: Search) -> list[tuple[int, int | None]]:
    """The ``k`` of each series of rows, and the size of its records, which is None for all sizes."""
    present = [size for size in group.sizes if 1 < size <= (search.design.max_size or size)]
    if search.sizes or search.design.measure == "tensor":
        return [(size, size) for size in search.sizes or present]
    return [(max(present), None)] if present else []


def _tested(
    step: Step, search: Search, machine: Machine, advance: Callable[[int], Any] = lambda steps: None
) -> _Tested:
    with collected_remarks() as remarks:
        pool = Pool(step.before, step.after, search.pooling)
        if search.pooling.block is not None and pool.has_few_permutations():
            warn_of_result("no-result", f"in some windows {FEW_PERMUTATIONS}", "a shorter {block} gives more")
        rng = np.random.default_rng([search.seed, step.row["k"], step.position])
        try:
            found, tie = run_test(pool, search.design, rng, machine, advance)
        except TooLargeError as error:
            raise extended(error, f"at k = {step.row['k']}, in the window from {step.row['start']}: ") from None
    row = step.row | {key: value for key, value in vars(found).items() if key in COLUMNS}
    row["null_low"], row["null_high"] = np.quantile(found.null, [0.025, 0.975]).tolist()
    row["top_vertices"] = found.vertices[: search.top][found.shares[: search.top] > 0].tolist()
    return _Tested(row, np.append(found.distance, found.null), tie, remarks)
