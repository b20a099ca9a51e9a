"""One check of what was guessed: do the rows, as they were read, look like edges?"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._data import Records
from ..._support.arrays import Array, bounds_of, lengths
from ..._support.diagnostics import Code, InputError, warn
from ..._support.messages import Text, phrase
from ..._support.sizes import PAIR
from ..schema import Schema, is_guess
from ..table.cells import WHITESPACE, Cells
from ..table.labels import AS_THEY_ARE
from ..table.layout import Layout, Table
from ..table.records import vertex_positions
from ..table.values import MISSING, is_value
from . import ends, shapes
from .header import warn_of_comment
from .names import are_alike, role_of

_SAMPLE_LABELS = 5000
_FREE_TEXT_WORDS = 5
_PUNCTUATION = re.compile(r"\0([-+=<>→⇌↔*:~]{1,3})(?=\0)")
_STRAY = re.compile(r"""\0(?:[(\[{][^)\]}\0]*|[^(\[{\0]*[)\]}]|["'][^"'\0]*|[^"\0]*")(?=\0)""")


class _Labels(NamedTuple):
    """The labels of some rows, as text."""

    table: Table
    records: Records
    texts: list[str]
    joined: str

    def code_at(self, match: re.Match[str]) -> int:
        return self.joined.count("\0", 0, match.start() + 1) - 1

    def first(self, codes: int | list[int] | Array) -> str:
        """Names the first cell with one of these labels."""
        cell = int(np.isin(self.records.members, codes).argmax())
        label = self.texts[self.records.members[cell]]
        return f"{self.table.body.place(self.records.record_of(cell))} has {label[:40]!r}"


class _Finding(NamedTuple):
    code: Code
    cause: str
    remedy: Text = ""
    is_fatal: bool = False


def audit(schema: Schema, table: Table, layout: Layout, records: Records) -> None:
    """Warn of each sign that a guess was wrong. What the user settled is not questioned."""
    if schema.labels == "marked" or not len(records):
        return
    are_columns_guessed = is_guess(schema, "layout") and schema.layout == "edges"
    if are_columns_guessed:
        positions = vertex_positions(table.body, layout) if table.names or layout.extras() else None
        if ends.audit_rows(table, records, positions):
            return
        shapes.audit_columns(schema, table, records, positions)
    if isinstance(records.labels, np.ndarray) and records.labels.dtype == object:
        texts = records.labels.tolist()
        if set(map(type, texts)) == {str}:
            labels = _Labels(table, records, texts, "\0".join(["", *texts, ""]))
            for finding in _findings(schema, labels, are_columns_guessed=are_columns_guessed):
                if finding.is_fatal and layout.by is None:  # a group must not fail for what its neighbours hold
                    raise InputError(finding.code, finding.cause, finding.remedy)
                warn(finding.code, finding.cause, finding.remedy)


def _findings(schema: Schema, labels: _Labels, *, are_columns_guessed: bool) -> Iterator[_Finding]:
    is_text = labels.table.comments is not None
    if is_text and is_guess(schema, "comments"):
        yield from _runaway_quotes(schema, labels)
    if schema.labels != "numbers" and not is_guess(schema, "separator"):
        return
    if is_guess(schema, "labels"):
        yield from _numbers_among_words(labels)
    if is_text and is_guess(schema, "delimiter") and schema.layout != "lists":
        yield from _other_delimiters(schema, labels)
    if is_text and is_guess(schema, "comments") and schema.layout != "lists":
        _audit_comments(schema, labels)
    if are_columns_guessed or is_guess(schema, "separator"):
        yield from _odd_labels(schema, labels)
    if are_columns_guessed:
        yield from _lists_as_labels(labels)
        yield from _free_text(labels)


def _runaway_quotes(schema: Schema, labels: _Labels) -> Iterator[_Finding]:
    """A quoted label may hold a line break. One that comes once, and holds the delimiter too, has lost its quote."""
    if "\n" in labels.joined:
        is_open = np.array(["\n" in text and str(schema.delimiter) in text for text in labels.texts])
        is_open &= np.bincount(labels.records.members, minlength=len(is_open)) == 1
        if is_open.any():
            place = labels.first(is_open.nonzero()[0]).partition(" has ")[0]
            cause = f"{place} opens a quote that it does not close, so the next line is part of that label"
            yield _Finding("odd-label", cause, is_fatal=labels.table.names is None)


def _numbers_among_words(labels: _Labels) -> Iterator[_Finding]:
    if not re.search(r"\0[-+.0-9]", labels.joined):
        return
    numeric = np.array([text[0] in "-+.0123456789" and is_value(text) for text in labels.texts])
    words = [code for code in (~numeric).nonzero()[0].tolist() if labels.texts[code] not in MISSING]
    if not numeric.any() or not words:
        return
    bounds, is_number = labels.records.bounds, numeric[labels.records.members]
    counts, sizes = lengths(bounds_of(is_number)[bounds]), lengths(bounds)
    is_one_in_each = labels.table.names is None and len(sizes) > 1 and (counts == 1).all()
    if is_one_in_each and (is_number[bounds[:-1]].all() or is_number[bounds[1:] - 1].all()):
        cause = f"{labels.first(numeric.nonzero()[0])}, and every row has one such value beside its names"
        remedy = phrase("give {weight} or {time} (-1 is the last column), or {edge} and {vertex} for memberships; ")
        yield _Finding("odd-column", cause, remedy + AS_THEY_ARE, is_fatal=True)
    elif ((counts == sizes) & (sizes > 0)).any() or 2 * counts.sum() > len(is_number):
        yield _Finding("odd-label", f"{labels.first(words)} among labels that are numbers; it is read as a label too")


def _other_delimiters(schema: Schema, labels: _Labels) -> Iterator[_Finding]:
    body = labels.table.body
    match = re.search("[,;|]" if schema.delimiter == WHITESPACE else r"\t", labels.joined)
    if match and isinstance(body, Cells) and b'"' not in body.data:
        yield _Finding(
            "delimiter",
            f"{labels.first(labels.code_at(match))}, which is read as one label",
            "{delimiter} overrides this",
        )


def _audit_comments(schema: Schema, labels: _Labels) -> None:
    known = set(labels.texts) if labels.table.comments else set()
    for line, comment in labels.table.comments or ():
        first, *rest = [word.strip(' "') for word in comment.split(schema.delimiter)]
        if re.match(r".\w", first) and (first in known or known.intersection(rest)):
            warn_of_comment(line)
            return


def _odd_labels(schema: Schema, labels: _Labels) -> Iterator[_Finding]:
    if schema.padding is None and (matches := list(_PUNCTUATION.finditer(labels.joined))):
        marks = [match[1] for match in matches]
        remedy = phrase("{padding} leaves such marks out, and {columns} chooses the columns of vertices", padding=marks)
        yield _Finding(
            "odd-label", f"{labels.first(list(map(labels.code_at, matches)))}, which is read as a vertex", remedy
        )
    if any(mark in labels.joined for mark in "([{}])\"'") and (match := _STRAY.search(labels.joined)):
        cause = f"{labels.first(labels.code_at(match))}, with a stray bracket or quote, which is read as a label"
        yield _Finding("odd-label", cause, "see {delimiter} and {separator}; {columns} confirms the vertices")


def _lists_as_labels(labels: _Labels) -> Iterator[_Finding]:
    """A label such as ``a,b``, where ``b`` is a label too."""
    if not any(mark in labels.joined for mark in ",;|+"):
        return
    known = set(labels.texts)
    for code, text in enumerate(labels.texts[:_SAMPLE_LABELS]):
        items = [item.strip() for item in re.split(r"[,;|+]", text)]
        if len(items) > 1 and all(items) and known.intersection(items) and not is_value(text):
            names = [name for name in labels.table.header() if role_of(name) in (None, "slot")]
            remedy = phrase(
                "if cells list vertices, give {members}; any direction is then ignored", members=names or ...
            )
            yield _Finding("lists", f"{labels.first(code)}, which is read as one vertex", remedy)
            return


def _free_text(labels: _Labels) -> Iterator[_Finding]:
    """A first or last column of phrases that never come again, beside short names."""
    records, names = labels.records, labels.table.header()
    if (
        labels.joined.count(" ") < _FREE_TEXT_WORDS
        or lengths(records.bounds).min() < PAIR
        or (names and are_alike(names))
    ):
        return
    for end in (records.bounds[:-1], records.bounds[1:] - 1):
        codes = records.members[end[:_SAMPLE_LABELS]].tolist()
        words = sum(labels.texts[code].count(" ") + 1 for code in codes) / len(codes)
        others = set(records.members[:_SAMPLE_LABELS].tolist()).difference(codes)
        is_apart = all(labels.texts[code].count(" ") + 1 < words for code in others)
        if len(codes) > 1 and len(set(codes)) == len(codes) and words >= _FREE_TEXT_WORDS - 1 and is_apart:
            cause = f"{labels.first(codes[0])}, in a column of free text that is read as vertices"
            yield _Finding("odd-column", cause, "{columns} chooses the columns of vertices")
