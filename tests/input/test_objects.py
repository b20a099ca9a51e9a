import networkx as nx
import pytest
import xgi

import hyperjax as hj
from tests.input.other_libraries import hypergraphx, hypernetx
from tests.known_values import TWO_TRIPLES, TWO_TRIPLES_WEIGHTED

EDGES = [["a", "b", "c"], ["b", "c", "d"], ["a", "e"]]
pytestmark = pytest.mark.filterwarnings("ignore:::hypernetx")


def check(x, n, expected):
    assert (hj.Hypergraph(x, k=3).n, hj.entropy(x, k=3)) == (n, pytest.approx(expected, abs=1e-14))


def test_xgi():
    x = xgi.Hypergraph([*EDGES, EDGES[0]])
    x.add_node("lonely")
    check(x, 6, TWO_TRIPLES)
    x.set_edge_attributes({0: 4}, name="weight")  # the repeat of this edge adds 1
    check(x, 6, TWO_TRIPLES_WEIGHTED)
    x.set_edge_attributes({1: -1}, name="weight")
    with pytest.raises(ValueError, match="edge 1 has the weight -1"):
        hj.entropy(x, k=3)


def test_xgi_directed():
    with pytest.warns(UserWarning, match="directions"):
        check(xgi.DiHypergraph([(["a"], ["b", "c"]), (["b", "c"], ["d"])]), 4, TWO_TRIPLES)


def test_hypernetx():
    x = hypernetx.Hypergraph(dict(zip("pqrs", [*EDGES, EDGES[0]], strict=True)))
    check(x, 5, TWO_TRIPLES)
    x.edges["p"].weight = 4
    x.add_node("lonely")
    check(x, 6, TWO_TRIPLES_WEIGHTED)


def test_hypergraphx():
    check(hypergraphx.Hypergraph(list(map(tuple, EDGES))), 5, TWO_TRIPLES)
    x = hypergraphx.Hypergraph(list(map(tuple, EDGES)), weighted=True, weights=[5, 1, 2])
    x.add_node("lonely")
    check(x, 6, TWO_TRIPLES_WEIGHTED)
    with pytest.raises(TypeError, match="TemporalHypergraph"):
        hj.entropy(hypergraphx.TemporalHypergraph())


def test_networkx():
    graph = nx.les_miserables_graph()
    graph.add_node("lonely")
    assert hj.singular_values(graph) == pytest.approx(nx.laplacian_spectrum(graph)[::-1], abs=1e-10)
    with pytest.warns(UserWarning, match="self-loops"):
        assert hj.Hypergraph(nx.MultiGraph([(0, 1), (0, 1), (1, 1)]), duplicates="sum").weights.tolist() == [2]
    with pytest.warns(UserWarning, match="directions"):
        assert hj.Hypergraph(nx.DiGraph([(0, 1), (1, 0)])).m == 1


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_networkx_views_of_a_directed_graph_that_is_gone(kind):
    graph = kind([(0, 1, {"weight": 3}), (2, 1, {"weight": 4})])
    views = [graph.edges, graph.in_edges, graph.edges(data=True), graph.in_edges(data="weight")]
    del graph
    for view in views:
        with pytest.warns(UserWarning, match="directions"):
            assert hj.Hypergraph(view).weights.tolist() == [3, 4]
