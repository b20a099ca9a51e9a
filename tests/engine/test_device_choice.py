"""Where ``backend="auto"`` sends a job, with a mock GPU."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import hyperjax as hj
from hyperjax._engine.backends import choice, jitted, probe
from hyperjax._engine.backends.device_model import Accelerator, Host, Job, Timing, Work, choose_device
from hyperjax._engine.backends.native import NativeBackend
from hyperjax_kernels import _native
from tests.processes import run_python
from tests.reference import random_edges

GPU = Accelerator("gpu", is_fused=True)
CORES = [2, 8, 25, 64, 128]
ITEM = 192  # the entries of 64 triples
LARGE = Job(1e9 * ITEM, vertices=32, rows=64)

# The job, the device, and a part of the reason. Each row holds for every host.
TABLE = {
    "a large batch": (LARGE, "gpu", "by the model"),
    "a worker's share": (LARGE._replace(entries=LARGE.entries / 8), "gpu", "by the model"),
    "a stream of hypergraphs": (LARGE._replace(chunk_entries=2**20), "gpu", "by the model"),
    "streamed groups": (LARGE._replace(chunk_entries=2**18), "gpu", "by the model"),
    "a small device array": (Job(ITEM, is_resident=True), "gpu", "already there"),
    "dense products": (Job(1e12, Work.DENSE), "gpu", "by the model"),
    "one hypergraph": (Job(0), "cpu", "one hypergraph"),
    "ten hypergraphs": (Job(10 * ITEM), "cpu", "by the model"),
    "a long stream of tiny chunks": (LARGE._replace(chunk_entries=ITEM), "cpu", "by the model"),
    "distances": (LARGE._replace(work=Work.BLOCKS), "cpu", "preparing it"),
    "n = 200": (LARGE._replace(vertices=200, rows=400), "cpu", "preparing it"),
    "m = 10,000": (LARGE._replace(rows=10_000), "cpu", "preparing it"),
}


@pytest.mark.parametrize("name", TABLE)
def test_the_table(name):
    job, device, reason = TABLE[name]
    for host in (Host(cores, is_warm) for cores in CORES for is_warm in (False, True)):
        found = choose_device(job, host, GPU)
        assert found.device == device and reason in found.reason, (host, found)
        assert choose_device(job, host, None) == ("cpu", "there is no accelerator")


@pytest.mark.parametrize("cores", CORES)
def test_only_a_warm_process_takes_a_middling_batch(cores):
    job = Job(1e5 * ITEM)
    assert choose_device(job, Host(cores, is_warm=True), GPU).device == "gpu"
    cold = choose_device(job, Host(cores, is_warm=False), GPU)
    assert cold.device == "cpu" and "start-up" in cold.reason


def test_plain_jax_pays_only_on_a_small_host():
    plain = GPU._replace(is_fused=False)
    assert choose_device(LARGE, Host(2, is_warm=True), plain).device == "gpu"
    assert "preparing it" in choose_device(LARGE, Host(32, is_warm=True), plain).reason


def test_a_timed_sample_outranks_the_model():
    slow, quick = (GPU._replace(sample=Timing(1e-9, seconds)) for seconds in (2e-9, 1e-10))
    found = choose_device(LARGE, Host(2, is_warm=True), slow)
    assert found.device == "cpu" and "timed sample" in found.reason
    assert choose_device(LARGE, Host(128, is_warm=True), quick).device == "gpu"
    assert choose_device(LARGE._replace(work=Work.BLOCKS), Host(2, is_warm=True), quick).device == "cpu"


@pytest.fixture
def mock_gpu(monkeypatch):
    """A cold process with two cores and a GPU, whose work the native kernels do. It lists the entries that it gets."""
    if _native.LOAD_ERROR:
        pytest.skip("the native kernels were not built")
    received = []

    class MockBackend(NativeBackend):
        name = "jax"
        devices = ("mock",)

        def __init__(self, device, *, share):
            super().__init__()

        def pinned_options(self):
            return {"backend": "jax", "device": self.devices}

        def entropies(self, batch, *others):
            received.append(batch.edges.size)
            return super().entropies(batch, *others)

    monkeypatch.setattr(jitted, "JaxBackend", MockBackend)
    monkeypatch.setattr(probe, "default_accelerator", lambda: GPU)
    monkeypatch.setattr(_native, "thread_count", lambda: 2)
    monkeypatch.setattr(choice, "sys", SimpleNamespace(modules={}, platform=sys.platform))
    monkeypatch.setattr(choice, "_may_have_accelerator", lambda: True)
    monkeypatch.setattr(choice, "has_accelerator", lambda: True)
    monkeypatch.setattr(choice, "_opened", None)
    monkeypatch.setattr(choice, "_streamed_entries", 0)
    # With this start-up, a job pays from about 600,000 entries.
    monkeypatch.setattr("hyperjax._engine.backends.device_model._START_SECONDS", 0.01)
    return received


def copies(rng, n, count):
    item = random_edges(rng, n, 2 * n, 3)
    return np.broadcast_to(item, (count, *item.shape))


def test_a_device_is_opened_only_for_a_job_that_pays(mock_gpu, rng):
    hj.entropy_batch(copies(rng, 32, 1000))
    hj.entropy_batch(copies(rng, 200, 1000))
    assert choice._opened is None and not mock_gpu
    large = copies(rng, 32, 5000)
    hj.entropy_batch(large)
    assert sum(mock_gpu) == large.size


def test_a_stream_moves_to_the_device_as_it_grows(mock_gpu, rng):
    items = copies(rng, 32, 6000)
    hj.entropy_batch(iter(items), max_memory=2**25)
    assert 0 < sum(mock_gpu) < items.size


def test_streamed_groups_move_to_the_device(mock_gpu, rng, tmp_path):
    items, path = copies(rng, 32, 2000), tmp_path / "groups.csv"
    rows = np.column_stack([np.arange(len(items)).repeat(items.shape[1]), items.reshape(-1, 3)])
    np.savetxt(path, rows, "%d", ",", header="cell,v1,v2,v3", comments="")
    for expected in (0, items.size):  # the second file pays for the start-up
        table = hj.entropy_table(hj.read(path, by="cell"))
        assert len(table["entropy"]) == len(items) and sum(mock_gpu) == expected


def test_a_worker_decides_for_the_job(mock_gpu, rng):
    """No one chunk would pay for the start-up."""
    pytest.importorskip("distributed")

    def submit(function, payload, pure):
        result = function(payload)
        return SimpleNamespace(result=lambda: result, release=lambda: None)

    items = copies(rng, 32, 5000)
    hj.entropy_batch(items, client=SimpleNamespace(submit=submit, nthreads=lambda: {"worker": 1}), max_memory=2**25)
    assert sum(mock_gpu) == items.size and max(mock_gpu) < 200_000


def test_a_client_with_no_accelerator_still_describes_the_job(monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    job = choice.batch_job(LARGE.entries, np.arange(300).reshape(-1, 3))
    assert choose_device(job, Host(2, is_warm=True), GPU).device == "cpu"


def test_distances_stay_on_the_cpu(mock_gpu, monkeypatch, rng):
    monkeypatch.setattr("hyperjax._engine.backends.device_model._START_SECONDS", 0)
    hj.change_test(random_edges(rng, 12, 100, 3), random_edges(rng, 12, 100, 3), samples=199)
    assert choice._opened is None


def test_with_no_accelerator_jax_is_not_imported():
    run_python(
        """
        import sys
        from hyperjax._engine.backends import choice, device_model
        choice.plugins = lambda: ()
        assert choice.device_for(device_model.Job(1e15)).device == "cpu" and "jax" not in sys.modules
        """,
        JAX_PLATFORMS="",
    )


def test_the_command_gives_the_reason(cli, monkeypatch):
    monkeypatch.setattr(sys.modules["hyperjax._command.devices"], "_check", lambda *_, **__: True)
    assert "go to cpu, since there is no accelerator" in cli("devices").stdout
