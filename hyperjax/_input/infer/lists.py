"""Whether cells list names, and what stands between those."""

import re
from itertools import chain
from typing import NamedTuple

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


class ListStyle(NamedTuple):
    """How a column writes its lists."""

    separators: list[str]
    is_bracketed: bool

    def items(self, text: str) -> list[str]:
        """The items of one cell."""
        return items_of(text, self.separators, bracketed=self.is_bracketed)


def is_bare(text: str) -> bool:
    """Whether a cell holds something, and has no brackets around it."""
    return bool(text) and text not in MISSING and not BRACKETS.fullmatch(text)


def style_of(texts: list[str]) -> ListStyle:
    """The likeliest style of some cells."""
    joined = "\0".join(texts)
    mark = next((mark for mark in _SEPARATORS if mark in joined), WHITESPACE)
    separators = [mark]
    if mark == _AND and _PROSE.search(joined) and not _BIBTEX.search(joined):
        separators = [",", _AND]  # "Ann, Bo and Cy", and not "Lee, Ann and Roy, Bo"
    elif mark == "," and 2 * sum(map(_has_initials, texts)) > len(texts):
        separators = [AFTER_INITIALS]
    return ListStyle(separators, is_bracketed=not any(map(is_bare, texts)))


def looks_listed(texts: list[str], *, commas: bool) -> bool:
    """Whether most of some cells list several names, which then come again in other lists.

    ``Lee, Ann`` is one name and ``Rings and hubs`` one title, so those marks count only with ``commas``.
    """
    texts = list(filter(None, texts))
    if not texts:
        return False
    style = style_of(texts)
    is_bracketed = all(map(BRACKETS.fullmatch, texts))
    marks = (";", "|", ",", _AND, AFTER_INITIALS) if commas else (";", "|")
    if not is_bracketed and (style.separators[0] not in marks or all(map(NUMBER.fullmatch, texts))):
        return False
    lists = list(map(style.items, texts))
    if all(map(_ACCESSION.match, texts)) and _are_fields(lists):
        return False
    if 2 * sum(len(items) > 1 for items in lists) <= len(texts):
        return False
    # Square brackets, braces, or three items in each cell are enough. A pair, even in "(3, 4)", may be one label.
    has_list_brackets = is_bracketed and not texts[0].startswith("(")
    return has_list_brackets or min(map(len, lists)) > 2 or _some_item_recurs(lists)


def _some_item_recurs(lists: list[list[str]]) -> bool:
    """Whether an item comes twice, other than in a repeat of a whole list."""
    items = list(chain.from_iterable(set(map(tuple, lists))))
    return len(set(items)) < len(items)


def last_conjunction(lists: list[list[str]]) -> str | None:
    """The word, such as ``" & "``, that stands in the last item of most lists."""
    matches = [_CONJUNCTION.search(items[-1]) for items in lists if items]
    words = [match[1] for match in matches if match]
    return f" {words[0]} " if 2 * len(words) > len(lists) else None


def is_split_oddly(text: str, style: ListStyle) -> bool:
    """Whether a cell suggests another separator."""
    items = style.items(text)
    mark = style.separators[0]
    if mark == WHITESPACE and is_bare(text) and len(items) > 1 and not text[0].isdigit():
        return True  # the words may be one name
    if mark == ",":
        return any(map(_CONJUNCTION.search, items))
    is_unsplit_list = len(items) == 1 and items[0].count(",") > 1
    return is_unsplit_list or (mark == ";" and "|" in text)


def _has_initials(text: str) -> bool:
    """Whether surnames and initials take turns between the commas, as in ``Lee, A., Roy, B.``."""
    pieces = [piece.strip() for piece in text.split(",")]
    if len(pieces) % 2:
        return False
    surnames = pieces[::2]
    if any(surname.isupper() and len(surname) < _PAST_INITIALS for surname in surnames):
        return False  # as in "A, B", which are two labels
    return all(map(_are_initials, pieces[1::2]))


def _are_initials(piece: str) -> bool:
    return bool(INITIALS.fullmatch(piece)) and ("." in piece or len(piece) < _PAST_BARE_INITIALS)


def _are_fields(lists: list[list[str]]) -> bool:
    """Ids such as ``sp|P1|A_HUMAN`` start with the name of a database, which never stands in another place."""
    first_items = {items[0] for items in lists}
    if len(first_items) > _FEW_KINDS or not all(map(str.islower, first_items)):
        return False
    return all(first_items.isdisjoint(items[1:]) for items in lists)
