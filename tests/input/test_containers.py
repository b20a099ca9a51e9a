"""One hypergraph means the same in every container, and the advice of each message works."""

import json
import warnings
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
import xgi
from scipy import sparse

import hyperjax as hj
from benchmarks.workloads import random_edges as many_edges
from tests.input.other_libraries import hypergraphx, hypernetx
from tests.known_values import TWO_PAIRS, TWO_PAIRS_WEIGHTED, TWO_TRIPLES, TWO_TRIPLES_WEIGHTED, near
from tests.reference import dense_entropy, random_edges


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def files_of(edges, weights, n):
    """Name, text and options, for each text format that can hold the hypergraph."""
    m, k, rows = *edges.shape, (edges + 1).tolist()
    weighted = rows if weights is None else [[w, *row] for w, row in zip(weights, rows, strict=True)]
    has = weights is not None
    yield "a.hgr", lines([[m, n, *[1] * has], *weighted]), {}
    yield "a.patoh", lines([[1, n, m, m * k, 2 * has], *weighted]), {}
    if k == 2:
        own = [1] * m if weights is None else weights
        yield "out.a", "% sym posweighted\n" + lines([*row, w] for row, w in zip(rows, own, strict=True)), {}
        links = [
            [x for row, w in zip(rows, own, strict=True) if v in row for x in (sum(row) - v, w)]
            for v in range(1, n + 1)
        ]
        yield "a.graph", lines([[n, m, 1], *links]), {}
    if not has:
        yield "a.gmt", lines([["set", "about", *row] for row in rows], "\t"), {}
        yield "a.hgf", lines([[n, m], *([f"{v}=1" for v in row] for row in rows)]), {}
        yield "out.b", "% bip unweighted\n" + lines((v, e + 1) for e, row in enumerate(rows) for v in row), {}
        yield "a.json", json.dumps({f"e{e}": row for e, row in enumerate(rows)}), {}
        yield "a.txt", lines([[int(v in row) for row in rows] for v in range(1, n + 1)]), {"rows": "vertices"}
        yield "a.clusters", lines([["bar", *(f"chr1:{v}07" for v in row)] for row in rows], "\t"), {"bin_size": 100}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("named", [False, True])
def test_every_container_gives_the_same_entropy(rng, file, tmp_path, k, weighted, named):
    edges = random_edges(rng, 9, 14, k)
    weights = rng.integers(1, 9, len(edges)).tolist() if weighted else None
    rows = [[f"é {v}" if named else v for v in edge] for edge in edges.tolist()]
    extra = {"weight": weights} if weighted else {}
    wide = pd.DataFrame(rows, columns=[f"v{i}" for i in range(k)]).assign(**extra, **{f"v{k}": None})
    lists = pd.DataFrame({"members": rows, **extra})
    long = lists.rename_axis("edge").explode("members").rename(columns={"members": "node"}).reset_index()
    found = [hj.read(file(text, name), **options) for name, text, options in files_of(edges, weights, 9)]
    for frame in (wide, lists, long.sample(frac=1, random_state=0).infer_objects()):
        frame.to_csv(tmp_path / "t.csv", index=False)
        frame.to_excel(tmp_path / "t.xlsx", index=False)
        frame.to_parquet(tmp_path / "t.parquet")
        frame.to_json(tmp_path / "t.json", orient="records")
        found += [hj.read(tmp_path / f"t.{suffix}") for suffix in ("csv", "xlsx", "parquet", "json")]
        found += [frame, hj.read(frame), frame.convert_dtypes(), frame.to_dict("records"), pa.Table.from_pandas(frame)]
        found += [pl.from_pandas(frame), pl.from_pandas(frame).lazy()]
    other = hypergraphx.Hypergraph(list(map(tuple, rows)), weighted=weighted, weights=weights)
    hypergraphx.readwrite.save_hypergraph(other, str(tmp_path / "x.json"), fmt="json")
    found += [other, hj.read(tmp_path / "x.json")]
    for name in ("w.txt", "w.json", "w.gmt"):
        hj.write(tmp_path / name, hj.Hypergraph(rows, weights))
        found.append(hj.read(tmp_path / name))
    index = np.array([[v, e] for e, edge in enumerate(edges) for v in edge]).T
    found += [
        hj.EdgeList.from_index(rng.permutation(index, axis=1), weights),
        hj.EdgeList(dict(enumerate(rows)), weights),
    ]
    if not weighted:
        incidence = sparse.coo_array((np.ones(index.shape[1]), tuple(index)))
        scipy.io.mmwrite(tmp_path / "m.mtx", incidence)
        scipy.io.savemat(tmp_path / "m.mat", {"H": incidence})
        sparse.save_npz(tmp_path / "m.npz", incidence)
        found += [hj.read(tmp_path / f"m.{suffix}", rows="vertices") for suffix in ("mtx", "mat", "npz")]
    assert [hj.entropy(x) for x in found] == near([dense_entropy(edges, weights)] * len(found))


