"""The statistic of a test of signals, for pairs of correlation hypergraphs that may have no edges."""

import math

import numpy as np

from .._engine import Machine
from .._support.arrays import Array, rank_values, segment_ids
from .comparisons import Comparison, PairScores, comparison_of
from .permutations import PermutationDesign
from .pool import distinct_edges
from .screening import Screened

MAX_DIVERGENCE = math.log(2)
"""The Jensen-Shannon divergence of two hypergraphs that share no vertex."""


class HypergraphPairs:
    """The hypergraphs of some screened correlation matrices, at one threshold. Matrices 2i and 2i + 1 are pair i.

    An empty hypergraph counts as a density matrix on one vertex of its own. Its divergence from any other is then
    ln 2, all of which lies in the degrees.

    Attributes:
        is_empty: ``(pairs, 2)``: whether each has no edges.
        edge_counts: The edges of both sides of each pair.
    """

    def __init__(self, screened: Screened, threshold: float, design: PermutationDesign, machine: Machine) -> None:
        passes = screened.scores > threshold
        sets = screened.sets[passes]
        matrix_of_set = segment_ids(screened.offsets)[passes]
        matrix_count = len(screened.offsets) - 1
        counts_by_side = np.bincount(matrix_of_set, minlength=matrix_count).reshape(-1, 2)
        self.is_empty = counts_by_side == 0
        self.edge_counts = counts_by_side.sum(axis=1)
        self._divergence_from_empty = 0.0 if design.statistic == "wiring" else MAX_DIVERGENCE
        if not len(sets):
            return  # with no edge at all, no method needs what follows

        # All the hypergraphs become weights of 0 or 1 on one list of edges.
        self._used_variables, members = rank_values(sets.ravel())
        self._edges, edge_of_set = distinct_edges(members, np.full(len(sets), sets.shape[1]))
        self._comparison: Comparison = comparison_of(self._edges, design.measure, design.statistic, machine)
        self._weights = np.zeros((matrix_count // 2, 2, self._edges.m))
        pair_of_set, side_of_set = np.divmod(matrix_of_set, 2)
        self._weights[pair_of_set, side_of_set, edge_of_set] = 1

    def scores(self, *, refine: bool = False) -> PairScores:
        """The statistic of each pair."""
        pair_count = len(self.is_empty)
        divergences = np.zeros(pair_count)
        entropies = np.zeros((pair_count, 2))
        ties = np.zeros(pair_count)
        has_edges = ~self.is_empty.all(axis=1)
        if has_edges.any():
            weights = self._weights[has_edges]
            # An empty side borrows its partner's weights, so that the comparison still gives the partner's entropy.
            partners = weights[:, ::-1]
            weights = np.where(self.is_empty[has_edges, :, None], partners, weights)
            scores = self._comparison.scores(weights, refine=refine)
            divergences[has_edges] = scores.divergences
            entropies[has_edges] = scores.entropies
            ties[has_edges] = scores.ties
        has_one_empty_side = self.is_empty.sum(axis=1) == 1
        divergences[has_one_empty_side] = self._divergence_from_empty
        entropies[self.is_empty] = 0
        return PairScores(divergences, entropies, ties)

    def first_pair_differs(self) -> bool:
        """Whether the two hypergraphs of the first pair have different edges."""
        if self.is_empty[0].all():
            return False
        return not np.array_equal(self._weights[0, 0], self._weights[0, 1])

    def shares(self, variable_count: int) -> Array:
        """What each variable adds to the divergence of the first pair. Beside an empty side, that goes by degrees."""
        if self.is_empty[0].any():
            shares = self._edges.degrees(self._weights[0].sum(axis=0))
        else:
            shares = self._comparison.shares(self._weights[0])
        return np.bincount(self._used_variables, shares, variable_count)
