"""Cells that list an edge's vertices, such as ``Ann; Bo`` or ``['a', 'b']``."""

import re
from collections import Counter
from itertools import chain

import numpy as np

from ..._support.arrays import bounds_of, ranges
from ..._support.diagnostics import warn
from .cells import Cells, cells_of
from .frame import Frame
from .values import MISSING, NUMBER

_SEPARATORS = (";", "|", "\n", "\t", " and ", ",", "+")  # the earlier is the less likely to be part of a name
_BRACKETS = re.compile(r"(?:c|frozenset\(|set|array\()?[(\[{](.*?)[)\]}]\)?", re.DOTALL)
_ITEM = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|np\.\w+\(|([^\s,()]+)""", re.DOTALL)


def split_lists(body: Cells | Frame, position: int, separator: str | None) -> Cells:
    """The items of each cell of a column, by row."""
    column = body.column(position)
    if isinstance(body, Frame) and body.typed(position).bounds is not None:
        return column.only(column.filled)
    texts, firsts, codes = column.factorise(limit=None)
    if separator == "":
        raise ValueError("separator must not be empty")
    lists, mark = _split(texts, separator)
    if separator is None:
        for text, first, items in zip(texts, firsts, lists, strict=True):
            odd = mark == " " and not _BRACKETS.fullmatch(text) and len(items) > 1 and not text[0].isdigit()
            if (
                odd
                or (mark != "," and len(items) == 1 and items[0].count(",") > 1)
                or "|" in "".join(items) * (mark == ";")
            ):
                warn(
                    f"{column.place_of_cell(first)} has {text[:40]!r}, which is split at {mark!r}; "
                    "separator= overrides this"
                )
                break
    counts = np.array(list(map(len, lists)), np.int64)
    places = ranges(bounds_of(counts)[:-1][codes], counts[codes])
    return cells_of(list(chain.from_iterable(lists)), places, bounds_of(counts[codes]), column.lines, column.unit)


def looks_listed(texts: list[str], commas: bool) -> bool:
    """Whether most of some cells list several names, which then come again in other lists."""
    texts = [text for text in texts if text]
    lists, mark = _split(texts, None)
    bracketed = bool(texts) and all(map(_BRACKETS.fullmatch, texts))
    if not bracketed and (mark not in (";", "|", ",")[: 2 + commas] or all(map(NUMBER.fullmatch, texts))):
        return False
    counts = Counter(chain.from_iterable({tuple(items) for items in lists}))
    recurs = max(counts.values(), default=0) > 1 or (bracketed and texts[0][0] != "(") or min(map(len, lists)) > 2
    return recurs and 2 * sum(len(items) > 1 for items in lists) > len(texts)


def _split(texts: list[str], separator: str | None) -> tuple[list[list[str]], str]:
    matches = [_BRACKETS.fullmatch(text) for text in texts]
    bracketed = all(match or not text or text in MISSING for match, text in zip(matches, texts, strict=True))
    insides = [
        match[1] if match and bracketed else "" if text in MISSING else text
        for match, text in zip(matches, texts, strict=True)
    ]
    joined = "\0".join(insides)
    mark = separator or next((mark for mark in _SEPARATORS if mark in joined), " ")
    if (
        not separator
        and mark == " and "
        and re.search(r",[^,\0]*,[^\0]* and |, and ", joined)
        and not re.search(r" and [^,\0]*,", joined)
    ):
        insides, mark = [text.replace(" and ", ",") for text in insides], ","  # prose, and not BibTeX

    def items(text: str) -> list[str]:
        if bracketed and re.match(r"""\s*(np\.\w+\(|['"])""", text):
            found = (re.sub(r"\\(.)", r"\1", a or b or c) for a, b, c in _ITEM.findall(text))
            return [item for item in found if item and item not in ("None", "null", "nan")]
        return [
            item
            for item in map(str.strip, text.split(None if mark == " " else mark))
            if item and not (bracketed and item in MISSING)
        ]

    return list(map(items, insides)), mark
