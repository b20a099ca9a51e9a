"""The schema, the audit, and inputs that can be read in two ways."""

import json
import pickle
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import hyperjax as hj
from tests.input.helpers import INPUTS
from tests.known_values import THREE_PAIRS, TWO_PAIRS, TWO_PAIRS_WEIGHTED, TWO_TRIPLES, TWO_TRIPLES_WEIGHTED, near
from tests.reference import random_edges


def codes(source, **options):
    return [doubt.code for doubt in hj.inspect(source, **options).doubts]


def pinned(source, k=None, **options):
    return hj.entropy(hj.read(source, **hj.inspect(source, **options).options), k=k)


@pytest.mark.parametrize(
    ("name", "doubt", "options", "value"),
    [
        ("gene-names.csv", "header", {"header": False}, 1.0114042647073516),
        ("web-pages.tsv", None, {}, TWO_TRIPLES),
        ("accessions.tsv", "delimiter", {"delimiter": "\t"}, TWO_PAIRS),
        ("attributes.edgelist", None, {}, TWO_PAIRS_WEIGHTED),
        ("empty-attributes.edgelist", None, {}, TWO_PAIRS),
        ("segregation.tsv", None, {}, TWO_TRIPLES),
        ("contacts.bg2", None, {}, TWO_PAIRS_WEIGHTED),
        ("pixels.coo", None, {}, TWO_PAIRS_WEIGHTED),
        ("authors-and.csv", "lists", {}, TWO_TRIPLES),
        ("authors-commas.csv", "lists", {}, TWO_TRIPLES),
        ("count-line.txt", "first-row", {"skip": 1}, THREE_PAIRS),
        ("signed.txt", "odd-label", {"columns": [0, 1]}, TWO_PAIRS),
        ("tail-head.tsv", "lists", {"members": ["tail", "head"]}, TWO_TRIPLES_WEIGHTED),
        ("own-ids.csv", "shared-ids", {"separate_ids": True}, TWO_TRIPLES),
        ("reactions.txt", "odd-label", {"padding": ["+", "->"]}, TWO_TRIPLES),
        ("title-above-lists.csv", "title", {}, TWO_TRIPLES),
        ("header-only.csv", "header", {"header": True}, 0),
        ("booleans.csv", None, {}, TWO_TRIPLES),
        ("timed-lists.txt", "lists", {}, TWO_TRIPLES),
    ],
)
def test_a_guess_is_right_or_told(name, doubt, options, value):
    path = INPUTS / "guesses" / name
    assert doubt in codes(path) if doubt else not codes(path)
    assert pinned(path, **options) == near(value)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        *((INPUTS / "guesses" / name, named) for name, named in [("formula.cnf", "CNF"), ("mesh.obj", "OBJ")]),
        *((INPUTS / "guesses" / name, named) for name, named in [("mesh.off", "OFF"), ("pace.hgr", "PACE")]),
        *((INPUTS / "guesses" / name, named) for name, named in [("papers.ris", "RIS"), ("network.net", "Pajek")]),
        (INPUTS / "guesses" / "sequences.spmf", "SPMF"),
        ("c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("# made by hand\no cube\nv 0.0 0.5 1\nv -1 0 0\nv 1 1 1\nf 1 2 3\n", "OBJ"),
        ("graph [\n node [ id 1 ]\n]\n", "GML"),
        ("@article{a,\n author = {A and B}\n}\n", "BibTeX"),
        ("digraph g {\n a -> b\n}\n", "DOT"),
    ],
)
def test_other_formats_are_refused_by_name(file, text, named):
    with pytest.raises(hj.InputError, match=named) as caught:
        hj.read(file(text if isinstance(text, str) else text.read_text()))
    assert caught.value.code == pickle.loads(pickle.dumps(caught.value)).code == "foreign-format"


