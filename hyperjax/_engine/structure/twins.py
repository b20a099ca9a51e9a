"""Merge twins: vertices that the matrix cannot tell apart.

Each difference of two twins is an eigenvector, so t twins give t - 1 known eigenvalues and one merged row.
That turns the t² entries of a face with t private petals into one.
"""

import numpy as np

from ..._support.arrays import Array, bounds_of, lengths, ranges, segment_ids, stable_order
from ..._support.grouping import equal_hashes, scramble
from .faces import Factor, degrees, laplacian_factor


def merge_gram_twins(base: Array, factor: Factor) -> tuple[Array, Factor]:
    """Each vertex's mass (0 once merged away, with eigenvalue ``base``), and the merged factor."""
    mass = _masses(base, factor.rows, segment_ids(factor.bounds), factor.values)
    entry_mass = mass[factor.rows]
    return mass, factor._replace(values=factor.values * np.sqrt(entry_mass)).keep(entry_mass > 0)


def merge_graph_twins(columns: Array, weights: Array, n: int) -> tuple[Array, Array, Factor]:
    """Each vertex's degree and mass (0 once merged away, with its degree as eigenvalue), and the factor."""
    degree = degrees(columns, weights, n)
    rows, neighbours = columns.ravel(), columns[::-1].ravel()
    order = stable_order(neighbours, n)
    mass = _masses(np.zeros(n), rows[order], neighbours[order], np.tile(weights, 2)[order])
    joint = mass[columns[0]] * mass[columns[1]]
    factor = laplacian_factor(columns[:, joint > 0], (weights * joint)[joint > 0])
    return degree, mass, factor._replace(values=factor.values / np.sqrt(mass[factor.rows]))


def _masses(base: Array, rows: Array, columns: Array, values: Array) -> Array:
    """Twins have equal ``base`` and equal, non-empty sparse rows. Entries are ordered by column."""
    n = len(base)
    mass = np.ones(n)
    hashes = scramble(base.view(np.uint64))
    np.add.at(hashes, rows, scramble(scramble(values.view(np.uint64)) + columns.view(np.uint64)))
    counts = np.bincount(rows, minlength=n)
    active = counts.nonzero()[0]
    members, bounds = equal_hashes(hashes[active])
    if not len(members):
        return mass

    # Check each candidate against the first of its group. One that differs just stays unmerged.
    twin = active[members]
    first = twin[bounds[:-1]].repeat(lengths(bounds))
    in_group = np.zeros(n, bool)
    in_group[twin] = True
    entries = in_group[rows].nonzero()[0]
    entries = entries[stable_order(rows[entries], n)]
    starts = bounds_of(counts * in_group)
    plausible = (twin != first) & (counts[twin] == counts[first]) & (base[twin] == base[first])
    twin, first = twin[plausible], first[plausible]
    own, other = entries[ranges(starts[twin], counts[twin])], entries[ranges(starts[first], counts[twin])]
    same = (columns[own] == columns[other]) & (values[own] == values[other])
    confirmed = np.logical_and.reduceat(same, bounds_of(counts[twin])[:-1])
    mass[twin[confirmed]] = 0.0
    np.add.at(mass, first[confirmed], 1.0)
    return mass
