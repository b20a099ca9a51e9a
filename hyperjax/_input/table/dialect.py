"""Find the comments and the delimiter of a text file."""

import re
from itertools import islice
from typing import NamedTuple

from ..._support.diagnostics import note, warn
from .cells import WHITESPACE, Cells, split

DEFAULT_COMMENTS = ("#", "%", "//")
_SAMPLE_BYTES = 2**14
_SAMPLE_LINES = 100
_CANDIDATES = "\t;,|"  # where two are on most lines, the earlier is the less likely to be part of a cell
_RIVAL_SHARE = 0.7  # of the commonest candidate's lines, which another needs to be considered
_CELL_ERRORS = rb"(?!#(?:DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!|NULL!))"  # a spreadsheet's, and no comment
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "comma": ",", "semicolon": ";"}
_QUOTED = re.compile(r'"[^"\n]*"')
_QUOTED_CELL = re.compile(r'(?<![^\s;,|])"(?:[^"]|"")*"(?![^\s;,|])')  # which may hold a line break
_SEPARATOR = re.compile(r"[\s;,|]")
_BRACKETED = re.compile(rb"^[ \t]*[(\[{](.*)[)\]}],?[ \t]*$", re.MULTILINE)


class Sheet(NamedTuple):
    """A text file's cells, and what was learned in cutting them."""

    cells: Cells
    delimiter: str
    comments: list[tuple[int, str]]  # whole-line comments, with their line numbers


def read_sheet(text: bytes, delimiter: str | None, comments: str | tuple[str, ...] | None) -> Sheet:
    """Cut text into cells. ``comments`` are the markers that start one; None stands for the usual ones."""
    if declared := re.match(rb'"?sep=(.)"?[,;\t]*\n', text):  # Excel's hint
        delimiter, text = delimiter or declared[1].decode(), text[declared.end() - 1 :]
    markers = DEFAULT_COMMENTS if comments is None else (comments,) if isinstance(comments, str) else comments
    text, removed = _without_comments(text, [marker.encode() for marker in markers if marker])
    sample = _sample(text)
    if sample and all(_BRACKETED.match(line.encode()) for line in sample):
        note("the brackets around each line are not part of a label")
        text = _BRACKETED.sub(lambda line: re.sub(rb"(?<![^\s,])'|'(?![^\s,])", b'"', line[1]), text)
        sample = _sample(text)
    delimiter = _guess(sample) if delimiter is None else _DELIMITER_NAMES.get(delimiter, delimiter)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\n\r\0':
        raise ValueError(f"delimiter must be one ASCII character, 'tab' or 'space', not {delimiter!r}")
    return Sheet(split(text, delimiter), delimiter, removed)


def _without_comments(text: bytes, markers: list[bytes]) -> tuple[bytes, list[tuple[int, str]]]:
    """Blank the lines that start with a marker, and what follows a marker that stands between spaces."""
    last = max((text.rfind(marker[:1]) for marker in markers), default=-1)
    if last < 0:
        return text, []
    end, marker = text.index(b"\n", last), b"(?:" + b"|".join(map(re.escape, markers)) + b")"
    pattern = rb'^[ \t]*"?(' + _CELL_ERRORS + marker + rb'.*)|("[^"\n]*")|[ \t]' + marker + rb"(?:[ \t].*)?$"
    removed: list[tuple[int, str]] = []
    line, counted = 1, 0

    def replace(match: re.Match[bytes]) -> bytes:
        nonlocal line, counted
        if match[1]:
            line, counted = line + text.count(b"\n", counted, match.start()), match.start()
            removed.append((line, match[1].decode()))
        return match[2] or b""

    return re.sub(pattern, replace, text[:end], flags=re.MULTILINE) + text[end:], removed


def _sample(text: bytes) -> list[str]:
    head = text.lstrip()[:_SAMPLE_BYTES] if text[:_SAMPLE_BYTES].isspace() else text[:_SAMPLE_BYTES]
    lines = head.decode(errors="ignore").split("\n")
    return list(islice(filter(None, map(str.strip, lines[:-1] or lines)), _SAMPLE_LINES))


def _guess(sample: list[str]) -> str:
    joined = "\n".join(sample)
    unquoted = _QUOTED.sub("x", _QUOTED_CELL.sub("x", joined) if '"' in joined else joined)
    present = [mark for mark in _CANDIDATES if mark in unquoted]
    if not present:
        return WHITESPACE
    lines = list(filter(_SEPARATOR.search, unquoted.split("\n")))
    text = "\n".join(lines)
    # A header that has one mark alone settles it, if each row has that mark as often. The others are inside cells.
    own = [mark for mark in present if mark in lines[0]] if lines else []
    if len(own) == 1 < len(lines) and len({line.count(own[0]) for line in lines}) == 1:
        decimals = own[0] == "," and not re.search(r"\D,|,\D", "\n".join(lines[1:]))
        if len(present) > 1 and not decimals:
            return own[0]
    # A title may hold any punctuation, so the later lines count for more.
    votes = {mark: sum(len(lines) + i for i, line in enumerate(lines) if mark in line) for mark in present}
    enough = max(sum(range(len(lines), 2 * len(lines))) / 2, _RIVAL_SHARE * max(votes.values()), 1)
    common = [mark for mark in present if votes[mark] >= enough]
    if not common:
        return WHITESPACE
    if common[0] == "\t" and len(common) > 1 and re.search(r"[;,|]\t|\t[;,|]", text):
        return common[1]
    if common == ["\t"] and " " in text and not re.search(r"[^\d\s]", text):
        return WHITESPACE
    if len(common) > 1 and not (common[1:] == [","] and not re.search(r"\D,|,\D", text)):
        warn(f"cells are taken to end at {common[0]!r}, not at {common[1]!r}; delimiter= overrides this")
    return common[0]
