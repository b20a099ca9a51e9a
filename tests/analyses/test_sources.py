"""One table gives one answer, from every kind of source and in every numeric type."""

import json
import sqlite3
from contextlib import closing

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

import hyperjax as hj
from hyperjax._analyses import streams
from hyperjax._engine import connect, map_ordered
from hyperjax._input import parts
from tests.reference import dense_entropy, random_edges

TYPES = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]


@pytest.fixture(autouse=True)
def small_parts(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for module, name, value in [(parts, "PART_ROWS", 20), (parts, "PART_BYTES", 400), (streams, "PART_ROWS", 20)]:
        monkeypatch.setattr(module, name, value)


@pytest.fixture
def table(rng):
    frames = []
    for cell in rng.permutation(12):
        frame = pd.DataFrame(random_edges(rng, 7, rng.integers(2, 12), 3), columns=["v1", "v2", "v3"])
        frames.append(frame.assign(weight=rng.integers(1, 100, len(frame)), cell=cell))
    expected = {own.cell[0]: dense_entropy(own.iloc[:, :3].to_numpy(), own.weight.to_numpy()) for own in frames}
    return pd.concat(frames, ignore_index=True), expected


class Stream:
    """Offers Arrow's stream interface, and nothing else."""

    def __init__(self, frame):
        self.table = pa.table(frame)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.to_reader(max_chunksize=9).__arrow_c_stream__()


def saved(frame, name):
    frame.to_csv(name, index=False) if name.endswith("csv") else frame.to_parquet(name, index=False)
    return name


def pieces(frame, suffix, cut):
    return [saved(frame[:cut], f"a.{suffix}"), saved(frame[cut:].iloc[:, ::-1], f"b.{suffix}")]


def arrow_stream_file(frame):
    with pa.ipc.new_stream("t.arrows", (table := pa.table(frame)).schema) as writer:
        writer.write_table(table)
    return "t.arrows"


SOURCES = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": pa.table,
    "reader": lambda frame: pa.table(frame).to_reader(max_chunksize=9),
    "stream": Stream,
    "dataset": lambda frame: pyarrow.dataset.dataset(pieces(frame, "parquet", 31)),
    "duckdb": duckdb.from_df,
    "dask": lambda frame: dd.from_pandas(frame, npartitions=3),
    "records": lambda frame: frame.to_records(index=False),
    "dicts": lambda frame: frame.to_dict("records"),
    "csv": lambda frame: saved(frame, "t.csv"),
    "parquet": lambda frame: saved(frame, "t.parquet"),
    "arrow stream": arrow_stream_file,
    "csv files": lambda frame: pieces(frame, "csv", 1),
    "csv files of whole groups": lambda frame: pieces(frame, "csv", (frame.cell == frame.cell[0]).sum()),
    "parquet files": lambda frame: pieces(frame, "parquet", 1),
}


def require(found, expected):
    assert found["group"].tolist() == list(expected)
    assert found["entropy"].tolist() == pytest.approx(list(expected.values()), abs=1e-12)


@pytest.mark.filterwarnings("ignore:.*read as an integer")  # a CSV file spells a float as 7.0
@pytest.mark.parametrize("source", SOURCES)
def test_one_answer(table, source):
    frame, expected = table
    for dtype in TYPES:
        typed = frame.astype(dtype)
        if "csv" in source and "float" in dtype:
            typed = frame.astype({"weight": dtype})
        require(hj.entropy_table(SOURCES[source](typed), by="cell"), expected)
    values = hj.entropy_batch(hj.read(SOURCES[source](frame), by="cell"))
    assert values.tolist() == pytest.approx(list(expected.values()), abs=1e-12)
    shuffled = frame.sample(frac=1, random_state=0, ignore_index=True)
    require(hj.entropy_table(SOURCES[source](shuffled), by="cell"), {cell: expected[cell] for cell in shuffled.cell})


@pytest.mark.parametrize(
    "source", ["csv", "parquet", "stream", "dataset", "csv files of whole groups", "parquet files"]
)
def test_a_source_streams(table, source, monkeypatch):
    monkeypatch.setattr(streams, "read_records", None)  # which reads a source whole
    require(hj.entropy_table(SOURCES[source](table[0]), by="cell"), table[1])


def test_a_dask_frame_has_one_schema_and_may_be_indexed_by_its_groups(table):
    frame, expected = table
    found = hj.entropy_table(dd.from_pandas(frame.set_index("cell"), npartitions=3), by="cell")
    require(found, dict(sorted(expected.items())))
    dated = pd.DataFrame({"cell": [1, 2], "v1": 1, "v2": 2, "date": ["01/02/2024", "13/02/2024"]})
    found = hj.entropy_table(dd.from_pandas(dated, npartitions=2), by="cell", window="1d")
    assert found["start"].astype("M8[D]").astype(str).tolist() == ["2024-02-01", "2024-02-13"]


