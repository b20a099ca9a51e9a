"""The tests of hyperjax.torch stand in ``cases_*.py``. They run in one new process, which JAX does not share."""

import importlib.util
from pathlib import Path

import pytest

from tests.processes import run_python


@pytest.mark.skipif(not importlib.util.find_spec("torch_geometric"), reason="PyG is not installed")
def test_the_cases():
    files = sorted(map(str, Path(__file__).parent.glob("cases_*.py")))
    report = run_python(f"""
        import contextlib, sys, warnings, pytest
        with warnings.catch_warnings(action="ignore"):  # PyG uses what PyTorch has deprecated
            import torch_geometric
        with contextlib.redirect_stdout(sys.stderr):
            status = pytest.main(["-q", "--noconftest", "-p", "no:cacheprovider", *{files}])
        assert status == 0
        print("jax" in sys.modules)
    """)
    assert report == "False\n"
