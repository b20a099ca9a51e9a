import math
import sys

import jax
import networkx as nx
import numpy as np
import pytest

import hyperjax as hj
from benchmarks.closed_forms import ring, shannon, sunflower, torus
from tests import reference
from tests.known_values import TWO_TRIPLES
from tests.processes import PEAK, run_python
from tests.reference import dense_spectrum, random_edges

pytestmark = pytest.mark.usefixtures("each_backend")
SIZES = [(2, 7), (2, 140), (3, 7), (3, 140), (4, 8), (4, 20), (5, 8), (6, 7)]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("k", "n"), SIZES)
def test_agrees_with_the_dense_definition(rng, k, n, weighted):
    for _ in range(8):
        edges = random_edges(rng, n, rng.integers(1, 8 * n), k)
        weights = rng.lognormal(size=len(edges)) if weighted else None
        spectrum, h = dense_spectrum(edges, weights, n), hj.Hypergraph(edges, weights, vertices=n)
        relabelled = hj.Hypergraph(rng.choice(10**15, n, replace=False)[edges], weights)
        assert [hj.entropy(h), hj.entropy(relabelled)] == pytest.approx([shannon(spectrum)] * 2, abs=1e-12, rel=0)
        np.testing.assert_allclose(hj.singular_values(h), spectrum, rtol=0, atol=1e-12 * spectrum[0])
        low, high = hj.metrics.entropy_bounds(n, k)
        assert low - 1e-12 <= hj.entropy(h) <= high + 1e-12
        if nx.is_connected(nx.Graph([(v, v) for v in range(n)] + [(e[0], v) for e in edges for v in e])):
            assert hj.effective_resistance(h) == pytest.approx(n * (1 / spectrum[: n - (k == 2)]).sum(), rel=1e-10)
        else:
            assert hj.effective_resistance(h) == math.inf


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("weighted", [False, True])
def test_twins(rng, k, weighted):
    core = random_edges(rng, 9, 12, k)
    petals = [[*core[i % 3, 1:], 9 + i] for i in range(125)] + [[*core[3, 1:], 9 + i] for i in range(30)]
    edges = np.vstack([core, petals, [[*range(i, i + k)] for i in range(10 - k)]])
    h = hj.Hypergraph(edges, rng.choice([1.0, 2.5], len(edges)) if weighted else None)
    spectrum = dense_spectrum(h.edges, h.weights)
    np.testing.assert_allclose(hj.singular_values(h), spectrum, rtol=0, atol=1e-11)
    assert hj.entropy(h) == pytest.approx(shannon(spectrum), abs=1e-12)
    assert hj.effective_resistance(h) == pytest.approx(h.n * (1 / spectrum[: h.n - (k == 2)]).sum(), rel=1e-11)


