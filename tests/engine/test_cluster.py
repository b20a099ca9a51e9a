"""A real scheduler and two worker processes, on loopback."""

import os
import signal
import socket
import subprocess

import numpy as np
import psutil
import pytest

import hyperjax as hj
from hyperjax._command.display import Display
from hyperjax._engine import cluster as _cluster
from tests.processes import COMMAND, start_command
from tests.reference import mixed_batch

# Dask leaves the closing of a killed worker's sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(scope="module")
def client():
    with _cluster.connect(2, None) as client:
        yield client


@pytest.fixture
def folder(file, tmp_path):
    for index in range(60):
        file("".join(f"{i} {i + 1} 99 98 97\n" for i in range(0, 2 * (index % 7) + 1, 2)), f"in/{index:02}.txt")
    return tmp_path / "in"


def test_batch_equals_the_local_one(client, rng):
    items = mixed_batch(rng, 80, (6,))
    values = hj.entropy_batch(iter(items), client=client, max_memory=2**18)
    np.testing.assert_allclose(values, hj.entropy_batch(items), rtol=0, atol=1e-12)


def test_submission_is_bounded(client):
    stream = iter([[(1, 2, 3)], None] + [np.array([[1, 2, 3]])] * 100_000)
    with pytest.raises(TypeError, match="item 1"):
        hj.entropy_batch(stream, client=client, max_memory=2**18)
    assert len(list(stream)) > 90_000


def test_only_dasks_own_ports_are_open_and_on_loopback(client):
    processes = [psutil.Process(pid) for pid in [os.getpid(), *client.run(os.getpid).values()]]
    listening = {c.laddr for p in processes for c in p.net_connections() if c.status == "LISTEN"}
    workers = client.scheduler_info()["workers"]
    known = {client.scheduler.address, *workers, *(worker["nanny"] for worker in workers.values())}
    assert {f"tcp://{ip}:{port}" for ip, port in listening} == known
    assert {ip for ip, _ in listening} == {"127.0.0.1"}


def test_a_killed_worker_loses_no_row(client, cli, folder, monkeypatch):
    expected, victims, add = (
        cli("entropy", folder, "--json").rows,
        list(client.run(os.getpid).values())[:1],
        Display.add,
    )

    def kill_one_then_add(self, outcome):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)
        add(self, outcome)

    monkeypatch.setattr(Display, "add", kill_one_then_add)
    assert cli("entropy", folder, "--json", "--scheduler", client.scheduler.address).rows == expected
    assert not victims


def test_workers_option(cli, folder):
    result = subprocess.run(
        [*COMMAND, "entropy", "in", "--workers", "2"], cwd=folder.parent, capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.split() == cli("entropy", folder).stdout.replace(str(folder), "in").split()


def test_an_unreachable_scheduler_keeps_the_output(cli, folder, file, monkeypatch):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 1)
    output = file("earlier rows", "out.csv")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = cli("entropy", folder, "--scheduler", address, "-o", output, "--overwrite", status=1)
    assert f"cannot reach a Dask scheduler at {address}" in result.stderr
    assert output.read_text() == "earlier rows"


def test_ctrl_c_ends_the_workers_quietly(file, tmp_path):
    for index in range(2000):  # more rows than a pipe holds, so the command cannot finish first
        file("1 2 3\n", f"{index}.txt")
    with start_command("entropy", tmp_path, "--workers", "1") as process:
        process.stdout.readline()
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)  # a terminal signals the workers too
        assert (process.communicate(timeout=100)[1], process.returncode) == (b"error: interrupted\n", 130)
    assert children and all(child.status() == "zombie" for child in psutil.wait_procs(children, 5)[1])


def test_a_lost_scheduler_is_one_line(folder):
    with _cluster.connect(0, None) as client:
        process = start_command("entropy", folder, "--scheduler", client.scheduler.address)
        assert b"no workers yet" in process.stderr.readline()
        while not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
            assert process.poll() is None
    said = process.communicate(timeout=100)[1].decode().splitlines()
    assert process.returncode == 1 and len(said) == 1 and "scheduler was lost" in said[0]
