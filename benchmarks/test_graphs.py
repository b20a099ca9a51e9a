"""A graph's entropy at scale: error against time, beside the approximations that people use."""

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import graph_rivals as rivals
from benchmarks import workloads
from benchmarks.closed_forms import shannon

ENTROPY = 9.755221240897  # of threads-ask-ubuntu at k = 2, from an independent script
OURS = {
    "entropy": (hj.entropy, 1e-10),
    "certify, tol=1e-3": (lambda x: hj.certify(x, 1e-3).value, 1e-3),
    "certify, tol=0.1": (lambda x: hj.certify(x, 0.1).value, 0.1),
}
THEIRS = {
    ("structural information", "degrees"): (rivals.structural_information, np.log(2)),
    ("FINGER", "largest eigenvalue"): (rivals.finger, 6),
    ("SLaQ", "10 steps, 100 probes"): (lambda x: rivals.slaq(x, 10, 100), 1),
    ("SLaQ", "40 steps, 30 probes"): (lambda x: rivals.slaq(x, 40, 30), 0.2),
    ("imate", "40 steps, 30 probes"): (lambda x: rivals.by_imate(x, 40, 30), 0.2),
}


@pytest.mark.parametrize("name", OURS)
def test_ours(measure, data, name):
    (function, bound), edges = OURS[name], workloads.real_edges("threads-ask-ubuntu", 2)
    measure.facts["error"] = abs(measure("graphs", name, "hyperjax", lambda: function(edges)) - ENTROPY)
    assert measure.facts["error"] < bound


@pytest.mark.parametrize(("contender", "name"), THEIRS)
def test_theirs(measure, data, contender, name):
    if contender == "imate":
        pytest.importorskip("imate")
    (function, bound), matrix = THEIRS[contender, name], rivals.laplacian(workloads.real_edges("threads-ask-ubuntu", 2))
    measure.facts["error"] = abs(measure("graphs", name, contender, lambda: function(matrix)) - ENTROPY)
    assert measure.facts["error"] < bound


def test_slaq_converges_to_the_definition():
    matrix = rivals.laplacian(workloads.random_edges(300, 1500, 2))
    assert rivals.slaq(matrix, 30, 2000) == pytest.approx(shannon(np.linalg.eigvalsh(matrix.toarray())), abs=0.02)
