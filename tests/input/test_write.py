import csv
import json
import os

import jsonschema
import numpy as np
import pytest
import xgi

import hyperjax as hj

LABEL_POOLS = [
    [0, 1, 2, 3, -4, 2**63 - 1],
    ["ann", "bob", "New York", "Zoë", "w", "t", "v1"],
    [
        "7",
        7,
        "007",
        "=1+1",
        "'q",
        "#tag",
        "a,b",
        'say "hi"',
        "NA",
        "0.5",
        "weight",
        "vertex_1",
        "a # b",
        "(x)",
        "-3",
        10**30,
    ],
]


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.tsv.gz", "a.hif.json"])
@pytest.mark.parametrize("pool", LABEL_POOLS)
def test_round_trip(rng, tmp_path, name, pool):
    for _ in range(40):
        m = rng.integers(1, 6)
        edges = [tuple(pool[i] for i in rng.choice(len(pool), rng.integers(1, 5), replace=False)) for _ in range(m)]
        weights = [None, rng.random(m) * 10.0 ** rng.integers(-200, 200), rng.integers(1000, 2000, m) / 1000]
        times = [None, rng.integers(2**62, size=m), rng.normal(size=m), rng.integers(2**50, size=m).astype("M8[us]")]
        records = hj.EdgeList(edges, weights[rng.integers(3)], times[rng.integers(4)])
        hj.write(tmp_path / name, records)
        again = hj.read(tmp_path / name)
        assert list(again) == edges
        np.testing.assert_equal([again.weights, again.times], [records.weights, records.times])


def test_xgi_reads_hif_with_its_weights(tmp_path):
    h = hj.Hypergraph([("a", "b", "c"), ("b", "c", "d")], [5, 0.25], vertices=list("abcdz"))
    hj.write(tmp_path / "h.json", h)
    other = xgi.read_hif(tmp_path / "h.json")
    assert (set(other.nodes), other.edges.members()) == (set("abcdz"), [set("abc"), set("bcd")])
    assert other.edges.attrs("weight").aslist() == [5, 0.25]
    assert hj.read(tmp_path / "h.json").labels.tolist() == list("abcdz")
    with pytest.warns(UserWarning, match="1 isolated"):
        hj.write(tmp_path / "h.txt", h)


def test_hif_passes_the_schema(tmp_path, data):
    hj.write(tmp_path / "h.json", hj.EdgeList([(1, "b"), (1, 2, 3)], [1, 2], ["2024-01-01"] * 2, [1, 2, 3, 4, "b"]))
    jsonschema.validate(
        *(json.loads(path.read_text()) for path in (tmp_path / "h.json", data / "hif" / "hif_schema.json"))
    )


def test_formulas_stay_text(tmp_path):
    hj.write(tmp_path / "h.csv", [("=1+1", "+a", "-b", "@c")])
    assert list(csv.reader((tmp_path / "h.csv").read_text().splitlines()))[-1] == ["'=1+1", "'+a", "'-b", "'@c"]


def test_stored_edge_lists_stay_readable(file):
    stored = "# hyperjax edge list, format 1\nvertex_1,vertex_2,weight\n'7,7,0.5\n#a,''b,2.0\n"
    assert list(hj.read(file(stored))) == [("7", 7), ("#a", "'b")]
    with pytest.raises(ValueError, match="newer hyperjax"):
        hj.read(file(stored.replace("format 1", "format 2")))


def test_a_failed_write_keeps_the_old_file(file, monkeypatch):
    path = file("old")
    for bad in ([((1, 2), (3, 4))], [("a\nb", "c")]):
        with pytest.raises((TypeError, ValueError), match="label"):
            hj.write(path, bad)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space .*input\.txt"):
        hj.write(path, [(1, 2)])
    assert (path.read_text(), os.listdir(path.parent)) == ("old", ["input.txt"])
