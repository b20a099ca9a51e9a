"""Load the native kernels, and say how they are to run."""

import math
import os
import sys
from contextlib import suppress
from functools import cache

from ._cgroup import quota

try:
    import hyperjax_kernels._cpu as cpu
except ImportError as error:
    LOAD_ERROR: str | None = str(error)
else:
    LOAD_ERROR = None

_MAX_THREADS = 4096
_USUAL_MEMORY = 2**34  # where the system does not say


@cache
def _instruction_sets() -> list[str]:
    return cpu.instruction_sets()


def instruction_set() -> str:
    """The widest that this CPU has, unless ``HYPERJAX_INSTRUCTIONS`` names another."""
    usable = _instruction_sets()
    name = os.environ.get("HYPERJAX_INSTRUCTIONS") or usable[0]
    if name not in usable:
        raise ValueError(f"HYPERJAX_INSTRUCTIONS is {name!r}, but this CPU has {', '.join(usable)}")
    return name


def thread_count() -> int:
    """The cores that this process may use, or a Dask task's share of them, and at most ``OMP_NUM_THREADS``."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = math.ceil(min(count, quota().cores))
    if get_worker := getattr(sys.modules.get("distributed"), "get_worker", None):
        with suppress(ValueError):  # outside a task
            count //= get_worker().state.nthreads
    wanted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if wanted.isdecimal() and int(wanted) > 0:
        count = min(count, int(wanted))
    return min(max(count, 1), _MAX_THREADS)


def usable_memory() -> float:
    """The bytes of this machine, or its control group's limit."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        installed = _USUAL_MEMORY
    return min(installed, quota().memory)
