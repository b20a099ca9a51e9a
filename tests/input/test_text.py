import gzip
import io
import warnings

import numpy as np
import pytest

import hyperjax as hj

NUMBERS = [(1, 2, 3), (2, 3, 4)]
NAMES = [("ann", "bob", "cy"), ("bob", "cy", "Zoë")]
NAMES_TEXT = "ann,bob,cy\nbob,cy,Zoë\n"


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n2 3 4",
        "1,2,3\r\n2,3,4\r\n",
        "1;2;3\r2;3;4\r",
        "1|2|3\n2|3|4\n\x1a",
        "1\t2 3\n  2  3\t\t4  \n",
        "1 , 2,\t3,\n\n,,,\n 2, 3 ,4,,\n",
        '"1","2", "3" \n"2",3,"4"\n',
        "1\u00a02 3\n2 3 4\u00a0\n",
        "# a, comment\n1 2 3 # note\n% more\n// more\n2 3 4\n",
        "sep=;\n1;2;3\n2;3;4\n",
        "(1, 2, 3)\n{2, 3, 4}\n",
        "[[1, 2, 3],\n [2, 3, 4]]",
        "v1,v2,v3\n1,2,3\nv1,v2,v3\n2,3,4\n",
        " Node 1 ; NODE_2 ; node3 ;\n1;2;3;\n2;3;4;\n",
        "id,gene1,gene2,gene3\n70,1,2,3\n71,2,3,4\n",
        "edge_id,v1,v2,v3,v4\n70,1,2,3\n71,2,3,4,\n",
    ],
)
def test_spellings_that_need_no_guess(file, text):
    assert list(hj.read(file(text))) == NUMBERS


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("red,green,blue\n1,2,3\n2,3,4\n", "read as a header"),
        (",0,1,2\n0,1,2,3\n1,2,3,4\n", "read as a header"),
        ("My data, 2024\n\nv1;v2;v3\n1;2;3\n2;3;4\n", "title"),
        ("Export of my triples\n1 2 3\n2 3 4\n", "read as a header"),
        ("1,2,3,NA\n2,3,NA,4\n", "empty cell"),
        ("v1,v2,v3\n1,2,3.0\n2,3,4.0\n", "as an integer"),
        ('v1,v2,v3,remark\n1,2,3,"two\nlines"\n2,3,4,y\n', "'remark' left out"),
        ("v1,v2,v3,remark\n1,2,3,x\n2,3,4,y\n", "'remark' left out"),
    ],
)
def test_guesses_are_announced(file, text, said):
    with pytest.warns(UserWarning, match=f"input.txt: .*{said}"):
        assert list(hj.read(file(text))) == NUMBERS


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("first,second\nann,bob\nbob,cy\n", "may be a header"),
        ("1 2 3\n2 3 4\nTotal: 2\n", "line 3 has 'Total:'"),
        ("#ann bob\nbob cy\ncy dee\n", "line 1 is skipped as a comment"),
        ("1,2\n#REF!,3\n", "line 2 has '#REF!'"),
        ("v1 v2 v3\n", "may be a header"),
        ("2 4\n1 2 3\n2 3 4\n", "hMETIS"),
        ("a b\nb c\nc d\nd,e\n", "line 4 has 'd,e'"),
    ],
)
def test_doubts_are_announced(file, text, said):
    with pytest.warns(UserWarning, match=said):
        hj.read(file(text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-be", "cp1252"])
def test_encodings(file, encoding):
    path = file(gzip.compress(NAMES_TEXT.encode(encoding)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert list(hj.read(path)) == list(hj.read(path, encoding=encoding)) == NAMES
    assert len(caught) == (encoding in ("utf-16-be", "cp1252"))


def test_streams():
    assert list(hj.read(io.StringIO(NAMES_TEXT))) == list(hj.read(io.BytesIO(NAMES_TEXT.encode()))) == NAMES


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("007 7\n7 +7\n", [("007", "7"), ("7", "+7")]),
        (f"-1 {2**63 - 1}\n{10**30} -1\n", [(-1, 2**63 - 1), (10**30, -1)]),
        ("v1 v2 v3\nv2 v3 v4\n", [("v1", "v2", "v3"), ("v2", "v3", "v4")]),
        ("time,node\nnode,love\n", [("time", "node"), ("node", "love")]),
        ('"Lee, Ann",New York\nNew York,"say ""hi"" # x"\n', [("Lee, Ann", "New York"), ("New York", 'say "hi" # x')]),
        ("a,b,c\nb,c,x;y\n", [("a", "b", "c"), ("b", "c", "x;y")]),
        ("edge,node\n", []),
        ("O'Neil C#\nC# 50%\n", [("O'Neil", "C#"), ("C#", "50%")]),
    ],
)
def test_labels_are_not_changed(file, text, edges):
    assert list(hj.read(file(text))) == edges


def test_integers_of_every_length(file, rng):
    edges = (rng.random((40_000, 2)) * 10.0 ** rng.integers(1, 18, (40_000, 1))).astype(np.int64) * 2 + [0, 1]
    assert list(hj.read(file("\n".join(f"{a} {b}" for a, b in edges)))) == list(map(tuple, edges.tolist()))


@pytest.mark.parametrize(
    ("text", "options", "weights"),
    [
        ("v1;v2;v3;Weight\n1;2;3;0,5\n2;3;4;1.234,5\n", {}, [0.5, 1234.5]),
        ('weight (kg),v1,v2,v3\n"1,234.5",1,2,3\n1e-3,2,3,4\n', {}, [1234.5, 0.001]),
        ("v1;v2;v3;weight\n1;2;3;1.234\n2;3;4;1\n", {"decimal": ","}, [1234, 1]),
        ("v1;v2;v3;weight\n1;2;3;1\u00a0234,5\n2;3;4;1\n", {}, [1234.5, 1]),
        ("1 2 3 0.5\n2 3 4 2\n", {"weight": -1}, [0.5, 2]),
        ("p q r s\n5 1 2 3\n1 2 3 4\n", {"weight": "P", "columns": ["q", "r", "s"]}, [5, 1]),
        ("edge,node,weight\na,1,5\nb,2,1\na,2,5\nb,3,1\na,3,5\nb,4,1\n", {}, [5, 1]),
    ],
)
def test_weights(file, text, options, weights):
    records = hj.read(file(text), **options)
    assert (list(records), records.weights.tolist()) == (NUMBERS, weights)


def test_a_commented_header_is_not_lost(file):
    with pytest.warns(UserWarning, match="read as the header"):
        assert hj.read(file("# v1 v2 v3 weight\n1 2 3 5\n2 3 4 1\n")).weights.tolist() == [5, 1]


def test_times(file):
    assert hj.read(file(f"v1,v2,time\n1,2,{2**62 + 1}\n2,3,-4\n")).times.tolist() == [2**62 + 1, -4]
    dated = hj.read(file("Date;source;target\n2024-03-01T01:00+01:00;a;b\n"))
    assert dated.times[0] == np.datetime64("2024-03-01")


def test_memberships(file):
    path = file("who,club,year,w\n1,x,1,1\n2,x,2,1\n2,x,1,2\n3,x,2,1\n3,x,1,1\n4,x,2,1\n")
    with pytest.warns(UserWarning, match="line 4 .* incidence weights"):
        records = hj.read(path, edge=["club", "year"], vertex="who")
    assert (list(records), records.times.tolist(), records.weights) == (NUMBERS, [1, 2], None)
    with pytest.raises(ValueError, match="line 3 has another time"):
        hj.read(path, edge="club", vertex=0, weight=False)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 2 3 0.5\n2 3 4 2\n", {}, "line 1 has '0.5' .* weight="),
        ("a b 5\nb c 7\n", {}, "line 1 has '5'.* weight="),
        ("1,2,3\n2,3,4\n4 5 6\n", {}, "line 3 has '4 5 6' .* delimiter="),
        ("v1;v2;weight\n1;2;1.234\n", {}, "line 2 .* decimal="),
        ("v1,v2,weight\n1,2,1\n\n2,3,-1\n", {}, "line 4 has the weight -1"),
        ("v1,v2,weight\n1,2,1\n2,3\n", {}, "line 3 has an empty cell"),
        ("v1,v2,weight\n1,2,0,5\n", {}, "line 2 has more cells"),
        ("v1,v2,weight,count\n1,2,1,1\n", {}, "choose one with weight="),
        ("v1,v2,date\n1,2,01/02/2024\n", {}, "line 2 .* ISO"),
        ("name,age,town\nann,3,Rome\n", {}, "columns="),
        ("edge,node\n,a\n", {}, "line 2 has an empty cell"),
        ('a,"b\nb,c"\n', {}, "line 1 opens a quote"),
        ("v1,v2\n1,2\n", {"weight": "mass"}, "names no column"),
        ("1 2\n", {"columns": [0, 5]}, "no row has a column 5"),
        ("1 2\n", {"edge": 0}, "go together"),
        ("1 2\n", {"rows": "edges"}, "does not apply"),
        ("1 2\n", {"format": "csv"}, "format must be one of"),
        ("é a\n".encode() + "é b\n".encode("cp1252"), {}, "line 2 is not UTF-8, but other"),
        (b"1 2 3 4 5 6 7 8 9\n\0\0\n", {}, "line 2 holds a NUL"),
        (b"PK\x03\x04", {}, "spreadsheet"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], {}, "cut short"),
    ],
)
def test_ambiguous_or_bad_files(file, content, options, message):
    with pytest.raises(ValueError, match=f"input.txt: .*{message}"):
        hj.read(file(content), **options)


def test_no_header_takes_cells_as_they_are(file):
    assert list(hj.read(file("v1 v2\n1 0.5\n"), header=False)) == [("v1", "v2"), ("1", "0.5")]
