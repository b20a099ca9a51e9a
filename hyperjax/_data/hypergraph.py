"""The immutable k-uniform hypergraph."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, frozen, rank_values, sorted_columns
from .._support.diagnostics import InputError, one_of, warn, whole_number
from .._support.grouping import equal_edges
from .._support.messages import option
from .edges import records_from_edges, without_padding
from .incidence import ASK_ROWS, is_symmetric, records_from_incidence, sparse_entries
from .kinds import HasShape, HypergraphLike, Vertices, Weights
from .labels import Labels, as_array, declared_labels, look_up
from .records import Records, checked_weights, edge_place, with_vertices

_SHOWN_SIZES = 20

Duplicates: TypeAlias = Literal["once", "sum"]


class Hints(NamedTuple):
    """The caller's other arguments. Each rules out the readings that it contradicts, or that it would leave empty."""

    sizes: tuple[int, ...] = ()
    weighted: bool = False
    vertices: Labels | None = None


CONVERTERS: list[Callable[[Any, Hints, Any], Records]] = []
"""The input stage puts its ``convert(x, hints, padding)`` here, since this stage cannot import it."""


def as_records(
    x: Any, weights: Any = None, vertices: Any = None, padding: Any = None, sizes: tuple[int, ...] = ()
) -> Records:
    """The records of anything that describes one hypergraph, with its weights or vertices replaced."""
    declared = None if vertices is None else declared_labels(vertices)
    x = stored_records(x)
    if isinstance(x, Records):
        records = x if padding is None else without_padding(x, padding, edge_place)
    elif type(x) is np.ndarray and x.dtype.kind in "iu":  # there is nothing to infer
        records = records_from_edges(x, padding)
    else:
        convert = CONVERTERS[0]
        records = convert(x, Hints(sizes, weights is not None, declared), padding)
    if weights is not None:
        records = replace(records, weights=checked_weights(weights, len(records)), unweighted=None)
    if declared is not None:
        records = with_vertices(records, declared)
    return records


class Hypergraph:
    """An immutable k-uniform hypergraph with distinct edges and positive weights.

    Args:
        edges: An ``(m, k)`` integer array, an iterable of edges with hashable labels, a mapping from edge names to
            members, a table, a sparse incidence matrix, an ``EdgeList``, or another library's graph. None, NaN,
            ``pd.NA`` and the empty string are no vertices, unless ``vertices`` lists them.
        weights: One for each given edge. Zero removes the edge; the weights of repeated edges add.
        vertices: A count (labels ``0..n-1``) or the labels. By default, those in the kept edges.
        k: Keep the edges of exactly this size. Needed when there are several sizes.
        duplicates: Whether a repeated edge without weights counts ``"once"``, or its repeats ``"sum"``.
        padding: A label, such as -1, that only fills short rows.

    Raises:
        InputError: The edges have several sizes, a row of an array repeats a vertex, or a weight or a label is not
            valid.

    Examples:
        >>> h = Hypergraph([("ann", "bob", "cy"), ("cy", "bob", "dee")])
        >>> h
        Hypergraph(n=4, m=2, k=3)
        >>> h.labels[h.edges[1]].tolist()
        ['bob', 'cy', 'dee']
    """

    __module__ = "hyperjax"  # for pickles, which also hold the names of the slots
    __slots__ = ("_columns", "_from_correlations", "_labels", "_weights")
    if TYPE_CHECKING:  # at run time, get_type_hints would look for these types in the module "hyperjax"
        _columns: Array
        _from_correlations: bool  # set only where it is true, so that other pickles do not hold it
        _labels: Labels
        _weights: Array | None

    def __init__(
        self,
        edges: HypergraphLike | Records,
        weights: Weights = None,
        vertices: Vertices = None,
        k: int | None = None,
        duplicates: Duplicates = "once",
        *,
        padding: Hashable = None,
    ) -> None:
        one_of("duplicates", duplicates, ("once", "sum"))
        sizes = () if k is None else (whole_number("k", k, 2),)
        records = as_records(edges, weights, vertices, padding, sizes)
        records.require_one_group()
        k = sizes[0] if sizes else only_size(records, edges)
        records = records.of_size(k)

        if records.declared and records.labels is not None:
            self._labels = records.labels
            codes = records.members
        else:
            used, codes = rank_values(records.members)
            self._labels = look_up(records.labels, used)
        columns = sorted_columns(codes.reshape(-1, k))
        row_weights = records.weights
        if row_weights is None and duplicates == "sum":
            row_weights = np.ones(len(records))
        self._columns, self._weights = merge_duplicates(columns, row_weights, len(self._labels))
        if records.is_multigraph and row_weights is None and self.m < len(records):
            warn("ignored", "this graph has parallel edges, which count once", "{duplicates:'sum'} counts them all")

    @classmethod
    def from_incidence(
        cls,
        matrix: ArrayLike | HasShape,
        weights: Weights = None,
        *,
        rows: Literal["vertices", "edges"] = "vertices",
        k: int | None = None,
        duplicates: Duplicates = "once",
    ) -> Hypergraph:
        """Build from a dense or sparse incidence matrix whose ``rows`` are ``"vertices"`` or ``"edges"``.

        Args:
            matrix: Each entry that is not 0 puts a vertex in an edge.
            weights: One for each edge.
            rows: What its rows are.
            k: Keep the edges of exactly this size.
            duplicates: As for ``Hypergraph``.

        Returns:
            A hypergraph whose labels are the positions of the vertices.

        Raises:
            InputError: ``matrix`` is no matrix of numbers, or its edges have several sizes.

        Examples:
            >>> Hypergraph.from_incidence([[1, 0], [1, 1], [1, 1], [0, 1]])
            Hypergraph(n=4, m=2, k=3)
        """
        records = records_from_incidence(matrix, rows)
        entries = sparse_entries(matrix)
        is_square = entries.shape[0] == entries.shape[1]
        if is_square and (entries.row != entries.col).any() and is_symmetric(entries, rounding=1e-6):
            warn("matrix", "this symmetric matrix is read as incidence, but may be adjacency", ASK_ROWS)
        return cls(records, weights, k=k, duplicates=duplicates)

    @property
    def n(self) -> int:
        """The number of vertices, isolated ones included."""
        return len(self._labels)

    @property
    def m(self) -> int:
        """The number of distinct edges."""
        return self._columns.shape[1]

    @property
    def k(self) -> int:
        """The number of vertices in an edge."""
        return self._columns.shape[0]

    @property
    def edges(self) -> Array:
        """``(m, k)`` positions in ``labels``. Each row ascends; rows are in order of first appearance."""
        return frozen(self._columns).T

    @property
    def weights(self) -> Array:
        """``(m,)`` weights; ones if the hypergraph has none."""
        return frozen(np.ones(self.m) if self._weights is None else self._weights)

    @property
    def degrees(self) -> Array:
        """``(n,)``: the sum of the weights of each vertex's edges, in the order of ``labels``."""
        weights = None if self._weights is None else np.tile(self._weights, self.k)
        return frozen(np.bincount(self._columns.ravel(), weights, self.n).astype(np.float64))

    @property
    def labels(self) -> Array:
        """``(n,)`` labels: in the declared order, or else sorted where they can be."""
        return as_array(self._labels)

    def __repr__(self) -> str:
        weighted = "" if self._weights is None else ", weighted"
        return f"Hypergraph(n={self.n}, m={self.m}, k={self.k}{weighted})"

    def _to_records(self) -> Records:
        bounds = np.arange(self.m + 1) * self.k
        return Records(self._columns.T.ravel(), bounds, self._labels, declared=True, weights=self._weights)


