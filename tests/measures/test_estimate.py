import numpy as np
import pytest

import hyperjax as hj
from benchmarks.closed_forms import ring, shannon, sunflower, torus
from benchmarks.workloads import MATH_SX_ENTROPY, calibration_cases

CASES = calibration_cases(1)


@pytest.mark.parametrize("name", CASES)
def test_error_bars_are_calibrated(name):
    h = hj.Hypergraph(*CASES[name])
    results = [hj.estimate_entropy(h, 1e-2, seed, max_exact=0) for seed in range(30)]
    errors, stderrs = np.array([(r.value - hj.entropy(h), r.stderr) for r in results]).T
    assert all(result.converged for result in results)
    assert (np.abs(errors) <= 3 * stderrs).sum() >= 29
    assert np.median(stderrs) <= 5 * errors.std()
    assert abs(errors.mean()) <= 0.7 * np.median(stderrs)  # no bias that the bar would hide


@pytest.mark.parametrize(("edges", "spectrum"), [ring(20_000), torus(50)])
def test_closed_forms(edges, spectrum):
    result = hj.estimate_entropy(edges, 1e-3)
    assert result.converged and 0 < result.stderr <= 1e-3
    assert abs(result.value - shannon(spectrum)) <= 3 * result.stderr


def test_a_tolerance_out_of_reach_makes_the_estimate_no_worse(rng):
    h = hj.Hypergraph(np.arange(1500)[:, None] + np.arange(2), 10 ** rng.uniform(-12, 0, 1500))
    with pytest.warns(UserWarning, match="raise tol"):
        strict = hj.estimate_entropy(h, 1e-11, max_exact=0, max_probes=32)
    assert abs(strict.value - hj.entropy(h)) <= 3 * strict.stderr
    assert strict.stderr <= 1.2 * hj.estimate_entropy(h, 0.1, max_exact=0).stderr


def test_small_blocks_are_exact():
    edges, spectrum = sunflower(10_000)
    result = hj.estimate_entropy(edges)
    assert (result.value, result.stderr, result.converged) == (pytest.approx(shannon(spectrum), abs=1e-12), 0, True)
    assert hj.estimate_entropy([]).value == 0


def test_a_huge_face_with_distinct_weights_needs_no_dense_block(rng):
    # G = diag(w²) + w wᵀ / 2 on the petals, so all but one γ interlace the weights; the hubs are not coupled.
    weights = rng.uniform(1, 1 + 1e-6, 100_000)
    edges, spectrum = sunflower(len(weights))
    result = hj.estimate_entropy(hj.Hypergraph(edges, weights), tol=1e-3)
    assert result.probes and abs(result.value - shannon(spectrum)) <= 3 * result.stderr + 1e-6


@pytest.mark.parametrize("edges", [[(0, 1)], [(0, 1), (1, 2)], [(0, 1, 2), (1, 2, 3)]])
def test_tiny_blocks_can_be_forced(edges):
    result = hj.estimate_entropy(edges, tol=0.05, max_exact=0)
    assert abs(result.value - hj.entropy(edges)) <= 3 * result.stderr


def test_seed_budget_and_progress(capsys):
    h = hj.Hypergraph(*CASES["skewed triples"])
    first, again, other = (hj.estimate_entropy(h, seed=seed, max_exact=0, progress=True) for seed in (3, 3, 4))
    assert first == again and first.value != other.value
    assert "probes" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="after 64 probes"):
        result = hj.estimate_entropy(h, 1e-12, max_probes=64, max_exact=0)
    assert not result.converged and abs(result.value - hj.entropy(h)) <= 3 * result.stderr


@pytest.mark.parametrize("options", [{"tol": 0}, {"tol": np.nan}, {"seed": -1}, {"seed": 0.5}, {"max_probes": 8}])
def test_bad_options(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        hj.estimate_entropy([(0, 1)], **options)


def test_threads_math_sx(data):
    result = hj.estimate_entropy(hj.read(data / "threads-math-sx"), 2e-5, k=3)
    assert abs(result.value - MATH_SX_ENTROPY) <= 3 * result.stderr <= 6e-5
