"""Find equal edges, faces or labels with one sort of 64-bit words.

A word holds a row's key above the row's index. The key is ``Σ multiplier[j] * row[j]``. With powers of
two as multipliers that is an exact packing; where the row does not fit, random multipliers make it a
multiply-shift hash, and rows with equal hashes are compared. The result is exact either way.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import STRIP, Array, bounds_of, lengths, ranges, run_bounds, segment_ids, strips

_WORD_BITS = 64


class Groups(NamedTuple):
    """Groups of two or more equal items. Within a group the indices ascend."""

    members: Array
    bounds: Array


NO_GROUPS = Groups(np.zeros(0, np.int64), np.zeros(1, np.int64))


def equal_edges(columns: Array, n: int) -> Groups:
    """Groups of equal columns of ``columns`` ``(k, m)``, whose entries lie in ``range(n)``."""
    k, m = columns.shape
    multipliers, exact = _multipliers(k, n.bit_length(), m.bit_length())
    words = np.empty(m, np.uint64)
    for start in range(0, m, STRIP):
        keys = _keys(columns[:, start : start + STRIP].view(np.uint64), multipliers)
        _tag(keys, start, m, words[start : start + STRIP])
    groups = _equal_keys(words)
    return groups if exact else _verified(groups, lambda edges: (column[edges] for column in columns))


def equal_faces(columns: Array, n: int) -> Groups:
    """Groups of equal faces. Item ``p * m + e`` is edge ``e`` less its vertex ``columns[p, e]``."""
    k, m = columns.shape
    multipliers, exact = _multipliers(k - 1, n.bit_length(), (k * m).bit_length())
    words = np.empty((k, m), np.uint64)
    for start in range(0, m, STRIP):
        strip = columns[:, start : start + STRIP].view(np.uint64)
        keys = _keys(strip[1:], multipliers)
        for p in range(k):
            if p:  # neighbouring faces of an edge differ in one place
                keys += (strip[p - 1] - strip[p]) * multipliers[p - 1]
            _tag(keys, p * m + start, k * m, words[p, start : start + STRIP])

    def face_columns(items: Array) -> Iterator[Array]:
        dropped, edges = np.divmod(items, m)
        for place_in_face in range(k - 1):
            place_in_edge = place_in_face + (dropped <= place_in_face)
            yield columns.ravel()[place_in_edge * m + edges]

    groups = _equal_keys(words.ravel())
    return groups if exact else _verified(groups, face_columns)


def equal_hashes(hashes: Array) -> Groups:
    """Groups of items whose uint64 hashes agree in their high bits. The caller must verify them."""
    words = np.empty_like(hashes)
    _tag(hashes, 0, len(hashes), words)
    return _equal_keys(words)


def distinct_segments(words: Array, bounds: Array, salt: int = 0) -> tuple[Array, Array]:
    """The first of each set of equal, non-empty segments of uint64 ``words``, ascending; and each segment's set."""
    counts = lengths(bounds)
    members, groups = equal_hashes(_segment_hashes(words, bounds, counts, salt))
    leader = np.arange(len(counts))  # the first segment with the same hash
    leader[members] = members[groups[:-1]].repeat(lengths(groups))

    # Those that only share a hash with their leader go round again, with another hash.
    collided = _differs_from_leader(words, bounds, counts, leader).nonzero()[0]
    if len(collided):
        collided_words = words[ranges(bounds[collided], counts[collided])]
        firsts, codes = distinct_segments(collided_words, bounds_of(counts[collided]), salt + 1)
        leader[collided] = collided[firsts][codes]
    is_leader = leader == np.arange(len(leader))
    set_of_leader = is_leader.cumsum() - 1
    return is_leader.nonzero()[0], set_of_leader[leader]


def _segment_hashes(words: Array, bounds: Array, counts: Array, salt: int) -> Array:
    """The sum over each segment of its scrambled words. A word's place is mixed in, so that their order counts."""
    place_multiplier = _random_multipliers(salt + 1)[salt:]
    hashes = np.empty(len(counts), np.uint64)
    for part in strips(bounds):
        part_words = words[bounds[part.start] : bounds[part.stop]]
        starts = bounds[part] - bounds[part.start]
        places = ranges(np.ones_like(starts), counts[part]).view(np.uint64)
        hashes[part] = np.add.reduceat(scramble(part_words + places * place_multiplier), starts)
    return hashes


