"""``hyperjax devices``."""

import sys
import time
from typing import Any

import click
import numpy as np

from hyperjax_kernels import _native

from .._engine import select_backend
from .._measures import entropy_batch, shannon
from .messages import describe

_RING = 40
_TOLERANCES = {"float64": 1e-11, "float32": 1e-4}


@click.command()
def devices() -> None:
    """Show the backend in use and the devices that JAX found, and check a known entropy on each."""
    import jax

    click.echo(f"backend: {select_backend('auto', None).name}")
    passed = True
    if _native.LOAD_ERROR:
        click.echo(f"The native kernels are not in this installation: {_native.LOAD_ERROR}")
    else:
        name = f"native  {_native.instruction_set()}  {_native.thread_count()} threads"
        passed &= _check(name, "float64", backend="native")
    click.echo(f"JAX {jax.__version__}, default platform {jax.default_backend()}")
    for device in dict.fromkeys([*jax.local_devices(), *jax.local_devices(backend="cpu")]):
        name = f"{device.platform}:{jax.local_devices(backend=device.platform).index(device)}  {device.device_kind}"
        for dtype in _TOLERANCES:
            passed &= _check(name, dtype, device=device)
    if jax.default_backend() == "cpu":
        click.echo('No accelerator was found. An NVIDIA GPU needs the cuda extra: pip install ".[cuda]"')
    if not passed:
        sys.exit(1)


def _check(name: str, dtype: str, **where: Any) -> bool:
    """The ring of triples {i, i+1, i+2} has the squared singular values 10.5 + cos(6πj/n)."""
    index, started = np.arange(_RING), time.perf_counter()
    try:
        value = entropy_batch([(index[:, None] + np.arange(3)) % _RING], dtype=dtype, **where)[0]
        error = abs(float(value) - shannon(np.sqrt(10.5 + np.cos(6 * np.pi * index / _RING))))
        ok, detail = error <= _TOLERANCES[dtype], f"error {error:.1e}, {time.perf_counter() - started:.2f} s"
    except RuntimeError as failure:
        ok, detail = False, describe(failure)
    click.echo(f"{name}  {dtype}  {'ok' if ok else 'FAILED'}  ({detail})")
    return ok
