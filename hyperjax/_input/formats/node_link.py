"""The node-link JSON of NetworkX, rustworkx and D3."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..._data import Records
from ..._support.diagnostics import malformed
from ..libraries import graph_edges, records_of_edges
from ..options import Options
from .json_parts import brief, expect

_NOT_ATTRIBUTES = ("source", "target", "key", "id", "index")


def is_node_link(document: Mapping[Any, Any]) -> bool:
    """Whether a document lists objects that have a source, or has no links and says whether it is directed."""
    links = _links_of(document)
    if not isinstance(links, list) or "incidences" in document:
        return False
    if not links:
        return "directed" in document
    return isinstance(links[0], dict) and "source" in links[0]


def read_node_link(document: Any, options: Options) -> Records:
    """A link names its ends by their ids; or in D3's older files, where nodes have none, by their positions."""
    expect(document, dict, "the document")
    nodes = expect(document.get("nodes", []), list, "nodes")
    ids = [_id_of_node(node, position) for position, node in enumerate(nodes)]
    links = [_link(entry, index) for index, entry in enumerate(expect(_links_of(document), list, "links"))]
    ends = [end for link in links for end in link[:2]]
    vertices = ids + ends
    if _are_positions(ends, ids):
        links = [(ids[source], ids[target], attributes) for source, target, attributes in links]
        vertices = ids
    declared = dict.fromkeys(vertices) if ids else None
    return records_of_edges(graph_edges(links, declared, directed=document.get("directed") is True), options)


def _links_of(document: Mapping[Any, Any]) -> Any:
    return document.get("links", document.get("edges"))


def _are_positions(ends: list[Any], ids: list[Any]) -> bool:
    """Whether no end of a link is a node's id, while each is an index into the list of nodes."""
    return not set(ids).intersection(ends) and all(type(end) is int and 0 <= end < len(ids) for end in ends)


def _link(entry: Any, index: int) -> tuple[Any, Any, dict[str, Any]]:
    """A link's two ends, and its attributes."""
    expect(entry, dict, f"link {index}")
    if "source" not in entry or "target" not in entry:
        raise malformed(f"link {index} lacks its source or its target")
    attributes = {key: value for key, value in entry.items() if key not in _NOT_ATTRIBUTES}
    if isinstance(attributes.get("data"), dict):  # rustworkx nests them, and writes numbers as text
        nested = attributes.pop("data")
        attributes |= {key: _as_number(value) for key, value in nested.items()}
    return _id(entry["source"]), _id(entry["target"]), attributes


def _as_number(value: Any) -> Any:
    """The float that a text spells; any other value as it is."""
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value)
    return value


def _id_of_node(node: Any, position: int) -> Any:
    """A node may be a bare id. An object that has none goes by its position."""
    if isinstance(node, dict):
        return _id(node.get("id", position))
    return _id(node)


def _id(value: Any) -> Any:
    """An id that can be hashed. JSON holds a tuple as an array, and D3 puts the node itself in place of its id."""
    if isinstance(value, dict):
        value = value.get("id")
    if value is None:
        raise malformed(f"a node has the id {brief(value)}")
    if isinstance(value, list):
        return tuple(map(_id, value))
    if isinstance(value, dict):
        return str(value)
    return value