def test_a_type_that_parquet_lacks():
    rows = "(7, 1, 2, interval 1 second), (7, 2, 3, interval 2 minute)"
    relation = duckdb.sql(f"select * from (values {rows}) t(cell, v1, v2, time)")
    assert hj.entropy_table(relation, by="cell", window="1min")["edges"].tolist() == [1, 1]


def test_workers(table, monkeypatch):
    frame, expected = table
    sources = [SOURCES[name](frame) for name in ("dask", "parquet", "stream", "pandas")]
    monkeypatch.setattr(streams, "tabulate_groups", None)  # only the workers may score
    with connect(1, None) as client:
        for source in (*sources, client.persist(sources[0])):
            require(hj.entropy_table(source, by="cell", client=client), expected)
        with pytest.raises(FileNotFoundError):
            list(map_ordered(client, open, ["missing.txt"]))


def test_bad_groups_and_bad_sources(table):
    frame, expected = table
    first = frame.cell[0]
    frame.loc[0, "weight"] = -1
    with pytest.warns(UserWarning, match=f"1 groups have no rows.*group {first}"):
        found = hj.entropy_table(saved(frame, "t.csv"), by="cell")
    require(found, {cell: value for cell, value in expected.items() if cell != first})
    with pytest.raises(FileNotFoundError):
        hj.entropy_table("missing.csv", by="cell")
    with pytest.raises(hj.InputError, match="names no column"):
        hj.entropy_table(frame, by="cell", reading={"weight": "score"})


def test_a_group_in_two_files_of_a_command(table, cli):
    frame, _ = table
    assert "scored apart" in cli("entropy", *SOURCES["csv files"](frame), "--by", "cell").stderr
    assert "warning" not in cli("entropy", *SOURCES["csv files of whole groups"](frame), "--by", "cell").stderr


def test_an_object_with_columns_is_never_plain_rows():
    class Unknown(list):
        columns = ("v1", "v2", "weight")

    with pytest.raises(TypeError, match="has columns"):
        hj.entropy(Unknown([(1, 2, 5)]))
    with closing(sqlite3.connect(":memory:")) as database:
        assert hj.read(database.execute("select 1 as v1, 2 as v2, 5 as weight")).weights.tolist() == [5]


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["a", "b", "c"])])
def test_polars_categoricals(kind):
    frame = pl.DataFrame({"v1": ["a", "b"], "v2": ["b", "c"], "v3": [None, "a"]}).cast(kind)
    frame.write_ipc("t.arrow"), frame.write_ipc_stream("t.bin"), frame.write_parquet("t.parquet")
    for x in (frame, "t.arrow", "t.bin", "t.parquet"):
        assert list(hj.read(x)) == [("a", "b"), ("b", "c", "a")]


def test_a_flipped_bit_fails_its_checksum(tmp_path):
    table = pa.table({"cell": [0, 0], "v1": [1, 0x1234567], "v2": [2, 3]})
    pq.write_table(table, "t.parquet", write_page_checksum=True, compression="none", write_statistics=False)
    path = tmp_path / "t.parquet"
    path.write_bytes(path.read_bytes().replace(b"\x67\x45\x23\x01", b"\x66\x45\x23\x01"))
    for read in (hj.read, hj.entropy_table):
        with pytest.raises(hj.InputError, match="checksum"):
            read(path, by="cell")


def test_a_delta_table_has_only_its_live_files(table, file, cli):
    frame, expected = table
    commits = [[{"add": {"path": "a.parquet"}}], [{"remove": {"path": "a.parquet"}}, {"add": {"path": "b.parquet"}}]]
    logs = [file("\n".join(map(json.dumps, own)), f"delta/_delta_log/{i:020}.json") for i, own in enumerate(commits)]
    saved(frame.assign(weight=1), "delta/a.parquet"), saved(frame, "delta/b.parquet")
    require(hj.entropy_table("delta", by="cell"), expected)
    assert len(cli("entropy", "delta", "--json").rows) == 1
    assert "superseded" in cli("entropy", "delta/*.parquet").stderr
    logs[0].unlink()
    assert "Delta" in cli("entropy", "delta", "--by", "cell", status=1).stderr


def test_a_batch_goes_on_past_a_missing_file():
    with pytest.warns(UserWarning, match="missing.txt"):
        assert np.isnan(hj.entropy_batch(["missing.txt", [(1, 2)]], errors="nan")).tolist() == [True, False]
    with pytest.raises(FileNotFoundError):
        hj.entropy_batch(["missing.txt"])
