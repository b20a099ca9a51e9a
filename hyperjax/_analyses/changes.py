"""The test of change for each window of time against the one before it."""

import os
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
from .._support.arrays import Array
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    Remark,
    TooLargeError,
    collected_remarks,
    extended,
    issue,
    nats_in_unit,
    positive,
    progress_bar,
    require_memory,
    warn_of_result,
    whole_number,
)
from .._support.messages import phrase
from .permutations import FEW_DEALS, TIE, Dealing, Pool, Side, checked_dealing, run_test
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
)
_BYTES_PER_DEAL = 32


class Search(NamedTuple):
    """Everything that decides the rows of some records."""

    sizes: tuple[int, ...]
    windowing: Windowing
    dealing: Dealing
    seed: int
    unit: float  # in nats
    top: int


class _Step(NamedTuple):
    """One test. Its row so far names the group, the size and the windows."""

    row: Row
    before: Side
    after: Side
    position: int  # of the later window


class _Tested(NamedTuple):
    row: Row
    distances: Array  # the observed one, and then those of the deals
    remarks: list[Remark]


def changes(
    x: HypergraphLike,
    window: Duration,
    samples: int = 999,
    seed: int = 0,
    *,
    k: int | Iterable[int] | None = None,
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
) -> dict[str, Array]:
    """``change_test`` for each window of time against the last one before it that has edges of the same size.

    Args:
        x: Records with times, or the path of their file. Groups are tested apart.
        window: The width of the windows, as for ``EdgeList.windows``.
        samples: The number of deals in each test.
        seed: The same seed gives the same rows, with any workers.
        k: An edge size, or several. By default, each size from 2 up.
        block: Deal out whole stretches of time of this length. Use it if the records come in bursts.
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

    Returns:
        NumPy columns, with a row for each test. ``previous`` is the start of the earlier window, and ``records`` counts
        the later one's. ``null_low`` and ``null_high`` hold the middle 95% of the deals' distances.
        ``adjusted_pvalue`` allows for all the windows of one size and group (Westfall and Young's step-down maximum).
        ``top_vertices`` holds lists of labels. The others are as in ``ChangeTest``. A path adds ``file``, and groups
        add ``group``.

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
        windowing=Windowing(window, start=start, stop=stop, time_unit=time_unit),
        dealing=checked_dealing(samples, duplicates, block, time_unit, max_memory),
        seed=whole_number("seed", seed, 0),
        unit=nats_in_unit(base),
        top=whole_number("top", top, 1),
    )
    rows = find_changes(as_records(x, sizes=search.sizes), search, machine, client, progress=progress)
    columns = {key: np.array([row[key] for row in rows]) for key in rows[0] if key != "top_vertices"}
    columns["top_vertices"] = np.fromiter((row["top_vertices"] for row in rows), object)
    return {"file": np.full(len(rows), os.fsdecode(x)), **columns} if isinstance(x, str | os.PathLike) else columns


def find_changes(records: Records, search: Search, machine: Machine, client: Any, *, progress: bool) -> list[Row]:
    """The rows of ``changes``, by group, size and time."""
    steps = list(_steps(records, search))
    if not steps:
        cause = "no two windows have edges of one size, so there is nothing to compare"
        raise InputError("no-edges", cause, "take a shorter {window}")
    samples = search.dealing.samples
    job = f"Keeping {samples:,} samples for each of {len(steps):,} windows"
    require_memory(_BYTES_PER_DEAL * samples * len(steps), machine.max_memory, job, phrase("Take fewer {samples}."))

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
        for own, adjusted in zip(family, adjusted_pvalues(np.array([own.distances for own in family])), strict=True):
            own.row["adjusted_pvalue"] = max(float(adjusted), own.row["pvalue"])
    return [own.row for own in tested]


def adjusted_pvalues(distances: Array) -> Array:
    """Westfall and Young's step-down maximum. Each row is one test: its observed value, and then its deals'.

    Unlike Holm's rule it can reach 1 / (1 + samples), however many windows there are. A row is standardised together
    with its observed value, so that its entries stay exchangeable.
    """
    spread = distances.std(axis=1, keepdims=True)
    scores = (distances - distances.mean(axis=1, keepdims=True)) / np.where(spread > TIE**0.5, spread, np.inf)
    order = np.argsort(scores[:, 0], kind="stable")
    maxima = np.maximum.accumulate(scores[order], axis=0)  # over each test and those that are less extreme
    rising = (maxima >= scores[order, :1] - TIE**0.5).mean(axis=1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(rising[::-1])[::-1]
    return adjusted


def _steps(records: Records, search: Search) -> Iterator[_Step]:
    whole = EdgeList(records)
    if not any(size > 1 for size in whole.sizes):
        raise InputError("no-edges", NO_EDGES)
    groups = [({}, whole)] if records.groups is None else (({"group": name}, own) for name, own in whole.groups())
    for names, group in groups:
        windows = occupied_windows(group, search.windowing)
        for k in search.sizes or [size for size in group.sizes if size > 1]:
            filled = [(own, part) for own in windows if len(part := own.records.of_size(k))]
            for (earlier, before), (later, after) in pairwise(filled):
                row = names | dict.fromkeys(COLUMNS)
                row |= {
                    "k": k,
                    "previous": earlier.start,
                    "start": later.start,
                    "stop": later.stop,
                    "records": len(after),
                }
                yield _Step(row, Side(before, earlier.start), Side(after, later.start), later.position)


def _tested(
    step: _Step, search: Search, machine: Machine, advance: Callable[[int], Any] = lambda steps: None
) -> _Tested:
    with collected_remarks() as remarks:
        pool = Pool(step.before, step.after, search.dealing)
        if search.dealing.block is not None and pool.has_few_deals():
            warn_of_result("no-result", f"in some windows {FEW_DEALS}", "a shorter {block} gives more")
        rng = np.random.default_rng([search.seed, step.row["k"], step.position])
        try:
            found = run_test(pool, rng, machine, search.unit, advance)
        except TooLargeError as error:
            raise extended(error, f"at k = {step.row['k']}, in the window from {step.row['start']}: ") from None
    row = step.row | {key: value for key, value in vars(found).items() if key in COLUMNS}
    row["null_low"], row["null_high"] = np.quantile(found.null, [0.025, 0.975]).tolist()
    row["top_vertices"] = found.vertices[: search.top][found.shares[: search.top] > 0].tolist()
    return _Tested(row, np.append(found.distance, found.null), remarks)
