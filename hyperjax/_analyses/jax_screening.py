"""Screening on JAX's devices: all the pairs, or all the k-sets, a tile of their correlations at a time.

A k-set is split into a *prefix*, its first k - 2 variables, and a pair. Then det R = det R_prefix · det S, where S is
the pair's 2 × 2 Schur complement. The host factorises the prefixes, and the device tests all the pairs for each.
"""

import itertools
import math
from collections.abc import Iterator

import jax
import numpy as np

from hyperjax_kernels.internal.device import PREFIXES, correlated_pairs, correlated_sets, summed_sets

from .._support.arrays import Array

_FEW_SIGNALS = 64  # up to here, the arrays are padded in smaller steps
_SMALL_SET_TILE = 32
_SET_TILE = 128
_TINY = 1e-300  # stands for 0 in a divisor, and in a strict bound
_DEPENDENT = 1e-14  # a variable with less variance left than this lies in the span of those before it


def passing_pairs(rows: Array, columns: Array, floor: float, threshold: float) -> Array:
    """Where Pearson's r is under the floor or over the threshold, for two tiles of standardised signals."""
    return np.asarray(correlated_pairs(rows, columns, floor, threshold))


def sets_above(correlations: Array, k: int, threshold: float, measure: str) -> Iterator[Array]:
    """The k-sets that pass the threshold, in parts and in no particular order. k is at least 3."""
    n = len(correlations)
    tile_size = _SMALL_SET_TILE if n <= _FEW_SIGNALS else _SET_TILE
    padded = np.pad(correlations, (0, -n % tile_size))
    spans = [slice(start, start + tile_size) for start in range(0, n, tile_size)]
    upper_tiles = itertools.combinations_with_replacement(range(len(spans)), 2)
    tiles = {(i, j): jax.device_put(padded[spans[i], spans[j]]) for i, j in upper_tiles}
    kernel = summed_sets if measure == "taylor" else correlated_sets

    for prefixes, real_count in _prefix_batches(n, k):
        coordinates, limits = _kernel_arguments(padded, prefixes, threshold, measure)
        _leave_out_variables(coordinates, prefixes, real_count, n)
        device_limits = jax.device_put(limits)
        first_span = (int(prefixes[0, -1]) + 1) // tile_size  # a pair comes after its prefix
        strips = {i: jax.device_put(coordinates[:, :, spans[i]]) for i in range(first_span, len(spans))}

        # Start all the tiles before waiting for any, so that the device works while the host unpacks.
        results = {(i, j): kernel(tiles[i, j], strips[i], strips[j], device_limits) for i, j in tiles if i in strips}
        for (i, j), result in results.items():
            prefix_numbers, rows, columns = _set_bits(np.asarray(result), on_diagonal=i == j)
            yield np.column_stack([prefixes[prefix_numbers], rows + i * tile_size, columns + j * tile_size])


def _prefix_batches(n: int, k: int) -> Iterator[tuple[Array, int]]:
    """``(PREFIXES, k - 2)`` prefixes, and how many are real. The last batch is filled with copies, to keep one shape.

    The prefixes are ordered by their last variable, so that those of one batch need the same tiles.
    """
    prefixes = ((*rest, last) for last in range(k - 3, n - 2) for rest in itertools.combinations(range(last), k - 3))
    while batch := list(itertools.islice(prefixes, PREFIXES)):
        copies = [batch[-1]] * (PREFIXES - len(batch))
        yield np.array(batch + copies), len(batch)


def _leave_out_variables(coordinates: Array, prefixes: Array, real_count: int, n: int) -> None:
    """Mark with NaN what may not be in a pair: variables up to the prefix's last, padding, and all for a copy."""
    variables = np.arange(coordinates.shape[2])
    is_left_out = (variables <= prefixes[:, -1:]) | (variables >= n)
    is_left_out[real_count:] = True
    coordinates[:, -1][is_left_out] = np.nan


def _set_bits(tile: Array, *, on_diagonal: bool) -> tuple[Array, Array, Array]:
    """The prefix, row and column of each set that passed. The kernel's tile has a bit for each prefix in each word."""
    tile_size = len(tile)
    words = tile.ravel()
    positions = (words != 0).nonzero()[0]
    if on_diagonal:  # such a tile has each pair twice
        positions = positions[positions // tile_size < positions % tile_size]
    bits = np.unpackbits(words[positions].view(np.uint8), bitorder="little").view(bool)
    word_numbers, prefix_numbers = np.divmod(bits.nonzero()[0], PREFIXES)
    rows, columns = np.divmod(positions[word_numbers], tile_size)
    return prefix_numbers, rows, columns


def _kernel_arguments(correlations: Array, prefixes: Array, threshold: float, measure: str) -> tuple[Array, Array]:
    """The ``rows`` of the measure's kernel for all variables, and its ``limits``."""
    if measure == "taylor":
        # A set's sum of r² has three parts: within the prefix, from the prefix to each of the pair, and the pair's.
        sums_to_prefix = (correlations[prefixes] ** 2).sum(axis=1)
        sums_within_prefix = (np.take_along_axis(sums_to_prefix, prefixes, 1) - 1).sum(axis=1) / 2
        pairs_in_set = math.comb(prefixes.shape[1] + 2, 2)
        return sums_to_prefix[:, None], threshold**2 * pairs_in_set - sums_within_prefix

    coordinates, determinants = _project(correlations, prefixes)
    if measure == "wang":  # a set passes if det R < 1 - threshold²
        return coordinates, (1 - threshold**2) / np.maximum(determinants, _TINY)

    # For Drezner's measure a set passes if its matrix is not positive definite, as any is whose prefix is not.
    # Two negative variances must not pass for a positive product.
    coordinates[:, -1] = np.maximum(coordinates[:, -1], 0)
    return coordinates, np.where(determinants > 0, _TINY, np.inf)


def _project(correlations: Array, prefixes: Array) -> tuple[Array, Array]:
    """Project all the variables onto each prefix, by a Cholesky factorisation of all the prefixes together.

    Returns:
        ``(prefixes, k - 1, variables)``: each variable's coordinates in an orthonormal basis of the prefix, and then
        the variance that is left over. And each prefix's determinant.
    """
    prefix_count, prefix_size = prefixes.shape
    each_prefix = np.arange(prefix_count)
    coordinates = np.ones((prefix_count, prefix_size + 1, len(correlations)))
    variances_left = coordinates[:, -1]  # a view
    determinants = np.ones(prefix_count)
    for axis, pivot_variables in enumerate(prefixes.T):
        earlier = coordinates[:, :axis]
        explained = np.einsum("pa,pan->pn", earlier[each_prefix, :, pivot_variables], earlier)
        covariances = correlations[pivot_variables] - explained
        pivots = variances_left[each_prefix, pivot_variables]
        pivots = np.where(pivots > _DEPENDENT, pivots, 0.0)
        determinants *= pivots
        norms = np.sqrt(np.where(pivots > 0, pivots, np.inf))  # a dependent variable adds an axis of zeros
        coordinates[:, axis] = covariances / norms[:, None]
        variances_left -= coordinates[:, axis] ** 2
    return coordinates, determinants
