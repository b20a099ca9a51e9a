"""The paper's comparison of the dense SVD with the tensor train, on its strips. The run ends with both ratios."""

import math
import statistics
import time

import jax
import numpy as np
import pytest

import hyperjax as hj
from benchmarks import workloads
from benchmarks.closed_forms import shannon
from hyperjax._measures.algorithms import dense_unfolding, train_arguments
from hyperjax_kernels._algorithms import train_spectrum, unfolding_spectrum

MAX_MEMORY = 2**34
QUICK_SIZES = {4: (4, 22, 43, 61), 5: (5, 17, 29, 41)}
STRIPS = [
    pytest.param(n, k, id=f"n{n}-k{k}", marks=() if n in QUICK_SIZES[k] else pytest.mark.full)
    for k in (4, 5)
    for n in range(k, 62, k - 1)
]
MAX_REPEATED_ENTRIES = 2e7  # a larger dense tensor is timed once, since compiling is then lost in the run time


@pytest.fixture(autouse=True)
def x64():
    with jax.enable_x64(True):
        yield


def closed_form(edges):
    """No two edges of a strip share k - 1 vertices, so the singular values follow from the degrees."""
    degrees = np.bincount(edges.ravel())
    return shannon(np.sqrt(degrees**2 + degrees / math.factorial(edges.shape[1] - 1)))


def note_error(measure, value, edges):
    measure.facts["error"] = abs(value / closed_form(edges) - 1)
    assert measure.facts["error"] < 5e-14


@pytest.mark.parametrize("method", ["dense", "tt"])
@pytest.mark.parametrize(("n", "k"), STRIPS)
def test_the_papers_algorithms(measure, n, k, method):
    """The whole job from the edges and, within it, the paper's phases: the SVD, and for TT the QRs before it."""
    edges = workloads.strip(n, k)
    phase_times = []

    def call():
        h = hj.Hypergraph(edges)
        if method == "dense":
            kernel = unfolding_spectrum
            arguments = [dense_unfolding(h, compact=False, max_memory=MAX_MEMORY)]
        else:
            kernel = train_spectrum
            arguments = train_arguments(h, MAX_MEMORY)
        jax.block_until_ready(arguments)
        started = time.perf_counter()
        values = np.asarray(kernel(*arguments))
        phase_times.append(time.perf_counter() - started)
        return shannon(values)

    warm = method == "tt" or n**k < MAX_REPEATED_ENTRIES
    value = measure("strips", f"n = {n}, k = {k}", method, call, warm, seconds_to_fill=0.3, n=n, k=k)
    measure.facts["phase_seconds"] = statistics.median(phase_times[1:] or phase_times)
    note_error(measure, value, edges)


@pytest.mark.parametrize(("n", "k"), STRIPS)
def test_the_default_method_and_rivals(measure, check_rivals, n, k):
    edges = workloads.strip(n, k)
    workload = f"n = {n}, k = {k}"
    value = measure("strips", workload, "gram", lambda: hj.entropy(edges), seconds_to_fill=0.3, n=n, k=k)
    note_error(measure, value, edges)
    check_rivals("strips", workload, edges, closed_form(edges), n=n, k=k)
