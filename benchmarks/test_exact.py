"""One hypergraph, from the raw array to the number."""

import subprocess
import sys

import pytest

import hyperjax as hj
from benchmarks import baselines, block_script, workloads
from benchmarks.processes import ROOT, peak_memory

full = pytest.mark.full
CONTENDERS = {"hyperjax": hj.entropy, "block script": block_script.entropy, "face sort": baselines.face_sort}
# The script would need a dense block of 27,000 vertices or more for these.
TOO_LARGE = [("threads-ask-ubuntu", 2), ("threads-math-sx", 2), ("threads-math-sx", 3)]
REAL = [(name, k) for name in workloads.DATA_SETS for k in (2, 3, 4, 5) if (name, k) not in TOO_LARGE]


@pytest.mark.parametrize("contender", ["hyperjax", "block script"])
@pytest.mark.parametrize(("name", "k"), REAL)
def test_real(measure, data, name, k, contender):
    edges = workloads.real_edges(name, k)
    value = measure("real", f"{name}, k = {k}", contender, lambda: CONTENDERS[contender](edges))
    assert value == pytest.approx(hj.entropy(edges), abs=1e-10)


@pytest.mark.parametrize(
    ("m", "contender"),
    [
        *((m, contender) for m in (10**5, 3 * 10**6) for contender in CONTENDERS),
        *(pytest.param(m, "hyperjax", marks=full) for m in (10**7, 10**8)),
    ],
)
def test_random_triples(measure, m, contender):
    edges = workloads.random_edges(m // 2, m)
    warm = contender != "block script" or m < 10**6
    value = measure("growth", f"{m:,}", contender, lambda: CONTENDERS[contender](edges), warm)
    assert value is None or value == pytest.approx(hj.entropy(edges), abs=1e-10)


@pytest.mark.parametrize("contender", ["hyperjax", "block script"])
@pytest.mark.parametrize("name", ["contact-primary-school", "email-Enron", "threads-ask-ubuntu"])
def test_new_process(measure, data, tmp_path, monkeypatch, name, contender):
    edges, path = workloads.real_edges(name, 3), tmp_path / "triples.txt"
    workloads.write_edges(path, edges)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    program = ["-m", "hyperjax", "entropy"] if contender == "hyperjax" else [ROOT / "benchmarks" / "block_script.py"]
    command = [sys.executable, *program, path]
    said = measure("process", f"{name}, k = 3", contender, lambda: subprocess.check_output(command), seconds_to_fill=4)
    assert f"{hj.entropy(edges):.10f}"[:-1].encode() in said


JOBS = {
    "sunflower of 10^6 petals": (
        "from benchmarks.closed_forms import sunflower; x = sunflower(10**6)[0]",
        "hj.entropy(x)",
    ),
    "threads-math-sx, k = 3": ('x = workloads.real_edges("threads-math-sx", 3)', "hj.entropy(x)"),
    "Bolla's matrix of a ring and an edge of 50,000": (
        "x = [range(50_000), *((i, (i + 1) % 50_000) for i in range(50_000))]",
        "hj.matrix_entropy(x)",
    ),
    "all triples of 1,000 variables": ("x = workloads.signals(1000)", "hj.from_correlations(x)"),
    "10^8 random triples": ("x = workloads.random_edges(5 * 10**7, 10**8)", "hj.entropy(x)"),
    "estimate, 10^7 skewed triples": ("x = workloads.skewed_triples(10**6, 10**7)", "hj.estimate_entropy(x)"),
    "generator of 10^6 hypergraphs, n = 8": (
        "x = workloads.random_batch(1000, 8)",
        "hj.entropy_batch(x[i % 1000].copy() for i in range(10**6))",
    ),
}


@pytest.mark.parametrize("job", [*list(JOBS)[:4], *(pytest.param(j, marks=pytest.mark.full) for j in list(JOBS)[4:])])
def test_peak_memory(measure, data, job):
    measure.facts.update(measure("memory", job, "hyperjax", lambda: peak_memory(*JOBS[job]), warm=False))
    assert measure.facts["peak_bytes"] > 0
