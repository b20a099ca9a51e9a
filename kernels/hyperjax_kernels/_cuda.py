"""The library of the fused CUDA kernel, as its callers see it. This module does not import JAX.

The structures are those of kernels/cuda/problem.hpp, which explains each field.
"""

import ctypes
import enum
import os
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

MAX_VERTICES = 128
MAX_ROWS = 1024
"""Of one hypergraph."""

_NOT_BUILT = 'the fused kernel was not built; HYPERJAX_CUDA=1 pip install ".[cuda]" builds it'


class Status(enum.IntEnum):
    """What became of an item."""

    SOLVED = 0
    INVALID = 1
    TOO_LARGE = 2
    DECLINED = 3


class Solved(NamedTuple):
    """The kernel's results, as arrays of the caller's library."""

    entropies: Any  # (B,): NaN unless solved
    facts: Any  # (B, 3): the status, the vertices in edges, and the distinct edges
    derivatives: Any  # (M,): the gradient in the weights of the rows; or empty


class FusedSupport(NamedTuple):
    """Whether a device's batches go to the fused kernel, and why."""

    is_fused: bool
    reason: str


class Problem(ctypes.Structure):
    """A batch and the room for its results. Every pointer is to the device's memory."""

    _fields_ = (
        ("labels", ctypes.c_void_p),
        ("label_bytes", ctypes.c_int),
        ("weights", ctypes.c_void_p),
        ("weight_bytes", ctypes.c_int),
        ("offsets", ctypes.c_void_p),
        ("rows", ctypes.c_int32),
        ("items", ctypes.c_int32),
        ("k", ctypes.c_int32),
        ("zero_is_padding", ctypes.c_bool),
        ("real_bytes", ctypes.c_int),
        ("entropies", ctypes.c_void_p),
        ("derivatives", ctypes.c_void_p),
        ("facts", ctypes.c_void_p),
    )


def emulator_path() -> str | None:
    """The build for the CPU emulator that ``HYPERJAX_EMULATOR`` names. With it, a CPU stands in for a GPU."""
    return os.environ.get("HYPERJAX_EMULATOR") or None


def built_path() -> str | None:
    """The build for GPUs, if this installation has one."""
    path = _installed("*hyperjax_cuda.*")
    return None if path is None else str(path)


def build_failure() -> Path | None:
    """The compiler's output, if the install tried to build the kernel and went on without it."""
    return _installed("cuda_build_failure.txt")


def tested_route(path: str | None, self_test: Callable[[str], float], fallback: str) -> FusedSupport:
    """The route of an NVIDIA GPU. A kernel that failed to build, to load or to pass gives a warning.

    Args:
        path: The library, or None if there is none.
        self_test: Takes the path to the kernel's largest error, and raises if that is too large.
        fallback: What happens without the kernel, as the start of the warning.
    """
    if path is None and build_failure() is None:
        return FusedSupport(is_fused=False, reason=_NOT_BUILT)
    if path is None:
        reason = f"the fused kernel failed to build; {build_failure()} has the compiler's output"
    else:
        try:
            error = self_test(path)
        except Exception as failure:  # whatever it was, the fallback still works
            reason = f"the fused kernel failed its self-test: {failure}"
        else:
            return FusedSupport(is_fused=True, reason=f"it passed its self-test, within {error:.0e} of the CPU kernels")
    warnings.warn(f"{fallback}, since {reason}", RuntimeWarning, stacklevel=2)
    return FusedSupport(is_fused=False, reason=reason)


@cache
def _installed(pattern: str) -> Path | None:
    import hyperjax_kernels

    return next((path for folder in hyperjax_kernels.__path__ for path in Path(folder).glob(pattern)), None)


@cache
def load(path: str) -> ctypes.CDLL:
    """Load a build of the kernel."""
    library = ctypes.CDLL(path)
    library.hyperjax_launch.argtypes = (ctypes.POINTER(Problem), ctypes.c_void_p)
    library.hyperjax_launch.restype = ctypes.c_char_p
    return library


def launch(path: str, problem: Problem, stream: int) -> None:
    """Queue the kernel on a stream of the current device. It does not wait for the results."""
    failure = load(path).hyperjax_launch(problem, stream)
    if failure is not None:
        raise RuntimeError(f"the fused kernel could not be launched: {failure.decode()}")
