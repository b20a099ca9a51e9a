"""JSON documents, and the layouts of XGI and Hypergraphx."""

import json
import re
from itertools import chain
from typing import Any

from ..._data import Records
from ..._support.diagnostics import malformed, warn_ignored
from ..options import Options
from .json_parts import assemble, brief, expect, label_of, members_of


def load_json(text: bytes) -> Any:
    """One document, or JSON Lines as a list."""
    try:
        return _document_or_lines(text)
    except json.JSONDecodeError as error:
        raise malformed(f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise malformed("the JSON is nested too deeply to be a hypergraph") from None


def _document_or_lines(text: bytes) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        goes_on_below = error.msg == "Extra data" and error.lineno > 1
        if not goes_on_below:
            raise
    # With commas between the lines, one call parses them all, and an error keeps its line's number.
    with_commas = re.sub(rb"([\]}])([ \t]*\n\s*[\[{])", rb"\1,\2", text)
    return json.loads(b"[" + with_commas + b"]", object_pairs_hook=_without_repeated_keys)


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object as a dict. Python would let the last of two values win in silence, which could lose an edge."""
    result = dict(pairs)
    if len(result) < len(pairs):
        for key, value in pairs:
            if value is not result[key] and value != result[key]:
                raise malformed(f"a JSON object has two values for the key {key!r}; keep one")
    return result


def read_hypergraphx(document: Any, options: Options) -> Records:
    """A list of a header, nodes and edges."""
    items = [expect(item, dict, "each item") for item in expect(document, list, "the document")]
    is_directed, is_weighted = _hypergraphx_header(items)
    members = {}
    attributes = {}
    nodes = []
    for index, item in enumerate(items):
        place = f"item {index}"
        if item.get("type") == "node":
            nodes.append(label_of(item.get("idx"), place))
        elif item.get("type") == "edge":
            members[index] = _hypergraphx_members(item, place, is_directed=is_directed)
            attributes[index] = dict(expect(item.get("metadata") or {}, dict, f"{place}.metadata"))
            if not is_weighted:  # Hypergraphx itself heeds a weight only if the header says that there are weights
                attributes[index].pop("weight", None)
    return assemble(members, attributes, nodes or None, options)


def _hypergraphx_header(items: list[dict[str, Any]]) -> tuple[bool, bool]:
    """Whether the hypergraph is directed, and whether it is weighted."""
    header: dict[str, Any] = next((item for item in items if "hypergraph_type" in item), {})
    kind = header.get("hypergraph_type")
    metadata = expect(header.get("hypergraph_metadata", {}), dict, "hypergraph_metadata")
    if kind not in ("Hypergraph", "TemporalHypergraph", "DirectedHypergraph"):
        raise malformed(f"a Hypergraphx {brief(kind)} is not one hypergraph; convert it first")
    is_directed = kind == "DirectedHypergraph"
    if is_directed:
        warn_ignored("directions")
    return is_directed, bool(metadata.get("weighted"))


def _hypergraphx_members(edge: dict[str, Any], place: str, *, is_directed: bool) -> list[Any]:
    """An edge's nodes. A directed edge lists its sides, and a node may be on both."""
    interaction = expect(edge.get("interaction"), list, f"{place}.interaction")
    if not is_directed:
        return members_of(interaction, place)
    sides = [members_of(side, place) for side in interaction]
    if len(sides) == 1:
        return sides[0]
    return list(dict.fromkeys(chain.from_iterable(sides)))


def read_xgi(document: Any, options: Options) -> Records:
    """JSON keys are strings, so a vertex is one in node-data even where edge-dict has a number."""
    expect(document, dict, "the document")
    edges = expect(document.get("edge-dict"), dict, "edge-dict")
    members = {name: list(map(str, members_of(edge, f"edge-dict[{name!r}]"))) for name, edge in edges.items()}
    edge_data = expect(document.get("edge-data", {}), dict, "edge-data")
    attributes = {name: expect(data, dict, f"edge-data[{name!r}]") for name, data in edge_data.items()}
    nodes = list(expect(document.get("node-data", {}), dict, "node-data"))
    return assemble(members, attributes, nodes or None, options)
