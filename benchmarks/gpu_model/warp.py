"""Run a team's warps: branches, reconvergence and barriers, with a count of all that is issued.

Lanes that branch apart form groups. The group at the lowest address runs first, and groups that reach the same address
join. A GPU promises to join them only at a BSYNC or a WARPSYNC, so it may issue somewhat more.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from . import exchange, floats, integers, memory
from .lanes import LANE, WARP, Lanes, Memory, Values, is_predicate
from .listing import INSTRUCTION_BYTES, Instruction, Program
from .timing import BARRIER_CYCLES, PIPE_OF, Clock, Float64Unit

_SEMANTICS = integers.SEMANTICS | floats.SEMANTICS | memory.SEMANTICS | exchange.SEMANTICS
_ONLY_WAITING = {"BAR", "BSYNC", "DEPBAR", "NOP", "WARPSYNC", "YIELD"}


@dataclass
class Counts:
    """What a team issued. An instruction counts once for a warp, however many of its lanes are active."""

    by_step: Counter[str] = field(default_factory=Counter)
    by_pipe: Counter[str | None] = field(default_factory=Counter)
    active_lanes: int = 0  # summed over the instructions
    wavefronts: int = 0
    cycles: int = 0  # modelled, for a team that has a multiprocessor to itself

    @property
    def instructions(self) -> int:
        """All of them."""
        return self.by_step.total()


def run_team(program: Program, threads: int, team_memory: Memory, float64: Float64Unit) -> Counts:
    """Run one team to its end. Its warps take turns from barrier to barrier."""
    counts = Counts()
    warps = [Warp(program, Lanes(index, team_memory), Clock(float64), counts) for index in range(threads // WARP)]
    with np.errstate(all="ignore"):
        while True:
            at_barrier = [warp.run_to_barrier() for warp in warps]
            counts.cycles = max(warp.clock.now for warp in warps)
            if not any(at_barrier):
                return counts
            if not all(at_barrier):
                raise RuntimeError("a warp ended while another waits at a barrier")
            has_vote = any(warp.vote for warp in warps)
            for warp in warps:
                warp.lanes.team_vote = has_vote
                warp.clock.now = counts.cycles + BARRIER_CYCLES


class Warp:
    """The control flow of 32 lanes."""

    def __init__(self, program: Program, lanes: Lanes, clock: Clock, counts: Counts) -> None:
        self.clock = clock
        self.lanes = lanes
        self.vote = False  # at the barrier where it waits
        self._program = program
        self._counts = counts
        self._groups = {0: np.ones(WARP, bool)}  # the lanes at each instruction
        self._expected: dict[str, Values] = {}  # the lanes that each convergence barrier waits for
        self._step = "kernel"

    def run_to_barrier(self) -> bool:
        """False if the warp has ended instead."""
        while self._groups:
            position = self._next_position()
            instruction = self._program.instructions[position]
            active = self._groups.pop(position)
            self.lanes.wavefronts = 0
            try:
                leaving = self._execute(instruction, active)
            except Exception as error:
                error.add_note(f"at {position * INSTRUCTION_BYTES:#x}: {instruction}")
                raise
            self._send(active & ~leaving, position + 1)
            self._count(instruction, active)
            if instruction.operation == "BAR":
                self.vote = (
                    "OR" in instruction.modifiers and self.lanes.predicate(instruction.operands[1])[active].any()
                )
                return True
        return False

    def _next_position(self) -> int:
        for position in sorted(self._groups):
            if len(self._groups) == 1 or not self._is_waiting(position):
                return position
        raise RuntimeError(f"the lanes wait for each other at the instructions {sorted(self._groups)}")

    def _is_waiting(self, position: int) -> bool:
        instruction = self._program.instructions[position]
        if instruction.operation == "BSYNC":
            awaited = self._expected[instruction.operands[0]]
        elif instruction.operation == "WARPSYNC":
            awaited = self._named_lanes(instruction.operands[0], self._groups[position])
        else:
            return instruction.operation == "BAR"
        return any((awaited & group).any() for other, group in self._groups.items() if other != position)

    def _named_lanes(self, mask: str, active: Values) -> Values:
        return int(self.lanes.integer(mask)[active][0]) >> LANE & 1 == 1

    def _execute(self, instruction: Instruction, active: Values) -> Values:
        """Returns the lanes that do not go on to the next instruction."""
        operation, operands = instruction.operation, instruction.operands
        enabled = active & self.lanes.predicate(instruction.guard) if instruction.guard else active
        if operation in ("BRA", "BREAK") and is_predicate(operands[0]):
            enabled = enabled & self.lanes.predicate(operands[0])
        nobody = np.zeros(WARP, bool)
        if operation in _ONLY_WAITING or not enabled.any():
            return nobody
        match operation:
            case "EXIT":
                return enabled
            case "BRA" | "CALL":
                if not self._is_taken(instruction, active):
                    return nobody
                self._send(enabled, self._program.labels[operands[-1].strip("`()")])
                self.clock.branch()
                return enabled
            case "RET":
                addresses = self.lanes.word(operands[0].split()[0])
                for address in np.unique(addresses[enabled]).tolist():
                    self._send(enabled & (addresses == address), address // INSTRUCTION_BYTES)
                self.clock.branch()
                return enabled
            case "BSSY":
                self._expected[operands[0]] = enabled
            case "BREAK":
                self._expected[operands[-1]] = self._expected[operands[-1]] & ~enabled
            case _:
                self._compute(instruction, enabled)
        return nobody

    def _is_taken(self, instruction: Instruction, active: Values) -> bool:
        """BRA.DIV jumps only if some of the lanes that it names are elsewhere, and BRA.CONV only if none is."""
        if "DIV" not in instruction.modifiers and "CONV" not in instruction.modifiers:
            return True
        named = self._named_lanes(instruction.operands[-2], active)
        is_divergent = any((named & group).any() for group in self._groups.values())
        return is_divergent == ("DIV" in instruction.modifiers)

    def _compute(self, instruction: Instruction, enabled: Values) -> None:
        # An instruction of the uniform datapath, such as UIADD3, acts as its plain form does on the whole warp.
        operation = instruction.operation.removeprefix("U")
        is_uniform = instruction.operation.startswith("U") or operation == "S2UR"
        if operation not in _SEMANTICS:
            raise NotImplementedError(f"the interpreter has no {instruction.operation}")
        self.lanes.enabled = np.ones(WARP, bool) if is_uniform else enabled
        _SEMANTICS[operation](self.lanes, instruction)

    def _send(self, group: Values, position: int) -> None:
        if position in self._groups:
            self._groups[position] = self._groups[position] | group
        elif group.any():
            self._groups[position] = group

    def _count(self, instruction: Instruction, active: Values) -> None:
        self._step = instruction.step or self._step  # a subroutine counts for its caller
        self._counts.by_step[self._step] += 1
        self._counts.by_pipe[PIPE_OF.get(instruction.operation)] += 1
        self._counts.active_lanes += int(np.count_nonzero(active))
        self._counts.wavefronts += self.lanes.wavefronts
        self.clock.issue(instruction, self.lanes.wavefronts)
