import itertools

import numpy as np
import pandas as pd
import pytest

import hyperjax as hj


def signals(rng, variables):
    return rng.normal(size=(40, 4)) @ rng.normal(size=(4, variables)) + rng.normal(size=(40, variables))


@pytest.mark.parametrize(("n", "k"), [(9, 2), (1100, 2), (3, 3), (140, 3), (14, 4), (10, 6)])
def test_follows_the_definition(each_backend, rng, n, k):
    data = signals(rng, n)
    sets, r = np.array(list(itertools.combinations(range(n), k))), np.corrcoef(data.T)
    score = r[tuple(sets.T)] if k == 2 else np.sqrt(1 - np.linalg.det(r[sets[:, :, None], sets[:, None]]))
    threshold = np.quantile(score, 0.8) - 1e-9
    h = hj.from_correlations(data * 1e200, k, threshold)
    assert h.n == n
    np.testing.assert_array_equal(h.edges, sets[score > threshold])


def test_dependent_variables(each_backend, rng):
    data = rng.normal(size=(200, 6))
    data[:, 1] = -data[:, 0]
    assert hj.from_correlations(data, 4).edges.tolist() == [
        [0, 1, *rest] for rest in itertools.combinations(range(2, 6), 2)
    ]
    assert hj.from_correlations(data, 2).m == hj.from_correlations(data, 3, 1).m == 0


def test_constant_columns_and_gaps(rng):
    frame = pd.DataFrame(signals(rng, 4), columns=list("abcd")).assign(b=0.1)
    with pytest.warns(UserWarning, match="constant .* b,"):
        h = hj.from_correlations(frame, threshold=0)
    assert (h.n, h.labels[h.edges].tolist()) == (4, [["a", "c", "d"]])
    data = signals(rng, 8)
    data[5, 2] = np.nan
    with pytest.raises(ValueError, match=r"sample 5 of variable 2 .* missing='drop'"):
        hj.from_correlations(data)
    with pytest.warns(UserWarning, match="1 of 40 samples"):
        dropped = hj.from_correlations(data, threshold=0.7, missing="drop")
    np.testing.assert_array_equal(dropped.edges, hj.from_correlations(np.delete(data, 5, 0), threshold=0.7).edges)


def test_limits(each_backend, rng):
    with pytest.raises(ValueError, match="too many subsets"):
        hj.from_correlations(signals(rng, 1000), 8)
    with pytest.raises(ValueError, match="Raise the threshold"):
        hj.from_correlations(signals(rng, 140), 3, 0, max_memory=2**21)
    with pytest.raises(ValueError, match="threshold"):
        hj.from_correlations(signals(rng, 4), 3, 93)


@pytest.mark.parametrize("k", [2, 3, 4, 5])
@pytest.mark.parametrize("measure", ["drezner", "taylor"])
def test_other_multi_correlations(each_backend, rng, cli, file, tmp_path, measure, k):
    data = rng.normal(size=(40, 3)) @ rng.normal(size=(3, 11)) + 0.7 * rng.normal(size=(40, 11))
    r, sets = np.corrcoef(data.T), np.array(list(itertools.combinations(range(11), k)))
    blocks = r[sets[:, :, None], sets[:, None]]
    values = (
        1 - np.linalg.eigvalsh(blocks)[:, 0]
        if measure == "drezner"
        else np.sqrt(((blocks**2).sum(axis=(1, 2)) - k) / (k * k - k))
    )
    for threshold in (0, *np.quantile(values, [0.31, 0.87]) + 1e-9):
        assert (
            hj.from_correlations(data, k, threshold, measure=measure).edges.tolist()
            == sets[values > threshold].tolist()
        )
    np.savetxt(tmp_path / "s.txt", data)
    cli(
        "correlate",
        tmp_path / "s.txt",
        "-k",
        k,
        "--threshold",
        threshold,
        "--measure",
        measure,
        "-o",
        tmp_path / "e.json",
    )
    assert len(hj.read(tmp_path / "e.json")) == (values > threshold).sum()
