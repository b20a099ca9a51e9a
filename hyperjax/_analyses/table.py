"""The table of entropies: a row for each edge size and window, exact where that is affordable."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data import EdgeList, Hypergraph, as_records, without_isolated
from .._engine import (
    MAX_EXACT,
    MAX_PROBES,
    Machine,
    blocks_of,
    estimate_blocks,
    exact_if_affordable,
    item_chunks,
    largest_block,
    score,
)
from .._input import read
from .._measures import effective_resistance, entropy, singular_values
from .._support.arrays import Array
from .._support.diagnostics import DEFAULT_MAX_MEMORY, TooLargeError, one_of, positive, warn, whole_number

METHODS = ("auto", "exact", "gram", "estimate", "svd", "tt", "dense")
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


def entropy_table(
    x: Any,
    k: Any = None,
    method: str = "auto",
    window: Any = None,
    *,
    step: Any = None,
    start: Any = None,
    stop: Any = None,
    closed: str = "left",
    duplicates: str = "once",
    resistance: bool = False,
    tol: float = 1e-4,
    seed: int = 0,
    max_probes: int = MAX_PROBES,
    backend: str = "auto",
    device: Any = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
) -> dict[str, Array]:
    """The rows of ``hyperjax entropy``, as a dict of NumPy columns that ``pandas.DataFrame`` accepts.

    The arguments that are not listed here are those of ``EdgeList.windows`` and ``estimate_entropy``.

    Args:
        x: Anything that ``EdgeList`` accepts, or a path, which adds the column ``file``.
        k: An edge size, or several. By default, each size from 2 up.
        method: ``"auto"`` is ``"exact"`` unless that would take too long, and then ``"estimate"``. The
            methods of ``entropy`` may be named too.
        window: The width of the windows in time. This adds the columns ``start`` and ``stop``.
        duplicates: As for ``Hypergraph``.
        resistance: Add the effective resistance, which is NaN where a block is too large for it.

    >>> table = entropy_table([(1, 2), (2, 3), (1, 2, 3)])
    >>> table["k"].tolist(), table["entropy"].round(4).tolist()
    ([2, 3], [0.5623, 1.0986])
    """
    if window is None and (step is not None or start is not None or stop is not None or closed != "left"):
        raise ValueError("step=, start=, stop= and closed= need window=")
    request = Request(
        tuple(sorted({whole_number("k", size, 2) for size in (() if k is None else k if np.iterable(k) else [k])})),
        one_of("duplicates", duplicates, ("once", "sum")),
        one_of("method", method, METHODS).replace("gram", "exact"),
        positive("tol", tol),
        whole_number("seed", seed, 0),
        whole_number("max_probes", max_probes, 32),
        None if window is None else (window, step, start, stop, closed),
        bool(resistance),
    )
    is_path = isinstance(x, str | os.PathLike)
    tabulator = Tabulator(request, Machine(backend, device, positive("max_memory", max_memory)), progress)
    table = tabulator.add(read(x) if is_path else EdgeList(x))
    tabulator.finish()
    if table.error:
        raise table.error
    columns = {"file": np.full(len(table.rows), os.fsdecode(x))} if is_path else {}
    for key in request.columns():
        columns[key] = np.array([row[key] for row in table.rows], float if key == "resistance" else None)
    return columns


class Tabulator:
    """Fills tables. The small hypergraphs of all of them wait, and go through the batch engine together."""

    def __init__(self, request: Request, machine: Machine, progress: bool = False, spectra: bool = False) -> None:
        self._request, self._machine, self._progress, self._spectra = request, machine, progress, spectra
        self._backend = machine.select()
        self._waiting: list[tuple[Table, Row, Hypergraph]] = []
        self._entries = 0

    def add(self, records: EdgeList) -> Table:
        """The table of ``records``. It is complete, or has its error, only after ``finish``."""
        table, small = Table(), min(MAX_EXACT, largest_block(self._machine.max_memory))
        for row, h in self._hypergraphs(records):
            table.rows.append(row)
            # Every method but the paper's own solves a small hypergraph exactly.
            if row["vertices_in_edges"] <= small * (self._request.method in ("auto", "exact", "estimate")):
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
            values, failures = score(chunk, self._machine)
            for position, (table, row, _) in enumerate(waiting):
                row["entropy"], table.error = float(values[position]), failures.get(position, table.error)

    def _hypergraphs(self, records: EdgeList) -> Iterator[tuple[Row, Hypergraph]]:
        request, flat = self._request, as_records(records)
        usable = flat if flat.weights is None else flat.take(flat.weights.nonzero()[0])
        present = [k for k in usable.sizes() if k >= 2]
        if not present:
            raise ValueError("there is no usable edge: none has two or more vertices and a weight above zero")
        if absent := [k for k in request.sizes if k not in present]:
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
        request = self._request
        try:
            if request.method not in ("auto", "estimate"):
                method = "gram" if request.method == "exact" else request.method
                row.update(
                    entropy=entropy(h, method, progress=self._progress, **self._machine._asdict()),
                    method=request.method,
                )
                return
            blocks = blocks_of(h, None, self._backend)
            max_memory, max_exact = self._machine.max_memory, min(MAX_EXACT, largest_block(self._machine.max_memory))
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
        where: dict[str, Any] = self._machine._asdict()
        estimated = row["method"] == "estimate"
        if self._request.resistance:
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
                    else min(self._machine.max_memory, _SPECTRUM_MEMORY if self._request.method == "auto" else np.inf)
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