def as_hypergraph(x: Any, k: int | None) -> Hypergraph:
    """The hypergraph that a public function's ``x`` and ``k`` describe."""
    if isinstance(x, Hypergraph) and (k is None or whole_number("k", k, 2) == x.k):
        return x
    return Hypergraph(x, k=k)


def given_weights(h: Hypergraph) -> Array | None:
    """The weights, or None if it has none."""
    return h._weights


def marked_as_correlations(h: Hypergraph) -> Hypergraph:
    """A new hypergraph, with a mark that its edges are sets of correlated variables, and no independent records."""
    h._from_correlations = True
    return h


def is_from_correlations(x: Any) -> bool:
    """Whether ``x`` is a hypergraph with that mark."""
    return isinstance(x, Hypergraph) and hasattr(x, "_from_correlations")


def label_set(h: Hypergraph) -> Labels:
    """The labels, which may be a range that is too long to list."""
    return h._labels


def stored_records(x: Any) -> Any:
    """The records of a ``Hypergraph`` or an ``EdgeList``. Anything else is given back."""
    return x._to_records() if hasattr(type(x), "_to_records") else x


def without_isolated(h: Hypergraph) -> tuple[Array, Array]:
    """The positions of the vertices that lie in an edge, and ``(k, m)`` columns that number only those."""
    return rank_values(h._columns)


def merge_duplicates(columns: Array, weights: Array | None, n: int) -> tuple[Array, Array | None]:
    """Keep the first of each set of equal columns, with the sum of their weights."""
    members, bounds = equal_edges(columns, n)
    if not len(members):
        return columns, weights
    firsts = members[bounds[:-1]]
    keep = np.ones(columns.shape[1], bool)
    keep[members] = False
    keep[firsts] = True
    if weights is not None:
        with np.errstate(over="ignore"):
            totals = np.add.reduceat(weights[members], bounds[:-1])
        if np.isinf(totals).any():
            raise InputError("bad-weight", "the weights of a repeated edge add up past 1.8e308; scale the weights down")
        weights = weights.copy()
        weights[firsts] = totals
        weights = weights[keep]
    return columns.compress(keep, axis=1), weights


def only_size(records: Records, source: Any) -> int:
    """The size of the edges, where the caller named none."""
    sizes = records.sizes()
    if len(sizes) > 1 and records.weights is not None and records.weights.any():
        sizes = records.take(records.weights.nonzero()[0]).sizes()  # an edge of weight 0 is no edge
    if len(sizes) > 1:
        shown = ", ".join(f"{size} ({count:,}x)" for size, count in list(sizes.items())[:_SHOWN_SIZES])
        if len(sizes) > _SHOWN_SIZES:
            shown += f" and {len(sizes) - _SHOWN_SIZES} more"
        raise InputError("several-sizes", f"the edges have several sizes: {shown}. Choose one with " + option("k"))
    if 1 in sizes:
        raise InputError("bad-edges", "every edge has one vertex, and tensor entropy needs k >= 2")
    if sizes:
        return next(iter(sizes))
    # There are no edges, so only the source can tell.
    if isinstance(source, Hypergraph):
        return source.k
    shape: Any = getattr(source, "shape", ())
    return max(shape[1], 2) if len(shape) == 2 else 2
