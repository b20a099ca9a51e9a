"""The Jensen-Shannon distance of density matrices, aligned by label."""

from __future__ import annotations

import numbers
import os
from collections.abc import Hashable, Iterable, Mapping, Sized
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import HypergraphLike, as_hypergraph, as_records, label_set, look_up, without_isolated
from .._engine import BackendName, Comparand, Density, Device, Machine, Sample, divergences, mixed_faces
from .._support.arrays import Array
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    InputTypeError,
    extended,
    nats_in_unit,
    one_of,
    positive,
    progress_bar,
    require_memory,
    warn,
)
from .._support.messages import phrase
from .mixed import MEASURES, Measure, edges_for

Pairs: TypeAlias = Literal["next"] | ArrayLike

_BYTES_PER_PAIR = 200
_NO_EDGES = "a hypergraph with no edges has no density matrix, so no distance"


class SharedLabels:
    """Numbers the labels of several hypergraphs alike, from 0."""

    def __init__(self) -> None:
        self._codes: dict[Hashable, int] = {}

    def codes(self, labels: Array) -> Array:
        """The number of each label."""
        codes = [self._codes.setdefault(label, len(self._codes)) for label in labels.tolist()]
        return np.array(codes, np.int64)

    def labels(self) -> list[Any]:
        """The label of each number. It warns of labels that were perhaps meant to be one."""
        lookalikes = [label for label in self._codes if isinstance(label, int) and str(label) in self._codes]
        if lookalikes:
            cause = f"{lookalikes[0]} and {str(lookalikes[0])!r} are different labels, so they are not aligned"
            warn("lookalike-labels", cause, "make them of one type")
        return list(self._codes)


def js_distance(
    x: HypergraphLike,
    y: HypergraphLike,
    *,
    k: int | None = None,
    measure: Measure = "tensor",
    max_size: int | None = None,
    base: float | None = None,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
) -> float:
    """The Jensen-Shannon distance of two hypergraphs, on the union of their labels: a metric, at most √ln 2.

    Each gives the density matrix ``ρ = √G / Z``, or ``L / tr L`` for k = 2, whose von Neumann entropy is ``entropy``.
    Two small samples of one source are far apart, so use ``change_test`` to ask whether they differ.

    Args:
        x: A hypergraph, as for ``entropy``.
        y: Another.
        k: Keep the edges of exactly this size.
        measure: ``"mixed"``, or a matrix of ``matrix_entropy``, takes the density of edges of all sizes.
        max_size: The largest edge that such a measure takes.
        base: That of the logarithms; by default e. With 2, the distance is at most 1.
        device: As for ``entropy``. The mixtures are solved there.
        backend: As for ``entropy``.
        max_memory: Bytes that the dense blocks may take. Graphs stay sparse.

    Returns:
        The root of S((ρ + σ) / 2) - (S(ρ) + S(σ)) / 2.

    Raises:
        InputError: One of the two has no edges, or is not uniform.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> round(js_distance([("a", "b", "c")], [("c", "b", "d")]), 4)
        0.4807
    """
    (distance,) = js_distances(
        [x, y],
        pairs="next",
        k=k,
        measure=measure,
        max_size=max_size,
        base=base,
        device=device,
        backend=backend,
        max_memory=max_memory,
    )
    return float(distance)


def js_distances(
    xs: Iterable[HypergraphLike],
    *,
    pairs: Pairs | None = None,
    reference: HypergraphLike | int | None = None,
    k: int | None = None,
    measure: Measure = "tensor",
    max_size: int | None = None,
    base: float | None = None,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
) -> Array:
    """``js_distance`` for many pairs. Each hypergraph's root is taken once.

    Args:
        xs: B hypergraphs.
        pairs: ``"next"`` for each with the one after it, or a list of ``(i, j)`` positions. By default, all.
        reference: In place of ``pairs``: a hypergraph, or a position in ``xs``, to compare each of them with.
        k: Keep the edges of exactly this size.
        measure: As for ``js_distance``.
        max_size: As for ``js_distance``.
        base: That of the logarithms; by default e.
        device: As for ``entropy``. The mixtures are solved there.
        backend: As for ``entropy``.
        max_memory: Bytes that the dense blocks may take, and the table of pairs too.
        progress: Show a progress bar.

    Returns:
        A symmetric ``(B, B)`` array; or one distance for each of ``pairs``; or B distances to ``reference``.

    Raises:
        InputError: An item has no edges or is not uniform, or a pair is out of range.
        TooLargeError: A block, or the number of pairs, does not fit ``max_memory``.

    Examples:
        >>> js_distances([[(0, 1)], [(0, 1)], [(2, 3)]], pairs="next", base=2).round(6).tolist()
        [0.0, 1.0]
    """
    _check_arguments(xs, pairs, reference, measure, max_size)
    machine = Machine(backend, device, positive("max_memory", max_memory))
    unit = nats_in_unit(base)
    is_square = pairs is None and reference is None
    if is_square and isinstance(xs, Sized):
        require_pairs(len(xs), max_memory)

    shared = SharedLabels()
    as_source = partial(_source, k=k, measure=measure, max_size=max_size, shared=shared)
    sources = []
    for index, x in enumerate(xs):
        sources.append(as_source(x, f"item {index}"))
        if is_square:  # a stream has no length, so it is refused as soon as it is too long
            require_pairs(index + 1, max_memory)
    count = len(sources)

    if reference is None:
        positions = chosen_pairs(pairs, count)
    elif isinstance(reference, numbers.Integral | int):
        positions = chosen_pairs([(i, reference) for i in range(count)], count)
    else:
        sources.append(as_source(reference, "the reference"))
        positions = np.column_stack([np.arange(count), np.full(count, count)])
    shared.labels()  # for its warning

    used, positions_in_used = np.unique(positions, return_inverse=True)
    used_sources = [sources[i] for i in used]
    with progress_bar(shown=progress, unit="pairs", total=len(used) + len(positions)) as advance:
        squares = divergences(used_sources, positions_in_used.reshape(-1, 2), machine, advance).squares
    distances = np.sqrt(squares / unit)
    if is_square:
        return as_square(positions, distances, count)
    return distances


