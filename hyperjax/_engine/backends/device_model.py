"""Would a job end sooner on an accelerator than on the CPU? Pure functions of the job, the host and the device.

This is a model: no figure in it was measured on a GPU. Sizes are counted in vertex entries, which are k for each edge.
"""

import enum
from typing import NamedTuple

from hyperjax_kernels.internal import cuda

from ..._support.arrays import Array

# Measured on a CPU, for triples of 32 vertices. Seconds are those of one core for each entry, or for each call.
NATIVE_SECONDS = 3.8e-8
PACKING_SECONDS = 1.4e-9  # for the fused kernel
_PADDING_SECONDS = 1.6e-8  # for plain JAX
_BLOCKS_SECONDS = 20 * NATIVE_SECONDS  # finding and padding blocks in NumPy, at the least
_NATIVE_CALL_SECONDS = 2e-4
_DEVICE_CALL_SECONDS = 6e-4

# Modelled for an A100 from the compilers' counts, for each entry.
_FUSED_SECONDS = 3e-10
_PLAIN_SECONDS = 1.5e-9

# Assumed.
BUS_BYTES_PER_SECOND = 1.2e10  # PCIe 3 with 16 lanes. A small label travels as one byte.
_SERIAL_SHARE = 0.02  # of the native work, which more cores do not speed up
_THREAD_SECONDS = 1e-5  # the native kernels start their threads anew in each call
_ENTRIES_PER_THREAD = 2**12  # a smaller call has no work for one more
_START_SECONDS = 3.0  # importing JAX, opening the device, and the kernel's self-test
_CHOLESKY_FLOPS = 2e12  # in a second: a fifth of an A100's peak in float64
_DEVICE_BYTES_PER_SECOND = 1.3e12
_PASSES_PER_SHIFT = 4  # over a matrix in the device's memory: to scale it, to factorise it, and to sum its rows
_PIVOT_SECONDS = 1e-6  # the columns of a factor wait for each other, however many matrices there are
_DENSE_ENTRY_SECONDS = 1e-9  # for the host to write a dense matrix

LEAST_CHOLESKY_ROWS = 128
"""From here, a block may be factorised on the device at each of its shifts."""

MAX_PACKING_THREADS = 4
"""Beyond this, the steps that hold the GIL set the pace."""

CHUNK_ENTRIES = 2**23
"""What an accelerator gets in one call, if the job has so many."""

_MAX_PLAIN_ROWS = 2**13


class Work(enum.Enum):
    """What the host must do before a device can start."""

    BATCH = enum.auto()  # ship the raw edges of many hypergraphs
    BLOCKS = enum.auto()  # find the blocks, as for distances and tests of change
    DENSE = enum.auto()  # nothing that counts: the job is large dense products


class Job(NamedTuple):
    """All that this process has to do, and not only the chunk in hand."""

    entries: float
    work: Work = Work.BATCH
    vertices: int = 0  # of a usual hypergraph, or 0 if that is not known
    rows: int = 0  # its edges
    chunk_entries: float = CHUNK_ENTRIES  # the most that can go in one call
    is_resident: bool = False  # whether the data are on the accelerator already


class Host(NamedTuple):
    """The process that decides. A Dask worker has its own share of the cores."""

    cores: int
    is_warm: bool  # whether JAX is imported


class Timing(NamedTuple):
    """The seconds for each entry of a batch, with the host's work and the bus."""

    on_cpu: float
    on_device: float


class Accelerator(NamedTuple):
    """The like devices that would share a job."""

    name: str
    is_fused: bool  # whether the fused CUDA kernel runs on them
    count_of_devices: int = 1
    sample: Timing | None = None  # what one batch really took


class Choice(NamedTuple):
    """Where a job should run, and why."""

    device: str  # "cpu", or the accelerator's name
    reason: str

    @property
    def is_accelerator(self) -> bool:
        """Whether the job leaves the CPU."""
        return self.device != "cpu"


NO_ACCELERATOR = Choice("cpu", "there is no accelerator")


