"""``hyperjax entropy --baseline``."""

import math

import numpy as np
import pandas as pd
import pytest

import hyperjax as hj
from benchmarks.closed_forms import shannon
from tests.reference import gram_entropy

TRIPLES = [(1, 2, 3), (2, 3, 4)]
OF_DEGREES = shannon(np.sqrt([1.5, 5, 5, 1.5]))  # d² + d / 2


def test_beside_the_entropy(cli, file):
    path = file("1 2\n2 3\n1 2 3\n2 3 4\n")
    pairs, triples = cli("entropy", path, "--baseline", "--bits", "--json").rows
    assert (pairs["degree_entropy"], triples["degree_entropy"]) == pytest.approx((1.5, OF_DEGREES / math.log(2)))
    assert triples["wiring"] == pytest.approx((gram_entropy(TRIPLES) - OF_DEGREES) / math.log(2))
    (row,) = cli("entropy", path, "--baseline", "--measure", "incidence", "--json").rows
    assert row["degree_entropy"] == pytest.approx(shannon(np.array([2, 4, 3, 1])))
    assert "wiring" in cli("entropy", path, "--baseline").stdout


def test_groups_windows_and_results_files(cli, file, tmp_path):
    path = file("cell,u,v,w,time\nx,1,2,3,0\nx,2,3,4,0\ny,1,2,3,25\n", "x.csv")
    arguments = "entropy", path, "--columns", "u,v,w", "--baseline"
    for name, load in (("rows.csv", pd.read_csv), ("rows.parquet", pd.read_parquet)):
        cli(*arguments, "--by", "cell", "-o", tmp_path / name)
        assert load(tmp_path / name)["degree_entropy"].tolist() == pytest.approx([OF_DEGREES, math.log(3)])
    table = hj.entropy_table(hj.EdgeList([*TRIPLES, (1, 2, 3)], times=[0, 0, 25]), window=10, baseline=True)
    assert table["wiring"] == pytest.approx([gram_entropy(TRIPLES) - OF_DEGREES, 0, 0])
