"""How often the permutation tests reject at 5%, with and without a change. The rates are seeded, and not timed.

``pytest benchmarks/test_trials.py --full -s`` prints them.
"""

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import trials, workloads

pytestmark = pytest.mark.full

NULL_TRIALS = 400
POWER_TRIALS = 100
SAMPLES = 99
STATISTICS = ("distance", "degrees", "wiring")


def rate(pvalues, name, record_property):
    share = float(np.mean(np.array(pvalues) <= 0.05))
    record_property("rejected", share)
    print(f"\n{name}: {share:.2%} of {len(pvalues)} trials")
    return share


def school_pvalues(count, share, **options):
    school = hj.Hypergraph(workloads.real_edges("contact-primary-school", 3))
    pvalues = []
    for seed in range(count):
        other = hj.shuffle(school, seed) if share else school
        before, after = trials.two_samples(np.random.default_rng([1, seed]), school.edges, other.edges, share)
        pvalues.append(hj.change_test(before, after, SAMPLES, seed, **options).pvalue)
    return pvalues


@pytest.mark.parametrize(
    ("measure", "statistic"),
    [*(("tensor", statistic) for statistic in STATISTICS), ("rodriguez", "degrees"), ("rodriguez", "wiring")],
)
def test_records_with_no_change(data, record_property, measure, statistic):
    pvalues = school_pvalues(NULL_TRIALS, 0, measure=measure, statistic=statistic)
    assert rate(pvalues, f"the school, no change, {measure}, {statistic}", record_property) <= 0.08


@pytest.mark.parametrize(("measure", "share", "power"), [("tensor", 1.0, 0.95), ("rodriguez", 0.4, 0.9)])
def test_rewired_records(data, record_property, measure, share, power):
    pvalues = school_pvalues(POWER_TRIALS, share, measure=measure, statistic="wiring")
    assert rate(pvalues, f"the school, {share:.0%} rewired, {measure}, wiring", record_property) >= power


@pytest.mark.filterwarnings("ignore:a side has under")
@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("memory", [0, 0.9, 0.97])
def test_signals_with_no_change(record_property, memory, statistic):
    results = []
    for seed in range(NULL_TRIALS):
        rng = np.random.default_rng([1, seed])
        before, after = (trials.noise(rng, 1500, memory) for _ in range(2))
        results.append(hj.signal_test(before, after, 3, 0.62, None, SAMPLES, seed, statistic=statistic))
    low, high = np.quantile([result.block for result in results], [0.05, 0.95])
    name = f"AR({memory}), no change, {statistic}, blocks of {low:.0f} to {high:.0f}"
    assert rate([result.pvalue for result in results], name, record_property) <= 0.08


@pytest.mark.parametrize(
    ("change", "statistic", "power"),
    [(trials.joined, "distance", 0.9), (trials.regrouped, "distance", 0.5), (trials.regrouped, "wiring", 0.5)],
)
def test_signals_with_a_change(record_property, change, statistic, power):
    pvalues = []
    for seed in range(POWER_TRIALS):
        rng = np.random.default_rng([1, seed])
        before, after = (trials.noise(rng, 1500, 0) for _ in range(2))
        pvalues.append(hj.signal_test(before, change(after), 3, 0.7, None, SAMPLES, seed, statistic=statistic).pvalue)
    assert rate(pvalues, f"independent noise, {change.__name__}, {statistic}", record_property) >= power
