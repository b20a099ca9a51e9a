"""The Markov chain that shuffles edges and keeps every degree (Chodrow 2020).

A step takes two edges, keeps their common vertices, and splits the rest between them at random. A step that would
repeat an edge is rejected, and still counts. The native chain and the one in this file draw the same numbers.
"""

from collections.abc import Iterator

import numpy as np

from hyperjax_kernels.internal.host import loader

from .._support.arrays import Array

_DRAWS = 4096  # random words that are made at a time


def shuffles(edges: Array, seeds: Array, steps: int) -> Array:
    """``(seeds, m, k)``: the end of a chain for each uint64 seed, from distinct ascending rows of small integers."""
    if loader.LOAD_ERROR:
        return np.array([_chain(edges, seed, steps) for seed in seeds])
    ends = loader.cpu.shuffles(np.ascontiguousarray(edges), seeds, steps, loader.thread_count())
    return ends.reshape(len(seeds), *edges.shape)


def _words(seed: np.uint64) -> Iterator[int]:
    """Random 32-bit words: the high halves of SplitMix64."""
    counts = np.arange(1, _DRAWS + 1, dtype=np.uint64)
    while True:
        words = counts * np.uint64(0x9E3779B97F4A7C15) + seed
        words = (words ^ (words >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        words = (words ^ (words >> 27)) * np.uint64(0x94D049BB133111EB)
        yield from ((words ^ (words >> 31)) >> 32).tolist()
        counts += _DRAWS


def _chain(start: Array, seed: np.uint64, steps: int) -> list[list[int]]:
    """The edges after so many steps. ``word * n >> 32`` maps a random word to ``range(n)``."""
    edges = [frozenset(row) for row in start.tolist()]
    edge_set = set(edges)
    next_word = _words(seed).__next__
    for _ in range(steps):
        i = next_word() * len(edges) >> 32
        j = next_word() * (len(edges) - 1) >> 32
        if j >= i:
            j += 1
        old_pair = (edges[i], edges[j])
        common = edges[i] & edges[j]
        movable = sorted(edges[i] ^ edges[j])

        # Half of a Fisher-Yates shuffle chooses the vertices of the first edge.
        half = len(movable) // 2
        for place in range(half):
            other = place + (next_word() * (len(movable) - place) >> 32)
            movable[place], movable[other] = movable[other], movable[place]
        new_pair = (common.union(movable[:half]), common.union(movable[half:]))

        is_same_pair = new_pair[0] in old_pair
        if is_same_pair or edge_set.isdisjoint(new_pair):
            edge_set.difference_update(old_pair)
            edge_set.update(new_pair)
            edges[i], edges[j] = new_pair
    return [sorted(edge) for edge in edges]
