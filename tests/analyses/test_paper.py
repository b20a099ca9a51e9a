"""The paper's plotted numbers. Four printed decimals mean a tolerance of 6e-5."""

import json

import numpy as np
import pytest

import hyperjax as hj
from hyperjax import generate, metrics
from tests.processes import ROOT

PAPER = json.loads((ROOT / "notebooks" / "paper_values.json").read_text())
# (objective, measure, step): what the definitions give where the paper prints something else
MISPRINTS = {
    ("max", "entropy", 22): 1.9444,
    ("max", "dispersion", 30): 0.0370,
    ("max", "dispersion", 31): 0.0430,
    ("max", "dispersion", 32): 0.0417,
    ("max", "dispersion", 33): 0.0337,
    ("min", "clustering", 6): 0.4643,
    ("min", "clustering", 15): 0.6571,
}
MEASURES = {
    "entropy": hj.entropy,
    "average_path_length": lambda h: metrics.average_path_length(h, disconnected=4),
    "dispersion": metrics.dispersion,
    "clustering": metrics.clustering,
}


def printed(value):
    return pytest.approx(value, abs=6e-5)


@pytest.mark.parametrize("objective", ["max", "min"])
def test_growth(objective):
    steps = list(generate.grow(7, 3, objective))
    for name, measure in MEASURES.items():
        expected = [MISPRINTS.get((objective, name, i), v) for i, v in enumerate(PAPER["growth"][objective][name], 1)]
        assert list(map(measure, steps)) == printed(expected)
    for step, value in PAPER["growth"]["max_effective_resistance"].items() if objective == "max" else ():
        assert hj.effective_resistance(steps[int(step) - 1]) == printed(value)


def test_watts_strogatz():
    lattice, paper = generate.watts_strogatz(100, 3, 0), PAPER["watts_strogatz"]
    found = [hj.entropy(lattice), metrics.clustering(lattice), metrics.average_path_length(lattice)]
    assert found == printed([4.5527, 0.7571, 7.0606])
    for q in (2, 3):
        curve = [hj.entropy_batch(generate.watts_strogatz(100, q, p, s) for s in range(30)).mean() for p in paper["p"]]
        assert curve == pytest.approx(paper[f"entropy_q{q}"], abs=0.01)


def test_primary_school_in_one_command(cli, data):
    hours = ["--window", 3600, "--start", 31220, "--stop", 63620, "--closed", "both"]
    rows = cli("entropy", data / "contact-primary-school", "-k", 2, "-k", 3, *hours, "--json").rows
    for k in (2, 3):
        paper, own = PAPER["primary_school"][f"k{k}"], [row for row in rows if row["k"] == k]
        assert [row["entropy"] for row in own] == printed(paper["entropy"])
        assert ([row["edges"] for row in own], [row["vertices"] for row in own]) == (paper["edges"], paper["people"])


@pytest.mark.parametrize(("k", "threshold"), [(2, 0.88), (2, 0.93), (3, 0.88), (3, 0.93)])
def test_mouse_neurons(data, k, threshold):
    traces = np.loadtxt(data / "mouse-neuron" / "mouse_fed_fasted_refed.csv", delimiter=",")[:, 1:]
    found = [hj.entropy(hj.from_correlations(traces[first : first + 1500], k, threshold)) for first in (0, 1509, 3017)]
    assert found == printed(PAPER["mouse"][f"k{k}_{threshold}"])
    phases = np.vstack([traces[first : first + 1500] for first in (0, 1509, 3017)])
    table = hj.signal_table(phases, k, [0.8, threshold], 1500)
    assert table["entropy"][1::2].tolist() == printed(PAPER["mouse"][f"k{k}_{threshold}"])


@pytest.mark.parametrize("name", ["mouse_fed_fasted_refed.csv", "mouse 44_fed_fasted_refed traces.csv"])
def test_mouse_files_through_the_command(cli, data, tmp_path, name):
    cli("correlate", data / "mouse-neuron" / name, "--samples", "0:1500", "-o", tmp_path / "fed.json")
    h = hj.read(tmp_path / "fed.json").uniform(3)
    assert (h.n, hj.entropy(h)) == (20, printed(2.3277))


def test_hi_c(cli, data, tmp_path):
    cli("correlate", data / "hic" / "chr14_100kb_sparse_bin.csv", "--threshold", 0.95, "-o", tmp_path / "out.txt")
    h = hj.read(tmp_path / "out.txt").uniform(3)
    assert (h.m, hj.entropy(h)) == (7788, pytest.approx(4.446047761689, abs=1e-10))


@pytest.mark.parametrize("objective", ["max", "min"])
def test_eigenvalue_entropy(objective):
    paper = PAPER["eigenvalue_entropy"][objective]
    exact = {1: 4.941012505320} | (
        {3: 5.885361692136, 4: 5.953639443967, 5: 6.007131572975} if objective == "max" else {}
    )
    for step, value in enumerate(paper["entropy"], 1):
        found = hj.eigenvalue_entropy(hj.Hypergraph(paper["edges"][:step], vertices=range(1, 8)))
        assert found == (pytest.approx(exact[step], abs=1e-9) if step in exact else printed(value))


def test_eigenvalue_entropy_of_one_edge_and_its_limit():
    # One edge of size k has the eigenvalue 1 - ω, k^(k-2) times for each k-th root of unity ω, and otherwise 1.
    for k in (3, 4):
        moduli = np.abs(1 - np.exp(2j * np.pi * np.arange(1, k) / k)).repeat(k ** (k - 2))
        shares = np.concatenate([moduli, np.ones(k * (k - 1) ** (k - 1) - k ** (k - 1))])
        shares /= shares.sum()
        assert hj.eigenvalue_entropy([range(k)]) == pytest.approx(-(shares * np.log(shares)).sum(), abs=1e-9)
    assert hj.eigenvalue_entropy([(0, 1), (1, 2)]) == pytest.approx(np.log(4) - 0.75 * np.log(3))
    with pytest.raises(ValueError, match="limit is n = 7"):
        hj.eigenvalue_entropy(hj.Hypergraph([(0, 1, 2)], vertices=10**9))
