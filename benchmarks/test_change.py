"""Distances and the test of change, beside batched NumPy."""

import json
import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import numpy_distances, workloads

HOUR, SAMPLES = 3600, 199


@pytest.mark.parametrize("k", [2, 3])
def test_all_pairs(race, k):
    xs = workloads.random_batch(200, 20, k)
    calls = {"hyperjax": lambda: hj.js_distances(xs), "rival": lambda: numpy_distances.all_distances(xs, 20)}
    found = race("change", f"all pairs of 200, n = 20, k = {k}: batched NumPy", calls)
    np.testing.assert_allclose(found["hyperjax"], found["rival"], atol=1e-7, rtol=0)


def test_halves(race, data):
    edges = workloads.real_edges("threads-ask-ubuntu", 2)
    halves = [hj.Hypergraph(half) for half in np.array_split(edges, 2)]
    calls = {"hyperjax": lambda: hj.js_distance(*np.array_split(edges, 2)), "rival": lambda: hj.entropy(edges)}
    found = race("change", "halves of threads-ask-ubuntu, k = 2: our entropy of the whole", calls)
    race.facts["rival_is_a_yardstick"] = True
    weights = np.concatenate([h.weights / h.m for h in halves])
    mixture = hj.Hypergraph(np.vstack([h.labels[h.edges] for h in halves]), weights)
    assert found["hyperjax"] ** 2 == pytest.approx(hj.entropy(mixture) - np.mean(hj.entropy_batch(halves)), abs=1e-9)


def test_school(race, data):
    folder = Path(os.environ["HYPERJAX_DATA"], "contact-primary-school")
    sizes, times = (np.loadtxt(folder / f"{folder.name}-{part}.txt.gz") for part in ("nverts", "times"))
    hours = (times - times.min()) // HOUR

    def by_numpy():
        rng, tests = np.random.default_rng(0), []
        for k in range(2, 6):
            edges, own = workloads.real_edges(folder.name, k), hours[sizes == k]
            windows = [edges[own == hour] for hour in np.unique(own)]
            tests += [numpy_distances.change_test(x, y, SAMPLES, rng) for x, y in pairwise(windows)]
        return np.array(tests)

    options = "--window", str(HOUR), "--samples", str(SAMPLES), "--json"
    command = [sys.executable, "-m", "hyperjax", "changes", folder, *options]
    calls = {"hyperjax": lambda: subprocess.check_output(command), "rival": by_numpy}
    found = race("change", "`changes` on the school, hourly, in a new process: batched NumPy", calls, warm=False)
    rows = list(map(json.loads, found["hyperjax"].splitlines()))
    assert [row["distance"] for row in rows] == pytest.approx(found["rival"][:, 0], abs=1e-6)
    assert [row["expected"] for row in rows[:17]] == pytest.approx(found["rival"][:17, 1:].mean(axis=1), abs=0.01)


def test_wiring_of_tags(race, data):
    records = hj.read(Path(os.environ["HYPERJAX_DATA"], "tags-ask-ubuntu"))
    width = 13 * 7 * 24 * HOUR * 1000  # its times count milliseconds
    windows = [window.uniform(3) for window in records.windows(width) if 3 in window.sizes]

    def grams():
        for h in windows:
            for _ in range(999):
                hj.gram(h)

    calls = {"hyperjax": lambda: hj.changes(records, width, 999, k=3, statistic="wiring"), "rival": grams}
    name = "`changes` by wiring on tags-ask-ubuntu, k = 3, 13-week windows: 999 of `gram` for each"
    found = race("change", name, calls, warm=False)
    assert len(found["hyperjax"]["pvalue"]) == len(windows) - 1 == 29
