"""The result of inference."""

import json
import zlib
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from .._support.diagnostics import InputWarning, Remark
from .._support.messages import Option, as_argument
from .options import Options

GIVEN = "given"
IMPLIED = "follows from the other choices"


@dataclass(frozen=True, kw_only=True, repr=False)
class Schema(Options):
    """How a source is read. ``inspect`` makes one, and ``str`` describes it for a person.

    Each option of ``read`` is an attribute, such as ``format``, ``delimiter``, ``header``, ``decimal`` and
    ``dayfirst``. It is None where it does not apply.

    Attributes:
        roles: Each column's name or position, with its use: ``"vertex"``, ``"edge"``, ``"members"``, ``"weight"``,
            ``"time"``, ``"group"``, ``"place"`` or ``"unused"``.
        edges: The first edges as read.
    """

    __module__ = "hyperjax"
    roles: tuple[tuple[str | int, str], ...] = ()
    edges: tuple[tuple[Any, ...], ...] = ()
    _reasons: tuple[tuple[str, str], ...] = ()
    _doubts: tuple[Remark, ...] = ()

    @property
    def reasons(self) -> dict[str, str]:
        """Why each choice was made, by the option's name."""
        return dict.fromkeys(self.settled(), GIVEN) | dict(self._reasons)

    @property
    def doubts(self) -> tuple[InputWarning, ...]:
        """The warnings that ``read`` gives for this source."""
        return tuple(InputWarning(doubt.code, doubt.message) for doubt in self._doubts)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments with which ``read`` gives the same edges, with no inference and no warning."""
        return deepcopy(self.settled())

    @property
    def id(self) -> str:
        """A short name for the choices, which the command's rows hold as ``schema``."""
        choices = {name: value for name, value in self.settled().items() if name != "accept"}
        checksum = zlib.crc32(json.dumps(choices, default=str).encode())
        return f"s{checksum:08x}"

    def __str__(self) -> str:
        return "\n".join(described(self, as_argument, ", "))

    def __repr__(self) -> str:
        arguments = [as_argument(Option(name, value)) for name, value in self.settled().items()]
        return f"Schema({', '.join(arguments)})"


def is_guess(schema: Schema, name: str) -> bool:
    """Whether inference made this choice, where another was possible."""
    return dict(schema._reasons).get(name, IMPLIED) != IMPLIED


def described(schema: Schema, spell: Callable[[Option], str], between: str) -> list[str]:
    """Its lines for a person, with each option as ``spell`` gives it, and ``between`` between two options."""
    choices = {name: spell(Option(name, value)) for name, value in schema.settled().items()}
    reasons = schema.reasons
    sections = {
        "Choices": [f"{choice:<28} {reasons[name]}" for name, choice in choices.items() if name != "accept"],
        "Columns": [f"{column!r:<28} {use}" for column, use in schema.roles],
        "First edges": [repr(edge)[:200] for edge in schema.edges],
        "Doubts": [f"[{doubt.code}] {doubt.message.render(spell)}" for doubt in schema._doubts],
        "Options that pin this down": [between.join(choices.values())],
    }
    lines = [f"Schema {schema.id}"]
    for title, entries in sections.items():
        if entries:
            lines += ["", title]
            lines += [f"  {entry}" for entry in entries]
    return lines


def doubts_of(schema: Schema) -> tuple[Remark, ...]:
    """Its warnings, not yet spelled."""
    return schema._doubts
