"""Choose JAX devices, and share a kernel among them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import chain
from typing import Any, TypeAlias

import jax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ..._support.forks import require_jax

Devices: TypeAlias = tuple[Any, ...]


def resolve_devices(device: Any, *, share: bool = False) -> Devices:
    """The devices that a ``device=`` argument names: the first alone, unless the work is to be shared."""
    require_jax()
    if device is None:
        device = jax.default_device.value
    if device is None:
        devices = jax.local_devices()
    elif isinstance(device, str):
        devices = _named(device)
    elif isinstance(device, jax.Device):
        devices = [device]
    elif isinstance(device, list | tuple) and device:
        devices = list(dict.fromkeys(chain.from_iterable(resolve_devices(item, share=share) for item in device)))
    else:
        raise TypeError(f"device must be a JAX device, a name such as 'gpu:0', or a list, not {device!r}")
    return tuple(devices if share else devices[:1])


def _named(name: str) -> list[Any]:
    """The devices of a name such as ``"gpu"`` or ``"gpu:1"``."""
    platform, colon, index = name.partition(":")
    try:
        devices = jax.local_devices(backend=platform)
    except RuntimeError:
        devices = []
    if index.isdecimal():
        devices = devices[int(index) : int(index) + 1]
    elif colon:
        devices = []
    if not devices:
        known = ", ".join(f"{device.platform}:{i}" for i, device in enumerate(jax.local_devices()))
        raise ValueError(
            f'JAX has no device {name!r}; it found {known}. An NVIDIA GPU needs the cuda extra: pip install ".[cuda]"'
        )
    return devices


@cache
def sharded(kernel: Callable[..., Any], devices: Devices) -> Callable[..., Any]:
    """``kernel``, jitted, with the leading axis of its arguments and results split over ``devices``."""
    split: Any = _split(devices)
    if len(devices) > 1:
        kernel = jax.shard_map(kernel, mesh=split.mesh, in_specs=split.spec, out_specs=split.spec, check_vma=False)
    return jax.jit(kernel, in_shardings=split)


@contextmanager
def device_memory() -> Iterator[None]:
    """XLA reports a full device as a RuntimeError or a ValueError. Neither may pass for a fault of the input."""
    try:
        yield
    except (RuntimeError, ValueError) as error:
        if "RESOURCE_EXHAUSTED" not in str(error):
            raise
        raise MemoryError(f"the device is out of memory: {error}") from None


def placed(arrays: tuple[Any, ...], devices: Devices) -> tuple[Any, ...]:
    """The arrays where such a kernel wants them, in one transfer."""
    return jax.device_put(arrays, _split(devices))


def _split(devices: Devices) -> Any:
    if len(devices) == 1:
        return jax.sharding.make_single_device_sharding(devices[0])
    return NamedSharding(Mesh(devices, ("batch",)), PartitionSpec("batch"))
