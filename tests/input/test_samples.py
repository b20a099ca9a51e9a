"""One small file for each kind of fault, with its right answer."""

import bz2
import io
import json
import lzma
import tarfile
import warnings
import zipfile

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import hyperjax as hj
from tests.input.helpers import INCIDENCE, INPUTS, saved
from tests.known_values import TWO_PAIRS, TWO_PAIRS_WEIGHTED, TWO_TRIPLES, TWO_TRIPLES_WEIGHTED, near

RING = np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0)


@pytest.mark.parametrize(
    ("name", "options", "said", "expected"),
    [
        ("timed-contacts.dat", {"time": 0}, None, TWO_PAIRS),
        ("gene-sets.gmt", {}, None, TWO_TRIPLES),
        ("list-in-a-cell.csv", {"members": "authors"}, None, TWO_TRIPLES),
        ("list-in-a-cell.csv", {}, "members='authors'", TWO_TRIPLES),
        ("tab-and-semicolons.tsv", {"members": "subunits"}, None, TWO_TRIPLES),
        ("tab-and-semicolons.tsv", {}, "members='subunits'", TWO_TRIPLES),
        ("out.bipartite", {}, None, TWO_TRIPLES),
        ("out.weighted", {}, None, TWO_PAIRS_WEIGHTED),
        ("incidence-matrix.txt", {}, None, TWO_TRIPLES),
        ("padded.csv", {"padding": -1}, None, TWO_TRIPLES),
        ("circuit.patoh", {}, None, TWO_TRIPLES),
        ("path.graph", {}, None, TWO_PAIRS),
        ("weighted.hgf", {}, None, TWO_TRIPLES),
        ("edges-by-name.json", {}, None, TWO_TRIPLES),
        ("concatemers.csv", {"bin_size": 1000}, None, TWO_TRIPLES),
        ("contacts.pairs", {"bin_size": 1000}, None, TWO_PAIRS),
        ("dotted-dates.csv", {}, None, TWO_TRIPLES),
        ("line-break-in-a-cell.csv", {}, None, TWO_TRIPLES),
        ("total-row.csv", {}, "line 4 has 'Total'", TWO_TRIPLES_WEIGHTED),
    ],
)
def test_right_answers(cli, name, options, said, expected):
    with pytest.warns(UserWarning, match=said) if said else warnings.catch_warnings():
        records = hj.read(INPUTS / name, **options)
    k = 2 if expected in (TWO_PAIRS, TWO_PAIRS_WEIGHTED) else 3
    (row,) = cli(
        "entropy", INPUTS / name, "-k", k, "--json", *(f"--{a.replace('_', '-')}={b}" for a, b in options.items())
    ).rows
    assert [hj.entropy(records, k=k), row["entropy"]] == near([expected] * 2)
    assert "Total" not in records.labels.tolist()


