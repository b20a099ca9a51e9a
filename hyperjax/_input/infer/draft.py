"""A schema in the making."""

from typing import Any

from ..._data import Hints
from ..._support.diagnostics import Code, note, warn
from ..._support.messages import Text
from ..options import Options, filled
from ..schema import IMPLIED, Schema


class Draft:
    """The choices so far. A choice is made once, so one that the user gave always wins."""

    def __init__(self, given: Options, hints: Hints) -> None:
        self.given, self.hints = given, hints
        self.has_attributes = False  # whether the source is an object whose edges have them
        self.roles: dict[str | int, str] = {}
        self._choices, self._reasons = given.settled(), dict[str, str]()
        self._options: Options | None = given

    @property
    def options(self) -> Options:
        """What is given, and what has been chosen."""
        self._options = self._options or filled(Options, self._choices)
        return self._options

    def is_open(self, name: str) -> bool:
        """Whether this choice is still to be made."""
        return name not in self._choices

    def choose(self, reason: str = IMPLIED, **choices: Any) -> bool:
        """Make those of the choices that are open, and say whether any was."""
        made = {name: value for name, value in choices.items() if value is not None and self.is_open(name)}
        if made:
            self._choices |= made
            self._reasons |= dict.fromkeys(made, reason)
            self._options = None
        return bool(made)

    def note(self, code: Code, cause: str, remedy: Text = "", **choices: Any) -> None:
        """Choose, and say so."""
        if self.choose(cause, **choices):
            note(code, cause, remedy)

    def doubt(self, code: Code, cause: str, remedy: Text = "", **choices: Any) -> None:
        """Choose, and warn that another reading is possible."""
        if self.choose(cause, **choices):
            warn(code, cause, remedy)

    def schema(self) -> Schema:
        """The finished schema."""
        return filled(
            Schema, self._choices | {"roles": tuple(self.roles.items()), "_reasons": tuple(self._reasons.items())}
        )
