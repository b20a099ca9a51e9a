from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

import hyperjax as hj
from hyperjax._engine.structure import twins as _twins
from hyperjax._input.table import cells
from hyperjax._support import grouping as _grouping
from hyperjax_kernels import _native
from tests.reference import dense_entropy, random_edges


def as_sets(groups):
    return sorted(groups.members[a:b].tolist() for a, b in pairwise(groups.bounds))


def expected(rows):
    found = defaultdict(list)
    for index, row in enumerate(rows):
        found[tuple(row)].append(index)
    return sorted(group for group in found.values() if len(group) > 1)


@pytest.mark.parametrize("mode", ["packed", "hashed", "colliding"])
def test_groups_are_exact_whatever_the_hash_does(rng, monkeypatch, mode):
    if mode == "colliding":
        monkeypatch.setattr(_grouping, "_random_multipliers", lambda width: np.full(width, 2**61, np.uint64))
    edges = np.sort(random_edges(rng, 12, 200, 4), axis=1)[rng.integers(150, size=200)]
    columns, n = np.ascontiguousarray(edges.T), 12 if mode == "packed" else 2**40
    assert as_sets(_grouping.equal_edges(columns, n)) == expected(edges)
    assert as_sets(_grouping.equal_faces(columns, n)) == expected(np.vstack([np.delete(edges, p, 1) for p in range(4)]))


@pytest.mark.parametrize("k", [2, 3])
def test_a_hash_collision_merges_no_twins(rng, monkeypatch, k):
    monkeypatch.setattr(_twins, "scramble", np.zeros_like)
    edges = random_edges(rng, 150, 250 if k == 2 else 1500, k)
    assert hj.entropy(edges, backend="jax") == pytest.approx(dense_entropy(edges), abs=1e-12)


def test_a_hash_collision_merges_no_labels(monkeypatch):
    monkeypatch.setattr(_native, "LOAD_ERROR", "switched off for a test")
    monkeypatch.setattr(_grouping, "scramble", np.zeros_like)
    words = ["a", "b", "a-long-label-1", "b-long-label-1", "a", "b-long-label-1", "-label-1", "long-label-1"]
    texts, _, codes = cells.split(" ".join(words).encode() + b"\n", " ").factorise()
    assert (len(texts), [texts[code] for code in codes]) == (6, words)


def test_labels_of_any_length_across_many_strips(rng, each_backend):
    pool = ["".join(rng.choice(list("abé中"), size)) for size in [*rng.integers(0, 30, 3000), 20_000, 20_000]]
    words = [pool[i] for i in rng.integers(len(pool), size=40_000)]
    texts, firsts, codes = cells.split(",".join(words).encode() + b"\n", ",").factorise()
    assert texts == list(dict.fromkeys(words)) == [words[first] for first in firsts]
    assert [texts[code] for code in codes] == words


def test_a_message_names_the_first_place_not_the_least_label(file, each_backend):
    with pytest.raises(ValueError, match=r"line 2 has '9\.5'"):
        hj.read(file("1 2 3\n2 9.5 3\n1.5 2 3\n"))
