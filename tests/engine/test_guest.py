"""Inside another program: its threads, its forks, its settings and its control group."""

import math

import pytest

from hyperjax_kernels._cgroup import quota
from tests.processes import run_python


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (
            {"cgroup": "0::/a/b", "a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": "4096"},
            (1.5, 4096),
        ),
        ({"cgroup": "0::/outside", "cpu.max": "max 100000", "memory.max": "max"}, (math.inf, math.inf)),
        (
            {"cgroup": "4:cpu,cpuacct:/job\n3:memory:/job", "cpu,cpuacct/job/cpu.cfs_quota_us": "200000"}
            | {"cpu,cpuacct/job/cpu.cfs_period_us": "100000", "memory/memory.limit_in_bytes": "9223372036854771712"}
            | {"memory/job/memory.limit_in_bytes": "1024", "cpu,cpuacct/cpu.cfs_quota_us": "-1"},
            (2, 1024),
        ),
    ],
)
def test_control_groups(file, tmp_path, files, expected):
    for name, text in files.items():
        file(text + "\n", "proc/self/cgroup" if name == "cgroup" else f"sys/fs/cgroup/{name}")
    assert quota(str(tmp_path)) == expected


def test_threads_forks_and_interrupts():
    run_python(
        """
        import os, signal, threading, time, warnings
        from concurrent.futures import ThreadPoolExecutor
        import numpy as np, threadpoolctl, hyperjax as hj
        from benchmarks import block_script, workloads
        warnings.simplefilter("ignore")  # JAX warns of every fork
        xs = [workloads.skewed_triples(900, 30_000), workloads.random_edges(700, 5000, 2)]
        expected, before = list(map(block_script.entropy, xs)), threadpoolctl.threadpool_info()
        estimate = hj.estimate_entropy(xs[0], max_exact=100).value

        def work(i):
            value = hj.entropy(xs[i % 2]) if i % 3 else hj.entropy_and_grad(hj.Hypergraph(xs[i % 2]).edges).value
            return abs(value - expected[i % 2]) < 1e-10

        with ThreadPoolExecutor(3) as pool:
            pending = [pool.submit(work, i) for i in range(24)]
            for i in range(4):
                if not (child := os.fork()):
                    signal.alarm(100)
                    is_right = work(i) and (i or abs(hj.estimate_entropy(xs[0], max_exact=100).value - estimate) < 1e-9)
                    os._exit(0 if is_right else 1)
                assert work(i) and os.waitpid(child, 0)[1] == 0
            signal.signal(signal.SIGINT, signal.default_int_handler)
            try:
                threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
                while work(0):
                    pass
            except KeyboardInterrupt:
                pass
            assert all(own.result() for own in pending) and work(0)
        assert [own for own in threadpoolctl.threadpool_info() if own in before] == before
        """,
        OPENBLAS_NUM_THREADS="2",
    )
