"""Turn the vertex cells of a table into records, by one of the rules that the option ``labels`` names."""

import re
from decimal import Decimal

import numpy as np

from ..._data import Records, encode, in_order, label_array
from ..._support.arrays import Array, rank_values, segment_ids
from ..._support.diagnostics import InputError, warn
from ..._support.messages import phrase
from .cells import Cells
from .values import INTEGER, MISSING, RESAVED_INTEGER, is_value, typed_labels

AS_THEY_ARE = phrase("{header:False} takes every cell as a label, and {columns} the chosen ones")
NAME_THE_COLUMN = phrase("if that column holds weights or times, give {weight} or {time} (-1 is the last column)")
_JOINED_INTEGERS = re.compile(r"[0-9]+([\s,;|]+[0-9]+)+[,;|]*|[0-9]+[,;|]+")


def marked(cells: Cells) -> Records:
    """The cells of a file that ``write`` marked: a leading ``'`` makes a label text."""
    texts, _, codes = cells.factorise()
    labels, order = encode(label_array([int(t) if INTEGER.fullmatch(t) else t.removeprefix("'") for t in texts]))
    return Records(order[codes], cells.bounds, labels)


def as_spelled(cells: Cells) -> Records:
    """Every cell as the label that it spells."""
    texts, _, codes = cells.factorise(any_order=True)
    typed = typed_labels(texts)
    labels, order = in_order(typed) if typed.dtype == object else encode(typed)
    return Records(order[codes], cells.bounds, labels)


def as_numbers(cells: Cells, groups: Array | None, *, has_gaps: bool) -> Records:
    """As spelled, except in a group that has no word: there ``NA`` is a gap, and ``7.0`` beside integers is 7.

    Pandas writes ``7.0`` in a column with gaps. Where a table could have none, such a column is more likely weights.
    """
    texts, firsts, codes = cells.factorise(any_order=True)
    is_whole, is_other, is_joined, is_missing = _kinds(cells, texts, firsts)
    if not (is_other | is_joined | is_missing).any():
        return as_spelled(cells)
    owners = np.zeros(len(codes), np.int64) if groups is None else groups[segment_ids(cells.bounds)]

    def in_a_group_with(kind: Array) -> Array:
        return np.bincount(owners[kind[codes]], minlength=owners.max() + 1)[owners] > 0

    def first(mask: Array) -> str:
        return f"{cells.place_of_cell(mask.argmax())} has {texts[codes[mask.argmax()]][:40]!r}"

    numeric = ~in_a_group_with(~(is_whole | is_other | is_joined | is_missing))
    if (joined := numeric & is_joined[codes]).any():
        remedy = "use one separator throughout, or give {delimiter} or {members}"
        raise InputError("delimiter", f"{first(joined)} in one cell", remedy)
    gaps, decimals = numeric & is_missing[codes], numeric & is_other[codes] & in_a_group_with(is_whole)
    if (words := ~numeric & is_missing[codes]).any():
        warn("missing-mark", f"{first(words)}, which is read as a label; for a missing vertex, leave the cell empty")
    if not (gaps | decimals).any():
        return as_spelled(cells)

    spellings = list(texts)
    as_integer = np.arange(len(texts))  # the code of each text, once it is spelled as an integer
    for code in dict.fromkeys(codes[decimals].tolist()):
        value = Decimal(texts[code].replace(",", ".")) if RESAVED_INTEGER.fullmatch(texts[code]) else None
        if value is None or value != int(value) or not (has_gaps or gaps.any() or "+" in texts[code]):
            cause = f"{first(decimals & (codes == code))} among integer labels"
            raise InputError("bad-label", cause, NAME_THE_COLUMN + "; " + AS_THEY_ARE)
        as_integer[code] = len(spellings)
        spellings.append(str(int(value)))
    if decimals.any():
        warn("whole-number", f"{first(decimals)}, which is read as an integer", NAME_THE_COLUMN + "; " + AS_THEY_ARE)
    if gaps.any():
        warn("missing-mark", f"{first(gaps)}, which is read as an empty cell", AS_THEY_ARE)
    used, members = rank_values(np.where(decimals, as_integer[codes], codes)[~gaps])
    labels, order = encode(typed_labels([spellings[code] for code in used.tolist()]))
    return Records(order[members], cells.only(~gaps).bounds, labels)


def _kinds(cells: Cells, texts: list[str], firsts: Array) -> Array:
    """``(4, texts)``: which are integers, other numbers or dates, several integers, and marks of a missing value."""
    kinds = np.zeros((4, len(texts)), bool)
    for code in cells.begin_with(firsts, b"0123456789+-.").nonzero()[0].tolist():
        text = texts[code]
        if text.lstrip("+-").isdecimal():
            kinds[0, code] = True
        elif is_value(text):
            kinds[1, code] = True
        elif _JOINED_INTEGERS.fullmatch(text):
            kinds[2, code] = True
    kinds[3, [texts.index(mark) for mark in MISSING.intersection(texts)]] = True
    return kinds
