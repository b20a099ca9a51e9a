"""What the JSON layouts share: checked values, and records from named edges."""

import json
from itertools import chain
from typing import Any

from ..._data import Records, encode, label_array, with_vertices, without_repeated_vertices
from ..._support.arrays import bounds_of
from ..._support.diagnostics import malformed
from ..attributes import with_attributes
from ..options import Options


def assemble(
    members: dict[Any, list[Any]], attributes: dict[Any, dict[str, Any]], nodes: list[Any] | None, options: Options
) -> Records:
    """Records from each edge's members and attributes, both by the edge's name, and any declared nodes."""
    names = list(members)
    all_members = list(chain.from_iterable(members.values()))

    def place(index: int) -> str:
        return f"edge {names[index]!r}"

    labels, codes = encode(label_array(all_members))
    bounds = bounds_of(list(map(len, members.values())))
    records = without_repeated_vertices(Records(codes, bounds, labels), place)
    if nodes is not None:  # a member need not be declared too
        vertices = list(dict.fromkeys(nodes + all_members))
        records = with_vertices(records, label_array(vertices))
    return with_attributes(records, [attributes.get(name, {}) for name in names], options, place)


def members_of(edge: Any, place: str) -> list[Any]:
    """The ids in a JSON array."""
    return [label_of(node, place) for node in expect(edge, list, place)]


def label_of(value: Any, place: str) -> Any:
    """An id: a string or an integer."""
    if type(value) in (str, int):
        return value
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        return int(value)
    raise malformed(f"{place} has the id {brief(value)}, but an id is a string or an integer")


def expect(value: Any, kind: type, place: str) -> Any:
    """The value, which must be of this kind: ``dict`` or ``list``."""
    if not isinstance(value, kind):
        json_kind = "object" if kind is dict else "array"
        raise malformed(f"{place} must be a JSON {json_kind}, not {brief(value)}")
    return value


def brief(value: Any) -> str:
    """A value in a message."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list):
        return "an array"
    return json.dumps(value)[:40]