def test_matrices_times_and_collections(cli):
    guesses = INPUTS / "guesses"
    with pytest.raises(hj.InputError, match="rows='adjacency'"):
        hj.read(guesses / "valued-matrix.csv")
    assert hj.entropy(hj.read(guesses / "valued-matrix.csv", rows="adjacency")) == near(TWO_PAIRS_WEIGHTED)
    assert hj.read(guesses / "timed-lists.txt", accept="lists").times.tolist() == [1700000000, 1700000600]
    assert [row["entropy"] for row in cli("entropy", guesses / "TOY", "--json").rows] == near([TWO_PAIRS, THREE_PAIRS])


@pytest.mark.parametrize("path", [path for path in sorted(INPUTS.rglob("*.*")) if path.is_file()], ids=lambda p: p.name)
def test_pinned_options_read_the_same_with_no_guess(path, cli):
    try:
        schema = hj.inspect(path)
    except hj.InputError:
        assert cli("inspect", path, status=1).stderr.startswith("error: ")
        return
    with warnings.catch_warnings(action="ignore"):
        expected = hj.read(path)
    found, again = hj.read(path, strict=True, **schema.options), hj.inspect(path, **schema.options)
    np.testing.assert_equal(
        [list(found), found.weights, found.times], [list(expected), expected.weights, expected.times]
    )
    assert set(again.reasons.values()) == {"given"} and again.id == schema.id
    flags = shlex.split(cli("inspect", path).stdout.splitlines()[-1])
    shown = cli("inspect", path, "--json", "--strict", *flags).rows[0]
    assert shown["edges"] == json.loads(json.dumps(schema.edges)) and set(shown["reasons"].values()) == {"given"}


def test_strict_and_the_schema_of_a_row(cli, file):
    path = file("BRCA1,BRCA2\nweight=,ATM\nATM,CHEK2\n")
    with pytest.raises(hj.InputError) as caught:
        hj.read(path, strict=True)
    assert caught.value.code == "header"
    assert "--no-header" in cli("entropy", path, "--strict", status=1).stderr
    assert cli("entropy", path, "--json").rows[0]["schema"] == cli("inspect", path, "--json").rows[0]["schema"]
    assert "'weight='" in cli("entropy", file("1 2 3\n2 3 weight=\n3 4 5\n")).stderr  # a user's text stays as it is


@pytest.mark.parametrize(
    ("last", "code"),
    [
        (lambda rng: np.ones(60, int), "odd-column"),
        (lambda rng: rng.geometric(0.6, 60), "odd-column"),
        (lambda rng: rng.integers(1_600_000_000, 1_700_000_000, 60), "odd-column"),
        (lambda rng: rng.integers(1990, 2020, 60), "odd-column"),
        (lambda rng: [f"a note on the meeting {i}" for i in range(60)], "odd-column"),
        (lambda rng: [f"x{i % 7}]" for i in range(60)], "odd-label"),
    ],
)
def test_a_column_that_holds_no_vertices_is_told(rng, file, last, code):
    column = last(rng)
    prefix = "p" if isinstance(column[0], str) else ""
    pairs = [rng.choice(40, 2, replace=False) for _ in column]
    path = file("".join(f"{prefix}{a + 10}\t{prefix}{b + 10}\t{c}\n" for (a, b), c in zip(pairs, column, strict=True)))
    assert code in codes(path) and not codes(path, columns=[0, 1])


@pytest.mark.parametrize("seed", range(40))
def test_clean_files_give_no_warning(file, seed):
    rng = np.random.default_rng(seed)
    k, n = rng.integers(2, 6), rng.integers(12, 300)
    edges = np.array(random_edges(rng, n, rng.integers(30, 60), k)) + seed % 2
    edges = np.sort(edges, axis=1)[:, :: rng.choice([1, -1])] if seed % 3 else edges
    edges = np.unique(edges, axis=0) if seed % 5 else edges
    mark = " ,\t;"[seed % 4]
    header = mark.join(f"node{i + 1}" for i in range(k)) + "\n" if seed % 7 < 2 else ""
    assert codes(file(header + "".join(mark.join(map(str, edge)) + "\n" for edge in edges))) == []


