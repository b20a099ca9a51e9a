"""What test_sharding.py runs in a process with four virtual devices."""

import re
from contextlib import contextmanager

import jax
import numpy as np
import pytest
from jax.sharding import AxisType, NamedSharding, PartitionSpec

import hyperjax as hj
import hyperjax_kernels as hk
from hyperjax_kernels import _foreign, _fused
from tests.reference import dense_entropy, random_edges

ITEMS, ROWS, VERTICES = 12, 4, 6
WORK = {"native": "hyperjax_entropy", "fused": "hyperjax_fused", "plain": "lapack_dpotrf_ffi"}
BATCH = PartitionSpec("batch")


def entropy(edges, weights):
    return hk.entropy(edges, weights, VERTICES)


@contextmanager
def taking(route):
    jax.clear_caches()
    with pytest.MonkeyPatch.context() as patch:
        if route == "plain":
            patch.setattr(_foreign, "handler_is_usable", lambda: False)
        if route == "fused":
            patch.setattr(_fused, "route_of", lambda device: _fused.FusedSupport(True, "a test says so"))
            patch.setattr(_foreign, "is_forced", lambda: True)
        yield


def compiled_on(mesh, function, arguments, specs):
    with jax.set_mesh(mesh):
        placed = [
            jax.device_put(array, NamedSharding(mesh, spec)) for array, spec in zip(arguments, specs, strict=True)
        ]
        compiled = jax.jit(function).lower(*placed).compile()
        return compiled.as_text(), compiled(*placed)


def assert_quartered(route, text, results):
    assert not re.search("all-gather|all-to-all|collective-permute", text)
    assert set(re.findall(r"= (\w+\[[\d,]*\])\S* all-reduce", text)) <= {"pred[]", "s32[]"}  # a branch, or a loop's end
    heights = re.findall(rf'= \(?f64\[(\d+).*custom_call_target="{WORK[route]}"', text)
    assert set(heights) == {str(ITEMS // 4)}, heights
    for result in jax.tree.leaves(results):
        assert [len(shard.data) for shard in result.addressable_shards] == [ITEMS // 4] * 4


def differences(edges, weights, step=1e-5):
    moves = step * np.eye(len(weights))
    return [(dense_entropy(edges, weights + move) - dense_entropy(edges, weights - move)) / 2 / step for move in moves]


def check_mode(route, mode, edges, weights):
    """``edges`` is one set for each item, or one for all."""
    mesh = jax.make_mesh((4,), ("batch",), (AxisType.Explicit if mode == "explicit" else AxisType.Auto,))
    is_shared = edges.ndim == 2
    specs = (PartitionSpec() if is_shared else BATCH, BATCH)
    function = jax.vmap(jax.value_and_grad(entropy, 1), (None if is_shared else 0, 0))
    if mode == "shard_map":
        function = jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=BATCH)
    text, (values, derivatives) = compiled_on(mesh, function, (edges, weights), specs)
    assert_quartered(route, text, (values, derivatives))
    each = np.broadcast_to(edges, (ITEMS, ROWS, 3))
    np.testing.assert_allclose(values, list(map(dense_entropy, each, weights)), rtol=0, atol=1e-10)
    np.testing.assert_allclose(derivatives, list(map(differences, each, weights)), rtol=0, atol=1e-8)


def check_resident_batch(edges, weights):
    """``entropy_batch`` launches the kernel once on each device, for the hypergraphs that lie there."""
    mesh = jax.make_mesh((4,), ("batch",), (AxisType.Auto,), devices=jax.devices()[::-1])
    launches, solve = [], _fused.solve

    def watched(edges, *others, **options):
        launches.append((len(edges), *edges.devices()))
        return solve(edges, *others, **options)

    with taking("fused"), pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYPERJAX_FORCE_ACCELERATOR", "1")
        patch.setattr(_fused, "solve", watched)
        found = hj.entropy_batch(jax.device_put(edges, NamedSharding(mesh, BATCH)), weights)
    assert launches == [(ITEMS // 4, device) for device in mesh.devices]
    np.testing.assert_allclose(found, list(map(dense_entropy, edges, weights)), rtol=0, atol=1e-10)


def check_all(emulator):
    jax.config.update("jax_enable_x64", True)
    _fused.register(emulator, "cpu")
    rng = np.random.default_rng(0)
    edges = np.stack([random_edges(rng, VERTICES, 30, 3)[:ROWS] for _ in range(ITEMS)])
    weights = rng.uniform(0.5, 2, (ITEMS, ROWS))
    for route in WORK:
        with taking(route):
            for mode in ("automatic", "explicit", "shard_map"):
                check_mode(route, mode, edges, weights)
    check_resident_batch(edges, weights)
    jax.clear_caches()
    for mode in ("explicit", "shard_map"):
        check_mode("native", mode, edges[0], weights)

    # Values alone; and then with the rows of each hypergraph split, which must come together again.
    mesh, by_rows = jax.make_mesh((4,), ("batch",), (AxisType.Auto,)), PartitionSpec(None, "batch")
    assert_quartered("native", *compiled_on(mesh, jax.vmap(entropy), (edges, weights), (BATCH, BATCH)))
    _, found = compiled_on(mesh, jax.vmap(entropy), (edges, weights), (by_rows, by_rows))
    np.testing.assert_allclose(found, list(map(dense_entropy, edges, weights)), rtol=0, atol=1e-10)