def test_samples_with_more_to_say(cli):
    for name, said in [("timed-contacts.dat", "time=0"), ("padded.csv", "padding=-1")]:
        with pytest.warns(UserWarning, match=said):
            hj.read(INPUTS / name)
    for name in ("concatemers.csv", "contacts.pairs"):
        assert "give --bin-size," in cli("entropy", INPUTS / name, status=1).stderr
    with pytest.warns(UserWarning, match=r"Bo Ek.*Bo\\xa0Ek"):
        assert len(hj.read(INPUTS / "no-break-space.csv").labels) == 5
    assert hj.read(INPUTS / "dotted-dates.csv").times.astype("M8[D]").astype(str).tolist() == [
        "2024-03-14",
        "2024-04-02",
    ]
    assert hj.read(INPUTS / "concatemers.csv", bin_size=1000).labels.tolist() == [
        "chr1:0",
        "chr1:1000",
        "chr2:0",
        "chr2:5000",
    ]
    assert hj.read(INPUTS / "incidence-matrix.txt", rows="edges").sizes == {1: 2, 2: 2}
    assert cli("entropy", INPUTS / "out.weighted").stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("name", "text", "options", "expected"),
    [
        ("a.patoh", "% c\n0 4 2 6 3\n5 0 1 2\n1 1 2 3\n1 1\n2 2\n", {}, TWO_TRIPLES_WEIGHTED),
        ("a.graph", "% c\n4 2 011 2\n7 7 3 1\n% c\n7 7\n7 7 1 1 4 4\n7 7 3 4\n", {}, TWO_PAIRS_WEIGHTED),
        ("a.graph", "4 2\n\n3\n2 4\n3\n", {}, TWO_PAIRS),
        ("a.graph", "3 2\n1\n0 2\n1\n", {}, TWO_PAIRS),
        ("a.txt", '"""\nabout\n"""\n4 3\n1=true 2=true 3=true\n\n2=1 3=1 4=1\n', {"format": "hgf"}, TWO_TRIPLES),
        ("a.gmt", 'A\t5" long\tG1\tG2\tG3\t\r\nB\t\tG2\tG3\tG4\r\n', {}, TWO_TRIPLES),
        ("out.x", "% sym positive\n1 2 1 50\n2 3 1 60\n1 2 1 70\n", {}, TWO_PAIRS),
        ("out.x", "% bip unweighted\n1 1\n1 2\n1 3\n2 2\n2 3\n2 4\n", {"rows": "edges"}, TWO_TRIPLES),
        ("a.csv", ",e1,e2\na,1,0\nb,1,1\nc,1,1\nd,0,1\n", {}, TWO_TRIPLES),
        ("a.csv", ",0,1\n0,1,0\n1,1,1\n2,1,1\n3,0,1\n", {"rows": "vertices"}, TWO_TRIPLES),
        ("a.csv", "edge,a,b,c,d\np,TRUE,TRUE,TRUE,FALSE\nq,FALSE,TRUE,TRUE,TRUE\n", {}, TWO_TRIPLES),
        ("a.txt", "e1 e2\na 1.0 0.0\nb 1.0 1.0\nc 1.0 1.0\nd 0.0 1.0\n", {}, TWO_TRIPLES),
        ("a.txt", "20 1 2 1A 1A\n40 2 3 1A 2B\n60 1 2 1A 1A\n", {"time": 0}, TWO_PAIRS),
        (
            "a.clusters",
            "b1\tDPM[+]_chr1:10-90\tchr1:1100\tchr2:5\tchr2:9\nb2\tchr1:1500\tchr2:7\tchr2:5000\n",
            {"bin_size": 1000},
            TWO_TRIPLES,
        ),
        (
            "a.pairs",
            "r\tc\t1000\tc\t1001\t+\t-\nr\tc\t2000\tc\t2001\t+\t-\nr\t!\t0\tc\t5\t-\t-\n",
            {"bin_size": 1000},
            TWO_PAIRS,
        ),
        (
            "a.csv",
            'id,who\n1,"[\'a b\', ""O\'c"", \'d\']"\n2,"[\'d\', ""O\'c"", \'e\']"\n',
            {"members": "who"},
            TWO_TRIPLES,
        ),
        (
            "a.csv",
            'who,weight\n"Lee, A; Ek, B; Oz, C",5\n"Ek, B; Oz, C; Ng, D",1\n',
            {"members": 0},
            TWO_TRIPLES_WEIGHTED,
        ),
        ("a.csv", "id,who\n1,[1 2 3]\n2,{2 3 4}\n", {"members": "who"}, TWO_TRIPLES),
        ("a.csv", "id,who\n1,a/b/c\n2,b/c/d\n", {"members": "who", "separator": "/"}, TWO_TRIPLES),
        ("a.csv", 'edge,members\np,"a,b,c"\nq,"b,c,d"\n', {}, TWO_TRIPLES),
        ("a.csv", "a,b,c,-\n-,-,-,-\nb,c,d,-\n", {"padding": "-", "header": False}, TWO_TRIPLES),
        (
            "a.json",
            '[{"edge": 1, "node": "a"}, {"edge": 1, "node": "b"}, {"edge": 2, "node": "b"}, {"edge": 2, "node": "c"}]',
            {},
            TWO_PAIRS,
        ),
        ("a.jsonl", '{"nodes": [1, 2, 3], "weight": 5}\n{"nodes": [2, 3, 4], "weight": 1}\n', {}, TWO_TRIPLES_WEIGHTED),
        ("a.json", "[[1, 2, 3, null], [2, 3, 4, null]]", {}, TWO_TRIPLES),
        ("a.mtx", "%%MatrixMarket matrix array real general\n4 2\n+1.0\n1\n1\n0\n0\n1\n1\n1\n", {}, TWO_TRIPLES),
    ],
)
def test_other_spellings(file, name, text, options, expected):
    assert hj.entropy(
        hj.read(file(text, name), **options), k=2 if expected in (TWO_PAIRS, TWO_PAIRS_WEIGHTED) else 3
    ) == near(expected)


