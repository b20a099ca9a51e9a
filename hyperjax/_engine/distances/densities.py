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


class Triplets(NamedTuple):
    """The entries of a symmetric sparse matrix, in both its triangles."""

    values: Array
    rows: Array
    columns: Array


def _joined(parts: Sequence[Triplets]) -> Triplets:
    values, rows, columns = zip(*parts, strict=True)
    return Triplets(np.concatenate(values), np.concatenate(rows), np.concatenate(columns))


class Density:
    """ρ = √G / Z, or a matrix over its trace. Its blocks are known at once, and its entries when they are asked for.

    Attributes:
        labels: The shared label of each row.
        block: The block of each row.
    """

    def __init__(self, faces: Faces, labels: Array) -> None:
        # The rows of F come first. Each vertex that shares no face follows, as a block of its own.
        self._faces = faces
        self._lone_vertices = faces.known.nonzero()[0]
        self.labels = labels[np.concatenate([np.asarray(faces.vertices), self._lone_vertices])]
        coupled_blocks = components(faces.factor.rows, faces.factor.bounds, len(faces.base))
        lone_blocks = len(coupled_blocks) + np.arange(len(self._lone_vertices))
        self.block = np.concatenate([coupled_blocks, lone_blocks])

    @cached_property
    def entries(self) -> Triplets:
        """The rows and the columns are positions in ``labels``."""
        faces = self._faces
        lone_rows = len(faces.base) + np.arange(len(self._lone_vertices))
        lone = Triplets(faces.known[self._lone_vertices], lone_rows, lone_rows)
        if faces.kind is Kind.GRAM:  # √G has the eigenvectors of G, and the γ themselves as eigenvalues
            decomposition = Decomposition(faces, np.inf, "The distance")  # the caller has seen to the memory
            coupled = Triplets(decomposition.apply(np.asarray), *decomposition.pattern())
        else:
            matrix = matrix_of(faces).tocoo()
            coupled = Triplets(matrix.data, matrix.row, matrix.col)
        values, rows, columns = _joined([lone, coupled])
        trace = values[rows == columns].sum()
        return Triplets(values / trace, rows, columns)


def density_of(sample: Sample) -> Density:
    """The density whose von Neumann entropy is the tensor entropy."""
    labels, edges = rank_values(sample.edges)
    weights = np.maximum(sample.weights / sample.weights.max(), WEIGHT_FLOOR)
    union = Union(sorted_columns(edges), weights, np.array([0, len(labels)]))
    return Density(find_faces(union), labels)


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
        starts = counts.cumsum() - counts

        # The overlay has a row for each distinct (pair, label).
        labels = np.concatenate([density.labels for density in self._densities])
        span = int(labels.max()) + 1
        pair_indices = (np.arange(len(counts)) // 2).repeat(counts)
        keys, rows = rank_values(pair_indices * span + labels)
        self.owner, self.labels = np.divmod(keys, span)
        self._rows = np.split(rows, starts[1:])  # for each density, where its rows lie in the overlay

        # Two rows are in one block of the mixture if a chain of blocks of either density joins them.
        blocks = np.concatenate([density.block for density in self._densities]) + starts.repeat(counts)
        order = np.argsort(blocks, kind="stable")
        self.block = components(rows[order], run_bounds(blocks[order]), len(keys))

    def densities(self) -> tuple[Any, Any]:
        """Two ``csr_array``: ρ has the first density of each pair, and σ the second."""
        return self._matrix(slice(0, None, 2)), self._matrix(slice(1, None, 2))

    def mixture(self) -> Any:
        """(ρ + σ) / 2."""
        rho, sigma = self.densities()
        return (rho + sigma) / 2

    def _matrix(self, chosen: slice) -> Any:
        from scipy.sparse import csr_array

        parts = []
        for density, overlay_rows in zip(self._densities[chosen], self._rows[chosen], strict=True):
            values, rows, columns = density.entries
            parts.append(Triplets(values, overlay_rows[rows], overlay_rows[columns]))
        values, rows, columns = _joined(parts)
        size = len(self.block)
        return csr_array((values, (rows, columns)), shape=(size, size))


def diagonal_shares(one: Sample, other: Sample, count: int) -> Array:
    """Each label's share of the divergence of the two distributions of degrees, which needs no matrix."""
    first = _degree_distribution(one, count)
    second = _degree_distribution(other, count)
    return (x_log_x(first) + x_log_x(second)) / 2 - x_log_x((first + second) / 2)


def _degree_distribution(sample: Sample, count: int) -> Array:
    k = sample.edges.shape[1]
    degrees = np.bincount(sample.edges.ravel(), sample.weights.repeat(k), count)
    return degrees / degrees.sum()
