"""Records: edges of any size in flat arrays. Every input passes through this form, and is checked here."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import (
    STRIP,
    Array,
    as_numpy,
    bounds_of,
    in_order_of_appearance,
    is_array_type,
    is_masked,
    lengths,
    ranges,
    rank_values,
    segment_ids,
    sorted_columns,
    stable_order,
)
from .._support.diagnostics import InputError, InputTypeError, warn
from .._support.grouping import equal_edges
from .._support.messages import option
from .labels import Labels, label_array, look_up, positions_in

Place: TypeAlias = Callable[[int], str]
"""Names record ``i`` in a message, as in ``"edge 3"`` or ``"line 7"``."""

_PAIRWISE_WIDTH = 5  # up to here, comparing each two vertices of a row beats sorting it


@dataclass(frozen=True)
class Records:
    """Record ``i`` holds the vertices ``members[bounds[i]:bounds[i + 1]]``."""

    members: Array
    bounds: Array
    labels: Labels | None = None  # None: the members are their own labels
    declared: bool = False  # whether every label is a vertex, used or not
    weights: Array | None = None
    times: Array | None = None
    groups: Array | None = None  # each record's position in ``group_names``, which are in order of appearance
    group_names: Array | None = None
    unweighted: Array | None = None  # which records are in a group that has no weights, and only hold 1 in their place
    is_multigraph: bool = False  # whether a repeated edge is one that a graph object keeps apart from its copies

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def sizes(self) -> dict[int, int]:
        """How many records have each size above zero."""
        counts = np.bincount(lengths(self.bounds))
        return {size: int(counts[size]) for size in counts.nonzero()[0].tolist() if size}

    def width(self) -> int:
        """The size of every record; 0 if they differ, or if there are none."""
        count = len(self.bounds) - 1
        if not count:
            return 0
        first_size = int(self.bounds[1])
        if first_size * count != self.bounds[-1] or np.count_nonzero(lengths(self.bounds) - first_size):
            return 0
        return first_size

    def take(self, chosen: Array) -> "Records":
        """The records with the given indices."""
        starts = self.bounds[chosen]
        counts = self.bounds[chosen + 1] - starts
        return replace(
            self,
            members=self.members[ranges(starts, counts)],
            bounds=bounds_of(counts),
            weights=None if self.weights is None else self.weights[chosen],
            times=None if self.times is None else self.times[chosen],
            groups=None if self.groups is None else self.groups[chosen],
            unweighted=None if self.unweighted is None else self.unweighted[chosen],
        )

    def of_size(self, k: int) -> "Records":
        """The records of exactly this size, less those of weight 0."""
        kept = lengths(self.bounds) == k
        if self.weights is not None:
            kept &= self.weights > 0
        return self if kept.all() else self.take(kept.nonzero()[0])

    def one_group(self, chosen: Array) -> "Records":
        """The records with the given indices, which are those of one group, as if they had been read alone."""
        group = self.take(chosen)
        is_unweighted = group.unweighted is not None and group.unweighted.any()
        weights = None if is_unweighted else group.weights
        return replace(group, weights=weights, groups=None, group_names=None, unweighted=None)

    def only(self, mask: Array) -> "Records":
        """The same records, with only the members that the mask selects."""
        if mask.all():
            return self
        return replace(self, members=self.members[mask], bounds=bounds_of(mask)[self.bounds])

    def require_one_group(self) -> None:
        """Refuse to pool several groups."""
        if self.group_names is not None and len(self.group_names) > 1:
            cause = f"these records are {len(self.group_names):,} groups, and not one hypergraph"
            remedy = "use " + option("by", call="entropy_table, entropy_batch or their .groups()")
            raise InputError("several-groups", cause, remedy)

    def repeats(self) -> Array:
        """The positions of the members that their record already holds."""
        if not len(self):
            return self.bounds[:0]
        width = self.width()  # records of one size have a quicker test
        if width and not np.count_nonzero(repeats_vertex(self.members.reshape(-1, width))):
            return self.bounds[:0]
        # A repeat is a (record, vertex) pair that equals an earlier one.
        distinct, codes = rank_values(self.members)
        pairs = np.stack([segment_ids(self.bounds), codes])
        positions, group_bounds = equal_edges(pairs, max(len(distinct), len(self)))
        return np.delete(positions, group_bounds[:-1])

    def record_of(self, member: Any) -> int:
        """The record that holds position ``member`` of ``members``."""
        return int(np.searchsorted(self.bounds, member, side="right")) - 1


def edge_place(index: int) -> str:
    """Names an edge that was given in memory."""
    return f"edge {index}"


def repeats_vertex(rows: Array) -> Array:
    """Which rows of an integer array hold a value twice."""
    k = rows.shape[1]
    repeats = np.zeros(len(rows), bool)
    for start in range(0, len(rows), STRIP):
        strip = rows[start : start + STRIP]
        strip_repeats = repeats[start : start + STRIP]  # a view
        if k > _PAIRWISE_WIDTH:
            columns = sorted_columns(strip)
            (columns[1:] == columns[:-1]).any(axis=0, out=strip_repeats)
        else:
            for one, other in combinations(strip.T, 2):
                strip_repeats |= one == other
    return repeats


def without_repeated_vertices(records: Records, place: Place | None, hint: str = "") -> Records:
    """Count each vertex of a record once. With a ``place``, one warning says so."""
    repeats = records.repeats()
    if not len(repeats):
        return records
    if place:
        affected = np.unique(np.searchsorted(records.bounds, repeats, side="right") - 1)
        others = f" (and so do {len(affected) - 1:,} more edges)" if len(affected) > 1 else ""
        warn(
            "repeated-vertex",
            f"{place(int(affected[0]))} repeats a vertex{others}; a repeated vertex counts once{hint}",
        )
    keep = np.ones(len(records.members), bool)
    keep[repeats] = False
    return records.only(keep)


def gathered(memberships: Records, keys: Array) -> tuple[Records, Array, Array]:
    """Join the records with equal keys. Also gives each new record's first old one, and each old one's new one."""
    firsts, owners = in_order_of_appearance(keys)
    ordered = memberships.take(stable_order(owners, len(firsts)))
    bounds = ordered.bounds[bounds_of(np.bincount(owners, minlength=len(firsts)))]
    # All else about a new record, such as its weight and its time, is that of its first old one.
    joined = replace(memberships.take(firsts), members=ordered.members, bounds=bounds)
    return joined, firsts, owners


def checked_weights(weights: Any, count: int, place: Place = edge_place) -> Array:
    """A new float64 array of ``count`` finite, non-negative weights."""
    if isinstance(weights, Mapping | set | frozenset | str | bytes) or is_masked(weights):
        raise InputTypeError(
            "bad-weight", f"weights must be numbers in the order of the edges, not a {type(weights).__name__}"
        )
    if isinstance(weights, Iterable) and not is_array_type(type(weights)):
        weights = label_array(list(weights))
    array = as_numpy(weights)
    if array.shape != (count,):
        raise InputError(
            "bad-weight", f"weights has shape {array.shape}, but there are {count} edges; give one for each"
        )
    if array.dtype.kind in "biuf":
        values = array.astype(np.float64)
    else:
        values = np.array([_as_weight(value, index, place) for index, value in enumerate(array.tolist())])
    bad = ~((values >= 0) & (values < np.inf))
    if bad.any():
        index = int(bad.argmax())
        raise InputError(
            "bad-weight", f"{place(index)} has the weight {values[index]}; a weight must be finite and not negative"
        )
    return values


def _as_weight(value: Any, index: int, place: Place) -> float:
    try:
        if not isinstance(value, str | bytes | np.complexfloating):
            return float(value)
    except OverflowError:
        return np.inf
    except (TypeError, ValueError):
        pass
    raise InputTypeError("bad-weight", f"{place(index)} has the weight {value!r}, which is not a real number")


def with_vertices(records: Records, declared: Labels) -> Records:
    """The records over a declared vertex set."""
    used, codes = rank_values(records.members)
    names = look_up(records.labels, used)
    members = positions_in(declared, names)[codes]
    if (members < 0).any():
        first = int(members.argmin())
        (label,) = names[codes[first : first + 1]].tolist()  # as a Python value
        extent = f" {declared.start} to {declared.stop - 1}" if isinstance(declared, range) else ""
        raise InputError(
            "bad-label",
            f"{edge_place(records.record_of(first))} holds {label!r}, "
            f"which is not among the declared vertices{extent}; list it in vertices=, or leave vertices= out",
        )
    return replace(records, members=members, labels=declared, declared=True)
