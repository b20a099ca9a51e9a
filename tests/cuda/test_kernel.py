"""The fused kernel on the emulator, through XLA's foreign function interface, and under the sanitizers."""

import subprocess

import jax
import numpy as np
import pytest

import hyperjax as hj
from benchmarks.cuda_builds import built
from hyperjax_kernels import _fused
from hyperjax_kernels._cuda import Status
from tests.reference import dense_entropy, gram_entropy, precise_gradient, random_edges


def flat(items):
    return np.concatenate(items), np.cumsum([0, *map(len, items)], dtype=np.int32)


def strip(n):
    """Triples that tie n vertices into one block."""
    return np.vstack([np.arange(n - 2)[:, None] + np.arange(3), np.arange(n - 3)[:, None] + [0, 2, 3]])


def solve(items, weights=None, dtype="float64", **options):
    edges, offsets = flat(items)
    with jax.enable_x64(True):
        return jax.device_get(_fused.solve(edges, weights and np.concatenate(weights), offsets, dtype=dtype, **options))


def definition(edges, weights):
    """The dense tensor where it is small, and else an SVD of its distinct columns."""
    edges = np.unique(edges, return_inverse=True)[1].reshape(edges.shape)
    is_small = weights is not None and (edges.max() + 1.0) ** edges.shape[1] < 1e6
    return (dense_entropy if is_small else gram_entropy)(edges, weights)


@pytest.mark.parametrize("decades", [None, 1, 12])
@pytest.mark.parametrize("k", range(2, 7))
def test_against_the_definition(emulator, rng, k, decades):
    blocks = {(2, 12): [64, 128], (3, None): [65, 128], (3, 12): [128], (4, 1): [100], (6, 12): [64]}
    sizes = [k, k + 1, 8, 17, 32, 34, *blocks.get((k, decades), [])]
    items = [np.vstack([random_edges(rng, min(n, k + 4), 9, k), random_edges(rng, n, 3 * n, k)]) for n in sizes]
    items = [(item - 5) * rng.choice([1, 3, 10**16]) for item in items]
    weights = decades and [10 ** rng.uniform(0, decades, len(item)) for item in items]
    found = solve([*items, items[0][:0]], weights)
    expected = list(map(definition, items, weights or [None] * len(items)))
    np.testing.assert_allclose(found.entropies, [*expected, 0], rtol=0, atol=1e-10)
    facts = [(Status.SOLVED, len(np.unique(x)), len(np.unique(np.sort(x), axis=0))) for x in items]
    assert found.facts.tolist() == [*map(list, facts), [Status.SOLVED, 0, 0]]


@pytest.mark.parametrize("k", [2, 3, 5])
def test_single_precision(emulator, rng, k):
    items = [random_edges(rng, n, 3 * n, k).astype(np.int16) for n in (6, 9, 20, 32, 32, 50)]
    weights = [
        (10 ** rng.uniform(0, decades, len(x))).astype(np.float32)
        for x, decades in zip(items, [0, 2, 12, 1, 5, 1], strict=True)
    ]
    found = solve(items, weights, "float32").entropies
    assert found.dtype == np.float32
    np.testing.assert_allclose(
        found, [definition(x, w.astype(float)) for x, w in zip(items, weights, strict=True)], rtol=0, atol=2e-5
    )


def test_each_item_has_a_status(emulator, monkeypatch):
    good, extreme = np.array([[1, 2, 3], [2, 3, 4]]), np.array([[-(2**63), -1, 0], [-1, 0, 2**63 - 1]])
    cases = [
        (good, [1, 1], Status.SOLVED),
        (extreme, [1.7e308, 1.7e308], Status.SOLVED),
        (np.vstack([good, [9, 9, 9]]), [1e-300, 1e-300, 0], Status.SOLVED),
        (np.array([[1, 2, 1]]), [1], Status.INVALID),
        *((good, [1, bad], Status.INVALID) for bad in (-1, np.nan, np.inf)),
        (good, [1, 1e-200], Status.DECLINED),
        (np.arange(129).reshape(-1, 3), [1] * 43, Status.TOO_LARGE),
        (np.arange(900).reshape(-1, 3), [1] * 300, Status.TOO_LARGE),
        (good.repeat(600, axis=0), [1] * 1200, Status.TOO_LARGE),
        (good.repeat(300, axis=0), [1] * 600, Status.SOLVED),
    ]
    items, weights, statuses = zip(*cases, strict=True)
    found = solve(items, [np.array(own, float) for own in weights])
    assert found.facts[:, 0].tolist() == list(statuses)
    np.testing.assert_allclose(
        found.entropies, [np.nan if own else dense_entropy(good) for own in statuses], rtol=0, atol=1e-12
    )

    offsets = np.array([0, 2, 1, 9, -1], np.int32)
    assert _fused.solve(good, None, offsets, dtype="float32").facts[:, 0].tolist() == [0, *[Status.INVALID] * 3]
    monkeypatch.setenv("HYPERJAX_EMULATED_SHARED", str(64 * 1024))  # as on a small GPU
    small_blocks = np.arange(126).reshape(-1, 3)
    assert solve([strip(80), strip(100), small_blocks]).facts[:, 0].tolist() == [0, Status.TOO_LARGE, 0]
    with pytest.raises(Exception, match="one for each row"):
        jax.block_until_ready(_fused.solve(good, np.ones(3, np.float32), offsets, dtype="float32"))


