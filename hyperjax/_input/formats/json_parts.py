"""What the JSON layouts share: checked values, and records from named edges."""

import json
from collections.abc import Callable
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
from ..._support.diagnostics import InputError, malformed, note, remark_of, warn
from ..options import Options


def assemble(
    members: dict[Any, list[Any]], attributes: dict[Any, dict[str, Any]], nodes: list[Any] | None, options: Options
) -> Records:
    """Records from each edge's members and attributes, and any declared nodes."""
    names, flat = list(members), list(chain.from_iterable(members.values()))

    def place(index: int) -> str:
        return f"edge {names[index]!r}"

    labels, codes = encode(label_array(flat))
    records = without_repeated_vertices(Records(codes, bounds_of(list(map(len, members.values()))), labels), place)
    if nodes is not None:
        records = with_vertices(records, label_array(list(dict.fromkeys(nodes + flat))))
    return with_attributes(records, [attributes.get(name, {}) for name in names], options, place)


def with_attributes(
    records: Records, attributes: list[dict[str, Any]], options: Options, place: Callable[[int], str]
) -> Records:
    """The records with the weights and the times among each one's attributes."""

    def attribute(given: Any, *usual: str) -> list[Any]:
        keys = () if given is False else usual if given is None else (given,)
        found = [next((own[key] for key in keys if key in own), None) for own in attributes]
        if given and all(value is None for value in found):
            raise InputError("bad-option", f"no edge has the attribute {given!r}")
        return found

    weights = attribute(options.weight, "weight")
    if any(weight is not None for weight in weights):
        if None in weights:
            warn(
                "incomplete",
                f"{place(weights.index(None))} has no weight, although other edges do; a missing weight counts as 1",
            )
        filled = [1 if weight is None else weight for weight in weights]
        records = replace(records, weights=checked_weights(filled, len(records), place))
    times = attribute(options.time, "time", "timestamp")
    if any(time is not None for time in times):
        try:
            records = replace(records, times=checked_times(times, len(records), place, dayfirst=options.dayfirst))
        except ValueError as error:
            if options.time:
                raise
            note("bad-time", "the times are left out: " + remark_of(error).message)
    return records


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
    """The value, which must be a dict or a list."""
    if not isinstance(value, kind):
        raise malformed(f"{place} must be a JSON {'object' if kind is dict else 'array'}, not {brief(value)}")
    return value


def brief(value: Any) -> str:
    """A value in a message."""
    return "an object" if isinstance(value, dict) else "an array" if isinstance(value, list) else json.dumps(value)[:40]
