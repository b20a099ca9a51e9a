"""Compile the kernel with nvcc, and read its machine code (SASS) from nvdisasm's listing."""

import importlib.util
import re
import shutil
import struct
import subprocess
import tempfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from benchmarks.cuda_builds import ROOT
from hyperjax_kernels._limits import MAX_LOSS

INSTRUCTION_BYTES = 16
_KERNEL_NAME = re.compile(r"fusedI([df])Li(\d+)")  # fused<Real, Size>, mangled
_INSTRUCTION = re.compile(r"\s*/\*[0-9a-f]{4,}\*/\s+(?:@(\S+)\s+)?(\S+?)(?:\s+(.*?))?\s*;\s*/\* 0x(\w{16})")
_SECOND_WORD = re.compile(r"\s*/\* 0x(\w{16}) \*/")
_SOURCE = re.compile(r'\s*//## File ".*?([\w.]+)", line')
_NO_SCOREBOARD = 7


@dataclass
class Schedule:
    """What the compiler tells the hardware about an instruction's timing."""

    stall: int = 0  # cycles before the next instruction may issue
    result_scoreboard: int | None = None  # which is held until the result is there
    operand_scoreboard: int | None = None  # which is held until the operands have been read
    awaited: tuple[int, ...] = ()  # the scoreboards to wait for first


@dataclass
class Instruction:
    """``@guard OPERATION.MODIFIER operand, operand``."""

    guard: str | None
    operation: str
    modifiers: list[str]
    operands: list[str]
    step: str | None  # the source file that the kernel called; None in the compiler's subroutines
    schedule: Schedule = field(default_factory=Schedule)


@dataclass
class Program:
    """One instance of the kernel's template."""

    instructions: list[Instruction] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)
    constants: bytes = b""  # the compiler's constant bank
    registers: int = 0  # of each thread


Programs = dict[tuple[str, int], Program]
"""By the character of the precision, ``d`` or ``f``, and the size of the team."""


def disassembler() -> str | None:
    """nvdisasm, from the path or from the package nvidia-cuda-nvdisasm."""
    package = importlib.util.find_spec("nvidia")
    folders = package.submodule_search_locations if package else []
    packaged = (str(path) for folder in folders for path in Path(folder).glob("*/bin/nvdisasm"))
    return shutil.which("nvdisasm") or next(packaged, None)


@cache
def compile_kernel(architecture: str) -> tuple[bytes, str]:
    """The kernel's cubin, and the assembler's report of its registers and spills."""
    options = ["-std=c++20", "-O3", "-I.", "-I../native", f"-DHYPERJAX_MAX_LOSS={MAX_LOSS}", "-Werror=all-warnings"]
    options += ["--cubin", f"-arch={architecture}", "-lineinfo", "-Xptxas=-v"]
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        command = ["nvcc", *options, "launch.cu", "-o", cubin.name]
        run = subprocess.run(command, cwd=ROOT / "kernels" / "cuda", capture_output=True, text=True, check=False)
        if run.returncode:
            raise RuntimeError(f"nvcc failed:\n{run.stderr}")
        return Path(cubin.name).read_bytes(), run.stderr


@cache
def programs(architecture: str) -> Programs:
    """Every instance of the kernel, compiled for ``sm_80`` or ``sm_89``."""
    program = disassembler()
    if program is None:
        raise FileNotFoundError("nvdisasm is not installed: pip install nvidia-cuda-nvdisasm")
    cubin, _ = compile_kernel(architecture)
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        Path(file.name).write_bytes(cubin)
        listing = subprocess.check_output([program, "-hex", "-gi", file.name], text=True)
    found = {}
    for section in re.split(r"\n\s*\.section\s+", listing):
        if section.startswith(".text."):
            found[_key(section)] = parse(section)
    for name, content in _elf_sections(cubin).items():
        if name.startswith(".nv.constant2."):
            found[_key(name)].constants = content
    return found


def parse(listing: str) -> Program:
    """Read the listing of one kernel."""
    program = Program()
    step = "kernel"
    call_chain: list[str] = []  # the files of the inlined calls, from the innermost out
    for line in listing.splitlines():
        if match := _SOURCE.match(line):
            call_chain.append(match[1])
        elif match := re.match(r"(\S+):\s*$", line):
            program.labels[match[1]] = len(program.instructions)
            if match[1].startswith("$"):  # the subroutines follow the kernel's own code
                step = None
        elif match := _INSTRUCTION.match(line):
            if call_chain and step is not None:
                step = _step_of(call_chain)
            call_chain = []
            program.instructions.append(_instruction(match, step))
        elif match := _SECOND_WORD.match(line):
            program.instructions[-1].schedule = _schedule(int(match[1], 16))
        elif match := re.search(r"SHI_REGISTERS=(\d+)", line):
            program.registers = int(match[1])
    return program


def _key(text: str) -> tuple[str, int]:
    precision, size = _KERNEL_NAME.search(text).groups()
    return precision, int(size)


def _step_of(call_chain: list[str]) -> str:
    own_files = (name for name in reversed(call_chain) if name.endswith(".cuh") and name != "kernel.cuh")
    return next(own_files, "kernel").removesuffix(".cuh")


def _instruction(match: re.Match[str], step: str | None) -> Instruction:
    guard, name, operand_text, first_word = match.groups()
    operation, *modifiers = name.split(".")
    operands = [text.strip().replace(".reuse", "") for text in operand_text.split(",")] if operand_text else []
    if operation == "FSEL" and "QNAN" in operands[2]:  # half of a double, whose bits only the encoding shows
        operands[2] = "0x" + first_word[:8]
    return Instruction(guard, operation, modifiers, operands, step)


def _schedule(second_word: int) -> Schedule:
    bits = second_word >> 41
    result, operand = bits >> 5 & 7, bits >> 8 & 7
    return Schedule(
        stall=bits & 15,
        result_scoreboard=None if result == _NO_SCOREBOARD else result,
        operand_scoreboard=None if operand == _NO_SCOREBOARD else operand,
        awaited=tuple(board for board in range(6) if bits >> (11 + board) & 1),
    )


def _elf_sections(elf: bytes) -> dict[str, bytes]:
    (table,) = struct.unpack_from("<Q", elf, 0x28)
    header_size, count, names_index = struct.unpack_from("<HHH", elf, 0x3A)
    headers = [struct.unpack_from("<I20xQQ", elf, table + index * header_size) for index in range(count)]
    names = elf[headers[names_index][1] :]
    return {names[name:].partition(b"\0")[0].decode(): elf[start : start + size] for name, start, size in headers}
