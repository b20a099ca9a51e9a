"""Gradients for edges of mixed sizes, against differences of the dense definitions."""

import numpy as np
import pytest

import hyperjax as hj
from hyperjax._measures import ragged_entropies, ragged_gradients
from tests.mixed_reference import (
    MIXED_MEASURES,
    central_difference,
    dense_entropy,
    dense_spectrum,
    forward_difference,
    padded,
    random_rows,
)
from tests.routes import allow_only, needs_native, routes_that_ran

each_measure = pytest.mark.parametrize("measure", MIXED_MEASURES)


def rank(rows, weights, measure):
    return int((dense_spectrum(rows, weights, measure) > 1e-9).sum())


def assert_right_along_random_directions(rng, rows, weights, measure, result, directions=2):
    assert result.value == pytest.approx(dense_entropy(rows, weights, measure), abs=1e-10, rel=0)
    for _ in range(directions):
        direction = weights * rng.uniform(-1, 1, len(rows))
        expected = central_difference(rows, weights, measure, direction)
        assert result.grad @ direction == pytest.approx(expected, abs=1e-10, rel=0)


@each_measure
@pytest.mark.parametrize(("n", "m", "sizes"), [(6, 10, [1, 2, 3]), (12, 5, [2, 3, 4]), (7, 8, [2]), (30, 9, [3])])
def test_agrees_with_differences(each_backend, rng, measure, n, m, sizes):
    rows = random_rows(rng, n, m, sizes)
    rows += [rows[0][::-1], [n + 5]]  # a repeated edge, and a vertex that is in no edge
    weights = rng.uniform(0.5, 2, len(rows))
    value, gradient = hj.entropy_and_grad(rows, weights, measure=measure)
    expected = [central_difference(rows, weights, measure, direction) for direction in np.eye(len(rows))]
    assert value == pytest.approx(dense_entropy(rows, weights, measure), abs=1e-12, rel=0)
    np.testing.assert_allclose(gradient, expected, rtol=0, atol=1e-10)


@each_measure
def test_weight_zero_has_the_one_sided_derivative(each_backend, rng, measure):
    finite_count = 0
    infinite_count = 0
    for m in (4, 6, 9, 14, 18):
        rows = [[0, 1, 2], *random_rows(rng, 7, m, [2, 2, 3])]
        weights = rng.uniform(0.5, 2, len(rows))
        weights[1::2] = 0
        value, gradient = hj.entropy_and_grad(rows, weights, measure=measure)
        assert value == pytest.approx(dense_entropy(rows, weights, measure), abs=1e-12, rel=0)
        for row in np.flatnonzero(weights == 0):
            restored = weights + (np.arange(len(rows)) == row)
            if rank(rows, restored, measure) > rank(rows, weights, measure):
                assert gradient[row] == np.inf
                infinite_count += 1
            else:
                expected = forward_difference(rows, weights, measure, row, 2e-5)
                assert gradient[row] == pytest.approx(expected, abs=1e-8, rel=0)
                finite_count += 1
    assert finite_count and infinite_count


def test_an_incidence_vector_in_the_span_has_a_finite_derivative(each_backend):
    rows = [[0, 1], [2, 3], [4, 5, 6], [0, 1, 2, 3], [1, 2]]  # the fourth is the sum of the first two
    weights = np.array([1, 2, 1.5, 0, 0])
    gradient = hj.entropy_and_grad(rows, weights, measure="incidence").grad
    assert gradient[3] == pytest.approx(forward_difference(rows, weights, "incidence", 3, 1e-4), abs=1e-9, rel=0)
    assert gradient[4] == np.inf


@pytest.mark.parametrize(
    ("rows", "sign"), [([[0, 1], [1, 2], [0, 1, 2]], 1), ([[0, 1, 2], [0, 1, 3], [0, 1, 4], [0, 1, 2, 3]], -1)]
)
def test_a_row_that_raises_the_order_has_the_sign_of_the_jump(each_backend, rows, sign):
    weights = np.append(np.ones(len(rows) - 1), 0)
    jump = dense_entropy(rows, np.maximum(weights, 1e-12), "mixed") - dense_entropy(rows, weights, "mixed")
    assert sign * jump > 1e-3
    gradient = hj.entropy_and_grad(rows, weights, measure="mixed").grad
    assert gradient[-1] == sign * np.inf
    assert np.isfinite(gradient[:-1]).all()


@each_measure
def test_no_edges_or_no_weight(each_backend, measure):
    assert hj.entropy_and_grad([], measure=measure).value == 0
    rows = [[0, 1], [2], [], [1, 2, 3]]
    value, gradient = hj.entropy_and_grad(rows, [0, 5, 1, 0], measure=measure)
    jumps = dense_entropy(rows, [0, 0, 0, 1], measure) > 1e-9
    assert value == 0
    assert gradient.tolist() == [0, 0, 0, np.inf if jumps else 0]


