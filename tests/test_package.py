"""The shape of the package: what it exports, and which way its imports point."""

import os
import shutil
import subprocess
import sys

import pytest

import hyperjax as hj
import hyperjax_kernels
from tests.processes import ROOT, run_python

PUBLIC = """Certificate ChangeTest EdgeList Estimate HOSVD Hypergraph InputError InputWarning Plan RemovalEffects Schema
Sensitivity SignalTest Significance Step TensorTrain TooLargeError ValueAndGrad certify change_test changes contract
degree_entropy effective_resistance eigenvalue_entropy entropy entropy_and_grad entropy_batch entropy_table
estimate_entropy explain from_correlations generate get_threads gram hosvd inspect js_distance js_distances
laplacian matrix_entropy metrics mixed_entropy
read removal_effects sensitivity set_threads shuffle signal_table signal_test significance
singular_values spectral_distance tensor_train unfolding write"""


def test_public_names():
    assert sorted(hj.__all__) == PUBLIC.split()
    assert [getattr(hj, name).__name__.rpartition(".")[2] for name in hj.__all__] == hj.__all__


@pytest.mark.parametrize(
    ("path", "line", "broken"),
    [
        ("hyperjax/_data/labels.py", "", 0),
        ("hyperjax/_data/labels.py", "from .._engine import Backend", 1),
        ("hyperjax/_input/table/text.py", "from ..infer import names", 1),
        ("hyperjax/_data/labels.py", "from hyperjax_kernels import _native", 1),
        ("hyperjax_kernels/_gram.py", "import hyperjax", 1),
    ],
)
def test_a_backward_import_breaks_a_contract(tmp_path, path, line, broken):
    for folder in (ROOT / "hyperjax", ROOT / "kernels" / "hyperjax_kernels"):
        shutil.copytree(folder, tmp_path / folder.name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    with open(tmp_path / path, "a") as file:
        file.write(line)
    # An editable install would lead to the real sources, so its finder is taken out.
    code = f"""if True:
        import sys
        sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in type(finder).__module__]
        from importlinter.cli import lint_imports_command
        lint_imports_command(["--no-cache", "--config", {os.fspath(ROOT / "pyproject.toml")!r}])
    """
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == broken and ("4 kept" if not broken else "is not allowed to import") in result.stdout


def test_the_typed_client_uses_every_public_name():
    text = (ROOT / "tests" / "typing" / "client.py").read_text()
    homes = {"hj": hj, "hj.metrics": hj.metrics, "hj.generate": hj.generate, "hk": hyperjax_kernels}
    assert [name for home, module in homes.items() for name in module.__all__ if f"{home}.{name}" not in text] == []


def test_an_entropy_from_the_command_imports_no_other_analysis():
    loaded = run_python("""
        import sys
        from hyperjax._command.program import command
        command(["entropy", "examples/coauthors.txt"], standalone_mode=False)
        print(*sys.modules)
    """).split()
    assert "hyperjax._command.entropy" in loaded
    assert not {"hyperjax._command.signals", "hyperjax._analyses.signals", "hyperjax._analyses.changes"} & set(loaded)


@pytest.mark.parametrize("setting", ["enable", "disable"])
def test_the_import_leaves_the_garbage_collector_as_it_was(setting):
    state = run_python(f"import gc; gc.{setting}(); import hyperjax; print(gc.isenabled())")
    assert state == f"{setting == 'enable'}\n"
