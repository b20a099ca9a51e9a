import pickle
from decimal import Decimal

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import sparse

import hyperjax as hj
from tests.known_values import TWO_TRIPLES


def edge_sets(h):
    return [set(h.labels[edge].tolist()) for edge in h.edges]


@pytest.mark.parametrize(
    "labels",
    [
        [0, 1, 2, 3],
        [-5, 9_000_000_000, 2**63 - 1, -(2**63)],
        [2**64, 2**64 + 1, 0, 1],
        ["ann", "007", "7", "?"],
        [7, "7", (1, 2), ()],
        [0.5, 1.5, frozenset([1]), b"x"],
        [(0, 0), (0, 1), (1, 0), (1, 1)],
    ],
)
def test_labels_are_names(labels):
    h = hj.Hypergraph(edge for edge in [labels[:3], labels[:0:-1]])
    assert (h.n, h.m, h.k) == (4, 2, 3)
    assert edge_sets(h) == [set(labels[:3]), set(labels[1:])]
    assert hj.entropy(h) == pytest.approx(TWO_TRIPLES, abs=1e-14)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int32", "int64", "uint64", ">i4", "float64", "U3", "O"])
def test_arrays_of_any_label_type(dtype):
    edges = np.array([[127, 1, 2], [1, 2, 3], [2, 1, 127]]).astype(dtype)
    before = edges.copy()
    assert hj.entropy(edges) == pytest.approx(TWO_TRIPLES, abs=1e-14)
    assert hj.Hypergraph(edges).m == 2
    assert (edges == before).all() and edges.flags.writeable


@pytest.mark.parametrize(("top", "dtype"), [(2**63 - 1, np.int64), (2**64 - 1, np.uint64), (-(2**63) + 3, np.int64)])
def test_array_labels_at_the_ends_of_their_type(top, dtype):
    edges = np.array([[top, top - 1, top - 2], [top - 1, top - 2, top - 3]], dtype)
    assert hj.Hypergraph(edges).labels.tolist() == [top - 3, top - 2, top - 1, top]
    assert [hj.entropy(edges), *hj.entropy_batch([edges, edges])] == pytest.approx([TWO_TRIPLES] * 3, abs=1e-14)


def test_jax_arrays_and_their_rows():
    edges = jnp.array([[0, 1, 2], [1, 2, 3]])
    assert [hj.entropy(edges), hj.entropy(list(edges))] == pytest.approx([TWO_TRIPLES] * 2)


def test_repeated_edges():
    edges = [(1, 2, 3), (2, 3, 4), (3, 2, 1)]
    assert hj.Hypergraph(edges).weights.tolist() == [1, 1]
    assert hj.Hypergraph(edges, duplicates="sum").weights.tolist() == [2, 1]
    assert hj.Hypergraph(edges, weights=[Decimal("0.5"), 1, 3]).weights.tolist() == [3.5, 1]


def test_vertex_set():
    edges = [(1, 2, 3), (3, 4, 5), (6, 7)]
    assert hj.Hypergraph(edges, k=3).labels.tolist() == [1, 2, 3, 4, 5]
    assert hj.Hypergraph(edges, weights=[1, 0, 0]).labels.tolist() == [1, 2, 3]
    assert hj.Hypergraph(edges, vertices=10, k=2).edges.tolist() == [[6, 7]]
    assert hj.Hypergraph([("a", "b")], vertices=["z", "b", "a"]).edges.tolist() == [[1, 2]]


def test_a_declared_count_costs_nothing():
    h = hj.Hypergraph([(0, 1, 10**12 - 1), (0, 1, 5)], vertices=10**12)
    assert (h.n, hj.effective_resistance(h)) == (10**12, np.inf)
    assert hj.entropy(h) == pytest.approx(TWO_TRIPLES)
    for too_large in (hj.singular_values, hj.gram, hj.laplacian, lambda h: h.labels):
        with pytest.raises(ValueError, match=r"1,000,000,000,000"):
            too_large(h)


