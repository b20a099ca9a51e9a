"""The state of a warp's 32 lanes, and the syntax of operands. Every value is an array with one entry for each lane."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .listing import Instruction

WARP = 32
LANE = np.arange(WARP)
LOW_HALF = np.uint64(0xFFFFFFFF)
Values = NDArray[Any]

_PREDICATE = re.compile(r"!?U?P[\dT]$")
_CONSTANT = re.compile(r"c\[(\w+)\]\[(\w+)\]")
_DECIMAL = re.compile(r"[-+]?(?!0x)(\d|INF|QNAN)")


@dataclass
class Memory:
    """What a team's instructions can address, as bytes."""

    constant_banks: dict[int, bytes]
    device: Values
    shared: Values


class Lanes:
    """Registers and predicates. Writes reach only the ``enabled`` lanes."""

    def __init__(self, warp_index: int, memory: Memory) -> None:
        self.warp_index = warp_index
        self.memory = memory
        self.enabled = np.ones(WARP, bool)
        self.wavefronts = 0  # the passes through the memory system that the last instruction took
        self.team_vote = False  # the result of the last barrier that took a vote
        self._files = {"R": np.zeros((256, WARP), np.uint32), "UR": np.zeros((64, WARP), np.uint32)}
        self._predicates = {f"{file}{index}": np.zeros(WARP, bool) for file in ("P", "UP") for index in range(7)}
        self._predicates["PT"] = self._predicates["UPT"] = np.ones(WARP, bool)

    def predicate(self, operand: str) -> Values:
        """``P0``, or its negation ``!P0``."""
        if operand.startswith("!"):
            return ~self._predicates[operand[1:]]
        return self._predicates[operand]

    def set_predicate(self, operand: str, values: Values) -> None:
        """``PT``, which is always true, discards what it is given."""
        if not operand.endswith("T"):
            self._predicates[operand] = np.where(self.enabled, values, self._predicates[operand])

    def word(self, operand: str, index: int = 0) -> Values:
        """The uint32 bits of a register, a constant or a number; or with ``index``, those of a later word."""
        if operand.endswith("RZ"):
            return np.zeros(WARP, np.uint32)
        if operand[0] in "RU":
            file, number = _register(operand)
            return self._files[file][number + index].copy()
        if constant := _CONSTANT.match(operand):
            bank = self.memory.constant_banks[int(constant[1], 16)]
            start = int(constant[2], 16) + 4 * index
            return np.full(WARP, int.from_bytes(bank[start : start + 4], "little"), np.uint32)
        return np.full(WARP, int(operand, 0) >> 32 * index & 0xFFFFFFFF, np.uint32)

    def double_word(self, operand: str) -> Values:
        """The uint64 bits of a pair of registers."""
        return joined(self.word(operand), self.word(operand, 1))

    def addend(self, operand: str) -> Values:
        """A 32-bit operand as uint64. ``-R0`` is the complement plus one, whose carry an adder keeps."""
        if operand.startswith("~"):
            return (~self.word(operand[1:])).astype(np.uint64)
        if operand.startswith("-") and not operand.startswith("-0x"):
            return (~self.word(operand[1:])).astype(np.uint64) + np.uint64(1)
        return self.word(operand).astype(np.uint64)

    def integer(self, operand: str, *, signed: bool = False) -> Values:
        """A 32-bit operand, which may be negated or complemented."""
        values = self.addend(operand).astype(np.uint32) if operand[0] in "-~" else self.word(operand)
        return values.view(np.int32) if signed else values

    def real(self, operand: str, dtype: type) -> Values:
        """A float32 or float64 operand, such as ``1.5`` or ``-|R2|``."""
        if _DECIMAL.match(operand):
            return np.full(WARP, float(operand.replace("QNAN", "nan")), dtype)
        name = operand.lstrip("-").strip("|")
        values = (self.double_word(name) if dtype is np.float64 else self.word(name)).view(dtype)
        if "|" in operand:
            values = np.abs(values)
        return -values if operand.startswith("-") else values

    def set_word(self, operand: str, values: Values, index: int = 0) -> None:
        """Write the low 32 bits of integers."""
        if not operand.endswith("RZ"):
            file, number = _register(operand)
            np.copyto(self._files[file][number + index], values, casting="unsafe", where=self.enabled)

    def set_bits(self, operand: str, values: Values) -> None:
        """Write values of 32 bits to a register, or of 64 to a pair."""
        words = values.view(np.uint32).reshape(WARP, -1)
        for index in range(words.shape[1]):
            self.set_word(operand, words[:, index], index)


Semantics = Callable[[Lanes, Instruction], None]
"""What an operation does to the enabled lanes."""


def is_predicate(operand: str) -> bool:
    """Whether an operand names a predicate."""
    return _PREDICATE.match(operand) is not None


def joined(low: Values, high: Values) -> Values:
    """Two uint32 words as one uint64."""
    return low.astype(np.uint64) | high.astype(np.uint64) << np.uint64(32)


def compare(relation: str, x: Values, y: Values) -> Values:
    """``LT``, ``NE`` and so on. With a final ``U``, the relation also holds if either side is NaN."""
    is_unordered = (x != x) | (y != y)
    if relation == "NAN":
        return is_unordered
    if relation == "NUM":
        return ~is_unordered
    tests = {"LT": np.less, "LE": np.less_equal, "GT": np.greater, "GE": np.greater_equal}
    tests |= {"EQ": np.equal, "NE": np.not_equal}
    holds = tests[relation[:2]](x, y)
    return holds | is_unordered if relation.endswith("U") else holds & ~is_unordered


def set_predicates(lanes: Lanes, instruction: Instruction, first: Values, second: Values) -> None:
    """The end of every comparison: join two results to the fifth operand, and write them to the first two."""
    joins = {"AND": np.logical_and, "OR": np.logical_or, "XOR": np.logical_xor}
    join = next(joins[name] for name in instruction.modifiers if name in joins)
    other = lanes.predicate(instruction.operands[4])
    lanes.set_predicate(instruction.operands[0], join(first, other))
    lanes.set_predicate(instruction.operands[1], join(second, other))


@cache
def _register(operand: str) -> tuple[str, int]:
    file = operand.rstrip("0123456789")
    return file, int(operand[len(file) :])
