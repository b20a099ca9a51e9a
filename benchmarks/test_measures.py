"""The measures beyond the paper."""

import os
import warnings

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import baselines, workloads
from benchmarks.closed_forms import shannon

SAMPLES, TIMED_SAMPLES = 999, 100


@pytest.mark.parametrize("contender", ["hyperjax", "rival"])
def test_significance(measure, data, contender):
    edges, workload = workloads.real_edges("contact-primary-school", 3), "significance, school, k = 3: a Python chain"
    if contender == "hyperjax":
        null = measure("beyond", workload, contender, lambda: hj.significance(edges, SAMPLES)).null
    else:  # every sample costs the same, so a tenth of them are timed
        null = measure(
            "beyond",
            workload,
            contender,
            lambda: baselines.python_null(edges, TIMED_SAMPLES),
            False,
            scale=SAMPLES / TIMED_SAMPLES,
        )
    other = hj.significance(edges, 30, seed=1).null
    assert abs(np.mean(null) - other.mean()) < other.std()


@pytest.mark.parametrize("matrix", ["bolla", "rodriguez", "zhou", "incidence"])
def test_matrix_entropy(race, data, matrix):
    with warnings.catch_warnings(action="ignore"):  # some committees repeat a member
        records = hj.read(os.path.join(os.environ["HYPERJAX_DATA"], "edge-lists", "hyperedges-house-committees.txt"))
    edges = list({tuple(sorted(edge)) for edge in records if len(edge) > 1})
    calls = {
        "hyperjax": lambda: hj.matrix_entropy(edges, matrix),
        "rival": lambda: shannon(np.linalg.eigvalsh(baselines.dense_matrix(edges, None, matrix))),
    }
    found = race("beyond", f"{matrix}, house committees: dense NumPy", calls)
    assert found["hyperjax"] == pytest.approx(found["rival"], abs=1e-10)
