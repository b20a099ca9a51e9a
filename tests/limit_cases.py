"""For each limit of docs/reference.md: a job that is past it, and the remedy that its error must name."""

import gzip
import io

import numpy as np

import hyperjax as hj
from benchmarks.closed_forms import ring
from benchmarks.workloads import random_edges
from hyperjax_kernels import _native


def expander():
    """A connected graph that fills in any order."""
    return random_edges(80_000, 480_000, 2)


def signals(n):
    return np.random.default_rng(0).random((5, n))


JOBS = {
    "a block's factor": (lambda: hj.entropy(expander()), "estimate_entropy"),
    "a factor for the resistance": (lambda: hj.effective_resistance(expander()), "max_memory"),
    "a matrix entropy": (lambda: hj.matrix_entropy(expander()), "measure='bolla'"),
    "a spectrum": (lambda: hj.singular_values(ring(13_378)[0]), "max_memory"),
    "LAPACK's indices": (lambda: hj.singular_values(ring(46_342)[0], max_memory=1e15), "46,340"),
    "a distance's eigenvectors": (lambda: hj.js_distance(ring(10_000)[0], ring(10)[0]), "max_memory"),
    "a gradient's factor": (lambda: hj.sensitivity(expander()), "max_memory"),
    "a sparse tensor": (lambda: hj.laplacian([range(12)]), "compact=True"),
    "a dense unfolding": (lambda: hj.entropy(ring(1000)[0], "dense"), "gram"),
    "a compact unfolding's SVD": (lambda: hj.entropy(ring(20_000)[0], "svd"), "gram"),
    "train cores": (lambda: hj.tensor_train([range(30)]), "gram"),
    "a train's dense tensor": (lambda: hj.tensor_train(ring(1000)[0]).full(), "sparse"),
    "a Gram matrix": (lambda: hj.gram([(0, 1, v) for v in range(2, 20_000)]), "compact=True"),
    "correlation edges": (lambda: hj.from_correlations(signals(3000), 2, -1, max_memory=1e8), "threshold"),
    "a generated hypergraph": (lambda: hj.generate.complete(1000, 4), "complete_entropy"),
    "neighbour lists": (lambda: hj.metrics.clustering([range(20_000)]), "smaller k"),
    "a COO shape": (lambda: hj.unfolding(hj.Hypergraph([range(4)], vertices=100_000)), "compact=True"),
    "the spread of weights": (lambda: hj.effective_resistance(hj.Hypergraph([(0, 1), (1, 2)], [1, 1e-151])), "150"),
    "tensor eigenvalues": (lambda: hj.eigenvalue_entropy(ring(8)[0]), "n = 7"),
    "correlated sets": (lambda: hj.from_correlations(signals(40_000)), "too many subsets"),
    "windows": (lambda: hj.EdgeList([(0, 1), (1, 2)], times=[0, 10**7]).windows(1), "longer step"),
    "an unpacked file": (lambda: hj.read(io.BytesIO(gzip.compress(bytes(2**24), 9) * 129)), "unpack it first"),
    "a label": (lambda: hj.read(io.StringIO(f"a b\nb {'c' * 65_537}\n")), "65,536"),
}
if not _native.LOAD_ERROR:
    JOBS["k m"] = lambda: hj.entropy(np.broadcast_to(np.arange(2**16), (2**16, 2**16)), backend="native"), "2^32"
