import json
import os
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from hyperjax._command.program import command
from hyperjax._engine import backends
from hyperjax_kernels import _native
from tests.routes import ForcedRoute

# Tests run side by side, and OpenBLAS is many times slower when its threads outnumber the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(20201)


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("HYPERJAX_DATA"):
        pytest.skip("needs real data: set HYPERJAX_DATA to its folder (see docs/architecture.md)")
    return Path(os.environ["HYPERJAX_DATA"]).resolve()


@pytest.fixture(params=["native", "jax", "jax+native"])
def each_backend(request, monkeypatch):
    """Make "auto" choose each backend in turn.

    "jax" is an installation without the native kernels. "jax+native" is what the user of a GPU has: the JAX backend,
    with the native kernels there to read input, find blocks and take the routes that JAX lacks.
    """
    if request.param == "jax":
        monkeypatch.setattr(_native, "LOAD_ERROR", "switched off for a test")
    elif _native.LOAD_ERROR:
        pytest.skip("the native kernels were not built")
    if request.param == "jax+native":
        monkeypatch.setattr(backends, "is_accelerator_demanded", lambda: True)
    expected = "NativeBackend" if request.param == "native" else "JaxBackend"
    assert type(backends.select_backend("auto", None)).__name__ == expected
    return request.param


@pytest.fixture(params=["tridiagonal", "sparse", "band", "eigenvalues", "superlu"])
def route(request, monkeypatch):
    """Force each route in turn. A test must assert that ``route.has_run()``."""
    return ForcedRoute(request.param, monkeypatch)


@pytest.fixture
def x64():
    import jax

    with jax.enable_x64(True):
        yield


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="input.txt"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli():
    """Run the command in this process. With --json, the result has its rows."""

    def run(*arguments, status=0, input=None):
        result = CliRunner().invoke(command, list(map(str, arguments)), input=input, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        if "--json" in arguments:
            result.rows = list(map(json.loads, result.stdout.splitlines()))
        return result

    return run
