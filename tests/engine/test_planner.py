"""One planner for every entry point, and what it says of its plans."""

import importlib.util
import resource

import jax
import numpy as np
import pytest

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks.closed_forms import ring, sunflower, torus
from benchmarks.workloads import random_edges, real_edges, skewed_triples, write_edges
from hyperjax_kernels import _native
from tests.processes import run_python
from tests.routes import native_counts, needs_native, routes_that_ran

pytestmark = needs_native


def distinct(edges):
    return np.unique(np.sort(edges), axis=0)


def graded_triples():
    edges = ring(40)[0]
    return edges, 10.0 ** -(np.arange(len(edges)) // 4)


BLOCKS = {
    "tridiagonal": lambda: (ring(40)[0], None),
    "graded": graded_triples,
    "series": lambda: (distinct(random_edges(700, 100_000)), None),
    "sparse": lambda: (torus(30)[0], None),
    "band": lambda: (distinct(random_edges(600, 9000, 2)), None),
}


@pytest.mark.parametrize("route", BLOCKS)
def test_every_entry_point_takes_the_same_route(route, x64, cli, tmp_path):
    edges, weights = BLOCKS[route]()
    weights = np.ones(len(edges)) if weights is None else weights
    h = hj.Hypergraph(edges, weights)
    hj.write(tmp_path / "input.hif", h)
    calls = {
        "entropy": lambda: hj.entropy(h),
        "with progress": lambda: hj.entropy(h, progress=True),
        "batch": lambda: hj.entropy_batch([h] * 3),
        "table": lambda: hj.entropy_table(h),
        "command": lambda: cli("entropy", tmp_path / "input.hif"),
        "XLA": lambda: float(jax.jit(hk.entropy, static_argnums=2)(edges, weights, h.n)),
    }
    if importlib.util.find_spec("torch"):
        import torch

        import hyperjax.torch

        calls["PyTorch"] = lambda: hyperjax.torch.entropy(torch.tensor(edges), torch.tensor(weights))
    if edges.shape[1] == 2:  # the mixture of two graphs is planned as any graph is
        calls["distance"] = lambda: hj.js_distances([h, hj.Hypergraph(edges, weights + (edges[:, 0] < 200))])
    assert {name: routes_that_ran(call) for name, call in calls.items()} == {name: {route} for name in calls}
    assert [step.route for step in hj.explain(h).steps] == [route]
    # A gradient needs entries of an inverse, which only two routes give.
    for_gradient = "tridiagonal" if route == "tridiagonal" else "sparse"
    assert routes_that_ran(lambda: hj.entropy_and_grad(edges, weights)) == {for_gradient}


def test_explain_solves_nothing_and_lists_every_block():
    edges = np.vstack([ring(3001)[0], ring(20)[0] + 3100, ring(31)[0] + 4000, [[5000, 5001, 5002]]])
    before = native_counts()
    plan = hj.explain(edges)
    assert native_counts() == before
    large, small = sorted(plan.steps, key=lambda step: -step.rows)
    assert (large.route, large.device, large.rows, large.blocks) == ("sparse", "cpu", 3001, 1)
    assert 0 < large.shifts <= 12 and large.seconds > 0 and large.memory > 8 * large.rows
    assert (small.route, small.rows, small.blocks, small.shifts) == ("tridiagonal", 31, 2, 0)
    assert plan.known == 3
    assert "sparse" in str(plan) and "by a model" in str(plan)


def test_explain_with_no_blocks_and_with_no_room():
    assert hj.explain([]).steps == () and "No block" in str(hj.explain([(1, 2, 3)]))
    with pytest.raises(hj.TooLargeError, match="block of 900 vertices needs"):
        hj.explain(torus(30)[0], max_memory=1e4)


def test_explain_on_the_jax_backend(each_backend):
    routes = [hj.explain(edges, backend="jax").steps[0].route for edges in (ring(40)[0], torus(70)[0])]
    assert routes == ["tridiagonal", "superlu" if each_backend == "jax" else "sparse"]


def test_the_command_shows_the_plan(cli, tmp_path):
    write_edges(tmp_path / "torus.txt", torus(30)[0])
    assert "sparse" in cli("inspect", tmp_path / "torus.txt", "--plan").stdout
    (facts,) = cli("inspect", tmp_path / "torus.txt", "--plan", "--json").rows
    (plan,) = facts["plans"]
    assert (plan["k"], plan["steps"][0]["route"], plan["steps"][0]["rows"]) == (2, "sparse", 900)


@pytest.mark.parametrize("name", ["email-Enron", "tags-ask-ubuntu", "threads-ask-ubuntu", "threads-math-sx"])
def test_real_blocks_take_few_shifts(data, name):
    for k, most in ((2, 25), (3, 12)):
        assert max(step.shifts for step in hj.explain(real_edges(name, k), max_memory=2**36).steps) <= most


@pytest.mark.parametrize("petals", [5000, 10_000, 20_000])
def test_a_wide_face_is_planned_in_linear_work(petals, rng):
    edges = sunflower(petals)[0]
    (step,) = hj.explain(hj.Hypergraph(edges, rng.uniform(1, 2, petals))).steps
    assert step.route == "sparse" and step.memory < 2000 * petals


def test_many_middling_blocks(rng):
    parts = [skewed_triples(300, 1500) + 300 * i for i in range(6)]
    spectrum = np.concatenate([hj.singular_values(part) for part in parts])
    shares = spectrum / spectrum.sum()
    assert hj.entropy(np.vstack(parts)) == pytest.approx(-shares @ np.log(shares), abs=1e-11, rel=0)


@pytest.mark.skipif(
    not hasattr(resource, "RLIMIT_AS") or _native.thread_count() < 2, reason="needs ulimit -v, and two cores"
)
def test_a_limit_on_address_space_never_aborts():
    said = run_python("""
        import os, resource, numpy as np, psutil, hyperjax as hj
        edges = np.random.default_rng(0).permuted(np.arange(60_000).reshape(-1, 3).repeat(9, 0), axis=0)
        edges = edges[(np.diff(np.sort(edges)) > 0).all(axis=1)]
        hj.entropy(edges[:9])
        for megabytes in np.arange(4, 28, 0.5):
            if (child := os.fork()) == 0:
                size = psutil.Process().memory_info().vms + int(megabytes * 2**20)
                resource.setrlimit(resource.RLIMIT_AS, (size, size))
                try:
                    hj.entropy(edges)
                except MemoryError:
                    os._exit(1)
                os._exit(0)
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    """)
    assert set(said.split()) == {"0", "1"}
