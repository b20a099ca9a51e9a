"""Each library's graph means the same, and its data are used or named."""

import json

import igraph
import networkx as nx
import pytest
import rustworkx
import xgi

import hyperjax as hj
from tests.input.helpers import advice
from tests.known_values import TWO_PAIRS, TWO_PAIRS_WEIGHTED, TWO_TRIPLES_WEIGHTED, near
from tests.processes import run_python

HOLDERS = {
    "networkx": lambda g: g,
    "view": lambda g: g.edges,
    "igraph": igraph.Graph.from_networkx,
    "rustworkx": rustworkx.networkx_converter,
    "node-link": lambda g: json.loads(json.dumps(nx.node_link_data(g, edges="links"))),
    "xgi": lambda g: xgi.Hypergraph([(edge[:2], edge[2]) for edge in g.edges(data=True)]),
}


def path(name):
    return nx.Graph([(10, 11, {name: 1, "when": "2024-01-01"}), (11, 12, {name: 4, "when": "2024-02-01"})])


@pytest.mark.parametrize("library", HOLDERS)
def test_attributes_are_chosen_or_named(library):
    hold = HOLDERS[library]
    assert hj.entropy(hold(path("weight"))) == near(TWO_PAIRS_WEIGHTED)
    assert hj.read(hold(path("weight"))).labels.tolist() == [10, 11, 12]
    assert hj.entropy(hj.read(hold(path("weight")), weight=False)) == near(TWO_PAIRS)
    x = hold(path("count"))
    assert hj.entropy(hj.read(x, **advice(lambda: hj.entropy(x), "weight"))) == near(TWO_PAIRS_WEIGHTED)
    assert hj.entropy(hj.Hypergraph(x, weights=[1, 4])) == near(TWO_PAIRS_WEIGHTED)
    assert len(hj.read(x, weight=False, time="when").windows("30d")) == 2
    with pytest.raises(hj.InputError, match="'count', 'when'"):
        hj.read(x, weight="size")


@pytest.mark.parametrize("library", ["networkx", "igraph", "node-link"])
def test_parallel_edges(library):
    x = HOLDERS[library](nx.MultiGraph([(10, 11)] * 4 + [(11, 12)]))
    with pytest.warns(hj.InputWarning, match="duplicates='sum'"):
        assert hj.entropy(x) == near(TWO_PAIRS)
    assert hj.entropy(hj.read(x).uniform(2, "sum")) == near(TWO_PAIRS_WEIGHTED)


def test_the_json_of_rustworkx():
    graph = HOLDERS["rustworkx"](nx.path_graph(3))
    graph.update_edge(0, 1, 1), graph.update_edge(1, 2, 4)
    text = rustworkx.node_link_json(graph, edge_attrs=lambda weight: {"weight": str(weight)})
    assert hj.entropy(json.loads(text)) == near(TWO_PAIRS_WEIGHTED)


def test_links_by_position():
    links = [{"source": 0, "target": 1, "weight": 1}, {"source": 1, "target": 2, "weight": 4}]
    assert list(hj.read({"nodes": [{"id": name} for name in "abc"], "links": links})) == [("a", "b"), ("b", "c")]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::SyntaxWarning")
def test_toponetx():
    tnx = pytest.importorskip("toponetx")
    simplices, cells, ranked, colored = (
        tnx.SimplicialComplex(),
        tnx.CellComplex(),
        tnx.CombinatorialComplex(),
        tnx.ColoredHyperGraph(),
    )
    for edge, weight in (([1, 2, 3], 5), ([2, 3, 4], 1)):
        simplices.add_simplex(edge, weight=weight)
        for x in (cells, ranked, colored):
            x.add_cell(edge, rank=2, weight=weight)
    assert [hj.entropy(x, k=3) for x in (simplices, cells, ranked, colored)] == near([TWO_TRIPLES_WEIGHTED] * 4)
    assert hj.read(simplices).sizes == hj.read(cells).sizes == {2: 5, 3: 2}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::SyntaxWarning")
def test_hat():
    x = pytest.importorskip("HAT").Hypergraph(edge_list=[["a", "b", "c"], ["b", "c", "d"]])
    x.edges["weight"] = [5, 1]
    assert hj.entropy(x) == near(TWO_TRIPLES_WEIGHTED) and sorted(hj.read(x).labels) == list("abcd")


def test_pyg_means_the_same_to_both_entry_points():
    pytest.importorskip("torch_geometric")
    run_python("""
        import warnings, networkx as nx, pytest, torch, hyperjax as hj, hyperjax.torch as ht
        with warnings.catch_warnings(action="ignore"):
            from torch_geometric.data import Batch, Data
            from torch_geometric.utils import from_networkx
        from tests.known_values import TWO_PAIRS, TWO_PAIRS_WEIGHTED, TWO_TRIPLES_WEIGHTED
        near = lambda value: pytest.approx(value, abs=1e-6)
        both = lambda x, **how: [hj.entropy(hj.read(x, **how)), ht.entropy(x, **how).item()]
        graph = from_networkx(nx.Graph([(10, 11, dict(weight=1)), (11, 12, dict(weight=4))]))
        assert both(graph) == near([TWO_PAIRS_WEIGHTED] * 2) and both(graph, weight=False) == near([TWO_PAIRS] * 2)

        other = Data(edge_index=graph.edge_index, edge_attr=graph.weight[:, None], num_nodes=3)
        lopsided = Data(edge_index=torch.tensor([[0, 1, 1], [1, 0, 2]]), edge_weight=torch.tensor([1.0, 3, 2]))
        index = torch.tensor([[1, 2, 3, 2, 3, 4], [0, 0, 0, 1, 1, 1]])
        uneven = Data(hyperedge_index=index, hyperedge_weight=torch.arange(1.0, 7))
        for entropy in (hj.entropy, ht.entropy):
            for x, words in ((other, "weight='edge_attr'"), (lopsided, "directions"), (uneven, "membership")):
                with pytest.warns(hj.InputWarning, match=words):
                    entropy(x)
        assert both(other, weight="edge_attr") == near([TWO_PAIRS_WEIGHTED] * 2)
        weights = torch.tensor([5.0, 5, 5, 1, 1, 1], dtype=torch.float64, requires_grad=True)
        assert both(Data(hyperedge_index=index, edge_weight=weights.detach())) == near([TWO_TRIPLES_WEIGHTED] * 2)
        assert torch.autograd.gradcheck(lambda w: ht.entropy(index, w, layout="hyperedge_index"), weights)

        line = lambda n: Data(x=torch.ones(n, 1), edge_index=torch.stack([torch.arange(n - 1), torch.arange(1, n)]))
        cut = Batch.from_data_list([line(5), line(3), line(2)]).subgraph(torch.arange(2, 8))
        pooled = Data(edge_index=cut.edge_index, batch=cut.batch)
        for x, expected in ((cut, [TWO_PAIRS, TWO_PAIRS, 0]), (pooled, [TWO_PAIRS, TWO_PAIRS])):
            assert hj.entropy_batch(x).tolist() == near(expected) and ht.entropy(x).tolist() == near(expected)
        matrix = torch.tensor([[0, 1, 0], [1, 0, 4], [0, 4, 0]]).to_sparse()
        assert hj.entropy(hj.read(matrix, rows="adjacency")) == near(TWO_PAIRS_WEIGHTED)
    """)