@needs_native
@each_measure
@pytest.mark.parametrize("route", ["tridiagonal", "sparse"])
@pytest.mark.parametrize("m", [25, 160])  # with few edges, the incidence matrix is turned round
def test_each_route_with_large_edges_and_a_hub(monkeypatch, rng, measure, route, m):
    sizes = [2, 2, 3] if measure == "mixed" else [2, 2, 3, 5, 9, 70, 100]
    rows = random_rows(rng, 110, m, sizes)
    if m > 100:
        rows += [[0, vertex] for vertex in range(1, 90)]
    weights = rng.uniform(0.5, 2, len(rows))
    allow_only(monkeypatch, route)
    results = []
    assert routes_that_ran(lambda: results.append(hj.entropy_and_grad(rows, weights, measure=measure))) == {route}
    assert_right_along_random_directions(rng, rows, weights, measure, results[0])


@needs_native
@each_measure
def test_the_sparse_route_at_weight_zero(monkeypatch, rng, measure):
    pruned = random_rows(rng, 90, 3, [2, 3])
    if measure != "mixed":
        pruned.append(list(range(80)))
    rows = [*pruned, *([v, (v + 1) % 91, (v + 7) % 91] for v in range(91)), *random_rows(rng, 90, 120, [2, 3])]
    weights = rng.uniform(0.5, 2, len(rows))
    weights[: len(pruned)] = 0
    allow_only(monkeypatch, "sparse")
    results = []
    assert routes_that_ran(lambda: results.append(hj.entropy_and_grad(rows, weights, measure=measure))) == {"sparse"}
    expected = [forward_difference(rows, weights, measure, row, 1e-3 / len(rows[row])) for row in range(len(pruned))]
    np.testing.assert_allclose(results[0].grad[: len(pruned)], expected, rtol=0, atol=1e-9)


@each_measure
def test_weights_over_many_decades(each_backend, rng, measure):
    rows = random_rows(rng, 12, 30, [2, 3, 4])
    weights = 10 ** rng.uniform(-8, 0, len(rows))
    result = hj.entropy_and_grad(rows, weights, measure=measure)
    assert_right_along_random_directions(rng, rows, weights, measure, result)
    for scale in (1e-280, 1e300):
        scaled = hj.entropy_and_grad(rows, weights * scale, measure=measure)
        np.testing.assert_allclose(scaled.grad * scale * weights, result.grad * weights, rtol=0, atol=1e-9)


@needs_native
@pytest.mark.parametrize("measure", ["bolla", "rodriguez"])
def test_a_very_light_bridge_keeps_its_digits(measure):
    """Its eigenvalue is in proportion to its weight w, so its derivative is linear in ln w as w tends to 0."""
    rows = [[0, 1, 2], [1, 2], [3, 4, 5], [2, 3]]
    derivatives = [hj.entropy_and_grad(rows, [1, 2, 1, w], measure=measure).grad[-1] for w in (1e-20, 1e-40)]
    pair_weight = 1 / 2 if measure == "bolla" else 1
    eigenvalue_per_weight = pair_weight * (1 / 3 + 1 / 3)
    trace = dense_spectrum(rows, [1, 2, 1, 0], measure).sum()
    expected = eigenvalue_per_weight * np.log(1e20) / trace
    assert derivatives[1] - derivatives[0] == pytest.approx(expected, abs=1e-8, rel=0)


@needs_native
@pytest.mark.parametrize("measure", ["tensor", *MIXED_MEASURES])
@pytest.mark.filterwarnings("ignore:under 'zhou', the derivative in a weight below")
def test_weights_of_any_spread_give_finite_derivatives(rng, measure):
    rows = random_rows(rng, 15, 400, [3] if measure == "tensor" else [2, 3])
    weights = 10 ** rng.uniform(-250, 0, len(rows))
    result = hj.entropy_and_grad(rows, weights, np.arange(0, 401, 20), measure=measure)
    assert np.isfinite(result.grad).all()