@pytest.mark.parametrize(
    "text",
    [
        "```csv\ntitle,authors\nOn rings,ann; bob; cy\nOn hubs,bob; cy; dee\n```\n",
        "Papers,\n,People\ntitle,authors\nOn rings,ann; bob; cy\nOn hubs,bob; cy; dee\n",
        'title,authors\nOn rings,"ann, bob and cy"\nOn hubs,"bob, cy, and dee"\n',
        "title\tauthors\nOn rings\tAnn Lee and Bob Roy and Cy Fox\nOn hubs\tBob Roy and Cy Fox and Dee Orr\n",
        "v1,v2,v3\n1E+00,2E+00,3\n2,3,4E+00\n",
    ],
)
def test_other_spellings(file, text):
    assert pinned(file(text), k=3) == near(TWO_TRIPLES)


@pytest.mark.parametrize("names", ["uvw", "hrt"])
def test_options_choose_between_the_readings_of_a_frame(names):
    frame = pd.DataFrame([[1, 2, 3], [2, 3, 4]], columns=list(names))
    assert hj.entropy(frame, k=3) == near(TWO_TRIPLES)
    assert hj.entropy(hj.Hypergraph(frame, weights=[5, 1])) == near(TWO_TRIPLES_WEIGHTED)
    with pytest.warns(hj.InputWarning, match="k=3"):
        assert hj.Hypergraph(frame).k == 2


def test_options_choose_between_the_readings_of_a_list():
    ending = [("a", "b", 0.5), ("c", "b", 0.5)]
    assert (
        hj.entropy(ending, k=3) == hj.entropy(hj.Hypergraph(ending, vertices=["a", "b", "c", 0.5])) == near(TWO_TRIPLES)
    )
    for gap in ("", None):
        assert hj.entropy(hj.Hypergraph([(gap, "b", "c"), ("d", "b", "c")], vertices=[gap, *"bcd"])) == near(
            TWO_TRIPLES
        )
    for edges in ([(("u", 1), 7), (("u", 2), 7), (("u", 2), 8)], [("a", ("x", 1)), ("b", ("x", 1)), ("b", ("x", 2))]):
        assert hj.entropy(hj.Hypergraph(edges, weights=[1, 1, 1])) == near(THREE_PAIRS)
        assert hj.entropy(hj.Hypergraph(edges, vertices=list({v: 0 for edge in edges for v in edge}))) == near(
            THREE_PAIRS
        )
        with pytest.warns(hj.InputWarning, match="two labels"):
            hj.Hypergraph(edges)


def test_named_index_levels(tmp_path):
    frame = pd.DataFrame({"edge": [0, 0, 0, 1, 1, 1], "node": [1, 2, 3, 2, 3, 4]}).set_index("edge")
    frame.to_parquet(tmp_path / "t.parquet")
    assert hj.entropy(frame) == hj.entropy(hj.read(tmp_path / "t.parquet")) == near(TWO_TRIPLES)
    assert hj.entropy(pd.DataFrame([[1, 2, 3], [2, 3, 4]]).rename_axis("paper")) == near(TWO_TRIPLES)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_tensors_and_pyg():
    torch, pyg = pytest.importorskip("torch"), pytest.importorskip("torch_geometric.data")
    edges = torch.tensor([[1, 2, 3], [2, 3, 4]])
    assert hj.entropy([tuple(row) for row in edges]) == near(TWO_TRIPLES)
    with pytest.warns(hj.InputWarning, match="transpose"):
        assert hj.entropy(edges) == near(TWO_TRIPLES)
    both_ways = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]])
    graphs = [
        pyg.Data(edge_index=both_ways, edge_weight=torch.tensor(w), num_nodes=3) for w in ([0.5, 0.5, 2, 2], [1.0] * 4)
    ]
    assert hj.entropy(graphs[0]) == near(TWO_PAIRS_WEIGHTED)
    assert hj.entropy_batch(pyg.Batch.from_data_list(graphs)) == near([TWO_PAIRS_WEIGHTED, TWO_PAIRS])