def choose_device(job: Job, host: Host, accelerator: Accelerator | None) -> Choice:
    """The device on which the job should end first."""
    if accelerator is None:
        return NO_ACCELERATOR
    if job.is_resident:
        return Choice(accelerator.name, "the data are already there")
    if not job.entries:
        return Choice("cpu", "one hypergraph is too little work for a launch, or has sparse factors")

    if accelerator.sample is not None and _takes_fused_kernel(job, accelerator):
        basis = "by a timed sample"
        on_cpu, on_device = accelerator.sample
    else:
        basis = "by the model"
        on_cpu = _native_seconds(job, host)
        preparation = _preparation_seconds(job, host, accelerator)
        if preparation >= on_cpu:
            ratio = preparation / on_cpu
            return Choice("cpu", f"{basis}, preparing it for a device takes {ratio:.1f} times as long as solving it")
        on_device = preparation + _device_seconds(job, accelerator)
    return _quicker_choice(job, host, accelerator.name, Timing(on_cpu, on_device), basis)


def _quicker_choice(job: Job, host: Host, name: str, timing: Timing, basis: str) -> Choice:
    """Compare the whole job's times, with its calls and the start-up, on the CPU and on the named accelerator."""
    calls = max(job.entries / job.chunk_entries, 1)
    start = 0 if host.is_warm else _START_SECONDS
    cpu_total = calls * _NATIVE_CALL_SECONDS + job.entries * timing.on_cpu
    device_total = start + calls * _DEVICE_CALL_SECONDS + job.entries * timing.on_device
    cores = "one core" if host.cores == 1 else f"{host.cores} cores"
    reason = f"{basis}, it takes {_duration(cpu_total)} on {cores} and {_duration(device_total)} on {name}"
    if start:
        reason += f", of which {_duration(start)} is start-up"
    return Choice(name if device_total < cpu_total else "cpu", reason)


def cholesky_seconds(width: Array, shifts: Array, sharing: Array, *, with_inverses: bool) -> Array:
    """For each block, with the host's work and the bus, if it is one of ``sharing`` blocks in a call."""
    entries = width.astype(float) ** 2
    call = (_DEVICE_CALL_SECONDS + _PIVOT_SECONDS * width) / sharing
    transfer = entries * (_DENSE_ENTRY_SECONDS + 8 / BUS_BYTES_PER_SECOND)
    traffic = shifts * _PASSES_PER_SHIFT * 8 * entries / _DEVICE_BYTES_PER_SECOND
    factors = shifts * entries * width / 3 / _CHOLESKY_FLOPS
    for_sums = call + transfer + traffic + factors
    if not with_inverses:
        return for_sums
    # A second call factorises again. Its two triangular solves have six times the flops, and a matrix comes back.
    return 2 * for_sums + 6 * factors + 2 * traffic + transfer


def _takes_fused_kernel(job: Job, accelerator: Accelerator) -> bool:
    fits = job.vertices <= cuda.MAX_VERTICES and job.rows <= cuda.MAX_ROWS
    return accelerator.is_fused and job.work is Work.BATCH and fits


def _native_seconds(job: Job, host: Host) -> float:
    """For each entry."""
    entries_in_call = min(job.entries, job.chunk_entries)
    threads = min(host.cores, 1 + entries_in_call // _ENTRIES_PER_THREAD)
    work = NATIVE_SECONDS * (_SERIAL_SHARE + (1 - _SERIAL_SHARE) / threads)
    return work + (threads - 1) * _THREAD_SECONDS / entries_in_call


def _preparation_seconds(job: Job, host: Host, accelerator: Accelerator) -> float:
    """The host's work for each entry."""
    if job.work is Work.DENSE:
        return 0
    threads = min(host.cores, MAX_PACKING_THREADS)
    if _takes_fused_kernel(job, accelerator):
        return PACKING_SECONDS / threads
    if job.work is Work.BATCH and job.vertices <= cuda.MAX_VERTICES and job.rows <= _MAX_PLAIN_ROWS:
        return _PADDING_SECONDS / threads
    return _BLOCKS_SECONDS / threads


def _device_seconds(job: Job, accelerator: Accelerator) -> float:
    """The bus and the kernels, for each entry."""
    if job.work is Work.DENSE:
        seconds = _FUSED_SECONDS
    elif _takes_fused_kernel(job, accelerator):
        seconds = 1 / BUS_BYTES_PER_SECOND + _FUSED_SECONDS
    else:
        seconds = 8 / BUS_BYTES_PER_SECOND + _PLAIN_SECONDS  # padded labels are int64
    return seconds / accelerator.count_of_devices


def _duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:,.1f} s"
