"""Windows that tile the span hold each record once, for every type of time."""

import pickle
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hyperjax as hj

NOW = 1_700_000_000 * 10**9
KINDS = {
    **{kind: (lambda x, kind=kind: x.astype(kind), 7) for kind in ("int8", "uint8", "int16", "uint32", "int64")},
    **{kind: (lambda x, kind=kind: (x / 10).astype(kind), 0.7) for kind in ("float16", "float32", "float64", "g")},
    "large floats": (lambda x: 2.0**53 + 2 * x, 7),
    "uint64 nanoseconds": (lambda x: (x + NOW).astype(np.uint64), 7),
    "half nanoseconds": (lambda x: x + NOW, 7.5),
    "the last integers": (lambda x: x + (2**63 - 100), 7),
    "past int64": (lambda x: x.astype(np.uint64) * 4096 + 2**63, 7 * 4096),
    "decimals": (lambda x: [Decimal(int(v)) / 10 for v in x], 0.7),
    "dates": (lambda x: (x * 1500 + NOW).astype("M8[ns]"), "7us"),
    "days": (lambda x: x.astype("M8[D]"), "1w"),
    "durations": (lambda x: x.astype("m8[ns]"), "7ns"),
    "timedeltas": (lambda x: [timedelta(seconds=int(v)) for v in x], "7s"),
    "clocks": (lambda x: [str(pd.Timedelta(hours=v)) for v in x], "7h"),
    "compact dates": (lambda x: pd.to_datetime(x, unit="D").strftime("%Y%m%d").astype(int), "7d"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_record_is_in_one_window(kind, rng):
    convert, width = KINDS[kind]
    for _ in range(30):
        steps = rng.integers(0, 100, rng.integers(1, 20))
        edges = [(i, -2) for i in range(len(steps))]
        windows = hj.EdgeList(edges, times=convert(steps)).windows(width)
        assert sorted(edge for window in windows for edge in window) == edges
        if "int" in kind and width == 7:
            assert list(map(len, windows)) == np.bincount((steps - steps.min()) // 7).tolist()
    table = hj.entropy_table(hj.EdgeList(edges, times=convert(steps)), window=width)
    assert table["edges"].tolist() == list(map(len, windows))


def frames(times):
    frame = pd.DataFrame({"v1": [1, 2, 3], "v2": [2, 3, 4], "time": times})
    return frame, pl.from_pandas(frame), pa.table(frame)


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_durations_in_frames_and_files(unit, tmp_path):
    found = frames(pd.to_timedelta([0, 50, 70], unit="s").as_unit(unit))
    found[0].to_csv(tmp_path / "t.csv", index=False)
    for x in (*found, tmp_path / "t.csv"):
        assert list(map(len, hj.read(x).windows("1min"))) == [2, 1]
        assert list(map(len, hj.read(x).windows("1min", start="30s"))) == [2]
        with pytest.warns(hj.InputWarning, match="nanoseconds"):
            assert list(map(len, hj.read(x).windows(60 * 10**9))) == [2, 1]


def test_a_start_with_no_zone_is_in_utc_and_says_so():
    for x in frames(pd.date_range("2024-06-01 00:30", periods=3, freq="8h", tz="Europe/Berlin")):
        records = pickle.loads(pickle.dumps(hj.read(x)))
        with pytest.warns(hj.InputWarning, match=r"start='2024-06-01T00:00:00\+02:00'"):
            assert list(map(len, records.windows("1d", start="2024-06-01"))) == [2]
        assert list(map(len, records.windows("1d", start="2024-06-01T00:00:00+02:00"))) == [3]


def test_units_and_origins():
    records = hj.EdgeList([(1, 2), (2, 3)], times=[NOW, NOW + 61 * 10**9])
    assert list(map(len, records.windows("1min", time_unit="ns"))) == [1, 1]
    with pytest.warns(hj.InputWarning, match="time_unit='ns'"):
        records.windows(10**12, time_unit="us")
    (window,) = hj.EdgeList([(1, 2)], times=[45292.5]).windows("1d", time_unit="d", time_origin="1899-12-30")
    assert window.span[0] == np.datetime64("2024-01-01T12:00")
