import os
import shutil

import jax
import pytest

from benchmarks.cuda_builds import built
from hyperjax_kernels import _fused, _native


@pytest.fixture(scope="session")
def needs():
    """Skip for want of a tool; or fail, where HYPERJAX_REQUIRE_TOOLS is set."""

    def require(is_there, what):
        if not is_there:
            (pytest.fail if os.environ.get("HYPERJAX_REQUIRE_TOOLS") else pytest.skip)(f"needs {what}")

    return require


@pytest.fixture(scope="session")
def emulator(needs):
    needs(shutil.which("c++") and not _native.LOAD_ERROR, "a C++ compiler")
    path = str(built("emulator"))
    _fused.register(path, "cpu")
    return path


@pytest.fixture
def emulated(emulator, monkeypatch):
    """The whole route, with the CPU as the device. test_route.py covers the self-test, which is left out here."""
    monkeypatch.setenv("HYPERJAX_FORCE_ACCELERATOR", "1")
    monkeypatch.setattr(_fused, "route_of", lambda device: _fused.FusedSupport(True, "a test says so"))
    jax.clear_caches()
    yield
    jax.clear_caches()
