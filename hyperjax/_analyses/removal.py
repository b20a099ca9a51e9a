"""The exact change in entropy when an edge, or a vertex with its edges, is removed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._data import Hypergraph, HypergraphLike, as_hypergraph, given_weights, without_isolated
from .._engine import BackendName, Device, Machine
from .._measures import entropy, entropy_batch
from .._support.arrays import Array, bounds_of
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    nats_in_unit,
    positive,
    progress_bar,
    require_memory,
    warn_of_result,
    whole_number,
)
from .._support.interrupts import interruptible
from .ranking import leaders
from .removal_forecast import forecasts

REMOVAL_TIE = 2e-10
"""Effects this close, in nats, may differ only by the error of their entropies."""

_BATCH_ENTRIES = 2**21  # vertex entries of the hypergraphs that are solved in one call, for about a second
_SPARE_CANDIDATES = 4  # that are always solved beyond the leaders, to see how good the forecast is
_MARGIN = 2.0  # on the largest error of a forecast that was checked


@dataclass(frozen=True)
class RemovalEffects:
    """The result of ``removal_effects``: the entropy after each removal, less the entropy before.

    Attributes:
        vertices: For each vertex with all its edges, in the order of ``Hypergraph.labels``.
        edges: For each edge, in the order of ``Hypergraph.edges``.
    """

    __module__ = "hyperjax"
    vertices: Array
    edges: Array


@interruptible
def removal_effects(
    x: HypergraphLike,
    top: int | None = None,
    *,
    k: int | None = None,
    base: float | None = None,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
) -> RemovalEffects:
    """The exact change in entropy when an edge, or a vertex with its edges, is removed.

    ``sensitivity`` is a derivative, and says what a small change of weights does. A whole removal can rank quite
    differently. Each effect costs one entropy, so on a large hypergraph give ``top``.

    Args:
        x: A hypergraph, as for ``entropy``.
        top: Find only so many vertices, and so many edges, with the effects that are largest in size. On a large input
            a forecast ranks all, and they are solved in its order until the rest are out of reach of its errors. That
            is no proof, but each value is exact.
        k: Keep the edges of exactly this size.
        base: That of the logarithms; by default e.
        device: As for ``entropy``.
        backend: As for ``entropy``.
        max_memory: Bytes that a block's matrices may take.
        progress: Show a progress bar.

    Returns:
        The effect of each vertex and of each edge. With ``top``, the others are NaN.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> removal_effects([(0, 1), (1, 2), (2, 3)]).edges.round(3).tolist()
        [-0.352, -0.221, -0.352]
    """
    machine = Machine(backend, device, positive("max_memory", max_memory))
    unit = nats_in_unit(base)
    top = None if top is None else whole_number("top", top, 1)
    h = as_hypergraph(x, k)
    remedy = "Leave the isolated ones out: each only adds a zero."
    require_memory(32 * h.n, max_memory, f"Listing {h.n:,} vertices", remedy)

    vertices, edges = np.zeros(h.n), np.zeros(h.m)
    if h.m:
        used, columns = without_isolated(h)
        active = Hypergraph(columns.T, given_weights(h), k=h.k)
        total = active.n + active.m if top is None else None
        with progress_bar(shown=progress, unit="removals", total=total) as advance:
            vertices[used], edges = _Removals(active, machine, advance).effects(top)
    if top is not None:
        vertices, edges = _only_leaders(vertices, top), _only_leaders(edges, top)
    return RemovalEffects(vertices / unit, edges / unit)


def _only_leaders(effects: Array, top: int) -> Array:
    chosen = leaders(effects, top, REMOVAL_TIE)
    kept = np.full(len(effects), np.nan)
    kept[chosen] = effects[chosen]
    return kept


class _Removals:
    """Solves a hypergraph with no isolated vertex, less some of its edges."""

    def __init__(self, h: Hypergraph, machine: Machine, advance: Callable[[int], Any]) -> None:
        self._h = h
        self._machine = machine
        self._advance = advance
        self._rows = np.ascontiguousarray(h.edges)
        self._entropy = entropy(h, **machine._asdict())
        self._in_batch = max(_BATCH_ENTRIES // self._rows.size, 1)

    def effects(self, top: int | None) -> tuple[Array, Array]:
        """Those of the vertices and of the edges. With ``top``, NaN for some that are not among the leaders."""
        h = self._h
        of_vertices = partial(self._solve, self._without_vertex)
        of_edges = partial(self._solve, self._without_edge)
        if top is None or max(h.n, h.m) <= max(self._in_batch, top):
            return of_vertices(np.arange(h.n)), of_edges(np.arange(h.m))
        for_vertices, for_edges = forecasts(h, self._machine)
        limit = max(2 * top + _SPARE_CANDIDATES, self._in_batch)
        return _search(for_vertices, of_vertices, top, limit), _search(for_edges, of_edges, top, limit)

    def _without_vertex(self, vertex: int) -> Array:
        return np.flatnonzero((self._h.edges != vertex).all(axis=1))

    def _without_edge(self, edge: int) -> Array:
        return np.delete(np.arange(self._h.m), edge)

    def _solve(self, edges_left: Callable[[int], Array], candidates: Array) -> Array:
        weights = given_weights(self._h)
        entropies = np.empty(len(candidates))
        for first in range(0, len(candidates), self._in_batch):
            kept = [edges_left(candidate) for candidate in candidates[first : first + self._in_batch].tolist()]
            rows = np.concatenate(kept)
            entropies[first : first + len(kept)] = entropy_batch(
                self._rows.take(rows, axis=0),
                None if weights is None else weights[rows],
                offsets=bounds_of([len(edges) for edges in kept]),
                **self._machine._asdict(),
            )
            self._advance(len(kept))
        return entropies - self._entropy


def _search(forecast: Array, solve: Callable[[Array], Array], top: int, limit: int) -> Array:
    """Solve up to ``limit`` candidates in the order of their forecasts, until no other is likely to lead."""
    sizes = np.abs(forecast)
    has_forecast = np.isfinite(sizes)
    order = leaders(np.where(has_forecast, sizes, np.finfo(np.float64).max), limit + 1, REMOVAL_TIE)
    effects = np.full(len(forecast), np.nan)
    solved = 0
    wanted = min(top + _SPARE_CANDIDATES, len(order))
    while True:
        effects[order[solved:wanted]] = solve(order[solved:wanted])
        solved = wanted
        if solved == len(forecast):
            return effects
        checked = order[:solved][has_forecast[order[:solved]]]
        errors = np.abs(effects[checked]) - sizes[checked]
        last_leader = np.sort(np.abs(effects[order[:solved]]))[-top]
        reach = sizes[order[solved:]] + _MARGIN * np.abs(errors).max(initial=0)
        wanted = min(solved + int((reach > last_leader + REMOVAL_TIE).sum()), limit)
        if wanted == solved:
            break
    underestimate = errors.max() if len(errors) else 0.0
    gap = sizes[order[solved]] + underestimate - last_leader
    if gap > REMOVAL_TIE:
        cause = f"many effects are nearly equal, so one that was left out may pass the last leader by about {gap:.1g}"
        warn_of_result("no-result", cause, "a larger {top} solves more of them")
    return effects
