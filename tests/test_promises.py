"""What was released keeps working, and what it stored keeps opening. Each release has a folder in ``released``."""

import importlib.util
import json
import pickle
import pickletools
import shutil

import numpy as np
import pandas as pd
import pytest

import hyperjax as hj
from hyperjax._command.program import command
from tests.interfaces import RELEASES, require_interface
from tests.known_values import TWO_TRIPLES_WEIGHTED
from tests.processes import run_python


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))
    return tmp_path / "release"


def test_names_parameters_positions_and_defaults(release):
    require_interface(release, of_torch=False)


def test_the_interface_for_pytorch():
    if not importlib.util.find_spec("torch"):
        pytest.skip("PyTorch is not installed")
    run_python("""
        from tests.interfaces import RELEASES, require_interface
        for release in RELEASES:
            require_interface(release, of_torch=True)
    """)


def test_flags(release):
    for name, flags in json.loads((release / "interface.json").read_text())["flags"].items():
        own = command.get_command(None, name)
        context = own.make_context(name, [], command.make_context("", [name]), resilient_parsing=True)
        assert set(flags) <= {flag for p in own.get_params(context) for flag in p.opts + p.secondary_opts}


@pytest.mark.parametrize(("name", "options"), [("results.csv", []), ("results.jsonl", ["--resistance"])])
def test_results_resume(release, cli, name, options):
    before = (release / name).read_text()
    cli("entropy", "a.txt", "b.csv", "c.txt", "-o", name, "--resume", *options)
    after = (release / name).read_text()
    (added,) = after.removeprefix(before).splitlines()
    assert after.startswith(before) and "c.txt" in added


@pytest.mark.parametrize(
    ("name", "arguments", "added"),
    [
        ("results.parquet", ["a.txt", "b.csv", "c.txt"], "c.txt"),
        ("null.csv", ["a.txt", "b.csv", "c.txt", "--null", 9], "c.txt"),
        ("bolla.csv", ["a.txt", "b.csv", "c.txt", "--measure", "bolla"], "c.txt"),
        ("groups.csv", ["cells.csv", "--by", "cell"], "z"),
        ("certified.csv", ["a.txt", "b.csv", "c.txt", "--method", "certify", "--normalize", "--bits"], "c.txt"),
    ],
)
def test_other_results_resume(release, cli, name, arguments, added):
    if not (release / name).exists():
        pytest.skip("this release could not write such a file")
    load = pd.read_parquet if name.endswith(".parquet") else pd.read_csv
    before = load(name)
    cli("entropy", *arguments, "-o", name, "--resume")
    after = load(name)
    pd.testing.assert_frame_equal(after[:-1], before)
    assert added in after.iloc[-1].tolist()


@pytest.mark.parametrize(("name", "n"), [("written.txt", 4), ("marked.csv", 4), ("written.json", 5)])
def test_written_files_open(release, name, n):
    h = hj.read(name).uniform(3)
    assert (h.n, h.weights.tolist(), hj.entropy(h)) == (n, [5, 1], pytest.approx(TWO_TRIPLES_WEIGHTED, abs=1e-14))


@pytest.mark.parametrize("name", ["hypergraph.pickle", "edgelist.pickle"])
def test_pickles_load_in_a_new_process(release, name):
    run_python(f"""
        import pathlib, pickle
        x = pickle.loads(pathlib.Path({str(release / name)!r}).read_bytes())
        import hyperjax as hj
        assert type(x) in (hj.Hypergraph, hj.EdgeList) and x.weights.tolist() == [5, 1] and "dée" in x.labels
        assert abs(hj.entropy(x) - {TWO_TRIPLES_WEIGHTED}) < 1e-14
    """)


def test_new_pickles_name_public_paths_only():
    (window,) = hj.EdgeList([("a", "b")], [2], ["2024-01-01"], ["a", "b", "c"]).windows("1d")
    for x in (window, window.uniform(2)):
        data = pickle.dumps(x)
        assert [text for _, text, _ in pickletools.genops(data) if "hyperjax" in str(text)] == ["hyperjax"]
        for name in ("labels", "weights", "times", "span", "edges"):
            np.testing.assert_equal(getattr(pickle.loads(data), name, None), getattr(x, name, None))
