"""A model of hypergraphs a second, from the counts. No GPU has confirmed it."""

from typing import NamedTuple

from hyperjax._engine.backends.device_model import BUS_BYTES_PER_SECOND, PACKING_SECONDS

from .gpus import Gpu
from .kernel import Pass, Run

_SCHEDULERS = 4  # of a multiprocessor; each issues one instruction in a cycle
_INTEGER_CYCLES = 0.5  # of a multiprocessor, for each warp instruction
_SPECIAL_CYCLES = 2
_ITEM_BYTES = 24  # an offset, an entropy and three facts
_WEIGHT_BYTES = 16  # of each row: its weight, and its derivative on the way back


class Rates(NamedTuple):
    """Hypergraphs a second."""

    kernel: float  # for data that are on the GPU
    from_host: float  # with one core's packing and the bus, none of which is taken to overlap


def cycles(gpu: Gpu, one: Pass) -> float:
    """Those of a multiprocessor for each hypergraph.

    A lone team takes its own latency. Many teams hide that, and are bound by the busiest pipe. With r teams the
    model weighs the first by 1/r and the second by the rest, which is slower than either bound alone.
    """
    counts = one.counts
    busiest = max(
        counts.instructions / _SCHEDULERS,
        counts.by_pipe["integer"] * _INTEGER_CYCLES,
        counts.by_pipe["special"] * _SPECIAL_CYCLES,
        counts.by_pipe["float64"] * gpu.float64_cycles,
        counts.wavefronts,
    )
    share = 1 / one.resident_teams
    return share * counts.cycles + (1 - share) * busiest


def rates(gpu: Gpu, run: Run, k: int, rows: int) -> Rates:
    """For a large batch of such hypergraphs, whose labels travel as bytes."""
    kernel_seconds = sum(cycles(gpu, one) for one in run.passes) / (gpu.multiprocessors * gpu.hertz)
    shipped = rows * k + _ITEM_BYTES + _WEIGHT_BYTES * len(run.derivatives)
    host_seconds = rows * k * PACKING_SECONDS + shipped / BUS_BYTES_PER_SECOND
    return Rates(1 / kernel_seconds, 1 / (kernel_seconds + host_seconds))
