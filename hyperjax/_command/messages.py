"""What the command says on standard error."""

import shlex
import sys
from collections import Counter
from typing import Any, TextIO

from .._support.diagnostics import Code, Level, Remark
from .._support.messages import Message, Option, Text

_REPEATS = 5  # of one kind of remark, over many files
_SWITCHES = {"header": "--no-header", "index": "--no-index", "dayfirst": "--monthfirst", "separate_ids": "--shared-ids"}
"""The flag for False, of each option that is True or False."""
REPEATED_FLAGS = ("comments", "separator", "padding", "accept")
"""The reading options that take several values by repeating their flag."""
_DELIMITERS = {"\t": "tab", " ": "space"}


def as_flag(option: Option) -> str:
    """An option as it is typed into a shell."""
    name = option.name
    value = option.value
    flag = "-k" if name == "k" else "--" + name.replace("_", "-")
    if value is ... or value is True:  # the ellipsis stands for an option that is named with no value
        return flag
    if value is False:
        return _SWITCHES.get(name, f"{flag} none")
    return " ".join(f"{flag} {shlex.quote(argument)}" for argument in _flag_arguments(name, value))


def _flag_arguments(name: str, value: Any) -> list[str]:
    """What follows each use of an option's flag. Several values repeat the flag, or are joined by commas."""
    values = value if isinstance(value, list | tuple) else [value]
    texts = list(map(str, values))
    if name == "delimiter":
        texts = [_DELIMITERS.get(text, text) for text in texts]
    if name in REPEATED_FLAGS and texts:
        return texts
    return [",".join(texts)]


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a name cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def write(text: str, file: TextIO) -> None:
    """Print text, above any progress bar. tqdm is slow to import, and without it there is no bar."""
    tqdm = getattr(sys.modules.get("tqdm"), "tqdm", None)
    if tqdm:
        # Only this thread writes, and Ctrl-C inside tqdm's lock would end in a traceback.
        tqdm.write(text, file=file, end="", nolock=True)
    else:
        file.write(text)


def say(level: Level, message: Text, file: str | None = None) -> None:
    """Print a note, a warning or an error, above any progress bar."""
    text = message.render(as_flag) if isinstance(message, Message) else message
    place = "" if file is None else f"{file}: "
    write(printable(f"{level}: {place}{text}") + "\n", sys.stderr)


class RemarkPrinter:
    """Prints the remarks of many files, without letting one kind of note or warning flood the terminal.

    Attributes:
        has_errors: Whether it has printed an error.
    """

    def __init__(self) -> None:
        self.has_errors = False
        self._counts: Counter[tuple[Level, Code]] = Counter()

    def add(self, remark: Remark, file: str) -> None:
        """Print a remark, unless it is no error and its kind has been printed often."""
        if remark.level == "error":
            self.fail(file, remark.message)
            return
        kind = remark.level, remark.code
        self._counts[kind] += 1
        if self._counts[kind] <= _REPEATS:
            say(remark.level, remark.message, file)

    def fail(self, file: str, message: Text) -> None:
        """Print an error that does not stop the command."""
        self.has_errors = True
        say("error", message, file)

    def finish(self) -> None:
        """Say what was held back."""
        for (level, code), count in self._counts.items():
            if count > _REPEATS:
                say(level, f"{count - _REPEATS:,} more times: [{code}]")
