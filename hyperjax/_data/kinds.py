"""The types of what the public functions accept."""

from collections.abc import Hashable, Iterable
from os import PathLike
from typing import Any, Protocol, TypeAlias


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
