"""One check of what was guessed: do the rows, as they were read, look like edges?

``ends``, ``shapes`` and ``first_row`` look at columns and at numbers. This file looks at labels that are text.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._data import Records
from ..._support.arrays import Array, bounds_of, lengths
from ..._support.diagnostics import Code, InputError, warn
from ..._support.messages import Text, phrase
from ..schema import Schema, is_guess
from ..table.cells import WHITESPACE, Cells
from ..table.labels import AS_THEY_ARE
from ..table.layout import ColumnUses, InputTable
from ..table.records import vertex_positions
from ..table.values import MISSING, is_value
from . import ends, shapes
from .margins import comment_cells, is_marked_word, warn_of_comment
from .names import are_alike, role_of

_SAMPLE_LABELS = 5000
_FREE_TEXT_WORDS = 4  # in the mean cell of a column, from which it holds phrases and not names
_PUNCTUATION = re.compile(r"\0([-+=<>→⇌↔*:~]{1,3})(?=\0)")
"""A whole label that is an arrow or an operator, as in a list of reactions."""
_STRAY = re.compile(r"""\0(?:[(\[{][^)\]}\0]*|[^(\[{\0]*[)\]}]|["'][^"'\0]*|[^"\0]*")(?=\0)""")
"""A whole label that opens a bracket or a quote and does not close it, or the other way round."""


class _TextLabels(NamedTuple):
    """The labels of some rows, where all are text. A label's code is its index in ``texts``."""

    table: InputTable
    records: Records
    texts: list[str]
    joined: str  # the texts with a NUL on both sides of each, so that one search covers them all

    def code_at(self, match: re.Match[str]) -> int:
        """The code of the label in which a match on ``joined`` starts."""
        return self.joined.count("\0", 0, match.start() + 1) - 1

    def first(self, codes: int | list[int] | Array) -> str:
        """Names the first cell with one of these labels, as in ``line 7 has 'x'``."""
        cell = int(np.isin(self.records.members, codes).argmax())
        label = self.texts[self.records.members[cell]]
        place = self.table.body.place(self.records.record_of(cell))
        return f"{place} has {label[:40]!r}"

    def word_count(self, code: int) -> int:
        return self.texts[code].count(" ") + 1


class _Finding(NamedTuple):
    """A warning, or with ``is_fatal`` an error."""

    code: Code
    cause: str
    remedy: Text = ""
    is_fatal: bool = False


def audit(schema: Schema, table: InputTable, uses: ColumnUses, records: Records) -> None:
    """Warn of each sign that a guess was wrong. What the user settled is not questioned."""
    if schema.labels == "marked" or not len(records):
        return
    if _are_columns_guessed(schema):
        positions = vertex_positions(table.body, uses) if table.names or uses.extras() else None
        if ends.warn_of_rows(table, records, positions):
            return
        shapes.audit_columns(schema, table, records, positions)
    labels = _text_labels(table, records)
    if labels is None:
        return
    for finding in _findings(schema, labels):
        if finding.is_fatal and uses.by is None:  # a group must not fail for what its neighbours hold
            raise InputError(finding.code, finding.cause, finding.remedy)
        warn(finding.code, finding.cause, finding.remedy)


def _are_columns_guessed(schema: Schema) -> bool:
    """Whether it is only a guess that each row is an edge of these columns."""
    return is_guess(schema, "layout") and schema.layout == "edges"


def _text_labels(table: InputTable, records: Records) -> _TextLabels | None:
    if not isinstance(records.labels, np.ndarray) or records.labels.dtype != object:
        return None
    texts = records.labels.tolist()
    if set(map(type, texts)) != {str}:
        return None
    return _TextLabels(table, records, texts, "\0".join(["", *texts, ""]))


def _findings(schema: Schema, labels: _TextLabels) -> Iterator[_Finding]:
    """Run each check whose choice was a guess."""
    is_text_file = labels.table.comments is not None
    if is_text_file and is_guess(schema, "comments"):
        yield from _runaway_quotes(schema, labels)
    is_separator_guessed = is_guess(schema, "separator")
    if schema.labels != "numbers" and not is_separator_guessed:  # the user has vouched for the cells
        return
    if is_guess(schema, "labels"):
        yield from _numbers_among_words(labels)
    if is_text_file and schema.layout != "lists":
        yield from _dialect_findings(schema, labels)
    if _are_columns_guessed(schema):
        yield from _odd_labels(schema, labels)
        yield from _lists_as_labels(labels)
        yield from _free_text(labels)
    elif is_separator_guessed:
        yield from _odd_labels(schema, labels)


def _dialect_findings(schema: Schema, labels: _TextLabels) -> Iterator[_Finding]:
    if is_guess(schema, "delimiter"):
        yield from _other_delimiters(schema, labels)
        yield from _conjunctions_as_labels(schema, labels)
    if is_guess(schema, "comments"):
        _audit_comments(schema, labels)


def _runaway_quotes(schema: Schema, labels: _TextLabels) -> Iterator[_Finding]:
    """A quoted label may hold a line break. One that comes once, and holds the delimiter too, has lost its quote."""
    if "\n" not in labels.joined:
        return
    is_runaway = np.array(["\n" in text and str(schema.delimiter) in text for text in labels.texts])
    is_runaway &= np.bincount(labels.records.members, minlength=len(is_runaway)) == 1
    if is_runaway.any():
        place, _, _ = labels.first(is_runaway.nonzero()[0]).partition(" has ")
        cause = f"{place} opens a quote that it does not close, so the next line is part of that label"
        yield _Finding("odd-label", cause, is_fatal=labels.table.names is None)


def _numbers_among_words(labels: _TextLabels) -> Iterator[_Finding]:
    """One number at the same end of each row of names is a weight or a time. A word among numbers may be a slip."""
    if not re.search(r"\0[-+.0-9]", labels.joined):
        return
    is_numeric_label = np.array([text[0] in "-+.0123456789" and is_value(text) for text in labels.texts])
    word_codes = [code for code in (~is_numeric_label).nonzero()[0].tolist() if labels.texts[code] not in MISSING]
    if not is_numeric_label.any() or not word_codes:
        return
    bounds = labels.records.bounds
    is_numeric_cell = is_numeric_label[labels.records.members]
    numbers_in_row = lengths(bounds_of(is_numeric_cell)[bounds])
    if labels.table.names is None and _has_one_number_at_an_end(is_numeric_cell, numbers_in_row, bounds):
        cause = f"{labels.first(is_numeric_label.nonzero()[0])}, and every row has one such value beside its names"
        remedy = phrase("give {weight} or {time} (-1 is the last column), or {edge} and {vertex} for memberships; ")
        yield _Finding("odd-column", cause, remedy + AS_THEY_ARE, is_fatal=True)
        return
    sizes = lengths(bounds)
    has_row_of_numbers = ((numbers_in_row == sizes) & (sizes > 0)).any()
    if has_row_of_numbers or 2 * numbers_in_row.sum() > len(is_numeric_cell):
        cause = f"{labels.first(word_codes)} among labels that are numbers; it is read as a label too"
        yield _Finding("odd-label", cause)


def _has_one_number_at_an_end(is_numeric_cell: Array, numbers_in_row: Array, bounds: Array) -> bool:
    """Whether each of several rows has one number, which is always first or always last."""
    if len(numbers_in_row) <= 1 or (numbers_in_row != 1).any():
        return False
    return bool(is_numeric_cell[bounds[:-1]].all() or is_numeric_cell[bounds[1:] - 1].all())


def _other_delimiters(schema: Schema, labels: _TextLabels) -> Iterator[_Finding]:
    """A label that holds another delimiter, in a file with no quotes to show that this is meant."""
    body = labels.table.body
    other_delimiters = "[,;|]" if schema.delimiter == WHITESPACE else r"\t"
    match = re.search(other_delimiters, labels.joined)
    if match and isinstance(body, Cells) and b'"' not in body.data:
        cause = f"{labels.first(labels.code_at(match))}, which is read as one label"
        yield _Finding("delimiter", cause, "{delimiter} overrides this")


def _conjunctions_as_labels(schema: Schema, labels: _TextLabels) -> Iterator[_Finding]:
    """Cut at spaces, ``ann and bob`` has the vertex "and". In half of the rows or more, that is a list of names."""
    match = re.search(r"\0(and|AND|und|et)\0", labels.joined)
    if schema.delimiter != WHITESPACE or not match:
        return
    code = labels.code_at(match)
    if 2 * np.count_nonzero(labels.records.members == code) >= len(labels.records):
        cause = f"{labels.first(code)}, which is read as a vertex, though it may stand between the names of a list"
        remedy = "{delimiter:'tab'} with {members:0} reads each line as a list, and {delimiter:'space'} confirms this"
        yield _Finding("delimiter", cause, remedy)


def _audit_comments(schema: Schema, labels: _TextLabels) -> None:
    """Warn of a comment such as ``#tag,ann``, where one of its cells is a label of the rows."""
    if not labels.table.comments:
        return
    known_labels = set(labels.texts)
    for line, comment in labels.table.comments:
        cells = comment_cells(comment, schema.delimiter)
        if is_marked_word(cells[0]) and not known_labels.isdisjoint(cells):
            warn_of_comment(line)
            return


def _odd_labels(schema: Schema, labels: _TextLabels) -> Iterator[_Finding]:
    """Labels that are punctuation, or that have a stray bracket or quote, are pieces of a syntax that was missed."""
    if schema.padding is None and (matches := list(_PUNCTUATION.finditer(labels.joined))):
        marks = [match[1] for match in matches]
        codes = list(map(labels.code_at, matches))
        remedy = phrase("{padding} leaves such marks out, and {columns} chooses the columns of vertices", padding=marks)
        yield _Finding("odd-label", f"{labels.first(codes)}, which is read as a vertex", remedy)
    if any(mark in labels.joined for mark in "([{}])\"'") and (match := _STRAY.search(labels.joined)):
        cause = f"{labels.first(labels.code_at(match))}, with a stray bracket or quote, which is read as a label"
        yield _Finding("odd-label", cause, "see {delimiter} and {separator}; {columns} confirms the vertices")


def _lists_as_labels(labels: _TextLabels) -> Iterator[_Finding]:
    """A label such as ``a,b``, where ``b`` is a label too."""
    if not any(mark in labels.joined for mark in ",;|+"):
        return
    known_labels = set(labels.texts)
    for code, text in enumerate(labels.texts[:_SAMPLE_LABELS]):
        items = list(map(str.strip, re.split(r"[,;|+]", text)))
        if len(items) > 1 and all(items) and known_labels.intersection(items) and not is_value(text):
            names = [name for name in labels.table.header() if role_of(name) in (None, "slot")]
            template = "if cells list vertices, give {members}; any direction is then ignored"
            remedy = phrase(template, members=names or ...)  # "..." shows the option with no value
            yield _Finding("lists", f"{labels.first(code)}, which is read as one vertex", remedy)
            return


def _free_text(labels: _TextLabels) -> Iterator[_Finding]:
    """A first or last column of phrases that never come again, beside short names."""
    records = labels.records
    names = labels.table.header()
    if labels.joined.count(" ") <= _FREE_TEXT_WORDS or lengths(records.bounds).min() < 2:
        return
    if names and are_alike(names):
        return
    for end_cells in (records.bounds[:-1], records.bounds[1:] - 1):
        codes = records.members[end_cells[:_SAMPLE_LABELS]].tolist()
        if _are_phrases(labels, codes):
            cause = f"{labels.first(codes[0])}, in a column of free text that is read as vertices"
            yield _Finding("odd-column", cause, "{columns} chooses the columns of vertices")


def _are_phrases(labels: _TextLabels, codes: list[int]) -> bool:
    """Whether these labels all differ, are long, and have more words in the mean than any other label has."""
    if len(codes) <= 1 or len(set(codes)) < len(codes):
        return False
    mean_words = sum(map(labels.word_count, codes)) / len(codes)
    other_codes = set(labels.records.members[:_SAMPLE_LABELS].tolist()).difference(codes)
    return mean_words >= _FREE_TEXT_WORDS and all(labels.word_count(code) < mean_words for code in other_codes)
