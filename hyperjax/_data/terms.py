"""Weighted rows for a gradient, from the layouts of PyTorch and PyG, with the way back to the given weights."""

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._support.arrays import Array, bounds_of, lengths, ranges, rank_values, segment_ids
from .._support.diagnostics import InputError, warn, warn_ignored
from .edges import warn_if_transposed
from .records import checked_weights

Layout: TypeAlias = Literal["edges", "edge_index", "hyperedge_index"]
LAYOUTS = get_args(Layout)

_SAME_WEIGHT = 1e-5  # two weights that agree this closely, relatively, differ only by float32's rounding


class Terms(NamedTuple):
    """A batch of weighted rows. Row i has ``shares[i]`` times the input's weight at ``sources[i]``."""

    vertices: Array  # those of all the rows, one row after another
    row_bounds: Array
    weights: Array
    offsets: Array  # hypergraph i has the rows offsets[i]:offsets[i + 1]
    sources: Array | slice
    shares: Array | float
    weight_count: int  # in the input; or the number of its edges, if it has a weight for each membership
    memberships: Array | None = None  # in that case: each membership's edge, whose weight is their mean
    k: int = 0  # the size of every row; 0 if they may differ

    @property
    def edges(self) -> Array:
        """The ``(m, k)`` rows, where they are all of one size."""
        return self.vertices.reshape(len(self.weights), self.k)

    def pullback(self, row_gradient: Array) -> tuple[Array, Array]:
        """The derivative in each weight of the input, and its hypergraph. One that no row uses has the derivative 0."""
        gradient = np.zeros(self.weight_count)
        gradient[self.sources] = row_gradient * self.shares
        owners = np.zeros(self.weight_count, np.int64)
        owners[self.sources] = segment_ids(self.offsets)
        if self.memberships is None:
            return gradient, owners
        gradient /= np.bincount(self.memberships)
        return gradient[self.memberships], owners[self.memberships]


def terms_of(
    index: Array,
    weights: Array | None,
    batch: Array | None,
    layout: str,
    k: int,
    size: int,
    *,
    mixed_sizes: bool = False,
) -> Terms:
    """The rows of an index.

    Args:
        index: Integers in the given layout.
        weights: One for each edge, or for each membership of a ``hyperedge_index``.
        batch: The hypergraph of each edge; or in PyG's layouts, that of each node.
        layout: One of ``LAYOUTS``.
        k: The size of the edges to keep from a ``hyperedge_index``; 0 if it is not given.
        size: The number of hypergraphs; negative if it is not given.
        mixed_sizes: Whether, with no ``k``, the edges may have several sizes.
    """
    if index.ndim != 2 or index.dtype.kind not in "iu" or (layout != "edges" and len(index) != 2):
        raise InputError("bad-edges", f"the layout {layout!r} does not fit the shape {index.shape} of {index.dtype}")
    if layout == "edges":
        if batch is None and weights is None:
            warn_if_transposed(index, is_tensor=True)
        terms = _uniform_terms(index, _weights_or_ones(weights, len(index)), slice(None), 1.0)
    elif layout == "edge_index":
        terms = _terms_of_pairs(index, weights, batch)
    else:
        terms = _terms_of_memberships(index, weights, batch, k, mixed_sizes=mixed_sizes)

    if batch is None:
        return terms
    owners = batch
    if layout != "edges":
        owners = batch[terms.vertices[terms.row_bounds[:-1]]]
    if size < 0:
        size = int(batch.max(initial=-1)) + 1
    return _split_by_owner(terms, owners, size)


def edge_ids(index: Array, graphs: Array | None, *, is_graph: bool) -> Array:
    """The second row of a PyG index. PyG shifts edge ids by the count of nodes, so those of two graphs may meet."""
    if graphs is None:
        return index[1]
    _require_nodes_of_batch(index, graphs, is_graph=is_graph)
    id_count = index[1].max(initial=0) + 1
    return graphs[index[0]] * id_count + index[1]


def weight_places(ids: Array, memberships: int, count: int) -> Array | None:
    """Where each of the distinct edge ``ids`` has its weight among ``count``; None if each membership has one."""
    ids_are_places = len(ids) > 0 and ids.dtype.kind in "iu" and 0 <= ids[0] <= ids[-1] < count
    fits_memberships = count == memberships and count != len(ids)
    last_id_has_last_weight = ids_are_places and ids[-1] == count - 1
    if fits_memberships and not last_id_has_last_weight:
        return None
    if ids_are_places and count > len(ids):
        return ids
    return np.arange(len(ids))


def _require_nodes_of_batch(index: Array, graphs: Array, *, is_graph: bool) -> None:
    nodes = index if is_graph else index[0]
    if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(graphs):
        raise InputError("bad-edges", f"batch has {len(graphs):,} nodes, but the index has others")
    if is_graph:
        crosses = graphs[index[0]] != graphs[index[1]]
        if crosses.any():
            raise InputError("bad-edges", f"edge {crosses.argmax()} joins two graphs of the batch")


def _weights_or_ones(weights: Array | None, count: int) -> Array:
    if weights is None:
        return np.ones(count)
    return checked_weights(weights, count)


