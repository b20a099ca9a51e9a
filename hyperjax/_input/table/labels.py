"""Turn the vertex cells of a table into records, by one of the rules that the option ``labels`` names."""

import re
from decimal import Decimal
from typing import NamedTuple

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


class _Kinds(NamedTuple):
    """For each distinct text, whether it is of each kind. A text of none is a word."""

    is_integer: Array
    is_decimal: Array  # any other number, or a date
    is_joined: Array  # several integers, as in "1;2"
    is_gap: Array  # a mark such as NA


class _CodedCells(NamedTuple):
    """Cells, with their distinct texts and the code of each."""

    cells: Cells
    texts: list[str]
    codes: Array

    def first(self, mask: Array) -> str:
        """Names the first cell that the mask selects, as in ``line 7 has 'x'``."""
        cell = mask.argmax()
        return f"{self.cells.place_of_cell(cell)} has {self.texts[self.codes[cell]][:40]!r}"


def marked(cells: Cells) -> Records:
    """The cells of a file that ``write`` marked: a leading ``'`` makes a label text."""
    texts, _, codes = cells.factorise()
    values = [int(text) if INTEGER.fullmatch(text) else text.removeprefix("'") for text in texts]
    labels, order = encode(label_array(values))
    return Records(order[codes], cells.bounds, labels)


def as_spelled(cells: Cells) -> Records:
    """Every cell as the label that it spells."""
    texts, _, codes = cells.factorise(any_order=True)
    typed = typed_labels(texts)
    labels, order = in_order(typed) if typed.dtype == object else encode(typed)
    return Records(order[codes], cells.bounds, labels)


def as_numbers(cells: Cells, groups: Array | None, *, has_gaps: bool) -> Records:
    """As spelled, except in a group that has no word: there ``NA`` is a gap, and ``7.0`` beside integers is 7.

    ``groups`` gives each row's group. ``has_gaps`` says that the table has empty cells, or could have. Pandas writes
    ``7.0`` in a column with gaps. Where a table could have none, such a column is more likely weights.
    """
    texts, first_cells, codes = cells.factorise(any_order=True)
    kinds = _kinds(cells, texts, first_cells)
    is_irregular = kinds.is_decimal | kinds.is_joined | kinds.is_gap
    if not is_irregular.any():
        return as_spelled(cells)
    coded = _CodedCells(cells, texts, codes)
    group_of_cell = np.zeros(len(codes), np.int64) if groups is None else groups[segment_ids(cells.bounds)]

    # From here on, each mask has an entry for each cell.
    is_word = ~(kinds.is_integer | is_irregular)[codes]
    is_among_words = _shares_group_with(is_word, group_of_cell)
    is_among_integers = _shares_group_with(kinds.is_integer[codes], group_of_cell)
    is_joined = kinds.is_joined[codes] & ~is_among_words
    if is_joined.any():
        remedy = "use one separator throughout, or give {delimiter} or {members}"
        raise InputError("delimiter", f"{coded.first(is_joined)} in one cell", remedy)
    is_mark_as_label = kinds.is_gap[codes] & is_among_words
    if is_mark_as_label.any():
        cause = f"{coded.first(is_mark_as_label)}, which is read as a label; for a missing vertex, leave the cell empty"
        warn("missing-mark", cause)
    is_gap = kinds.is_gap[codes] & ~is_among_words
    is_decimal = kinds.is_decimal[codes] & is_among_integers & ~is_among_words
    if not (is_gap | is_decimal).any():
        return as_spelled(cells)

    respelled = _with_decimals_as_integers(coded, is_decimal, has_gaps=has_gaps or bool(is_gap.any()))
    if is_gap.any():
        warn("missing-mark", f"{coded.first(is_gap)}, which is read as an empty cell", AS_THEY_ARE)
    used_codes, members = rank_values(respelled.codes[~is_gap])
    labels, order = encode(typed_labels([respelled.texts[code] for code in used_codes.tolist()]))
    return Records(order[members], cells.only(~is_gap).bounds, labels)


def _shares_group_with(mask: Array, group_of_cell: Array) -> Array:
    """Which cells are in a group that has a cell which the mask selects."""
    counts = np.bincount(group_of_cell[mask], minlength=group_of_cell.max() + 1)
    return counts[group_of_cell] > 0


def _with_decimals_as_integers(coded: _CodedCells, is_decimal: Array, *, has_gaps: bool) -> _CodedCells:
    """The same cells, with those that the mask selects spelled as integers, and one warning.

    Each new spelling has a code of its own, since another group may keep the old one as a label.
    """
    if not is_decimal.any():
        return coded
    remedy = NAME_THE_COLUMN + "; " + AS_THEY_ARE
    texts = list(coded.texts)
    new_code = np.arange(len(texts))
    for code in dict.fromkeys(coded.codes[is_decimal].tolist()):
        integer = _resaved_integer(texts[code], has_gaps=has_gaps)
        if integer is None:
            cause = f"{coded.first(is_decimal & (coded.codes == code))} among integer labels"
            raise InputError("bad-label", cause, remedy)
        new_code[code] = len(texts)
        texts.append(str(integer))
    warn("whole-number", f"{coded.first(is_decimal)}, which is read as an integer", remedy)
    return _CodedCells(coded.cells, texts, np.where(is_decimal, new_code[coded.codes], coded.codes))


def _resaved_integer(text: str, *, has_gaps: bool) -> int | None:
    """The integer that ``7E+00`` spells, or with ``has_gaps`` also ``7.0``."""
    if not RESAVED_INTEGER.fullmatch(text) or not (has_gaps or "+" in text):
        return None
    value = Decimal(text.replace(",", "."))
    return int(value) if value == int(value) else None


def _kinds(cells: Cells, texts: list[str], first_cells: Array) -> _Kinds:
    """Sort the distinct texts by kind. Only those that start as a number does are looked at one by one."""
    kinds = _Kinds(*np.zeros((4, len(texts)), bool))
    for code in cells.begin_with(first_cells, b"0123456789+-.").nonzero()[0].tolist():
        text = texts[code]
        if text.lstrip("+-").isdecimal():
            kinds.is_integer[code] = True
        elif is_value(text):
            kinds.is_decimal[code] = True
        elif _JOINED_INTEGERS.fullmatch(text):
            kinds.is_joined[code] = True
    for mark in MISSING.intersection(texts):
        kinds.is_gap[texts.index(mark)] = True
    return kinds
