"""The types of what the public functions accept."""

from collections.abc import Hashable, Iterable
from os import PathLike
from typing import IO, Any, Protocol, TypeAlias

from numpy.typing import ArrayLike


class SupportsArray(Protocol):
    """An array or a data frame of any library."""

    def __array__(self) -> Any: ...


class HasEdges(Protocol):
    """A ``Hypergraph``, or an object of XGI, HyperNetX or NetworkX."""

    @property
    def edges(self) -> Any: ...


class GivesEdges(Protocol):
    """An object of Hypergraphx."""

    def get_edges(self) -> Any: ...


class HasShape(Protocol):
    """An Arrow table."""

    @property
    def shape(self) -> Any: ...


HypergraphLike: TypeAlias = (
    Iterable[Iterable[Hashable]]
    | Iterable[Hashable]
    | SupportsArray
    | HasEdges
    | GivesEdges
    | HasShape
    | PathLike[str]
    | str
)
"""Anything that describes one hypergraph: its edges, a mapping from names to edges, a table, an object, or a path."""

Weights: TypeAlias = ArrayLike | Iterable[float] | None
Vertices: TypeAlias = int | Iterable[Hashable] | None
"""A count, for the labels ``0..n-1``, or the labels."""

Source: TypeAlias = HypergraphLike | IO[bytes] | IO[str] | bytes
"""What ``read`` takes."""


class DaskClient(Protocol):
    """A ``dask.distributed.Client``."""

    def submit(self, func: Any, *args: Any, **kwargs: Any) -> Any: ...

    def nthreads(self) -> Any: ...
