"""Many hypergraphs in one table."""

import json
import os
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest

import hyperjax as hj
from hyperjax._analyses import streams
from hyperjax._command.store import Store
from hyperjax._engine import connect
from hyperjax._input import parts
from hyperjax._input.formats import parquet
from tests.known_values import TWO_TRIPLES_WEIGHTED
from tests.processes import COMMAND
from tests.reference import dense_entropy, random_edges

NAMES = ["=1+1", "007", "7", 'a,"b', "é\nx", *(f"c{i}" for i in range(55))]


@pytest.fixture(autouse=True)
def small_parts(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for module, name, value in [
        (parts, "PART_ROWS", 50),
        (parts, "PART_BYTES", 800),
        (streams, "PART_ROWS", 50),
        (parquet, "_BATCH_ROWS", 16),
        (parquet, "_HEAD_ROWS", 9),
    ]:
        monkeypatch.setattr(module, name, value)


@pytest.fixture
def table(rng):
    edges = [random_edges(rng, 7, rng.integers(1, 20), 3) for _ in NAMES]
    frame = pd.DataFrame(np.vstack(edges), columns=["v1", "v2", "v3"])
    frame.insert(0, "cell", np.repeat(NAMES, list(map(len, edges))))
    return frame, {
        name: (len(np.unique(x)), len(x), pytest.approx(dense_entropy(x), abs=1e-12))
        for name, x in zip(NAMES, edges, strict=True)
    }


def save(frame, name):
    if name == "folder":
        os.mkdir(name)
        for index in range(3):
            frame[index * 250 : None if index == 2 else (index + 1) * 250].to_parquet(f"folder/{index}.parquet")
    elif name == "hive":
        frame.to_parquet(name, partition_cols=["cell"])
    elif name.endswith("parquet"):
        frame.to_parquet(name, row_group_size=70)
    else:
        frame.to_csv(name, index=False, lineterminator="\r\n" if name.endswith("gz") else "\n")
    return name


def by_group(rows):
    found = {row["group"]: (row["vertices"], row["edges"], row["entropy"]) for row in rows}
    assert len(found) == len(rows)
    return found


def stored(name):
    if name.endswith("parquet"):
        return pd.read_parquet(name).to_dict("records")
    if name.endswith("jsonl"):
        with open(name) as file:
            return list(map(json.loads, file))
    frame = pd.read_csv(name, dtype={"group": str}, float_precision="round_trip")
    assert not frame["group"].str.startswith("=").any()
    return frame.assign(group=frame["group"].str.removeprefix("'")).to_dict("records")


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("name", ["t.csv", "t.csv.gz", "t.parquet", "folder", "hive"])
def test_every_source_sorted_or_not(cli, table, each_backend, name, shuffled):
    frame, expected = table
    frame = frame.sample(frac=1, random_state=0) if shuffled else frame
    rows = cli("entropy", save(frame, name), "--by", "cell", "--json").rows
    assert by_group(rows) == expected
    found = parts.split_by_groups(name, streams.Options(by="cell"), streams.Hints(), ())
    assert (found is None) if shuffled and name != "hive" else len(found.parts) > 3
    if name != "hive":
        assert (
            [row["group"] for row in rows]
            == [own for own, _ in hj.read(name, by="cell").groups()]
            == list(frame["cell"].unique())
        )


def test_the_library(table):
    frame, expected = table
    records = hj.read(frame, by="cell")
    for options in ({}, {"method": "svd"}, {"k": 3, "resistance": True}):
        assert by_group(pd.DataFrame(hj.entropy_table(records, **options)).to_dict("records")) == expected
    assert hj.entropy_batch(records).tolist() == [own[2] for own in expected.values()]
    with pytest.raises(ValueError, match="60 groups"):
        hj.entropy(records)


def test_sizes_weights_and_memberships(cli, file):
    path = file(
        "cell,edge,node,weight\nb,1,1,5\na,1,1,2\nb,1,2,5\na,1,2,2\nb,1,3,5\nb,2,2,1\nb,2,3,1\nb,2,4,1\nb,3,1,1\nb,3,2,1\n"
    )
    rows = cli("entropy", path, "--by", "cell", "--json").rows
    assert [(row["group"], row["k"], row["entropy"]) for row in rows] == [
        ("b", 2, 0),
        ("b", 3, pytest.approx(TWO_TRIPLES_WEIGHTED)),
        ("a", 2, 0),
    ]
    assert [row["edges"] for row in cli("entropy", path, "--by", "cell", "-k", 3, "--json").rows] == [2, 0]


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_a_bad_group_does_not_stop_the_others(cli, table, name):
    frame, expected = table
    frame["weight"] = np.where(frame["cell"] == "c9", 0.0, 1.0)
    row = frame.index[frame["cell"] == "c30"][0]
    frame.loc[row, "weight"] = -1
    result = cli("entropy", save(frame, name), "--by", "cell", "--json", status=1)
    assert by_group(result.rows) == {key: value for key, value in expected.items() if key not in ("c9", "c30")}
    place = f"line {row + 2 + (frame['cell'] == NAMES[4]).sum()}" if name == "t.csv" else f"row {row}"
    assert (
        f"group 'c30': {place} has the weight -1" in result.stderr and "group 'c9': there is no usable" in result.stderr
    )
    with pytest.raises(ValueError, match="group 'c30'"):
        hj.read(name, by="cell")


def test_a_three_dimensional_array(cli, rng):
    xs = np.stack([random_edges(rng, 8, 60, 3)[:10] for _ in range(30)])
    expected = list(map(dense_entropy, xs))
    xs[17, 2] = 5
    np.save("a.npy", xs)
    result = cli("entropy", "a.npy", "--json", status=1)
    assert {row["group"]: row["entropy"] for row in result.rows} == pytest.approx(
        {i: x for i, x in enumerate(expected) if i != 17}
    )
    assert "group 17: row 2" in result.stderr


@pytest.mark.parametrize("source", ["t.parquet", "shuffled.csv"])
@pytest.mark.parametrize("name", ["out.csv", "out.jsonl", "out.parquet"])
def test_a_stopped_run_resumes(cli, table, monkeypatch, name, source):
    frame, expected = table
    arguments = [
        "entropy",
        save(frame if source[0] == "t" else frame.sample(frac=1, random_state=0), source),
        "--by",
        "cell",
        "-o",
        name,
    ]
    calls, append = [], Store._append

    def torn(self, data):
        calls.append(1)
        append(self, data[: len(data) // 2] if len(calls) == 4 else data)
        if len(calls) == 4:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Store, "_append", torn)
        cli(*arguments, status=130)
    for _ in range(2):
        assert "groups are done" in cli(*arguments, "--resume").stderr
        assert by_group(stored(name)) == expected
    assert "other options" in cli(*arguments, "--resume", "-k", 3, status=1).stderr
    assert sorted(os.listdir()) == sorted([name, source])


def test_a_killed_process_resumes(cli):
    count = 200_000
    edges = np.tile(np.arange(12)[:, None] + np.arange(3), (count, 1))
    pd.DataFrame(edges, columns=["v1", "v2", "v3"]).assign(cell=np.arange(count).repeat(12)).to_parquet("t.parquet")
    arguments = ["entropy", "t.parquet", "--by", "cell", "-o", "out.csv", "--resume"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (os.path.exists("out.csv") and os.path.getsize("out.csv") > 1000):
            time.sleep(0.001)
        process.kill()
    assert process.returncode == -9 and len(pd.read_csv("out.csv")) < count
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
    assert pd.read_csv("out.csv")["group"].tolist() == list(range(count))


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_killed_worker_loses_no_group(cli, table, monkeypatch):
    frame, expected = table
    with connect(2, None) as client:
        victims, add = list(client.run(os.getpid).values())[:1], Store.add

        def kill_one_then_add(self, outcome):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)
            add(self, outcome)

        monkeypatch.setattr(Store, "add", kill_one_then_add)
        monkeypatch.setattr(parts.Part, "load", None)  # only the workers may read a part
        cli(
            "entropy",
            save(frame, "t.parquet"),
            "--by",
            "cell",
            "-o",
            "out.csv",
            "--scheduler",
            client.scheduler.address,
        )
    assert not victims and by_group(stored("out.csv")) == expected


def test_a_fault_in_a_table_with_no_rows(file):
    with pytest.raises(hj.InputError):
        hj.read(file(b"#\xd8# pairs", "contacts.pairs"), by=-1)
