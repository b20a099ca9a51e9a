"""The limits that a container or a batch system has put on this process, from Linux's control groups."""

import math
import os
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple


class Quota(NamedTuple):
    """Each is infinite where there is no limit."""

    cores: float
    memory: float  # bytes


@cache
def quota(root: str = "/") -> Quota:
    """The tightest limits of the process's group and of those above it, in version 1 or 2."""
    cores = math.inf
    memory = math.inf
    for line in _text(os.path.join(root, "proc/self/cgroup")).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        for folder in _folders(os.path.join(root, "sys/fs/cgroup", controllers), group):
            cores = min(cores, _cores(folder))
            for name in ("memory.max", "memory.limit_in_bytes"):
                memory = min(memory, _number(_text(f"{folder}/{name}")))
    return Quota(cores, memory)


def _cores(folder: str) -> float:
    """A group may use so many microseconds of processor time in each period. Their ratio is a number of cores."""
    version_1 = [_text(f"{folder}/cpu.cfs_quota_us"), _text(f"{folder}/cpu.cfs_period_us")]
    version_2 = _text(f"{folder}/cpu.max").split()
    cores = math.inf
    for fields in (version_1, version_2):
        if len(fields) == 2:
            allowed, period = map(_number, fields)
            if period < math.inf:
                cores = min(cores, allowed / period)
    return cores


def _folders(mount: str, group: str) -> Iterator[str]:
    """A container sees its own group as the mount's top, whatever its name is outside."""
    parts = [part for part in group.split("/") if part not in ("", "..")]
    return (os.path.join(mount, *parts[:depth]) for depth in range(len(parts) + 1))


def _text(path: str) -> str:
    try:
        with open(path, errors="replace") as file:
            return file.read().strip()
    except OSError:
        return ""


def _number(text: str) -> float:
    """No limit is spelled ``max``, ``-1`` or nearly 2^63."""
    return int(text) if text.isdecimal() and 0 < int(text) < 2**62 else math.inf
