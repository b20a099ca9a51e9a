"""The degree and wiring parts of a distance, against dense matrices that are built from the definitions."""

import itertools
import math

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import trials
from benchmarks.closed_forms import shannon
from hyperjax._analyses import wiring
from hyperjax_kernels import _native

N = 8
CASES = [("tensor", (2,)), ("tensor", (3,)), ("tensor", (4,)), ("mixed", (2, 3, 4))]
CASES += [(matrix, (2, 3, 5)) for matrix in ("bolla", "rodriguez", "zhou", "incidence")]


def weighted_edges(rng, sizes, vertices):
    edges = {tuple(sorted(rng.choice(vertices, size, replace=False).tolist())) for size in sizes * (18 // len(sizes))}
    return sorted(edges), rng.lognormal(size=len(edges))


def dense_matrix(edges, weights, measure):
    """The matrix, and whether the density is its root."""
    if measure in ("tensor", "mixed"):
        order = max(map(len, edges))
        tensor = np.zeros((N,) * order)
        for edge, weight in zip(edges, weights, strict=True):
            places = [place for place in itertools.product(edge, repeat=order) if set(place) == set(edge)]
            for place in places:
                tensor[place] -= weight * len(edge) / len(places)
            for vertex in edge:
                tensor[(vertex,) * order] += weight
        unfolding = tensor.reshape(N, -1)
        return (tensor, False) if order == 2 else (unfolding @ unfolding.T, True)
    incidence = np.array([[vertex in edge for edge in edges] for vertex in range(N)], float)
    pairs = incidence * weights @ incidence.T
    degrees = incidence @ weights
    bolla = np.diag(degrees) - incidence * weights / incidence.sum(axis=0) @ incidence.T
    scales = np.where(degrees > 0, degrees, np.inf) ** -0.5
    matrices = {
        "incidence": pairs,
        "rodriguez": np.diag(pairs.sum(axis=1)) - pairs,
        "bolla": bolla,
        "zhou": bolla * np.outer(scales, scales),
    }
    return matrices[measure], False


def second_order_density(matrix, is_root):
    if is_root:
        roots = np.sqrt(np.diag(matrix))
        matrix = matrix / np.maximum(roots[:, None] + roots, 1e-300)
        np.fill_diagonal(matrix, roots)
    return matrix / np.trace(matrix)


def wiring_term(density):
    total = 0.0
    for i, j in itertools.combinations(range(N), 2):
        a, b = density[i, i], density[j, j]
        if abs(density[i, j]) > 1e-15:
            total += density[i, j] ** 2 * (1 / a if math.isclose(a, b) else math.log(a / b) / (a - b))
    return -total


@pytest.mark.parametrize(("measure", "sizes"), CASES)
@pytest.mark.parametrize("statistic", ["degrees", "wiring"])
@pytest.mark.filterwarnings("ignore:the diagonal of Zhou")
def test_parts_follow_the_definition(each_backend, monkeypatch, rng, measure, sizes, statistic):
    calls = []
    real = wiring.parts_by_vertex
    monkeypatch.setattr(wiring, "parts_by_vertex", lambda *given, **named: calls.append(1) or real(*given, **named))
    sides = weighted_edges(rng, sizes, N), weighted_edges(rng, sizes, N - 1)
    one, other = (second_order_density(*dense_matrix(*side, measure)) for side in sides)
    part = wiring_term if statistic == "wiring" else lambda density: shannon(np.diag(density))

    found = hj.change_test(*(hj.EdgeList(*side) for side in sides), 4, measure=measure, statistic=statistic)
    assert found.distance**2 == pytest.approx(part((one + other) / 2) - (part(one) + part(other)) / 2, rel=1e-9)
    assert found.difference == pytest.approx(part(other) - part(one), rel=1e-9)
    assert found.shares.sum() == pytest.approx(1)
    assert len(calls) == (0 if each_backend == "native" else 5)


@pytest.mark.parametrize(("measure", "sizes"), CASES)
def test_degree_entropy_and_distance_of_each_measure(rng, measure, sizes):
    sides = weighted_edges(rng, sizes, N), weighted_edges(rng, sizes, N - 1)
    x, y = (hj.EdgeList(*side) for side in sides)
    densities = []
    for side in sides:
        matrix, is_root = dense_matrix(*side, measure)
        values, basis = np.linalg.eigh(matrix)
        values = values.clip(0) ** (0.5 if is_root else 1)
        densities.append(basis * values @ basis.T / values.sum())
    first, second, mixture = (shannon(np.linalg.eigvalsh(own).clip(0)) for own in (*densities, sum(densities)))
    found = hj.change_test(x, y, 3, measure=measure)
    assert found.distance**2 == pytest.approx(mixture - (first + second) / 2, abs=1e-6)

    expected = shannon(np.diag(second_order_density(*dense_matrix(*sides[0], measure))))
    assert hj.degree_entropy(x, measure=measure, base=2) == pytest.approx(expected / math.log(2), abs=1e-12)
    assert expected > first


def test_degrees():
    h = hj.Hypergraph([("b", "c", "a"), ("b", "c", "d")], [2, 0.5], vertices=list("edcba"))
    assert dict(zip(h.labels, h.degrees, strict=True)) == {"e": 0, "d": 0.5, "c": 2.5, "b": 2.5, "a": 2}
    assert hj.Hypergraph([], vertices=2).degrees.tolist() == [0, 0] and hj.degree_entropy([]) == 0
    no_shared_face = [(0, 1, 2), (2, 3, 4), (4, 5, 0)]
    assert hj.degree_entropy(no_shared_face) == pytest.approx(hj.entropy(no_shared_face), abs=1e-14)
    assert hj.degree_entropy([(0, 1)] * 3 + [(1, 2)], duplicates="sum") == pytest.approx(shannon(np.array([3, 4, 1])))


def test_the_routes_and_the_threads_give_one_null(rng, monkeypatch):
    x, y = (np.argsort(rng.random((m, 12)))[:, :3] for m in (60, 90))
    null = hj.change_test(x, y, 21, statistic="wiring").null
    np.testing.assert_allclose(null, hj.change_test(x, y, 21, statistic="wiring", backend="jax").null, rtol=1e-9)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    np.testing.assert_array_equal(null, hj.change_test(x, y, 21, statistic="wiring").null)


@pytest.fixture(scope="module")
def classes():
    """Triples within six classes of eight, and a shuffle with the same degrees."""
    h = hj.Hypergraph(np.vstack([hj.generate.erdos_renyi(8, 30, 3, seed).edges + 8 * seed for seed in range(6)]))
    return h.edges, hj.shuffle(h, 0).edges


def rejected(rng, classes, share, count, **options):
    samples = (trials.two_samples(rng, *classes, share, (100, 150)) for _ in range(count))
    return np.mean([hj.change_test(x, y, 39, seed, **options).pvalue <= 0.05 for seed, (x, y) in enumerate(samples)])


@pytest.mark.parametrize("statistic", ["degrees", "wiring"])
def test_the_level(rng, classes, statistic):
    assert 0.01 < rejected(rng, classes, 0, 400, statistic=statistic) <= 0.08


def test_only_wiring_finds_a_shuffle(rng, classes):
    assert rejected(rng, classes, 1, 20, statistic="wiring") >= 0.9
    assert rejected(rng, classes, 0.5, 20, statistic="wiring", measure="rodriguez") >= 0.9
    assert rejected(rng, classes, 1, 20, statistic="degrees") <= 0.2


def test_the_leading_vertices_follow_the_statistic():
    rest = [(4, 5), (6, 7)] * 10
    before = [(0, 1), (2, 3)] * 10 + rest + [(8, 9)] * 10 + [(10, 11)] * 30
    after = [(0, 2), (1, 3)] * 10 + rest + [(8, 9)] * 30 + [(10, 11)] * 10
    for statistic, leaders in (("wiring", [0, 1, 2, 3]), ("degrees", [8, 9, 10, 11])):
        found = hj.change_test(before, after, 9, duplicates="sum", statistic=statistic)
        assert found.vertices[:4].tolist() == leaders and found.shares[:4] == pytest.approx(0.25)


def test_a_tiny_wiring_term_is_no_tie(rng):
    """Beside huge degrees, the whole statistic is below the rounding of an entropy."""
    rest = [(v, 100 + 2 * v, 101 + 2 * v) for v in range(6)]
    hours = [[(0, 2, 3), (1, 2, 3)] * 20, [(4, 2, 3), (5, 2, 3)] * 20]
    records = hj.EdgeList(
        [edge for hour in hours for edge in hour + rest * 40],
        weights=([1] * 40 + [300] * 240) * 2,
        times=np.arange(560) // 280,
    )
    table = hj.changes(records, 1, 99, statistic="wiring")
    assert table["distance"][0] ** 2 < 1e-10 and table["adjusted_pvalue"].tolist() == [0.01]


def test_windows_of_mixed_sizes_and_thin_ones(rng):
    hours = [[(0, 1), (1, 2, 3), (4,), tuple(range(9))] * 15] * 2 + [[(5, 6)] * 4]
    records = hj.EdgeList([edge for hour in hours for edge in hour], times=np.arange(124) // 60)
    table = hj.changes(records, 1, 99, measure="bolla", statistic="degrees", max_size=3)
    assert (table["k"].tolist(), table["records"].tolist()) == ([3, 3], [30, 4])
    assert table["adjusted_pvalue"][1] <= 0.05
    assert (table["thin"].tolist(), table["changed"].tolist()) == ([False, True], [False, False])


def test_bad_options():
    with pytest.raises(hj.InputError, match="statistic must be one of"):
        hj.change_test([(0, 1)], [(0, 1)], statistic="entropy")
    with pytest.raises(hj.InputError, match="max_size= is for the measures of mixed sizes"):
        hj.change_test([(0, 1)], [(0, 1)], max_size=3)
    with pytest.raises(hj.InputError, match="the sizes 2 and 3"):
        hj.change_test([(0, 1)], [(0, 1, 2)], statistic="wiring")
    petals = [(0, 1, v) for v in range(2, 20_000)]
    with pytest.raises(hj.TooLargeError, match="statistic='degrees'"):
        hj.change_test(petals, petals, statistic="wiring")


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (0, 3),
        (1, 9),
        (2, [0, 2]),
        (3, [0, 1]),
        (4, [1, 0]),
        (4, [0, -1]),
        (5, [0, 3]),
        (6, [0, 3]),
        (7, [1.0]),
        (9, np.ones((1, 2, 2))),
    ],
)
def test_the_native_kernel_checks_its_arguments(place, value):
    if _native.LOAD_ERROR:
        pytest.skip("the native kernels were not built")
    good = [1, 2, [0, 1], [0, 2], [0, 1], [0, 2], [0, 0], [1.0, 1.0], [1.0, 1.0], np.ones((1, 2, 1)), True, 1]

    def call(arguments):
        return _native.cpu.entropy_parts(*(np.array(own) if isinstance(own, list) else own for own in arguments))

    assert call(good) == pytest.approx([math.log(2)] * 3 + [0.5] * 3)
    with pytest.raises(ValueError):
        call([*good[:place], value, *good[place + 1 :]])
