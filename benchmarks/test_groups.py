"""A million hypergraphs in one file, from the start of the command to its results file."""

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import hyperjax as hj
from benchmarks import block_script, workloads
from benchmarks.processes import peak_memory

GROUPS = 10**6


def groups():
    """About 30 triples on 15 vertices in each."""
    sizes = np.random.default_rng(0).integers(25, 36, GROUPS)
    return workloads.random_edges(15, int(sizes.sum())), sizes


@pytest.mark.parametrize(
    ("millions", "contender"),
    [
        *((1, contender) for contender in ("ready array", "grouped records", "Parquet", "CSV")),
        *((1, f"{format}, entropy_table") for format in ("Parquet", "CSV")),
        pytest.param(10, "Parquet", marks=pytest.mark.full),
    ],
)
def test_groups(measure, tmp_path, millions, contender):
    (edges, sizes), workload = groups(), f"{millions * GROUPS:,} groups"
    if contender == "ready array":
        offsets = np.append(0, sizes.cumsum())
        values = measure("groups", workload, contender, lambda: hj.entropy_batch(edges, offsets=offsets))
        assert values[-1] == pytest.approx(block_script.entropy(edges[offsets[-2] :]), abs=1e-10)
        return
    if contender == "grouped records":
        columns = [np.arange(GROUPS).repeat(sizes), *edges.T.copy()]
        records = hj.read(pa.table(columns, ["cell", "v1", "v2", "v3"]), by="cell")
        values = measure("groups", workload, contender, lambda: hj.entropy_batch(records))
        assert values[-1] == pytest.approx(block_script.entropy(edges[-sizes[-1] :]), abs=1e-10)
        return
    path, output = tmp_path / "cells", tmp_path / "out.csv"
    schema = pa.schema(dict.fromkeys(("cell", "v1", "v2", "v3"), pa.int64()))
    with (pq.ParquetWriter if "Parquet" in contender else pa.csv.CSVWriter)(path, schema) as writer:
        for first in range(0, millions * GROUPS, GROUPS):
            writer.write_table(pa.table([np.arange(first, first + GROUPS).repeat(sizes), *edges.T.copy()], schema))
    arguments = ["entropy", str(path), "--by", "cell", "-o", str(output)]
    job = "from hyperjax._command.program import command", f"command({arguments}, standalone_mode=False)"
    if "entropy_table" in contender:
        job = "", f"hj.entropy_table({str(path)!r}, by='cell'); assert len(result['entropy']) == {GROUPS}"
    facts = measure("groups", workload, contender, lambda: peak_memory(*job), warm=False)
    measure.facts["peak_bytes"] = facts["peak_bytes"]
    path.unlink()
    if "entropy_table" not in contender:
        with open(output, "rb") as file:
            assert sum(1 for _ in file) == millions * GROUPS + 1
        output.unlink()
