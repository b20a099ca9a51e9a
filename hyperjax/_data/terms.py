"""Weighted rows for a gradient, from the layouts of PyTorch and PyG, with the way back to the given weights."""

from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._support.arrays import Array, bounds_of, rank_values
from .._support.diagnostics import InputError, InputTypeError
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

    def pullback(self, slopes: Array) -> tuple[Array, Array]:
        """The slope in each given weight, and its hypergraph. One that is left out has the slope 0."""
        found, owners = np.zeros(self.given), np.zeros(self.given, np.int64)
        found[self.sources] = slopes * self.shares
        owners[self.sources] = np.arange(len(self.offsets) - 1).repeat(np.diff(self.offsets))
        return found, owners


class PygParts(NamedTuple):
    """What a PyG ``Data`` or ``Batch`` holds. Each array is its own tensor."""

    index: Any
    layout: Layout
    weights: Any
    graphs: Any  # of each node, in a batch
    starts: Any  # the first node of each graph, in a batch, and then the number of nodes


def pyg_parts(data: Any) -> PygParts:
    """PyG is not imported."""
    keys = set(data.keys())
    name = "hyperedge_index" if "hyperedge_index" in keys else "edge_index"
    if name not in keys or hasattr(type(data), "edge_types"):
        raise InputTypeError("bad-edges", "this PyG object has no one edge_index; for HeteroData use to_homogeneous()")
    is_hypergraph = name == "hyperedge_index" or any(kind.__name__ == "HyperGraphData" for kind in type(data).__mro__)
    weight_keys = ("hyperedge_weight", "edge_weight") if is_hypergraph else ("edge_weight",)
    weights, graphs, starts = (
        next((data[key] for key in own if key in keys), None) for own in (weight_keys, ["batch"], ["ptr"])
    )
    layout: Layout = "hyperedge_index" if is_hypergraph else "edge_index"
    return PygParts(data[name], layout, weights, None if starts is None else graphs, starts)


def terms_of(index: Array, weights: Array | None, batch: Array | None, layout: str, k: int, size: int) -> Terms:
    """``k`` is 0, and ``size`` negative, where they are not given."""
    if index.ndim != MATRIX_AXES or index.dtype.kind not in "iu" or (layout != "edges" and len(index) != INDEX_ROWS):
        raise InputError("bad-edges", f"the layout {layout!r} does not fit the shape {index.shape} of {index.dtype}")
    sources: Array | slice = slice(None)
    shares: Array | float = 1.0
    if layout == "edges":
        if batch is None and weights is None:
            warn_if_transposed(index, is_tensor=True)
        edges, count, owners = index, len(index), batch
    else:
        if batch is not None and index.size and not 0 <= index[0].min() <= index[0].max() < len(batch):
            raise InputError("bad-edges", f"batch has {len(batch):,} nodes, but the index has others")
        graphs = None if batch is None else batch[index[0]]
        if layout == "edge_index":
            sources, count = (index[0] != index[1]).nonzero()[0], index.shape[1]
            edges, shares = index.T[sources], _shares_of_directions(index.T[sources])
        else:
            edges, sources, count = _gathered(index, graphs, k, None if weights is None else len(weights))
        owners = None if batch is None else batch[edges[:, 0]]
    rows = (np.ones(count) if weights is None else checked_weights(weights, count))[sources] * shares
    if owners is None:
        return Terms(edges, rows, np.array([0, len(edges)]), sources, shares, count)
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
    return Terms(edges, rows, np.searchsorted(owners, np.arange(size + 1)), sources, shares, count)


def _shares_of_directions(pairs: Array) -> Array:
    """A half for a pair that is there in both directions, and else 1."""
    labels, codes = rank_values(pairs)
    return np.where(np.isin(codes[:, 1] * len(labels) + codes[:, 0], codes[:, 0] * len(labels) + codes[:, 1]), 0.5, 1.0)


def _gathered(index: Array, graphs: Array | None, k: int, given: int | None) -> tuple[Array, Array, int]:
    """The edges of one size, the place of each one's weight, and the number of weights."""
    # PyG shifts edge ids by the count of nodes, so those of two graphs may meet.
    keys = index[1] if graphs is None else graphs * (index[1].max(initial=0) + 1) + index[1]
    ids, codes = rank_values(keys)
    sizes = np.bincount(codes, minlength=len(ids))
    if not k and len(distinct := np.unique(sizes)) > 1:
        raise InputError("several-sizes", f"the edges have the sizes {distinct.tolist()}", "choose one with {k}")
    k = k or int(sizes.max(initial=2))
    kept = (sizes == k).nonzero()[0]
    edges = index[0][np.argsort(codes, kind="stable")][bounds_of(sizes)[kept, None] + np.arange(k)]
    is_by_id = (
        graphs is None
        and given is not None
        and given != len(ids)
        and 0 <= ids.min(initial=0) <= ids.max(initial=0) < given
    )
    return (edges, ids[kept], given) if is_by_id and given else (edges, kept, len(ids))
