"""Fill tables: a row for each edge size and window, exact where that is affordable."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data import EdgeList, Hypergraph, as_records, without_isolated
from .._engine import (
    MAX_EXACT,
    Blocks,
    Goal,
    Machine,
    blocks_of,
    entropy_of_blocks,
    estimate_blocks,
    exact_if_affordable,
    item_chunks,
    largest_block,
    score,
)
from .._measures import blocks_for, edges_for, effective_resistance, entropy, singular_values
from .._support.arrays import Array
from .._support.diagnostics import InputError, TooLargeError, extended, warn_of_result
from .._support.messages import option, phrase
from .null import significance

METHODS = ("auto", "exact", "gram", "estimate", "svd", "tt", "dense")
NULL_COLUMNS = ("null_mean", "null_low", "null_high", "difference", "z", "pvalue")
NO_EDGES = "there is no usable edge: none has two or more vertices and a weight above zero"
_ENGINE_METHODS = ("auto", "exact", "estimate")  # the others are the paper's own
_SPECTRUM_MEMORY = 2**29  # for "auto": a block of 4,700, whose spectrum takes some ten seconds

Row: TypeAlias = dict[str, Any]


class Request(NamedTuple):
    """Everything that decides what the rows of some records are. A results file holds a hash of it."""

    sizes: tuple[int, ...]
    duplicates: str
    method: str
    tol: float
    seed: int
    max_probes: int
    window: tuple[Any, Any, Any, Any, str] | None  # the arguments of EdgeList.windows
    resistance: bool
    measure: str | None = None  # None is the tensor entropy of each size
    max_size: int | None = None
    null: int | None = None  # samples

    def checked(self) -> "Request":
        """The same, unless its parts do not go together."""
        if self.measure and (self.resistance or self.null or self.method not in _ENGINE_METHODS):
            lacks = " has no resistance, no null model, and none of the paper's methods"
            raise InputError("bad-option", option("measure", self.measure) + lacks)
        if self.max_size and not self.measure:
            raise InputError(
                "bad-option", phrase("{max_size} is for the measures of mixed sizes; the tensor entropy takes {k}")
            )
        return self

    def is_plain(self) -> bool:
        """Whether the batch engine alone can fill a small hypergraph's row."""
        return self.method in _ENGINE_METHODS and not any((self.window, self.resistance, self.measure, self.null))

    def columns(self) -> list[str]:
        """The keys of a row, in order."""
        measures = ["entropy", "method", "stderr", *["resistance"] * self.resistance, *NULL_COLUMNS * bool(self.null)]
        return [
            *["measure"] * bool(self.measure),
            "k",
            *(("start", "stop") if self.window else ()),
            "vertices",
            "vertices_in_edges",
            "edges",
            *measures,
        ]


@dataclass
class Table:
    """The rows of one set of records, and if asked for, the spectrum or the null samples for each edge size."""

    rows: list[Row] = field(default_factory=list)
    spectra: dict[int, Array] = field(default_factory=dict)
    error: Exception | None = None


def as_columns(rows: list[Row], keys: list[str]) -> dict[str, Array]:
    """Rows as NumPy columns. A measure that is missing is NaN."""
    kinds = dict.fromkeys(("resistance", *NULL_COLUMNS), float) | ({} if rows else dict.fromkeys(("group", "k"), int))
    return {key: np.array([row[key] for row in rows], kinds.get(key)) for key in keys}


