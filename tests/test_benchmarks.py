"""The harness, run on a copy of the project: a user's rivals reach the report, and other figures stay."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from benchmarks import figures, plots, sections
from tests.processes import ROOT

RIVALS = {
    "by_degrees": """
import numpy as np

def entropy(edges):
    degrees = np.bincount(edges.ravel())
    values = np.sqrt(degrees**2 + degrees / 6)
    shares = values / values.sum()
    return -(shares * np.log(shares)).sum()
""",
    "mistaken": "def entropy(edges):\n    return 1.0",
    "broken": "import a_package_that_is_missing",
    "modest": "def entropy(edges):\n    raise NotImplementedError",
}
STRIP = "n = 22, k = 4"


def marked_sections(folder):
    page = (folder / "docs" / "performance.md").read_text()
    return dict(re.findall(r"<!-- figures: (\w+) -->\n(.*?)<!-- end -->", page, re.DOTALL))


def row_of(table, workload):
    titles, *rows = (line.strip("| ").split(" | ") for line in table.splitlines() if line.startswith("|"))
    return next(dict(zip(titles, cells, strict=True)) for cells in rows if cells[0] == workload)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A copy of the project, and the finished process that ran one strip in it."""
    folder = tmp_path_factory.mktemp("project")
    for name in ("benchmarks", "docs"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "notebooks").mkdir()
    shutil.copy(ROOT / "notebooks" / "paper_values.json", folder / "notebooks")
    for name, source in RIVALS.items():
        (folder / "benchmarks" / "rivals" / f"{name}.py").write_text(source)
    command = [sys.executable, "-m", "benchmarks.report", "paper", "-k", "n22-k4"]
    # pytest-benchmark times nothing if it finds the variables of an xdist worker.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    return folder, subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_run_prints_our_ratio_beside_the_papers(run):
    _, process = run
    row = row_of(process.stdout, STRIP)
    assert row["The paper's ratio"] == "1.55×"
    assert row["Our ratio"].endswith("×")


def test_rivals_are_checked(run):
    _, process = run
    assert process.returncode == 1
    assert "the rival mistaken gave 1.0" in process.stdout
    assert "the rival broken raised ModuleNotFoundError" in process.stdout
    assert "the rival by_degrees" not in process.stdout


def test_rivals_are_in_the_table(run):
    folder, _ = run
    row = row_of(marked_sections(folder)["strips"], STRIP)
    assert row["by_degrees"].endswith(" ms")
    assert row["Speed-up on by_degrees"].endswith("×")
    assert (row["mistaken"], row["Speed-up on mistaken"]) == ("wrong by 2e+00", "–")
    assert row["broken"] == "raised ModuleNotFoundError"
    assert row["modest"] == "declined"


def test_rivals_are_in_the_plot(run):
    folder, _ = run
    suite = figures.by_suite(figures.read(folder / "benchmarks" / "figures.jsonl"))["strips"]
    lines = {line.get_label(): line for line in plots.strips(suite).axes[0].lines}
    assert list(lines["by_degrees, from the edges"].get_xdata()) == [22]
    picture = "docs/images/strips.png"
    assert (folder / picture).read_bytes() != (ROOT / picture).read_bytes()


def test_a_partial_run_changes_only_its_own_figures(run):
    folder, _ = run
    before = marked_sections(ROOT)
    after = marked_sections(folder)
    assert {name for name in before if before[name] != after[name]} <= {"strips", "machine", "losses"}
    assert row_of(before["strips"], "n = 61, k = 5").items() <= row_of(after["strips"], "n = 61, k = 5").items()
    assert set(before["losses"].splitlines()[:-1]) <= set(after["losses"].splitlines())


def test_the_page_shows_the_stored_figures():
    stored = figures.read(figures.STORE)
    expected = sections.suite_tables(stored) | sections.summaries(stored)
    assert marked_sections(ROOT) == {name: f"{text}\n" for name, text in expected.items()}


def test_a_row_never_mixes_machines():
    def figure(workload, contender, machine):
        return {"suite": "real", "workload": workload, "contender": contender, "machine": machine}

    old = [figure("a", "ours", "old"), figure("a", "theirs", "old"), figure("b", "ours", "old")]
    assert figures.merged(old, [figure("a", "ours", "new")]) == [figure("a", "ours", "new"), old[2]]
    assert figures.merged(old, [figure("a", "ours", "old")]) == old
