"""The fixtures that time contenders, and the tables that a run prints at its end."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

import cpuinfo
import jax
import pytest

from benchmarks import figures, rivals, sections
from benchmarks.timing import RivalError, timed, try_rival
from hyperjax._engine.backends.devices import resolve_devices
from hyperjax_kernels.internal.host import loader

OF_THE_TEST = pytest.StashKey[list]()  # figures whose checks have yet to pass
OF_THE_RUN = pytest.StashKey[list]()

_compiling = []  # seconds that JAX spent in tracing, lowering and compiling


def _note_compiling(event, seconds, **_):
    if "/compile/" in event:
        _compiling.append(seconds)


jax.monitoring.register_event_duration_secs_listener(_note_compiling)


def pytest_addoption(parser):
    parser.addoption("--device", help="a JAX device, such as gpu or cpu:0")
    parser.addoption("--full", action="store_true", help="add the long runs and the paper's whole sweep (16 GB)")
    parser.addoption("--figures", type=Path, help="write this run's figures to a file, as JSON lines")


def pytest_configure(config):
    config.addinivalue_line("markers", "full: runs only with --full")
    config.stash[OF_THE_RUN] = []


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--full"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("full")])
        items[:] = [item for item in items if not item.get_closest_marker("full")]


def pytest_benchmark_update_machine_info(machine_info):
    machine_info["node"] = ""  # a saved run does not name its host


def pytest_runtest_makereport(item, call):
    """Keep a benchmark's figures only if its results were right."""
    if call.when == "call" and (call.excinfo is None or call.excinfo.errisinstance(RivalError)):
        item.config.stash[OF_THE_RUN] += item.stash.get(OF_THE_TEST, [])


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    measured = config.stash[OF_THE_RUN]
    if not measured:
        return
    machine = describe_machine(config)
    measured = [figure | {"machine": machine} for figure in measured]
    if config.getoption("--figures"):
        figures.write(config.getoption("--figures"), measured)
    for name, text in sections.suite_tables(measured).items():
        terminalreporter.section(name)
        terminalreporter.write_line(text)


def describe_machine(config):
    device = resolve_devices(config.getoption("--device"))[0]
    processor = cpuinfo.get_cpu_info().get("brand_raw", platform.machine())
    kernels = "no native kernels" if loader.LOAD_ERROR else f"{loader.instruction_set()} kernels"
    host = f"{processor}, {loader.thread_count()} threads, {kernels}, {platform.system()}"
    packages = ", ".join(f"{name} {version(name)}" for name in ("jax", "numpy", "scipy", "xgi", "matfree", "teneva"))
    return f"Device: {device.device_kind}. Host: {host}. Python {platform.python_version()}, {packages}."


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
def recorded(request):
    """The figures of this test."""
    return request.node.stash.setdefault(OF_THE_TEST, [])


@pytest.fixture
def measure(benchmark, recorded):
    """Time ``call`` with pytest-benchmark, and return its result. ``measure.facts`` takes more facts about it.

    A ``warm`` call is made once beforehand, which may compile and is timed apart. The fact ``scale`` multiplies the
    time, for a call that does a known part of the job.
    """

    def run(suite, workload, contender, call, warm=True, seconds_to_fill=2, **facts):
        figure = benchmark.extra_info
        figure.update(suite=suite, workload=workload, contender=contender, **facts)
        benchmark.group = f"{suite}: {workload}"
        rounds = 1
        if warm:
            _compiling.clear()
            _, figure["first_seconds"] = timed(call, warm=False)
            one_round = max(figure["first_seconds"] - sum(_compiling), figure["first_seconds"] / 50)
            rounds = int(min(max(seconds_to_fill / one_round, 3), 30))
        result = benchmark.pedantic(call, rounds=rounds)
        if benchmark.stats:  # there are none with --benchmark-disable
            figure.setdefault("seconds", benchmark.stats.stats.median * figure.get("scale", 1))
            recorded.append(figure)
        return result

    run.facts = benchmark.extra_info
    return run


@pytest.fixture
def race(measure, recorded):
    """Time several contenders in one test, so that their results can be checked against each other.

    ``calls`` and ``facts`` are by the contender's name, and one of them is "hyperjax". Afterwards ``race.facts``
    takes more facts about that one, and ``race.rivals[name]`` about the others.
    """

    def run(suite, workload, calls, warm=True, facts=None):
        facts = facts or {}
        results = {}
        for name, call in calls.items():
            if name != "hyperjax":
                results[name], seconds = timed(call, warm)
                figure = {"suite": suite, "workload": workload, "contender": name, "seconds": seconds}
                run.rivals[name] = figure | facts.get(name, {})
        results["hyperjax"] = measure(suite, workload, "hyperjax", calls["hyperjax"], warm, **facts.get("hyperjax", {}))
        if recorded:
            recorded.extend(run.rivals.values())
        return results

    run.facts = measure.facts
    run.rivals = {}
    return run


@pytest.fixture
def check_rivals(recorded):
    """Time each rival of benchmarks/rivals on ``edges``, and check its value. Call it last in a test."""

    def run(suite, workload, edges, expected, **facts):
        failures = []
        for name in rivals.names():
            outcome = try_rival(name, edges, expected)
            if "failure" in outcome:
                failures.append(f"the rival {name} {outcome.pop('failure')}")
            recorded.append(
                {"suite": suite, "workload": workload, "contender": name, "is_rival": True} | facts | outcome
            )
        if failures:
            raise RivalError(f"on {workload}, {'; '.join(failures)}")

    return run
