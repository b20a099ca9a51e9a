"""Rows of Python values that may hold a weight or a name beside their vertices."""

import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..._data import Hints
from ..._support.diagnostics import InputError, warn
from ..._support.messages import phrase
from .draft import Draft

COLLECTIONS = (tuple, list, set, frozenset, np.ndarray)
GIVE_WEIGHTS_APART = "give the vertices alone, and the numbers as weights="
_AS_LABELS = "if each pair is an edge of two labels, give vertices= or weights=, or read it with layout='edges'"


def choose_row_parts(draft: Draft, rows: list[Any], *, are_items: bool = False) -> None:
    """Find the vertices and the weight of rows such as ``(a, b, 0.5)``, ``((a, b, c), 5)`` or ``("e", [a, b])``.

    ``are_items`` says that the rows are a dict's items, and so are surely no edges of two labels.
    """
    if not all(isinstance(row, tuple | list) and row for row in rows) or len(rows[0]) <= 1:
        return
    last_types = {type(row[-1]) for row in rows}
    first_type = type(rows[0][0])
    if last_types == {first_type} and not issubclass(first_type, (float, *COLLECTIONS)):
        return  # the usual case: rows end as they start, in labels
    are_pairs = set(map(len, rows)) == {2}
    if are_pairs and _choose_nested_parts(draft, rows, last_types, are_items=are_items):
        return
    if _are_all(last_types, Mapping):
        draft.choose("each row ends in its attributes", weight=-1)
    elif _are_all(last_types, numbers.Real):
        _choose_last_number(draft, rows)


def _choose_nested_parts(draft: Draft, pairs: list[Any], last_types: set[type], *, are_items: bool) -> bool:
    """Settle pairs of which one half is a collection, and so may be the edge. Returns whether they are such."""
    nested_firsts = sum(isinstance(pair[0], COLLECTIONS) for pair in pairs)
    if not nested_firsts and _are_all(last_types, COLLECTIONS):
        if are_items or not _are_labels(draft.hints, pairs, 1, "a name and its members"):
            draft.choose("each row is a name and its members", members=1)
        return True
    if nested_firsts < len(pairs):
        return False
    if _are_all(last_types, Mapping):
        draft.choose("each row ends in its attributes", weight=-1, members=0)
        return True
    if _are_all(last_types, numbers.Real):
        if are_items or not _are_labels(draft.hints, pairs, 0, "an edge and its weight"):
            draft.choose("each row is an edge and its weight", members=0, weight=-1)
        return True
    return False


def _are_all(types: set[type], base: Any) -> bool:
    return all(issubclass(kind, base) for kind in types)


def _are_labels(hints: Hints, pairs: list[Any], position: int, reading: str) -> bool:
    """Whether the tuple at this position of each pair is one label, as a grid's ``(row, column)`` is.

    Only ``vertices=`` or ``k=`` can show that it is. Otherwise the pairs get the other ``reading``.
    """
    tuples = [pair[position] for pair in pairs]
    if not all(isinstance(item, tuple | frozenset) for item in tuples):  # a label is hashable
        return False
    if isinstance(hints.vertices, range):
        return False
    if hints.vertices is not None:
        with suppress(TypeError):  # a tuple holds a list
            return set(hints.vertices.tolist()).issuperset(tuples)
    if hints.sizes and 2 not in hints.sizes:
        return False
    if hints.sizes and set(map(len, tuples)).isdisjoint(hints.sizes):
        return True
    _audit_nested(pairs, tuples, reading)
    return False


def _audit_nested(pairs: list[Any], tuples: list[Any], reading: str) -> None:
    """Warn if a tuple mixes types, as the label ``("user", 7)`` does, or if two pairs start alike, as edges do."""
    are_compound = any(len(set(map(type, item))) > 1 for item in tuples)
    firsts = [pair[0] for pair in pairs]
    with suppress(TypeError):  # they cannot be hashed
        if are_compound or len(set(firsts)) < len(firsts):
            warn("lists", f"each pair is read as {reading}", _AS_LABELS)


def _choose_last_number(draft: Draft, rows: list[Any]) -> None:
    """Floats after labels that are not floats are weights. Integers after names may be, and get a warning."""
    last_numbers = [row[-1] for row in rows]
    last_floats = [number for number in last_numbers if isinstance(number, float | np.floating)]
    row_lengths = set(map(len, rows))
    is_padded = any(number != number for number in last_floats)  # with NaN
    if min(row_lengths) < 3 or is_padded or _are_surely_vertices(draft.hints, last_numbers, row_lengths):
        return
    labels = _leading_labels(rows)
    label_types = set(map(type, labels))
    has_fraction = any(number % 1 > 0 for number in last_floats)
    are_names = not _is_any(label_types, numbers.Integral)
    if _is_any(label_types, float | np.floating):
        if has_fraction:
            _refuse_whole_labels(labels)
    elif last_floats:
        _choose_float_weights(draft, row_lengths, are_unlike_labels=has_fraction or are_names)
    elif are_names:
        cause = f"each edge ends in a number, which is read as a vertex; if it is a weight, {GIVE_WEIGHTS_APART}"
        warn("weight", cause)


def _is_any(types: set[type], base: Any) -> bool:
    return any(issubclass(kind, base) for kind in types)


def _leading_labels(rows: list[Any]) -> list[Any]:
    """All but the last item of each row, less any NaN."""
    return [label for row in rows for label in row[:-1] if not isinstance(label, float) or label == label]


def _are_surely_vertices(hints: Hints, last_numbers: list[Any], row_lengths: set[int]) -> bool:
    """Whether ``k=`` fits only the whole rows, or ``vertices=`` declares all of these numbers."""
    fits_whole_rows = not row_lengths.isdisjoint(hints.sizes)
    fits_shorter_rows = any(length - 1 in hints.sizes for length in row_lengths)
    if fits_whole_rows and not fits_shorter_rows:
        return True
    if hints.vertices is None or isinstance(hints.vertices, range) or hints.vertices.dtype != object:
        return False
    # Python takes 1.0 for 1, but a declared 1 does not make the weight 1.0 a vertex.
    declared = {(type(label) is int, label) for label in hints.vertices.tolist()}
    return declared.issuperset((type(number) is int, number) for number in last_numbers)


def _refuse_whole_labels(labels: list[Any]) -> None:
    """Rows such as ``(1.0, 2.0, 0.5)`` have the type of labels throughout, but end in what must be weights."""
    if all(isinstance(label, numbers.Real) and not float(label) % 1 > 0 for label in labels):
        cause = f"only the last number of an edge is ever fractional; if it is a weight, {GIVE_WEIGHTS_APART}"
        raise InputError("weight", cause)


def _choose_float_weights(draft: Draft, row_lengths: set[int], *, are_unlike_labels: bool) -> None:
    """Take the last floats for weights. That is in doubt if they might be ids, or if ``k`` fits the whole rows too."""
    is_sure = are_unlike_labels and row_lengths.isdisjoint(draft.hints.sizes)
    say = draft.note if is_sure else draft.doubt
    remedy = phrase("if it is a vertex, give {k}, or make it an integer or a string", k=max(row_lengths))
    say("weight", "the float that ends each edge is read as its weight", remedy, weight=-1)
