"""The matrices of edges of mixed sizes, in the engine's one form: a diagonal, plus or minus F Fᵀ."""

import math
from typing import NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from ..._data import Records, merge_duplicates
from ..._support.arrays import Array, bounds_of, lengths, rank_values, segment_ids, sorted_columns
from ..._support.grouping import equal_edges
from ..backends import Backend
from .blocks import Blocks
from .faces import Faces, Factor, Kind, coupled, laplacian_factor

# An edge of size s moves the eigenvalues by about s / α(r, s), relatively, and α(r, s) is at least 2^r - 2.
_NEGLIGIBLE = 2.0**-70
_MAX_ORDER = 128


class MixedEdges(NamedTuple):
    """Distinct edges of sizes from 2 up, on the vertices ``range(n)``, each of which is in an edge."""

    labels: Array  # the vertices' members in the records
    columns: dict[int, Array]  # size -> (size, m), each column ascending
    weights: dict[int, Array]  # over the largest

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self.labels)

    def incidence(self) -> tuple[Factor, Array]:
        """H, with each edge's weight as its entries; and the degrees."""
        sizes = np.concatenate([np.full(len(weights), size) for size, weights in self.weights.items()])
        rows = np.concatenate([columns.T.ravel() for columns in self.columns.values()])
        values = np.concatenate(list(self.weights.values())).repeat(sizes)
        return Factor(rows, values, bounds_of(sizes)), np.bincount(rows, values, self.n)


def mixed_edges(records: Records, sizes: range, duplicates: str) -> MixedEdges:
    """The edges whose size is in ``sizes``. Repeats count as they do in a ``Hypergraph``."""
    records.require_one_group()
    records = _in_order_of_size(records, sizes)
    labels, members = rank_values(records.members)
    if records.weights is None:
        record_weights = np.ones(len(records))
    else:
        record_weights = records.weights / records.weights.max(initial=0)
    counts_once = records.weights is None and duplicates == "once"
    largest_weight = 1 if counts_once else np.inf

    columns = {}
    weights = {}
    distinct_sizes, firsts, counts = np.unique(lengths(records.bounds), return_index=True, return_counts=True)
    for size, first, count in zip(distinct_sizes.tolist(), firsts, counts, strict=True):
        stop = first + count
        rows = members[records.bounds[first] : records.bounds[stop]].reshape(count, size)
        columns[size], totals = merge_duplicates(sorted_columns(rows), record_weights[first:stop], len(labels))
        weights[size] = np.clip(np.asarray(totals), WEIGHT_FLOOR, largest_weight)
    return MixedEdges(labels, columns, weights)


def _in_order_of_size(records: Records, sizes: range) -> Records:
    """The records of those sizes, less those of weight 0."""
    record_sizes = lengths(records.bounds)
    is_kept = (record_sizes >= sizes.start) & (record_sizes < sizes.stop)
    if records.weights is not None:
        is_kept &= records.weights > 0
    kept = np.flatnonzero(is_kept)
    return records.take(kept[np.argsort(record_sizes[kept], kind="stable")])


def mixed_faces(edges: MixedEdges, measure: str) -> Faces:
    """The matrix of ``"mixed"``, or a matrix of ``matrix_entropy``. There an edge is one column of F."""
    if measure == "mixed":
        return _tensor_faces(edges)
    incidence, degrees = edges.incidence()
    rows, weights, bounds = incidence
    if measure == "incidence":
        return coupled(Kind.PLUS, np.zeros(edges.n), Factor(rows, np.sqrt(weights), bounds))

    sizes = lengths(bounds).repeat(lengths(bounds))  # of each entry's edge
    base: Array
    if measure == "rodriguez":
        base = np.bincount(rows, weights * sizes)
        squares = weights
    elif measure == "bolla":
        base = degrees
        squares = weights / sizes
    else:
        base = np.ones(edges.n)
        squares = weights / sizes / degrees[rows]
    return coupled(Kind.MINUS, base, Factor(rows, np.sqrt(squares), bounds))


