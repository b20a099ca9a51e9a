"""The statistics of a permutation test. Each compares two sets of weights on the same edges."""

from typing import Literal, NamedTuple, Protocol, TypeAlias, get_args

import numpy as np

from .._data import Records
from .._engine import (
    Comparand,
    Density,
    Machine,
    Overlay,
    Sample,
    dense_bytes,
    density_of,
    diagonal_shares,
    divergences,
    mixed_edges,
    mixed_faces,
    vertex_shares,
)
from .._support.arrays import Array
from .._support.diagnostics import TooLargeError, extended, require_memory, warn_of_result
from .._support.messages import phrase
from .matrix_terms import DistinctEdges, matrix_terms
from .wiring import entropy_parts, parts_by_vertex

Statistic: TypeAlias = Literal["distance", "degrees", "wiring"]
STATISTICS = get_args(Statistic)

TIE = 1e-10
"""Divergences or entropies this close may differ by rounding alone."""

_WIRING_TIE = 1e-9  # the same, as a share of the wiring term, which may itself be far below TIE
_SHARES_BYTES = 2**29  # of dense blocks: one of 3,300 rows, whose eigenvectors take some seconds
_BYTES_PER_ENTRY = 100  # of the sparse matrices that give the vertices' shares of the wiring


class PairScores(NamedTuple):
    """A statistic, for each of some pairs of hypergraphs."""

    divergences: Array  # the Jensen-Shannon divergence, which is the squared distance, or its part
    entropies: Array  # (pairs, 2): the entropies, or the same part of them
    ties: Array  # values that are closer than this may differ by rounding alone


class Comparison(Protocol):
    """One statistic on one set of edges. A hypergraph is ``(m,)`` weights, the largest of which is 1."""

    def scores(self, weights: Array, *, refine: bool = False) -> PairScores:
        """The statistic of ``(pairs, 2, m)`` weights. With ``refine``, a tiny distance keeps its digits."""

    def shares(self, weights: Array) -> Array:
        """``(n,)``: what each vertex adds to the divergence of one pair, for ``(2, m)`` weights."""


def comparison_of(edges: DistinctEdges, measure: str, statistic: str, machine: Machine) -> Comparison:
    """The comparison that the arguments ``measure=`` and ``statistic=`` name."""
    if statistic == "distance":
        return _Distance(edges, measure, machine)
    return _PartOfDistance(edges, measure, machine, wiring=statistic == "wiring")


class _Distance:
    """The Jensen-Shannon distance, from the spectra of two density matrices and of their mixture."""

    def __init__(self, edges: DistinctEdges, measure: str, machine: Machine) -> None:
        self._edges = edges
        self._measure = measure
        self._machine = machine

    def scores(self, weights: Array, *, refine: bool = False) -> PairScores:
        sources = [self._source(side) for pair in weights for side in pair]
        pairs = np.arange(len(sources)).reshape(-1, 2)
        try:
            result = divergences(sources, pairs, self._machine, lambda steps: None, refine=refine)
        except TooLargeError as error:
            remedy = phrase(" {statistic:'wiring'} and {statistic:'degrees'} need no dense block.")
            raise extended(error, after=remedy) from None
        return PairScores(result.squares, result.entropies.reshape(-1, 2), np.full(len(pairs), TIE))

    def shares(self, weights: Array) -> Array:
        first, second = map(self._source, weights)
        densities = [density_of(side) if isinstance(side, Sample) else side for side in (first, second)]
        overlay = Overlay([densities])
        if dense_bytes(overlay.block) <= min(_SHARES_BYTES, self._machine.max_memory):
            return np.bincount(overlay.labels, vertex_shares(overlay), self._edges.n)

        cause = "a block is too large for eigenvectors, so the vertices are ranked by degrees alone"
        warn_of_result("too-large", cause)
        if isinstance(first, Sample) and isinstance(second, Sample):
            return diagonal_shares(first, second, self._edges.n)
        by_degrees = _PartOfDistance(self._edges, self._measure, self._machine, wiring=False)
        return by_degrees.shares(weights)

    def _source(self, weights: Array) -> Comparand:
        """The hypergraph with these ``(m,)`` weights, in the form that the engine's distances take."""
        edges = self._edges
        if self._measure == "tensor":
            present = weights.nonzero()[0]
            return Sample(edges.by_size[0].take(present, axis=0), weights[present])
        records = Records(edges.members, edges.bounds, weights=weights)
        every_size = range(2, edges.n + 1)
        mixed = mixed_edges(records, every_size, "sum")
        return Density(mixed_faces(mixed, self._measure), mixed.labels)


class _PartOfDistance:
    """The Jensen-Shannon divergence of one part of the entropy: that of the diagonal, or the wiring term.

    That is the part for the mixture, less its mean over the two sides. Both parts are concave, so only rounding can
    make it negative.
    """

    def __init__(self, edges: DistinctEdges, measure: str, machine: Machine, *, wiring: bool) -> None:
        self._terms = matrix_terms(edges, measure)
        self._backend = machine.select()
        self._wiring = wiring
        if wiring:
            entries = min(self._terms.products(), edges.n**2)
            job = f"The wiring of a matrix with {entries:,.0f} entries"
            remedy = phrase("Raise {max_memory}, or take {statistic:'degrees'}.")
            require_memory(_BYTES_PER_ENTRY * entries, machine.max_memory, job, remedy)

    def scores(self, weights: Array, *, refine: bool = False) -> PairScores:
        parts = entropy_parts(self._terms, weights, self._backend, wiring=self._wiring)
        of_sides = parts[:, :2]
        of_mixture = parts[:, 2]
        mean_of_sides = of_sides.mean(axis=1)
        ties = _WIRING_TIE * np.abs(mean_of_sides) if self._wiring else np.full(len(parts), TIE)
        return PairScores((of_mixture - mean_of_sides).clip(0), of_sides, ties)

    def shares(self, weights: Array) -> Array:
        first, second, mixture = parts_by_vertex(self._terms, weights, wiring=self._wiring)
        return (mixture - (first + second) / 2).clip(0)
