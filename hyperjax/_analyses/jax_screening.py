"""Screening on JAX's devices: all the pairs, or all the k-sets, a tile of their correlations at a time."""

import itertools
import math
from collections.abc import Iterator

import jax
import numpy as np

from hyperjax_kernels.internal.device import PREFIXES, correlated_pairs, correlated_sets, summed_sets

from .._support.arrays import Array

_FEW_SIGNALS = 64  # up to here, the arrays are padded in smaller steps
_SET_TILE = 128
_DEPENDENT = 1e-14  # a variable with less variance left than this lies in the span of those before it


def passing_pairs(rows: Array, columns: Array, floor: float, threshold: float) -> Array:
    """Where Pearson's r is under the floor or over the threshold, for two tiles of standardised signals."""
    return np.asarray(correlated_pairs(rows, columns, floor, threshold))


def sets_above(correlations: Array, k: int, threshold: float, measure: str) -> Iterator[Array]:
    """Split a set into k - 2 leading variables and a pair: det R = det R_prefix · det (Schur complement)."""
    n = len(correlations)
    tile = 32 if n <= _FEW_SIGNALS else _SET_TILE
    count = math.ceil(n / tile)
    r = np.pad(correlations, (0, -n % tile))
    kernel = summed_sets if measure == "taylor" else correlated_sets
    span = [slice(a * tile, (a + 1) * tile) for a in range(count)]
    tiles = {(a, b): jax.device_put(r[span[a], span[b]]) for a in range(count) for b in range(a, count)}

    # Ordered by their last variable, the prefixes of one call need the same tiles.
    prefixes = ((*rest, last) for last in range(k - 3, n - 2) for rest in itertools.combinations(range(last), k - 3))
    while group := list(itertools.islice(prefixes, PREFIXES)):
        chosen = np.array(group + group[-1:] * (PREFIXES - len(group)))
        coordinates, bounds = _prepared(r, chosen, threshold, measure)
        variables = np.arange(len(r))
        coordinates[:, -1][(variables <= chosen[:, -1:]) | (variables >= n)] = np.nan
        coordinates[len(group) :, -1] = np.nan
        limits = jax.device_put(bounds)
        first = (group[0][-1] + 1) // tile
        parts = {a: jax.device_put(coordinates[:, :, span[a]]) for a in range(first, count)}
        queued = {(a, b): kernel(tiles[a, b], parts[a], parts[b], limits) for a, b in tiles if a >= first}
        for (a, b), result in queued.items():
            words = np.asarray(result).ravel()
            places = (words != 0).nonzero()[0]
            if a == b:
                places = places[places // tile < places % tile]
            hit, prefix = np.divmod(
                np.unpackbits(words[places].view(np.uint8), bitorder="little").view(bool).nonzero()[0], PREFIXES
            )
            row, column = np.divmod(places[hit], tile)
            yield np.column_stack([chosen[prefix], row + a * tile, column + b * tile])


def _prepared(r: Array, prefixes: Array, threshold: float, measure: str) -> tuple[Array, Array]:
    """The ``rows`` of the measure's kernel for all variables, and its ``limits``."""
    if measure == "taylor":
        squares = (r[prefixes] ** 2).sum(axis=1)
        within = (np.take_along_axis(squares, prefixes, 1) - 1).sum(axis=1) / 2
        return squares[:, None], threshold**2 * math.comb(prefixes.shape[1] + 2, 2) - within
    coordinates, determinants = _project(r, prefixes)
    if measure == "wang":
        return coordinates, (1 - threshold**2) / np.maximum(determinants, 1e-300)
    # Two negative variances must not pass for a positive product.
    coordinates[:, -1] = np.maximum(coordinates[:, -1], 0)
    return coordinates, np.where(determinants > 0, 1e-300, np.inf)


def _project(r: Array, prefixes: Array) -> tuple[Array, Array]:
    """The ``rows`` argument of ``correlated_sets`` for all variables, and each prefix's determinant."""
    which, depth = np.arange(len(prefixes)), prefixes.shape[1]
    coordinates = np.ones((len(prefixes), depth + 1, len(r)))
    variances, determinants = coordinates[:, -1], np.ones(len(prefixes))
    for axis, variable in enumerate(prefixes.T):  # a Cholesky factorisation of all the prefixes together
        before = coordinates[:, :axis]
        covariances = r[variable] - np.einsum("pa,pan->pn", before[which, :, variable], before)
        pivots = np.where(variances[which, variable] > _DEPENDENT, variances[which, variable], 0.0)
        determinants *= pivots
        coordinates[:, axis] = covariances / np.sqrt(np.where(pivots > 0, pivots, np.inf))[:, None]
        variances -= coordinates[:, axis] ** 2
    return coordinates, determinants
