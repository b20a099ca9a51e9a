"""Whether ``backend="auto"`` should take an accelerator: is there one, and would the job end sooner on it?"""

import importlib.util
import os
import pkgutil
import sys
from functools import cache
from typing import Any

from hyperjax_kernels.internal.host import loader

from ..._support.forks import is_jax_lost

# A model, since nothing was measured on a GPU. The CPU's figures are measured, on hypergraphs of 32 vertices.
_CORE_SECONDS = 5e-8  # for each vertex entry of a batch
_SHIPPING_SECONDS = 2e-9  # for each vertex entry: the host's cast and the transfer, which the kernel outruns
_CALL_SECONDS = 1e-3  # transfers, launches and the wait
_START_SECONDS = 3.0  # importing JAX, opening the device, and the kernel's self-test

_NVIDIA_DEVICES = ("/dev/nvidiactl", "/dev/dxg")  # the second is WSL's


def accelerator_pays(entries: float) -> bool:
    """For a batch of small hypergraphs with so many vertex entries in all."""
    start = 0.0 if "jax" in sys.modules else _START_SECONDS
    return start + _CALL_SECONDS + entries * _SHIPPING_SECONDS < entries * _CORE_SECONDS / loader.thread_count()


def is_cpu(device: Any) -> bool:
    """Whether a ``device=`` argument names only CPUs."""
    if isinstance(device, list | tuple):
        return all(map(is_cpu, device))
    return (device.partition(":")[0] if isinstance(device, str) else getattr(device, "platform", None)) == "cpu"


def is_accelerator_demanded() -> bool:
    """Whether the user has set one as JAX's default device, or forces its path."""
    if os.environ.get("HYPERJAX_FORCE_ACCELERATOR", "") not in ("", "0"):
        return True
    default = _default_device()
    return default is not None and not is_cpu(default)


def has_accelerator() -> bool:
    """Whether JAX would pick one. JAX is asked only if it has a plugin that may find a device."""
    platforms = os.environ.get("JAX_PLATFORMS", "")
    if (
        is_jax_lost()
        or _default_device() is not None
        or platforms.startswith("cpu")
        or not (platforms or has_usable_plugin())
    ):
        return False
    import jax

    return jax.default_backend() != "cpu"


def has_usable_plugin() -> bool:
    """A CUDA plugin with no GPU does not count: it would print a traceback, and take seconds to give up."""
    is_hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    has_nvidia = not is_hidden and (sys.platform != "linux" or any(map(os.path.exists, _NVIDIA_DEVICES)))
    return any(has_nvidia or "cuda" not in name for name in plugins())


@cache
def plugins() -> tuple[str, ...]:
    """The names of JAX's plugins for accelerators."""
    spec = importlib.util.find_spec("jax_plugins")
    names = [module.name for module in pkgutil.iter_modules(spec.submodule_search_locations)] if spec else []
    if "PJRT_NAMES_AND_LIBRARY_PATHS" in os.environ or importlib.util.find_spec("libtpu"):
        names.append("other")
    return tuple(names)


def _default_device() -> Any:
    return getattr(getattr(sys.modules.get("jax"), "default_device", None), "value", None)