class Tabulator:
    """Fills tables. The small hypergraphs of all of them wait, and go through the batch engine together."""

    def __init__(self, request: Request, machine: Machine, progress: bool = False, spectra: bool = False) -> None:
        self.request, self.machine, self._progress, self._spectra = request, machine, progress, spectra
        self._backend = machine.select()
        self._waiting: list[tuple[Table, Row, Hypergraph]] = []
        self._entries = 0

    def add(self, records: EdgeList, every_size: bool = False) -> Table:
        """The table of ``records``. It is complete, or has its error, only after ``finish``.

        With ``every_size``, a size that was asked for and is absent is no fault, and just has a row of zeros.
        """
        table, small = Table(), min(MAX_EXACT, largest_block(self.machine.max_memory))
        for row, part in self._pieces(records, every_size):
            table.rows.append(row)
            if self.request.measure:
                self._score_mixed(row, part, self.request.measure)
                continue
            h = part.uniform(row["k"], self.request.duplicates)
            row |= {"vertices": h.n, "edges": h.m}
            row["vertices_in_edges"] = len(without_isolated(h)[0]) if as_records(part).declared else h.n
            # Every method but the paper's own solves a small hypergraph exactly.
            if row["vertices_in_edges"] <= small * (self.request.method in _ENGINE_METHODS):
                self._waiting.append((table, row, h))
                self._entries += h.m * h.k + 1
            else:
                self._score_alone(row, h)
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

    def _pieces(self, records: EdgeList, every_size: bool) -> Iterator[tuple[Row, EdgeList]]:
        request, flat = self.request, as_records(records)
        usable = flat if flat.weights is None else flat.take(flat.weights.nonzero()[0])
        present = [k for k in usable.sizes() if 2 <= k <= (request.max_size or k)]
        if not present:
            raise InputError(
                "no-edges", NO_EDGES + (f", up to the size {request.max_size}" if request.max_size else "")
            )
        if absent := [k for k in request.sizes if k not in present and not every_size]:
            message = f"no edge has the size {', '.join(map(str, absent))}; the sizes are {str(present)[1:-1][:200]}"
            if len(absent) == len(request.sizes):
                raise InputError("no-edges", message)
            warn_of_result("no-edges", message)

        for part in records.windows(*request.window) if request.window else [records]:
            # A measure of mixed sizes has one row, whose k is the largest.
            for k in request.sizes or (present[-1:] if request.measure else present):
                row = dict.fromkeys(request.columns()) | {"k": k, "method": "exact", "stderr": 0.0}
                if request.window and part.span:
                    row["start"], row["stop"] = part.span
                yield row, part

    def _score_mixed(self, row: Row, part: EdgeList, measure: str) -> None:
        request, records = self.request, as_records(part)
        edges = edges_for(records, row["k"] if request.sizes else None, request.max_size, request.duplicates)
        row |= {"measure": measure, "vertices_in_edges": edges.n, "edges": sum(map(len, edges.weights.values()))}
        row["vertices"] = len(records.labels) if records.declared and records.labels is not None else edges.n
        self._score_blocks(row, blocks_for(edges, measure, self._backend))

    def _score_alone(self, row: Row, h: Hypergraph) -> None:
        try:
            if self.request.method in _ENGINE_METHODS:
                self._score_blocks(row, blocks_of(h, None, self._backend))
            else:
                row["method"] = self.request.method
                row["entropy"] = entropy(h, self.request.method, **self.machine._asdict())
        except TooLargeError as error:
            raise extended(error, f"at k = {h.k}: ") from None

    def _score_blocks(self, row: Row, blocks: Blocks) -> None:
        request, backend, max_memory = self.request, self._backend, self.machine.max_memory
        if request.method == "exact":
            row["entropy"] = entropy_of_blocks(blocks, Goal(backend, max_memory), self._progress)
            return
        result = exact_if_affordable(blocks, backend, max_memory, self._progress) if request.method == "auto" else None
        limits = request.max_probes, min(MAX_EXACT, largest_block(max_memory))
        result = result or estimate_blocks(blocks, backend, request.tol, request.seed, *limits, self._progress)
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
                table.spectra |= {h.k: found.null} if self._spectra else {}
        elif request.null and not request.window:
            warn_of_result("no-result", f"there is no null model for k = {h.k}, which has fewer than two edges")
        elif self._spectra and h.m:
            active = Hypergraph(without_isolated(h)[1].T, h._weights)
            limit = _SPECTRUM_MEMORY if request.method == "auto" else np.inf
            if (values := attempt("spectrum to plot", singular_values, active, limit)) is not None:
                table.spectra[h.k] = values
