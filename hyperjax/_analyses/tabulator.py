"""Fill tables: a row for each edge size and window, exact where that is affordable."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

import numpy as np

from .._data import EdgeList, Hypergraph, Windows, as_records, given_weights, without_isolated
from .._engine import (
    MAX_EXACT,
    Blocks,
    Goal,
    Machine,
    blocks_of,
    certify_blocks,
    entropy_of_blocks,
    estimate_blocks,
    exact_if_affordable,
    item_chunks,
    largest_block,
    score,
)
from .._measures import Method, blocks_for, edges_for, effective_resistance, entropy, singular_values
from .._support.diagnostics import InputError, TooLargeError, extended, nats_in_unit, require_memory, warn_of_result
from .._support.messages import phrase
from .degrees import degree_entropy, degree_entropy_of_mixed
from .null import central_interval, significance
from .rows import (
    BATCH_METHODS,
    ENGINE_METHODS,
    NO_EDGES,
    EmptyWindows,
    EntropyTable,
    Row,
    TableRequest,
    edge_sizes_up_to,
)

_BYTES_PER_CELL = 32  # of the row of an empty window
_MANY_EMPTY_WINDOWS = 100_000
_SPECTRUM_MEMORY = 2**29  # for "auto": a block of 4,700, whose spectrum takes some ten seconds
_ONE_CHUNK = 2**62  # as a limit on a chunk's vertex entries, no limit


class Tabulator:
    """Fills the tables of many sets of records: call ``add`` for each set, and then ``finish``.

    A large hypergraph is scored at once. The small ones of all the tables wait in a queue, because the batch engine
    scores many together far faster than one by one.

    Args:
        request: What the rows hold.
        machine: Where the work runs.
        progress: Show a progress bar for each slow row.
        spectra: Keep what ``--plot`` draws in each table's ``plot_values``.
    """

    def __init__(
        self, request: TableRequest, machine: Machine, *, progress: bool = False, spectra: bool = False
    ) -> None:
        self.request = request
        self.machine = machine
        self._progress = progress
        self._keeps_spectra = spectra
        self._backend = machine.select()
        self._tol_in_nats = request.tol * nats_in_unit(request.base)
        self._queue: list[tuple[EntropyTable, Row, Hypergraph]] = []
        self._queued_entries = 0

    def add(self, records: EdgeList, *, every_size: bool = False) -> EntropyTable:
        """The table of ``records``. It is complete, or has its error, only after ``finish``.

        With ``every_size``, a size that was asked for and is absent is no fault, and just has a row of zeros.
        """
        table = EntropyTable()
        max_small_vertices = self._max_exact_rows()
        sizes = self._sizes(records, every_size=every_size)
        for row, row_records in self._unscored_rows(records, sizes, table):
            if self.request.measure:
                self._score_mixed(row, row_records, self.request.measure)
            else:
                self._score_uniform(table, row, row_records, max_small_vertices)
            if self._queued_entries > self._backend.chunk_entries:
                self.finish()
        return table

    def finish(self) -> None:
        """Score the hypergraphs in the queue. One that fails gives its error to its table."""
        queue = self._queue
        self._queue = []
        self._queued_entries = 0
        items = ((h, None) for _, _, h in queue)
        # There is at most one chunk, so a position in it is a position in the queue.
        for chunk in item_chunks(items, None, _ONE_CHUNK, copy=False):
            entropies, failures = score(chunk, self.machine)
            for position, (table, row, _) in enumerate(queue):
                row["entropy"] = float(entropies[position])
                if position in failures:
                    table.error = failures[position]

    def _max_exact_rows(self) -> int:
        """The size up to which a block is always solved exactly, even if an estimate was asked for."""
        return min(MAX_EXACT, largest_block(self.machine.max_memory))

    def _sizes(self, records: EdgeList, *, every_size: bool) -> Sequence[int]:
        """The ``k`` of each row of one window."""
        request = self.request
        present = _usable_sizes(records, request.max_size)
        if request.sizes:
            if not every_size:
                _report_absent_sizes(request.sizes, present)
            return request.sizes
        if request.measure:
            return present[-1:]  # a measure of mixed sizes has one row, whose k is the largest
        return present

    def _unscored_rows(
        self, records: EdgeList, sizes: Sequence[int], table: EntropyTable
    ) -> Iterator[tuple[Row, EdgeList]]:
        """Append a row to ``table`` for each window and size, and yield it with the window's records."""
        if not self.request.window:
            yield from self._append_rows(table.rows, records, sizes)
            return
        windows = Windows(as_records(records), self.request.window)
        self._require_room(windows, len(sizes))
        occupied = list(windows.occupied())
        empty_count = windows.count - len(occupied)
        if empty_count > _MANY_EMPTY_WINDOWS:
            cause = f"{empty_count:,} of {windows.count:,} windows are empty"
            warn_of_result("no-edges", cause, "{window} counts in the unit of the times, unless {time_unit} is given")
        if empty_count:
            table.empty_windows = EmptyWindows(windows, occupied, rows=[])
            no_records = EdgeList(as_records(records).take(np.zeros(0, np.int64)))
            yield from self._append_rows(table.empty_windows.rows, no_records, sizes)
        for window in map(windows.cut, occupied):
            window_records = EdgeList(window.records)
            yield from self._append_rows(table.rows, window_records, sizes, start=window.start, stop=window.stop)

    def _append_rows(
        self, rows: list[Row], records: EdgeList, sizes: Sequence[int], **times: Any
    ) -> Iterator[tuple[Row, EdgeList]]:
        for k in sizes:
            row: Row = dict.fromkeys(self.request.columns())
            row.update(k=k, method="exact", stderr=0.0, **times)
            rows.append(row)
            yield row, records

    def _require_room(self, windows: Windows, rows_per_window: int) -> None:
        """Refuse a table too long for the memory. A width in the wrong unit can make billions of windows."""
        if windows.count <= _MANY_EMPTY_WINDOWS:
            return
        needed = _BYTES_PER_CELL * len(self.request.columns()) * rows_per_window * windows.count
        job = f"A table of {windows.count:,} windows"
        require_memory(needed, self.machine.max_memory, job, phrase("Take a longer {window}."))

    def _score_mixed(self, row: Row, row_records: EdgeList, measure: str) -> None:
        """Fill the row of a measure that takes edges of several sizes together."""
        request = self.request
        records = as_records(row_records)
        only_size = row["k"] if request.sizes else None
        edges = edges_for(records, only_size, request.max_size, request.duplicates)
        row["measure"] = measure
        row["edges"] = sum(map(len, edges.weights.values()))
        row["vertices_in_edges"] = edges.n
        row["vertices"] = edges.n
        if records.declared and records.labels is not None:
            row["vertices"] = len(records.labels)
        self._score_blocks(row, blocks_for(edges, measure, self._backend))
        if request.baseline:
            row["degree_entropy"] = degree_entropy_of_mixed(edges, measure)

    def _score_uniform(self, table: EntropyTable, row: Row, records: EdgeList, max_small_vertices: int) -> None:
        """Fill the row of one edge size. A small hypergraph joins the queue, and gets its entropy in ``finish``."""
        request = self.request
        h = records.uniform(row["k"], request.duplicates)
        row["vertices"] = h.n
        row["edges"] = h.m
        row["vertices_in_edges"] = h.n
        if as_records(records).declared:  # only a declared vertex can be isolated
            used_vertices, _ = without_isolated(h)
            row["vertices_in_edges"] = len(used_vertices)

        if request.method in BATCH_METHODS and row["vertices_in_edges"] <= max_small_vertices:
            self._queue.append((table, row, h))
            self._queued_entries += h.m * h.k + 1  # the 1 lets empty hypergraphs fill the queue too
        else:
            self._score_now(row, h)
        self._add_optional_columns(table, row, h)

    def _add_optional_columns(self, table: EntropyTable, row: Row, h: Hypergraph) -> None:
        """Fill what the request wants beside the entropy. A plot shows the null samples in place of the spectrum."""
        request = self.request
        if request.baseline:
            row["degree_entropy"] = degree_entropy(h)
        if request.resistance:
            row["resistance"] = self._unless_too_large("resistance", effective_resistance, row, h)
        if request.null and h.m > 1:
            self._add_null_model(table, row, h)
        elif request.null and not request.window:
            warn_of_result("no-result", f"there is no null model for k = {h.k}, which has fewer than two edges")
        elif self._keeps_spectra and h.m:
            self._add_spectrum(table, row, h)

    def _score_now(self, row: Row, h: Hypergraph) -> None:
        method = self.request.method
        try:
            if method in ENGINE_METHODS:
                self._score_blocks(row, blocks_of(h, None, self._backend))
            else:
                row["method"] = method
                row["entropy"] = entropy(h, cast(Method, method), **self.machine._asdict())
        except TooLargeError as error:
            raise extended(error, f"at k = {h.k}: ") from None

    def _score_blocks(self, row: Row, blocks: Blocks) -> None:
        """Fill in the entropy, by one of ``ENGINE_METHODS``."""
        if self.request.method == "exact":
            goal = Goal(self._backend, self.machine.max_memory)
            row["entropy"] = entropy_of_blocks(blocks, goal, progress=self._progress)
        elif self.request.method == "certify":
            self._certify(row, blocks)
        else:
            self._estimate(row, blocks)

    def _certify(self, row: Row, blocks: Blocks) -> None:
        max_memory = self.machine.max_memory
        interval = certify_blocks(blocks, self._backend, self._tol_in_nats, max_memory, progress=self._progress)
        row.update(entropy=interval.value, lower=interval.lower, upper=interval.upper, method="certify")
        if not interval.converged:
            cause = f"the interval for k = {row['k']} is wider than was asked for"
            warn_of_result("not-converged", cause, "raise {tol} or {max_memory}")

    def _estimate(self, row: Row, blocks: Blocks) -> None:
        """The methods "auto" and "estimate". A result that needed no random probe is exact, and the row says so."""
        request = self.request
        result = None
        if request.method == "auto":
            result = exact_if_affordable(blocks, self._backend, self.machine.max_memory, progress=self._progress)
        if result is None:
            result = estimate_blocks(
                blocks,
                self._backend,
                self._tol_in_nats,
                request.seed,
                request.max_probes,
                self._max_exact_rows(),
                progress=self._progress,
            )
        row["entropy"] = result.value
        row["stderr"] = result.stderr
        row["method"] = "estimate" if result.probes else "exact"

    def _add_null_model(self, table: EntropyTable, row: Row, h: Hypergraph) -> None:
        """Fill ``NULL_COLUMNS``, from shuffles of ``h`` that keep its degrees."""
        request = self.request
        result = self._unless_too_large(
            "null model", significance, row, h, samples=request.null, seed=request.seed, progress=self._progress
        )
        if result is None:
            return
        row["null_mean"] = float(result.null.mean())
        row["null_low"], row["null_high"] = central_interval(result.null)
        row["difference"] = result.difference
        row["z"] = result.z
        row["pvalue"] = result.pvalue
        if self._keeps_spectra:
            table.plot_values[h.k] = result.null / nats_in_unit(request.base)

    def _add_spectrum(self, table: EntropyTable, row: Row, h: Hypergraph) -> None:
        _, columns = without_isolated(h)
        active = Hypergraph(columns.T, given_weights(h))
        memory_cap = _SPECTRUM_MEMORY if self.request.method == "auto" else np.inf
        values = self._unless_too_large("spectrum to plot", singular_values, row, active, memory_cap)
        if values is not None:
            table.plot_values[h.k] = values

    def _unless_too_large(
        self,
        description: str,
        measure: Callable[..., Any],
        row: Row,
        h: Hypergraph,
        memory_cap: float = np.inf,
        **options: Any,
    ) -> Any:
        """``measure(h, **options)``, or None with a warning if it does not fit. The row keeps its entropy."""
        max_memory = min(self.machine.max_memory, memory_cap)
        if row["method"] == "estimate":
            # An exact entropy was too costly or unwanted, so no other solver may start. With no room for a block,
            # a measure that needs no solver still gets its answer.
            max_memory = 1
        machine = self.machine._replace(max_memory=max_memory)
        try:
            return measure(h, **machine._asdict(), **options)
        except TooLargeError:
            cause = f"there is no {description} for k = {h.k}: its largest block is too large"
            warn_of_result("too-large", cause, "see {method:'exact'} and {max_memory}")
            return None


def _usable_sizes(edges: EdgeList, max_size: int | None) -> list[int]:
    """The sizes of the edges with a weight above zero, from 2 to ``max_size``. It is an error if there are none."""
    records = as_records(edges)
    if records.weights is not None:
        records = records.take(records.weights.nonzero()[0])
    sizes = edge_sizes_up_to(records.sizes(), max_size)
    if sizes:
        return sizes
    if max_size:
        raise InputError("no-edges", f"{NO_EDGES}, up to the size {max_size}")
    raise InputError("no-edges", NO_EDGES)


def _report_absent_sizes(wanted: Sequence[int], present: list[int]) -> None:
    """Warn if some of the wanted sizes have no edge, and fail if none has."""
    absent = [k for k in wanted if k not in present]
    if not absent:
        return
    absent_text = ", ".join(map(str, absent))
    present_text = ", ".join(map(str, present))
    message = f"no edge has the size {absent_text}; the sizes are {present_text[:200]}"
    if len(absent) == len(wanted):
        raise InputError("no-edges", message)
    warn_of_result("no-edges", message)
