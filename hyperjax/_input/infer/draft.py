"""A schema in the making."""

from typing import Any, TypeVar

from ..._data import Hints
from ..._support.diagnostics import Code, note, warn
from ..._support.messages import Text
from ..options import Options
from ..schema import IMPLIED, Schema

_Kind = TypeVar("_Kind", bound=Options)


class Draft:
    """The choices so far. A choice is made once, so one that the user gave always wins."""

    def __init__(self, given: Options, hints: Hints) -> None:
        self.given, self.hints = given, hints
        self.roles: dict[str | int, str] = {}
        self._choices, self._reasons = given.settled(), dict[str, str]()
        self._options: Options | None = given

    @property
    def options(self) -> Options:
        """What is given, and what has been chosen."""
        self._options = self._options or _filled(Options, self._choices)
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
        return _filled(
            Schema, self._choices | {"roles": tuple(self.roles.items()), "_reasons": tuple(self._reasons.items())}
        )


def _filled(kind: type[_Kind], fields: dict[str, Any]) -> _Kind:
    """``kind(**fields)``. A frozen class sets its thirty defaults one by one, which a small file would feel."""
    made = object.__new__(kind)
    vars(made).update(fields)
    return made
