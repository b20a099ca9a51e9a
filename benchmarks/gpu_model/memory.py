"""Loads, stores and atomics. An access that is out of bounds or misaligned is an error, as on a GPU."""

import re

import numpy as np

from .lanes import WARP, Lanes, Semantics, Values
from .listing import Instruction

_BANKS = 32  # of shared memory, each one word wide
_LINE_BYTES = 128  # of the device's memory
_NARROW_TYPES = {"U8": np.uint8, "S8": np.int8, "U16": np.uint16, "S16": np.int16}


def _shape_of(instruction: Instruction) -> tuple[np.dtype, int]:
    """The type of the units that each lane moves, and their number."""
    for modifier in instruction.modifiers:
        if modifier in _NARROW_TYPES:
            return np.dtype(_NARROW_TYPES[modifier]), 1
        if modifier in ("64", "128"):
            return np.dtype(np.uint32), int(modifier) // 32
    return np.dtype(np.uint32), 1


def _addresses(lanes: Lanes, operand: str) -> Values:
    """Such as ``[R2.64+0x8]`` or ``[R3.X4+UR5]``."""
    total = np.zeros(WARP, np.int64)
    for term in re.findall(r"\[([^\]]*)\]", operand)[-1].split("+"):
        name, _, suffix = term.partition(".")
        if suffix == "64":
            total += lanes.double_word(name).view(np.int64)
        else:
            scale = int(suffix[1:]) if suffix.startswith("X") else 1
            total += lanes.word(name).view(np.int32).astype(np.int64) * scale
    return total


def _access(lanes: Lanes, instruction: Instruction, operand: str) -> tuple[Values, Values]:
    """The memory as an array of units, and ``(enabled lanes, units)`` indices into it."""
    is_shared = instruction.operation.endswith("S")
    memory = lanes.memory.shared if is_shared else lanes.memory.device
    unit, count = _shape_of(instruction)
    size = unit.itemsize * count
    addresses = _addresses(lanes, operand)[lanes.enabled]
    if (addresses % size).any() or addresses.min() < 0 or addresses.max() + size > len(memory):
        raise IndexError(f"{size} bytes at {addresses} are misaligned, or outside {len(memory)} bytes")
    if is_shared:  # a bank serves one word in each pass
        words = np.unique(addresses[:, None] // 4 + np.arange(count))
        lanes.wavefronts = int(np.bincount(words % _BANKS).max())
    else:
        lanes.wavefronts = len(np.unique(addresses // _LINE_BYTES))
    return memory.view(unit), addresses[:, None] // unit.itemsize + np.arange(count)


def load(lanes: Lanes, instruction: Instruction) -> None:
    """From shared memory or the device's."""
    target, address = instruction.operands
    memory, indices = _access(lanes, instruction, address)
    values = np.zeros((WARP, indices.shape[1]), np.int64)
    values[lanes.enabled] = memory[indices]
    for index, words in enumerate(values.T):
        lanes.set_word(target, words, index)


def store(lanes: Lanes, instruction: Instruction) -> None:
    """To shared memory or the device's."""
    address, source = instruction.operands
    memory, indices = _access(lanes, instruction, address)
    for index, places in enumerate(indices.T):
        memory[places] = lanes.word(source, index)[lanes.enabled].astype(memory.dtype)


def load_constant(lanes: Lanes, instruction: Instruction) -> None:
    """From a constant bank, at a fixed address."""
    target, source = instruction.operands
    unit, count = _shape_of(instruction)
    for index in range(count):
        lanes.set_word(target, lanes.word(source, index).astype(unit), index)


def atomic(lanes: Lanes, instruction: Instruction) -> None:
    """On words of shared memory. The lanes take turns, in order."""
    target, address, *sources = instruction.operands
    update = {
        "ADD": lambda old, term: old + term,
        "OR": lambda old, bits: old | bits,
        "CAS": lambda old, expected, desired: desired if old == expected else old,
    }[instruction.modifiers[0]]
    memory, indices = _access(lanes, instruction, address)
    arguments = np.column_stack([lanes.integer(source) for source in sources])
    before = np.zeros(WARP, np.uint32)
    for lane, index in zip(np.flatnonzero(lanes.enabled), indices[:, 0], strict=True):
        before[lane] = memory[index]
        memory[index] = update(before[lane], *arguments[lane])
    lanes.set_word(target, before)
    lanes.wavefronts = 2 * int(np.bincount(indices[:, 0] % _BANKS).max())  # a read and a write for each turn


SEMANTICS: dict[str, Semantics] = {
    "ATOMS": atomic,
    "LDC": load_constant,
    "LDG": load,
    "LDS": load,
    "STG": store,
    "STS": store,
}
