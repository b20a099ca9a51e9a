"""Many hypergraphs, given as a list of arrays."""

import jax
import numpy as np
import pytest

import hyperjax as hj
from benchmarks import baselines, workloads
from benchmarks.closed_forms import shannon

FILL = 8  # seconds of rounds: the two fastest contenders are close, and a shared machine drifts


@pytest.mark.parametrize("contender", ["hyperjax", "hyperjax float32", "SciPy loop", "eigvalsh alone"])
@pytest.mark.parametrize(
    ("count", "n", "k"), [(10_000, 32, 3), (3000, 8, 3), (1000, 128, 3), (200, 512, 3), (3000, 32, 4)]
)
def test_batch(measure, count, n, k, contender):
    xs, workload = workloads.random_batch(count, n, k), f"{count:,} of n = {n}, k = {k}"
    if contender == "eigvalsh alone":  # every matrix is ready, padded to one shape, and solved in one call
        grams = np.stack([np.pad(g, (0, n - len(g))) for g in (baselines.sparse_gram(x).toarray() for x in xs)])
        spectra = measure(
            "batch", workload, contender, lambda: np.linalg.eigvalsh(grams), warm=n < 512, seconds_to_fill=FILL
        )
        values = [shannon(np.sqrt(squares.clip(0))) for squares in spectra]
    elif contender == "SciPy loop":
        values = measure("batch", workload, contender, lambda: list(map(baselines.scipy_script, xs)), warm=False)
    else:
        jax.clear_caches()
        dtype = "float32" if "32" in contender else "float64"
        values = measure(
            "batch", workload, contender, lambda: hj.entropy_batch(xs, dtype=dtype), seconds_to_fill=FILL, count=count
        )
    measure.facts["error"] = float(np.abs(values - hj.entropy_batch(xs)).max())
    assert measure.facts["error"] < (1e-5 if "32" in contender else 1e-7)


def test_mixed_sizes(measure):
    xs = workloads.mixed_sizes(2000)
    jax.clear_caches()
    values = measure("mixed", "2,000 of n = 5 to 300", "hyperjax", lambda: hj.entropy_batch(xs))
    assert values[:20] == pytest.approx(list(map(baselines.scipy_script, xs[:20])), abs=1e-10)
