"""Turn the vertex cells of a table into records, and notice cells that are probably not labels."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..._data import Records, encode, in_order, label_array
from ..._support.arrays import Array, bounds_of, lengths
from ..._support.diagnostics import warn
from .cells import WHITESPACE, Cells
from .dialect import Sheet
from .values import INTEGER, MISSING, is_value, typed_labels

_JOINED_INTEGERS = re.compile(r"[0-9]+([\s,;|]+[0-9]+)+[,;|]*|[0-9]+[,;|]+")
_AS_THEY_ARE = "header=False takes every cell as a label, and columns= the chosen ones"


class Context(NamedTuple):
    """What is known of where a table came from."""

    delimiter: str
    has_header: bool
    exact: bool = False  # ``write`` marked it, so nothing is left to guess
    sheet: Sheet | None = None  # for a text file
    layout: Any = None  # for a part of a file, whose first rows have settled it


class _Texts(NamedTuple):
    """Non-empty cells, and what ``Cells.factorise`` gives for them."""

    cells: Cells
    texts: list[str]
    firsts: Array
    codes: Array

    def first_of(self, mask: Array) -> str:
        """Names the first of the selected texts in a message."""
        code = mask.nonzero()[0][self.firsts[mask].argmin()]
        return f"{self.cells.place_of_cell(self.firsts[code])} has {self.texts[code][:40]!r}"

    def records(self, labels: Array | None, codes: Array) -> Records:
        """The records, given a label table and each text's code in it."""
        return Records(codes[self.codes], self.cells.bounds, labels)

    def typed_records(self, distinct: bool = True) -> Records:
        """The records, with integer labels if every text spells one."""
        labels = typed_labels(self.texts)
        return self.records(*in_order(labels) if distinct and labels.dtype == object else encode(labels))


def marked(cells: Cells) -> Records:
    """The cells of a file that ``write`` marked: a leading ``'`` makes a label text."""
    found = _Texts(cells, *cells.factorise())
    labels = [int(text) if INTEGER.fullmatch(text) else text.removeprefix("'") for text in found.texts]
    return found.records(*encode(label_array(labels)))


def as_spelled(cells: Cells, context: Context) -> Records:
    """Every cell as the label that it spells."""
    return _texts_of(cells, context).typed_records()


def examined(cells: Cells, context: Context) -> Records:
    """The cells as labels, after a look for what is probably something else: gaps, weights, notes, joined cells."""
    found = _texts_of(cells, context)
    sheet, has_header = context.sheet, context.has_header
    numeric, whole, joined, missing = _kinds(found)
    words = ~numeric & ~missing & ~joined
    if (joined & ~numeric).any() and not words.any():
        raise ValueError(
            f"{found.first_of(joined & ~numeric)} in one cell; use one separator throughout, or "
            "give delimiter= or members="
        )
    if whole.any() and not words.any() and (numeric & ~whole).any():
        padded = has_header or not (sheet is None or sheet.cells.filled.all()) or bool(missing.any())
        found = _without_decimals(found, numeric & ~whole, padded)
    elif numeric.any() and words.any():
        _check_numbers_among_words(found, numeric, words, has_header)
    if sheet is not None:
        _warn_of_stray_marks(found, sheet)

    if missing.any() and words.any():
        warn(f"{found.first_of(missing)}, which is read as a label; for a missing vertex, leave the cell empty")
    elif missing.any():
        warn(f"{found.first_of(missing)}, which is read as an empty cell; {_AS_THEY_ARE}")
        kept = ~missing[found.codes]
        texts = [text for text, gap in zip(found.texts, missing, strict=True) if not gap]
        found = found._replace(cells=cells.only(kept), texts=texts, codes=((~missing).cumsum() - 1)[found.codes[kept]])
    return found.typed_records(distinct=bool(words.any()))  # without their decimals, two numbers may be the same


def _texts_of(cells: Cells, context: Context) -> _Texts:
    """A quoted label may hold a line break. One that comes once, and holds the delimiter too, is a runaway quote."""
    found = _Texts(cells, *cells.factorise(any_order=True))
    if context.sheet is not None and "\n" in "".join(found.texts):
        is_open = np.array(["\n" in text and context.delimiter in text for text in found.texts])
        if len(firsts := found.firsts[is_open & (np.bincount(found.codes) == 1)]):
            message = f"{cells.place_of_cell(firsts.min())} opens a quote that it does not close"
            if not context.has_header:
                raise ValueError(message)
            warn(f"{message}, so the next line is read as part of that label")
    return found


def _kinds(found: _Texts) -> Array:
    """``(4, texts)``: which are numbers or dates, whole numbers, several integers, and marks of a missing value."""
    kinds = np.zeros((4, len(found.texts)), bool)
    led = found.cells.begin_with(found.firsts, b"0123456789+-.").nonzero()[0]
    texts = [found.texts[index] for index in led.tolist()]
    kinds[0, led] = list(map(is_value, texts))
    kinds[1, led] = [text.lstrip("+-").isdecimal() for text in texts]
    kinds[2, led] = list(map(bool, map(_JOINED_INTEGERS.fullmatch, texts)))
    kinds[3, [found.texts.index(mark) for mark in MISSING.intersection(found.texts)]] = True
    return kinds


def _without_decimals(found: _Texts, fractional: Array, padded: bool) -> _Texts:
    """A table with gaps, once it has been through pandas, has ``7.0`` for ``7`` in the columns that have them."""
    if not padded or not all(re.fullmatch(r"-?[0-9]+\.0+", found.texts[i]) for i in fractional.nonzero()[0]):
        raise ValueError(
            f"{found.first_of(fractional)} among integer labels. If that column holds weights or times, "
            f"give weight= or time= (-1 is the last column); {_AS_THEY_ARE}"
        )
    warn(f"{found.first_of(fractional)}, which is read as an integer; {_AS_THEY_ARE}")
    return found._replace(texts=[text.partition(".")[0] for text in found.texts])


def _check_numbers_among_words(found: _Texts, numeric: Array, words: Array, has_header: bool) -> None:
    bounds, is_number = found.cells.bounds, numeric[found.codes]
    counts, sizes = lengths(bounds_of(is_number)[bounds]), lengths(bounds)
    one_in_each = not has_header and len(sizes) > 1 and (counts == 1).all()
    if one_in_each and (is_number[bounds[:-1]].all() or is_number[bounds[1:] - 1].all()):
        raise ValueError(
            f"{found.first_of(numeric)}, and every row has one such value beside its names. Give weight= "
            f"or time= (-1 is the last column), or edge= and vertex= for memberships; {_AS_THEY_ARE}"
        )
    if ((counts == sizes) & (sizes > 0)).any() or 2 * counts.sum() > len(is_number):
        warn(f"{found.first_of(words)} among labels that are numbers; it is read as a label too")


def _warn_of_stray_marks(found: _Texts, sheet: Sheet) -> None:
    marks = "[,;|]" if sheet.delimiter == WHITESPACE else r"\t"
    if re.search(marks, "".join(found.texts)) and b'"' not in sheet.cells.data:
        stray = np.array([bool(re.search(marks, text)) for text in found.texts])
        warn(f"{found.first_of(stray)}, which is read as one label; delimiter= overrides this")
    if sheet.comments:
        labels = set(found.texts)
        for line, comment in sheet.comments:
            first, *rest = [word.strip(' "') for word in comment.split(sheet.delimiter)]
            if re.match(r".\w", first) and (first in labels or labels.intersection(rest)):
                warn(f"line {line} is skipped as a comment, but holds labels; comments='' reads it as an edge")
                break
