"""The leading effects of removals: their cost beside one entropy, and whether they are the true leaders."""

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import workloads


def test_tags(race, data):
    h = hj.Hypergraph(workloads.real_edges("tags-ask-ubuntu", 3))
    calls = {"hyperjax": lambda: hj.removal_effects(h, 10), "rival": lambda: hj.entropy(h)}
    found = race("change", "`removal_effects` on tags-ask-ubuntu, k = 3, the top 10: one entropy", calls, warm=False)
    race.facts["rival_is_a_yardstick"] = True
    vertex = np.nanargmax(np.abs(found["hyperjax"].vertices))
    without = hj.entropy(h.edges[(h.edges != vertex).all(axis=1)])
    assert found["hyperjax"].vertices[vertex] == pytest.approx(without - found["rival"], abs=1e-9)


@pytest.mark.full
@pytest.mark.parametrize("k", [2, 3, 4, 5])
@pytest.mark.parametrize("name", ["contact-primary-school", "email-Enron"])
def test_true_leaders(data, name, k):
    h = hj.Hypergraph(workloads.real_edges(name, k))
    found, every = hj.removal_effects(h, 10), hj.removal_effects(h)
    for leading, effects in ((found.vertices, every.vertices), (found.edges, every.edges)):
        sizes = np.sort(np.abs(leading[~np.isnan(leading)]))
        np.testing.assert_allclose(sizes, np.sort(np.abs(effects))[-10:], atol=1e-9, rtol=0)
