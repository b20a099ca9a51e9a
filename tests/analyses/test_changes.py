"""The test of change: its level, its power, and its rows."""

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import numpy_distances
from benchmarks.workloads import random_edges

TRIALS = 400


def records(rng, count, k=3, n=15):
    """Draws from one source, in which some vertices are far busier than others."""
    return np.argsort(rng.exponential(size=(count, n)) * np.arange(1, n + 1) ** 0.7)[:, :k]


def bursts(rng, stretches):
    """In each stretch of 10, a few edges come again and again."""
    parts = [records(rng, 3, 2).repeat(rng.integers(1, 9, 3), axis=0) for _ in range(stretches)]
    times = np.concatenate([10 * i + np.linspace(0, 9, len(part)) for i, part in enumerate(parts)])
    return hj.EdgeList(np.vstack(parts), times=times)


@pytest.mark.parametrize("k", [2, 3])
def test_the_level_at_unequal_sizes(rng, k):
    found = [hj.change_test(records(rng, 30, k), records(rng, 90, k), 39, seed) for seed in range(TRIALS)]
    for pvalues in np.array([(own.pvalue, own.difference_pvalue) for own in found]).T:
        assert 0.01 < np.mean(pvalues <= 0.05) <= 0.08


def test_blocks_keep_the_level_on_bursts(rng):
    trials = [(bursts(rng, 8), bursts(rng, 16)) for _ in range(TRIALS)]
    assert (
        np.mean([hj.change_test(x, y, 39, seed, block=10).pvalue <= 0.05 for seed, (x, y) in enumerate(trials)]) <= 0.08
    )
    assert np.mean([hj.change_test(x, y, 39).pvalue <= 0.05 for x, y in trials[:40]]) > 0.9


def test_hypergraphs_keep_their_shared_edges():
    pvalues = [
        hj.change_test(*(hj.generate.erdos_renyi(9, m, 3, seed + m * 1000) for m in (30, 50)), 39, seed).pvalue
        for seed in range(100)
    ]
    assert 0.4 < np.mean(pvalues) < 0.62


def test_a_planted_change_is_found_and_placed(rng):
    found = leads = 0
    for seed in range(50):
        x, y = (random_edges(30, 200, 3, 2 * seed + side) for side in range(2))
        y[:45] = [(i % 3, (i + 1) % 3, 3 + i // 3) for i in range(45)]  # n and m stay as they were
        result = hj.change_test(x, y, 99, seed)
        found, leads = found + (result.pvalue <= 0.05), leads + (result.vertices[0] < 3)
    assert found >= 45 and leads >= 45


@pytest.mark.parametrize("k", [2, 3])
def test_against_numpy(each_backend, rng, k):
    x, y = records(rng, 40, k), records(rng, 70, k)
    found, expected = hj.change_test(x, y, 200), numpy_distances.change_test(x, y, 200, rng)
    assert found.distance == pytest.approx(expected[0], abs=1e-7)
    assert found.expected == pytest.approx(expected[1:].mean(), abs=0.4 * expected.std())
    assert found.difference == pytest.approx(hj.entropy(y) - hj.entropy(x), abs=1e-10)


def test_shares_of_disjoint_edges():
    found = hj.change_test([("a", "b"), ("c", "d")], [("a", "b"), ("e", "f")], 9)
    assert dict(zip(found.vertices, found.shares, strict=True)) == pytest.approx(
        dict(zip("cdefab", [0.25] * 4 + [0, 0], strict=True))
    )


def test_the_adjustment_holds_over_many_windows(rng):
    tables = [hj.changes(hj.EdgeList(records(rng, 240, 2), times=range(240)), 20, 39, seed) for seed in range(100)]
    assert np.mean([table["pvalue"].min() <= 0.05 for table in tables]) > 0.2
    assert np.mean([table["adjusted_pvalue"].min() <= 0.05 for table in tables]) <= 0.1


def test_bad_input():
    with pytest.raises(hj.InputError, match="block= needs records with times"):
        hj.change_test([(0, 1)], [(0, 1)], block=5)
    with pytest.raises(hj.InputError, match="only one side has weights"):
        hj.change_test(hj.EdgeList([(0, 1)], [2]), [(0, 1)])
    with pytest.raises(hj.TooLargeError, match="1,000,000,000 samples"):
        hj.change_test([(0, 1)], [(0, 1)], 10**9)
