"""Input that could lose its meaning. The advice in each message is followed, and must give the right value."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import hyperjax as hj
from tests.input.helpers import INPUTS, advice, said
from tests.known_values import THREE_PAIRS, TWO_PAIRS_WEIGHTED, TWO_TRIPLES, TWO_TRIPLES_WEIGHTED, near
from tests.reference import dense_entropy, random_edges

MEANINGS = INPUTS / "meanings"
RING = np.roll(np.eye(6, dtype=int), 1, 0) + np.roll(np.eye(6, dtype=int), -1, 0)
TRIANGLE = np.array([[0, 3, 5], [3, 0, 2], [5, 2, 0]])


def followed(source, *names):
    return hj.read(source, **advice(lambda: hj.read(source), *names), accept=("repeated-vertex", "lists"))


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("full-matrix.tsv", ["rows"], 1.0649349902923952),
        ("pandas-default-header.csv", ["header"], TWO_TRIPLES),
        ("edge-names.txt", ["layout", "row_names"], TWO_TRIPLES),
        ("size-first.txt", ["layout", "row_names"], TWO_TRIPLES),
        ("relations.sif", ["columns"], THREE_PAIRS),
        ("spells.csv", ["columns", "time"], THREE_PAIRS),
        ("one-hash-name.csv", ["comments"], TWO_TRIPLES),
        ("own-ids.npy", ["separate_ids"], TWO_TRIPLES),
        ("node-link.json", ["weight"], TWO_PAIRS_WEIGHTED),
    ],
)
def test_the_advice_on_a_sample_gives_its_value(name, options, expected):
    assert hj.entropy(followed(MEANINGS / name, *options), k=3 if expected == TWO_TRIPLES else 2) == near(expected)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("0\t1\t2\nash\telm\tfir\nelm\tfir\toak\n", ["header"], TWO_TRIPLES),
        ("e1: ash,elm,fir\ne2: elm,fir,oak\n", ["delimiter", "members", "header"], TWO_TRIPLES),
        ("e1:ash,elm,fir\ne2:elm,fir,oak\n", ["delimiter", "members", "header"], TWO_TRIPLES),
        ("e1 = ash elm fir\ne2 = elm fir oak\n", ["layout", "row_names"], TWO_TRIPLES),
        ("0,1,2\n7,1,8\n0,1,8\n", ["header"], TWO_TRIPLES),
        ("source,target,score\n1,2,10\n2,3,40\n", ["weight"], TWO_PAIRS_WEIGHTED),
        ('id,members\n1,"elm; ash & fir"\n2,"elm; fir & oak"\n', ["separator"], TWO_TRIPLES),
        ("net1 ash elm fir\nnet2 elm fir oak\n", ["layout", "row_names"], TWO_TRIPLES),
        ("3 ash elm fir\n3 elm fir oak\n", ["layout", "row_names"], TWO_TRIPLES),
        ("3,11,12,13\n3,12,13,14\n", ["layout", "row_names"], TWO_TRIPLES),
        ("i,j,score\n1,2,10\n2,3,40\n", ["columns", "weight"], TWO_PAIRS_WEIGHTED),
        ("#ash 1 0\nelm 1 1\nfir 1 1\noak 0 1\nyew 0 0\n", ["comments"], TWO_TRIPLES),
    ],
)
def test_the_advice_on_other_spellings(file, text, options, expected):
    assert hj.entropy(followed(file(text), *options)) == near(expected)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("uint8-repeats.npz", {"rows": "adjacency"}, TWO_PAIRS_WEIGHTED),
        ("oxford-and.csv", {"members": "authors"}, 1.774446811376427),
        ("plain-header.csv", {}, THREE_PAIRS),
    ],
)
def test_right_answers_with_no_warning(name, options, expected):
    assert hj.entropy(hj.read(MEANINGS / name, **options)) == near(expected)


def test_a_gap_in_an_incidence_matrix_is_named():
    with pytest.warns(hj.InputWarning, match="line 2 has 'NaN' in column 3"):
        assert hj.entropy(MEANINGS / "incidence-one-gap.csv") == near(TWO_TRIPLES)


@pytest.mark.parametrize("cell", ["#DIV/0!", "yes?"])
def test_a_word_in_an_incidence_matrix_is_named(file, cell):
    assert f"line 2 has '{cell}'" in said(lambda: hj.read(file(f",s1,s2\nash,{cell},0\nelm,1,1\nfir,1,1\noak,0,1\n")))


def test_an_adjacency_list_is_refused_by_name():
    assert "read_adjlist" in said(lambda: hj.read(MEANINGS / "neighbours.adjlist"))


@pytest.mark.parametrize("place", [0, 1, 3])
def test_repeats_point_at_the_column_that_makes_them(file, rng, place):
    edges = random_edges(rng, 12, 60, 3)
    weights = rng.integers(1, 9, len(edges))
    path = file("".join(" ".join(map(str, row)) + "\n" for row in np.insert(edges, place, weights, axis=1)))
    assert hj.entropy(followed(path, "weight")) == near(dense_entropy(edges, weights))
    assert hj.entropy(followed(path, "columns")) == near(dense_entropy(edges))


def test_counts_of_contacts(data):
    path = data / "hic" / "chr14_100kb_sparse_bin.csv"
    assert followed(path, "weight").uniform(2).n == len(np.unique(np.loadtxt(path, delimiter=",")[:, :2]))


@pytest.mark.parametrize(
    "header", ["", "u,v,x\n", "a,b,c\n", "i,j,k\n", "gene_a,gene_b,gene_c\n", "first,second,third\n"]
)
@pytest.mark.parametrize("hub", [None, 0, 1, 2])
def test_clean_files_get_no_warning(file, rng, header, hub):
    for first in (0, 1, 100):
        edges = random_edges(rng, 30, 40, 3 if hub is None else 2) + first + (hub is not None)
        edges = edges if hub is None else np.insert(edges, hub, first, axis=1)
        path = file(header + "".join(",".join(map(str, row)) + "\n" for row in edges), "clean.csv")
        assert hj.entropy(path) == near(dense_entropy(edges))


@pytest.mark.parametrize(
    "hold",
    [np.array, np.float32, np.ndarray.tolist, pd.DataFrame, sparse.csr_array, sparse.coo_matrix, sparse.dok_array],
)
@pytest.mark.parametrize(("matrix", "expected"), [(RING, 1.4735023850806486), (TRIANGLE, 0.6577269655297625)])
def test_a_matrix_in_memory(hold, matrix, expected):
    options = advice(lambda: hj.entropy(hold(matrix)), "rows")
    assert hj.entropy(hj.read(hold(matrix), **options)) == near(expected)


def test_edges_that_slide_along_a_path_are_no_matrix():
    edges = np.arange(3) + np.arange(3)[:, None]
    assert hj.entropy(edges) == hj.entropy(edges.tolist()) == near(dense_entropy(edges))


def test_incidence_in_memory_takes_the_options_of_a_file():
    matrix = np.array([[1, 0], [1, 1], [1, 1], [0, 1]])
    for x in (sparse.csc_array(matrix), hj.read(matrix, rows="vertices"), hj.read(matrix.T.tolist(), rows="edges")):
        assert hj.entropy(x) == near(TWO_TRIPLES)
    assert advice(lambda: hj.Hypergraph.from_incidence(RING), "rows") == {"rows": "adjacency"}


def test_a_correlation_matrix_is_recognised(rng, file):
    matrix = np.corrcoef(rng.normal(size=(5, 30)))
    np.savetxt(path := file("", "r.csv"), matrix, delimiter=",")
    for x in (matrix, matrix.tolist(), pd.DataFrame(matrix), path):
        assert "correlation matrix" in said(lambda x=x: hj.entropy(x))


def test_a_sparse_correlation_matrix_is_doubted():
    matrix = np.array([[1, 0.3, 0.5], [np.nextafter(0.3, 1), 1, 0.2], [0.5, 0.2, 1]])
    assert "may be adjacency" in said(lambda: hj.entropy(sparse.csr_array(matrix)))
    assert "may be adjacency" in said(lambda: hj.Hypergraph.from_incidence(matrix))


def in_each_container(frame, folder):
    frame.to_csv(folder / "matrix.csv")
    frame.to_parquet(folder / "matrix.parquet")
    return frame, folder / "matrix.csv", folder / "matrix.parquet"


@pytest.mark.parametrize("pairs", ["ab ac bd cd", "ab bc cd de", "ab ac ad bc", "ad bd cd ac", "ba ca cb", "ab ac cb"])
@pytest.mark.parametrize("label", [str, ord])
def test_a_pivot_table_is_matched_by_names(pairs, label, tmp_path):
    edges = [tuple(pair) for pair in pairs.split()]
    weights = np.arange(1.0, len(edges) + 1)
    expected = dense_entropy(np.array([[ord(name) - ord("a") for name in edge] for edge in edges]), weights=weights)
    frame = pd.DataFrame([list(map(label, edge)) for edge in edges], columns=["source", "target"]).assign(w=weights)
    for x in in_each_container(frame.pivot_table("w", "source", "target"), tmp_path):
        assert hj.entropy(hj.read(x, rows="adjacency", accept=("matrix", "ignored"))) == near(expected)


@pytest.mark.parametrize("dtype", [int, bool])
@pytest.mark.parametrize("order", ["abcdef", "cafbed"])
def test_the_order_of_named_rows_does_not_change_a_graph(dtype, order, tmp_path):
    frame = pd.DataFrame(RING.astype(dtype), list("abcdef"), list("abcdef")).loc[list(order)]
    for x in in_each_container(frame, tmp_path):
        assert hj.entropy(hj.read(x, rows="adjacency")) == near(dense_entropy(np.argwhere(np.triu(RING))))


@pytest.mark.parametrize("index", [[1, 2, 3], ["x", "y", "z"], ["0", "1", "two"]])
def test_a_symmetric_matrix_with_other_names_on_each_side_goes_by_position(index):
    expected = dense_entropy(np.array([[0, 1], [0, 2], [1, 2]]), weights=np.array([3.0, 5, 2]))
    assert hj.entropy(hj.read(pd.DataFrame(TRIANGLE, index), rows="adjacency")) == near(expected)


def test_a_column_of_weights_beside_an_incidence_matrix_is_named():
    frame = pd.DataFrame([[1, 1, 1, 0, 5], [0, 1, 1, 1, 1]], columns=[*"abcd", "weight"])
    assert "column 'weight'" in said(lambda: hj.read(frame, rows="edges"))


def test_ids_written_as_floats_keep_their_values_in_any_order(rng, tmp_path):
    edges = np.argsort(rng.random((40, 12)))[:, :3]
    pd.DataFrame(edges, columns=["v1", "v2", "v3"]).astype({"v2": float}).to_csv(tmp_path / "e.csv", index=False)
    graph = hj.read(tmp_path / "e.csv", accept="whole-number").uniform(3)
    assert set(map(frozenset, np.asarray(graph.labels)[graph.edges].tolist())) == set(map(frozenset, edges.tolist()))


def test_rows_in_memory_take_the_options_of_a_table():
    rows = np.array([[5, 1, 2, 3], [1, 2, 3, 4]])
    for x in (rows, rows.tolist()):
        assert hj.entropy(hj.read(x, weight=0)) == near(TWO_TRIPLES_WEIGHTED)
        assert hj.entropy(hj.read(x, columns=[1, 2, 3])) == near(TWO_TRIPLES)


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("float32-times.parquet", ["--window", "1"], 1.719563946874111),
        ("float32-times.parquet", ["--window", "1", "--start", "0.7"], 1.719563946874111),
        ("elapsed.parquet", ["--window", "1min"], 1.719563946874111),
        ("compact-dates.csv", ["--window", "7d"], THREE_PAIRS),
    ],
)
def test_one_window_holds_all(cli, name, arguments, expected):
    result = cli("entropy", MEANINGS / name, "--json", *arguments)
    assert [row["entropy"] for row in result.rows] == [near(expected)] and "warning" not in result.stderr


@pytest.mark.parametrize(
    ("name", "given", "option"),
    [
        ("compact-dates.csv", {"window": 7}, "window"),
        ("local-days.csv", {"window": "1d", "start": "2024-06-01"}, "start"),
    ],
)
def test_the_advice_on_times(name, given, option):
    options = given | advice(lambda: hj.entropy_table(MEANINGS / name, **given), option)
    assert hj.entropy_table(MEANINGS / name, **options)["entropy"].tolist() == [near(THREE_PAIRS)]


def test_the_advice_on_an_origin(data, cli):
    path, given = data / "email-Enron", {"k": 3, "window": "52w", "time_unit": "ms"}
    origin = advice(lambda: hj.entropy_table(path, **given), "time_origin")["time_origin"]
    rows = cli("entropy", path, "-k3", "--window=52w", "--time-unit=ms", "--time-origin", origin, "--json").rows
    assert (rows[0]["start"][:7], rows[-1]["stop"][:4]) == ("1998-11", "2002")


@pytest.mark.parametrize("first_id", [0, 1])
@pytest.mark.parametrize(("n", "m", "k"), [(12, 30, 3), (200, 300, 3), (30, 60, 2), (15, 40, 4)])
def test_the_numbers_that_pandas_writes_above_sorted_edges(file, rng, first_id, n, m, k):
    edges = np.unique(np.sort(random_edges(rng, n, m, k), axis=1), axis=0)
    path = file(pd.DataFrame(edges + first_id).to_csv(index=False))
    assert re.search("header=True.*header=False", said(lambda: hj.read(path)))
    assert list(hj.read(path, header=True)) == list(map(tuple, (edges + first_id).tolist()))


@pytest.mark.parametrize("edges", [[(0, 1, 2), (1, 2, 3)], [(0, 1), (0, 1, 2), (1, 2, 3)]])
def test_the_numbers_that_pandas_writes_above_edges_that_count_up(file, edges):
    assert "header=True" in said(lambda: hj.read(file(pd.DataFrame(edges).to_csv(index=False))))


@pytest.mark.parametrize(
    "edges",
    [
        [(i, i + 1, i + 2) for i in range(40)],
        sorted(sorted((i + j) % 40 for j in range(3)) for i in range(40)),
        [(0, i, i + 1) for i in range(1, 40, 2)],
        [(0, 1, 2), (2, 3), (1, 4, 5, 6), (0, 6)],
        np.argwhere(np.triu(np.ones((9, 9)), 1)).tolist(),
    ],
)
def test_an_ordinary_list_may_start_with_0_1_2(file, edges):
    assert list(hj.read(file("".join(",".join(map(str, edge)) + "\n" for edge in edges)))) == list(map(tuple, edges))


@pytest.mark.parametrize(
    "entries", [RING.astype(bool), RING, np.add.outer(range(6), range(6)) * (1 - np.eye(6, dtype=int))]
)
def test_reordered_rows_do_not_hide_an_adjacency_matrix(entries, tmp_path):
    frame = pd.DataFrame(entries, list("abcdef"), list("abcdef")).loc[list("bacdfe")]
    for x in in_each_container(frame, tmp_path):
        assert "rows='adjacency'" in said(lambda x=x: hj.read(x))


def test_an_adjacency_matrix_whose_sides_share_no_name(tmp_path):
    for x in in_each_container(pd.DataFrame(RING, list("uvwxyz"), list("abcdef")), tmp_path):
        with pytest.warns(hj.InputWarning, match="share no name"):
            assert hj.entropy(hj.read(x, rows="adjacency")) == near(dense_entropy(np.argwhere(np.triu(RING))))


def test_the_advice_on_a_series_of_counts():
    frame = pd.DataFrame([(1, 2), (2, 3), (2, 3), (2, 3), (2, 3)])
    for counts in (frame.value_counts(), frame.groupby([0, 1]).size()):
        options = advice(lambda counts=counts: hj.entropy(counts), "name")
        assert hj.entropy(counts.reset_index(**options)) == near(TWO_PAIRS_WEIGHTED)


@pytest.mark.parametrize(
    ("text", "option", "edges"),
    [
        ("11,12,13,3\n12,13,14,3\n", "columns", [(11, 12, 13), (12, 13, 14)]),
        ("11 12 13 3\n12 14 2\n", "time", [(11, 12, 13), (12, 14)]),
        ("ash elm fir 3\nelm oak 2\n", "time", [("ash", "elm", "fir"), ("elm", "oak")]),
    ],
)
def test_a_last_column_of_sizes_is_named(file, text, option, edges):
    assert "counts the others" in said(lambda: hj.read(file(text)))
    assert list(followed(file(text), option)) == edges


def test_a_frame_with_a_column_of_sizes():
    frame = pd.DataFrame([(11, 12, 13, 3), (12, 13, 14, 3)])
    for x in (frame, frame.iloc[:, ::-1]):
        assert hj.entropy(followed(x, "columns")) == near(TWO_TRIPLES)


@pytest.mark.parametrize("text", ["0 1\n0 1 2\n0 1 2 3\n", "0 1 2\n3 4 2\n5 6 2\n"])
def test_a_last_vertex_may_happen_to_count_the_others(file, text):
    assert not said(lambda: hj.read(file(text)))
