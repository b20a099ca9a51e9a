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
from .._support.diagnostics import remark_of

_RING = 40
_COUNT, _SIZE = 4096, 32
_TOLERANCES = {"float64": 1e-11, "float32": 1e-4}
_ITEM_ENTRIES = 3 * 2 * _SIZE  # of 2 n triples
_JOBS = {
    f"10,000,000 hypergraphs of {_SIZE} vertices": Job(1e7 * _ITEM_ENTRIES),
    f"1,000 hypergraphs of {_SIZE} vertices": Job(1e3 * _ITEM_ENTRIES),
    "1,000,000 distances between them": Job(1e6 * _ITEM_ENTRIES, Work.BLOCKS),
}


@click.command()
def devices() -> None:
    """Show the backend in use and each device that JAX found, with its route, its error and its throughput.

    Then show where some typical jobs would run, and why.
    """
    import jax

    from hyperjax_kernels.internal.device import fused_kernels

    single, large = (select_backend("auto", None, entries=entries).name for entries in (0, DENSE_WORK))
    click.echo(f"backend: {single} for one hypergraph, and {large} for a large batch")
    passed = True
    if loader.LOAD_ERROR:
        click.echo(f"The native kernels are not in this installation: {loader.LOAD_ERROR}")
    else:
        name = f"native  {loader.instruction_set()}  {loader.thread_count()} threads"
        passed &= _check(name, "float64", backend="native")
    click.echo(f"JAX {jax.__version__}, default platform {jax.default_backend()}")
    for device in dict.fromkeys([*jax.local_devices(), *jax.local_devices(backend="cpu")]):
        name = f"{device.platform}:{jax.local_devices(backend=device.platform).index(device)}  {device.device_kind}"
        route = fused_kernels.route_of(device)
        click.echo(f"{name}  route: {'the fused CUDA kernel' if route.is_fused else 'plain JAX'}, since {route.reason}")
        for dtype in _TOLERANCES:
            passed &= _check(name, dtype, device=device)
    if jax.default_backend() == "cpu":
        click.echo(
            'No accelerator was found. An NVIDIA GPU needs the cuda extra: pip install ".[cuda]", '
            'or ".[cuda12]" with a driver before 580'
        )
    for description, job in _JOBS.items():
        choice = device_for(job)
        click.echo(f"auto: {description} go to {choice.device}, since {choice.reason}")
    if not passed:
        sys.exit(1)


def _check(name: str, dtype: str, **where: Any) -> bool:
    """Score a known ring, and then a random batch, which the native kernels check."""
    index = np.arange(_RING)
    batch = np.argsort(np.random.default_rng(0).random((_COUNT, 2 * _SIZE, _SIZE), np.float32))[:, :, :3].copy()
    try:
        # The ring of triples {i, i+1, i+2} has the squared singular values 10.5 + cos(6πj/n).
        value = entropy_batch([(index[:, None] + np.arange(3)) % _RING], dtype=dtype, **where)[0]
        error = abs(float(value) - shannon(np.sqrt(10.5 + np.cos(6 * np.pi * index / _RING))))
        detail = f"error {error:.1e}"
        entropy_batch(batch, dtype=dtype, **where)  # it compiles
        started = time.perf_counter()
        values = entropy_batch(batch, dtype=dtype, **where)
        rate = _COUNT / (time.perf_counter() - started)
        if "device" in where and not loader.LOAD_ERROR:
            apart = float(np.abs(values - entropy_batch(batch, backend="native")).max())
            error, detail = max(error, apart), f"{detail}, {apart:.1e} from native"
        ok, detail = error <= _TOLERANCES[dtype], f"{detail}; {rate:,.0f} hypergraphs of {_SIZE} vertices a second"
    except RuntimeError as failure:
        ok, detail = False, str(remark_of(failure).message)
    click.echo(f"{name}  {dtype}  {'ok' if ok else 'FAILED'}  ({detail})")
    return ok
