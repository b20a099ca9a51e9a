"""JSON: the Hypergraph Interchange Format (HIF), XGI's and Hypergraphx's, lists and mappings of edges, and rows."""

import json
import re
from itertools import chain
from typing import Any

from ..._data import Records, as_records
from ..._support.diagnostics import note, warn
from ..frames import as_frame
from ..options import Options
from ..table.labels import Context
from ..table.records import records_of_table
from .hif import HIF_FIELDS, read_hif
from .json_parts import assemble, brief, expect, label_of, members_of


def read_json(text: bytes, options: Options, format: str | None = None) -> Records:
    """The records of JSON text, in the given ``format`` or the one that its keys show."""
    document = _parse(text)
    if format == "xgi" or (format is None and isinstance(document, dict) and "edge-dict" in document):
        kind, reader = "xgi", _read_xgi
    elif format == "hif" or (isinstance(document, dict) and document.keys() & {"incidences", "network-type"}):
        kind, reader = "hif", read_hif
    else:
        return _read_other(document, options)
    _require_plain(options, kind)
    return reader(expect(document, dict, "the document"), options)


def _parse(text: bytes) -> Any:
    """One document, or JSON Lines as a list."""
    try:
        try:
            return json.loads(text, object_pairs_hook=_without_repeated_keys)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or error.lineno < 2:
                raise
            return json.loads(
                b"[" + re.sub(rb"([\]}])([ \t]*\n\s*[\[{])", rb"\1,\2", text) + b"]",
                object_pairs_hook=_without_repeated_keys,
            )
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be a hypergraph") from None


def _require_plain(options: Options, kind: str) -> None:
    for option in ("columns", "edge", "vertex", "rows", "members", "separator", "bin_size", "by", "padding"):
        if getattr(options, option) is not None:
            raise ValueError(f"{option}= does not apply to JSON in the layout {kind!r}")


def _read_other(document: Any, options: Options) -> Records:
    items: Any = (
        list(document.values()) if isinstance(document, dict) else document if isinstance(document, list) else [0]
    )
    if isinstance(document, list) and items and all(isinstance(item, dict) for item in items):
        if any("hypergraph_type" in item for item in items[:2]):
            _require_plain(options, "hypergraphx")
            return _read_hypergraphx(items, options)
        if table := as_frame(items):
            return records_of_table(*table, options, Context(",", True))
    elif all(isinstance(item, list) and not any(isinstance(v, list | dict | bool) for v in item) for item in items):
        _require_plain(options._replace(padding=None), "edges")
        if isinstance(document, dict) and (not document or document.keys() & HIF_FIELDS["document"]):
            return read_hif(document, options)
        if options.weight or options.time:
            raise ValueError("these edges are bare lists, with no attribute for weight= or time=")
        if isinstance(document, dict):
            note("read as a mapping from the names of edges to their members")
        rows = [[int(v) if type(v) is float and v.is_integer() else v for v in item] for item in items]
        if any(type(v) is float and v == v for row in rows for v in row):
            rows = items
        return as_records(
            dict(zip(document, rows, strict=True)) if isinstance(document, dict) else rows, padding=options.padding
        )
    seen = (
        f"an object with the keys {str(list(document))[1:-1][:200]}" if isinstance(document, dict) else brief(document)
    )
    seen += f" that starts with {brief(items[0])}" if isinstance(document, list) else ""
    raise ValueError(
        f"this JSON is {seen}. The layouts that can be read are HIF (with 'incidences'), XGI's (with 'edge-dict'), "
        "Hypergraphx's, a list of edges, an object that maps names to members, and a list of rows"
    )


def _read_hypergraphx(items: list[dict[str, Any]], options: Options) -> Records:
    header = next(item for item in items if "hypergraph_type" in item)
    kind, facts = header["hypergraph_type"], expect(header.get("hypergraph_metadata", {}), dict, "hypergraph_metadata")
    if kind not in ("Hypergraph", "TemporalHypergraph", "DirectedHypergraph"):
        raise ValueError(f"a Hypergraphx {brief(kind)} is not one hypergraph; convert it first")
    if kind == "DirectedHypergraph":
        warn("directions are no part of this entropy, and are ignored")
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
                raise ValueError(f"a JSON object has two values for the key {key!r}; keep one")
    return result


def _read_xgi(document: dict[str, Any], options: Options) -> Records:
    # JSON keys are strings, so a vertex is one in node-data even where edge-dict has a number.
    edges = expect(document.get("edge-dict"), dict, "edge-dict")
    members = {name: list(map(str, members_of(edge, f"edge-dict[{name!r}]"))) for name, edge in edges.items()}
    data = expect(document.get("edge-data", {}), dict, "edge-data")
    attributes = {name: expect(own, dict, f"edge-data[{name!r}]") for name, own in data.items()}
    return assemble(
        members, attributes, list(expect(document.get("node-data", {}), dict, "node-data")) or None, options
    )
