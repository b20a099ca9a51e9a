"""Decide what each column of a table is for."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.diagnostics import note, warn
from ..options import Options
from .cells import Cells
from .frame import Frame
from .header import SAMPLE_ROWS, numbered, role_of
from .lists import looks_listed
from .values import INTEGER, MISSING, is_value

_OPTIONS = ("columns", "edge", "vertex", "weight", "time", "members", "by")
_LISTING_WIDTH = 100
_LIST_MARK = re.compile(r"[;|,\[{(]")
_CHOOSE = (
    "name the vertex columns with columns=, a column of lists with members=, or a membership "
    "table's with edge= and vertex="
)


class Layout(NamedTuple):
    """Column positions. ``vertices`` is None where every column that has no other use holds a vertex."""

    vertices: list[int] | None
    edge_key: list[int]  # empty unless each row is one membership
    weight: int | None
    time: int | None
    members: int | None = None  # the column whose cells list the vertices
    by: int | None = None


def choose_layout(names: list[str] | None, body: Cells | Frame, options: Options, quiet: bool = False) -> Layout:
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

    chosen = {name: positions(getattr(options, name), name) for name in _OPTIONS}
    if chosen["members"] and (chosen["columns"] or chosen["vertex"]):
        raise ValueError("members= goes without columns= and vertex=")
    if too_many := [name for name in ("members", "by", "weight", "time") if len(chosen[name]) > 1]:
        raise ValueError(f"{too_many[0]}= takes one column")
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
    vertices, key = chosen["columns"] or chosen["vertex"] or chosen["members"] or None, chosen["edge"]
    if vertices is None:
        width = len(header) or (len(body.row(0)) if len(body) else 0)
        free = [i for i in range(width) if i not in taken]
        if not quiet and options.header is not False:
            vertices = chosen["members"] = _listing_column(header, roles, free, body)
        if not vertices and header:
            vertices, key = _guess_columns(header, roles, free, body)
        uses = [("edge", key), ("vertices", vertices or []), *((name, chosen[name]) for name in ("weight", "time"))]
        if header and (said := [f"{use} in {_listed(header, listed)}" for use, listed in uses if listed]):
            note(f"read with a header: {'; '.join(said)}")
    return Layout(
        vertices or None, key, *(next(iter(chosen[name]), None) for name in ("weight", "time", "members", "by"))
    )


def _listing_column(header: list[str], roles: list[str | None], free: list[int], body: Cells | Frame) -> list[int]:
    """The one column whose cells list names, unless the header already shows several columns of vertices."""
    if len(free) > _LISTING_WIDTH or (header and sum(roles[i] in ("slot", "vertex") for i in free) > 1):
        return []
    rows = body.head(SAMPLE_ROWS)
    if not _LIST_MARK.search("".join(map("".join, rows))):
        return []

    def is_listing(i: int) -> bool:
        # "Lee, Ann" is one name, so commas count only under a name in the plural, or with three parts.
        texts = [row[i] for row in rows if i < len(row)]
        commas = (bool(header) and header[i].lower().endswith(("s", "list", "edge"))) or any(
            t.count(",") > 1 for t in texts
        )
        return looks_listed(texts, commas)

    found = list(filter(is_listing, free))
    if len(found) != 1:
        return []
    if not header or not header[found[0]].lower().endswith(("members", "nodes", "vertices")):
        name = repr(header[found[0]]) if header else found[0]
        warn(
            f"each cell of column {name} is read as a list of vertices; members={name} confirms "
            "that, and columns= overrides it"
        )
    return found


def _guess_columns(
    header: list[str], roles: list[str | None], free: list[int], body: Cells | Frame
) -> tuple[list[int] | None, list[int]]:
    """The vertex columns and the edge key."""
    if not len(body) and isinstance(body, Frame):
        return free, []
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

    rows = body.head(SAMPLE_ROWS)
    vertices = sorted(slots + unknown)
    kinds = {
        all(is_value(row[i]) for row in rows if i < len(row) and row[i] and row[i] not in MISSING) for i in vertices
    }
    if len(kinds) != 1 or (slots and unknown):
        raise ValueError(f"the header ({', '.join(header)[:200]}) does not show where the vertices are; {_CHOOSE}")
    stems = {re.sub(r"[\W_]*([0-9]+|(?<![^\W_])\w)$", "", header[i]) for i in vertices}
    if isinstance(body, Frame) and body.unit == "row" and len(stems) == 1 and not keys:
        return vertices, []  # a frame's header is certain, and names such as a, b, c or gene_a, gene_b are all alike
    warn(
        f"{', '.join(header)[:60]!r} is read as a header, and each later row as one edge; "
        f"to change that, give header=False, weight= or time=, or {_CHOOSE}"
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
