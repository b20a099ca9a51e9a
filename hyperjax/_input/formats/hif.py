"""The Hypergraph Interchange Format."""

from collections.abc import Iterator
from typing import Any

from ..._data import Records
from ..._support.diagnostics import malformed, warn, warn_ignored
from ..options import Options
from .json_parts import assemble, brief, expect, label_of

HIF_FIELDS = {
    "document": {"network-type", "metadata", "incidences", "nodes", "edges"},
    "incidences": {"edge", "node", "weight", "direction", "attrs"},
    "nodes": {"node", "weight", "attrs"},
    "edges": {"edge", "weight", "attrs"},
}


def read_hif(document: Any, options: Options) -> Records:
    """The records of a HIF document. A fault that cannot change the result is a warning, and any other an error."""
    if "incidences" not in expect(document, dict, "the document"):
        raise malformed("this JSON has neither HIF's required 'incidences' nor XGI's 'edge-dict'")
    reader = _HifReader(document)
    reader.read_edges()
    reader.read_incidences()
    nodes = reader.read_nodes()
    reader.give_warnings()
    members = reader.members
    if reader.is_directed:  # a vertex may be both head and tail
        members = {edge: list(dict.fromkeys(edge_nodes)) for edge, edge_nodes in members.items()}
    return assemble(members, reader.attributes, nodes or None, options)


class _HifReader:
    """Goes through a document's sections, and keeps what it must warn of until all are read.

    Attributes:
        members: The nodes of each edge, by the edge's id.
        attributes: Likewise its attributes, among which is its weight.
    """

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document
        self._network_type = document.get("network-type", "undirected")
        if self._network_type not in ("undirected", "directed", "asc"):
            stated = brief(self._network_type)
            raise malformed(f"network-type is {stated}, but HIF allows 'undirected', 'directed' and 'asc'")
        self.members: dict[Any, list[Any]] = {}
        self.attributes: dict[Any, dict[str, Any]] = {}
        self.is_directed = self._network_type == "directed"
        self._has_incidence_weights = False
        self._weight_clashes: list[str] = []
        self._faults = [f"the unknown field {key!r}" for key in document if key not in HIF_FIELDS["document"]]
        if not isinstance(document.get("metadata", {}), dict):
            self._faults.append("metadata that is not an object")

    def read_edges(self) -> None:
        """An edge may be listed several times, and its attributes then add up."""
        for place, entry in self._entries("edges", "edge"):
            edge = label_of(entry["edge"], place)
            stated = self._attributes_of(entry, place)
            known = self.attributes.setdefault(edge, {})
            if "weight" in stated and "weight" in known and known["weight"] != stated["weight"]:
                raise malformed(f"{place} gives the edge {edge!r} a second, different weight; keep one")
            known.update(stated)
            self.members.setdefault(edge, [])

    def _attributes_of(self, entry: dict[str, Any], place: str) -> dict[str, Any]:
        """An edge's ``attrs``, with the weight that stands beside them in place of any among them."""
        attributes = dict(expect(entry.get("attrs", {}), dict, f"{place}.attrs"))
        weight = entry.get("weight")
        if weight is None:
            return attributes
        inner_weight = attributes.get("weight")
        if inner_weight is not None and inner_weight != weight:
            clash = f"{place} has the weight {brief(weight)} and the attrs.weight {brief(inner_weight)}"
            self._weight_clashes.append(clash)
        attributes["weight"] = weight
        return attributes

    def read_incidences(self) -> None:
        """Add each node to its edge."""
        for place, entry in self._entries("incidences", "edge", "node"):
            edge = label_of(entry["edge"], place)
            self.members.setdefault(edge, []).append(label_of(entry["node"], place))
            if len(entry) > 2:
                self._check_optional_fields(entry, place)

    def _check_optional_fields(self, incidence: dict[str, Any], place: str) -> None:
        """A direction or a weight is not used, but the user is told that there was one."""
        if "direction" in incidence:
            if incidence["direction"] not in ("head", "tail"):
                raise malformed(f"{place} has the direction {brief(incidence['direction'])}, not 'head' or 'tail'")
            self.is_directed = True
        weight = incidence.get("weight", 1)
        if type(weight) not in (int, float):
            self._faults.append(f"a weight that is not a number in {place}")
        if weight != 1:
            self._has_incidence_weights = True

    def read_nodes(self) -> list[Any]:
        """The ids of the declared nodes."""
        return [label_of(entry["node"], place) for place, entry in self._entries("nodes", "node")]

    def _entries(self, section: str, *required_fields: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each object in a section, after its place for a message."""
        allowed_fields = HIF_FIELDS[section]
        for index, entry in enumerate(expect(self._document.get(section, []), list, section)):
            place = f"{section}[{index}]"
            fields = expect(entry, dict, place).keys()
            if not fields <= allowed_fields:
                self._faults.append(f"the unknown field {min(fields - allowed_fields)!r} in {place}")
            for field in required_fields:
                if field not in entry:
                    raise malformed(f"{place} lacks the required field {field!r}")
            yield place, entry

    def give_warnings(self) -> None:
        """One of each kind."""
        if self._weight_clashes:
            warn("weight", f"{self._weight_clashes[0]}; the first, which is the standard's, is used")
        if self._faults:
            cause = f"HIF does not allow {self._faults[0]}; it is ignored"
            if len(self._faults) > 1:
                cause += f", with {len(self._faults) - 1} more"
            warn("ignored", cause)
        ignored = []
        if self.is_directed:
            ignored.append("directions")
        if self._has_incidence_weights:
            ignored.append("incidence weights")
        if ignored:
            warn_ignored(" and ".join(ignored))
        if self._network_type == "asc":
            warn("ignored", "this is a simplicial complex: the listed simplices are read, without adding their faces")
