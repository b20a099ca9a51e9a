"""The cycles that one warp takes if it has a multiprocessor to itself.

The stalls and the scoreboards are the compiler's. The latencies are assumed, and no GPU has confirmed them.
"""

from collections import Counter
from typing import NamedTuple

from .listing import Instruction

BARRIER_CYCLES = 20
_BRANCH_CYCLES = 7
_OPERAND_CYCLES = 8  # until an instruction of variable latency has read its registers
_SPECIAL_ISSUE = 8  # cycles between two instructions of a warp in the special function unit
_USUAL_LATENCY = 18
_LATENCIES = {"LDS": 24, "SHFL": 24, "LDG": 34, "LDC": 30, "ATOMS": 50, "MUFU": 20, "F2F": 24, "FRND": 24, "S2R": 24}
_PIPES = {
    "float64": "DADD DMUL DFMA DSETP",
    "special": "MUFU POPC FLO BREV I2F F2I F2F FRND",
    "integer": "IADD3 LOP3 SHF LEA ISETP SEL FSEL PRMT PLOP3 IMNMX IABS MOV FSETP FMNMX P2R",
}
PIPE_OF = {operation: pipe for pipe, operations in _PIPES.items() for operation in operations.split()}


class Float64Unit(NamedTuple):
    """In cycles, as one warp sees it. This is where GPUs differ most."""

    issue: int
    latency: int


class Clock:
    """The time of one warp."""

    def __init__(self, float64: Float64Unit) -> None:
        self.now = 0
        self._float64 = float64
        self._released = [0] * 6  # when each scoreboard will be free
        self._free: Counter[str] = Counter()  # when each pipe will be

    def branch(self) -> None:
        """A jump was taken."""
        self.now += _BRANCH_CYCLES

    def issue(self, instruction: Instruction, wavefronts: int) -> None:
        """Wait for the instruction's operands and its pipe, and note when its result will be there."""
        schedule = instruction.schedule
        for scoreboard in schedule.awaited:
            self.now = max(self.now, self._released[scoreboard])

        pipe = "memory" if wavefronts else PIPE_OF.get(instruction.operation)
        occupancy = {"float64": self._float64.issue, "special": _SPECIAL_ISSUE, "memory": wavefronts}.get(pipe)
        start = self.now
        if occupancy:
            start = max(start, self._free[pipe])
            self._free[pipe] = start + occupancy

        latency = _LATENCIES.get(instruction.operation, _USUAL_LATENCY) + 2 * max(wavefronts - 1, 0)
        if pipe == "float64":
            latency = self._float64.latency
            if schedule.result_scoreboard is None:  # it has a fixed latency, so the warp itself waits for the pipe
                self.now = start
        self._hold(schedule.result_scoreboard, start + latency)
        self._hold(schedule.operand_scoreboard, start + _OPERAND_CYCLES)
        self.now += max(schedule.stall, 1)

    def _hold(self, scoreboard: int | None, until: int) -> None:
        if scoreboard is not None:
            self._released[scoreboard] = max(self._released[scoreboard], until)