@pytest.mark.parametrize(
    ("edges", "spectrum"),
    [ring(7), ring(1000), sunflower(3), sunflower(5000), torus(20)],
)
def test_closed_forms(edges, spectrum):
    assert hj.entropy(edges) == pytest.approx(shannon(spectrum), abs=3e-12)
    np.testing.assert_allclose(hj.singular_values(edges), np.sort(spectrum)[::-1], rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize(("n", "k"), [(3, 3), (9, 4), (110, 3), (12, 9), (201, 200)])
def test_complete_hypergraphs(n, k):
    degree, scale = math.comb(n - 1, k - 1), math.factorial(k - 1)
    a, rho = degree**2 + degree / scale, math.comb(n - 2, k - 1) / scale
    spectrum = np.sqrt([a + (n - 1) * rho] + [a - rho] * (n - 1))
    np.testing.assert_allclose(hj.singular_values(hj.generate.complete(n, k)), spectrum, rtol=1e-12)
    assert hj.metrics.complete_entropy(n, k) == pytest.approx(shannon(spectrum), abs=1e-13)


@pytest.mark.parametrize(("m", "k"), [(1, 3), (10, 5), (40_000, 7), (3, 200), (2, 55_000)])
@pytest.mark.filterwarnings("ignore:the 2 rows are read as edges")
def test_edges_that_share_no_face(m, k):
    edges = np.arange(m)[:, None] * (k - 1) + np.arange(k)
    degree = np.bincount(edges.ravel())
    spectrum = np.sqrt(degree**2 + degree * math.exp(-math.lgamma(k)))
    assert hj.entropy(edges) == pytest.approx(shannon(spectrum), abs=1e-12)


@pytest.mark.parametrize("hub_degree", [1, 256])
def test_degrees_of_many_vertices(hub_degree):
    edges = np.arange(300_000).reshape(-1, 3)
    edges[:hub_degree, 0] = 0
    degree = np.bincount(edges.ravel())
    assert hj.entropy(edges) == pytest.approx(shannon(np.sqrt(degree**2 + degree / 2)), abs=1e-12)


def test_faces_past_64_bits(rng):
    small = random_edges(rng, 7, 5, 6)
    filler = 7 + np.arange(120_000).reshape(-1, 6)
    spectrum = np.concatenate([dense_spectrum(small), np.full(filler.size, math.sqrt(1 + 1 / 120))])
    edges = rng.permutation(120_007)[np.vstack([small, filler])]
    np.testing.assert_allclose(hj.singular_values(edges), np.sort(spectrum[spectrum > 1e-9])[::-1], rtol=1e-12)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_weights_of_any_size(rng, k, scale):
    edges = random_edges(rng, 6, 30, k)
    weights = rng.uniform(1, 2, len(edges))
    h, spectrum = hj.Hypergraph(edges, weights * scale), dense_spectrum(edges, weights)
    assert hj.entropy(h) == pytest.approx(shannon(spectrum), abs=1e-12)
    np.testing.assert_allclose(hj.singular_values(h) / scale, spectrum, rtol=0, atol=1e-12)
    assert hj.effective_resistance(h) * scale == pytest.approx(6 * (1 / spectrum[: 6 - (k == 2)]).sum())


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("decades", [6, 12, 24])
def test_weights_over_many_decades(rng, k, decades):
    for _ in range(2):
        edges = np.vstack([(np.arange(11)[:, None] + np.arange(k)) % 11, random_edges(rng, 11, 3, k)])
        h = hj.Hypergraph(edges, 10 ** rng.uniform(0, decades, len(edges)))
        spectrum = reference.precise_spectrum(h.edges, h.weights)
        assert [hj.entropy(h), *hj.entropy_batch([h, h])] == pytest.approx([shannon(spectrum)] * 3, abs=1e-10)
        assert hj.effective_resistance(h) == pytest.approx(11 * (1 / spectrum).sum(), rel=1e-9)
        np.testing.assert_allclose(hj.singular_values(h)[: len(spectrum)], spectrum, rtol=0, atol=1e-11 * spectrum[0])


def test_weights_past_the_range_of_their_squares():
    h = hj.Hypergraph([(0, 1, 2), (1, 2, 3), (2, 3, 4)], [1e200, 1e-200, 1e-200])
    assert hj.entropy(h) == pytest.approx(math.log(3), abs=1e-13)
    with pytest.raises(ValueError, match="150 decades"):
        hj.effective_resistance(h)


def test_one_edge_and_none():
    for x in ([], np.zeros((0, 3), int), [(4, 5)], hj.Hypergraph([(1, 2, 3)], [0])):
        for method in ("gram", "svd", "tt"):
            assert hj.entropy(x, method) == pytest.approx(0, abs=0 if method == "gram" else 1e-14)
        assert repr(hj.entropy(x)) == "0.0"
    assert hj.singular_values(hj.Hypergraph([], vertices=2)).tolist() == [0, 0]
    assert hj.singular_values([(0, 1), (2, 3)])[2:].tolist() == [0, 0]


def test_kirchhoff_index_matches_networkx():
    graph = nx.karate_club_graph()
    expected = nx.effective_graph_resistance(graph, weight="weight", invert_weight=False)
    assert hj.effective_resistance(graph) == pytest.approx(expected, rel=1e-12)


def test_spectral_distance(rng):
    x, y = random_edges(rng, 6, 12, 3), random_edges(rng, 9, 30, 4)
    a, b = np.pad(dense_spectrum(x), (0, 3)), dense_spectrum(y)
    expected = ((a / a.sum() - b / b.sum()) ** 2).sum() / 9
    assert [hj.spectral_distance(x, y), hj.spectral_distance(y, x)] == pytest.approx([expected] * 2)
    assert hj.spectral_distance([], [(0, 1, 2)]) == pytest.approx(1 / 9)


def test_a_block_past_the_limit_is_refused():
    with pytest.raises(ValueError, match=r"100,000 vertices needs 223.5 GiB.*estimate_entropy"):
        hj.singular_values(ring(100_000)[0])
    with pytest.raises(ValueError, match="limit is 1000 B"):
        hj.singular_values(ring(10)[0], max_memory=1000)


def test_device_argument():
    for device in ("cpu", "cpu:0", jax.devices("cpu")[0]):
        assert hj.entropy([(0, 1, 2), (1, 2, 3)], device=device) == pytest.approx(TWO_TRIPLES)
    with pytest.raises(ValueError, match="no device 'cpu:99'"):
        hj.entropy([(0, 1, 2)], device="cpu:99")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_a_million_petals_in_a_process_that_stays_clean():
    run_python(f"""
        import sys, jax
        settings = dict(jax.config.values)
        import hyperjax as hj
        from benchmarks.closed_forms import shannon, sunflower
        edges, spectrum = sunflower(10**6)
        assert abs(hj.entropy(edges) - shannon(spectrum)) < 1e-12
        assert {PEAK} < 2e9
        assert jax.config.values == settings
        assert not {{"sparse", "matplotlib", "distributed", "xgi", "networkx", "click"}} & set(sys.modules)
    """)


def test_a_path_and_the_options_work_alike(file):
    path, bits = file("1 2 3\n2 3 4\n"), TWO_TRIPLES / np.log(2)
    found = [
        hj.entropy(path, "exact", base=2),
        hj.entropy_batch([str(path)], base=2)[0],
        hj.mixed_entropy(path, base=2),
        hj.certify(path, base=2).upper,
        hj.estimate_entropy(path, base=2).value,
        hj.entropy_table(path, base=2)["entropy"][0],
    ]
    assert found == pytest.approx([bits] * len(found), abs=1e-9)
