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
from .._support.sizes import PAIR
from .degrees import degree_entropy, degree_entropy_of_mixed
from .null import significance
from .rows import BATCH_METHODS, ENGINE_METHODS, NO_EDGES, NULL_COLUMNS, Gaps, Request, Row, Table

_BYTES_PER_CELL = 32  # of the row of an empty window
_MANY_EMPTY = 100_000
_SPECTRUM_MEMORY = 2**29  # for "auto": a block of 4,700, whose spectrum takes some ten seconds


class Tabulator:
    """Fills tables. The small hypergraphs of all of them wait, and go through the batch engine together."""

    def __init__(self, request: Request, machine: Machine, *, progress: bool = False, spectra: bool = False) -> None:
        self.request, self.machine, self._progress, self._spectra = request, machine, progress, spectra
        self._backend = machine.select()
        self._tol = request.tol * nats_in_unit(request.base)
        self._waiting: list[tuple[Table, Row, Hypergraph]] = []
        self._entries = 0

    def add(self, records: EdgeList, *, every_size: bool = False) -> Table:
        """The table of ``records``. It is complete, or has its error, only after ``finish``.

        With ``every_size``, a size that was asked for and is absent is no fault, and just has a row of zeros.
        """
        table, small = Table(), min(MAX_EXACT, largest_block(self.machine.max_memory))
        for row, part in self._pieces(records, self._sizes(records, every_size=every_size), table):
            if self.request.measure:
                self._score_mixed(row, part, self.request.measure)
                continue
            h = part.uniform(row["k"], self.request.duplicates)
            row |= {"vertices": h.n, "edges": h.m}
            row["vertices_in_edges"] = len(without_isolated(h)[0]) if as_records(part).declared else h.n
            if self.request.method in BATCH_METHODS and row["vertices_in_edges"] <= small:
                self._waiting.append((table, row, h))
                self._entries += h.m * h.k + 1
            else:
                self._score_alone(row, h)
            if self.request.baseline:
                row["degree_entropy"] = degree_entropy(h)
            self._add_extras(table, row, h)
            if self._entries > self._backend.chunk_entries:
                self.finish()
        return table

    def finish(self) -> None:
        """Score what is waiting."""
        waiting, self._waiting, self._entries = self._waiting, [], 0
        for chunk in item_chunks(((h, None) for _, _, h in waiting), None, 2**62, copy=False):
            values, failures = score(chunk, self.machine)
            for position, (table, row, _) in enumerate(waiting):
                row["entropy"], table.error = float(values[position]), failures.get(position, table.error)

    def _sizes(self, records: EdgeList, *, every_size: bool) -> Sequence[int]:
        request, flat = self.request, as_records(records)
        usable = flat if flat.weights is None else flat.take(flat.weights.nonzero()[0])
        present = [k for k in usable.sizes() if PAIR <= k <= (request.max_size or k)]
        if not present:
            raise InputError(
                "no-edges", NO_EDGES + (f", up to the size {request.max_size}" if request.max_size else "")
            )
        if absent := [k for k in request.sizes if k not in present and not every_size]:
            message = f"no edge has the size {', '.join(map(str, absent))}; the sizes are {str(present)[1:-1][:200]}"
            if len(absent) == len(request.sizes):
                raise InputError("no-edges", message)
            warn_of_result("no-edges", message)
        # A measure of mixed sizes has one row, whose k is the largest.
        return request.sizes or (present[-1:] if request.measure else present)

    def _pieces(self, records: EdgeList, sizes: Sequence[int], table: Table) -> Iterator[tuple[Row, EdgeList]]:
        """Each row that is to be scored, once it is in the table, with its records."""

        def rows_of(part: EdgeList, rows: list[Row], **span: Any) -> Iterator[tuple[Row, EdgeList]]:
            for k in sizes:
                rows.append(dict.fromkeys(self.request.columns()) | {"k": k, "method": "exact", "stderr": 0.0} | span)
                yield rows[-1], part

        if not self.request.window:
            yield from rows_of(records, table.rows)
            return
        windows = Windows(as_records(records), self.request.window)
        needed = _BYTES_PER_CELL * len(self.request.columns()) * len(sizes) * windows.count
        if windows.count > _MANY_EMPTY:
            require_memory(
                needed,
                self.machine.max_memory,
                f"A table of {windows.count:,} windows",
                phrase("Take a longer {window}."),
            )
        occupied = list(windows.occupied())
        if (empty := windows.count - len(occupied)) > _MANY_EMPTY:
            cause = f"{empty:,} of {windows.count:,} windows are empty"
            warn_of_result("no-edges", cause, "{window} counts in the unit of the times, unless {time_unit} is given")
        if empty:
            table.gaps = Gaps(windows, occupied, [])
            yield from rows_of(EdgeList(as_records(records).take(np.zeros(0, np.int64))), table.gaps.blanks)
        for window in map(windows.cut, occupied):
            yield from rows_of(EdgeList(window.records), table.rows, start=window.start, stop=window.stop)

    def _score_mixed(self, row: Row, part: EdgeList, measure: str) -> None:
        request, records = self.request, as_records(part)
        edges = edges_for(records, row["k"] if request.sizes else None, request.max_size, request.duplicates)
        row |= {"measure": measure, "vertices_in_edges": edges.n, "edges": sum(map(len, edges.weights.values()))}
        row["vertices"] = len(records.labels) if records.declared and records.labels is not None else edges.n
        self._score_blocks(row, blocks_for(edges, measure, self._backend))
        if request.baseline:
            row["degree_entropy"] = degree_entropy_of_mixed(edges, measure)

    def _score_alone(self, row: Row, h: Hypergraph) -> None:
        try:
            if self.request.method in ENGINE_METHODS:
                self._score_blocks(row, blocks_of(h, None, self._backend))
            else:
                row["method"] = self.request.method
                row["entropy"] = entropy(h, cast(Method, self.request.method), **self.machine._asdict())
        except TooLargeError as error:
            raise extended(error, f"at k = {h.k}: ") from None

    def _score_blocks(self, row: Row, blocks: Blocks) -> None:
        request, backend, max_memory = self.request, self._backend, self.machine.max_memory
        if request.method == "exact":
            row["entropy"] = entropy_of_blocks(blocks, Goal(backend, max_memory), progress=self._progress)
            return
        if request.method == "certify":
            found = certify_blocks(blocks, backend, self._tol, max_memory, progress=self._progress)
            row.update(entropy=found.value, lower=found.lower, upper=found.upper, method="certify")
            if not found.converged:
                cause = f"the interval for k = {row['k']} is wider than was asked for"
                warn_of_result("not-converged", cause, "raise {tol} or {max_memory}")
            return
        result = (
            exact_if_affordable(blocks, backend, max_memory, progress=self._progress)
            if request.method == "auto"
            else None
        )
        limits = request.max_probes, min(MAX_EXACT, largest_block(max_memory))
        result = result or estimate_blocks(blocks, backend, self._tol, request.seed, *limits, progress=self._progress)
        row.update(entropy=result.value, stderr=result.stderr, method="estimate" if result.probes else "exact")

    def _add_extras(self, table: Table, row: Row, h: Hypergraph) -> None:
        request, is_exact = self.request, row["method"] != "estimate"

        def attempt(
            what: str, function: Callable[..., Any], x: Hypergraph, limit: float = np.inf, **options: Any
        ) -> Any:
            # With no room for a block, what needs no solver still gets its answer.
            machine = self.machine._replace(max_memory=min(self.machine.max_memory, limit) if is_exact else 1)
            try:
                return function(x, **machine._asdict(), **options)
            except TooLargeError:
                cause = f"there is no {what} for k = {h.k}: its largest block is too large"
                warn_of_result("too-large", cause, "see {method:'exact'} and {max_memory}")
                return None

        if request.resistance:
            row["resistance"] = attempt("resistance", effective_resistance, h)
        if request.null and h.m > 1:
            options = {"samples": request.null, "seed": request.seed, "progress": self._progress}
            if found := attempt("null model", significance, h, np.inf, **options):
                low, high = np.quantile(found.null, [0.025, 0.975]).tolist()
                values = float(found.null.mean()), low, high, found.difference, found.z, found.pvalue
                row |= zip(NULL_COLUMNS, values, strict=True)
                table.spectra |= {h.k: found.null / nats_in_unit(request.base)} if self._spectra else {}
        elif request.null and not request.window:
            warn_of_result("no-result", f"there is no null model for k = {h.k}, which has fewer than two edges")
        elif self._spectra and h.m:
            active = Hypergraph(without_isolated(h)[1].T, given_weights(h))
            limit = _SPECTRUM_MEMORY if request.method == "auto" else np.inf
            if (values := attempt("spectrum to plot", singular_values, active, limit)) is not None:
                table.spectra[h.k] = values
