"""Moves, and the instructions on integers, bits and predicates."""

from collections.abc import Callable
from itertools import takewhile

import numpy as np

from .lanes import LANE, LOW_HALF, WARP, Lanes, Semantics, Values, compare, is_predicate, joined, set_predicates
from .listing import Instruction


def _split(lanes: Lanes, instruction: Instruction) -> tuple[list[str], list[str], Values]:
    """An adder's operands after its target: the predicates for its carries, its sources, and the carry into it."""
    rest = instruction.operands[1:]
    carries_out = list(takewhile(is_predicate, rest))
    sources = [operand for operand in rest if not is_predicate(operand)]
    carry_in = np.zeros(WARP, np.uint64)
    for operand in rest[len(carries_out) + len(sources) :]:
        carry_in += lanes.predicate(operand)
    return carries_out, sources, carry_in


def _set_sum(lanes: Lanes, target: str, carries_out: list[str], total: Values) -> None:
    for index, operand in enumerate(carries_out):
        lanes.set_predicate(operand, total >> 32 > index)
    lanes.set_word(target, total)


def add_three(lanes: Lanes, instruction: Instruction) -> None:
    """a + b + c."""
    carries_out, sources, carry_in = _split(lanes, instruction)
    _set_sum(lanes, instruction.operands[0], carries_out, sum(map(lanes.addend, sources), carry_in))


def shift_and_add(lanes: Lanes, instruction: Instruction) -> None:
    """(a << shift) + b; or with HI, the high word of a shifted pair, plus b."""
    carries_out, sources, carry_in = _split(lanes, instruction)
    low, shift = lanes.integer(sources[0]), int(sources[-1], 0)
    if "SX32" in instruction.modifiers:
        shifted = low.view(np.int32).astype(np.int64).view(np.uint64) << shift >> 32
    elif "HI" in instruction.modifiers:
        shifted = joined(low, lanes.integer(sources[2])) << shift >> 32
    else:
        shifted = low.astype(np.uint64) << shift & LOW_HALF
    _set_sum(lanes, instruction.operands[0], carries_out, shifted + lanes.addend(sources[1]) + carry_in)


def multiply_and_add(lanes: Lanes, instruction: Instruction) -> None:
    """a b + c. With WIDE or HI, c has 64 bits, and the result is the whole sum or its high word."""
    target, modifiers = instruction.operands[0], instruction.modifiers
    carries_out, (a, b, c), carry_in = _split(lanes, instruction)
    x, y = (lanes.integer(operand, signed="U32" not in modifiers).astype(np.int64) for operand in (a, b))
    product = (x * y).view(np.uint64)
    if "WIDE" not in modifiers and "HI" not in modifiers:
        lanes.set_word(target, product + lanes.addend(c) + carry_in)
        return
    addend = -lanes.double_word(c[1:]) if c.startswith("-") else lanes.double_word(c)
    total = product + addend + carry_in
    for operand in carries_out:
        lanes.set_predicate(operand, total < product)
    if "WIDE" in modifiers:
        lanes.set_bits(target, total)
    else:
        lanes.set_word(target, total >> 32)


def _by_truth_table(table: str, a: Values, b: Values, c: Values) -> Values:
    result = np.zeros_like(a)
    for row in range(8):
        if int(table, 0) >> row & 1:
            result |= (a if row & 4 else ~a) & (b if row & 2 else ~b) & (c if row & 1 else ~c)
    return result


def logic(lanes: Lanes, instruction: Instruction) -> None:
    """Any bitwise function of three words. A leading predicate gets: the result is not 0, or the last operand."""
    operands = instruction.operands
    has_predicate = is_predicate(operands[0])
    target, a, b, c, table = operands[1:6] if has_predicate else operands[:5]
    result = _by_truth_table(table, *map(lanes.integer, (a, b, c)))
    lanes.set_word(target, result)
    if has_predicate:
        lanes.set_predicate(operands[0], (result != 0) | lanes.predicate(operands[-1]))


def predicate_logic(lanes: Lanes, instruction: Instruction) -> None:
    """Any two functions of three predicates."""
    first, second, a, b, c, first_table, second_table = instruction.operands
    sources = [lanes.predicate(operand) for operand in (a, b, c)]
    lanes.set_predicate(first, _by_truth_table(first_table, *sources))
    lanes.set_predicate(second, _by_truth_table(second_table, *sources))


def funnel_shift(lanes: Lanes, instruction: Instruction) -> None:
    """One word of a shifted pair. With W the distance wraps, and otherwise it is clamped."""
    (target, low, distance, high), modifiers = instruction.operands, instruction.modifiers
    pair = joined(lanes.integer(low), lanes.integer(high))
    width = 64 if "U64" in modifiers or "S64" in modifiers else 32
    bits = lanes.integer(distance)
    bits = bits % width if "W" in modifiers else np.minimum(bits, width)
    if "L" in modifiers:
        shifted = pair << bits
    elif "S32" in modifiers or "S64" in modifiers:
        shifted = pair.view(np.int64) >> bits
    else:
        shifted = pair >> bits
    lanes.set_word(target, shifted >> 32 if "HI" in modifiers else shifted)


