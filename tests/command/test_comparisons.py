import math

import pytest

import hyperjax as hj

TIMED = "time,cell,v1,v2,v3\n0,p,1,2,3\n0,p,2,3,4\n0,q,1,5,6\n5,q,7,8,9\n25,p,1,2,3\n25,q,4,5,6\n25,q,1,2,\n"


def test_compare_files_by_label(cli, file):
    a, b = file("1 2 3\n2 3 4\n", "a.txt"), file("v1,v2,v3\n4,3,2\n1,2,3\nann,bob,\n", "=b.csv")
    (row,) = cli("compare", a, b, "--json").rows
    assert row == {"a": str(a), "b": str(b), "k": 3, "distance": pytest.approx(0, abs=1e-9)}
    assert f"{math.sqrt(math.log(2)):.9f}" in cli("compare", a, file("7 8 9\n")).stdout
    assert "nothing to compare" in cli("compare", a, status=1).stderr


def test_compare_windows_and_groups(cli, file, tmp_path):
    path, columns = file(TIMED, "$t$.csv"), ["--columns", "v1,v2,v3", "-k", 3, "--json"]
    result = cli("compare", path, "--window", 10, *columns, "--plot", tmp_path / "map.svg")
    first, _, last = hj.read(path, columns=["v1", "v2", "v3"]).windows(10)
    assert result.rows == [{"a": "0", "b": "20", "k": 3, "distance": pytest.approx(hj.js_distance(first, last, k=3))}]
    assert "Jensen-Shannon" in (tmp_path / "map.svg").read_text()
    assert [(row["a"], row["b"]) for row in cli("compare", path, "--by", "cell", *columns).rows] == [("p", "q")]


def test_rank(cli, file):
    path = file("hub a b\nhub c d\nhub e f\nx y z\n")
    found, rows = hj.sensitivity(hj.read(path)), cli("rank", path, "--top", 1, "--json").rows
    assert [(row["kind"], row["label"]) for row in rows] == [("vertex", "hub"), ("edge", ["x", "y", "z"])]
    assert [row["sensitivity"] for row in rows] == [found.vertices.min(), found.edges[3]]
    assert "x, y, z" in cli("rank", path).stdout and "no usable edge" in cli("rank", path, "-k", 5, status=1).stderr
    assert {row["group"] for row in cli("rank", file(TIMED), "--by", "cell", "--json").rows} == {"p", "q"}


@pytest.mark.filterwarnings("ignore:.*left out")
def test_measures_and_nulls_over_windows_and_groups(cli, file, tmp_path):
    path = file(TIMED)
    (row,) = cli("entropy", path, "--measure", "zhou", "--json").rows
    assert (row["measure"], row["k"], row["edges"], row["entropy"]) == (
        "zhou",
        3,
        6,
        hj.matrix_entropy(hj.read(path), "zhou"),
    )
    rows = cli("entropy", path, "--measure", "mixed", "--by", "cell", "--json").rows
    assert [row["entropy"] for row in rows] == [hj.mixed_entropy(own) for _, own in hj.read(path, by="cell").groups()]
    rows = cli("entropy", path, "-k", 3, "--null", 9, "--window", 10, "--json", "--plot", tmp_path / "band.svg").rows
    assert [row["pvalue"] is None for row in rows] == [False, True, False] and "95%" in (
        tmp_path / "band.svg"
    ).read_text()
    cli("entropy", path, "--null", 9, "--by", "cell", "-o", tmp_path / "out.parquet")
    assert "no null model" in cli("entropy", path, "--null", 9, "--measure", "bolla", status=1).stderr
