"""A hypergraph's density matrix as a sparse matrix, and pairs of them side by side."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from ..._support.arrays import Array, rank_values, run_bounds, sorted_columns, x_log_x
from ..eigenvectors import Decomposition, matrix_of
from ..hypergraphs import Union
from ..structure.blocks import components
from ..structure.faces import Faces, Kind, find_faces


class Sample(NamedTuple):
    """A uniform hypergraph with distinct edges, at least one, on shared labels that count from 0."""

    edges: Array  # (m, k)
    weights: Array  # (m,), positive, and at most 1


class Entries(NamedTuple):
    """Of a sparse matrix, in both its halves."""

    values: Array
    rows: Array
    columns: Array


class Density:
    """ρ = √G / Z, or a matrix over its trace. Its blocks are known at once, and its entries when they are asked for.

    Attributes:
        labels: The shared label of each row.
        block: The block of each row.
    """

    def __init__(self, faces: Faces, labels: Array) -> None:
        self._faces, self._lone = faces, faces.known.nonzero()[0]
        self.labels = labels[np.concatenate([np.asarray(faces.vertices), self._lone])]
        coupled = components(faces.factor.rows, faces.factor.bounds, len(faces.base))
        self.block = np.concatenate([coupled, len(coupled) + np.arange(len(self._lone))])

    @cached_property
    def entries(self) -> Entries:
        """The rows and the columns are positions in ``labels``."""
        faces, lone = self._faces, len(self._faces.base) + np.arange(len(self._lone))
        parts = [Entries(faces.known[self._lone], lone, lone)]
        if faces.kind is Kind.GRAM:
            found = Decomposition(faces, np.inf, "The distance")  # the caller has seen to the memory
            parts.append(Entries(found.apply(np.asarray), *found.pattern()))
        else:
            matrix = matrix_of(faces).tocoo()
            parts.append(Entries(matrix.data, matrix.row, matrix.col))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return Entries(values / values[rows == columns].sum(), rows, columns)


def density_of(sample: Sample) -> Density:
    """That of the tensor entropy."""
    labels, edges = rank_values(sample.edges)
    weights = np.maximum(sample.weights / sample.weights.max(), WEIGHT_FLOOR)
    return Density(find_faces(Union(sorted_columns(edges), weights, np.array([0, len(labels)]))), labels)


class Overlay:
    """Pairs of densities, each pair on the union of its labels, and the pairs one after another.

    Attributes:
        owner: The pair of each row.
        labels: The shared label of each row.
        block: The block of each row, in the mixture.
    """

    def __init__(self, pairs: Sequence[Sequence[Density]]) -> None:
        self._densities = [density for pair in pairs for density in pair]
        counts = np.array([len(density.labels) for density in self._densities])
        labels = np.concatenate([density.labels for density in self._densities])
        span = int(labels.max()) + 1
        keys, rows = rank_values((np.arange(len(counts)) // 2).repeat(counts) * span + labels)
        self.owner, self.labels = np.divmod(keys, span)
        self._rows = np.split(rows, counts.cumsum()[:-1])
        # The blocks of the two densities are columns that tie their rows together.
        parts = np.concatenate([density.block for density in self._densities]) + (counts.cumsum() - counts).repeat(
            counts
        )
        order = np.argsort(parts, kind="stable")
        self.block = components(rows[order], run_bounds(parts[order]), len(keys))

    def side(self, side: int) -> Any:
        """The first density of each pair, or the second, as one ``csr_array``."""
        from scipy.sparse import csr_array

        parts = [
            Entries(own.entries.values, rows[own.entries.rows], rows[own.entries.columns])
            for own, rows in zip(self._densities[side::2], self._rows[side::2], strict=True)
        ]
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return csr_array((values, (rows, columns)), shape=(len(self.block),) * 2)


def diagonal_shares(one: Sample, other: Sample, count: int) -> Array:
    """Each label's share of the divergence of the two distributions of degrees, which needs no matrix."""
    degrees = [np.bincount(own.edges.ravel(), own.weights.repeat(own.edges.shape[1]), count) for own in (one, other)]
    first, second = (own / own.sum() for own in degrees)
    return (x_log_x(first) + x_log_x(second)) / 2 - x_log_x((first + second) / 2)
