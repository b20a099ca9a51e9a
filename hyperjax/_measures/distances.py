"""The Jensen-Shannon distance of density matrices, aligned by label."""

import numbers
import os
from collections.abc import Hashable, Iterable, Mapping, Sized
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import HypergraphLike, as_hypergraph, as_records, label_set, look_up, without_isolated
from .._engine import BackendName, Density, Device, Machine, Sample, Source, divergences, mixed_faces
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
        return np.array([self._codes.setdefault(label, len(self._codes)) for label in labels.tolist()], np.int64)

    def labels(self) -> list[Any]:
        """The label of each number. It warns of labels that were perhaps meant to be one."""
        if twice := [label for label in self._codes if isinstance(label, int) and str(label) in self._codes]:
            cause = f"{twice[0]} and {str(twice[0])!r} are different labels, so they are not aligned"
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
    found = js_distances(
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
    return float(found[0])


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
    if isinstance(xs, str | bytes | os.PathLike | Mapping) or not isinstance(xs, Iterable):
        raise InputTypeError("bad-edges", f"xs must be an iterable of hypergraphs, not {type(xs).__name__}")
    if pairs is not None and reference is not None:
        raise InputError("bad-option", phrase("give {pairs} or {reference}, not both"))
    if one_of("measure", measure, MEASURES) == "tensor" and max_size is not None:
        raise InputError("bad-option", phrase("{max_size} is for the measures of mixed sizes"))
    machine, unit = Machine(backend, device, positive("max_memory", max_memory)), nats_in_unit(base)
    is_square = pairs is None and reference is None
    if is_square and isinstance(xs, Sized):
        require_pairs(len(xs), max_memory)

    shared, sources = SharedLabels(), list[Source]()

    def add(x: HypergraphLike, place: str) -> None:
        try:
            sources.append(_sample(x, k, shared) if measure == "tensor" else _density(x, k, measure, max_size, shared))
        except (ValueError, TypeError) as error:
            raise extended(error, f"{place}: ") from None

    for index, x in enumerate(xs):
        add(x, f"item {index}")
        if is_square:
            require_pairs(index + 1, max_memory)
    count = len(sources)
    if reference is None:
        chosen = chosen_pairs(pairs, count)
    elif isinstance(reference, numbers.Integral | int):
        chosen = chosen_pairs([(i, reference) for i in range(count)], count)
    else:
        add(reference, "the reference")
        chosen = np.column_stack([np.arange(count), np.full(count, count)])
    shared.labels()

    used, positions = np.unique(chosen, return_inverse=True)
    with progress_bar(shown=progress, unit="pairs", total=len(used) + len(chosen)) as advance:
        found = divergences([sources[i] for i in used], positions.reshape(-1, 2), machine, advance)
    distances = np.sqrt(found.squares / unit)
    return as_square(chosen, distances, count) if is_square else distances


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
    given = np.array(list(pairs) if isinstance(pairs, Iterable) else pairs)
    if not given.size:
        return np.zeros((0, 2), np.int64)
    if given.dtype.kind not in "iu" or given.shape[1:] != (2,):
        raise InputError("bad-option", "pairs must be 'next', or a list of (i, j) positions")
    if (outside := ((given < -count) | (given >= count)).any(axis=1)).any():
        raise InputError("bad-option", f"the pair {tuple(given[outside][0].tolist())} is not among {count:,} positions")
    return given.astype(np.int64) % count


def as_square(pairs: Array, distances: Array, count: int) -> Array:
    """A symmetric array, with NaN for the pairs that are not given."""
    square = np.full((count, count), np.nan)
    np.fill_diagonal(square, 0)
    square[pairs[:, 0], pairs[:, 1]] = square[pairs[:, 1], pairs[:, 0]] = distances
    return square


def _sample(x: HypergraphLike, k: int | None, shared: SharedLabels) -> Sample:
    h = as_hypergraph(x, k)
    if not h.m:
        raise InputError("no-edges", _NO_EDGES)
    used, columns = without_isolated(h)
    weights = np.maximum(h.weights / h.weights.max(), WEIGHT_FLOOR)
    return Sample(shared.codes(look_up(label_set(h), used))[columns.T], weights)


def _density(x: HypergraphLike, k: int | None, measure: str, max_size: int | None, shared: SharedLabels) -> Density:
    records = as_records(x, sizes=() if k is None else (k,))
    edges = edges_for(records, k, max_size, "once")
    if not edges.n:
        raise InputError("no-edges", _NO_EDGES)
    return Density(mixed_faces(edges, measure), shared.codes(look_up(records.labels, edges.labels)))
