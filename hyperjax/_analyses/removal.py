"""The exact change in entropy when an edge, or a vertex with its edges, is removed."""

from __future__ import annotations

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
_ERROR_MARGIN = 2.0  # a forecast may be wrong by this many times the largest error seen so far
_BYTES_PER_VERTEX = 32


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
            a first-order forecast ranks them all. They are then solved in that order, until the forecasts of the rest
            are too small to matter, given the errors seen so far. The choice is not proven, but each value is exact.
        k: Keep the edges of exactly this size.
        base: The base of the logarithms; by default e.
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
    if top is not None:
        top = whole_number("top", top, 1)
    h = as_hypergraph(x, k)
    remedy = "Leave the isolated ones out: each only adds a zero."
    require_memory(_BYTES_PER_VERTEX * h.n, max_memory, f"Listing {h.n:,} vertices", remedy)

    vertex_effects = np.zeros(h.n)
    edge_effects = np.zeros(h.m)
    if h.m:
        used_vertices, columns = without_isolated(h)
        active = Hypergraph(columns.T, given_weights(h), k=h.k)
        total = active.n + active.m if top is None else None
        with progress_bar(shown=progress, unit="removals", total=total) as advance:
            vertex_effects[used_vertices], edge_effects = _Removals(active, machine, advance).effects(top)
    if top is not None:
        vertex_effects = _only_leaders(vertex_effects, top)
        edge_effects = _only_leaders(edge_effects, top)
    return RemovalEffects(vertex_effects / unit, edge_effects / unit)


def _only_leaders(effects: Array, top: int) -> Array:
    """The ``top`` effects that are largest in size, with NaN in place of the others."""
    chosen = leaders(effects, top, REMOVAL_TIE)
    kept = np.full(len(effects), np.nan)
    kept[chosen] = effects[chosen]
    return kept


class _Removals:
    """Finds the effects of removals from a hypergraph with no isolated vertex. ``advance`` is a progress callback."""

    def __init__(self, h: Hypergraph, machine: Machine, advance: Callable[[int], Any]) -> None:
        self._h = h
        self._machine = machine
        self._advance = advance
        self._edges = np.ascontiguousarray(h.edges)
        self._entropy = entropy(h, **machine._asdict())
        self._batch_size = max(_BATCH_ENTRIES // self._edges.size, 1)

    def effects(self, top: int | None) -> tuple[Array, Array]:
        """The effects of the vertices and of the edges. With ``top``, some that are not among the largest are NaN."""
        h = self._h
        solve_vertices = partial(self._solve, self._edges_without_vertex)
        solve_edges = partial(self._solve, self._edges_without_edge)
        if top is None or max(h.n, h.m) <= max(self._batch_size, top):  # a forecast would save nothing
            return solve_vertices(np.arange(h.n)), solve_edges(np.arange(h.m))
        vertex_forecasts, edge_forecasts = forecasts(h, self._machine)
        limit = max(2 * top + _SPARE_CANDIDATES, self._batch_size)
        vertex_effects = _search(vertex_forecasts, solve_vertices, top, limit)
        edge_effects = _search(edge_forecasts, solve_edges, top, limit)
        return vertex_effects, edge_effects

    def _edges_without_vertex(self, vertex: int) -> Array:
        return np.flatnonzero((self._h.edges != vertex).all(axis=1))

    def _edges_without_edge(self, edge: int) -> Array:
        return np.delete(np.arange(self._h.m), edge)

    def _solve(self, edges_without: Callable[[int], Array], candidates: Array) -> Array:
        """The exact effect of each candidate. ``edges_without`` gives the positions of the edges that one leaves."""
        weights = given_weights(self._h)
        entropies = np.empty(len(candidates))
        for first in range(0, len(candidates), self._batch_size):
            batch = slice(first, first + self._batch_size)
            edges_left = [edges_without(candidate) for candidate in candidates[batch].tolist()]
            rows = np.concatenate(edges_left)
            entropies[batch] = entropy_batch(
                self._edges.take(rows, axis=0),
                None if weights is None else weights[rows],
                offsets=bounds_of([len(edges) for edges in edges_left]),
                **self._machine._asdict(),
            )
            self._advance(len(edges_left))
        return entropies - self._entropy


def _search(forecast: Array, solve: Callable[[Array], Array], top: int, limit: int) -> Array:
    """The effects of up to ``limit`` candidates, with NaN for the others.

    Candidates are solved in rounds, from the largest forecast down. After each round, the errors of the forecasts so
    far say which further candidates might still be among the ``top`` largest effects. Those make the next round.
    """
    forecast_sizes = np.abs(forecast)
    has_forecast = np.isfinite(forecast_sizes)
    priorities = np.where(has_forecast, forecast_sizes, np.finfo(np.float64).max)  # those with none come first
    order = leaders(priorities, limit + 1, REMOVAL_TIE)

    effects = np.full(len(forecast), np.nan)
    solved_count = 0
    wanted_count = min(top + _SPARE_CANDIDATES, len(order))
    while wanted_count > solved_count:
        candidates = order[solved_count:wanted_count]
        effects[candidates] = solve(candidates)
        solved_count = wanted_count
        if solved_count == len(forecast):
            return effects
        solved = order[:solved_count]
        unsolved = order[solved_count:]

        checked = solved[has_forecast[solved]]
        errors = np.abs(effects[checked]) - forecast_sizes[checked]
        last_leader = np.sort(np.abs(effects[solved]))[-top]
        largest_plausible = forecast_sizes[unsolved] + _ERROR_MARGIN * np.abs(errors).max(initial=0)
        contender_count = int((largest_plausible > last_leader + REMOVAL_TIE).sum())
        wanted_count = min(solved_count + contender_count, limit)

    # The limit may have ended the search while the next candidate could still lead.
    worst_underestimate = errors.max() if len(errors) else 0.0
    gap = forecast_sizes[unsolved[0]] + worst_underestimate - last_leader
    if gap > REMOVAL_TIE:
        cause = f"many effects are nearly equal, so one that was left out may pass the last leader by about {gap:.1g}"
        warn_of_result("no-result", cause, "a larger {top} solves more of them")
    return effects
