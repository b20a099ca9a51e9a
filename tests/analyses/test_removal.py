"""The effects of removals, against entropies that are computed again from the definition."""

import numpy as np
import pytest

import hyperjax as hj
from benchmarks.workloads import real_edges, skewed_triples
from hyperjax._analyses import removal
from hyperjax._analyses.ranking import leaders
from tests.reference import gram_entropy, random_edges


def recomputed(h, entropy):
    def without(is_removed):
        return 0 if is_removed.all() else entropy(h.edges[~is_removed], h.weights[~is_removed])

    whole = entropy(h.edges, h.weights)
    vertices = [without((h.edges == vertex).any(axis=1)) for vertex in range(h.n)]
    edges = [without(np.arange(h.m) == edge) for edge in range(h.m)]
    return np.array(vertices) - whole, np.array(edges) - whole


def assert_are_leaders(found, expected, top):
    known = ~np.isnan(found)
    assert known.sum() == top
    np.testing.assert_allclose(found[known], expected[known], atol=1e-9, rtol=0)
    assert np.abs(expected[~known]).max() <= np.abs(expected[known]).min() + 1e-9


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_against_the_definition(rng, k, is_weighted):
    edges = random_edges(rng, 10, 25, k) + 1
    h = hj.Hypergraph(edges, rng.lognormal(size=len(edges)) if is_weighted else None, vertices=12)
    found = hj.removal_effects(h)
    for values, expected in zip((found.vertices, found.edges), recomputed(h, gram_entropy), strict=True):
        np.testing.assert_allclose(values, expected, atol=1e-9, rtol=0)


def test_removals_that_leave_nothing(each_backend):
    found = hj.removal_effects([("a", "b", "c")], base=3)
    assert [*found.vertices, *found.edges] == pytest.approx([-1] * 4)
    assert hj.removal_effects(hj.Hypergraph([], vertices=2)).vertices.tolist() == [0, 0]


@pytest.mark.parametrize("shape", ["triples", "weighted pairs", "sunflower"])
def test_the_forecast_leads_to_the_leaders(rng, monkeypatch, shape):
    if shape == "triples":
        h = hj.Hypergraph(skewed_triples(60, 200))
    elif shape == "sunflower":
        h = hj.Hypergraph([(0, 1 + i, 2 + i) for i in range(60)], rng.lognormal(size=60))
    else:
        pairs = skewed_triples(60, 200)[:, :2]
        h = hj.Hypergraph(pairs, rng.lognormal(size=len(pairs)))
    solved = []
    monkeypatch.setattr(removal, "_BATCH_ENTRIES", 1)
    monkeypatch.setattr(
        removal, "entropy_batch", lambda *given, **named: solved.append(1) or hj.entropy_batch(*given, **named)
    )
    found = hj.removal_effects(h, 5)
    assert len(solved) <= 28
    expected = recomputed(h, lambda *given: hj.entropy(hj.Hypergraph(*given, k=h.k)))
    assert_are_leaders(found.vertices, expected[0], 5)
    assert_are_leaders(found.edges, expected[1], 5)


def test_many_equal_effects_are_no_doubt():
    found = hj.removal_effects([(0, 1, petal) for petal in range(2, 3000)], 3)
    assert np.flatnonzero(~np.isnan(found.vertices)).tolist() == [0, 1, 2]


def test_a_forecast_that_cannot_separate_the_leaders_says_so():
    effects = np.linspace(1, 1.01, 100)
    with pytest.warns(UserWarning, match="nearly equal"):
        found = removal._search(np.linspace(0.9, 0.899, 100), effects.__getitem__, 3, 10)
    assert (~np.isnan(found)).sum() == 10


@pytest.mark.parametrize(("name", "k"), [("email-Enron", 2), ("email-Enron", 3), ("contact-primary-school", 4)])
def test_leaders_of_real_data(data, monkeypatch, name, k):
    h = hj.Hypergraph(real_edges(name, k))
    every = hj.removal_effects(h)
    monkeypatch.setattr(removal, "_BATCH_ENTRIES", 1)
    found = hj.removal_effects(h, 10)
    assert_are_leaders(found.vertices, every.vertices, 10)
    assert_are_leaders(found.edges, every.edges, 10)


def test_ties_keep_their_order_under_any_rounding(rng):
    values = np.array([0.5, -1, 0.25, 1, np.nan, -0.5, 1, 0.5])
    for _ in range(50):
        assert leaders(values + 1e-8 * rng.uniform(-1, 1, 8), 5, 1e-7).tolist() == [1, 3, 6, 0, 5]
