import csv
import gzip
import math
import sys
import warnings

import numpy as np
import pytest
import scipy.io

import hyperjax as hj
from hyperjax_kernels import _native
from tests.input.helpers import BINARY, INCIDENCE, INPUTS, saved
from tests.known_values import TWO_TRIPLES, TWO_TRIPLES_WEIGHTED
from tests.processes import run_python


@pytest.mark.parametrize(
    ("name", "n", "expected"),
    [
        ("reordered-duplicate.txt", 4, TWO_TRIPLES),
        ("names.csv", 4, TWO_TRIPLES),
        ("mixed-sizes.txt", 4, TWO_TRIPLES),
        ("declared-vertices.hgr", 6, math.log(3)),
        ("weighted-with-comments.hgr", 4, TWO_TRIPLES_WEIGHTED),
        ("memberships.csv", 4, TWO_TRIPLES),
        ("weight-column.csv", 4, TWO_TRIPLES_WEIGHTED),
        ("isolated-vertex.hif.json", 4, math.log(3)),
        ("weights-in-attrs.hif.json", 4, TWO_TRIPLES_WEIGHTED),
    ],
)
def test_small_inputs(cli, name, n, expected):
    h, row = hj.read(INPUTS / name).uniform(3), cli("entropy", INPUTS / name, "--json").rows[-1]
    assert (h.n, hj.entropy(h)) == (row["vertices"], row["entropy"]) == (n, pytest.approx(expected, abs=1e-14))


def test_small_inputs_with_more_to_say(cli):
    summed = hj.entropy(hj.read(INPUTS / "reordered-duplicate.txt").uniform(3, duplicates="sum"))
    (row,) = cli("entropy", INPUTS / "reordered-duplicate.txt", "--duplicates", "sum", "--json").rows
    assert [summed, row["entropy"]] == pytest.approx([1.3146186620502072] * 2, abs=1e-14)

    with pytest.warns(UserWarning, match="line 1 repeats a vertex"):
        records = hj.read(INPUTS / "repeated-vertex.txt")
    result = cli("entropy", INPUTS / "repeated-vertex.txt", "--json")
    assert result.stderr.count("warning") == 1 and '"entropy": 0.0,' in result.stdout
    assert [hj.entropy(records, k=k) for k in (2, 3)] == [0, pytest.approx(TWO_TRIPLES)]

    assert (hj.singular_values(hj.read(INPUTS / "declared-vertices.hgr")) == 0).sum() == 3
    assert cli("entropy", INPUTS / "declared-vertices.hgr", "--resistance", "--json").rows[0]["resistance"] == "inf"
    assert (
        "line 2 has the vertex 0, but hMETIS ids start at 1"
        in cli("entropy", INPUTS / "zero-based.hgr", status=1).stderr
    )


@pytest.mark.parametrize("name", BINARY)
def test_formats_are_found_by_content(file, name):
    assert hj.entropy(hj.read(file(gzip.compress(BINARY[name]), "no-suffix"))) == pytest.approx(TWO_TRIPLES)


def test_matrix_options(file):
    with pytest.raises(ValueError, match=r"\['A', 'B'\]; choose one with variable="):
        hj.read(path := file(saved(lambda f: scipy.io.savemat(f, {"A": INCIDENCE, "B": INCIDENCE.T})), "two.mat"))
    assert list(hj.read(path, variable="B", rows="edges")) == [(1, 2, 3), (2, 3, 4)]


@pytest.mark.parametrize(
    ("text", "weights"),
    [("2 4 10\n1 2 3\n2 3 4\n1\n1\n1\n7\n", None), ("2 4 11\n5 1 2 3\n1 2 3 4\n1\n1\n1\n7\n", [5, 1])],
)
def test_hmetis_vertex_weights(file, text, weights):
    records = hj.read(file(text), format="hmetis")
    assert list(records) == [(1, 2, 3), (2, 3, 4)]
    np.testing.assert_equal(records.weights, weights)


