"""Fill tables: a row for each edge size and window, exact where that is affordable."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data import EdgeList, Hypergraph, as_records, without_isolated
from .._engine import (
    MAX_EXACT,
    Machine,
    blocks_of,
    estimate_blocks,
    exact_if_affordable,
    item_chunks,
    largest_block,
    score,
)
from .._measures import effective_resistance, entropy, singular_values
from .._support.arrays import Array
from .._support.diagnostics import TooLargeError, warn

METHODS = ("auto", "exact", "gram", "estimate", "svd", "tt", "dense")
NO_EDGES = "there is no usable edge: none has two or more vertices and a weight above zero"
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

    def is_plain(self) -> bool:
        """Whether the batch engine alone can fill a small hypergraph's row."""
        return self.method in ("auto", "exact", "estimate") and not self.window and not self.resistance

    def columns(self) -> list[str]:
        """The keys of a row, in order."""
        measures = ["entropy", "method", "stderr", *["resistance"] * self.resistance]
        return ["k", *(("start", "stop") if self.window else ()), "vertices", "vertices_in_edges", "edges", *measures]


@dataclass
class Table:
    """The rows of one set of records, and if asked for, the spectrum for each edge size."""

    rows: list[Row] = field(default_factory=list)
    spectra: dict[int, Array] = field(default_factory=dict)
    error: Exception | None = None


def as_columns(rows: list[Row], keys: list[str]) -> dict[str, Array]:
    """Rows as NumPy columns. A measure that is missing is NaN."""
    kinds = {"resistance": float} | ({} if rows else dict.fromkeys(("group", "k"), int))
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
        for row, h in self._hypergraphs(records, every_size):
            table.rows.append(row)
            # Every method but the paper's own solves a small hypergraph exactly.
            if row["vertices_in_edges"] <= small * (self.request.method in ("auto", "exact", "estimate")):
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

    def _hypergraphs(self, records: EdgeList, every_size: bool) -> Iterator[tuple[Row, Hypergraph]]:
        request, flat = self.request, as_records(records)
        usable = flat if flat.weights is None else flat.take(flat.weights.nonzero()[0])
        present = [k for k in usable.sizes() if k >= 2]
        if not present:
            raise ValueError(NO_EDGES)
        if absent := [k for k in request.sizes if k not in present and not every_size]:
            message = f"no edge has the size {', '.join(map(str, absent))}; the sizes are {str(present)[1:-1][:200]}"
            if len(absent) == len(request.sizes):
                raise ValueError(message)
            warn(message)

        for part in records.windows(*request.window) if request.window else [records]:
            for k in request.sizes or present:
                h = part.uniform(k, request.duplicates)
                row = dict.fromkeys(request.columns()) | {"k": k, "vertices": h.n, "edges": h.m}
                row["vertices_in_edges"] = len(without_isolated(h)[0]) if flat.declared else h.n
                if request.window and part.span:
                    row["start"], row["stop"] = part.span
                yield row | {"method": "exact", "stderr": 0.0}, h

    def _score_alone(self, row: Row, h: Hypergraph) -> None:
        request = self.request
        try:
            if request.method not in ("auto", "estimate"):
                method = "gram" if request.method == "exact" else request.method
                row.update(
                    entropy=entropy(h, method, progress=self._progress, **self.machine._asdict()),
                    method=request.method,
                )
                return
            blocks = blocks_of(h, None, self._backend)
            max_memory, max_exact = self.machine.max_memory, min(MAX_EXACT, largest_block(self.machine.max_memory))
            result = (
                exact_if_affordable(blocks, self._backend, max_memory, self._progress)
                if request.method == "auto"
                else None
            )
            result = result or estimate_blocks(
                blocks, self._backend, request.tol, request.seed, request.max_probes, max_exact, self._progress
            )
        except TooLargeError as error:
            raise TooLargeError(f"at k = {h.k}: {error}") from None
        row.update(entropy=result.value, stderr=result.stderr, method="estimate" if result.probes else "exact")

    def _add_extras(self, table: Table, row: Row, h: Hypergraph) -> None:
        too_large = "its largest block is too large for an exact solver"
        where: dict[str, Any] = self.machine._asdict()
        estimated = row["method"] == "estimate"
        if self.request.resistance:
            try:
                # With no room for a block, what is not connected still gets its answer.
                row["resistance"] = effective_resistance(h, **(where | {"max_memory": 1} if estimated else where))
            except TooLargeError:
                warn(f"there is no resistance for k = {h.k}: {too_large}; see method='exact' and max_memory")
        if self._spectra and h.m:
            try:
                limit = (
                    1
                    if estimated
                    else min(self.machine.max_memory, _SPECTRUM_MEMORY if self.request.method == "auto" else np.inf)
                )
                active = Hypergraph(without_isolated(h)[1].T, h._weights)
                table.spectra[h.k] = singular_values(
                    active, backend=where["backend"], device=where["device"], max_memory=limit
                )
            except TooLargeError:
                warn(
                    f"the plot has no spectrum for k = {h.k}: its largest block is too large for "
                    "all its singular values"
                )
