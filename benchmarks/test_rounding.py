"""Tensor trains at real sizes: rounding beside tt-sketch, and the paper's two algorithms on real data."""

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import workloads
from benchmarks.processes import peak_memory

RANK = 8
MAX_SKETCH_WORK = 2e9  # tt-sketch passes over all entries for each slice: 60 times the work on threads as on tags
TAGS_ENTROPY = {3: 6.372497946383, 4: 6.200828161559}  # from the independent script behind expected.csv


def relative_error(tensor, cores):
    """``‖tensor - train‖ / ‖tensor‖``, from the train's norm and its values at the sparse tensor's entries."""
    inner_product = 0.0
    for entries in np.array_split(np.arange(tensor.nnz), tensor.nnz // 2**16 + 1):
        rows = np.ones((len(entries), 1))
        for core, indices in zip(cores, tensor.coords[:, entries], strict=True):
            rows = np.einsum("ea,aeb->eb", rows, core[:, indices])
        inner_product += tensor.data[entries] @ rows[:, 0]
    gram = np.ones((1, 1))
    for core in cores:
        gram = np.einsum("ab,aic,bid->cd", gram, core, core, optimize=True)
    squared_norm = tensor.data @ tensor.data
    return float(np.sqrt((squared_norm - 2 * inner_product + gram.item()) / squared_norm))


def sketches(tensor):
    """tt-sketch's three methods, if it is installed. The two-sided ones oversample twofold."""
    try:
        from tt_sketch.sketch import hmt_sketch, orthogonal_sketch, stream_sketch
        from tt_sketch.tensor import SparseTensor
    except ImportError:
        return {}
    entries = SparseTensor(tensor.shape, tensor.coords, tensor.data)
    return {
        "tt-sketch, HMT": lambda: hmt_sketch(entries, RANK, seed=0).cores,
        "tt-sketch, orthogonal": lambda: orthogonal_sketch(entries, RANK, 2 * RANK, seed=0).cores,
        "tt-sketch, streaming": lambda: stream_sketch(entries, RANK, 2 * RANK, seed=0).to_tt().cores,
    }


@pytest.mark.parametrize(
    ("name", "k"),
    [("contact-primary-school", 3), ("contact-primary-school", 4), ("tags-ask-ubuntu", 3), ("threads-math-sx", 3)],
)
def test_rounding(race, data, name, k):
    """Our time includes building the train from the edges. The rival gets the sparse tensor ready."""
    h = hj.Hypergraph(workloads.real_edges(name, k))
    tensor = hj.laplacian(h)
    rivals = sketches(tensor) if h.n * tensor.nnz <= MAX_SKETCH_WORK else {}
    calls = {"hyperjax": lambda: hj.tensor_train(h).round(max_ranks=RANK).cores, **rivals}
    results = race("rounding", f"{name}, k = {k}", calls)

    race.facts["error"] = relative_error(tensor, results["hyperjax"])
    assert [core.shape[2] for core in results["hyperjax"][:-1]] == [RANK] * (k - 1)
    assert race.facts["error"] < 1
    for rival in rivals:
        race.rivals[rival]["error"] = relative_error(tensor, results[rival])
        assert race.facts["error"] <= race.rivals[rival]["error"]


def test_memory_of_rounding(measure, data):
    setup = "x = workloads.real_edges('threads-math-sx', 3)"
    call = f"hj.tensor_train(x).round(max_ranks={RANK})"
    facts = measure("rounding_memory", "threads-math-sx, k = 3", "hyperjax", lambda: peak_memory(setup, call), False)
    measure.facts["peak_bytes"] = facts["peak_bytes"]
    assert facts["peak_bytes"] < 2e9


@pytest.mark.parametrize("method", ["svd", "tt"])
@pytest.mark.parametrize("k", [pytest.param(3, marks=pytest.mark.full), 4])
def test_the_papers_algorithms_on_real_data(measure, data, k, method):
    edges = workloads.real_edges("tags-ask-ubuntu", k)
    value = measure("algorithms", f"tags-ask-ubuntu, k = {k}", method, lambda: hj.entropy(edges, method), False)
    measure.facts["error"] = abs(value - TAGS_ENTROPY[k])
    assert measure.facts["error"] < 1e-10
