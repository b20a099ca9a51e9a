"""A schema in the making."""

from typing import Any

from ..._data import Hints
from ..._support.diagnostics import Code, note, warn
from ..._support.messages import Text
from ..options import Options, filled
from ..schema import IMPLIED, Schema


class Draft:
    """The choices so far. A choice is made once, so one that the user gave always wins.

    The same holds within inference: of several calls of ``choose`` for one option, the first counts. So a rule
    makes its choice, and a default may follow it with no test.

    Attributes:
        given: The options that the user gave.
        hints: What the call says besides, such as ``k``.
        has_attributes: Whether the source is an object whose edges have attributes.
        roles: Each column's use, for ``Schema.roles``.
    """

    def __init__(self, given: Options, hints: Hints) -> None:
        self.given = given
        self.hints = hints
        self.has_attributes = False
        self.roles: dict[str | int, str] = {}
        self._choices = given.settled()
        self._reasons: dict[str, str] = {}
        self._options: Options | None = given  # None once a choice has made it stale

    @property
    def options(self) -> Options:
        """What is given, and what has been chosen."""
        if self._options is None:
            self._options = filled(Options, self._choices)
        return self._options

    def is_open(self, name: str) -> bool:
        """Whether this choice is still to be made."""
        return name not in self._choices

    def choose(self, reason: str = IMPLIED, **choices: Any) -> bool:
        """Make those of the choices that are open, and say whether any was. A value of None chooses nothing."""
        new_choices = {name: value for name, value in choices.items() if value is not None and self.is_open(name)}
        if new_choices:
            self._choices |= new_choices
            self._reasons |= dict.fromkeys(new_choices, reason)
            self._options = None
        return bool(new_choices)

    def note(self, code: Code, cause: str, remedy: Text = "", **choices: Any) -> None:
        """Choose, and say so. If no choice was open, nothing is said."""
        if self.choose(cause, **choices):
            note(code, cause, remedy)

    def doubt(self, code: Code, cause: str, remedy: Text = "", **choices: Any) -> None:
        """Choose, and warn that another reading is possible. If no choice was open, nothing is said."""
        if self.choose(cause, **choices):
            warn(code, cause, remedy)

    def schema(self) -> Schema:
        """The finished schema."""
        explanations = {"roles": tuple(self.roles.items()), "_reasons": tuple(self._reasons.items())}
        return filled(Schema, self._choices | explanations)
