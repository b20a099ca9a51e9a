"""Weighted rows from the layouts of PyTorch and PyG, with the way back to the caller's weights."""

from typing import NamedTuple

import numpy as np

from .._data import checked_weights, edge_ids, looks_padded, warn_if_transposed, warn_of_padding
from .._data.terms import weight_places
from .._support.arrays import Array, bounds_of, lengths, ranges, rank_values, stable_order
from .._support.diagnostics import InputError, warn, warn_ignored

LEFT_OUT = -1
"""Stands for the hypergraph of a weight that is in no term, such as a loop's."""

_EQUAL_WEIGHTS = 1e-5  # weights that agree this closely differ only by rounding


class Settings(NamedTuple):
    """The arguments of ``hyperjax.torch.entropy`` that are not tensors, in the order of its operator's schema."""

    layout: str
    k: int  # 0 if it is not given
    size: int  # negative if it is not given
    with_gradient: bool
    measure: str = "tensor"
    padding: int | None = None


class Terms(NamedTuple):
    """Rows of any sizes. Row i is ``members[bounds[i]:bounds[i + 1]]``, with a share of one of the weights."""

    members: Array
    bounds: Array
    weights: Array  # the caller's; or if those are of memberships, their mean for each edge
    sources: Array  # each row's place in ``weights``
    shares: Array  # the fraction of that weight which the row takes
    owners: Array  # each row's hypergraph
    memberships: Array | None = None  # if the caller's weights are of memberships, the edge of each

    def row_weights(self) -> Array:
        """The weight of each row."""
        return np.asarray(self.weights[self.sources] * self.shares)

    def uniform_edges(self) -> Array:
        """The rows as an ``(m, k)`` array, which needs them to be of one size."""
        sizes = lengths(self.bounds)
        if not len(sizes):
            return np.zeros((0, 2), np.int64)
        if sizes.min() != sizes.max():
            cause = f"the edges have the sizes {np.unique(sizes).tolist()}"
            raise InputError("several-sizes", cause, "choose one with {k}, or take them all with {measure:'mixed'}")
        return self.members.reshape(len(sizes), sizes[0])

    def take(self, rows: Array) -> "Terms":
        """Some of the rows, in the order given."""
        sizes = lengths(self.bounds)[rows]
        return self._replace(
            members=self.members[ranges(self.bounds[rows], sizes)],
            bounds=bounds_of(sizes),
            sources=self.sources[rows],
            shares=self.shares[rows],
            owners=self.owners[rows],
        )

    def pullback(self, row_gradient: Array) -> tuple[Array, Array]:
        """The derivative in each of the caller's weights, and the hypergraph of each."""
        gradient = np.zeros(len(self.weights))
        gradient[self.sources] = row_gradient * self.shares
        owners = np.full(len(self.weights), LEFT_OUT, np.int64)
        owners[self.sources] = self.owners
        if self.memberships is None:
            return gradient, owners
        gradient /= np.bincount(self.memberships)
        return gradient[self.memberships], owners[self.memberships]


def terms_of(index: Array, weights: Array | None, batch: Array | None, settings: Settings) -> tuple[Terms, Array]:
    """The rows, sorted by hypergraph, and the offset of each hypergraph's first row."""
    layout = settings.layout
    if index.ndim != 2 or index.dtype.kind not in "iu" or (layout != "edges" and len(index) != 2):
        raise InputError("bad-edges", f"the layout {layout!r} does not fit the shape {index.shape} of {index.dtype}")
    if batch is not None:
        if batch.ndim != 1 or batch.dtype.kind not in "iu":
            raise InputError("bad-edges", f"batch must be one row of integers, not {batch.shape} of {batch.dtype}")
        batch = batch.astype(np.int64, copy=False)

    if layout == "edges":
        terms = _from_edges(index, weights, batch, settings.padding)
    elif layout == "edge_index":
        terms = _from_edge_index(index, weights, batch)
    else:
        terms = _from_hyperedge_index(index, weights, batch)
    if layout == "hyperedge_index" or settings.padding is not None:
        terms = _of_wanted_sizes(terms, settings)

    size = settings.size
    if size < 0:
        assert batch is not None
        size = int(batch.max(initial=-1)) + 1
    return _by_hypergraph(terms, size)


