"""Values that two formats spell differently, and pandas periods."""

import numpy as np
import pandas as pd
import pytest

import hyperjax as hj
from tests.known_values import near
from tests.reference import dense_entropy

DAYS = pd.to_datetime(["2020-01-01", "2020-07-02"])
MONTHS = pd.period_range("2020-01", periods=2, freq="M")
PATH = dense_entropy(np.array([[0, 1], [1, 2]]))


def two_files(folder, **column):
    pd.DataFrame({"v1": [1, 1], "v2": [2, 2], **column}).to_parquet(folder / "1.parquet")
    pd.DataFrame({"v1": [2, 2], "v2": [3, 3], **column}).to_csv(folder / "2.csv", index=False)
    return [folder / "1.parquet", folder / "2.csv"]


@pytest.mark.parametrize(
    "groups",
    [
        DAYS,
        DAYS + pd.Timedelta("90min"),
        DAYS[0] + pd.to_timedelta([1, 2], "ns"),
        DAYS.tz_localize("Europe/Paris"),
        DAYS.tz_localize("UTC"),
        pd.to_timedelta([1, 2], "D"),
        pd.to_timedelta([1, 2], "h").as_unit("us"),
        [True, False],
        [1.0, 2.0],
        np.float32([0.1, 0.2]),
    ],
)
def test_a_group_is_one_in_both_formats(groups, tmp_path):
    files = two_files(tmp_path, g=groups)
    for paths in (files, files[::-1]):
        assert hj.entropy_table(paths, by="g")["entropy"].tolist() == [near(PATH)] * 2


def test_the_command_names_a_group_that_two_formats_share(cli, tmp_path):
    assert "is in" in cli("entropy", *two_files(tmp_path, g=DAYS), "--by", "g").stderr


def test_groups_of_text_stay_as_they_are_spelled(tmp_path):
    assert hj.entropy_table(two_files(tmp_path, g=["true", "1"]), by="g")["group"].tolist() == ["true", "1"]


@pytest.mark.parametrize("zone", ["UTC", "Europe/Paris", "America/St_Johns"])
def test_zoned_times_in_both_formats(zone, tmp_path):
    times = DAYS.tz_localize(zone)
    files = two_files(tmp_path, time=times)
    pd.DataFrame({"v1": [2], "v2": [3], "time": times[:1] + pd.Timedelta("1h")}).to_csv(files[1], index=False)
    in_utc = times.tz_convert(None)
    assert hj.read(files).times.tolist() == [*in_utc, in_utc[0] + pd.Timedelta("1h")]
    files[1].write_text("v1,v2,time\n2,3,2020-03-01\n")
    with pytest.raises(hj.InputError, match="time zone"):
        hj.read(files)


@pytest.mark.parametrize("frequency", ["M", "Q", "W", "D", "h"])
def test_a_period_counts_at_its_start(frequency):
    periods = pd.period_range("2020-01-01", periods=2, freq=frequency)[::-1]
    frame = pd.DataFrame({"v1": [1, 2], "v2": [2, 3], "time": periods})
    assert hj.read(frame).times.tolist() == list(periods.start_time)
    for times in (periods, list(periods), frame["time"]):
        assert hj.EdgeList([(1, 2), (2, 3)], times=times).times.tolist() == list(periods.start_time)


def test_periods_in_parquet_are_numbers_with_a_warning(tmp_path):
    files = two_files(tmp_path, time=MONTHS)
    with pytest.warns(hj.InputWarning, match="pandas periods"):
        assert hj.read(files[0]).times.tolist() == [600, 601]
    with pytest.warns(hj.InputWarning, match="pandas periods"):
        hj.entropy_table(files, by="time", reading={"time": False})
    assert hj.read(files[0], time=False).times is None
    assert hj.read(pd.read_parquet(files[0])).times.tolist() == list(MONTHS.start_time)