def test_repeated_vertex_counts_once_with_one_warning():
    with pytest.warns(UserWarning, match="edge 0 repeats a vertex") as caught:
        assert hj.EdgeList([(1, 1, 2), (2, 3, 4), (5, 5, 5)]).sizes == {1: 1, 2: 1, 3: 1}
    assert [warning.filename for warning in caught] == [__file__]


def test_is_immutable_and_owns_its_data():
    edges, weights = np.array([[0, 1], [1, 2]]), np.array([1.0, 2.0])
    h, records = hj.Hypergraph(edges, weights), hj.EdgeList(edges, weights)
    edges[0, 0], weights[0] = 9, 9
    assert (h.edges[0, 0], h.weights[0], next(iter(records)), records.weights[0]) == (0, 1, (0, 1), 1)
    for array in (h.edges, h.weights, h.labels):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        h.n = 4
    assert edge_sets(pickle.loads(pickle.dumps(h))) == edge_sets(h)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([(1, 2), (1, 2, 3)], {}, r"sizes: 2 .*3 .*k="),
        ([(1,), (2,)], {}, "k >= 2"),
        ([(1, 2)], {"k": 1}, "k must be at least 2"),
        ([(1, 2)], {"k": 2.0}, "k must be an integer"),
        (np.array([[1, 2, 3], [4, 5, 4]]), {}, "row 1 .* repeats a vertex"),
        (np.array([[1, 2.5]]), {}, "row 0 .* 2.5"),
        (np.array([[1, 2.0**60]]), {}, "not an exact integer"),
        (np.ones((2, 2), bool), {}, "from_incidence"),
        (sparse.csr_array(1 - np.eye(3)), {}, "rows='adjacency'"),
        (np.zeros((1, 2, 3), int), {}, "entropy_batch"),
        (np.ma.masked_equal([[1, 2]], 2), {}, "masked"),
        ({"e": 1}, {}, "mapping"),
        (["abc"], {}, "edge 0 is 'abc'"),
        ([1, 2, 3], {}, "edge 0 is 1"),
        (None, {}, "NoneType"),
        ([(1, 2), (1, [2])], {}, "edge 1 .* not hashable"),
        *[([(1, 2), (2, 3)], {"weights": [1, bad]}, "edge 1 has the weight") for bad in (-1, np.nan, np.inf, "2", 1j)],
        ([(1, 2)], {"weights": [1, 2]}, "1 edges"),
        ([(1, 2), (2, 1)], {"weights": [1e308, 1e308]}, "add up"),
        ([(0, 1), (1, 2)], {"vertices": 2}, "edge 1 holds 2, .* 0 to 1"),
        ([("a", "b")], {"vertices": ["a"]}, "edge 0 holds 'b'"),
        ([("a", "b")], {"vertices": ["a", "b", "a"]}, "repeats the label"),
        ([(1, 2)], {"duplicates": "twice"}, "'once', 'sum'"),
    ],
)
def test_bad_input_names_place_and_cause(edges, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hj.Hypergraph(edges, **options)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_incidence_matrices(convert):
    matrix = np.array([[1, 0], [1, 1], [1, 1], [0, 1], [0, 0]])
    for h in (
        hj.Hypergraph.from_incidence(convert(matrix)),
        hj.Hypergraph.from_incidence(convert(matrix.T), rows="edges"),
    ):
        assert (h.n, h.edges.tolist()) == (5, [[0, 1, 2], [1, 2, 3]])
    with pytest.warns(UserWarning, match="incidence weights"):
        assert hj.Hypergraph.from_incidence(convert(matrix * 2), [5, 1]).weights.tolist() == [5, 1]
    with pytest.raises(ValueError, match="nan at row 0"):
        hj.Hypergraph.from_incidence(convert(matrix * np.nan))
