"""Load the native kernels, and say how they are to run."""

import os
from functools import cache

from ._cgroup import quota
from ._threads import thread_count as thread_count

try:
    import hyperjax_kernels._cpu as cpu
except ImportError as error:
    LOAD_ERROR: str | None = str(error)
else:
    LOAD_ERROR = None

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


def usable_memory() -> float:
    """The bytes of this machine, or its control group's limit."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        installed = _USUAL_MEMORY
    return min(installed, quota().memory)
