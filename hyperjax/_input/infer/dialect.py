"""The comments, the brackets and the delimiter of a text file."""

import re
from itertools import dropwhile, islice

from ..table.cells import WHITESPACE
from ..table.text import BRACKETED, DECLARED_DELIMITER, DEFAULT_COMMENTS, without_comments
from .draft import Draft

_SAMPLE_BYTES = 2**14
_SAMPLE_LINES = 100
_CANDIDATES = "\t;,|"  # where two are on most lines, the earlier is the less likely to be part of a cell
_RIVAL_SHARE = 0.7  # of the commonest candidate's lines, which another needs to be considered
_FENCE = "```"
_QUOTED = re.compile(r'"[^"\n]*"')
_QUOTED_CELL = re.compile(r'(?<![^\s;,|])"(?:[^"]|"")*"(?![^\s;,|])')  # which may hold a line break
_SEPARATOR = re.compile(r"[\s;,|]")
_COMMA_BESIDE_TEXT = re.compile(r"\D,|,\D")


def choose_dialect(draft: Draft, text: bytes) -> None:
    """Settle ``comments``, ``delimiter`` and the brackets around lines."""
    if b"`" in text[:_SAMPLE_BYTES] and b"\n" + _FENCE.encode() in b"\n" + text[:_SAMPLE_BYTES]:
        draft.note("comment", "the lines of a code fence are skipped", comments=(*DEFAULT_COMMENTS, _FENCE))
    draft.choose("the usual marks", comments=DEFAULT_COMMENTS)
    if not draft.is_open("delimiter") and not draft.is_open("brackets"):
        return
    if declared := DECLARED_DELIMITER.match(text):
        draft.choose("line 1 declares it", delimiter=declared[1].decode())
    if draft.given.members is not None and re.match(rb"\s*[^\n]*\t", text):
        draft.choose("any other mark belongs to the lists", delimiter="\t")
    sample = _sample(draft, text)
    if sample and all(BRACKETED.match(line.encode()) for line in sample):
        draft.note("lists", "the brackets around each line are not part of a label", brackets="lines")
        sample = [line.rstrip(",")[1:-1].replace("'", '"') for line in sample]
    if draft.is_open("delimiter"):
        chosen, *rivals = _delimiters(sample)
        if rivals:
            cause = f"cells are taken to end at {chosen!r}, not at {rivals[0]!r}"
            draft.doubt("delimiter", cause, "{delimiter} overrides this", delimiter=chosen)
        draft.choose("it is on most lines", delimiter=chosen)


def _sample(draft: Draft, text: bytes) -> list[str]:
    """The first lines that are neither blank nor comments."""
    size = _SAMPLE_BYTES
    while True:
        head = without_comments(text[: text.find(b"\n", size) + 1 or None], draft.options.comments)[0].lstrip()
        if size >= len(text) or len(head) >= _SAMPLE_BYTES // 2:
            lines = head[:_SAMPLE_BYTES].decode(errors="ignore").split("\n", 4 * _SAMPLE_LINES)
            return list(islice(filter(None, map(str.strip, lines[:-1] or lines)), _SAMPLE_LINES))
        size *= 8


def _delimiters(sample: list[str]) -> list[str]:
    """The likeliest delimiter, and then its rivals."""
    joined = "\n".join(sample)
    unquoted = _QUOTED.sub("x", _QUOTED_CELL.sub("x", joined)) if '"' in joined else joined
    present = [mark for mark in _CANDIDATES if mark in unquoted]
    if not present:
        return [WHITESPACE]
    if len(present) == 1 and " " not in unquoted and all(present[0] in line for line in sample) and '"' not in joined:
        return present
    lines = list(filter(_SEPARATOR.search, unquoted.split("\n")))
    text = "\n".join(lines)
    # A header that has one mark alone settles it, if each row has that mark as often. The others are inside cells.
    rows = list(dropwhile(lambda line: not any(mark in line for mark in present), lines))
    own = [mark for mark in present if mark in rows[0]] if rows else []
    if len(own) == 1 < len(rows) and len({line.count(own[0]) for line in rows}) == 1:
        are_decimals = own[0] == "," and not _COMMA_BESIDE_TEXT.search("\n".join(rows[1:]))
        if len(present) > 1 and not are_decimals:
            return own
    # A title may hold any punctuation, so the later lines count for more.
    votes = {mark: sum(len(lines) + i for i, line in enumerate(lines) if mark in line) for mark in present}
    enough = max(sum(range(len(lines), 2 * len(lines))) / 2, _RIVAL_SHARE * max(votes.values()), 1)
    common = [mark for mark in present if votes[mark] >= enough]
    if not common or (common == ["\t"] and " " in text and not re.search(r"[^\d\s]", text)):
        return [WHITESPACE]
    if common[0] == "\t" and len(common) > 1 and re.search(r"[;,|]\t|\t[;,|]", text):
        return [common[1]]
    return common[:1] if common[1:] == [","] and not _COMMA_BESIDE_TEXT.search(text) else common
