"""``hyperjax signals``, ``rank --effect``, and the statistics of ``changes``."""

import importlib

import numpy as np
import pandas as pd
import pytest

import hyperjax as hj
from benchmarks import trials
from tests.reference import gram_entropy

SWEEP = "--window", 100, "--step", 50, "--threshold", 0.9, "--threshold", 0.8


@pytest.fixture
def traces(rng, tmp_path):
    """300 samples, of which the last 100 have the first variable follow the last."""
    data = trials.noise(rng, 300, 0, 8)
    data[200:] = trials.joined(data[200:])
    pd.DataFrame(data, columns=["=a", *"bcdefgh"]).to_csv(tmp_path / "$x^$.csv", index=False)
    return data, tmp_path / "$x^$.csv"


def test_signals(cli, traces, tmp_path):
    data, path = traces
    rows = cli("signals", path, *SWEEP, "--json", "--plot", tmp_path / "plot.svg").rows
    assert len(rows) == 10 and "under 10 edges" in (tmp_path / "plot.svg").read_text()
    for row in rows:
        h = hj.from_correlations(data[row["start"] : row["stop"]], 3, row["threshold"])
        assert (row["edges"], row["entropy"]) == (h.m, pytest.approx(hj.entropy(h)))
    assert cli("signals", path, "--threshold", 0.7).stdout.split()[:6] == [
        "k",
        "start",
        "stop",
        "threshold",
        "edges",
        "entropy",
    ]

    np.savetxt(tmp_path / "rows.txt", np.vstack([np.arange(300), data.T]))
    arguments = "signals", tmp_path / "rows.txt", "--variables", "rows", *SWEEP, "--json"
    assert "--header leaves it out" in cli(*arguments).stderr
    assert [row["edges"] for row in cli(*arguments, "--header").rows] == [row["edges"] for row in rows]


def test_signals_with_a_test(cli, traces, tmp_path):
    arguments = "signals", traces[1], *SWEEP, "--test", "--samples", 99
    rows = cli(*arguments, "--json", "--plot", tmp_path / "plot.svg").rows
    assert [row["pvalue"] is None for row in rows] == [True] * 4 + [False] * 6
    assert rows[4]["adjusted_pvalue"] > 0.05 >= rows[8]["adjusted_pvalue"] and rows[8]["block"] == 1
    assert set(rows[8]["top_vertices"][:2]) == {"=a", "h"} and "change (adjusted" in (tmp_path / "plot.svg").read_text()
    assert "adjusted_pvalue" in cli(*arguments).stdout
    for name, load in (("rows.csv", pd.read_csv), ("rows.parquet", pd.read_parquet)):
        cli(*arguments, "-o", tmp_path / name)
        assert load(tmp_path / name)["pvalue"][4:].tolist() == [row["pvalue"] for row in rows[4:]]


def test_contacts(cli, file, rng):
    counts = np.triu(rng.integers(1, 99, (12, 12)))
    path = file("".join(f"{100 * i},{100 * j},{counts[i, j]}\n" for i, j in np.argwhere(counts)))
    rows = cli("signals", path, "--window", 6, "--threshold", 0.7, "--json").rows
    matrix = np.log1p(counts + np.triu(counts, 1).T)
    assert [(row["first_bin"], row["last_bin"]) for row in rows] == [(0, 500), (600, 1100)]
    assert rows[1]["entropy"] == pytest.approx(hj.entropy(hj.from_correlations(matrix[6:, 6:], 3, 0.7)))
    assert "contact matrix has none" in cli("signals", path, "--window", 6, "--test", status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["--test"], 2, "--test needs --window"),
        (["--block", 5], 2, "--block needs --test"),
        (["--window", 400], 1, "shorter --window"),
        (["--window", 200, "--test"], 1, "nothing to compare"),
        (["--threshold", 90], 1, "from 0 to 1"),
    ],
)
def test_bad_options(cli, traces, arguments, status, said):
    assert said in cli("signals", traces[1], *arguments, status=status).stderr


def test_the_input_is_never_replaced(cli, traces):
    assert "both the input" in cli("signals", traces[1], "-o", traces[1], "--overwrite", status=1).stderr


def test_rank_by_removal(cli, file):
    edges = [(1, 2, 3), (2, 3, 4), (4, 5, 6), (1, 2, 4)]
    path = file("".join(f"{a} {b} {c}\n" for a, b, c in edges))
    rows = cli("rank", path, "--effect", "removal", "--top", 3, "--json").rows
    assert [row["label"] for row in rows[:4]] == [2, 4, 5, [4, 5, 6]]
    assert rows[3]["removal_effect"] == pytest.approx(gram_entropy([*edges[:2], edges[3]]) - gram_entropy(edges))
    assert "removal_effect" in cli("rank", path, "--effect", "removal").stdout
    cli("rank", path, "--effect", "removal", "--method", "estimate", status=2)


@pytest.mark.parametrize("effect", ["derivative", "removal"])
def test_rank_keeps_ties_in_order(cli, file, effect):
    """All of a ring are alike, and so are the pairs of a path that mirror each other."""
    ring = file("".join(f"{i} {(i + 1) % 300} {(i + 2) % 300}\n" for i in range(300)))
    rows = cli("rank", ring, "--effect", effect, "--top", 3, "--json").rows
    assert [row["label"] for row in rows] == [0, 1, 2, [0, 1, 2], [1, 2, 3], [2, 3, 4]]
    path = file("".join(f"{i} {i + 1}\n" for i in range(300)))
    labels = [row["label"] for row in cli("rank", path, "--effect", effect, "--top", 4, "--json").rows[:4]]
    assert labels[0] < labels[1] == 300 - labels[0] and labels[2] < labels[3] == 300 - labels[2]


def test_changes_names_the_better_statistic(cli, file, monkeypatch, tmp_path):
    path = file("a,b,c,time\n" + "".join(f"1,2,{3 + t % 5},{t}\n" for t in range(43)), "x.csv")
    arguments = "changes", path, "--window", 20, "--samples", 9
    said = cli(*arguments).stderr
    assert "little but the degrees; --statistic wiring" in said and "minutes" not in said
    monkeypatch.setattr(importlib.import_module("hyperjax._command.changes"), "_LONG_SECONDS", 0)
    assert "need no eigenvalues" in cli(*arguments).stderr
    assert "--statistic" not in cli(*arguments, "--statistic", "distance").stderr

    options = "--statistic", "wiring", "--measure", "rodriguez", "--json", "--plot", tmp_path / "plot.svg"
    rows = cli(*arguments, *options).rows
    expected = hj.changes(
        hj.read(path, columns=["a", "b", "c"], time="time"), 20, 9, measure="rodriguez", statistic="wiring"
    )
    assert [row["expected"] for row in rows] == expected["expected"].tolist()
    assert [row["thin"] for row in rows] == [False, True] and "few records" in (tmp_path / "plot.svg").read_text()
