from datetime import date, datetime, timedelta

import numpy as np
import pytest

import hyperjax as hj


def timed(times):
    return hj.EdgeList([(i, i + 1) for i in range(len(times))], weights=np.arange(len(times)) + 1, times=times)


def contents(windows):
    return [[edge[0] for edge in window] for window in windows]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [[1, 2], [0], [], [3]]),
        ({"closed": "both"}, [[0, 1, 2], [0], [3]]),
        ({"step": 20}, [[1, 2], []]),
        ({"step": 5, "stop": 12}, [[1, 2], [0, 2], [0]]),
        ({"start": 5, "stop": 30}, [[0, 2], [], []]),
        ({"start": -10, "stop": 0, "closed": "both"}, [[1]]),
    ],
)
def test_windows(options, expected):
    windows = timed([10, 0, 9, 30]).windows(10, **options)
    assert contents(windows) == expected
    assert all(window.weights.tolist() == [i + 1 for i in own] for window, own in zip(windows, expected, strict=True))


def test_boundaries_are_exact():
    assert contents(timed([0, 0.1, 0.2, 0.3]).windows(0.1)) == [[0], [1], [2], [3]]
    assert contents(timed([2**62, 2**62 + 1, 2**62 + 2]).windows(1)) == [[0], [1], [2]]


@pytest.mark.parametrize("width", ["1d", "24h", 86400, "86400", timedelta(1), np.timedelta64(1, "D")])
def test_dates(width):
    for times in (
        ["2024-02-28", "2024-02-29T23:59:59", "2024-03-01 00:00"],
        ["2024-02-28T00:00Z", "2024-03-01T01:00+02:00", "2024-02-29T23:00-02:00"],
        [date(2024, 2, 28), datetime(2024, 2, 29, 5), np.datetime64("2024-03-01")],
    ):
        windows = timed(times).windows(width, start="2024-02-27")
        assert contents(windows) == [[], [0], [1], [2]]
        assert windows[-1].span == (np.datetime64("2024-03-01"), np.datetime64("2024-03-02"))


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([0, 1], {"width": 0}, "width must be positive"),
        ([0, 1], {"width": "1h"}, "must be a number"),
        ([0, 1], {"width": 1e-9}, "more than 10,000,000 windows"),
        ([0, 1], {"width": 1, "start": 5}, "no window"),
        ([0, np.nan], {"width": 1}, "edge 1 has the time nan"),
        (["2024-01-01", "01/02/2024"], {"width": 1}, "edge 1 .* ISO"),
        (["2024-01-01", "2024-01-01T00:00Z"], {"width": 1}, "time zone"),
        (["2024-01-01"], {"width": "1 month"}, "such as"),
        (["2024-01-01"], {"width": np.timedelta64(1, "M")}, "vary in length"),
    ],
)
def test_bad_times(times, options, message):
    with pytest.raises(ValueError, match=message):
        timed(times).windows(**options)


def test_no_times():
    with pytest.raises(ValueError, match="no times"):
        hj.EdgeList([(1, 2)]).windows(1)