@pytest.mark.parametrize(
    ("text", "said", "options", "expected"),
    [
        ("1 0\n2 0\n3 0\n2 1\n3 1\n4 1\n", "vertex=0, edge=1", {"vertex": 0, "edge": 1}, TWO_TRIPLES),
        ("3 5 1\n5 1 2\n4 2 3\n2 3 4\n", "format='hmetis'", {"format": "hmetis"}, 0.85481),
        ("1 4 2 6\n1 2 3\n2 3 4\n", "format='patoh'", {"format": "patoh"}, TWO_TRIPLES),
        ("5 6 100\n6 7 120\n5 6 140\n", "time=-1", {"time": -1}, TWO_PAIRS),
        ("20 1 2 1A 1A\n40 2 3 1A 2B\n60 1 2 1A 1A\n", "time=0", {"time": 0}, TWO_PAIRS),
        ("e1\ta;b;c\ne2\tb;c;d\n", "members=1", {"members": 1, "header": False}, TWO_TRIPLES),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(file, text, said, options, expected):
    with pytest.warns(UserWarning) as caught:
        hj.read(file(text))
    assert any(said in str(warning.message) for warning in caught)
    assert hj.entropy(hj.read(file(text), **options)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a.graph", "3 2\n2\n1 3\n", "declares 3 vertices and 2 edges"),
        ("a.graph", "3 2\n2\n1 3\n1\n", "disagree near line"),
        ("a.patoh", "1 4 2 6\n1 2 3\n", "declares 2 nets, 6 pins"),
        ("a.hgf", "4 3\n1=1 2=1\n", "declares 3 edges"),
        ("a.gmt", "A na G1 G2\n", "line 1 has no tab"),
        ("out.x", "% sym signed\n1 2 -1\n", "line 2 has the weight -1.*weight=False"),
        ("a.clusters", "b1 chr1:100 chr1:2000\n", "bin_size="),
        ("a.json", '{"graph": {"a": 1}}', "keys 'graph'.*HIF"),
        ("a.mtx", "%%MatrixMarket matrix array real symmetric\n2 2\n1\n1\n", "declares 3 entries"),
        ("a.mtx", "%%MatrixMarket matrix coordinate integer general\n2 2 1\n2 1 0.5\n", "line 3 has 0.5"),
        ("a.csv", "v1,v2,date\n1,2,01/02/2024\n", "2024-02-01 with dayfirst=True and 2024-01-02 with"),
        ("a.csv", "v1,v2,date\n1,2,13/02/2024\n1,2,02/13/2024\n", "line 2 .* day first, but line 3"),
    ],
)
def test_refusals(file, name, text, said):
    with pytest.raises(ValueError, match=said):
        hj.read(file(text, name), **({"rows": "vertices"} if "mtx" in name else {}))


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("3/14/24", "4/2/24", {}),
        ("2024/03/14", "2024/4/2", {}),
        ("14-Mar-24", "2 April 2024", {}),
        ('"March 14th, 2024"', '"Tue, Apr 2, 2024"', {}),
        ("14/03/2024 00:00", "2/4/2024 12:00 AM", {"dayfirst": True}),
    ],
)
def test_dates(file, first, second, options):
    times = hj.read(file(f"v1,v2,date\na,b,{first}\nb,c,{second}\n"), **options).times
    assert (times == np.array(["2024-03-14", "2024-04-02"], "M8[D]")).all()


