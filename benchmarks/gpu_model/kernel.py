"""Run one hypergraph through every launch that the library plans for it."""

import ctypes
import struct
from typing import NamedTuple

import numpy as np

from benchmarks.cuda_builds import built
from hyperjax_kernels import _cuda

from .gpus import Gpu
from .lanes import Memory, Values
from .listing import programs
from .warp import Counts, run_team

_ARGUMENTS_START = 0x160  # in constant bank 0, for sm_80 to sm_89
_ALIGNMENT = 256  # of the device's allocations
_MOST_LAUNCHES = 16


class Launch(ctypes.Structure):
    """As in kernels/cuda/problem.hpp."""

    _fields_ = (
        ("threads", ctypes.c_int32),
        ("shared_bytes", ctypes.c_int32),
        ("is_first", ctypes.c_bool),
        ("is_last", ctypes.c_bool),
    )


class Pass(NamedTuple):
    """What one launch spent on the hypergraph, be it only to skip it or to find it too large."""

    counts: Counts
    shared_bytes: int
    resident_teams: int


class Run(NamedTuple):
    """The machine code's results, and their cost."""

    entropy: float
    status: _cuda.Status
    derivatives: Values
    passes: list[Pass]

    @property
    def instructions(self) -> int:
        """The warp instructions of all launches."""
        return sum(one.counts.instructions for one in self.passes)

    @property
    def main_pass(self) -> Pass:
        """The launch that did the work."""
        return max(self.passes, key=lambda one: one.counts.instructions)


def interpret(
    gpu: Gpu, edges: Values, weights: Values | None, *, with_gradient: bool = False, dtype: str = "float64"
) -> Run:
    """``edges`` is ``(m, k)``, and travels in the type that it has."""
    rows, k = edges.shape
    arrays = {
        "labels": edges,
        "offsets": np.array([0, rows], np.int32),
        "entropies": np.zeros(1, dtype),
        "facts": np.zeros(3, np.int32),
    }
    if weights is not None:
        arrays["weights"] = weights
    if with_gradient:
        arrays["derivatives"] = np.zeros(rows, dtype)
    device, addresses = _allocate(arrays)
    problem = _cuda.Problem(
        **addresses,
        label_bytes=edges.itemsize,
        weight_bytes=0 if weights is None else weights.itemsize,
        real_bytes=np.dtype(dtype).itemsize,
        rows=rows,
        items=1,
        k=k,
        zero_is_padding=not with_gradient,
    )

    passes = []
    for launch in _plan(problem, gpu):
        program = programs(gpu.architecture)[np.dtype(dtype).char, launch.threads]
        sizes = struct.pack("<6I", launch.threads, 1, 1, 1, 1, 1)  # of the team, and of the grid
        arguments = sizes.ljust(_ARGUMENTS_START, b"\0") + bytes(problem) + bytes(launch)
        shared = np.full(launch.shared_bytes, 0xFF, np.uint8)  # NaN, so that a read before a write shows
        memory = Memory({0: arguments, 2: program.constants}, device, shared)
        counts = run_team(program, launch.threads, memory, gpu.float64)
        teams = gpu.resident_teams(launch.threads, launch.shared_bytes, program.registers)
        passes.append(Pass(counts, launch.shared_bytes, teams))

    def result(name: str) -> Values:
        return np.frombuffer(device, arrays[name].dtype, arrays[name].size, addresses[name])

    gradient = result("derivatives") if with_gradient else np.zeros(0)
    return Run(float(result("entropies")[0]), _cuda.Status(result("facts")[0]), gradient, passes)


def _allocate(arrays: dict[str, Values]) -> tuple[Values, dict[str, int]]:
    """The device's memory with the arrays in it, and their addresses."""
    content = bytearray(_ALIGNMENT)  # no array lies at the null pointer
    addresses = {}
    for name, array in arrays.items():
        addresses[name] = len(content)
        content += array.tobytes() + bytes(-array.nbytes % _ALIGNMENT)
    return np.frombuffer(content, np.uint8), addresses


def _plan(problem: _cuda.Problem, gpu: Gpu) -> list[Launch]:
    """The emulator's build has the same host code as a GPU's."""
    launches = (Launch * _MOST_LAUNCHES)()
    library = _cuda.load(str(built("emulator")))
    count = library.hyperjax_plan(ctypes.byref(problem), gpu.shared_limit, launches, len(launches))
    if not count:
        raise ValueError("the kernel takes (m, k) integers with k >= 2, and weights of 32 or 64 bits")
    return launches[:count]
