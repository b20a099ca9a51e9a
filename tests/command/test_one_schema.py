"""A group's value is that of its rows alone, however the rows, the parts and the columns lie."""

import os

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hyperjax._analyses import streams
from hyperjax._input import parts
from hyperjax._input.formats import parquet
from tests.known_values import TWO_TRIPLES, TWO_TRIPLES_WEIGHTED
from tests.reference import dense_entropy, random_edges


@pytest.mark.parametrize("seed", range(16))
def test_a_group_depends_on_its_own_rows(seed, tmp_path, monkeypatch, cli):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(5, 60))
    for module, name in [
        (parts, "PART_ROWS"),
        (streams, "PART_ROWS"),
        (parquet, "_BATCH_ROWS"),
        (parquet, "_HEAD_ROWS"),
    ]:
        monkeypatch.setattr(module, name, size)
    monkeypatch.setattr(parts, "PART_BYTES", 40 * size)
    rows, expected = [], {}
    for group in range(25):
        edges = random_edges(rng, 6, 5, 3)
        weights = rng.integers(1, 9, len(edges)) / 2
        expected[f"g{group}"] = dense_entropy(edges, weights)
        quirk = rng.integers(6)
        labels = ["NA", *"abcde"] if quirk == 0 else [str(i) for i in range(6)]
        day = "13/02/2024" if group == 17 else "01/02/2024"
        for edge, weight in zip(edges, weights, strict=True):
            spelled = str(weight).replace(".", "," if quirk == 1 else ".")
            rows.append([f"g{group}", *(labels[v] for v in edge), "NA" if quirk == 2 else "", spelled, day])
    frame = pd.DataFrame(rows, columns=["cell", "v1", "v2", "v3", "v4", "weight", "date"])
    frame = frame.sample(frac=1, random_state=seed) if seed % 4 > 1 else frame
    path = tmp_path / "table"
    if seed % 2:
        frame[rng.permutation(frame.columns)].to_csv(path, index=False, sep="\t")
    else:
        path.mkdir()
        for i, cut in enumerate(np.split(np.arange(len(frame)), np.sort(rng.integers(1, len(frame), 3)))):
            frame.iloc[cut][rng.permutation(frame.columns)].to_parquet(path / f"{i}.parquet", index=False)
    found = cli("entropy", path, "--by", "cell", "--json").rows
    assert {row["group"]: row["entropy"] for row in found} == pytest.approx(expected, abs=1e-12)
    assert len({row["schema"] for row in found}) == 1


def test_incidence_weights_stay_in_their_group(file, cli):
    rows = [("a", 0, v, 5) for v in (1, 2, 3)] + [("a", 1, v, 1) for v in (2, 3, 4)]
    rows += [("b", edge, v, v) for _, edge, v, _ in rows]
    path = file("cell,edge,node,weight\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    found = cli("entropy", path, "--by", "cell", "--json").rows
    assert [row["entropy"] for row in found] == pytest.approx([TWO_TRIPLES_WEIGHTED, TWO_TRIPLES])


def test_dictionary_times_and_null_partitions(tmp_path, cli):
    times = pa.array(pd.to_datetime(["2024-01-01", "2024-01-01"])).dictionary_encode()
    for name in ("site=x", "site=__HIVE_DEFAULT_PARTITION__"):
        (tmp_path / name).mkdir()
        table = pa.table({"cell": [name] * 2, "v1": [1, 2], "v2": [2, 3], "v3": [3, 4], "time": times})
        pq.write_table(table, tmp_path / name / "0.parquet")
    found = cli("entropy", tmp_path, "--by", "cell", "--window", "1d", "--json").rows
    assert [row["entropy"] for row in found] == pytest.approx([TWO_TRIPLES, TWO_TRIPLES])


@pytest.mark.parametrize("output", ["out.csv", "out.jsonl", "out.parquet"])
def test_a_stale_group_is_scored_again(file, tmp_path, cli, output):
    text = "cell,v1,v2,v3\na,1,2,3\nb,1,2,3\n"
    arguments = ["entropy", file(text), "--by", "cell", "-o", tmp_path / output]
    cli(*arguments)
    file(text + "b,2,3,4\nc,1,2,3\n")
    assert "such as 'b', have changed" in cli(*arguments, "--resume").stderr
    load = {"csv": pd.read_csv, "jsonl": lambda path: pd.read_json(path, lines=True), "parquet": pd.read_parquet}
    found = load[output[4:]](tmp_path / output)
    assert found.group.tolist() == ["a", "b", "c"] and found.entropy[1] == pytest.approx(TWO_TRIPLES)


def test_a_name_that_is_not_utf8_goes_into_parquet(file, tmp_path, cli):
    arguments = ["entropy", file("1 2 3\n2 3 4\n", os.fsdecode(b"caf\xe9.txt")), "-o", tmp_path / "out.parquet"]
    cli(*arguments)
    cli(*arguments, "--resume")
    assert [name[-11:] for name in pd.read_parquet(tmp_path / "out.parquet").file] == ["caf\\xe9.txt"]