def test_an_edge_list_keeps_its_meaning_under_a_new_suffix(file):
    with pytest.warns(UserWarning, match="no metis file"):
        assert hj.entropy(hj.read(file("1 2\n2 3\n", "a.graph"))) == near(TWO_PAIRS)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.mat", lambda f: scipy.io.savemat(f, {"A": RING})),
        ("a.mtx", lambda f: scipy.io.mmwrite(f, sparse.coo_array(RING), symmetry="general")),
        ("a.mtx", lambda f: scipy.io.mmwrite(f, RING)),
        ("a.npz", lambda f: sparse.save_npz(f, sparse.csr_array(RING))),
        ("a.txt", lambda f: np.savetxt(f, RING)),
    ],
)
def test_an_adjacency_matrix_in_any_container(file, name, save):
    with pytest.raises(ValueError, match="rows='adjacency'"):
        hj.read(path := file(saved(save), name))
    assert hj.entropy(hj.read(path, rows="adjacency")) == pytest.approx(1.47350, abs=1e-5)


def test_matlab_containers(file):
    edges, names = np.empty(2, object), np.array(["a", "bc"], object)
    edges[:] = [np.array([1, 2, 3]), np.array([2, 3, 4])]
    for hidden, told in ((edges, r"\['E'\] hold numbers"), ({"inner": INCIDENCE}, r"\['E.inner', 'w'\]; choose")):
        with pytest.raises(ValueError, match=told):
            hj.read(file(saved(lambda f, hidden=hidden: scipy.io.savemat(f, {"E": hidden, "w": [5, 1]})), "a.mat"))
    assert hj.entropy(hj.read(file(saved(lambda f: scipy.io.savemat(f, {"H": INCIDENCE, "names": names}))))) == near(
        TWO_TRIPLES
    )


def test_two_weights_in_hif(file):
    incidences = [{"edge": e, "node": e + v} for e in (0, 1) for v in range(3)]
    edges = [{"edge": 0, "weight": 5, "attrs": {"weight": 2}}, {"edge": 1, "weight": 1}]
    with pytest.warns(UserWarning, match="weight 5 and the attrs.weight 2"):
        assert hj.entropy(hj.read(file(json.dumps({"incidences": incidences, "edges": edges})))) == near(
            TWO_TRIPLES_WEIGHTED
        )


def tar(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, data in files.items():
            (info := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def zipped(name, data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


PACKED = {
    "a.hgr.bz2": bz2.compress(b"2 4\n1 2 3\n2 3 4\n"),
    "a.xz": lzma.compress(b"1 2 3\n2 3 4\n"),
    "a.zip": zipped("d/a.hgr", "2 4\n1 2 3\n2 3 4\n"),
    "a.tar.gz": tar({"d/README": b"about", "d/a.txt": b"1 2 3\n2 3 4\n"}),
    "b.tar.gz": tar({"d/x-nverts.txt": b"3\n3\n", "d/x-simplices.txt": b"1\n2\n3\n2\n3\n4\n"}),
    "a.npz": saved(lambda f: sparse.save_npz(f, sparse.csc_array(INCIDENCE))),
    "a.npy": saved(lambda f: np.save(f, INCIDENCE.astype(">f8"))),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed_files(file, name):
    assert hj.entropy(hj.read(file(PACKED[name], name), rows="vertices" if "npy" in name else None)) == near(
        TWO_TRIPLES
    )


def test_real_sets_give_no_false_warning(data):
    names = ["contact-primary-school", "email-Enron", "edge-lists/hyperedges-walmart-trips.txt", "hmetis/ibm01.hgr"]
    for name in [*names, "matrices/cora_cocitation.mat"]:
        assert len(hj.read(data / name)) > 100


def test_gmt_drops_no_number_in_silence(file):
    entrez = file("p53,na,7157,1956\negfr,na,1956,5290\n", "a.gmt")
    assert list(hj.read(entrez, delimiter=",")) == [(7157, 1956), (1956, 5290)]
    assert list(hj.read(file("set,1\tabout 0,5\ta\tb\n", "b.gmt"))) == [("a", "b")]
    with pytest.warns(UserWarning, match="incidence weight"):
        assert list(hj.read(file("x\tna\ta,0.5\tb\ny\tna\tb\tc\n", "c.gmt"))) == [("a", "b"), ("b", "c")]
