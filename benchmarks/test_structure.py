"""Correlation screening and structure measures."""

import pytest

import hyperjax as hj
from benchmarks import baselines, workloads


@pytest.mark.parametrize("contender", ["hyperjax", "chunked NumPy"])
def test_correlations(measure, contender):
    data, ours = workloads.signals(1000), contender == "hyperjax"
    call = (lambda: hj.from_correlations(data).edges) if ours else lambda: baselines.numpy_triples(data, 0.93)
    edges = measure("correlations", "all triples of 1,000 variables", contender, call, ours)
    assert edges.tolist() == hj.from_correlations(data).edges.tolist()


@pytest.mark.parametrize("name", ["dispersion", "average_path_length", "clustering", "small_world"])
def test_metrics(measure, data, name):
    edges = workloads.real_edges("tags-ask-ubuntu", 3)
    assert measure("metrics", name, "hyperjax", lambda: getattr(hj.metrics, name)(edges), warm=False) > 0
