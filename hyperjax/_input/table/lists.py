"""Cells that list an edge's vertices, such as ``Ann; Bo`` or ``['a', 'b']``."""

import re
from itertools import chain

import numpy as np

from ..._support.arrays import Array, bounds_of, lengths, ranges, segment_ids
from ..._support.diagnostics import InputError
from ..options import Options, listed
from .cells import WHITESPACE, Cells, cells_of
from .layout import Body
from .values import MISSING

BRACKETS = re.compile(r"(?:c|frozenset\(|set|array\()?[(\[{](.*?)[)\]}]\)?", re.DOTALL)
AFTER_INITIALS = "initials"
"""As a separator: each comma that does not stand between a surname and its initials."""
INITIALS = re.compile(r"(?:[^\W\d_a-z]\.?[ -]?){1,3}")
_ITEM = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|np\.\w+\(|([^\s,()]+)""", re.DOTALL)


def split_lists(body: Body, positions: list[int], options: Options) -> Cells:
    """The items of the cells of some columns, by row."""
    separators = listed(options.separator) or [WHITESPACE]
    if "" in separators:
        raise InputError("bad-option", "separator must not be empty")
    items: list[str] = []
    places: list[Array] = []
    rows: list[Array] = []
    for position in positions:
        column = body.column(position)
        if body.holds_lists(position) and len(positions) == 1:
            return column.only(column.filled)
        texts, _, codes = column.factorise(limit=None)
        if body.holds_lists(position):
            lists = [[text] if text else [] for text in texts]
        else:
            lists = [items_of(text, separators, bracketed=options.brackets == "cells") for text in texts]
        bounds = bounds_of(list(map(len, lists)))
        places.append(ranges(bounds[:-1][codes] + len(items), lengths(bounds)[codes]))
        rows.append(segment_ids(column.bounds).repeat(lengths(bounds)[codes]))
        items += chain.from_iterable(lists)
    owners = np.concatenate(rows)
    ordered = np.concatenate(places)[np.argsort(owners, kind="stable")]
    return cells_of(items, ordered, bounds_of(np.bincount(owners, minlength=len(body))), body.lines, body.unit)


def items_of(text: str, separators: list[str], *, bracketed: bool) -> list[str]:
    """The items of one cell."""
    if text in MISSING:
        return []
    if bracketed and (inside := BRACKETS.fullmatch(text)):
        text = inside[1]
        if re.match(r"""\s*(np\.\w+\(|['"])""", text):
            found = (re.sub(r"\\(.)", r"\1", a or b or c) for a, b, c in _ITEM.findall(text))
            return [item for item in found if item and item not in ("None", "null", "nan")]
    mark = "," if separators[0] == AFTER_INITIALS else separators[0]
    for other in separators[1:]:
        text = text.replace(other, mark)
    pieces = map(str.strip, text.split(None if mark == WHITESPACE else mark))
    items = [item for item in pieces if item and not (bracketed and item in MISSING)]
    return _with_initials(items) if separators[0] == AFTER_INITIALS else items


def _with_initials(items: list[str]) -> list[str]:
    names: list[str] = []
    for item in items:
        if names and INITIALS.fullmatch(item) and "," not in names[-1]:
            names[-1] += f", {item}"
        else:
            names.append(item)
    return names
