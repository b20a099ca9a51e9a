"""Weighted rows for a gradient, from the layouts of PyTorch and PyG, with the way back to the given weights."""

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._support.arrays import Array, bounds_of, rank_values
from .._support.diagnostics import InputError, warn, warn_ignored
from .._support.sizes import INDEX_ROWS, MATRIX_AXES
from .edges import warn_if_transposed
from .records import checked_weights

Layout: TypeAlias = Literal["edges", "edge_index", "hyperedge_index"]
LAYOUTS = get_args(Layout)


class Terms(NamedTuple):
    """A ragged batch. Row i has the weight ``shares[i] * given[sources[i]]``."""

    edges: Array
    weights: Array
    offsets: Array
    sources: Array | slice
    shares: Array | float
    given: int  # how many weights there were
    memberships: Array | None = None  # if a weight was given for each membership: its edge, whose weight is their mean

    def pullback(self, slopes: Array) -> tuple[Array, Array]:
        """The slope in each given weight, and its hypergraph. One that is left out has the slope 0."""
        found, owners = np.zeros(self.given), np.zeros(self.given, np.int64)
        found[self.sources] = slopes * self.shares
        owners[self.sources] = np.arange(len(self.offsets) - 1).repeat(np.diff(self.offsets))
        if self.memberships is None:
            return found, owners
        return (found / np.bincount(self.memberships))[self.memberships], owners[self.memberships]


def edge_ids(index: Array, graphs: Array | None, *, is_graph: bool) -> Array:
    """The second row of a PyG index. PyG shifts edge ids by the count of nodes, so those of two graphs may meet."""
    if graphs is None:
        return index[1]
    nodes = index if is_graph else index[0]
    if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(graphs):
        raise InputError("bad-edges", f"batch has {len(graphs):,} nodes, but the index has others")
    if is_graph and (crossing := graphs[index[0]] != graphs[index[1]]).any():
        raise InputError("bad-edges", f"edge {crossing.argmax()} joins two graphs of the batch")
    return graphs[index[0]] * (index[1].max(initial=0) + 1) + index[1]


def weight_places(ids: Array, memberships: int, count: int) -> Array | None:
    """Where each of the distinct edge ``ids`` has its weight among ``count``; None if each membership has one."""
    are_places = len(ids) > 0 and ids.dtype.kind in "iu" and 0 <= ids[0] <= ids[-1] < count
    if count == memberships != len(ids) and not (are_places and ids[-1] == count - 1):
        return None
    return ids if are_places and count > len(ids) else np.arange(len(ids))


def terms_of(index: Array, weights: Array | None, batch: Array | None, layout: str, k: int, size: int) -> Terms:
    """``k`` is 0, and ``size`` negative, where they are not given."""
    if index.ndim != MATRIX_AXES or index.dtype.kind not in "iu" or (layout != "edges" and len(index) != INDEX_ROWS):
        raise InputError("bad-edges", f"the layout {layout!r} does not fit the shape {index.shape} of {index.dtype}")
    sources: Array | slice = slice(None)
    shares: Array | float = 1.0
    memberships = None
    if layout == "edges":
        if batch is None and weights is None:
            warn_if_transposed(index, is_tensor=True)
        edges, count, owners = index, len(index), batch
    else:
        keys = edge_ids(index, batch, is_graph=layout == "edge_index")
        if layout == "edge_index":
            sources, count = (index[0] != index[1]).nonzero()[0], index.shape[1]
            edges = index.T[sources]
            shares = _shares_of_directions(edges, None if weights is None else checked_weights(weights, count)[sources])
        else:
            ids, codes = rank_values(keys)
            edges, sources = _gathered(index[0], codes, k)
            count = len(ids)
            places = None if weights is None else weight_places(ids, len(codes), len(weights))
            if weights is not None and places is None:
                weights, memberships = _mean_of_members(checked_weights(weights, len(codes)), codes), codes
            elif weights is not None and places is ids and batch is None:
                sources, count = ids[sources], len(weights)
        owners = None if batch is None else batch[edges[:, 0]]
    rows = (np.ones(count) if weights is None else checked_weights(weights, count))[sources] * shares
    if owners is None:
        return Terms(edges, rows, np.array([0, len(edges)]), sources, shares, count, memberships)
    size = int(batch.max(initial=-1)) + 1 if size < 0 and batch is not None else size
    if (
        owners.shape != (len(edges),)
        or owners.dtype.kind not in "iu"
        or (len(owners) and not 0 <= owners.min() <= owners.max() < size)
    ):
        raise InputError(
            "bad-edges", f"batch must give each of the {len(edges):,} edges a hypergraph from 0 to {size - 1}"
        )
    if (owners[1:] < owners[:-1]).any():
        order = np.argsort(owners, kind="stable")
        edges, rows, sources = edges[order], rows[order], np.arange(count)[sources][order]
        owners, shares = owners[order], shares if isinstance(shares, float) else shares[order]
    return Terms(edges, rows, np.searchsorted(owners, np.arange(size + 1)), sources, shares, count, memberships)


def _shares_of_directions(pairs: Array, weights: Array | None) -> Array:
    """A half for a pair that is there in both directions, and else 1."""
    labels, codes = rank_values(pairs)
    keys, owners = rank_values(codes[:, 0] * len(labels) + codes[:, 1])
    backward = codes[:, 1] * len(labels) + codes[:, 0]
    partners = np.minimum(np.searchsorted(keys, backward), len(keys) - 1)
    is_paired = keys[partners] == backward
    totals = np.bincount(owners, weights)
    if not np.allclose(totals[owners[is_paired]], totals[partners[is_paired]], rtol=1e-5, atol=0):
        warn("ignored", "the two directions of a pair differ in weight, and are one edge with the mean of the two")
    elif is_paired.any() and not is_paired.all():
        warn_ignored("the directions of a directed graph")
    return np.where(is_paired, 0.5, 1.0)


def _mean_of_members(weights: Array, edges: Array) -> Array:
    means = np.bincount(edges, weights) / np.bincount(edges)
    if not np.allclose(means[edges], weights, rtol=1e-5, atol=0):
        cause = "there is a weight for each membership, and those of one edge differ, so the edge gets their mean"
        warn("ignored", cause, "give one weight for each edge")
    return means


def _gathered(members: Array, edges: Array, k: int) -> tuple[Array, Array]:
    """The edges of one size, and their numbers."""
    sizes = np.bincount(edges)
    if not k and len(distinct := np.unique(sizes)) > 1:
        raise InputError("several-sizes", f"the edges have the sizes {distinct.tolist()}", "choose one with {k}")
    k = k or int(sizes.max(initial=2))
    kept = (sizes == k).nonzero()[0]
    return members[np.argsort(edges, kind="stable")][bounds_of(sizes)[kept, None] + np.arange(k)], kept
