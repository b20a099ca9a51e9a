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
        try:
            return json.loads(text, object_pairs_hook=_without_repeated_keys)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or error.lineno <= 1:
                raise
            return json.loads(
                b"[" + re.sub(rb"([\]}])([ \t]*\n\s*[\[{])", rb"\1,\2", text) + b"]",
                object_pairs_hook=_without_repeated_keys,
            )
    except json.JSONDecodeError as error:
        raise malformed(f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise malformed("the JSON is nested too deeply to be a hypergraph") from None


def read_hypergraphx(document: Any, options: Options) -> Records:
    """A list of a header, nodes and edges."""
    items = [expect(item, dict, "each item") for item in expect(document, list, "the document")]
    header: dict[str, Any] = next((item for item in items if "hypergraph_type" in item), {})
    kind, facts = (
        header.get("hypergraph_type"),
        expect(header.get("hypergraph_metadata", {}), dict, "hypergraph_metadata"),
    )
    if kind not in ("Hypergraph", "TemporalHypergraph", "DirectedHypergraph"):
        raise malformed(f"a Hypergraphx {brief(kind)} is not one hypergraph; convert it first")
    if kind == "DirectedHypergraph":
        warn_ignored("directions")
    members, attributes, nodes = {}, {}, []
    for index, item in enumerate(items):
        place = f"item {index}"
        if item.get("type") == "node":
            nodes.append(label_of(item.get("idx"), place))
        elif item.get("type") == "edge":
            edge = expect(item.get("interaction"), list, f"{place}.interaction")
            sides = [members_of(side, place) for side in (edge if kind == "DirectedHypergraph" else [edge])]
            members[index] = (
                list(dict.fromkeys(chain.from_iterable(sides))) if len(sides) > 1 else sides[0] if sides else []
            )
            own = expect(item.get("metadata") or {}, dict, f"{place}.metadata")
            # Hypergraphx itself heeds a weight only if the header says that there are weights.
            attributes[index] = {key: value for key, value in own.items() if key != "weight" or facts.get("weighted")}
    return assemble(members, attributes, nodes or None, options)


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        for key, value in pairs:
            if value is not result[key] and value != result[key]:
                raise malformed(f"a JSON object has two values for the key {key!r}; keep one")
    return result


def read_xgi(document: Any, options: Options) -> Records:
    """JSON keys are strings, so a vertex is one in node-data even where edge-dict has a number."""
    edges = expect(expect(document, dict, "the document").get("edge-dict"), dict, "edge-dict")
    members = {name: list(map(str, members_of(edge, f"edge-dict[{name!r}]"))) for name, edge in edges.items()}
    data = expect(document.get("edge-data", {}), dict, "edge-data")
    attributes = {name: expect(own, dict, f"edge-data[{name!r}]") for name, own in data.items()}
    return assemble(
        members, attributes, list(expect(document.get("node-data", {}), dict, "node-data")) or None, options
    )
