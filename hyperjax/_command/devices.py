"""``hyperjax devices``."""

import sys
import time
from typing import Any

import click
import numpy as np

from hyperjax_kernels.internal.host import loader

from .._engine import DENSE_WORK, select_backend
from .._engine.backends.choice import device_for
from .._engine.backends.device_model import Job, Work
from .._measures import entropy_batch, shannon
from .._support.arrays import Array
from .._support.diagnostics import remark_of

_RING_VERTICES = 40
_BATCH_LENGTH = 4096
_VERTICES = 32  # of each hypergraph in the batch
_TOLERANCES = {"float64": 1e-11, "float32": 1e-4}
_ITEM_ENTRIES = 3 * 2 * _VERTICES  # of 2 n triples
_JOBS = {
    f"10,000,000 hypergraphs of {_VERTICES} vertices": Job(1e7 * _ITEM_ENTRIES),
    f"1,000 hypergraphs of {_VERTICES} vertices": Job(1e3 * _ITEM_ENTRIES),
    "1,000,000 distances between them": Job(1e6 * _ITEM_ENTRIES, Work.BLOCKS),
}


@click.command()
def devices() -> None:
    """Show the backend in use and each device that JAX found, with its route, its error and its throughput.

    Then show where some typical jobs would run, and why.
    """
    for_one = select_backend("auto", None, entries=0).name
    for_batch = select_backend("auto", None, entries=DENSE_WORK).name
    click.echo(f"backend: {for_one} for one hypergraph, and {for_batch} for a large batch")
    native_passed = _show_native()
    jax_passed = _show_jax_devices()
    for description, job in _JOBS.items():
        choice = device_for(job)
        click.echo(f"auto: {description} go to {choice.device}, since {choice.reason}")
    if not (native_passed and jax_passed):
        sys.exit(1)


def _show_native() -> bool:
    """Describe and check the native kernels. It is no failure if they are not installed."""
    if loader.LOAD_ERROR:
        click.echo(f"The native kernels are not in this installation: {loader.LOAD_ERROR}")
        return True
    name = f"native  {loader.instruction_set()}  {loader.thread_count()} threads"
    return _check(name, "float64", backend="native")


def _show_jax_devices() -> bool:
    """Describe and check each of JAX's devices, in both precisions. Return whether all passed."""
    import jax

    from hyperjax_kernels.internal.device import fused_kernels

    click.echo(f"JAX {jax.__version__}, default platform {jax.default_backend()}")
    passed = True
    for device in dict.fromkeys([*jax.local_devices(), *jax.local_devices(backend="cpu")]):
        index = jax.local_devices(backend=device.platform).index(device)
        name = f"{device.platform}:{index}  {device.device_kind}"
        route = fused_kernels.route_of(device)
        route_name = "the fused CUDA kernel" if route.is_fused else "plain JAX"
        click.echo(f"{name}  route: {route_name}, since {route.reason}")
        for dtype in _TOLERANCES:
            passed &= _check(name, dtype, device=device)
    if jax.default_backend() == "cpu":
        click.echo(
            'No accelerator was found. An NVIDIA GPU needs the cuda extra: pip install ".[cuda]", '
            'or ".[cuda12]" with a driver before 580'
        )
    return passed


def _check(name: str, dtype: str, **placement: Any) -> bool:
    """Print one line on the accuracy and the speed of a backend or a device. Return whether it is accurate."""
    try:
        error, detail = _error_and_speed(dtype, placement)
        passed = error <= _TOLERANCES[dtype]
    except RuntimeError as failure:
        detail = str(remark_of(failure).message)
        passed = False
    click.echo(f"{name}  {dtype}  {'ok' if passed else 'FAILED'}  ({detail})")
    return passed


def _error_and_speed(dtype: str, placement: dict[str, Any]) -> tuple[float, str]:
    """The largest error, on a known ring and on a random batch that the native kernels check; and a description."""
    error = _error_on_ring(dtype, placement)
    detail = f"error {error:.1e}"

    batch = _random_batch()
    entropy_batch(batch, dtype=dtype, **placement)  # it compiles
    started = time.perf_counter()
    entropies = entropy_batch(batch, dtype=dtype, **placement)
    rate = _BATCH_LENGTH / (time.perf_counter() - started)

    if "device" in placement and not loader.LOAD_ERROR:
        difference = float(np.abs(entropies - entropy_batch(batch, backend="native")).max())
        error = max(error, difference)
        detail += f", {difference:.1e} from native"
    return error, f"{detail}; {rate:,.0f} hypergraphs of {_VERTICES} vertices a second"


def _error_on_ring(dtype: str, placement: dict[str, Any]) -> float:
    """The ring of triples {i, i+1, i+2} has the squared singular values 10.5 + cos(6πj/n)."""
    index = np.arange(_RING_VERTICES)
    ring = (index[:, None] + np.arange(3)) % _RING_VERTICES
    expected = shannon(np.sqrt(10.5 + np.cos(6 * np.pi * index / _RING_VERTICES)))
    value = entropy_batch([ring], dtype=dtype, **placement)[0]
    return abs(float(value) - expected)


def _random_batch() -> Array:
    """Hypergraphs of 2 n random triples. A triple is the start of a random order of the vertices."""
    keys = np.random.default_rng(0).random((_BATCH_LENGTH, 2 * _VERTICES, _VERTICES), np.float32)
    return np.argsort(keys)[:, :, :3].copy()
