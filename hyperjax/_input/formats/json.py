"""The Hypergraph Interchange Format (HIF), XGI's older JSON, and a bare JSON list of edges."""

import json
from dataclasses import replace
from itertools import chain
from typing import Any

from ..._data import (
    Records,
    checked_times,
    checked_weights,
    encode,
    label_array,
    with_vertices,
    without_repeated_vertices,
)
from ..._support.arrays import bounds_of
from ..._support.diagnostics import note, warn
from ..options import Options

_HIF_FIELDS = {
    "document": {"network-type", "metadata", "incidences", "nodes", "edges"},
    "incidences": {"edge", "node", "weight", "direction", "attrs"},
    "nodes": {"node", "weight", "attrs"},
    "edges": {"edge", "weight", "attrs"},
}


def read_json(text: bytes, options: Options, format: str | None = None) -> Records:
    """The records of JSON text, in the given ``format`` or the one that its keys show."""
    try:
        document = json.loads(text, object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be a hypergraph") from None
    if isinstance(document, list) and format is None:
        return _assemble({i: _members(edge, f"edge {i}") for i, edge in enumerate(document)}, {}, None, options)
    document = _expect(document, dict, "the document")
    is_xgi = format == "xgi" or (format is None and "edge-dict" in document)
    return _read_xgi(document, options) if is_xgi else _read_hif(document, options)


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        for key, value in pairs:
            if value is not result[key] and value != result[key]:
                raise ValueError(f"a JSON object has two values for the key {key!r}; keep one")
    return result


def _read_hif(document: dict[str, Any], options: Options) -> Records:
    if "incidences" not in document:
        raise ValueError("this JSON has neither HIF's required 'incidences' nor XGI's 'edge-dict'")
    kind = document.get("network-type", "undirected")
    if kind not in ("undirected", "directed", "asc"):
        raise ValueError(f"network-type is {_brief(kind)}, but HIF allows 'undirected', 'directed' and 'asc'")
    faults = [f"the unknown field {key!r}" for key in document if key not in _HIF_FIELDS["document"]]
    if not isinstance(document.get("metadata", {}), dict):
        faults.append("metadata that is not an object")

    def entries(section: str, *keys: str) -> Any:
        for index, entry in enumerate(_expect(document.get(section, []), list, section)):
            place = f"{section}[{index}]"
            if not _expect(entry, dict, place).keys() <= _HIF_FIELDS[section]:
                faults.append(f"the unknown field {min(entry.keys() - _HIF_FIELDS[section])!r} in {place}")
            if absent := [key for key in keys if key not in entry]:
                raise ValueError(f"{place} lacks the required field {absent[0]!r}")
            yield place, entry, *(_label(entry[key], place) for key in keys)

    members: dict[Any, list[Any]] = {}
    attributes: dict[Any, dict[str, Any]] = {}
    for place, entry, edge in entries("edges", "edge"):
        own = dict(_expect(entry.get("attrs", {}), dict, f"{place}.attrs"))
        own.update({"weight": entry["weight"]} if entry.get("weight") is not None else {})
        known = attributes.setdefault(edge, {})
        if "weight" in own and "weight" in known and known["weight"] != own["weight"]:
            raise ValueError(f"{place} gives the edge {edge!r} a second, different weight; keep one")
        known.update(own)
        members.setdefault(edge, [])

    directed, weighted = kind == "directed", False
    for place, entry, edge, node in entries("incidences", "edge", "node"):
        members.setdefault(edge, []).append(node)
        if len(entry) > 2:
            if entry.get("direction", "head") not in ("head", "tail"):
                raise ValueError(f"{place} has the direction {_brief(entry['direction'])}, not 'head' or 'tail'")
            if type(entry.get("weight", 1)) not in (int, float):
                faults.append(f"a weight that is not a number in {place}")
            directed, weighted = directed or "direction" in entry, weighted or entry.get("weight", 1) != 1
    nodes = [node for _, _, node in entries("nodes", "node")]

    if faults:
        warn(
            f"HIF does not allow {faults[0]}; it is ignored" + (f", with {len(faults) - 1} more" if faults[1:] else "")
        )
    if ignored := ["directions"] * directed + ["incidence weights"] * weighted:
        warn(f"{' and '.join(ignored)} are no part of this entropy, and are ignored")
    if directed:  # a vertex may be both head and tail
        members = {edge: list(dict.fromkeys(own)) for edge, own in members.items()}
    if kind == "asc":
        warn("this is a simplicial complex: the listed simplices are read, without adding their faces")
    return _assemble(members, attributes, nodes or None, options)


def _read_xgi(document: dict[str, Any], options: Options) -> Records:
    # JSON keys are strings, so a vertex is one in node-data even where edge-dict has a number.
    edges = _expect(document.get("edge-dict"), dict, "edge-dict")
    members = {name: list(map(str, _members(edge, f"edge-dict[{name!r}]"))) for name, edge in edges.items()}
    data = _expect(document.get("edge-data", {}), dict, "edge-data")
    attributes = {name: _expect(own, dict, f"edge-data[{name!r}]") for name, own in data.items()}
    return _assemble(
        members, attributes, list(_expect(document.get("node-data", {}), dict, "node-data")) or None, options
    )


def _assemble(
    members: dict[Any, list[Any]], attributes: dict[Any, dict[str, Any]], nodes: list[Any] | None, options: Options
) -> Records:
    names, flat = list(members), list(chain.from_iterable(members.values()))

    def place(index: int) -> str:
        return f"edge {names[index]!r}"

    def attribute(option: Any, *usual: str) -> list[Any]:
        keys = () if option is False else usual if option is None else (option,)
        found = [next((own[k] for k in keys if k in own), None) for own in (attributes.get(n, {}) for n in names)]
        if option and all(value is None for value in found):
            raise ValueError(f"no edge has the attribute {option!r}")
        return found

    labels, codes = encode(label_array(flat))
    records = without_repeated_vertices(Records(codes, bounds_of(list(map(len, members.values()))), labels), place)
    if nodes is not None:
        records = with_vertices(records, list(dict.fromkeys(nodes + flat)))
    weights = attribute(options.weight, "weight")
    if any(weight is not None for weight in weights):
        if None in weights:
            warn(f"{place(weights.index(None))} has no weight, although other edges do; a missing weight counts as 1")
        filled = [1 if weight is None else weight for weight in weights]
        records = replace(records, weights=checked_weights(filled, len(names), place))
    times = attribute(options.time, "time", "timestamp")
    if any(time is not None for time in times):
        try:
            records = replace(records, times=checked_times(times, len(names), place))
        except ValueError as error:
            if options.time:
                raise
            note(f"the times are left out: {error}")
    return records


def _members(edge: Any, place: str) -> list[Any]:
    return [_label(node, place) for node in _expect(edge, list, place)]


def _label(value: Any, place: str) -> Any:
    if type(value) in (str, int):
        return value
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        return int(value)
    raise ValueError(f"{place} has the id {_brief(value)}, but an id is a string or an integer")


def _expect(value: Any, kind: type, place: str) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"{place} must be a JSON {'object' if kind is dict else 'array'}, not {_brief(value)}")
    return value


def _brief(value: Any) -> str:
    return "an object" if isinstance(value, dict) else "an array" if isinstance(value, list) else json.dumps(value)[:40]
