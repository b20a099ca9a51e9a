"""The accelerators' path, forced onto virtual CPU devices, and lowered for CUDA. Neither shows its speed on a GPU."""

import re

import jax
import numpy as np
import pytest

import hyperjax_kernels as hk
from hyperjax_kernels import _factored, _padded, _tridiagonal
from tests.processes import run_python

FORCED = {"HYPERJAX_FORCE_ACCELERATOR": "1", "JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
BATCHED_CALLS = {"cusolver_potrf_ffi", "cusolver_syevd_ffi"}  # _batching.py says why these are batched


def custom_calls(kernel, *arguments):
    checks = [jax.export.DisabledSafetyCheck.custom_call(name) for name in BATCHED_CALLS]
    module = jax.export.export(jax.jit(kernel), platforms=["cuda"], disabled_checks=checks)(*arguments).mlir_module()
    return set(re.findall(r"custom_call @(\w+)", module))


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("n", [24, 80])
def test_only_batched_calls_are_lowered_for_cuda(x64, n, k):
    def whole(edges, weights, graded):
        return _padded.entropies(*_padded.canonical(edges, weights, weights[:, 0] > 0)[:2], n, "float64", graded=graded)

    arguments = np.ones((5, 2 * n, k), np.int64), np.ones((5, 2 * n))
    assert custom_calls(lambda *a: whole(*a, False), *arguments) == set()
    for kernel in (
        lambda *a: whole(*a, True),
        jax.vmap(jax.value_and_grad(lambda e, w: hk.entropy(e, w, n), 1)),
        jax.vmap(lambda e, w: hk.entropy(e, w, n)),
        jax.vmap(lambda e, w: hk.singular_values(e, w, n)),
    ):
        assert set() < custom_calls(kernel, *arguments) <= BATCHED_CALLS


def test_tiles_of_blocks_are_batched_too(x64):
    for kernel in (
        lambda *tile: _tridiagonal.packed_forms(*tile, 256),
        _tridiagonal.gram_spectrum,
        _factored.gram_sums,
    ):
        assert custom_calls(kernel, np.ones((3, 8, 8)), np.ones((3, 8))) <= BATCHED_CALLS


def test_forced_path_agrees_with_the_definition():
    run_python(
        """
        import jax, numpy as np, pytest, hyperjax as hj, hyperjax_kernels as hk
        from tests.reference import dense_entropy, gram_entropy, random_edges
        rng = np.random.default_rng(0)
        for k, decades in [(2, 12), (3, None), (3, 1), (3, 12), (4, None)]:
            xs = [random_edges(rng, 8, rng.integers(1, 14), k) * rng.choice([1, 10**15]) for _ in range(40)]
            xs = [np.vstack([x, x[:1], x[:1]]) for x in xs]
            xs += [random_edges(rng, 200, 900, k) for _ in range(2 * (k == 3 and not decades))]
            weights = [10 ** rng.uniform(0, decades, len(x)) if decades else None for x in xs]
            expected = list(map(gram_entropy, xs, weights))
            np.testing.assert_allclose(hj.entropy_batch(xs, weights), expected, rtol=0, atol=1e-11)
            if decades != 1:
                np.testing.assert_allclose(hj.entropy_batch(xs, weights, dtype="float32"), expected, rtol=0, atol=2e-5)
        with pytest.raises(ValueError, match="item 1: row 0"):
            hj.entropy_batch([xs[0], np.array([[1, 1, 2, 3]])])
        table = hj.entropy_table(hj.read([{"by": 5, "v1": 1, "v2": v} for v in (2, 3, 3)], by="by"))
        assert (table["vertices"].tolist(), table["edges"].tolist()) == ([3], [2])

        edges = random_edges(rng, 7, 12, 3)
        weights, step = rng.uniform(0.5, 2, len(edges)), 1e-5
        with jax.enable_x64(True):
            value, derivatives = jax.value_and_grad(hk.entropy, 1)(edges, weights, 9)
        assert abs(float(value) - dense_entropy(edges, weights)) < 1e-12
        moves = step * np.eye(len(edges))
        expected = [(dense_entropy(edges, weights + e) - dense_entropy(edges, weights - e)) / 2 / step for e in moves]
        np.testing.assert_allclose(derivatives, expected, rtol=0, atol=1e-8)
        """,
        **FORCED,
    )


def test_transfers_compilations_and_a_full_device():
    run_python(
        """
        import itertools, jax, numpy as np, hyperjax as hj
        from benchmarks.workloads import random_edges
        from hyperjax._engine.backends import accelerated
        from tests.reference import dense_entropy
        xs = random_edges(12, 6000 * 24).reshape(6000, 24, 3)
        weights = np.random.default_rng(0).uniform(1, 2, xs.shape[:2])
        expected = list(map(dense_entropy, xs[:50], weights))
        compiled, sent, fetched, put, get = [], [], [], accelerated.placed, jax.device_get
        jax.monitoring.register_event_duration_secs_listener(
            lambda event, *_, **__: compiled.extend([1] * ("backend_compile" in event))
        )
        accelerated.placed = lambda arrays, to: sent.append((type(arrays[0]), len(to))) or put(arrays, to)
        jax.device_get = lambda array: fetched.append(sum(own.nbytes for own in jax.tree.leaves(array))) or get(array)

        values = hj.entropy_batch(xs, weights)
        assert np.abs(values[:50] - expected).max() < 1e-12
        assert len(compiled) <= 6, compiled  # two kernels and a gather, for a tall tile and for a short one
        assert (np.ndarray, 3) in sent and len(fetched) <= 2 * len(sent) < 20

        resident = jax.device_put(xs.astype(np.int32))
        hj._engine.Batch.on_host = None
        for limit in (8, 0):  # slicing on the device, and int32 labels, compile once for each of the two tiles
            del compiled[:], sent[:], fetched[:]
            assert np.abs(hj.entropy_batch(resident, weights) - values).max() < 1e-14
            assert np.ndarray not in dict(sent) and sum(fetched) < xs.nbytes / 10, (sent, fetched)
            assert len(compiled) <= limit, compiled

        def small_device(arrays, devices):
            if len(arrays[0]) > 48:
                raise next(kinds)("RESOURCE_EXHAUSTED: Out of memory")
            return put(arrays, devices)

        accelerated.placed, kinds = small_device, itertools.cycle([ValueError, jax.errors.JaxRuntimeError])
        assert np.abs(hj.entropy_batch(xs[:300], weights[:300]) - values[:300]).max() < 1e-14
        """,
        **FORCED,
    )


def test_a_graded_item_goes_apart():
    run_python(
        """
        import numpy as np, hyperjax as hj
        from benchmarks.workloads import random_edges
        from hyperjax._engine.backends import accelerated
        from tests.reference import gram_entropy
        xs, weights = random_edges(9, 300 * 16).reshape(300, 16, 3), np.ones((300, 16))
        weights[7, 0] = 1e12
        heights, kernel = {}, accelerated.padded_kernels.entropies
        def watched(edges, weights, graded, **others):
            heights[graded] = len(edges)
            return kernel(edges, weights, graded=graded, **others)
        accelerated.padded_kernels.entropies = watched
        assert np.abs(hj.entropy_batch(xs, weights) - list(map(gram_entropy, xs, weights))).max() < 1e-11
        assert heights[True] == 16 < heights[False], heights
        """,
        **FORCED,
    )
