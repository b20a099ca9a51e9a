"""The entropies of mixed sizes, against their dense definitions."""

import itertools
import math

import numpy as np
import pytest

import hyperjax as hj
from benchmarks.baselines import dense_matrix
from benchmarks.closed_forms import shannon
from hyperjax._measures.mixed import MATRICES
from tests.reference import dense_entropy, random_edges


def mixed(rng, n, m, sizes, decades):
    edges = list({tuple(sorted(rng.choice(n, rng.choice(sizes), replace=False).tolist())) for _ in range(m)})
    return edges, None if decades is None else 10 ** rng.uniform(0, decades, len(edges))


def dense_mixed_entropy(edges, weights):
    order, n = max(map(len, edges)), max(map(max, edges)) + 1
    tensor = np.zeros((n,) * order)
    for edge, weight in zip(edges, np.ones(len(edges)) if weights is None else weights, strict=True):
        tuples = [own for own in itertools.product(edge, repeat=order) if len(set(own)) == len(edge)]
        tensor[tuple(np.transpose(tuples))] -= weight * len(edge) / len(tuples)
        tensor[(list(edge),) * order] += weight
    return shannon(np.linalg.svd(tensor.reshape(n, -1), compute_uv=False))


def dense_matrix_entropy(edges, weights, matrix):
    return shannon(np.linalg.eigvalsh(dense_matrix(edges, weights, matrix)))


@pytest.mark.parametrize("decades", [None, 1, 12])
@pytest.mark.parametrize(
    ("n", "m", "sizes"), [(6, 9, [2, 3]), (7, 25, [2, 3, 4, 5]), (7, 12, [3, 5]), (60, 300, [2, 3])]
)
def test_agrees_with_the_definitions(each_backend, rng, n, m, sizes, decades):
    edges, weights = mixed(rng, n, m, sizes, decades)
    x = hj.EdgeList([*edges, (0,)], None if weights is None else [*weights, 1])
    assert hj.mixed_entropy(x) == pytest.approx(dense_mixed_entropy(edges, weights), abs=1e-11, rel=0)
    for matrix in MATRICES:
        assert hj.matrix_entropy(x, matrix) == pytest.approx(
            dense_matrix_entropy(edges, weights, matrix), abs=1e-11, rel=0
        )


@pytest.mark.parametrize("decades", [None, 2, 12])
def test_every_route_with_large_edges_and_hubs(route, rng, decades):
    edges, weights = mixed(rng, 130, 150, [2, 2, 3, 5, 9, 70, 120], decades)
    for own in (slice(None), slice(25)):  # with few edges, the incidence matrix is turned round
        x = edges[own], None if weights is None else weights[own]
        for matrix in MATRICES:
            assert hj.matrix_entropy(hj.EdgeList(*x), matrix) == pytest.approx(
                dense_matrix_entropy(*x, matrix), abs=1e-10, rel=0
            )
    edges = list({*mixed(rng, 100, 300, [2, 3], None)[0], *((0, v) for v in range(1, 100))})
    weights = None if decades is None else 10 ** rng.uniform(0, decades, len(edges))
    assert hj.mixed_entropy(hj.EdgeList(edges, weights)) == pytest.approx(
        dense_mixed_entropy(edges, weights), abs=1e-10, rel=0
    )
    assert route.has_run()


@pytest.mark.parametrize("k", [2, 3, 4])
def test_uniform_edges_give_the_tensor_entropy(rng, k):
    edges = random_edges(rng, 8, 20, k).tolist()
    assert hj.mixed_entropy([*edges, range(9)], max_size=k) == pytest.approx(dense_entropy(edges), abs=1e-12)
    assert hj.mixed_entropy([*edges, edges[0], range(9)], k=k) == pytest.approx(dense_entropy(edges), abs=1e-12)
    summed = dense_entropy(edges, [2] + [1] * (len(edges) - 1))
    assert hj.mixed_entropy([*edges, edges[0]], duplicates="sum") == pytest.approx(summed, abs=1e-12)


def test_a_huge_edge(each_backend):
    n = 50_000
    for matrix, expected in zip(MATRICES, [math.log(n - 1)] * 3 + [0], strict=True):
        assert hj.matrix_entropy([range(n)], matrix, max_memory=2**20) == pytest.approx(expected, abs=1e-10)
    assert hj.mixed_entropy([range(n), (0, 1)]) == pytest.approx(shannon([2, 2] + [1] * (n - 2)), abs=1e-12)
    # With a ring as well no two vertices are twins, and the edge adds n to each of its non-zero eigenvalues.
    n = 20_000
    spectrum = n + 2 - 2 * np.cos(2 * np.pi * np.arange(1, n) / n)
    edges = [range(n), *((i, (i + 1) % n) for i in range(n))]
    assert hj.matrix_entropy(edges, "rodriguez", max_memory=2**28) == pytest.approx(shannon(spectrum), abs=1e-10)


@pytest.mark.parametrize("measure", ["mixed", *MATRICES])
def test_past_the_limit_the_named_call_estimates(rng, measure):
    edges = mixed(rng, 300, 900, [2, 3, 4], None)[0]
    exact = (
        (lambda **o: hj.mixed_entropy(edges, **o))
        if measure == "mixed"
        else lambda **o: hj.matrix_entropy(edges, measure, **o)
    )
    with pytest.raises(ValueError, match=rf"estimate_entropy\(x, measure='{measure}'\)"):
        exact(max_memory=1000)
    result = hj.estimate_entropy(edges, 1e-3, measure=measure, max_exact=0)
    assert result.converged and abs(result.value - exact()) <= 3 * result.stderr


def test_no_edges_and_bad_options():
    assert hj.mixed_entropy([]) == hj.matrix_entropy([(1,)]) == hj.mixed_entropy([(1, 2, 3)], 2) == 0
    with pytest.raises(ValueError, match="'bolla', 'rodriguez'"):
        hj.matrix_entropy([(1, 2)], "laplace")
    with pytest.raises(ValueError, match="max_size must be at least 2"):
        hj.mixed_entropy([(1, 2)], 1)


def test_the_value_that_hyperg_publishes():
    edges = [(3, 4), (1, 2, 3), (3, 5, 7, 8, 9, 10), (4, 6), (3, 5, 8)]
    assert hj.matrix_entropy(edges, "rodriguez", base=2) == pytest.approx(2.802822, abs=5e-7)
