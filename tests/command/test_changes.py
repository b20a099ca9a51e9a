"""``hyperjax changes``, and the options for units, names and gaps."""

import math

import pandas as pd
import pytest

import hyperjax as hj

PATH = 0.5623351446188083  # the entropy of two pairs that share a vertex


@pytest.fixture
def mail(file):
    """Three hours of records, and after a gap one more. From the third on, 1 writes to 4 and no longer to 2."""
    hours = {0: "1 2 2 3", 1: "1 2 2 3", 2: "1 4 2 3", 9: "1 4 2 3"}
    file("2\n" * 80, "mail/mail-nverts.txt")
    file("".join(f"{member}\n" for own in hours.values() for member in own.split() * 10), "mail/mail-simplices.txt")
    file("".join(f"{(3600 * hour + i) * 1000}\n" for hour in hours for i in range(20)), "mail/mail-times.txt")
    return file("1 ann\n2 bob\n3 cy\n4 =dee\n", "mail/mail-node-labels.txt").parent


HOURLY = "--window", "1h", "--time-unit", "ms"


def test_changes(cli, mail, tmp_path):
    rows = cli("changes", mail, *HOURLY, "--samples", 99, "--json", "--plot", tmp_path / "plot.svg").rows
    assert [(row["previous"] / 3.6e6, row["start"] / 3.6e6) for row in rows] == [(0, 1), (1, 2), (2, 9)]
    assert [row["adjusted_pvalue"] for row in rows] == [1, 0.01, 1]
    assert rows[1]["distance"] == pytest.approx(hj.js_distance([(1, 2), (2, 3)], [(1, 4), (2, 3)]))
    assert (rows[1]["top_vertices"][0], rows[1]["top_names"][0]) == (4, "=dee")
    assert all(words in (tmp_path / "plot.svg").read_text() for words in ("no data", "change (adjusted", "95%"))
    assert "=dee" in cli("changes", mail, *HOURLY, "--samples", 9).stdout

    cli("changes", mail, *HOURLY, "--samples", 99, "--workers", 1, "-o", tmp_path / "rows.csv")
    stored = pd.read_csv(tmp_path / "rows.csv")
    assert stored["expected"].tolist() == pytest.approx([row["expected"] for row in rows])
    assert stored["top_names"][1].startswith("'=dee")


def test_groups_are_tested_apart(cli, file):
    path = file("cell,u,v,time\n" + "".join(f"{cell},1,{2 + t % 3},{t}\n" for cell in "ab" for t in range(30)), "x.csv")
    rows = cli("changes", path, "--by", "cell", "--columns", "u,v", "--window", 10, "--samples", 9, "--json").rows
    assert [(row["group"], row["start"]) for row in rows] == [("a", 10), ("a", 20), ("b", 10), ("b", 20)]


def test_compare(cli, mail, tmp_path):
    def pairs(*options):
        rows = cli("compare", mail, *HOURLY, "--json", *options).rows
        return [(row["a"], row["b"], row["distance"] > 0) for row in rows]

    assert [changed for *_, changed in pairs("--pairs", "next")] == [False, True, False]
    assert pairs("--pairs", "0-3", "--measure", "bolla") == [("0", "32400000", True)]
    assert [a for a, *_ in pairs("--reference", mail)] == [str(mail)] * 4
    cli("compare", mail, *HOURLY, "-o", tmp_path / "rows.parquet")
    assert len(pd.read_parquet(tmp_path / "rows.parquet")) == 6
    assert "exists" in cli("compare", mail, *HOURLY, "-o", tmp_path / "rows.parquet", status=1).stderr


def test_rank_gives_names_beside_labels(cli, mail):
    rows = cli("rank", mail, "--method", "estimate", "--json").rows
    assert {(row["label"], row["name"]) for row in rows if row["kind"] == "vertex"} == set(
        enumerate(["ann", "bob", "cy", "=dee"], 1)
    )


def test_units_and_gaps(cli, mail, tmp_path):
    rows = cli("entropy", mail, *HOURLY, "--normalize", "--bits", "--json", "--plot", tmp_path / "plot.svg").rows
    assert [row["edges"] for row in rows] == [2, 2, 2, *[0] * 6, 2] and rows[4]["normalized"] is None
    first = [rows[0][key] for key in ("entropy", "normalized", "effective_vertices")]
    assert first == pytest.approx([PATH / math.log(2), PATH / math.log(3), math.exp(PATH)])
    assert "no data" in (tmp_path / "plot.svg").read_text()
    assert "--time-unit" in cli("entropy", mail, "--window", "1h", status=1).stderr


def test_many_empty_windows_are_not_scored(monkeypatch):
    monkeypatch.setattr(
        hj.EdgeList, "uniform", lambda *given, real=hj.EdgeList.uniform: calls.append(1) or real(*given)
    )
    calls = []
    with pytest.warns(UserWarning, match="199,999 of 200,001 windows are empty"):
        table = hj.entropy_table(hj.EdgeList([(0, 1), (1, 2)], times=[0, 200_000]), window=1)
    assert len(calls) == 3 and table["edges"].nonzero()[0].tolist() == [0, 200_000] and table["start"][7] == 7


def test_too_many_samples_are_blamed(cli, mail):
    assert "1,000,000,000 samples" in cli("entropy", mail, "--null", 10**9, status=1).stderr


@pytest.mark.parametrize("text", ["1 a, b\n2 c\n", "a, b\nc\n", 'id,name,age\n1,"a, b",7\n2,c,8\n'])
def test_label_files(cli, file, text):
    rows = cli("rank", file("1 2\n2 3\n"), "--label-file", file(text, "names.txt"), "--json").rows
    assert {row["name"] for row in rows if row["kind"] == "vertex"} == {"a, b", "c", "3"}


@pytest.mark.parametrize(
    ("text", "cause"), [("1 a\nb\n3 c\n", "line 2"), ("a,1\nb,2\n", "ids"), ("1 a\n1 b\n", "second")]
)
def test_a_doubtful_label_file_is_refused(cli, file, text, cause):
    assert cause in cli("rank", file("1 2\n"), "--label-file", file(text, "names.txt"), status=1).stderr
