"""What the attributes and the directions of edges mean, in a file or in any library's object."""

import numbers
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import Records, checked_times, checked_weights
from .._support.arrays import Array, rank_values
from .._support.diagnostics import InputError, note, remark_of, warn, warn_ignored
from .._support.messages import phrase
from .options import Options

_TIMES = ("time", "timestamp")


def with_attributes(
    records: Records, attributes: list[Any], options: Options, place: Callable[[int], str], *, warn_of_gaps: bool = True
) -> Records:
    """The records with the weights and the times among ``attributes``, which has a mapping for each."""
    keys = set().union(*attributes)
    if weights := _values_of(attributes, keys, options.weight, ("weight",)):
        if warn_of_gaps:
            _audit_gaps(weights, place)
        filled = [1 if weight is None else weight for weight in weights]
        records = replace(records, weights=checked_weights(filled, len(records), place))
    elif options.weight is None:
        _report_unused(attributes, keys - {*_TIMES, options.time})
    if times := _values_of(attributes, keys, options.time, _TIMES):
        records = _with_times(records, times, options, place)
    return records


def _values_of(attributes: list[Any], keys: set[Any], requested: Any, usual_keys: tuple[str, ...]) -> list[Any]:
    """Each edge's value of one attribute, or no values if no edge has one.

    ``requested`` is an option's value: a key, which must exist; None for the first of ``usual_keys`` that does; or
    False for none.
    """
    if requested is False:
        return []
    candidates = usual_keys if requested is None else (requested,)
    key = next(filter(keys.__contains__, candidates), None)
    if key is not None:
        values = [mapping.get(key) for mapping in attributes]
        if any(value is not None for value in values):
            return values
    if requested and attributes:
        known_keys = ", ".join(sorted(map(repr, keys)))[:200] or "none"
        raise InputError("bad-option", f"no edge has the attribute {requested!r}; they have {known_keys}")
    return []


def _audit_gaps(weights: list[Any], place: Callable[[int], str]) -> None:
    for index, weight in enumerate(weights):
        if weight is None:
            warn("incomplete", f"{place(index)} has no weight, although other edges do; a missing weight counts as 1")
            return


def _report_unused(attributes: list[Any], keys: set[Any]) -> None:
    """Warn of attributes that may have been meant as weights, and note the others. Private ones are passed over."""
    public_keys = [key for key in sorted(keys, key=str) if not str(key).startswith("_")]
    numeric_keys = [key for key in public_keys if _holds_numbers([mapping.get(key) for mapping in attributes])]
    warn_of_unused(numeric_keys, numeric_keys)
    other_keys = [key for key in public_keys if key not in (*numeric_keys, "weight")]
    if other_keys:
        note("ignored", f"the edges' {str(other_keys)[1:-1][:200]} are not used")


def _with_times(records: Records, times: list[Any], options: Options, place: Callable[[int], str]) -> Records:
    """Times that cannot be read are an error only if the user asked for them."""
    try:
        return replace(records, times=checked_times(times, len(records), place, dayfirst=options.dayfirst))
    except ValueError as error:
        if options.time:
            raise
        note("bad-time", "the times are left out: " + remark_of(error).message)
        return records


def _holds_numbers(values: list[Any]) -> bool:
    """Whether an attribute may be a weight: a number, which most edges have."""
    present = [value for value in values if value is not None]
    types = set(map(type, present))
    return 2 * len(present) > len(values) and all(issubclass(kind, numbers.Real) and kind is not bool for kind in types)


def warn_of_unused(keys: list[Any], possible_weights: list[Any]) -> None:
    """Say that edges with no weights have other numbers."""
    if keys:
        remedy = phrase("{weight:False} confirms that")
        if possible_weights:
            remedy = phrase("for weights, read it with {weight}; ", weight=possible_weights[0]) + remedy
        warn("ignored", f"the edges count alike, and their data {str(keys)[1:-1][:200]} are not used", remedy)


def undirected(pairs: Array, weights: Array | None, *, warn_of_direction: bool = True) -> Array:
    """The indices of ``(m, 2)`` pairs that count, where each edge is listed in both directions, or in one.

    The i-th ``(b, a)`` is the way back of the i-th ``(a, b)``, and is left out. So are loops. But if the two ways of
    some edge differ in weight, the graph is directed, and every way counts.
    """
    distinct, codes = rank_values(pairs)
    sources, targets = codes.T
    if (sources == targets).any():
        warn("ignored", "self-loops do not change a Laplacian, and are ignored")
    keys = np.minimum(sources, targets) * len(distinct) + np.maximum(sources, targets)  # the same for both ways
    forward = _sorted_by_key(sources < targets, keys)
    backward = _sorted_by_key(sources > targets, keys)
    forward_keys = keys[forward]
    backward_keys = keys[backward]

    rank_among_equals = np.arange(len(backward)) - np.searchsorted(backward_keys, backward_keys)
    partners = np.searchsorted(forward_keys, backward_keys) + rank_among_equals  # as indices into ``forward``
    is_paired = partners < np.searchsorted(forward_keys, backward_keys, "right")
    weights_differ = False
    if weights is not None:
        weights_differ = (weights[backward[is_paired]] != weights[forward[partners[is_paired]]]).any()
    are_only_some_paired = 0 < 2 * is_paired.sum() < len(forward) + len(backward)
    if warn_of_direction and (weights_differ or are_only_some_paired):
        warn_ignored("the directions of a directed graph")
    if not weights_differ:
        backward = backward[~is_paired]
    return np.sort(np.concatenate([forward, backward]))


def _sorted_by_key(mask: Array, keys: Array) -> Array:
    """The indices that the mask selects, in the order of their keys. Equal keys keep their order."""
    indices = mask.nonzero()[0]
    return indices[np.argsort(keys[indices], kind="stable")]
