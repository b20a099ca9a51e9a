"""The Jensen-Shannon distance of density matrices, aligned by label."""

import math
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from .._data import Hypergraph, as_hypergraph, look_up, without_isolated
from .._engine import Decomposition, dense_blocks, lone_faces, require_dense
from .._support.arrays import Array, x_log_x
from .._support.diagnostics import DEFAULT_MAX_MEMORY, MAX_MEMORY, progress_bar, require_memory, warn

_CLOSE = 1e-13  # below this, a difference of entropies is mostly rounding error


def js_distance(x: Any, y: Any, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY) -> float:
    """The Jensen-Shannon distance of two hypergraphs, on the union of their labels: a metric, at most √ln 2.

    Each gives the density matrix ``ρ = √G / Z``, or ``L / tr L`` for k = 2, whose von Neumann entropy is ``entropy``.

    >>> round(js_distance([("a", "b", "c")], [("c", "b", "d")]), 4)
    0.4807
    """
    return float(js_distances([x, y], k=k, max_memory=max_memory)[0, 1])


def js_distances(
    xs: Any, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY, progress: bool = False
) -> Array:
    """``(B, B)``: ``js_distance`` for each pair of an iterable of hypergraphs."""
    from scipy.sparse import csr_array

    if isinstance(xs, str | bytes | Mapping) or not isinstance(xs, Iterable):
        raise TypeError(f"xs must be an iterable of hypergraphs, not {type(xs).__name__}")
    codes: dict[Any, int] = {}
    densities, held = [], 0
    for index, x in enumerate(xs):
        try:
            densities.append(_density(as_hypergraph(x, k), codes, max_memory))
        except (ValueError, TypeError) as error:
            raise type(error)(f"item {index}: {error}") from None
        held += 40 * len(densities[-1][0]) + 16 * index
        require_memory(
            held, max_memory, f"Keeping {index + 1:,} matrices and their distances", "Raise " + MAX_MEMORY + "."
        )
    if twice := [label for label in codes if isinstance(label, int) and str(label) in codes]:
        warn(
            "lookalike-labels",
            f"{twice[0]} and {str(twice[0])!r} are different labels, so they are not aligned; make them of one type",
        )

    distances = np.zeros((len(densities),) * 2)
    with progress_bar(progress, "pairs", math.comb(len(densities), 2)) as advance:
        for (i, one), (j, other) in combinations(enumerate(densities), 2):
            used = np.union1d(one[3], other[3])
            first, second = (
                csr_array(
                    (values, (np.searchsorted(used, rows), np.searchsorted(used, columns))), shape=(len(used),) * 2
                )
                for values, rows, columns, _, _ in (one, other)
            )
            distances[i, j] = distances[j, i] = math.sqrt(
                _divergence(first, second, (one[4] + other[4]) / 2, max_memory)
            )
            advance(1)
    return distances


def _density(h: Hypergraph, codes: dict[Any, int], max_memory: float) -> tuple[Array, Array, Array, Array, float]:
    """The entries, rows and columns of ρ, by the codes of their labels; the codes that it uses; and its entropy."""
    if not h.m:
        raise ValueError("a hypergraph with no edges has no density matrix, so no distance")
    labels = look_up(h._labels, without_isolated(h)[0]).tolist()
    own = np.array([codes.setdefault(label, len(codes)) for label in labels])
    faces = lone_faces(h)[2]
    parts, lone = Decomposition(faces, max_memory, "The distance"), faces.known.nonzero()[0]
    spectrum = np.concatenate([faces.known, parts.values])
    rows, columns = (own[np.concatenate([lone, np.asarray(faces.vertices)[side]])] for side in parts.pattern())
    values = np.concatenate([faces.known[lone], parts.apply(np.asarray)]) / spectrum.sum()
    return values, rows, columns, own, -float(x_log_x(spectrum / spectrum.sum()).sum())


def _divergence(one: Any, other: Any, mean_entropy: float, max_memory: float) -> float:
    from scipy.sparse.csgraph import connected_components

    block = connected_components(abs(one) + abs(other), directed=False)[1]
    require_dense(block, max_memory, "The distance")
    mixture = (one + other) / 2
    spectra = (np.linalg.eigvalsh(matrices).clip(0) for _, matrices in dense_blocks(mixture, block))
    divergence = -sum(float(x_log_x(values).sum()) for values in spectra) - mean_entropy
    if divergence > _CLOSE:
        return min(divergence, math.log(2))
    # The second-order term in the difference, which has no cancellation
    difference, divergence = one - other, 0.0
    for rows, matrices in dense_blocks(mixture, block):
        values, basis = np.linalg.eigh(matrices)
        values, count = np.maximum(values, 1e-14 * values.max()), rows.shape[1]
        own = difference[rows.repeat(count, axis=1).ravel(), np.tile(rows, count).ravel()].reshape(matrices.shape)
        ratios = values[:, :, None] / values[:, None] - 1
        slopes = np.divide(np.log1p(ratios), ratios, np.ones_like(ratios), where=ratios != 0) / values[:, None]
        divergence += float(((basis.mT @ own @ basis) ** 2 * slopes).sum()) / 8
    return divergence
