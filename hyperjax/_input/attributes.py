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
    """The records with the weights and the times among each one's attributes."""
    keys = set().union(*attributes)

    def attribute(given: Any, *usual: str) -> list[Any]:
        """Each edge's value, or no values if no edge has one."""
        wanted = () if given is False else usual if given is None else [given]
        key = next((key for key in wanted if key in keys), None)
        found = [] if key is None else [own.get(key) for own in attributes]
        if any(value is not None for value in found):
            return found
        if given and attributes:
            known = ", ".join(sorted(map(repr, keys)))[:200] or "none"
            raise InputError("bad-option", f"no edge has the attribute {given!r}; they have {known}")
        return []

    if weights := attribute(options.weight, "weight"):
        gaps = [index for index, weight in enumerate(weights) if weight is None]
        if gaps and warn_of_gaps:
            warn("incomplete", f"{place(gaps[0])} has no weight, although other edges do; a missing weight counts as 1")
        filled = [1 if weight is None else weight for weight in weights]
        records = replace(records, weights=checked_weights(filled, len(records), place))
    elif options.weight is None:
        others = [key for key in sorted(keys - {*_TIMES, options.time}, key=str) if not str(key).startswith("_")]
        numeric = [key for key in others if _holds_numbers([own.get(key) for own in attributes])]
        warn_of_unused(numeric, numeric)
        if others := [key for key in others if key not in (*numeric, "weight")]:
            note("ignored", f"the edges' {str(others)[1:-1][:200]} are not used")
    if times := attribute(options.time, *_TIMES):
        try:
            records = replace(records, times=checked_times(times, len(records), place, dayfirst=options.dayfirst))
        except ValueError as error:
            if options.time:
                raise
            note("bad-time", "the times are left out: " + remark_of(error).message)
    return records


def _holds_numbers(values: list[Any]) -> bool:
    """Whether an attribute may be a weight: a number, which most edges have."""
    given = [value for value in values if value is not None]
    kinds = set(map(type, given))
    return 2 * len(given) > len(values) and all(issubclass(kind, numbers.Real) and kind is not bool for kind in kinds)


def warn_of_unused(keys: list[Any], possible_weights: list[Any]) -> None:
    """Say that edges with no weights have other numbers."""
    if keys:
        remedy = phrase("{weight:False} confirms that")
        if possible_weights:
            remedy = phrase("for weights, read it with {weight}; ", weight=possible_weights[0]) + remedy
        warn("ignored", f"the edges count alike, and their data {str(keys)[1:-1][:200]} are not used", remedy)


def undirected(pairs: Array, weights: Array | None, *, warn_of_direction: bool = True) -> Array:
    """The indices of ``(m, 2)`` pairs that count, where each edge is listed in both directions, or in one.

    The i-th ``(b, a)`` is the way back of the i-th ``(a, b)``, and is left out. So are loops.
    """
    distinct, codes = rank_values(pairs)
    if (codes[:, 0] == codes[:, 1]).any():
        warn("ignored", "self-loops do not change a Laplacian, and are ignored")
    keys = codes.min(axis=1, initial=len(distinct)) * len(distinct) + codes.max(axis=1, initial=0)
    ways = [(codes[:, a] < codes[:, b]).nonzero()[0] for a, b in ((0, 1), (1, 0))]
    there, back = (way[np.argsort(keys[way], kind="stable")] for way in ways)
    turn = np.arange(len(back)) - np.searchsorted(keys[back], keys[back])
    partner = np.searchsorted(keys[there], keys[back]) + turn
    is_paired = partner < np.searchsorted(keys[there], keys[back], "right")
    is_lopsided = weights is not None and (weights[back[is_paired]] != weights[there[partner[is_paired]]]).any()
    if warn_of_direction and (is_lopsided or 0 < 2 * is_paired.sum() < len(there) + len(back)):
        warn_ignored("the directions of a directed graph")
    return np.sort(np.concatenate([there, back if is_lopsided else back[~is_paired]]))
