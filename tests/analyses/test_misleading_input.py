"""Input that would give a plausible but meaningless result is met with a warning."""

import numpy as np
import pandas as pd
import pytest

import hyperjax as hj


@pytest.fixture
def signals(rng):
    """Six variables, of which the first two move together."""
    data = rng.normal(size=(120, 6))
    data[:, 1] += 9 * data[:, 0]
    return data


@pytest.mark.parametrize("call", [hj.from_correlations, hj.signal_table, lambda x: hj.signal_test(x, x, block=1)])
def test_a_time_among_the_variables(signals, call):
    frame = pd.DataFrame(signals).assign(seconds=np.arange(120) / 10)
    with pytest.warns(hj.InputWarning, match="'seconds' always rises"):
        call(frame)
    with pytest.warns(hj.InputWarning, match=r"6 \(from 0\) always rises"):
        call(frame.to_numpy())


def test_the_command_doubts_a_time_unless_it_is_told(cli, signals, tmp_path):
    first, last = tmp_path / "first.txt", tmp_path / "last.txt"
    np.savetxt(first, np.c_[np.arange(120), signals])
    np.savetxt(last, np.c_[signals, np.arange(120)])
    assert "always rises" in cli("signals", last).stderr
    assert "always rises" not in cli("signals", last, "--accept", "odd-column").stderr
    assert "always rises" not in cli("signals", first, "--no-index").stderr


@pytest.mark.parametrize("call", [hj.signal_table, lambda x, **options: hj.signal_test(x, x, samples=3, **options)])
def test_a_table_on_its_side(signals, call):
    wide = signals[:20].T
    with pytest.warns(UserWarning) as caught:
        call(wide)
    assert "20 variables with only 6 samples" in str(caught[0].message)
    call(wide, variables="rows", **({} if call is hj.signal_table else {"block": 1}))


def test_a_wide_table_is_not_doubted_once_the_user_has_chosen(cli, signals, tmp_path):
    wide = signals[:20].T
    assert hj.signal_table(wide, variables="columns")["stop"].tolist() == [6]
    np.savetxt(tmp_path / "wide.txt", wide)
    assert cli("signals", tmp_path / "wide.txt", "--strict").stderr.count("20 variables with only 6 samples") == 1
    assert "with only" not in cli("signals", tmp_path / "wide.txt", "--variables", "columns").stderr


def test_windows_with_too_few_samples(signals):
    with pytest.warns(UserWarning, match="in 40 of 40 windows.*under 4 complete samples"):
        assert set(hj.signal_table(signals, window=3)["edges"]) == {20}  # every triple of six
    hj.signal_table(signals, window=4)

    signals[30:60, 2] = np.nan
    with pytest.warns(UserWarning) as caught:
        hj.signal_table(signals, window=30, missing="drop")
    _, short = (str(warning.message) for warning in caught)
    assert "in 1 of 4 windows, the first from 30, there are under 4" in short


def test_errors_speak_of_what_was_given(signals):
    with pytest.raises(TypeError, match="not a path; load it first"):
        hj.signal_table("traces.csv")
    with pytest.raises(hj.InputError, match="7 bins is wider than the matrix, which has 6"):
        hj.signal_table(signals.T @ signals, window=7, kind="contacts")


def test_a_statistic_that_cannot_see_the_change(signals, rng):
    clique = hj.generate.complete(6, 3).edges
    grid = np.arange(27)
    for before, after in [(clique, clique + 6), (grid.reshape(9, 3), grid.reshape(3, 9).T)]:
        with pytest.warns(UserWarning, match="their wiring does not show it"):
            assert hj.change_test(before, after, 19, statistic="wiring").pvalue == 1
    with pytest.warns(UserWarning, match="their wiring does not show it"):
        hj.signal_test(rng.normal(size=(120, 6)), signals, samples=19, statistic="wiring")
    with pytest.warns(UserWarning, match="Zhou's matrix is divided by the degrees"):
        assert hj.change_test(clique, clique[:10], 19, statistic="degrees", measure="zhou").pvalue == 1
    assert hj.change_test(clique, clique, 19, statistic="wiring").pvalue == 1


def test_changes_count_from_an_origin(rng):
    edges = np.argsort(rng.random((96, 9)))[:, :3]
    hours = np.arange(96)
    dates = np.datetime64("2024-03-01T00") + hours.astype("timedelta64[h]")
    expected = hj.changes(hj.EdgeList(edges, times=dates), "1d", 19, block="2h")
    numbered = hj.EdgeList(edges, times=hours)
    table = hj.changes(numbered, "1d", 19, block="2h", time_unit="h", time_origin="2024-03-01")
    assert str(table["start"][0]).startswith("2024-03-02")
    for column in ("start", "distance", "expected", "pvalue"):
        assert table[column].tolist() == expected[column].tolist()