@needs_native
@each_measure
def test_a_large_sparse_hypergraph_needs_no_square_matrix(rng, measure):
    n = 4000
    rows = [[v, v + 1, v + 3][: 2 + v % 2] for v in range(n)] + [[v, v + 2] for v in range(n)]
    weights = rng.uniform(0.5, 2, len(rows))
    results = []
    options = {"measure": measure, "max_memory": n * n}  # an eighth of that matrix
    assert routes_that_ran(lambda: results.append(hj.entropy_and_grad(rows, weights, **options))) == {"sparse"}

    def value(step):
        x = hj.EdgeList(rows, weights * (1 + step * direction))
        return hj.mixed_entropy(x) if measure == "mixed" else hj.matrix_entropy(x, measure)

    direction = np.sign(results[0].grad)
    expected = (8 * (value(0.01) - value(-0.01)) - (value(0.02) - value(-0.02))) / 0.12
    assert results[0].value == pytest.approx(value(0), abs=1e-10, rel=0)
    assert results[0].grad @ (weights * direction) == pytest.approx(expected, abs=1e-8, rel=0)
    with pytest.raises(hj.TooLargeError, match="gradient of a connected block"):
        hj.entropy_and_grad(rows, weights, measure=measure, max_memory=10_000)


@each_measure
def test_every_form_of_a_batch(each_backend, rng, measure):
    items = [random_rows(rng, 9, 6, sizes) for sizes in ([2, 3, 4], [2], [1], [3], [1, 2, 4])]
    weights = rng.uniform(0.5, 2, (5, 6))
    expected_values = [dense_entropy(item, w, measure) for item, w in zip(items, weights, strict=True)]
    alone = [hj.entropy_and_grad(item, w, measure=measure).grad for item, w in zip(items, weights, strict=True)]
    rows = [row for item in items for row in item]
    named = [[f"v{vertex}" for vertex in row] for row in rows]
    offsets = np.arange(6) * 6
    flat = (np.concatenate(rows), np.cumsum([0, *map(len, rows)]), weights.ravel(), offsets, measure)
    for values, gradient in (
        hj.entropy_and_grad(rows, weights.ravel(), offsets, measure=measure),
        hj.entropy_and_grad(hj.EdgeList(named, weights.ravel()), offsets=offsets, measure=measure),
        hj.entropy_and_grad(padded(rows, 4), weights.ravel(), offsets, measure=measure, padding=-1),
        hj.entropy_and_grad(padded(rows, 5).reshape(5, 6, 5).astype(np.int8), weights, measure=measure, padding=-1),
        ragged_gradients(*flat),
    ):
        np.testing.assert_allclose(values, expected_values, rtol=0, atol=1e-12)
        np.testing.assert_allclose(gradient.reshape(5, 6), alone, rtol=0, atol=1e-11)
    np.testing.assert_allclose(ragged_entropies(*flat), expected_values, rtol=0, atol=1e-12)


def test_the_tensor_entropy_takes_padding_and_an_edge_list(rng):
    rows = random_rows(rng, 7, 6, [3])
    weights = rng.uniform(0.5, 2, 6)
    expected = [central_difference(rows, weights, "mixed", direction) for direction in np.eye(6)]
    np.testing.assert_allclose(hj.entropy_and_grad(hj.EdgeList(rows, weights)).grad, expected, rtol=0, atol=1e-10)
    gradient = hj.entropy_and_grad(padded([[], *rows], 4), [9, *weights], padding=-1).grad
    np.testing.assert_allclose(gradient, [0, *expected], rtol=0, atol=1e-10)


@pytest.mark.parametrize("measure", ["tensor", "bolla"])
@pytest.mark.parametrize("form", [np.array, list])
def test_a_square_symmetric_array_may_be_an_adjacency_matrix(measure, form):
    with pytest.warns(hj.InputWarning, match="may be an adjacency matrix"):
        hj.entropy_and_grad(form([[0, 1, 2], [1, 0, 3], [2, 3, 0]]), measure=measure)
    with pytest.raises(hj.InputError, match="may be an adjacency matrix"):
        hj.entropy_and_grad(np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]), measure=measure)


def test_bad_input(each_backend):
    rows = [[0, 1], [1, 2, 3]]
    with pytest.raises(hj.InputError, match=r"sizes \[2, 3\].*measure='mixed'"):
        hj.entropy_and_grad(rows)
    with pytest.raises(ValueError, match="measure"):
        hj.entropy_and_grad(rows, measure="laplace")
    with pytest.raises(hj.InputError, match="has no estimate"):
        hj.entropy_and_grad(rows, measure="zhou", method="estimate")
    with pytest.raises(hj.InputError, match="edge 1 has the weight -1"):
        hj.entropy_and_grad(rows, [1, -1], measure="zhou")
    with pytest.raises(ValueError, match="offsets run from 0 to 1"):
        hj.entropy_and_grad(rows, offsets=[0, 1], measure="zhou")
    with pytest.raises(hj.InputError, match="item 1: row 0 repeats a vertex"):
        hj.entropy_and_grad(padded([[0, 1], [2, 2]], 3), [1, 0], [0, 1, 2], measure="mixed", padding=-1)
    with pytest.warns(hj.InputWarning, match="padding=-1"):
        hj.entropy_and_grad(padded(rows, 3), measure="bolla")
