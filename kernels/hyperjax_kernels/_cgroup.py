"""The limits that a container or a batch system has put on this process, from Linux's control groups."""

import math
import os
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

_QUOTA_AND_PERIOD = 2


class Quota(NamedTuple):
    """Each is infinite where there is no limit."""

    cores: float
    memory: float  # bytes


@cache
def quota(root: str = "/") -> Quota:
    """The tightest limits of the process's group and of those above it, in version 1 or 2."""
    cores, memory = [math.inf], [math.inf]
    for line in _text(os.path.join(root, "proc/self/cgroup")).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        for folder in _folders(os.path.join(root, "sys/fs/cgroup", controllers), group):
            version_1 = _text(f"{folder}/cpu.cfs_quota_us"), _text(f"{folder}/cpu.cfs_period_us")
            for share in (_text(f"{folder}/cpu.max").split(), version_1):
                if len(share) == _QUOTA_AND_PERIOD and _number(share[1]) < math.inf:
                    cores.append(_number(share[0]) / _number(share[1]))
            memory += [_number(_text(f"{folder}/{name}")) for name in ("memory.max", "memory.limit_in_bytes")]
    return Quota(min(cores), min(memory))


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
