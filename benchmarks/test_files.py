"""Reading files, many files through the command, and workers."""

import os
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xgi

import hyperjax as hj
from benchmarks import workloads
from hyperjax._engine.cluster import connect

full = pytest.mark.full
READERS = {
    "hyperjax": lambda path, text: len(hj.read(path)),
    "np.loadtxt": lambda path, text: len(np.loadtxt(path, str if text else np.int64)),
    "XGI": lambda path, text: xgi.read_edgelist(path, nodetype=None if text else int).num_edges,
}


@pytest.mark.parametrize(
    ("m", "prefix", "contender"),
    [
        *((10**6, prefix, contender) for prefix in ("", "user_") for contender in READERS),
        *(pytest.param(10**7, "", contender, marks=full) for contender in ("hyperjax", "np.loadtxt")),
    ],
)
def test_read(measure, tmp_path, m, prefix, contender):
    workloads.write_edges(path := tmp_path / "edges.txt", workloads.random_edges(m // 2, m), prefix)
    workload = f"{m:,} triples of {'names' if prefix else 'integers'}"
    assert measure("read", workload, contender, lambda: READERS[contender](path, prefix), contender != "XGI") == m


@pytest.mark.parametrize("quoted", ["nothing", "the header", "every name"])
def test_quotes(measure, tmp_path, quoted):
    header = '"v1",v2,v3\n' if quoted != "nothing" else "v1,v2,v3\n"
    row = ",".join(['"user_{}"' if quoted == "every name" else "user_{}"] * 3) + "\n"
    edges = workloads.random_edges(5 * 10**5, 10**6).tolist()
    (path := tmp_path / "edges.csv").write_text(header + "".join(row.format(*edge) for edge in edges))
    assert (
        measure("read", f"1,000,000 triples of names in CSV, {quoted} quoted", "hyperjax", lambda: len(hj.read(path)))
        == 10**6
    )


@pytest.mark.parametrize("contender", ["np.loadtxt", "hyperjax"])
def test_files_of_one_kind(measure, tmp_path, contender):
    paths = [str(tmp_path / f"{index}.txt") for index in range(2000)]
    for path, edges in zip(paths, workloads.random_batch(len(paths), 32), strict=True):
        np.savetxt(path, edges, "%d")
    calls = {
        "np.loadtxt": lambda: [np.loadtxt(path, np.int64) for path in paths],
        "hyperjax": lambda: hj.entropy_batch(paths),
    }
    assert len(
        measure("read", "2,000 small files, with their entropies for hyperjax", contender, calls[contender])
    ) == len(paths)


@pytest.fixture(scope="module")
def small_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for index, edges in enumerate(workloads.random_batch(20_000, 32)):
        workloads.write_edges(folder / f"{index}.txt", edges)
    return folder


@full
@pytest.mark.parametrize("workers", [0, 2])
def test_small_files(measure, small_files, tmp_path, monkeypatch, workers):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))  # no kernels from an earlier run
    command = [sys.executable, "-m", "hyperjax", "entropy", small_files, "-o", tmp_path / "out.csv"]
    command += ["--workers", str(workers)] if workers else []
    contender = f"{workers} workers" if workers else "one process"
    measure("files", "20,000 files", contender, lambda: subprocess.run(command, check=True), warm=False, count=20_000)
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 20_001


def pin(core):
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


@full
@pytest.mark.parametrize("workers", [1, 2])
def test_single_core_workers(measure, workers):
    xs = [workloads.random_edges(400, 4000, seed=seed) for seed in range(640)]
    with connect(workers, None) as client:
        for address, core in zip(client.nthreads(), os.sched_getaffinity(0), strict=False):
            client.run(pin, core, workers=[address])
        contender = f"{workers} single-core worker{'s' * (workers > 1)}"
        values = measure(
            "workers",
            "640 of n = 400, m = 4,000",
            contender,
            lambda: hj.entropy_batch(xs, client=client),
            count=len(xs),
        )
    assert values[-1] == pytest.approx(hj.entropy(xs[-1]), abs=1e-12)


@pytest.mark.parametrize("source", ["Parquet", "pandas"])
def test_read_columns(measure, tmp_path, source):
    table = pa.table(dict(zip(("v1", "v2", "v3"), workloads.random_edges(5 * 10**6, 10**7).T, strict=True)))
    pq.write_table(table, path := tmp_path / "edges.parquet")
    x = path if source == "Parquet" else table.to_pandas()
    assert measure("read", f"10,000,000 triples from {source}", "hyperjax", lambda: len(hj.read(x))) == 10**7
