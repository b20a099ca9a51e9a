"""The node-link JSON of NetworkX, rustworkx and D3."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..._data import Records
from ..._support.diagnostics import malformed
from ..libraries import graph_edges, records_of_edges
from ..options import Options
from .json_parts import brief, expect

_ENDS = ("source", "target")


def is_node_link(document: Mapping[Any, Any]) -> bool:
    """Whether a document lists objects that have a source and a target, or nodes and no links."""
    links = document.get("links", document.get("edges"))
    if not isinstance(links, list) or "incidences" in document:
        return False
    return isinstance(links[0], dict) and "source" in links[0] if links else "directed" in document


def read_node_link(document: Any, options: Options) -> Records:
    """A link names its ends by their ids; or in D3's older files, where nodes have none, by their positions."""
    nodes = expect(expect(document, dict, "the document").get("nodes", []), list, "nodes")
    ids = [_id(node.get("id", i) if isinstance(node, dict) else node) for i, node in enumerate(nodes)]
    links = []
    for index, link in enumerate(expect(document.get("links", document.get("edges")), list, "links")):
        if not expect(link, dict, f"link {index}").keys() >= set(_ENDS):
            raise malformed(f"link {index} lacks its source or its target")
        attributes = {key: value for key, value in link.items() if key not in (*_ENDS, "key", "id", "index")}
        if isinstance(attributes.get("data"), dict):  # rustworkx nests them, and writes numbers as text
            nested = attributes.pop("data").items()
            attributes |= {key: _as_number(value) for key, value in nested}
        links.append((_id(link["source"]), _id(link["target"]), attributes))
    ends = [end for link in links for end in link[:2]]
    known = set(ids)
    if not known.intersection(ends) and all(type(end) is int and 0 <= end < len(ids) for end in ends):
        links = [(ids[a], ids[b], attributes) for a, b, attributes in links]
        ends = []
    vertices = dict.fromkeys(ids + ends) if ids else None
    return records_of_edges(graph_edges(links, vertices, directed=document.get("directed") is True), options)


def _as_number(value: Any) -> Any:
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _id(value: Any) -> Any:
    """JSON holds a tuple as an array, and D3 puts the node itself in place of its id."""
    value = value.get("id") if isinstance(value, dict) else value
    if value is None:
        raise malformed(f"a node has the id {brief(value)}")
    return tuple(map(_id, value)) if isinstance(value, list) else str(value) if isinstance(value, dict) else value
