"""The GPUs that are modelled."""

from typing import NamedTuple

from .timing import Float64Unit

_RESERVED_SHARED = 1024  # bytes that the system takes for each team
_REGISTERS = 65_536  # of a multiprocessor
_REGISTER_UNIT = 8  # a thread's registers are allotted in multiples of this


class Gpu(NamedTuple):
    """Shared memory, teams and float64 cycles are those of one multiprocessor."""

    name: str
    architecture: str
    multiprocessors: int
    hertz: float
    shared_bytes: int
    max_teams: int
    float64_cycles: int  # for each warp instruction, when the unit is kept busy
    float64: Float64Unit

    @property
    def shared_limit(self) -> int:
        """The most that one team may have."""
        return self.shared_bytes - _RESERVED_SHARED

    def resident_teams(self, threads: int, shared_bytes: int, registers: int) -> int:
        """How many teams a multiprocessor holds at once."""
        allotted = -(-registers // _REGISTER_UNIT) * _REGISTER_UNIT
        by_registers = _REGISTERS // (threads * allotted)
        by_memory = self.shared_bytes // (shared_bytes + _RESERVED_SHARED)
        return min(by_registers, by_memory, self.max_teams)


A100 = Gpu("A100", "sm_80", 108, 1.41e9, 167_936, 32, 1, Float64Unit(issue=4, latency=8))
RTX_4090 = Gpu("RTX 4090", "sm_89", 128, 2.52e9, 102_400, 24, 16, Float64Unit(issue=16, latency=40))
GPUS = {"a100": A100, "4090": RTX_4090}
