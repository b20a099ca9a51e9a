"""Correlation screening and structure measures."""

import pytest

import hyperjax as hj
from benchmarks import baselines, workloads


def test_correlations(race):
    data = workloads.signals(1000)
    calls = {
        "hyperjax": lambda: hj.from_correlations(data).edges,
        "chunked NumPy": lambda: baselines.numpy_triples(data, 0.93),
    }
    found = race("correlations", "all triples of 1,000 variables", calls)
    assert found["hyperjax"].tolist() == found["chunked NumPy"].tolist()


@pytest.mark.parametrize("name", ["dispersion", "average_path_length", "clustering", "small_world"])
def test_metrics(measure, data, name):
    edges = workloads.real_edges("tags-ask-ubuntu", 3)
    assert measure("metrics", name, "hyperjax", lambda: getattr(hj.metrics, name)(edges), warm=False) > 0
