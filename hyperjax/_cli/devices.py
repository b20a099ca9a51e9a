"""``hyperjax devices``."""

import sys
import time
from typing import Any

import click
import jax
import numpy as np

from .._batch import entropy_batch
from .._measures import shannon
from .messages import describe

_RING = 40
_TOLERANCES = {"float64": 1e-11, "float32": 1e-4}


@click.command()
def devices() -> None:
    """Show the devices that JAX found, and check a known entropy on each."""
    found = list(dict.fromkeys([*jax.local_devices(), *jax.local_devices(backend="cpu")]))
    click.echo(f"JAX {jax.__version__}, default backend {jax.default_backend()}")
    passed = True
    for device in found:
        name = f"{device.platform}:{jax.local_devices(backend=device.platform).index(device)}"
        for dtype, tolerance in _TOLERANCES.items():
            started = time.perf_counter()
            try:
                error = _ring_error(device, dtype)
                ok, detail = error <= tolerance, f"error {error:.1e}, {time.perf_counter() - started:.2f} s"
            except RuntimeError as failure:
                ok, detail = False, describe(failure)
            click.echo(f"{name}  {device.device_kind}  {dtype}  {'ok' if ok else 'FAILED'}  ({detail})")
            passed &= ok
    if jax.default_backend() == "cpu":
        click.echo('No accelerator was found. An NVIDIA GPU needs the cuda extra: pip install ".[cuda]"')
    if not passed:
        sys.exit(1)


def _ring_error(device: Any, dtype: str) -> float:
    """The ring of triples {i, i+1, i+2} has the squared singular values 10.5 + cos(6πj/n)."""
    index = np.arange(_RING)
    value = entropy_batch([(index[:, None] + np.arange(3)) % _RING], dtype=dtype, device=device)[0]
    return abs(float(value) - shannon(np.sqrt(10.5 + np.cos(6 * np.pi * index / _RING))))
