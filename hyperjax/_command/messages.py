"""What the command says on standard error."""

import re
import sys
from collections import Counter
from typing import TextIO

from .._input import Options

_REPEATS = 5  # of one kind of remark, over many files
_OPTIONS = "|".join([*Options._fields, "format", "kind", "start", "stop", "tol"])
# The library's messages name its arguments; these are the same remedies as flags.
_FLAGS = [
    (r"\bheader=True", "--header"),
    (r"\bheader=False", "--no-header"),
    (r"\b(weight|time)=False", r"--\1 none"),
    (r"\bdayfirst=True", "--dayfirst"),
    (r"\bdayfirst=False", "--monthfirst"),
    (r"\bbin_size=(?=\d)", "--bin-size "),
    (r"\bbin_size=?", "--bin-size"),
    (r"\bmissing='drop'", "--missing drop"),
    (rf"(?<![\w/'-])({_OPTIONS})=(?![^\s,.;)])", r"--\1"),
    (rf"(?<![\w/'-])({_OPTIONS})=", r"--\1 "),
    (r"Use estimate_entropy\b(\(x, measure='\w+'\))?", "Use --method estimate"),
    (r"\b(backend|method|measure)='(\w+)'", r"--\1 \2"),
    (r'\bmethod="(\w+)"', r"--method \1"),
    (r"\bmax_size=", "--max-size"),
    (r"\btakes k=", "takes -k"),
    (r"use entropy_table, entropy_batch or their \.groups\(\)", "give --by"),
    (r"\bmax_(memory|probes)\b", r"--max-\1"),
]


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


def describe(error: BaseException) -> str:
    """An exception as one sentence."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or ("out of memory" if isinstance(error, MemoryError) else type(error).__name__)


def say(level: str, message: str, file: str | None = None) -> None:
    """Print a note, a warning or an error, above any progress bar."""
    for pattern, flag in _FLAGS:
        message = re.sub(pattern, flag, message)
    write(printable(f"{level}: {'' if file is None else file + ': '}{message}") + "\n", sys.stderr)


class Remarks:
    """Prints the notes and warnings of many files, without letting one kind flood the terminal."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, level: str, message: str, file: str) -> None:
        """Print a remark, unless its like has been printed often."""
        kind = (level, re.sub(r"\d+|'[^']*'|\([^)]*\)", "...", message))
        self._counts[kind] += 1
        if self._counts[kind] <= _REPEATS or level == "error":
            say(level, message, file)

    def finish(self) -> None:
        """Say what was held back."""
        for (level, pattern), count in self._counts.items():
            if count > _REPEATS and level != "error":
                say(level, f"{count - _REPEATS:,} more times: {pattern}")