@pytest.mark.parametrize("decades", [0, 9])
@pytest.mark.parametrize("k", range(2, 6))
def test_gradients(emulator, rng, k, decades):
    items = [random_edges(rng, n, 2 * n, k) for n in (k + 1, 7, 8)]
    items = [np.vstack([item, item[:1]]) for item in items]
    weights = [10 ** rng.uniform(0, decades, len(item)) * (rng.random(len(item)) < 0.8) for item in items]
    found = solve(items, weights, with_gradient=True, zero_is_padding=False).derivatives
    for own, item, weight in zip(np.split(found, flat(items)[1][1:-1]), items, weights, strict=True):
        expected = precise_gradient(item, weight)
        np.testing.assert_allclose(own, expected, rtol=1e-8, atol=1e-12 / weight.max())  # the quadrature's tails


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-10), ("float32", 2e-5)])
def test_gradients_in_each_size_of_team(emulator, rng, dtype, tolerance):
    """Many small blocks, one large block, and one so large that the resolvents have no room beside it."""
    items = [random_edges(rng, n, m, 3) for n, m in ((32, 64), (60, 150), (128, 256), (20, 700))] + [strip(128)]
    items[-1] = items[-1].repeat(3, axis=0)
    weights = [rng.uniform(0.5, 2, len(item)) for item in items]
    found = solve(items, weights, dtype, with_gradient=True)
    edges, offsets = flat(items)
    values, derivatives = hj.entropy_and_grad(edges, np.concatenate(weights), offsets, backend="native")
    np.testing.assert_allclose(found.entropies, values, rtol=0, atol=tolerance)
    np.testing.assert_allclose(found.derivatives, derivatives, rtol=0, atol=tolerance)


def test_the_largest_item_fits_an_a100(emulator, rng):
    edges = np.vstack([strip(128), random_edges(rng, 128, 900, 3)])[:1024]
    assert solve([edges]).entropies[0] == pytest.approx(gram_entropy(edges), abs=1e-10)


def test_a_value_does_not_depend_on_its_neighbours(emulator, rng):
    """The first launch is sized from the batch, and a team takes many items in turn."""
    item, tiny = random_edges(rng, 30, 200, 3), np.array([[0, 1, 2], [1, 2, 3]])
    found = solve([tiny] * 70 + [item]).entropies
    assert found[-1] == solve([item]).entropies[0]
    np.testing.assert_allclose(found[:-1], dense_entropy(tiny), rtol=0, atol=1e-12)


@pytest.mark.parametrize("with_gradient", [False, True])
@pytest.mark.parametrize("sanitizer", ["address", "thread"])
def test_under_a_sanitizer(emulator, rng, sanitizer, with_gradient):
    for k, sizes in ((2, (2, 9, 34)), (3, (3, 10, 10, 32, 33, 66))):
        items = [np.vstack([np.arange(n - n % k).reshape(-1, k), random_edges(rng, n, n, k)]) for n in sizes]
        weights = [10 ** rng.uniform(0, 12 if i == 2 else 1, len(item)) for i, item in enumerate(items)]
        edges, offsets = flat([*items, np.zeros((1, k), np.int64), np.arange(300 * k).reshape(-1, k)])
        header = np.array([len(edges), len(offsets) - 1, k, with_gradient], np.int32)
        given = b"".join(
            array.tobytes() for array in (header, edges, np.concatenate([*weights, np.ones(301)]), offsets)
        )
        run = subprocess.run([built(sanitizer)], input=given, capture_output=True, check=False)
        assert run.returncode == 0 and not run.stderr, run.stderr.decode()
        expected = [*map(definition, items, weights), np.nan, np.nan]
        np.testing.assert_allclose(np.frombuffer(run.stdout)[: len(expected)], expected, rtol=0, atol=1e-10)
