"""Whether cells list names, and what stands between those."""

import re
from collections import Counter
from itertools import chain
from typing import NamedTuple

from ..._support.sizes import PAIR
from ..table.cells import WHITESPACE
from ..table.lists import AFTER_INITIALS, BRACKETS, INITIALS, items_of
from ..table.values import MISSING, NUMBER

_PAST_INITIALS = 4  # letters, from which a word in capitals is a name
_PAST_BARE_INITIALS = 3  # the same, for initials with no dots
_FEW_KINDS = 3  # of words that open the lists
_AND = " and "
_SEPARATORS = (";", "|", "\n", "\t", _AND, ",", "+")  # the earlier is the less likely to be part of a name
_PROSE = re.compile(r",[^\0]* and ")
_BIBTEX = re.compile(r" and [^,\0]*,")
SIGNS = (*(re.compile(re.escape(mark)) for mark in _SEPARATORS), _PROSE, _BIBTEX)
"""The style of a column follows from which of these it holds, so one cell with each stands for all."""
_CONJUNCTION = re.compile(r"\w\s(and|AND|&|und|et)\s\w")
_ACCESSION = re.compile(r"\w{2,4}\|")


class Style(NamedTuple):
    """How a column writes its lists."""

    separators: list[str]
    is_bracketed: bool

    def items(self, text: str) -> list[str]:
        """Those of one cell."""
        return items_of(text, self.separators, bracketed=self.is_bracketed)


def is_bare(text: str) -> bool:
    """Whether a cell holds something, and has no brackets around it."""
    return bool(text) and text not in MISSING and not BRACKETS.fullmatch(text)


def style_of(texts: list[str]) -> Style:
    """The likeliest style of some cells."""
    joined = "\0".join(texts)
    separators = [next((mark for mark in _SEPARATORS if mark in joined), WHITESPACE)]
    if separators == [_AND] and _PROSE.search(joined) and not _BIBTEX.search(joined):
        separators = [",", _AND]
    elif separators == [","] and 2 * sum(map(_has_initials, texts)) > len(texts):
        separators = [AFTER_INITIALS]
    return Style(separators, not any(map(is_bare, texts)))


def looks_listed(texts: list[str], *, commas: bool) -> bool:
    """Whether most of some cells list several names, which then come again in other lists.

    ``Lee, Ann`` is one name and ``Rings and hubs`` one title, so those marks count only with ``commas``.
    """
    texts = [text for text in texts if text]
    style = style_of(texts)
    is_bracketed = bool(texts) and all(map(BRACKETS.fullmatch, texts))
    marks = (";", "|", ",", _AND, AFTER_INITIALS) if commas else (";", "|")
    if not is_bracketed and (style.separators[0] not in marks or all(map(NUMBER.fullmatch, texts))):
        return False
    lists = list(map(style.items, texts))
    if all(map(_ACCESSION.match, texts)) and _are_fields(lists):
        return False
    counts = Counter(chain.from_iterable({tuple(items) for items in lists}))
    recurs = max(counts.values(), default=0) > 1 or (is_bracketed and texts[0][0] != "(") or min(map(len, lists)) > PAIR
    return recurs and 2 * sum(len(items) > 1 for items in lists) > len(texts)


def last_conjunction(lists: list[list[str]]) -> str | None:
    """The word, such as ``" & "``, that stands in the last item of most lists."""
    words = [match[1] for items in lists if items and (match := _CONJUNCTION.search(items[-1]))]
    return f" {words[0]} " if 2 * len(words) > len(lists) else None


def is_split_oddly(text: str, style: Style) -> bool:
    """Whether a cell suggests another separator."""
    items, mark = style.items(text), style.separators[0]
    if mark == WHITESPACE and is_bare(text) and len(items) > 1 and not text[0].isdigit():
        return True
    if mark == ",":
        return any(map(_CONJUNCTION.search, items))
    return (len(items) == 1 and items[0].count(",") > 1) or (mark == ";" and "|" in text)


def _has_initials(text: str) -> bool:
    """As ``Lee, A., Roy, B.`` has."""
    pieces = [piece.strip() for piece in text.split(",")]
    are_surnames = not len(pieces) % 2 and not any(
        piece.isupper() and len(piece) < _PAST_INITIALS for piece in pieces[::2]
    )
    return are_surnames and all(
        INITIALS.fullmatch(own) and ("." in own or len(own) < _PAST_BARE_INITIALS) for own in pieces[1::2]
    )


def _are_fields(lists: list[list[str]]) -> bool:
    """Ids such as ``sp|P1|A_HUMAN`` start with the name of a database, which never stands in another place."""
    firsts = {items[0] for items in lists}
    return (
        len(firsts) <= _FEW_KINDS
        and all(map(str.islower, firsts))
        and not any(firsts.intersection(own[1:]) for own in lists)
    )
