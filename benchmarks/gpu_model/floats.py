"""The instructions on float32 and float64. Sums are formed in x86's long double, and then rounded."""

import numpy as np

from .lanes import WARP, Lanes, Semantics, Values, compare, joined, set_predicates
from .listing import Instruction

_HIGH_BITS = np.uint64(2**64 - 2**27)  # of a double; two such halves have an exact product


def _dtype_of(instruction: Instruction) -> type:
    return np.float64 if instruction.operation.startswith("D") else np.float32


def _halves(x: Values) -> tuple[Values, Values]:
    high = (x.astype(np.float64).view(np.uint64) & _HIGH_BITS).view(np.float64).astype(np.longdouble)
    return high, x - high


def _fused_sum(a: Values, b: Values, c: Values) -> Values:
    """a b + c, with the product in exact parts: a division's correction step lives on its last bits."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    total = (a_high * b_high + c) + (a_high * b_low + a_low * b_high) + a_low * b_low
    return np.where(np.isfinite(total), total, a * b + c)


def _rounded(exact: Values, dtype: type, modifiers: list[str]) -> Values:
    nearest = exact.astype(dtype)
    if "RM" in modifiers:
        return np.where(nearest > exact, np.nextafter(nearest, dtype(-np.inf)), nearest)
    if "RP" in modifiers:
        return np.where(nearest < exact, np.nextafter(nearest, dtype(np.inf)), nearest)
    if "RZ" in modifiers:
        return np.where(abs(nearest) > abs(exact), np.nextafter(nearest, dtype(0)), nearest)
    return nearest


def arithmetic(lanes: Lanes, instruction: Instruction) -> None:
    """ADD, MUL and FMA. D2 halves the result, and SAT clamps it to [0, 1]."""
    (target, *sources), dtype = instruction.operands, _dtype_of(instruction)
    function = {"ADD": np.add, "MUL": np.multiply, "FMA": _fused_sum}[instruction.operation[1:]]
    exact = function(*(lanes.real(operand, dtype).astype(np.longdouble) for operand in sources))
    if "D2" in instruction.modifiers:
        exact /= 2
    result = _rounded(exact, dtype, instruction.modifiers)
    if "SAT" in instruction.modifiers:
        result = np.clip(np.nan_to_num(result), 0, 1)
    lanes.set_bits(target, result)


def comparison(lanes: Lanes, instruction: Instruction) -> None:
    """MAX and MIN say whether to take the first operand, and whether both are NaN."""
    relation = instruction.modifiers[0]
    x, y = (lanes.real(operand, _dtype_of(instruction)) for operand in instruction.operands[2:4])
    if relation in ("MAX", "MIN"):
        is_first = x >= y if relation == "MAX" else x <= y
        set_predicates(lanes, instruction, is_first | np.isnan(y), np.isnan(x) & np.isnan(y))
    else:
        holds = compare(relation, x, y)
        set_predicates(lanes, instruction, holds, ~holds)


def indicator(lanes: Lanes, instruction: Instruction) -> None:
    """1.0 where a relation and a predicate both hold, and else 0.0."""
    target, a, b, condition = instruction.operands
    holds = compare(instruction.modifiers[1], lanes.real(a, np.float32), lanes.real(b, np.float32))
    lanes.set_bits(target, (holds & lanes.predicate(condition)).astype(np.float32))


def select(lanes: Lanes, instruction: Instruction) -> None:
    """It also moves the halves of doubles, so it keeps every bit."""
    target, a, b, condition = instruction.operands
    x, y = (lanes.real(operand, np.float32).view(np.uint32) for operand in (a, b))
    lanes.set_word(target, np.where(lanes.predicate(condition), x, y))


def extremum(lanes: Lanes, instruction: Instruction) -> None:
    """The lesser if the predicate holds, and else the greater."""
    target, a, b, wants_least = instruction.operands
    x, y = lanes.real(a, np.float32), lanes.real(b, np.float32)
    lanes.set_bits(target, np.where(lanes.predicate(wants_least), np.fmin(x, y), np.fmax(x, y)))


def load_halves(lanes: Lanes, instruction: Instruction) -> None:
    """The compiler uses a half-precision FMA, as -0 * 0 + (high, low), only to load a constant."""
    target, a, b, high, low = instruction.operands
    if (a, b) != ("-RZ", "RZ"):
        raise NotImplementedError("arithmetic in half precision")
    lanes.set_word(target, np.array([float(low), float(high)], np.float16).view(np.uint32).repeat(WARP))


def approximation(lanes: Lanes, instruction: Instruction) -> None:
    """The special function unit. With 64H it reads and writes the high word of a double, so it is right to 20 bits."""
    (target, source), name = instruction.operands, instruction.modifiers[0]
    functions = {"RCP": np.reciprocal, "RSQ": lambda x: 1 / np.sqrt(x), "SQRT": np.sqrt, "EX2": np.exp2, "LG2": np.log2}
    function = functions[name.removesuffix("64H")]
    if not name.endswith("64H"):
        lanes.set_bits(target, function(lanes.real(source, np.float32)))
        return
    if source.lstrip("-")[0].isdigit():
        x = lanes.real(source, np.float64)
    else:
        x = joined(np.zeros(WARP, np.uint32), lanes.real(source, np.float32).view(np.uint32)).view(np.float64)
    lanes.set_word(target, function(x).view(np.uint64) >> 32)


def check_division(lanes: Lanes, instruction: Instruction) -> None:
    """Whether a float32 division needs its slow path."""
    target, a, b = instruction.operands
    x, y = lanes.real(a, np.float32), lanes.real(b, np.float32)
    lanes.set_predicate(target, ~np.isfinite(x / y) | (x == 0))


def from_integer(lanes: Lanes, instruction: Instruction) -> None:
    """An integer of 8, 16 or 32 bits as a float."""
    (target, source), modifiers = instruction.operands, instruction.modifiers
    types = {"U8": np.uint8, "S8": np.int8, "U16": np.uint16, "S16": np.int16, "U32": np.uint32}
    integer_type = next((types[name] for name in modifiers if name in types), np.int32)
    exact = lanes.integer(source).astype(integer_type).astype(np.float64)
    lanes.set_bits(target, _rounded(exact, np.float64 if "F64" in modifiers else np.float32, modifiers))


def _whole(lanes: Lanes, instruction: Instruction) -> Values:
    modes = {"TRUNC": np.trunc, "CEIL": np.ceil, "FLOOR": np.floor}
    mode = next((modes[name] for name in instruction.modifiers if name in modes), np.rint)
    return mode(lanes.real(instruction.operands[1], np.float64 if "F64" in instruction.modifiers else np.float32))


def to_whole(lanes: Lanes, instruction: Instruction) -> None:
    """Round to a whole number, which stays a float."""
    lanes.set_bits(instruction.operands[0], _whole(lanes, instruction))


def to_integer(lanes: Lanes, instruction: Instruction) -> None:
    """Round to a 32-bit integer, which saturates."""
    limits = np.iinfo(np.uint32 if "U32" in instruction.modifiers else np.int32)
    whole = np.nan_to_num(_whole(lanes, instruction).astype(np.float64))
    lanes.set_word(instruction.operands[0], np.clip(whole, limits.min, limits.max).astype(np.int64))


def convert(lanes: Lanes, instruction: Instruction) -> None:
    """Between the two precisions."""
    target, source = instruction.operands
    wanted, given = ({"F32": np.float32, "F64": np.float64}[name] for name in instruction.modifiers[:2])
    lanes.set_bits(target, lanes.real(source, given).astype(wanted))


SEMANTICS: dict[str, Semantics] = {
    **dict.fromkeys(("DADD", "DMUL", "DFMA", "FADD", "FMUL", "FFMA"), arithmetic),
    "DSETP": comparison,
    "F2F": convert,
    "F2I": to_integer,
    "FCHK": check_division,
    "FMNMX": extremum,
    "FRND": to_whole,
    "FSEL": select,
    "FSET": indicator,
    "FSETP": comparison,
    "HFMA2": load_halves,
    "I2F": from_integer,
    "I2FP": from_integer,
    "MUFU": approximation,
}
