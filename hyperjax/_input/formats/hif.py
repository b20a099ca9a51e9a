"""The Hypergraph Interchange Format."""

from typing import Any

from ..._data import Records
from ..._support.diagnostics import malformed, warn, warn_ignored
from ..options import Options
from .json_parts import assemble, brief, expect, label_of

_PLAIN_KEYS = 2  # of an incidence: its edge and its node
HIF_FIELDS = {
    "document": {"network-type", "metadata", "incidences", "nodes", "edges"},
    "incidences": {"edge", "node", "weight", "direction", "attrs"},
    "nodes": {"node", "weight", "attrs"},
    "edges": {"edge", "weight", "attrs"},
}


def read_hif(document: Any, options: Options) -> Records:
    """A fault that cannot change the result is a warning, and any other an error."""
    if "incidences" not in expect(document, dict, "the document"):
        raise malformed("this JSON has neither HIF's required 'incidences' nor XGI's 'edge-dict'")
    kind = document.get("network-type", "undirected")
    if kind not in ("undirected", "directed", "asc"):
        raise malformed(f"network-type is {brief(kind)}, but HIF allows 'undirected', 'directed' and 'asc'")
    faults = [f"the unknown field {key!r}" for key in document if key not in HIF_FIELDS["document"]]
    if not isinstance(document.get("metadata", {}), dict):
        faults.append("metadata that is not an object")

    def entries(section: str, *keys: str) -> Any:
        for index, entry in enumerate(expect(document.get(section, []), list, section)):
            place = f"{section}[{index}]"
            if not expect(entry, dict, place).keys() <= HIF_FIELDS[section]:
                faults.append(f"the unknown field {min(entry.keys() - HIF_FIELDS[section])!r} in {place}")
            if absent := [key for key in keys if key not in entry]:
                raise malformed(f"{place} lacks the required field {absent[0]!r}")
            yield place, entry, *(label_of(entry[key], place) for key in keys)

    clashes: list[str] = []
    members: dict[Any, list[Any]] = {}
    attributes: dict[Any, dict[str, Any]] = {}
    for place, entry, edge in entries("edges", "edge"):
        own = dict(expect(entry.get("attrs", {}), dict, f"{place}.attrs"))
        if None not in (entry.get("weight"), own.get("weight")) and entry["weight"] != own["weight"]:
            clashes.append(
                f"{place} has the weight {brief(entry['weight'])} and the attrs.weight {brief(own['weight'])}"
            )
        own.update({"weight": entry["weight"]} if entry.get("weight") is not None else {})
        known = attributes.setdefault(edge, {})
        if "weight" in own and "weight" in known and known["weight"] != own["weight"]:
            raise malformed(f"{place} gives the edge {edge!r} a second, different weight; keep one")
        known.update(own)
        members.setdefault(edge, [])

    directed, weighted = kind == "directed", False
    for place, entry, edge, node in entries("incidences", "edge", "node"):
        members.setdefault(edge, []).append(node)
        if len(entry) > _PLAIN_KEYS:
            if entry.get("direction", "head") not in ("head", "tail"):
                raise malformed(f"{place} has the direction {brief(entry['direction'])}, not 'head' or 'tail'")
            if type(entry.get("weight", 1)) not in (int, float):
                faults.append(f"a weight that is not a number in {place}")
            directed, weighted = directed or "direction" in entry, weighted or entry.get("weight", 1) != 1
    nodes = [node for _, _, node in entries("nodes", "node")]

    if clashes:
        warn("weight", f"{clashes[0]}; the first, which is the standard's, is used")
    if faults:
        warn(
            "ignored",
            f"HIF does not allow {faults[0]}; it is ignored" + (f", with {len(faults) - 1} more" if faults[1:] else ""),
        )
    if ignored := ["directions"] * directed + ["incidence weights"] * weighted:
        warn_ignored(" and ".join(ignored))
    if directed:  # a vertex may be both head and tail
        members = {edge: list(dict.fromkeys(own)) for edge, own in members.items()}
    if kind == "asc":
        warn("ignored", "this is a simplicial complex: the listed simplices are read, without adding their faces")
    return assemble(members, attributes, nodes or None, options)
