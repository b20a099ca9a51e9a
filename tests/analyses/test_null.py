import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import hyperjax as hj
from hyperjax_kernels import _native
from tests.reference import dense_entropy, random_edges


def with_degrees(edges):
    """Every hypergraph with the degrees of the given one."""
    degrees = np.bincount(np.ravel(edges)).tolist()
    every = itertools.combinations(itertools.combinations(range(len(degrees)), len(edges[0])), len(edges))
    return [own for own in every if np.bincount(np.ravel(own), minlength=len(degrees)).tolist() == degrees]


@pytest.mark.parametrize(
    "edges", [[(0, 1, 2), (0, 1, 3), (0, 4, 5), (2, 3, 4)], [(0, 1), (0, 2), (0, 3), (1, 2), (4, 5)]]
)
def test_shuffles_are_uniform(edges):
    every = with_degrees(edges)
    drawn = Counter(
        tuple(sorted(map(tuple, hj.shuffle(edges, seed).edges.tolist()))) for seed in range(30 * len(every))
    )
    assert set(drawn) == set(every) and stats.chisquare(list(drawn.values())).pvalue > 0.01


@pytest.mark.parametrize("k", [2, 3, 6])
def test_a_seed_fixes_the_result(rng, monkeypatch, k):
    h = hj.Hypergraph(random_edges(rng, 12, 30, k).astype(str), vertices=np.arange(14).astype(str))
    h, results = hj.Hypergraph(h, rng.uniform(1, 2, h.m)), []
    for threads in (1, 3):
        monkeypatch.setattr(_native, "thread_count", lambda threads=threads: threads)
        results.append(hj.significance(h, 20, 5).null)
    shuffled = hj.shuffle(h, 5)
    assert (shuffled.labels == h.labels).all() and (shuffled.weights == h.weights).all()
    assert (
        sorted(shuffled.edges.ravel()) == sorted(h.edges.ravel()) and (hj.shuffle(h, 6).edges != shuffled.edges).any()
    )
    monkeypatch.setattr(_native, "LOAD_ERROR", "switched off for a test")
    assert (hj.shuffle(h, 5).edges == shuffled.edges).all() and (results[0] == results[1]).all()
    np.testing.assert_allclose(hj.significance(h, 20, 5).null, results[0], rtol=0, atol=1e-12)


def test_a_native_chain_that_looks_ahead_takes_the_same_steps(monkeypatch):
    h = hj.generate.erdos_renyi(80, 40_000, 3)  # half of all triples, so that many steps are rejected
    shuffled = hj.shuffle(h, steps=20_000).edges
    monkeypatch.setattr(_native, "LOAD_ERROR", "switched off for a test")
    assert (hj.shuffle(h, steps=20_000).edges == shuffled).all() and (shuffled != h.edges).any()


def test_pvalues_are_uniform_under_the_null(rng):
    pvalues = [hj.significance(hj.generate.erdos_renyi(12, 25, 3, seed), 39, seed).pvalue for seed in range(200)]
    assert stats.chisquare(np.bincount(np.rint(np.array(pvalues) * 20 - 1).astype(int) // 4)).pvalue > 0.01


def test_planted_cliques_get_the_least_pvalue(cli, file, tmp_path):
    edges = np.vstack([hj.generate.complete(5, 3).edges + 5 * i for i in range(6)])
    found = hj.significance(edges, 99)
    assert (found.pvalue, found.value) == (0.02, pytest.approx(dense_entropy(edges)))
    assert found.difference == pytest.approx(found.value - found.null.mean()) and found.z < -5
    hj.write(path := tmp_path / "cliques.txt", edges)
    (row,) = cli("entropy", path, "--null", 99, "--json", "--plot", tmp_path / "null.svg").rows
    assert (row["pvalue"], row["z"], row["null_mean"]) == (0.02, found.z, found.null.mean())
    assert "observed" in (tmp_path / "null.svg").read_text() and "pvalue" in cli("entropy", path, "--null", 9).stdout


def test_a_chain_that_cannot_move_and_bad_options():
    with pytest.warns(UserWarning, match="could not move"):
        hj.shuffle([(0, 1, 2), (0, 1, 3)])
    with pytest.warns(UserWarning, match="could not move"):
        found = hj.significance(hj.generate.complete(5, 3), 9)
    assert found.pvalue == 1 and np.isnan(found.z)
    for call, said in [
        (lambda: hj.shuffle([(1, 2)]), "there is one"),
        (lambda: hj.significance([(1, 2), (3, 4)], 0), "samples"),
    ]:
        with pytest.raises(ValueError, match=said):
            call()
