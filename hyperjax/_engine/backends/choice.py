"""Where ``backend="auto"`` runs a job: find out what this process has, and ask the model.

With no accelerator this takes microseconds, and does not import JAX.
"""

import importlib.util
import os
import pkgutil
import sys
from functools import cache
from typing import Any

import numpy as np

from hyperjax_kernels.internal import cuda
from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array
from ..._support.forks import is_jax_lost
from .device_model import CHUNK_ENTRIES, NO_ACCELERATOR, Accelerator, Choice, Host, Job, choose_device

_NVIDIA_DEVICES = ("/dev/nvidiactl", "/dev/dxg")  # the second is WSL's
_BEST_CASE = Accelerator("an accelerator", is_fused=True)
_INSPECTED_ENTRIES = 2**13  # a smaller job is too short for any device, so nothing is spent on describing it
_INSPECTED_ROWS = 2 * cuda.MAX_ROWS  # of one hypergraph, to count its vertices

_opened: Accelerator | None = None  # once there is one, its timed sample decides, and the model has no veto
_streamed_entries = 0.0


def device_for(job: Job) -> Choice:
    """Where the job should run, and why. A device is opened only if the job would pay on a good one."""
    global _opened
    if not _may_have_accelerator():
        return NO_ACCELERATOR
    host = Host(loader.thread_count(), is_warm="jax" in sys.modules)
    if _opened is None:
        best_case = choose_device(job, host, _BEST_CASE)
        if not best_case.is_accelerator:
            return best_case
        if not has_accelerator():
            return NO_ACCELERATOR
        from .probe import default_accelerator

        _opened = default_accelerator()
    return choose_device(job, host._replace(is_warm=True), _opened)


def accelerator_pays(job: Job | float) -> bool:
    """Whether a job should leave the CPU. A number stands for a batch of small hypergraphs with so many entries."""
    if not isinstance(job, Job):
        job = Job(entries=job)
    return device_for(job).is_accelerator


def batch_job(entries: float, example: Array | None, chunk_entries: float = CHUNK_ENTRIES) -> Job:
    """A batch of so many entries in all, whose hypergraphs are like the ``(m, k)`` edges of ``example``."""
    if example is None or entries < _INSPECTED_ENTRIES:
        return Job(entries, chunk_entries=chunk_entries)
    vertices = len(np.unique(example[:_INSPECTED_ROWS]))
    return Job(entries, vertices=vertices, rows=len(example), chunk_entries=chunk_entries)


def stream_job(entries: float, example: Array | None) -> Job:
    """The job that a chunk of so many entries belongs to, in a stream of unknown length.

    The stream is taken to go on for as long as it has run in this process. So the device starts once the CPU has lost
    as much time as start-up costs, which loses at most twice what knowing the length would.
    """
    global _streamed_entries
    _streamed_entries += entries
    return batch_job(_streamed_entries, example, min(max(entries, 1), CHUNK_ENTRIES))


def is_cpu(device: Any) -> bool:
    """Whether a ``device=`` argument names only CPUs."""
    if isinstance(device, list | tuple):
        return all(map(is_cpu, device))
    if isinstance(device, str):
        return device.partition(":")[0] == "cpu"
    return getattr(device, "platform", None) == "cpu"


def is_accelerator_demanded() -> bool:
    """Whether the user has set one as JAX's default device, or forces its path."""
    if os.environ.get("HYPERJAX_FORCE_ACCELERATOR", "") not in ("", "0"):
        return True
    default = _default_device()
    return default is not None and not is_cpu(default)


def has_accelerator() -> bool:
    """Whether JAX would pick one. JAX is asked only if it has a plugin that may find a device."""
    if not _may_have_accelerator():
        return False
    import jax

    return jax.default_backend() != "cpu"


def _may_have_accelerator() -> bool:
    platforms = os.environ.get("JAX_PLATFORMS", "")
    if platforms.startswith("cpu") or not (platforms or plugins()):
        return False
    if is_jax_lost() or _default_device() is not None:
        return False
    return bool(platforms) or has_usable_plugin()


def has_usable_plugin() -> bool:
    """A CUDA plugin with no GPU does not count: it would print a traceback, and take seconds to give up."""
    is_hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    has_nvidia = not is_hidden and _may_have_nvidia_driver()
    return any(has_nvidia or "cuda" not in name for name in plugins())


def _may_have_nvidia_driver() -> bool:
    """Only on Linux does a file tell."""
    return sys.platform != "linux" or any(map(os.path.exists, _NVIDIA_DEVICES))


@cache
def plugins() -> tuple[str, ...]:
    """The names of JAX's plugins for accelerators."""
    spec = importlib.util.find_spec("jax_plugins")
    names = [module.name for module in pkgutil.iter_modules(spec.submodule_search_locations)] if spec else []
    if "PJRT_NAMES_AND_LIBRARY_PATHS" in os.environ or importlib.util.find_spec("libtpu"):
        names.append("other")
    return tuple(names)


def _default_device() -> Any:
    """The one that the user has set in JAX, or None. JAX may be absent, or half imported by another thread."""
    setting = getattr(sys.modules.get("jax"), "default_device", None)
    return getattr(setting, "value", None)
