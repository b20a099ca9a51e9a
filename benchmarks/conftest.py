"""Each benchmark is one contender on one workload. Those of a workload run side by side, in one group."""

import os
import statistics
import time

import jax
import pytest

from hyperjax._engine.backends.devices import resolve_devices

_COMPILING = []  # seconds that JAX spent in tracing, lowering and compiling
jax.monitoring.register_event_duration_secs_listener(
    lambda event, seconds, **_: _COMPILING.append(seconds) if "/compile/" in event else None
)


def pytest_addoption(parser):
    parser.addoption("--device", help="a JAX device, such as gpu or cpu:0")
    parser.addoption("--full", action="store_true", help="add the long runs and the paper's whole sweep (16 GB)")


def pytest_configure(config):
    config.addinivalue_line("markers", "full: runs only with --full")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--full"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("full")])
        items[:] = [item for item in items if not item.get_closest_marker("full")]


def pytest_benchmark_update_machine_info(config, machine_info):
    device = resolve_devices(config.getoption("--device"))[0]
    machine_info.update(node="", device=f"{device.platform} ({device.device_kind})")


@pytest.fixture(autouse=True)
def device(request, monkeypatch):
    """Make the chosen device the default: of this process, and of those that it starts."""
    if name := request.config.getoption("--device"):
        chosen = resolve_devices(name)[0]
        jax.config.update("jax_default_device", chosen)
        monkeypatch.setenv("JAX_DEFAULT_DEVICE", chosen.platform)


@pytest.fixture
def data():
    if not os.environ.get("HYPERJAX_DATA"):
        pytest.skip("needs real data: set HYPERJAX_DATA to its folder")


@pytest.fixture
def measure(benchmark):
    """Time ``call`` and return its result. A ``warm`` one has a first call, which may compile and is timed apart."""

    def run(suite, workload, contender, call, warm=True, seconds_to_fill=2, **facts):
        benchmark.group = f"{suite}: {workload}"
        benchmark.extra_info.update(suite=suite, workload=workload, contender=contender, **facts)
        if not warm:
            return benchmark.pedantic(call, rounds=1)
        _COMPILING.clear()
        started = time.perf_counter()
        call()
        elapsed = time.perf_counter() - started
        benchmark.extra_info["first_seconds"] = elapsed
        each = max(elapsed - sum(_COMPILING), elapsed / 50)
        return benchmark.pedantic(call, rounds=int(min(max(seconds_to_fill / each, 3), 30)))

    run.facts = benchmark.extra_info
    return run


@pytest.fixture
def race(measure):
    """Time several contenders in one test, so that their results can be checked against each other."""

    def run(suite, workload, calls, warm=True, facts=None):
        results, rivals = {}, {}
        for name in calls.keys() - {"hyperjax"}:
            times = []
            while not times or (warm and (len(times) < 3 or sum(times) < 1) and sum(times) < 10 and len(times) < 30):
                started = time.perf_counter()
                results[name] = calls[name]()
                times.append(time.perf_counter() - started)
            rivals[name] = {"seconds": statistics.median(times[1:] or times), **(facts or {}).get(name, {})}
        own = (facts or {}).get("hyperjax", {})
        results["hyperjax"] = measure(suite, workload, "hyperjax", calls["hyperjax"], warm, rivals=rivals, **own)
        return results

    run.facts = measure.facts
    return run
