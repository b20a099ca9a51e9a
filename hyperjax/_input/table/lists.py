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
"""An item of a list as Python prints it: in single quotes, in double quotes, or bare. ``np.int64(`` is passed over."""


def split_lists(body: Body, positions: list[int], options: Options) -> Cells:
    """The items of the cells of some columns, by row. Each distinct cell is split only once."""
    separators = listed(options.separator) or [WHITESPACE]
    if "" in separators:
        raise InputError("bad-option", "separator must not be empty")
    if len(positions) == 1 and body.holds_lists(positions[0]):
        column = body.column(positions[0])
        return column.only(column.filled)
    is_bracketed = options.brackets == "cells"
    items: list[str] = []  # those of the distinct cells, column after column
    item_codes: list[Array] = []  # for each column, the index in ``items`` of each item of each row
    item_rows: list[Array] = []  # and its row
    for position in positions:
        column = body.column(position)
        texts, _, codes = column.factorise(limit=None)
        if body.holds_lists(position):  # its cells are items already
            lists = [[text] if text else [] for text in texts]
        else:
            lists = [items_of(text, separators, bracketed=is_bracketed) for text in texts]
        list_bounds = bounds_of(list(map(len, lists)))
        items_in_cell = lengths(list_bounds)[codes]
        item_codes.append(ranges(list_bounds[:-1][codes] + len(items), items_in_cell))
        item_rows.append(segment_ids(column.bounds).repeat(items_in_cell))
        items += chain.from_iterable(lists)
    codes, bounds = merged_by_row(item_codes, item_rows, len(body))
    return cells_of(items, codes, bounds, body.lines, body.unit)


def merged_by_row(values: list[Array], rows: list[Array], row_count: int) -> tuple[Array, Array]:
    """Several columns' values as one array in the order of their ``rows``, and the bounds of each row in it."""
    all_rows = np.concatenate(rows)
    order = np.argsort(all_rows, kind="stable")
    return np.concatenate(values)[order], bounds_of(np.bincount(all_rows, minlength=row_count))


def items_of(text: str, separators: list[str], *, bracketed: bool) -> list[str]:
    """The items of one cell."""
    if text in MISSING:
        return []
    if bracketed and (brackets := BRACKETS.fullmatch(text)):
        text = brackets[1]
        if re.match(r"""\s*(np\.\w+\(|['"])""", text):
            return _printed_items(text)
    keeps_initials = separators[0] == AFTER_INITIALS
    mark = "," if keeps_initials else separators[0]
    for other_mark in separators[1:]:
        text = text.replace(other_mark, mark)
    pieces = text.split() if mark == WHITESPACE else text.split(mark)
    items = list(filter(None, map(str.strip, pieces)))
    if bracketed:
        items = [item for item in items if item not in MISSING]
    if keeps_initials:
        return _with_initials(items)
    return items


def _printed_items(text: str) -> list[str]:
    """The items inside a list as Python or JSON prints it, where quotes may hold the separator."""
    items = (re.sub(r"\\(.)", r"\1", single or double or bare) for single, double, bare in _ITEM.findall(text))
    return [item for item in items if item and item not in ("None", "null", "nan")]


def _with_initials(items: list[str]) -> list[str]:
    """Join initials to the surname before them, unless that has some already."""
    names: list[str] = []
    for item in items:
        if names and INITIALS.fullmatch(item) and "," not in names[-1]:
            names[-1] += f", {item}"
        else:
            names.append(item)
    return names
