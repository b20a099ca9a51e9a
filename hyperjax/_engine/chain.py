"""The Markov chain that shuffles edges and keeps every degree (Chodrow 2020).

A step takes two edges, keeps their common vertices, and deals out the rest by a random permutation. One that would
repeat an edge is rejected, and still counts. The native chain and this file's own draw the same numbers.
"""

from collections.abc import Iterator

import numpy as np

from hyperjax_kernels.internal.host import loader

from .._support.arrays import Array

_DRAWS = 4096


def shuffles(edges: Array, seeds: Array, steps: int) -> Array:
    """``(seeds, m, k)``: the end of a chain for each uint64 seed, from distinct ascending rows of small integers."""
    if loader.LOAD_ERROR:
        return np.array([_chain(edges, seed, steps) for seed in seeds])
    ends = loader.cpu.shuffles(np.ascontiguousarray(edges), seeds, steps, loader.thread_count())
    return ends.reshape(len(seeds), *edges.shape)


def _words(seed: np.uint64) -> Iterator[int]:
    """The high halves of SplitMix64."""
    counts = np.arange(1, _DRAWS + 1, dtype=np.uint64)
    while True:
        words = counts * np.uint64(0x9E3779B97F4A7C15) + seed
        words = (words ^ (words >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        words = (words ^ (words >> 27)) * np.uint64(0x94D049BB133111EB)
        yield from ((words ^ (words >> 31)) >> 32).tolist()
        counts += _DRAWS


def _chain(start: Array, seed: np.uint64, steps: int) -> list[list[int]]:
    edges, draw = list(map(frozenset, start.tolist())), _words(seed).__next__
    present = set(edges)
    for _ in range(steps):
        i, j = draw() * len(edges) >> 32, draw() * (len(edges) - 1) >> 32
        j += j >= i
        old = edges[i], edges[j]
        pool, common = sorted(old[0] ^ old[1]), old[0] & old[1]
        half = len(pool) // 2
        for place in range(half):
            other = place + (draw() * (len(pool) - place) >> 32)
            pool[place], pool[other] = pool[other], pool[place]
        new = common.union(pool[:half]), common.union(pool[half:])
        if new[0] in old or present.isdisjoint(new):
            present.difference_update(old)
            present.update(new)
            edges[i], edges[j] = new
    return list(map(sorted, edges))