PATH = nx.Graph([("a", "b", {"weight": 0.5}), ("b", "c", {"weight": 2})])
TRIPLES = [[1, 2, 3], [2, 3, 4]]
WEIGHTED = pd.DataFrame({"v1": [1, 2], "v2": [2, 3], "v3": [3, 4], "weight": [5, 1]}, index=[7, 8])


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (WEIGHTED, TWO_TRIPLES_WEIGHTED),
        (list(WEIGHTED.itertuples()), TWO_TRIPLES_WEIGHTED),
        (WEIGHTED.to_records(), TWO_TRIPLES_WEIGHTED),
        (pd.DataFrame(TRIPLES), TWO_TRIPLES),
        (pd.DataFrame(TRIPLES, columns=list("abc")), TWO_TRIPLES),
        (xgi.to_bipartite_pandas_dataframe(xgi.Hypergraph(TRIPLES)), TWO_TRIPLES),
        (nx.to_pandas_edgelist(PATH), TWO_PAIRS_WEIGHTED),
        *(([[1, 2, 3, gap], [2, gap, 3, 4]], TWO_TRIPLES) for gap in (None, pd.NA, np.nan, "", pd.NaT)),
        (np.array([[1, 2, 3, np.nan], [2, 3, 4, np.nan], [np.nan] * 4]), TWO_TRIPLES),
        (np.array([["a", "b", "c", ""], ["b", "c", "d", ""]]), TWO_TRIPLES),
        (np.array([[1, 2, 3, pd.NA], [2, 3, 4, None]]), TWO_TRIPLES),
        ([("a", "b", 0.5), ("b", "c", 2)], TWO_PAIRS_WEIGHTED),
        (np.array([(1, 2, 0.5), (2, 3, 2.0)], object), TWO_PAIRS_WEIGHTED),
        ([((1, 2, 3), 5), ((2, 3, 4), 1)], TWO_TRIPLES_WEIGHTED),
        (Counter({frozenset((1, 2, 3)): 5, frozenset((2, 3, 4)): 1}), TWO_TRIPLES_WEIGHTED),
        (list(PATH.edges(data=True)), TWO_PAIRS_WEIGHTED),
        *((view, TWO_PAIRS_WEIGHTED) for view in (PATH.edges, PATH.edges(data=True), PATH.edges(data="weight"))),
        (nx.MultiGraph([(0, 1), (1, 2)]).edges, TWO_PAIRS),
        (xgi.Hypergraph(TRIPLES).edges, TWO_TRIPLES),
        ({"e1": [1, 2, 3], "e2": {2, 3, 4}}, TWO_TRIPLES),
        ({"e1": [1, 2, 3], "e2": [2, 3, 4]}.items(), TWO_TRIPLES),
        ([dict.fromkeys(edge, 1) for edge in TRIPLES], TWO_TRIPLES),
    ],
)
def test_objects(x, expected):
    assert hj.entropy(x) == near(expected)


BIPARTITE = nx.bipartite.from_biadjacency_matrix(sparse.csr_array([[1, 0], [1, 1], [1, 1], [0, 1]]))


