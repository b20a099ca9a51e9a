"""The number of threads: set from Python, and not taken away by a local Dask cluster."""

import os
import subprocess
import sys

import numpy as np
import pytest

import hyperjax as hj
from hyperjax_kernels.internal.host import loader

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs CPU affinity and /proc")

PRETEND_EIGHT_CORES = """
import math, os
os.sched_getaffinity = lambda _: set(range(8))
"""
START_A_CLUSTER = """
from distributed import LocalCluster
options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=options):
    assert os.environ["OMP_NUM_THREADS"] == "1"
"""
IMPORT = """
import hyperjax as hj
from hyperjax_kernels import _cgroup, _threads
_threads.quota = lambda: _cgroup.Quota(math.inf, math.inf)
"""


def printed_by(code, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"} | variables
    command = [sys.executable, "-c", PRETEND_EIGHT_CORES + code]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.split()


@pytest.fixture(autouse=True)
def restore_the_default():
    yield
    hj.set_threads(None)


def test_the_chosen_count_wins_over_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    hj.set_threads(np.int64(3))
    assert hj.get_threads() == 3
    hj.set_threads(None)
    assert hj.get_threads() == 1


@pytest.mark.skipif(bool(loader.LOAD_ERROR), reason="needs the native kernels")
def test_the_kernels_get_the_chosen_count(monkeypatch, rng):
    make_settings = loader.cpu.Settings
    counts = []

    def spy(instructions, threads, *others):
        counts.append(threads)
        return make_settings(instructions, threads, *others)

    monkeypatch.setattr(loader.cpu, "Settings", spy)
    hj.set_threads(11)
    hj.entropy_batch(rng.random((4000, 40, 20)).argsort()[..., :3], backend="native")
    assert max(counts) == 11


@pytest.mark.parametrize(("count", "error"), [(0, ValueError), (5000, ValueError), (2.0, TypeError), (True, TypeError)])
def test_a_bad_count_is_refused(count, error):
    with pytest.raises(error, match="count must be"):
        hj.set_threads(count)


@pytest.mark.parametrize(
    ("code", "variables", "expected"),
    [
        (IMPORT + START_A_CLUSTER, {}, "8"),
        (START_A_CLUSTER + IMPORT, {"MKL_NUM_THREADS": "3"}, "8"),
        (START_A_CLUSTER + IMPORT, {"OMP_NUM_THREADS": "1"}, "1"),
    ],
    ids=["imported first", "cluster first", "the user asked for one"],
)
def test_a_local_cluster_leaves_the_callers_threads(code, variables, expected):
    assert printed_by(code + "print(hj.get_threads())", **variables) == [expected]