def _uniform_terms(edges: Array, input_weights: Array, sources: Array | slice, shares: Array | float) -> Terms:
    """One hypergraph with these ``(m, k)`` rows."""
    m, k = edges.shape
    return Terms(
        vertices=edges.reshape(-1),
        row_bounds=np.arange(m + 1) * k,
        weights=input_weights[sources] * shares,
        offsets=np.array([0, m]),
        sources=sources,
        shares=shares,
        weight_count=len(input_weights),
        k=k,
    )


def _terms_of_pairs(index: Array, weights: Array | None, batch: Array | None) -> Terms:
    """An ``edge_index``, less its loops."""
    if batch is not None:
        _require_nodes_of_batch(index, batch, is_graph=True)
    input_weights = _weights_or_ones(weights, index.shape[1])
    sources = np.flatnonzero(index[0] != index[1])
    pairs = index.T[sources]
    return _uniform_terms(pairs, input_weights, sources, _shares_of_directions(pairs, input_weights[sources]))


def _terms_of_memberships(
    index: Array, weights: Array | None, batch: Array | None, k: int, *, mixed_sizes: bool
) -> Terms:
    """A ``hyperedge_index``, which has a row of nodes over a row of their edges."""
    ids, edge_of_member = rank_values(edge_ids(index, batch, is_graph=False))
    sizes = np.bincount(edge_of_member)
    if not k and not mixed_sizes:
        k = _only_size(sizes)
    kept_edges = np.flatnonzero(sizes == k) if k else np.arange(len(sizes))
    members_by_edge = index[0][np.argsort(edge_of_member, kind="stable")]
    vertices = members_by_edge[ranges(bounds_of(sizes)[kept_edges], sizes[kept_edges])]

    sources = kept_edges
    weight_count = len(ids)
    memberships = None
    if weights is not None:
        places = weight_places(ids, len(edge_of_member), len(weights))
        if places is None:
            memberships = edge_of_member
            weights = _mean_of_members(checked_weights(weights, len(memberships)), memberships)
        elif places is ids and batch is None:  # some ids have a weight and no members
            sources = ids[kept_edges]
            weight_count = len(weights)
    return Terms(
        vertices=vertices,
        row_bounds=bounds_of(sizes[kept_edges]),
        weights=_weights_or_ones(weights, weight_count)[sources],
        offsets=np.array([0, len(kept_edges)]),
        sources=sources,
        shares=1.0,
        weight_count=weight_count,
        memberships=memberships,
        k=k,
    )


def _only_size(sizes: Array) -> int:
    distinct_sizes = np.unique(sizes).tolist()
    if len(distinct_sizes) > 1:
        raise InputError("several-sizes", f"the edges have the sizes {distinct_sizes}", "choose one with {k}")
    return int(sizes.max(initial=2))


def _split_by_owner(terms: Terms, owners: Array, size: int) -> Terms:
    """The rows of one hypergraph as a batch of ``size``, in which row i belongs to ``owners[i]``."""
    row_count = len(terms.weights)
    fits_rows = owners.shape == (row_count,) and owners.dtype.kind in "iu"
    if not fits_rows or (row_count and not 0 <= owners.min() <= owners.max() < size):
        raise InputError(
            "bad-edges", f"batch must give each of the {row_count:,} edges a hypergraph from 0 to {size - 1}"
        )
    if (owners[1:] < owners[:-1]).any():
        order = np.argsort(owners, kind="stable")
        terms = _reordered(terms, order)
        owners = owners[order]
    return terms._replace(offsets=np.searchsorted(owners, np.arange(size + 1)))


def _reordered(terms: Terms, order: Array) -> Terms:
    sizes = lengths(terms.row_bounds)[order]
    return terms._replace(
        vertices=terms.vertices[ranges(terms.row_bounds[order], sizes)],
        row_bounds=bounds_of(sizes),
        weights=terms.weights[order],
        sources=np.arange(terms.weight_count)[terms.sources][order],
        shares=np.broadcast_to(terms.shares, len(order))[order],
    )


def _shares_of_directions(pairs: Array, weights: Array) -> Array:
    """A half for a pair that is there in both directions, and else 1."""
    labels, codes = rank_values(pairs)
    arcs, arc_of_pair = rank_values(codes[:, 0] * len(labels) + codes[:, 1])
    reversed_arcs = codes[:, 1] * len(labels) + codes[:, 0]
    reverse_of_pair = np.minimum(np.searchsorted(arcs, reversed_arcs), len(arcs) - 1)
    has_reverse = arcs[reverse_of_pair] == reversed_arcs

    arc_weights = np.bincount(arc_of_pair, weights)
    forward_weights = arc_weights[arc_of_pair[has_reverse]]
    backward_weights = arc_weights[reverse_of_pair[has_reverse]]
    if not np.allclose(forward_weights, backward_weights, rtol=_SAME_WEIGHT, atol=0):
        warn("ignored", "the two directions of a pair differ in weight, and are one edge with the mean of the two")
    elif has_reverse.any() and not has_reverse.all():
        warn_ignored("the directions of a directed graph")
    return np.where(has_reverse, 0.5, 1.0)


def _mean_of_members(weights: Array, edges: Array) -> Array:
    means = np.bincount(edges, weights) / np.bincount(edges)
    if not np.allclose(means[edges], weights, rtol=_SAME_WEIGHT, atol=0):
        cause = "there is a weight for each membership, and those of one edge differ, so the edge gets their mean"
        warn("ignored", cause, "give one weight for each edge")
    return means