def _from_edges(edges: Array, weights: Array | None, batch: Array | None, padding: int | None) -> Terms:
    count, width = edges.shape
    if batch is None and weights is None:
        warn_if_transposed(edges, is_tensor=True)
    if batch is None:
        batch = np.zeros(count, np.int64)
    elif len(batch) != count:
        raise InputError("bad-edges", f"batch must give each of the {count:,} edges a hypergraph, not {len(batch):,}")

    if padding is None:
        if (row := looks_padded(edges)) is not None:
            warn_of_padding(f"row {row}")
        members = edges.ravel()
        bounds = np.arange(count + 1) * width
    else:
        is_member = edges != padding
        members = edges[is_member]
        bounds = bounds_of(is_member.sum(axis=1))
    return Terms(members, bounds, _weights_or_ones(weights, count), np.arange(count), np.ones(count), batch)


def _from_edge_index(index: Array, weights: Array | None, batch: Array | None) -> Terms:
    edge_ids(index, batch, is_graph=True)  # refuses an edge between two graphs
    weights = _weights_or_ones(weights, index.shape[1])
    sources = np.flatnonzero(index[0] != index[1])  # a loop is left out
    pairs = index.T[sources]
    shares = _shares_of_directions(pairs, weights[sources])
    bounds = np.arange(len(pairs) + 1) * 2
    return Terms(pairs.ravel(), bounds, weights, sources, shares, _owners_of_nodes(pairs[:, 0], batch))


def _from_hyperedge_index(index: Array, weights: Array | None, batch: Array | None) -> Terms:
    ids, edge_of_membership = rank_values(edge_ids(index, batch, is_graph=False))
    count = len(ids)
    members = index[0][stable_order(edge_of_membership, count)]
    bounds = bounds_of(np.bincount(edge_of_membership))

    sources = np.arange(count)
    memberships = None
    if weights is not None:
        places = weight_places(ids, len(members), len(weights))
        if places is None:
            memberships = edge_of_membership
            weights = _mean_of_members(checked_weights(weights, len(members)), memberships)
        elif places is ids and batch is None:  # some edges have a weight, but have lost their members
            sources = ids
            count = len(weights)
    owners = _owners_of_nodes(members[bounds[:-1]], batch)
    return Terms(members, bounds, _weights_or_ones(weights, count), sources, np.ones(len(ids)), owners, memberships)


def _weights_or_ones(weights: Array | None, count: int) -> Array:
    if weights is None:
        return np.ones(count)
    return checked_weights(weights, count)


def _owners_of_nodes(nodes: Array, batch: Array | None) -> Array:
    if batch is None:
        return np.zeros(len(nodes), np.int64)
    return np.asarray(batch[nodes])


def _shares_of_directions(pairs: Array, weights: Array) -> Array:
    """A half for a pair that is there in both directions, and else 1."""
    labels, codes = rank_values(pairs)
    distinct_keys, places = rank_values(codes[:, 0] * len(labels) + codes[:, 1])
    reversed_keys = codes[:, 1] * len(labels) + codes[:, 0]
    reversed_places = np.minimum(np.searchsorted(distinct_keys, reversed_keys), len(distinct_keys) - 1)
    is_paired = distinct_keys[reversed_places] == reversed_keys

    totals = np.bincount(places, weights)
    if not np.allclose(totals[places[is_paired]], totals[reversed_places[is_paired]], rtol=_EQUAL_WEIGHTS, atol=0):
        warn("ignored", "the two directions of a pair differ in weight, and are one edge with the mean of the two")
    elif is_paired.any() and not is_paired.all():
        warn_ignored("the directions of a directed graph")
    return np.where(is_paired, 0.5, 1.0)


def _mean_of_members(weights: Array, edges: Array) -> Array:
    means = np.bincount(edges, weights) / np.bincount(edges)
    if not np.allclose(means[edges], weights, rtol=_EQUAL_WEIGHTS, atol=0):
        cause = "there is a weight for each membership, and those of one edge differ, so the edge gets their mean"
        warn("ignored", cause, "give one weight for each edge")
    return means


def _of_wanted_sizes(terms: Terms, settings: Settings) -> Terms:
    sizes = lengths(terms.bounds)
    if settings.k:
        is_wanted = sizes == settings.k
    elif settings.measure == "tensor":
        is_wanted = sizes > 0  # a row of padding alone is no edge; several sizes are refused later
    else:
        is_wanted = sizes >= 2
    if is_wanted.all():
        return terms
    return terms.take(np.flatnonzero(is_wanted))


def _by_hypergraph(terms: Terms, size: int) -> tuple[Terms, Array]:
    owners = terms.owners
    if len(owners) and not 0 <= owners.min() <= owners.max() < size:
        cause = f"batch must give each of the {len(owners):,} edges a hypergraph from 0 to {size - 1}"
        raise InputError("bad-edges", cause)
    if (owners[1:] < owners[:-1]).any():
        terms = terms.take(stable_order(owners, size))
    return terms, np.searchsorted(terms.owners, np.arange(size + 1))