def test_simplices_layout(file, tmp_path):
    parts = {
        "nverts.txt": b"3\n3\n",
        "simplices.txt.gz": gzip.compress(b"1\n2\n3\n2\n3\n4\n"),
        "times.txt": b"7\n9000000000\n",
    }
    paths = [file(content, f"set/x-{name}") for name, content in parts.items()]
    for path in [*paths, tmp_path / "set"]:
        records = hj.read(path)
        assert (list(records), records.times.tolist()) == ([(1, 2, 3), (2, 3, 4)], [7, 9_000_000_000])
    paths[0].write_text("3\n4\n")
    with pytest.raises(ValueError, match="add up to 7, but"):
        hj.read(paths[0])
    paths[0].unlink()
    with pytest.raises(ValueError, match=r"x-nverts\.txt is missing"):
        hj.read(paths[1])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.hgr", "3 4\n1 2\n2 3\n", "declares 3 edges, but 2"),
        ("a.hgr", "1 4 2\n1 2\n", "format of 1, 10 or 11"),
        ("a.hgr", "1 4\n1 5\n", "line 2 has the vertex 5"),
        ("a.json", '{"incidences": [\n', "line 2"),
        ("a.json", '{"edge-dict": {"a": [1, 2], "a": [2, 3]}}', "two values for the key 'a'"),
        ("a.json", '{"incidences": [], "edges": [{"edge": 1, "weight": 1}, {"edge": 1, "weight": 2}]}', "second"),
        ("a.json", '{"incidences": [], "edges": [{"edge": 1, "weight": NaN}]}', "edge 1 has the weight nan"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", "adjacency"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n2 1 1x\n", "line 3"),
        ("a.npy", saved(lambda f: np.save(f, np.array([[None, 1]]))), "pickle"),
    ],
)
def test_bad_files(file, name, text, message):
    with pytest.raises(ValueError, match=message):
        hj.read(file(text, name))


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
def test_huge_declarations_under_a_memory_cap():
    run_python("""
        import io, math, resource, pytest, hyperjax as hj
        hj.entropy([(0, 1), (1, 2)])
        resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))
        banner, big = "%%MatrixMarket matrix coordinate pattern general\\n", 10**12
        for text, format in [(f"1 {big}\\n1 2 {big}", "hmetis"), (f"{banner}{big} 1 3\\n1 1\\n2 1\\n{big} 1", None)]:
            h = hj.read(io.StringIO(text), format).uniform(3)
            assert (h.n, hj.entropy(h)) == (big, pytest.approx(math.log(3)))
        for text, format in [
            (f"{big} 3\\n1 2", "hmetis"), (f"1 {big} 10\\n1 2", "hmetis"), (f"{banner}2 {big} 1\\n1 1", None),
            (f"{banner}2 2 {big}\\n1 1", None), ("[" * 10**5 + "]" * 10**5, None), ('{"a":' * 10**5, None),
        ]:
            with pytest.raises(ValueError):
                hj.read(io.StringIO(text), format)
    """)


def test_hif_test_files(data):
    valid, invalid = (sorted((data / "hif" / name).glob("*.json")) for name in ("HIF-compliant", "HIF-non-compliant"))
    assert (len(valid), len(invalid)) == (15, 16)
    for path in valid:
        with warnings.catch_warnings(record=True, action="always") as caught:
            hj.read(path)
        assert not any("does not allow" in str(warning.message) for warning in caught)
    for path in invalid:
        with pytest.raises((ValueError, UserWarning), match=r"HIF|required field|not 'head'|an id is"):
            hj.read(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("instructions", ["jax", *([] if _native.LOAD_ERROR else _native.cpu.instruction_sets())])
def test_expected_entropies(cli, data, monkeypatch, instructions):
    if instructions == "jax":
        monkeypatch.setattr(_native, "LOAD_ERROR", "switched off for a test")
    else:
        monkeypatch.setenv("HYPERJAX_INSTRUCTIONS", instructions)
    with open(data / "expected.csv") as table:
        expected = [row for row in csv.DictReader(table) if (row["file"], row["k"]) != ("threads-math-sx", "3")]
    for name in dict.fromkeys(row["file"] for row in expected):
        own, records = [row for row in expected if row["file"] == name], hj.read(data / name)
        found = cli("entropy", data / name, "--json", "--method", "exact", *(f"-k{row['k']}" for row in own)).rows
        for want, row in zip(own, found, strict=True):
            assert (row["edges"], row["vertices_in_edges"]) == (int(want["edges"]), int(want["vertices_in_edges"]))
            values = [row["entropy"], hj.entropy(records, k=row["k"])]
            assert values == pytest.approx([float(want["entropy"])] * 2, abs=1e-10, rel=0)


@pytest.mark.filterwarnings("ignore:.*repeats a vertex")
def test_senate_committees(data):
    path, committees = data / "tables" / "senate_committees.csv", {}
    with open(path) as table:
        for row in csv.DictReader(table):
            committees.setdefault((row["committee"], row["session"]), set()).add(int(row["id"]))
    assert list(map(set, hj.read(path, edge=["committee", "session"], vertex="id"))) == list(committees.values())
