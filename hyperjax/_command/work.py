"""From files to rows of results. This is what a worker runs."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data.edgelist import EdgeList
from .._data.hypergraph import Hypergraph, without_isolated
from .._engine.backends import Backend, select_backend
from .._engine.batch import Settings, item_chunks, score
from .._engine.solvers import dense as _solve
from .._input.options import Options
from .._input.read import read_records
from .._measures.estimate import MAX_EXACT, estimate_blocks
from .._measures.spectral import effective_resistance, entropy, singular_values
from .._support.arrays import Array
from .._support.diagnostics import Remark, TooLargeError, collected_remarks, warn
from .messages import describe

# Σ size³ over the blocks, up to which "auto" is exact: one block of 4,600, or some ten seconds on two cores.
_EXACT_WORK = 1e11

Row: TypeAlias = dict[str, Any]


class Request(NamedTuple):
    """Everything that decides what the rows are."""

    format: str | None
    reading: Options
    sizes: tuple[int, ...]
    duplicates: str
    method: str
    tol: float
    seed: int
    max_probes: int
    window: tuple[str, str | None, str | None, str | None, str] | None  # the arguments of EdgeList.windows
    resistance: bool

    def columns(self) -> list[str]:
        """The keys of a row, in order."""
        return [
            *("file", "k"),
            *(("start", "stop") if self.window else ()),
            *("vertices", "vertices_in_edges", "edges", "entropy", "method", "stderr"),
            *(("resistance",) if self.resistance else ()),
        ]


class Job(NamedTuple):
    """A request, and how to carry it out."""

    request: Request
    folder: str  # relative names start here, wherever a worker itself was started
    backend: str
    device: str | None
    max_memory: float
    spectra: bool
    progress: bool


@dataclass
class Outcome:
    """What came of one file: all of its rows, or an error."""

    file: str
    rows: list[Row] = field(default_factory=list)
    spectra: dict[int, Array] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    error: str | None = None


def score_files(names: list[str], job: Job) -> list[Outcome]:
    """Read and score files. Their small hypergraphs go through the batch engine together."""
    backend = select_backend(job.backend, job.device, share=True)
    outcomes = [Outcome(name) for name in names]
    waiting: list[tuple[Outcome, Row, Hypergraph]] = []
    entries = 0
    for outcome in outcomes:
        with collected_remarks() as outcome.remarks:
            try:
                for row, h in _hypergraphs(outcome.file, job):
                    outcome.rows.append(row)
                    if _is_small(row, job):
                        waiting.append((outcome, row, h))
                        entries += h.m * h.k + 1
                    else:
                        _score_alone(row, h, job, backend)
                    _add_extras(outcome, row, h, job)
                    if entries > backend.chunk_entries:
                        _score_together(waiting, job, backend)
                        waiting, entries = [], 0
            except (ValueError, TypeError, OSError, MemoryError) as error:
                own = isinstance(error, OSError) and error.strerror
                outcome.error = own or describe(error)
    _score_together(waiting, job, backend)
    return outcomes


def _hypergraphs(name: str, job: Job) -> Iterator[tuple[Row, Hypergraph]]:
    request = job.request
    flat = read_records(name if name == "-" else os.path.join(job.folder, name), request.format, request.reading)
    usable = flat if flat.weights is None else flat.take(flat.weights.nonzero()[0])
    present = [k for k in usable.sizes() if k >= 2]
    if not present:
        raise ValueError("there is no usable edge: none has two or more vertices and a weight above zero")
    if absent := [k for k in request.sizes if k not in present]:
        message = f"no edge has the size {', '.join(map(str, absent))}; the sizes are {str(present)[1:-1][:200]}"
        if len(absent) == len(request.sizes):
            raise ValueError(message)
        warn(message)

    records = EdgeList(flat)
    for part in records.windows(*request.window) if request.window else [records]:
        for k in request.sizes or present:
            h = part.uniform(k, request.duplicates)
            row = dict.fromkeys(request.columns()) | {"file": name, "k": k, "vertices": h.n, "edges": h.m}
            row["vertices_in_edges"] = len(without_isolated(h)[0]) if flat.declared else h.n
            if part.span is not None:
                row["start"], row["stop"] = map(_plain_time, part.span)
            yield row | {"method": "exact", "stderr": 0.0}, h


def _plain_time(moment: Any) -> Any:
    return str(moment).removesuffix(".000000") if isinstance(moment, np.datetime64) else moment


def _is_small(row: Row, job: Job) -> bool:
    """Whether every method but the paper's own would solve it exactly, within the memory limit."""
    if job.request.method not in ("auto", "exact", "estimate"):
        return not row["edges"]
    return row["vertices_in_edges"] <= min(MAX_EXACT, _solve.largest_block(job.max_memory))


def _score_together(waiting: list[tuple[Outcome, Row, Hypergraph]], job: Job, backend: Backend) -> None:
    done = 0
    for chunk in item_chunks(((h, None) for _, _, h in waiting), None, backend.chunk_entries, copy=False):
        values, failures = score(chunk, Settings(np.float64, job.max_memory), backend)
        for position, value in enumerate(values.tolist()):
            outcome, row, _ = waiting[done + position]
            row["entropy"] = value
            if position in failures:
                outcome.error = describe(failures[position])
        done += chunk.length


def _score_alone(row: Row, h: Hypergraph, job: Job, backend: Backend) -> None:
    request = job.request
    try:
        if request.method not in ("auto", "estimate"):
            method = "gram" if request.method == "exact" else request.method
            row["entropy"] = entropy(h, method, backend=job.backend, device=job.device, max_memory=job.max_memory)
            row["method"] = request.method
            return
        blocks = backend.blocks(_solve.faces_of(h.edges, h._weights, backend))
        largest = int(blocks.size.max(initial=0))
        cheap = request.method == "auto" and (blocks.size.astype(float) ** 3).sum() <= _EXACT_WORK
        max_exact = min(largest if cheap else MAX_EXACT, _solve.largest_block(job.max_memory))
        result = estimate_blocks(
            blocks, backend, request.tol, request.seed, request.max_probes, max_exact, job.progress
        )
    except TooLargeError as error:
        raise TooLargeError(f"at k = {h.k}: {error}") from None
    row.update(entropy=result.value, stderr=result.stderr, method="estimate" if result.probes else "exact")


def _add_extras(outcome: Outcome, row: Row, h: Hypergraph, job: Job) -> None:
    too_large = "its largest block is too large for an exact solver"
    estimated = row["method"] == "estimate"
    if job.request.resistance:
        try:
            # With no room for a block, what is not connected still gets its answer.
            row["resistance"] = effective_resistance(
                h, backend=job.backend, device=job.device, max_memory=1 if estimated else job.max_memory
            )
        except TooLargeError:
            warn(f"there is no resistance for k = {h.k}: {too_large}; see --method exact and max_memory")
    if job.spectra and estimated:
        warn(f"the plot has no spectrum for k = {h.k}: {too_large}")
    elif job.spectra and h.m:
        active = Hypergraph(without_isolated(h)[1].T, h._weights)
        outcome.spectra[h.k] = singular_values(
            active, backend=job.backend, device=job.device, max_memory=job.max_memory
        )