def _check_arguments(xs: Any, pairs: Any, reference: Any, measure: str, max_size: int | None) -> None:
    if isinstance(xs, str | bytes | os.PathLike | Mapping) or not isinstance(xs, Iterable):
        raise InputTypeError("bad-edges", f"xs must be an iterable of hypergraphs, not {type(xs).__name__}")
    if pairs is not None and reference is not None:
        raise InputError("bad-option", phrase("give {pairs} or {reference}, not both"))
    if one_of("measure", measure, MEASURES) == "tensor" and max_size is not None:
        raise InputError("bad-option", phrase("{max_size} is for the measures of mixed sizes"))


def require_pairs(count: int, max_memory: float) -> None:
    """Refuse all the pairs of too many hypergraphs."""
    pairs = count * (count - 1) // 2
    remedy = phrase("Choose fewer with {pairs:'next'} or {reference}.")
    require_memory(_BYTES_PER_PAIR * pairs, max_memory, f"Comparing all {pairs:,} pairs of {count:,}", remedy)


def chosen_pairs(pairs: Pairs | None, count: int) -> Array:
    """``(P, 2)`` positions."""
    if pairs is None:
        return np.column_stack(np.triu_indices(count, 1))
    if isinstance(pairs, str):
        one_of("pairs", pairs, ("next",))
        return np.column_stack([np.arange(count - 1), np.arange(1, count)])
    positions = np.array(list(pairs) if isinstance(pairs, Iterable) else pairs)
    if not positions.size:
        return np.zeros((0, 2), np.int64)
    if positions.dtype.kind not in "iu" or positions.shape[1:] != (2,):
        raise InputError("bad-option", "pairs must be 'next', or a list of (i, j) positions")
    is_outside = ((positions < -count) | (positions >= count)).any(axis=1)
    if is_outside.any():
        pair = tuple(positions[is_outside][0].tolist())
        raise InputError("bad-option", f"the pair {pair} is not among {count:,} positions")
    return positions.astype(np.int64) % count  # a negative position counts from the end


def as_square(pairs: Array, distances: Array, count: int) -> Array:
    """A symmetric array, with NaN for the pairs that are not given."""
    square = np.full((count, count), np.nan)
    np.fill_diagonal(square, 0)
    first, second = pairs.T
    square[first, second] = distances
    square[second, first] = distances
    return square


def _source(
    x: HypergraphLike, place: str, *, k: int | None, measure: str, max_size: int | None, shared: SharedLabels
) -> Comparand:
    """One hypergraph on the shared labels. An error names its ``place``."""
    try:
        if measure == "tensor":
            return _sample(x, k, shared)
        return _density(x, k, measure, max_size, shared)
    except (ValueError, TypeError) as error:
        raise extended(error, f"{place}: ") from None


def _sample(x: HypergraphLike, k: int | None, shared: SharedLabels) -> Sample:
    h = as_hypergraph(x, k)
    if not h.m:
        raise InputError("no-edges", _NO_EDGES)
    used, columns = without_isolated(h)
    weights = np.maximum(h.weights / h.weights.max(), WEIGHT_FLOOR)
    codes = shared.codes(look_up(label_set(h), used))
    return Sample(codes[columns.T], weights)


def _density(x: HypergraphLike, k: int | None, measure: str, max_size: int | None, shared: SharedLabels) -> Density:
    records = as_records(x, sizes=() if k is None else (k,))
    edges = edges_for(records, k, max_size, "once")
    if not edges.n:
        raise InputError("no-edges", _NO_EDGES)
    faces = mixed_faces(edges, measure)
    codes = shared.codes(look_up(records.labels, edges.labels))
    return Density(faces, codes)
