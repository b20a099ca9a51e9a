"""Merge twins: vertices that the matrix cannot tell apart.

Each difference of two twins is an eigenvector, so t twins give t - 1 known eigenvalues and one merged row.
That turns the t² entries of a face that t twins share into one. A row's *mass* is the number of vertices that it stands
for.
"""

import numpy as np

from ..._support.arrays import Array, bounds_of, lengths, ranges, segment_ids, stable_order
from ..._support.grouping import equal_hashes, scramble
from .faces import Factor, degrees, laplacian_factor


def merge_gram_twins(base: Array, factor: Factor) -> tuple[Array, Factor]:
    """Each vertex's mass (0 once merged away, with eigenvalue ``base``), and the merged factor."""
    mass = _masses(base, factor.rows, segment_ids(factor.bounds), factor.values)
    entry_mass = mass[factor.rows]
    scaled = factor._replace(values=factor.values * np.sqrt(entry_mass))
    return mass, scaled.keep(entry_mass > 0)


def merge_graph_twins(columns: Array, weights: Array, n: int) -> tuple[Array, Array, Factor]:
    """Each vertex's degree and mass (0 once merged away, with its degree as eigenvalue), and the factor."""
    degree = degrees(columns, weights, n)
    # Twins of a graph have equal rows in the adjacency matrix.
    rows = columns.ravel()
    neighbours = columns[::-1].ravel()
    order = stable_order(neighbours, n)
    mass = _masses(np.zeros(n), rows[order], neighbours[order], np.tile(weights, 2)[order])

    multiplicity = mass[columns[0]] * mass[columns[1]]  # the edges that a merged edge stands for
    is_kept = multiplicity > 0
    factor = laplacian_factor(columns[:, is_kept], (weights * multiplicity)[is_kept])
    return degree, mass, factor._replace(values=factor.values / np.sqrt(mass[factor.rows]))


def _masses(base: Array, rows: Array, columns: Array, values: Array) -> Array:
    """The mass of each row of a sparse matrix, whose entries are ordered by column.

    Twins have equal ``base`` and equal, non-empty rows. The first of them gets the mass of all.
    """
    n = len(base)
    mass = np.ones(n)
    hashes = scramble(base.view(np.uint64))
    entry_hashes = scramble(scramble(values.view(np.uint64)) + columns.view(np.uint64))
    np.add.at(hashes, rows, entry_hashes)
    counts = np.bincount(rows, minlength=n)
    filled_rows = counts.nonzero()[0]
    members, group_bounds = equal_hashes(hashes[filled_rows])
    if not len(members):
        return mass

    # Gather the entries of the rows whose hashes collide, row by row.
    candidates = filled_rows[members]
    is_candidate = np.zeros(n, bool)
    is_candidate[candidates] = True
    entries = is_candidate[rows].nonzero()[0]
    entries = entries[stable_order(rows[entries], n)]
    starts = bounds_of(counts * is_candidate)

    # Check each candidate against the first of its group. One that differs just stays unmerged.
    firsts = candidates[group_bounds[:-1]].repeat(lengths(group_bounds))
    is_plausible = (candidates != firsts) & (counts[candidates] == counts[firsts]) & (base[candidates] == base[firsts])
    candidates = candidates[is_plausible]
    firsts = firsts[is_plausible]
    row_lengths = counts[candidates]
    of_candidates = entries[ranges(starts[candidates], row_lengths)]
    of_firsts = entries[ranges(starts[firsts], row_lengths)]
    is_same_entry = (columns[of_candidates] == columns[of_firsts]) & (values[of_candidates] == values[of_firsts])
    is_twin = np.logical_and.reduceat(is_same_entry, bounds_of(row_lengths)[:-1])

    mass[candidates[is_twin]] = 0.0
    np.add.at(mass, firsts[is_twin], 1.0)
    return mass
