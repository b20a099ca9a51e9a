"""Messages that name options. The library spells an option as an argument, and the command as a flag.

Options stay apart from the words around them, so no one has to search a message, and users' text is never rewritten.
"""

from ast import literal_eval
from collections.abc import Callable
from dataclasses import dataclass
from string import Formatter
from typing import Any, NamedTuple, TypeAlias


class Option(NamedTuple):
    """An option, perhaps with a value. ``call`` is the library's spelling, where that is a function of its own."""

    name: str
    value: Any = ...
    call: str = ""


def as_argument(option: Option) -> str:
    """The library's spelling."""
    if option.call:
        return option.call
    if option.value is ...:
        return f"{option.name}="
    return f"{option.name}={option.value!r}"


@dataclass(frozen=True)
class Message:
    """Words and options. ``+`` joins it to a string or to another message."""

    parts: tuple[str | Option, ...]

    def render(self, spell: Callable[[Option], str]) -> str:
        """The text, with each option as ``spell`` gives it."""
        return "".join(part if isinstance(part, str) else spell(part) for part in self.parts)

    def __str__(self) -> str:
        return self.render(as_argument)

    def __add__(self, other: "Text") -> "Message":
        return Message(self.parts + (other.parts if isinstance(other, Message) else (other,)))

    def __radd__(self, other: str) -> "Message":
        return Message((other, *self.parts))


Text: TypeAlias = str | Message


def option(name: str, value: Any = ..., call: str = "") -> Message:
    """One option as a message."""
    return Message((Option(name, value, call),))


def phrase(template: str, **values: Any) -> Message:
    """Our own words, with options in braces: ``{weight}``, ``{header:False}``, or ``{time}`` with ``time=0``.

    Users' text must not be part of a template. It is joined on with ``+``, or is an option's value.
    """
    parts: list[str | Option] = []
    for words, name, literal, _ in Formatter().parse(template):
        parts.append(words)
        if name:
            value = literal_eval(literal) if literal else values.get(name, ...)
            parts.append(Option(name, value))
    return Message(tuple(parts))


def advised(cause: Text, remedy: Text) -> Message:
    """A cause, which is taken as it is, and then a remedy, which is a template for ``phrase`` if it is a string."""
    if not remedy:
        return cause if isinstance(cause, Message) else Message((cause,))
    if isinstance(remedy, str):
        remedy = phrase(remedy)
    return cause + "; " + remedy
