"""Entropy over windows and thresholds, and the test of change for signals."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import hyperjax as hj
from benchmarks import trials
from hyperjax._analyses import jax_screening
from hyperjax_kernels import _native
from tests.processes import run_python
from tests.reference import gram_entropy


def sets_by_definition(samples, k, threshold, measure="wang"):
    varying = np.flatnonzero(np.ptp(samples, axis=0))
    r = np.corrcoef(samples[:, varying].T)
    sets = np.array(list(itertools.combinations(range(len(varying)), k)))
    blocks = r[sets[:, :, None], sets[:, None]]
    scores = {
        "wang": blocks[:, 0, 1] if k == 2 else np.sqrt(1 - np.linalg.det(blocks)),
        "drezner": 1 - np.linalg.eigvalsh(blocks)[:, 0],
        "taylor": np.sqrt(((blocks**2).sum(axis=(1, 2)) - k) / (k * k - k)),
    }
    return varying[sets[scores[measure] > threshold]]


def assert_follows_the_definition(table, samples_of, k, measure="wang"):
    for start, stop, threshold, count, entropy in zip(*table.values(), strict=True):
        edges = sets_by_definition(samples_of(slice(start, stop)), k, threshold, measure)
        assert (count, entropy) == (len(edges), pytest.approx(gram_entropy(edges) if len(edges) else 0, abs=1e-9))


@pytest.mark.parametrize(
    ("k", "measure"), [(2, "wang"), (2, "taylor"), (3, "wang"), (3, "drezner"), (3, "taylor"), (5, "wang")]
)
def test_the_table_follows_the_definition(rng, k, measure):
    data = trials.noise(rng, 75, 0.5, 9)
    data[:, 1] *= -1e6
    data[20:50, 4] = 0.1
    thresholds = [0.8, 0.4, 0.6, 0.600001, 1, 0.8]
    with pytest.warns(hj.InputWarning, match="in 1 of 3 windows, the first from 20, a variable is constant"):
        table = hj.signal_table(data, k, thresholds, 30, 20, measure=measure)
    assert list(table) == ["start", "stop", "threshold", "edges", "entropy"]
    assert table["stop"].tolist() == [30] * 6 + [50] * 6 + [70] * 6 and table["threshold"].tolist() == thresholds * 3
    assert_follows_the_definition(table, data.__getitem__, k, measure)


@pytest.mark.filterwarnings("ignore:in 1 of 2 windows")
@pytest.mark.parametrize("measure", ["wang", "drezner", "taylor"])
def test_the_table_in_jax(rng, monkeypatch, measure):
    calls = []
    real = jax_screening.sets_above
    monkeypatch.setattr(jax_screening, "sets_above", lambda *given: calls.append(1) or real(*given))
    data = trials.noise(rng, 60, 0, 8)
    data[:30, 2] = 7
    table = hj.signal_table(data, 3, [0.5, 0.7], 30, measure=measure, backend="jax")
    assert len(calls) == 2
    assert_follows_the_definition(table, data.__getitem__, 3, measure)


def test_many_variables_in_several_chunks(rng):
    data = trials.noise(rng, 100, 0, 52)
    table = hj.signal_table(data, 3, [0.88, 0.9], 40, 30, max_memory=2**21)
    assert table["edges"].min() > 0
    assert_follows_the_definition(table, data.__getitem__, 3)


def test_rows_gaps_and_contacts(rng):
    data = trials.noise(rng, 60, 0, 8)
    expected = hj.signal_table(data, 3, 0.7, 30)["entropy"]
    for form in (data.T, pd.DataFrame(data.T), data.T * 1e200):
        assert hj.signal_table(form, 3, 0.7, 30, variables="rows")["entropy"] == pytest.approx(expected)

    data[7, 3] = np.nan
    with pytest.warns(hj.InputWarning, match="1 of 60 samples"):
        table = hj.signal_table(data, 3, [0.7], 30, missing="drop")
    assert_follows_the_definition(table, lambda span: data[span][~np.isnan(data[span, 3])], 3)

    contacts = np.cov(trials.noise(rng, 50, 0).T)
    table = hj.signal_table(contacts, 3, [0.8, 0.95], 10, 5, kind="contacts")
    assert_follows_the_definition(table, lambda span: contacts[span, span], 3)
    contacts[3] = contacts[:, 3] = np.nan
    with pytest.warns(hj.InputWarning):
        table = hj.signal_table(contacts, 3, [0.8], kind="contacts", missing="drop")
    assert_follows_the_definition(table, lambda span: np.delete(np.delete(contacts, 3, 0), 3, 1), 3)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"window": 99}, "longer than the data, which has 40"),
        ({"step": 5}, "step= needs window="),
        ({"window": 2.5}, "window must be an integer"),
        ({"thresholds": []}, "no thresholds"),
        ({"thresholds": "0.9"}, "must be a number"),
        ({"thresholds": [0.5, np.nan]}, "from 0 to 1"),
        ({"kind": "contacts"}, "square and symmetric"),
        ({"thresholds": [0], "max_memory": 10_000}, "Raise the threshold"),
    ],
)
def test_bad_tables(rng, options, said):
    with pytest.raises(ValueError, match=said):
        hj.signal_table(trials.noise(rng, 40, 0), **options)


def test_the_native_route_imports_no_jax():
    if _native.LOAD_ERROR:
        pytest.skip("the native kernels were not built")
    for shape, k in (((1, 3, 4), 3), ((1, 3, 3), 4), ((1, 3, 3), 2), ((1, 0, 0), 3)):
        with pytest.raises(ValueError):
            _native.cpu.correlated_sets(np.ones(shape), k, 0, 0.5, 10, 1)
    run_python("""
        import sys, numpy as np, hyperjax as hj
        data = np.random.default_rng(0).normal(size=(40, 9))
        assert hj.signal_table(data, 3, [0.3], 20)["edges"].all() and hj.from_correlations(data, 2, 0.1).m
        assert hj.signal_test(data[:20], data[20:], 3, 0.3, 1, 9).distance
        assert "jax" not in sys.modules
    """)


@pytest.mark.parametrize("statistic", ["distance", "degrees", "wiring"])
def test_the_test_compares_the_two_hypergraphs(rng, statistic):
    before, after = trials.noise(rng, 200, 0, 10), trials.regrouped(trials.noise(rng, 300, 0, 10))
    one, other = (sets_by_definition(signals, 3, 0.7) for signals in (before, after))
    expected = hj.change_test(one, other, 1, statistic=statistic)
    found = hj.signal_test(before, 5 + 3 * after, 3, 0.7, samples=19, statistic=statistic)
    assert (found.distance, found.difference) == pytest.approx((expected.distance, expected.difference))
    assert found.vertices[0] == expected.vertices[0] and found.block == 1
    assert pickle.loads(pickle.dumps(found)).pvalue == found.pvalue


def test_the_null_is_that_of_whole_blocks(rng):
    before, after = (trials.noise(rng, 40, 0, 8) for _ in range(2))
    blocks = [block for side in (before, after) for block in np.split((side - side.mean(0)) / side.std(0), 2)]
    splits = [((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2))]
    expected = [
        hj.js_distance(*(sets_by_definition(np.vstack([blocks[i] for i in side]), 3, 0.7) for side in split))
        for split in splits
    ]
    with pytest.warns(UserWarning, match="under 4 blocks"):
        found = hj.signal_test(before, after, 3, 0.7, block=20, samples=40)
    assert np.unique(found.null.round(7)) == pytest.approx(sorted(expected), abs=1e-6)


def test_the_default_block_keeps_the_level(rng):
    pairs = [[trials.noise(rng, 600, 0.9, 8) for _ in range(2)] for _ in range(100)]
    results = [hj.signal_test(a, b, 3, 0.62, samples=19, seed=seed) for seed, (a, b) in enumerate(pairs)]
    assert np.mean([result.pvalue <= 0.05 for result in results]) <= 0.1
    assert np.mean([hj.signal_test(a, b, 3, 0.62, 1, 19).pvalue <= 0.05 for a, b in pairs[:20]]) > 0.4


@pytest.mark.parametrize("memory", [0.6, 0.9, -0.9])
def test_the_default_block_follows_the_closed_form(rng, memory):
    """For AR(1) the mean lag is 2 φ² / (1 - φ⁴). A few slow variables among many quick ones decide."""
    before, after = (np.hstack([trials.noise(rng, 20_000, memory, 4), rng.normal(size=(20_000, 2))]) for _ in range(2))
    block = hj.signal_test(before, after, 3, 0.5, samples=1).block
    assert block == pytest.approx(2 * memory**2 / (1 - memory**4) / 0.08, rel=0.25)


def test_a_side_with_no_edges(rng):
    before, after = rng.normal(size=(2, 200, 6))
    with pytest.warns(UserWarning, match="neither side has an edge"):
        assert hj.signal_test(before, after, samples=9).pvalue == 1
    after[:, 4] += 9 * after[:, 5]
    found = hj.signal_test(before, after, samples=99)
    assert (found.distance, found.pvalue) == (pytest.approx(math.log(2) ** 0.5), 0.01)
    assert found.difference == pytest.approx(gram_entropy([(v, 4, 5) for v in range(4)]))
    assert found.vertices[:2].tolist() == [4, 5]


def test_stray_edges_do_not_hide_a_change(rng):
    """Half of the planted correlation just reaches the threshold, so many permutations have edges on one side only."""
    before, after = rng.normal(size=(2, 300, 8))
    after[:, :4] += 2 * rng.normal(size=(300, 1))
    found = hj.signal_test(before, after, 3, 0.65, samples=99)
    assert np.isclose(found.null, found.distance).mean() > 0.1 and found.pvalue == 0.01


def test_frames_are_aligned_by_name(rng):
    frame = pd.DataFrame(trials.noise(rng, 100, 0, 6), columns=list("abcdef"))
    found = hj.signal_test(frame, pa.table(frame[list("fedcba")]), 3, 0.6, samples=9)
    assert found.distance == 0 and sorted(found.vertices) == list("abcdef")
    with pytest.raises(hj.InputError, match="a has the variable 'f', and b has not"):
        hj.signal_test(frame, frame.rename(columns={"f": "g"}))
    with pytest.raises(hj.InputError, match="a has 6 variables, and b has 5"):
        hj.signal_test(frame, frame.to_numpy()[:, 1:])
    with pytest.raises(ValueError, match="b: sample 0 of variable 0"):
        hj.signal_test(frame, frame * np.nan)
    with pytest.raises(hj.InputError, match="longer than a side"):
        hj.signal_test(frame, frame, block=101)


@pytest.mark.parametrize("function", [hj.from_correlations, hj.signal_table])
def test_a_correlation_matrix_is_no_recording(rng, function):
    with pytest.warns(hj.InputWarning, match="looks like a correlation matrix"):
        function(np.corrcoef(trials.noise(rng, 100, 0, 6).T))


def test_change_test_warns_of_correlation_hypergraphs(rng):
    h = hj.from_correlations(trials.noise(rng, 100, 0, 6), 3, 0.6)
    with pytest.warns(UserWarning, match="signal_test") as caught:
        hj.change_test(h.edges, pickle.loads(pickle.dumps(h)), 9)
    assert caught[0].filename == __file__
