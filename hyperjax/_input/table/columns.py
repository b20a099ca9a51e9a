"""Decide what each column of a table is for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.diagnostics import note, warn
from ..options import Options
from .cells import Cells
from .header import SAMPLE_ROWS, numbered, role_of
from .values import INTEGER, MISSING, is_value

_CHOOSE = "name the vertex columns with columns=, or a membership table's with edge= and vertex="


class Layout(NamedTuple):
    """Column positions. ``vertices`` is None where every column that has no other use holds a vertex."""

    vertices: list[int] | None
    edge_key: list[int]  # empty unless each row is one membership
    weight: int | None
    time: int | None


def choose_layout(names: list[str] | None, body: Cells, options: Options) -> Layout:
    """What each column is for: as the options say, or else as the header suggests."""
    header = list(names or [])
    while header and not header[-1]:
        header.pop()
    roles = [role_of(name) for name in header]

    def positions(wanted: Any, option: str) -> list[int]:
        if wanted is None or wanted is False:
            return []
        listed = wanted if isinstance(wanted, list | tuple) else [wanted]
        return [_position(column, header, option) for column in listed]

    chosen = {name: positions(getattr(options, name), name) for name in ("columns", "edge", "vertex", "weight", "time")}
    if bool(chosen["edge"]) != bool(chosen["vertex"]) or (chosen["columns"] and chosen["edge"]):
        raise ValueError(f"edge= and vertex= go together, and without columns=; {_CHOOSE}")
    taken = {position for listed in chosen.values() for position in listed}
    for role in ("weight", "time"):
        found = [
            i
            for i, own in enumerate(roles)
            if own == role and (i not in taken or (role == "time" and i in chosen["edge"]))
        ]
        if getattr(options, role) is None:
            if len(found) > 1:
                raise ValueError(f"{_listed(header, found)} could each be the {role}; choose one with {role}=")
            chosen[role] = found
        taken.update(found)
    weight, time = (next(iter(chosen[role]), None) for role in ("weight", "time"))

    vertices, key = chosen["columns"] or chosen["vertex"] or None, chosen["edge"]
    if vertices is None and header:
        vertices, key = _guess_columns(header, roles, [i for i in range(len(header)) if i not in taken], body)
        uses = [("edge", key), ("vertices", vertices or []), ("weight", chosen["weight"]), ("time", chosen["time"])]
        if said := [f"{use} in {_listed(header, listed)}" for use, listed in uses if listed]:
            note(f"read with a header: {'; '.join(said)}")
    return Layout(vertices, key, weight, time)


def _guess_columns(
    header: list[str], roles: list[str | None], free: list[int], body: Cells
) -> tuple[list[int] | None, list[int]]:
    """The vertex columns and the edge key."""
    series = numbered([header[i] for i in free])
    slots = [i for i in free if roles[i] in ("slot", "vertex") or header[i] in series]
    keys, unknown = ([i for i in free if roles[i] == role and i not in slots] for role in ("edge", None))
    if len(keys) == len(slots) == 1 or len(slots) > 1:
        if unknown:
            warn(f"{_listed(header, unknown)} left out; to change that, {_CHOOSE}, or give weight= or time=")
        return slots, keys if len(slots) == 1 else []
    ids = [i for i in free if roles[i] == "index" and header[i]]
    if len(keys + slots) == 1 and len(unknown or ids) == 1:
        warn(f"each row is read as one vertex's membership of one edge; to change that, {_CHOOSE}")
        return slots or unknown or ids, keys or unknown or ids

    rows = [body.row(i) for i in range(min(len(body), SAMPLE_ROWS))]
    vertices = sorted(slots + unknown)
    kinds = {
        all(is_value(row[i]) for row in rows if i < len(row) and row[i] and row[i] not in MISSING) for i in vertices
    }
    if len(kinds) != 1 or (slots and unknown):
        raise ValueError(f"the header ({', '.join(header)[:200]}) does not show where the vertices are; {_CHOOSE}")
    warn(
        f"{', '.join(header)[:60]!r} is read as a header, and each later row as one edge; "
        f"to change that, give header=False, or {_CHOOSE}"
    )
    widths = {len(row) for row in rows}
    return None if len(vertices) == len(header) and widths != {len(header)} else vertices, []


def _position(column: Any, header: Sequence[str], option: str) -> int:
    if isinstance(column, str):
        for spell in (str, str.casefold):
            found = [i for i, name in enumerate(header) if spell(name) == spell(column)]
            if len(found) > 1:
                raise ValueError(f"{option}={column!r} names several columns; give a position, from 0")
            if found:
                return found[0]
        if not INTEGER.fullmatch(column):
            known = f"the header has {', '.join(header)[:200]}" if header else "there is no header"
            raise ValueError(f"{option}={column!r} names no column: {known}")
        column = int(column)
    if isinstance(column, bool) or not isinstance(column, int | np.integer) or abs(int(column)) > 2**31:
        raise TypeError(f"{option} takes a column's name, or its position from 0, not {column!r}")
    if header and not -len(header) <= column < len(header):
        raise ValueError(f"{option}={column} is past the header's {len(header)} columns; positions count from 0")
    return int(column % len(header) if header else column)


def _listed(header: list[str], positions: list[int]) -> str:
    return ", ".join(repr(header[i]) for i in positions[:8]) + (", ..." if len(positions) > 8 else "")