@pytest.mark.parametrize(
    ("x", "advice", "follow", "expected"),
    [
        (np.array([[0, 1, 2, 3], [1, 2, 3, 0]]), "x.T", lambda x: x.T, 1.039720770839918),
        ([[0, 1, 2, 3], [1, 2, 3, 0]], "transpose", np.transpose, 1.039720770839918),
        (np.array([[0, 1, 1, 2], [1, 0, 2, 1]]), "x.T", lambda x: x.T, TWO_PAIRS),
        (
            np.array([[1, 2, 3, 2, 3, 4], [0, 0, 0, 1, 1, 1]]),
            "EdgeList.from_index",
            hj.EdgeList.from_index,
            TWO_TRIPLES,
        ),
        (np.array([[1, 0], [1, 1], [1, 1], [0, 1]]), "from_incidence", hj.Hypergraph.from_incidence, TWO_TRIPLES),
        (np.array([[1, 2, 3, -1], [2, 3, 4, -1]]), "padding=-1", lambda x: hj.Hypergraph(x, padding=-1), TWO_TRIPLES),
        ([[1, 2, 3, -1], [2, 3, 4, -1]], "padding=-1", lambda x: hj.Hypergraph(x, padding=-1), TWO_TRIPLES),
        (np.array([[1, 2, 3, 0, 0], [2, 3, 4, 0, 0]]), "padding=0", lambda x: hj.Hypergraph(x, padding=0), TWO_TRIPLES),
        (np.ma.masked_equal([[1, 2, 3, 0], [2, 3, 4, 0]], 0), "x.tolist()", lambda x: x.tolist(), TWO_TRIPLES),
        (WEIGHTED.to_dict("list"), "pandas.DataFrame(x)", pd.DataFrame, TWO_TRIPLES_WEIGHTED),
        ({0: [1], 1: [0, 2], 2: [1]}, "for v in x[u]", lambda x: [(u, v) for u in x for v in x[u]], TWO_PAIRS),
        (
            [("a", "b", 1), ("b", "c", 4)],
            "weights=",
            lambda x: hj.Hypergraph([e[:2] for e in x], [1, 4]),
            TWO_PAIRS_WEIGHTED,
        ),
        (
            [[1.0, 2.0, 0.5], [2.0, 3.0, 2.0]],
            "weights=",
            lambda x: hj.Hypergraph([e[:2] for e in x], [1, 4]),
            TWO_PAIRS_WEIGHTED,
        ),
        (
            pd.DataFrame({"a": [1, 2], "b": [2, 3], "score": [0.5, 2]}),
            "weight=",
            lambda x: hj.read(x, weight="score"),
            TWO_PAIRS_WEIGHTED,
        ),
        (
            BIPARTITE,
            "side == 1",
            lambda G: [list(G[e]) for e, side in G.nodes(data="bipartite") if side == 1],
            TWO_TRIPLES,
        ),
    ],
)
def test_advice_leads_to_the_right_answer(x, advice, follow, expected):
    with pytest.raises((ValueError, TypeError, UserWarning)) as caught:
        hj.entropy(x)
    assert advice in str(caught.value) and hj.entropy(follow(x)) == near(expected)


def test_labels_that_look_alike():
    for other in ("ann ", "Ann", "\uff41nn"):
        with pytest.warns(UserWarning, match="differ only") as caught:
            assert hj.Hypergraph([("ann", "bo"), (other, "bo")]).n == 3
        assert len(caught) == 1


def test_padded_batches(each_backend):
    xs = np.array([[[1, 2, 3, -1], [2, -1, 3, 4], [-1] * 4], [[1, 2, 3, -1], [-1] * 4, [-1] * 4], [[-1] * 4] * 3])
    for given in (xs, list(xs), xs.tolist()):
        assert hj.entropy_batch(given, padding=-1) == near([TWO_TRIPLES, np.log(3), 0])
    xs[2, :2, :2] = [[1, 2], [2, 3]]
    assert hj.entropy_batch(xs, np.tile([0.5, 2, 9], (3, 1)), padding=-1)[1:] == near([np.log(3), TWO_PAIRS_WEIGHTED])
    assert hj.entropy_batch(xs, k=2, padding=-1) == near([0, 0, TWO_PAIRS])
    with pytest.warns(UserWarning, match="item 0 ends in -1") as caught:
        hj.entropy_batch(xs[:2, :1])
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:::hypernetx")
def test_hypernetx_has_only_its_own_vertices():
    sets, weights = {"a": [1, 2, 3], "b": [2, 3, 4]}, {"a": {"weight": 5}, "b": {"weight": 1}}
    x = hypernetx.Hypergraph(sets, properties=weights)
    assert (hj.Hypergraph(x).n, hj.effective_resistance(x)) == (4, pytest.approx(5.26663, abs=1e-5))
    assert hj.entropy(x.edges) == near(TWO_TRIPLES_WEIGHTED)
    x.add_node(9)
    assert hj.Hypergraph(x).n == 5
    for options in ({}, {"node_properties": {1: {"c": 1}, 7: {"c": 2}}}, {"properties": {"a": {"c": 1}, 7: {"c": 2}}}):
        whole = hypernetx.Hypergraph(sets | {"c": [7, 8]}, **options)
        with warnings.catch_warnings(action="ignore"):
            parts = [whole.restrict_to_edges(["a", "b"]), next(whole.s_component_subgraphs(edges=False))]
            parts.append(whole.restrict_to_edges(["a", "b"]))
        assert [hj.Hypergraph(part).n for part in parts] == [4] * 3


@pytest.mark.parametrize(("header", "separator"), [("", " "), ("# about\n", "\t"), ("v1,v2,v3,weight\n", ",")])
def test_large_integer_files_mean_the_same_without_the_native_parser(file, each_backend, header, separator):
    rows = many_edges(10**6, 9000, 4) + 1
    records = hj.read(file(header + lines(rows.tolist(), separator)))
    assert list(records) == list(map(tuple, rows[:, : 3 if "weight" in header else 4].tolist()))
    rows[8000, 1] = rows[8000, 0]
    with pytest.warns(UserWarning, match=f"line {8001 + bool(header)} repeats"):
        hj.read(file(header + lines(rows.tolist(), separator)))
    assert "007" in hj.read(file(header + lines([*rows[:8000].tolist(), ["007", 1, 2, 3]], separator))).labels
