"""Vertex labels, and the integer codes that stand for them."""

import numbers
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import Array, as_numpy, frozen, is_array_type, rank_values
from .._support.diagnostics import DEFAULT_MAX_MEMORY, InputError, InputTypeError, require_memory, warn, whole_number

Labels: TypeAlias = Array | range
"""``labels[code]`` is a vertex's label. A range lets a file declare 10^12 vertices at no cost."""

INT64_MAX = 2**63 - 1


def label_array(values: list[Any]) -> Array:
    """The labels as int64 if they are all integers that fit, otherwise as objects. A 0-d array stands for its value."""
    kinds = set(map(type, values))
    array_kinds = {kind for kind in kinds if is_array_type(kind)}
    if array_kinds:  # a 0-d tensor hashes by identity
        values = [_scalar(value) if type(value) in array_kinds else value for value in values]
        kinds = set(map(type, values))
    if all(kind is int or issubclass(kind, np.integer) for kind in kinds):
        with suppress(OverflowError):
            return np.fromiter(values, np.int64, len(values))
    return np.fromiter(values, object, len(values))


def _scalar(value: Any) -> Any:
    array = as_numpy(value)
    return value if array.ndim else array.item()


def encode(values: Array) -> tuple[Array | None, Array]:
    """A label table and int64 codes shaped like ``values``. Integers are their own codes, with no table."""
    if values.dtype.kind == "i" or (values.dtype.kind == "u" and values.max(initial=0) <= INT64_MAX):
        return None, values.astype(np.int64, copy=False)
    if values.dtype != object:
        distinct, codes = rank_values(values)
        if distinct.dtype.kind not in "uMm":
            distinct = distinct.astype(object)
        return distinct, codes

    # One pass through a dict gives each value the place where its label first stands.
    first_places: dict[Any, int] = {}
    places = np.fromiter(map(first_places.setdefault, values.ravel().tolist(), range(values.size)), np.int64)
    labels, codes = in_order(label_array(list(first_places)))
    _, order_of_appearance = rank_values(places)
    return labels, codes[order_of_appearance].reshape(values.shape)


def in_order(distinct: Array) -> tuple[Array, Array]:
    """Distinct labels as a table, sorted if they have an order; and the code of each."""
    order = np.arange(len(distinct))
    with suppress(TypeError):
        order = np.array(sorted(range(len(distinct)), key=distinct.tolist().__getitem__), np.int64)
    codes = np.empty(len(distinct), np.int64)
    codes[order] = np.arange(len(order))
    return distinct[order], codes


def is_missing(values: Array) -> Array:
    """Which values are None, NaN, NaT, ``pd.NA`` or the empty string."""
    if values.dtype != object:
        return values != values
    listed = values.tolist()
    if set(map(type, listed)) == {str}:
        return values == ""
    return np.array(list(map(_is_missing, listed)), bool)


def _is_missing(value: Any) -> bool:
    if isinstance(value, str | float | np.floating | np.datetime64):
        return value != value or value == ""
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def warn_of_lookalikes(labels: Labels | None) -> None:
    """Warn once if two labels differ only in spaces, letter case or Unicode form."""
    if not isinstance(labels, np.ndarray) or labels.dtype != object:
        return
    texts = [label for label in labels.tolist() if isinstance(label, str)]
    # One long string is folded far sooner than many short ones.
    joined = "\0".join(texts)
    folded = unicodedata.normalize("NFKC", joined).casefold()
    folded = "".join(folded.replace("\u200b", "").split())
    if folded == joined:
        return
    keys = folded.split("\0")
    if len(keys) != len(texts):  # some label holds the separator itself
        return
    lookalike_count = len(keys) - len(set(keys))
    if not lookalike_count:
        return

    text_of_key: dict[str, str] = {}
    for key, text in zip(keys, texts, strict=True):
        earlier = text_of_key.setdefault(key, text)
        if earlier != text:
            break
    cause = f"{earlier!a} and {text!a} differ only in spaces, letter case or Unicode form, and are read as two vertices"
    if lookalike_count > 1:
        cause += f" ({lookalike_count - 1:,} more labels are like that)"
    warn("lookalike-labels", cause)


def declared_labels(vertices: Any) -> Labels:
    """The ``vertices=`` argument: a count, or distinct labels."""
    if is_array_type(type(vertices)) and not hasattr(vertices, "to_numpy"):
        vertices = as_numpy(vertices)[()]
    if isinstance(vertices, numbers.Number):
        count = whole_number("vertices", vertices, 0)
        if count > INT64_MAX:
            raise InputError("bad-label", f"vertices={count} is past the limit of 2^63 - 1")
        return range(count)
    if isinstance(vertices, range) and vertices.step == 1:
        return vertices
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
        raise InputTypeError("bad-label", f"vertices must be a count or a collection of labels, not {vertices!r}")
    labels = vertices.tolist() if hasattr(vertices, "tolist") else label_array(list(vertices)).tolist()
    _require_distinct(labels)
    return label_array(labels)


def _require_distinct(labels: list[Any]) -> None:
    seen = set()
    for position, label in enumerate(labels):
        try:
            repeated = label in seen
        except TypeError:
            raise InputTypeError("bad-label", f"vertices[{position}] is {label!r}, which is not hashable") from None
        if repeated:
            raise InputError("bad-label", f"vertices[{position}] repeats the label {label!r}; list each vertex once")
        seen.add(label)


def look_up(labels: Labels | None, codes: Array) -> Array:
    """The labels that ``codes`` stand for."""
    if labels is None:
        return codes
    if isinstance(labels, range):
        return codes + labels.start
    return labels[codes]


def positions_in(declared: Labels, wanted: Array) -> Array:
    """The code of each wanted label in ``declared``, or -1."""
    if not isinstance(declared, range):
        code_of = dict(zip(declared.tolist(), range(len(declared)), strict=True))
        return np.array([code_of.get(label, -1) for label in wanted.tolist()], np.int64)
    if wanted.dtype == np.int64:
        is_inside = (wanted >= declared.start) & (wanted < declared.stop)
        return np.where(is_inside, wanted - declared.start, -1)
    return np.array([_position_in_range(declared, label) for label in wanted.tolist()], np.int64)


def _position_in_range(declared: range, label: Any) -> int:
    if isinstance(label, numbers.Integral) and int(label) in declared:
        return int(label) - declared.start
    return -1


def as_array(labels: Labels) -> Array:
    """The labels as a read-only array."""
    if isinstance(labels, range):
        job = f"Listing {len(labels):,} labels"
        require_memory(8 * len(labels), DEFAULT_MAX_MEMORY, job, f"They are the integers in {labels}.")
        labels = np.arange(labels.start, labels.stop)
    return frozen(labels)
