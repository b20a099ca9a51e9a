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
    if _has_code_fence(text[:_SAMPLE_BYTES]):
        draft.note("comment", "the lines of a code fence are skipped", comments=(*DEFAULT_COMMENTS, _FENCE))
    draft.choose("the usual marks", comments=DEFAULT_COMMENTS)
    if not draft.is_open("delimiter") and not draft.is_open("brackets"):
        return
    if declared := DECLARED_DELIMITER.match(text):
        draft.choose("line 1 declares it", delimiter=declared[1].decode())
    if draft.given.members is not None and re.match(rb"\s*[^\n]*\t", text):
        draft.choose("any other mark belongs to the lists", delimiter="\t")
    sample = _sample_lines(draft, text)
    if sample and all(BRACKETED.match(line.encode()) for line in sample):
        draft.note("lists", "the brackets around each line are not part of a label", brackets="lines")
        sample = list(map(_inside_brackets, sample))
    if draft.is_open("delimiter"):
        _choose_delimiter(draft, sample)


def _has_code_fence(head: bytes) -> bool:
    """Whether a line starts a fence of Markdown, as in text that was pasted from a chat or a web page."""
    return b"`" in head and b"\n" + _FENCE.encode() in b"\n" + head


def _inside_brackets(line: str) -> str:
    """A line such as ``('a', 'b'),`` as a row of CSV."""
    return line.rstrip(",")[1:-1].replace("'", '"')


def _sample_lines(draft: Draft, text: bytes) -> list[str]:
    """The first lines that are neither blank nor comments. The window grows until it reaches past a long comment."""
    size = _SAMPLE_BYTES
    while True:
        window_end = text.find(b"\n", size) + 1 or len(text)
        head, _ = without_comments(text[:window_end], draft.options.comments)
        head = head.lstrip()
        if size >= len(text) or len(head) >= _SAMPLE_BYTES // 2:
            break
        size *= 8
    lines = head[:_SAMPLE_BYTES].decode(errors="ignore").split("\n", 4 * _SAMPLE_LINES)
    if len(lines) > 1:
        lines.pop()  # it is cut short, or is all the rest
    filled_lines = filter(None, map(str.strip, lines))
    return list(islice(filled_lines, _SAMPLE_LINES))


def _choose_delimiter(draft: Draft, sample: list[str]) -> None:
    delimiter, *rivals = _likely_delimiters(sample)
    names = draft.given.named_columns()
    if names and draft.given.names is None and not _shows_names(sample, delimiter, names):
        if sample[:1] == names and not any("\t" in line for line in sample):
            draft.choose("the header has only the column that was named, so a line is one cell", delimiter="\t")
            return
        for mark in _CANDIDATES:
            if _shows_names(sample, mark, names):
                draft.choose("only it gives a header with the columns that were named", delimiter=mark)
                return
    if rivals:
        cause = f"cells are taken to end at {delimiter!r}, not at {rivals[0]!r}"
        draft.doubt("delimiter", cause, "{delimiter} overrides this", delimiter=delimiter)
    draft.choose("it is on most lines", delimiter=delimiter)


def _shows_names(sample: list[str], delimiter: str, names: list[str]) -> bool:
    """Whether the delimiter cuts some line into several cells, among which are all these names."""
    for line in sample:
        cells = line.split(None if delimiter == WHITESPACE else delimiter)
        if len(cells) > 1 and set(names) <= {cell.strip(' "') for cell in cells}:
            return True
    return False


def _likely_delimiters(sample: list[str]) -> list[str]:
    """The likeliest delimiter, and then its rivals."""
    text = "\n".join(sample)
    has_quotes = '"' in text
    if has_quotes:  # a mark between quotes is no delimiter
        text = _QUOTED.sub("x", _QUOTED_CELL.sub("x", text))
    marks = [mark for mark in _CANDIDATES if mark in text]
    if not marks:
        return [WHITESPACE]
    if len(marks) == 1 and " " not in text and not has_quotes and all(marks[0] in line for line in sample):
        return marks
    lines = list(filter(_SEPARATOR.search, text.split("\n")))  # a line of one cell says nothing
    if len(marks) > 1 and (mark := _mark_of_header(lines, marks)):
        return [mark]
    return _without_false_rivals(_common_marks(lines, marks), "\n".join(lines))


def _mark_of_header(lines: list[str], marks: list[str]) -> str | None:
    """A header that has one mark alone settles it, if each row has that mark as often. The others are inside cells."""
    rows = list(dropwhile(lambda line: not any(mark in line for mark in marks), lines))
    if len(rows) <= 1:
        return None
    header_marks = [mark for mark in marks if mark in rows[0]]
    if len(header_marks) != 1:
        return None
    (mark,) = header_marks
    if len({row.count(mark) for row in rows}) != 1:
        return None
    are_decimal_commas = mark == "," and not _COMMA_BESIDE_TEXT.search("\n".join(rows[1:]))
    return None if are_decimal_commas else mark


def _common_marks(lines: list[str], marks: list[str]) -> list[str]:
    """Those that are on half of the lines, and on nearly as many as the commonest is.

    A title may hold any punctuation, so the later lines count for more: the last has twice the votes of the first.
    """
    line_votes = range(len(lines), 2 * len(lines))
    votes = {mark: sum(vote for vote, line in zip(line_votes, lines, strict=True) if mark in line) for mark in marks}
    enough = max(sum(line_votes) / 2, _RIVAL_SHARE * max(votes.values()), 1)
    return [mark for mark in marks if votes[mark] >= enough]


def _without_false_rivals(common_marks: list[str], text: str) -> list[str]:
    """The common marks, less those that only align the columns or stand inside numbers."""
    if not common_marks:
        return [WHITESPACE]
    first, *rivals = common_marks
    if first == "\t" and not rivals and " " in text and not re.search(r"[^\d\s]", text):
        return [WHITESPACE]  # integers between tabs and spaces
    if first == "\t" and rivals and re.search(r"[;,|]\t|\t[;,|]", text):
        return [rivals[0]]  # the tabs pad another delimiter
    if rivals == [","] and not _COMMA_BESIDE_TEXT.search(text):
        return [first]  # the commas are decimal marks
    return common_marks
