from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hyperjax as hj
from benchmarks.closed_forms import ring
from benchmarks.workloads import random_batch
from tests.reference import dense_entropy, mixed_batch, random_edges

pytestmark = pytest.mark.usefixtures("each_backend")


@pytest.mark.parametrize("max_memory", [2**32, 2**20])
def test_equals_the_single_call(rng, max_memory):
    items = mixed_batch(rng, 150)
    values = hj.entropy_batch(iter(items), max_memory=max_memory)
    np.testing.assert_allclose(values, [hj.entropy(x) for x in items], rtol=0, atol=1e-12)


def test_array_with_weights_and_padding(rng):
    edges = np.stack([random_edges(rng, 8, 60, 3)[:10] for _ in range(20)])
    weights = rng.uniform(size=(20, 10)) * (rng.random((20, 10)) < 0.8)
    np.testing.assert_allclose(hj.entropy_batch(edges), [dense_entropy(e) for e in edges], rtol=1e-12)
    np.testing.assert_allclose(hj.entropy_batch(edges, weights), list(map(dense_entropy, edges, weights)), rtol=1e-12)
    with pytest.raises(ValueError, match="weights ends at item 19"):
        hj.entropy_batch(edges, weights[:-1])


def test_a_generator_may_refill_one_buffer(rng):
    items, buffer = [random_edges(rng, 8, 60, 3)[:10] for _ in range(5)], np.empty((10, 3), int)

    def refill():
        for item in items:
            buffer[:] = item
            yield buffer

    np.testing.assert_allclose(hj.entropy_batch(refill()), [dense_entropy(item) for item in items])


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.array([[0, 1, 2], [1, 1, 2]]), "row 1"),
        ([(1, 2), (1, 2, 3)], "several sizes"),
        (None, "NoneType"),
        (ring(20_000)[0], "estimate_entropy"),
    ],
)
def test_bad_items(bad, message):
    items = [np.array([[0, 1, 2]])] * 1000
    items[700] = items[900] = bad
    with pytest.raises((ValueError, TypeError), match=f"item 700: .*{message}"):
        hj.entropy_batch(items, max_memory=2**22)
    with pytest.warns(UserWarning, match="2 of 1,000 .* item 700"):
        values = hj.entropy_batch(items, errors="nan", max_memory=2**22)
    assert np.isnan(values).nonzero()[0].tolist() == [700, 900]
    np.testing.assert_allclose(np.delete(values, [700, 900]), np.log(3))


def test_a_stream_is_not_read_far_ahead():
    taken = []

    def stream():
        yield None
        while True:
            taken.append(1)
            yield np.array([[0, 1, 2]])

    with pytest.raises(TypeError, match="item 0"):
        hj.entropy_batch(stream(), max_memory=2**20)
    assert len(taken) < 5000


def test_float32(rng):
    items = mixed_batch(rng, 150)
    errors = np.abs(hj.entropy_batch(items, dtype="float32") - hj.entropy_batch(items))
    assert 1e-9 < errors.max() < 1e-5


def test_options(capsys):
    assert hj.entropy_batch([]).shape == (0,)
    assert hj.entropy_batch([[(1, 2), (1, 2, 3)], np.array([[1, 2]])], k=3, progress=True).tolist() == pytest.approx(
        [np.log(3), 0]
    )
    assert "hypergraphs" in capsys.readouterr().err
    with pytest.raises(ValueError, match=r"\(B, m, k\)"):
        hj.entropy_batch(np.array([[0, 1, 2]]))


def test_callers_threads_do_not_deadlock():
    items = random_batch(1500, 32)
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(hj.entropy_batch, [items] * 6, timeout=200))
    np.testing.assert_array_equal(results, [results[0]] * 6)


def test_offsets(rng):
    items = [random_edges(rng, 8, m, 3) if m else np.zeros((0, 3), int) for m in (0, 5, 20, 0, 1, 9)]
    edges, offsets = np.vstack(items), np.cumsum([0, *map(len, items)])
    weights = rng.uniform(1, 2, len(edges))
    expected = [
        dense_entropy(x, own) if len(x) else 0 for x, own in zip(items, np.split(weights, offsets[1:-1]), strict=True)
    ]
    for given in (edges, edges.astype(np.int8), edges.astype(str)):
        np.testing.assert_allclose(hj.entropy_batch(given, weights, offsets=offsets), expected, rtol=0, atol=1e-12)
    for bad, said in [(offsets[:-1], "must run from 0"), ([0, 9, 5, len(edges)], r"offsets\[2\]"), ([0.0], "integers")]:
        with pytest.raises((ValueError, TypeError), match=said):
            hj.entropy_batch(edges, offsets=bad)
