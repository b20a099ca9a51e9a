"""What the command says on standard error."""

import shlex
import sys
from collections import Counter
from typing import TextIO

from .._support.diagnostics import Code, Level, Remark
from .._support.messages import Message, Option, Text

_REPEATS = 5  # of one kind of remark, over many files
_SWITCHES = {"header": "--no-header", "index": "--no-index", "dayfirst": "--monthfirst", "separate_ids": "--shared-ids"}
"""The flag for False, of each option that is True or False."""
_REPEATED_FLAGS = ("comments", "separator", "padding", "accept")
_DELIMITERS = {"\t": "tab", " ": "space"}


def as_flag(option: Option) -> str:
    """An option as it is typed into a shell."""
    name, value = option.name, option.value
    flag = "-k" if name == "k" else "--" + name.replace("_", "-")
    if value is ... or value is True:
        return flag
    if value is False:
        return _SWITCHES.get(name, f"{flag} none")
    values = list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]
    if name == "delimiter":
        values = [_DELIMITERS.get(own, own) for own in values]
    values = values or [""] if name in _REPEATED_FLAGS else [",".join(values)]
    return " ".join(f"{flag} {shlex.quote(own)}" for own in values)


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a name cannot steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def write(text: str, file: TextIO) -> None:
    """Print text, above any progress bar. tqdm is slow to import, and without it there is no bar."""
    if tqdm := getattr(sys.modules.get("tqdm"), "tqdm", None):
        # Only this thread writes, and Ctrl-C inside tqdm's lock would end in a traceback.
        tqdm.write(text, file=file, end="", nolock=True)
    else:
        file.write(text)


def say(level: Level, message: Text, file: str | None = None) -> None:
    """Print a note, a warning or an error, above any progress bar."""
    text = message.render(as_flag) if isinstance(message, Message) else message
    write(printable(f"{level}: {'' if file is None else file + ': '}{text}") + "\n", sys.stderr)


class RemarkPrinter:
    """Prints the notes and warnings of many files, without letting one kind flood the terminal."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[Level, Code]] = Counter()

    def add(self, remark: Remark, file: str) -> None:
        """Print a remark, unless its like has been printed often."""
        self._counts[remark.level, remark.code] += 1
        if self._counts[remark.level, remark.code] <= _REPEATS or remark.level == "error":
            say(remark.level, remark.message, file)

    def finish(self) -> None:
        """Say what was held back."""
        for (level, code), count in self._counts.items():
            if count > _REPEATS and level != "error":
                say(level, f"{count - _REPEATS:,} more times: [{code}]")