def matrix_blocks(edges: MixedEdges, matrix: str, backend: Backend) -> Blocks:
    """The blocks of a matrix of ``matrix_entropy``."""
    faces = mixed_faces(edges, matrix)
    rows, values, bounds = faces.factor
    edge_count = len(bounds) - 1
    if matrix == "incidence" and edge_count < edges.n:
        # Fᵀ F has the same eigenvalues but for zeros, and is the smaller.
        by_row = np.argsort(rows, kind="stable")
        transpose = Factor(segment_ids(bounds)[by_row], values[by_row], bounds_of(np.bincount(rows)))
        faces = coupled(Kind.PLUS, *_without_lone_entries(transpose, edge_count))
    return backend.blocks(faces)


def tensor_blocks(edges: MixedEdges, backend: Backend) -> Blocks:
    """The blocks of the measure ``"mixed"``."""
    blocks = backend.blocks(_tensor_faces(edges))
    has_pairs = 2 in edges.columns
    if not has_pairs or blocks.kind is Kind.GRAPH:
        return blocks
    # A pair shares the column of its vertices' degrees, so the base lacks d². But those columns are D - a A with
    # a <= 1/3, so the i-th eigenvalue is at least 4/9 of the i-th d²; and a diagonal entry is at most 1.5 d².
    return blocks._replace(base=0.29 * blocks.diagonal / blocks.mass, base_is_part=False)


def _tensor_faces(edges: MixedEdges) -> Faces:
    """The Gram matrix of the one tensor of order r, the largest size (Banerjee, Char and Mondal 2017).

    Its compact unfolding has a column for each set S of vertices, scaled by the root of α(r - 1, |S|), where α counts
    surjections. A vertex of an edge e has entries in the columns e and e less that vertex; its degree is in its own.
    """
    order = max(edges.columns)
    if order == 2:  # the unfolding is the Laplacian, and squaring it would lose digits
        return coupled(Kind.GRAPH, np.zeros(edges.n), laplacian_factor(edges.columns[2], edges.weights[2]))

    base = np.zeros(edges.n)
    shared_columns = []
    for parts in _unfolding_entries(edges, order).values():
        sets, rows, values = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        shared, bounds = equal_edges(np.ascontiguousarray(sets), edges.n)
        # An entry that is alone in its column touches only the diagonal.
        base += np.bincount(np.delete(rows, shared), np.delete(values, shared) ** 2, edges.n)
        shared_columns.append((rows[shared], values[shared], lengths(bounds)))
    rows, values, counts = map(np.concatenate, zip(*shared_columns, strict=True))
    return coupled(Kind.GRAM, base, Factor(rows, values, bounds_of(counts)))


def _unfolding_entries(edges: MixedEdges, order: int) -> dict[int, list[tuple[Array, Array, Array]]]:
    """For each size of the set S: lists of entries, as their ``(size, count)`` sets, their rows and their values."""
    vertices = np.arange(edges.n)
    _, degrees = edges.incidence()
    entries = {1: [(vertices[None], vertices, degrees)]}
    for size, columns in edges.columns.items():
        if not is_felt_in_tensor(size, order):
            continue
        for place, rows in enumerate(columns):
            column_sets = [np.delete(columns, place, axis=0)]
            if size < order:
                column_sets.append(columns)
            for sets in column_sets:
                values = tensor_coefficient(size, order, len(sets)) * edges.weights[size]
                entries.setdefault(len(sets), []).append((sets, rows, values))
    return entries


def is_felt_in_tensor(size: int, order: int) -> bool:
    """Whether an edge of this size changes more than the degrees of a tensor of that order, in float64."""
    return order <= _MAX_ORDER and size / _surjections(order, size) > _NEGLIGIBLE


def tensor_coefficient(size: int, order: int, column_size: int) -> float:
    """The entry of the compact unfolding for an edge of weight 1, in the column of a set of ``column_size``."""
    return -size / _surjections(order, size) * math.sqrt(_surjections(order - 1, column_size))


def _surjections(things: int, onto: int) -> int:
    return sum((-1) ** j * math.comb(onto, j) * (onto - j) ** things for j in range(onto + 1))


def _without_lone_entries(factor: Factor, n: int) -> tuple[Array, Factor]:
    """A column with one entry touches only the diagonal."""
    is_lone = lengths(factor.bounds) == 1
    lone = factor.columns(np.flatnonzero(is_lone))
    base = np.bincount(lone.rows, lone.values**2, n).astype(float)
    return base, factor.columns(np.flatnonzero(~is_lone))
