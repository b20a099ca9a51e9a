"""Decide how many threads the native kernels use."""

import math
import os
import sys

from ._cgroup import quota

MAX_THREADS = 4096
_VARIABLE = "OMP_NUM_THREADS"

_chosen_count: int | None = None
_users_setting: str | None = None  # the variable, as last seen before a Dask cluster overwrote it


def choose(count: int | None) -> None:
    """Use ``count`` threads from now on, or with None decide by the machine and the environment again."""
    global _chosen_count
    _chosen_count = count


def thread_count() -> int:
    """The chosen count. Otherwise the usable cores, or a Dask task's share of them, and at most ``OMP_NUM_THREADS``."""
    if _chosen_count is not None:
        return _chosen_count

    count = _usable_cores()
    tasks_at_once = _tasks_of_this_worker()
    if tasks_at_once:
        count //= tasks_at_once
        setting = os.environ.get(_VARIABLE, "")
    else:
        setting = _setting_of_the_user()

    outermost = setting.partition(",")[0].strip()  # OpenMP allows a count for each level of nesting
    if outermost.isdecimal() and int(outermost) > 0:
        count = min(count, int(outermost))
    return min(max(count, 1), MAX_THREADS)


def _usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count()
    return math.ceil(min(cores or 1, quota().cores))


def _tasks_of_this_worker() -> int | None:
    """Within a Dask task, the number of tasks that its worker runs at once."""
    get_worker = getattr(sys.modules.get("distributed"), "get_worker", None)
    if get_worker is None:
        return None
    try:
        return get_worker().state.nthreads
    except ValueError:
        return None


def _setting_of_the_user() -> str:
    """``OMP_NUM_THREADS`` as the user set it.

    If it is unset, a local Dask cluster sets it to 1 in the calling process, for the workers to inherit, and never
    unsets it. That value is not meant for this process.
    """
    global _users_setting
    if not _dask_wrote_the_environment():
        _users_setting = os.environ.get(_VARIABLE, "")
    elif _users_setting is None:  # the cluster started before this module was imported
        _users_setting = _setting_at_launch()
    return _users_setting


def _dask_wrote_the_environment() -> bool:
    """Whether the variable has Dask's value, and the others that Dask sets with it are there too."""
    if "distributed.nanny" not in sys.modules:
        return False
    for_workers = sys.modules["dask"].config.get("distributed.nanny.pre-spawn-environ", {})
    written = {name: str(value) for name, value in for_workers.items() if value is not None}
    has_dasks_value = _VARIABLE in written and os.environ.get(_VARIABLE) == written[_VARIABLE]
    return has_dasks_value and all(name in os.environ for name in written)


def _setting_at_launch() -> str:
    """Linux keeps the environment with which a process was started. Elsewhere the variable counts as unset."""
    try:
        with open("/proc/self/environ", errors="replace") as file:
            assignments = file.read().split("\0")
    except OSError:
        return ""
    for assignment in assignments:
        name, _, value = assignment.partition("=")
        if name == _VARIABLE:
            return value
    return ""


_setting_of_the_user()  # remember it, in case a cluster starts before the first call