def comparison(lanes: Lanes, instruction: Instruction) -> None:
    """With EX these are high words, and the last operand has the verdict on the low ones."""
    operands, modifiers = instruction.operands, instruction.modifiers
    x, y = (lanes.integer(operand, signed="U32" not in modifiers) for operand in operands[2:4])
    holds = compare(modifiers[0], x, y)
    if "EX" in modifiers:
        holds = np.where(x == y, lanes.predicate(operands[5]), holds)
    set_predicates(lanes, instruction, holds, ~holds)


def select(lanes: Lanes, instruction: Instruction) -> None:
    """a if the predicate holds, and else b."""
    target, a, b, condition = instruction.operands
    lanes.set_word(target, np.where(lanes.predicate(condition), lanes.integer(a), lanes.integer(b)))


def extremum(lanes: Lanes, instruction: Instruction) -> None:
    """The lesser if the predicate holds, and else the greater."""
    target, a, b, wants_least = instruction.operands
    x, y = (lanes.integer(operand, signed="U32" not in instruction.modifiers) for operand in (a, b))
    lanes.set_word(target, np.where(lanes.predicate(wants_least), np.minimum(x, y), np.maximum(x, y)))


def extend(lanes: Lanes, instruction: Instruction) -> None:
    """Extend the low bits to a word, with their sign unless U32."""
    target, source, width = instruction.operands
    spare = 32 - int(width, 0)
    lanes.set_word(target, lanes.integer(source, signed="U32" not in instruction.modifiers) << spare >> spare)


def leading_one(lanes: Lanes, instruction: Instruction) -> None:
    """The place of the highest bit, or with SH its distance from the top; -1 if there is none."""
    place = np.frexp(lanes.integer(instruction.operands[-1]).astype(float))[1] - 1
    if "SH" in instruction.modifiers:
        place = np.where(place < 0, -1, 31 - place)
    lanes.set_word(instruction.operands[0], place)


def permute_bytes(lanes: Lanes, instruction: Instruction) -> None:
    """Each nibble of the selector picks one of eight bytes, or with its top bit that byte's sign."""
    target, low, selector, high = instruction.operands
    pair = joined(lanes.integer(low), lanes.integer(high))
    result = np.zeros(WARP, np.uint64)
    for place in range(4):
        nibble = lanes.integer(selector) >> 4 * place & 15
        byte = pair >> 8 * (nibble & 7) & 255
        result |= np.where(nibble & 8, (byte >> 7) * 255, byte) << 8 * place
    lanes.set_word(target, result)


def pack_predicates(lanes: Lanes, instruction: Instruction) -> None:
    """Copy the predicates that a mask names into the bits of a word."""
    target, _, source, mask = instruction.operands
    bits = sum(lanes.predicate(f"P{index}").astype(np.uint32) << index for index in range(7))
    lanes.set_word(target, lanes.integer(source) & ~lanes.word(mask) | bits & lanes.word(mask))


def unpack_predicates(lanes: Lanes, instruction: Instruction) -> None:
    """The reverse of ``pack_predicates``."""
    _, source, mask = instruction.operands
    for index in range(7):
        if int(mask, 0) >> index & 1:
            lanes.set_predicate(f"P{index}", lanes.integer(source) >> index & 1 == 1)


def special_register(lanes: Lanes, instruction: Instruction) -> None:
    """The grid has one team."""
    target, name = instruction.operands
    values = {
        "SR_TID.X": WARP * lanes.warp_index + LANE,
        "SR_CTAID.X": 0 * LANE,
        "SR_LANEID": LANE,
        "SR_LTMASK": (1 << LANE) - 1,
    }
    lanes.set_word(target, values[name])


def move_pair(lanes: Lanes, instruction: Instruction) -> None:
    """The compiler uses it to clear two registers."""
    target, source = instruction.operands
    lanes.set_bits(target, lanes.double_word(source))


def _unary(function: Callable[[Values], Values]) -> Semantics:
    def apply(lanes: Lanes, instruction: Instruction) -> None:
        lanes.set_word(instruction.operands[0], function(lanes.integer(instruction.operands[1])))

    return apply


def _reversed_bits(words: Values) -> Values:
    return (words[:, None] >> LANE & 1) @ (1 << LANE[::-1])


SEMANTICS: dict[str, Semantics] = {
    "BREV": _unary(_reversed_bits),
    "CS2R": move_pair,
    "FLO": leading_one,
    "IABS": _unary(lambda words: np.abs(words.view(np.int32))),
    "IADD3": add_three,
    "IMAD": multiply_and_add,
    "IMNMX": extremum,
    "ISETP": comparison,
    "LEA": shift_and_add,
    "LOP3": logic,
    "MOV": _unary(lambda words: words),
    "P2R": pack_predicates,
    "PLOP3": predicate_logic,
    "POPC": _unary(np.bitwise_count),
    "PRMT": permute_bytes,
    "R2P": unpack_predicates,
    "S2R": special_register,
    "S2UR": special_register,
    "SEL": select,
    "SGXT": extend,
    "SHF": funnel_shift,
}