def _differs_from_leader(words: Array, bounds: Array, counts: Array, leader: Array) -> Array:
    differs = np.empty(len(counts), bool)
    for part in strips(bounds):
        part_words = words[bounds[part.start] : bounds[part.stop]]
        starts = bounds[part] - bounds[part.start]
        # This reads past a shorter leader, but stays in range, since no leader comes after its segment.
        leader_words = words[ranges(bounds[leader[part]], counts[part])]
        differs[part] = np.logical_or.reduceat(part_words != leader_words, starts)
        differs[part] |= counts[leader[part]] != counts[part]
    return differs


def scramble(words: Array) -> Array:
    """Mix each uint64 so that every output bit depends on every input bit."""
    for multiplier in _random_multipliers(2):
        words = (words ^ (words >> 32)) * multiplier
    return words


@lru_cache(maxsize=16)
def _random_multipliers(width: int) -> Array:
    return np.random.default_rng(0).integers(2**64, size=width, dtype=np.uint64) | np.uint64(1)


def _multipliers(width: int, value_bits: int, index_bits: int) -> tuple[Array, bool]:
    """Those for rows of ``width`` values; and whether they pack a row exactly, so that no comparison is needed."""
    if width * value_bits + index_bits > _WORD_BITS:
        return _random_multipliers(width), False
    powers = [1 << (index_bits + place * value_bits) for place in reversed(range(width))]
    return np.array(powers, np.uint64), True


def _keys(columns: Array, multipliers: Array) -> Array:
    return (columns * multipliers[:, None]).sum(axis=0)


def _tag(keys: Array, first: int, count: int, out: Array) -> None:
    """Write the keys with their low bits replaced by the indices ``first, first + 1, ...``."""
    np.bitwise_and(keys, np.uint64(2**64 - 2 ** count.bit_length()), out=out)
    out |= np.arange(first, first + len(keys), dtype=np.uint64)


def _equal_keys(words: Array) -> Groups:
    """Sort the words in place, and group the indices of those that differ only in their index bits."""
    index_mask = np.uint64(2 ** len(words).bit_length() - 1)
    words.sort()
    linked = np.zeros(len(words) + 1, bool)  # linked[i]: word i has the key of word i - 1
    for start in range(1, len(words), STRIP):
        strip = words[start - 1 : start + STRIP]
        np.less_equal(strip[1:] ^ strip[:-1], index_mask, out=linked[start : start + len(strip) - 1])
    if not linked.any():
        return NO_GROUPS
    places = (linked[:-1] | linked[1:]).nonzero()[0]
    members = (words[places] & index_mask).view(np.int64)
    group_starts = (~linked[places]).nonzero()[0]
    return Groups(members, np.append(group_starts, len(places)))


def _verified(groups: Groups, columns_of: Callable[[Array], Iterator[Array]]) -> Groups:
    """Split the groups in which different rows met under one hash."""
    members, bounds = groups
    if not len(members):
        return groups
    differs = np.zeros(len(members), bool)
    for column in columns_of(members):
        differs[1:] |= column[1:] != column[:-1]
    differs[bounds[:-1]] = False
    if not differs.any():
        return groups

    sizes = lengths(bounds)
    mixed = np.logical_or.reduceat(differs, bounds[:-1])
    in_mixed = mixed[segment_ids(bounds)]
    suspects = members[in_mixed]
    _, row_ids = np.unique(np.stack(list(columns_of(suspects)), axis=1), axis=0, return_inverse=True)
    order = np.argsort(row_ids, kind="stable")
    split_sizes = lengths(run_bounds(row_ids[order]))
    kept = suspects[order][(split_sizes > 1).repeat(split_sizes)]
    return Groups(
        np.concatenate([members[~in_mixed], kept]),
        bounds_of(np.concatenate([sizes[~mixed], split_sizes[split_sizes > 1]])),
    )
