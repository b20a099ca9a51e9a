"""The code that nvcc makes for an A100, in the interpreter: right values, and no more instructions than its budget."""

import shutil

import numpy as np
import pytest

from benchmarks.gpu_model import listing
from benchmarks.gpu_model.cases import BUDGETS, Case, run_case
from benchmarks.gpu_model.gpus import A100
from benchmarks.gpu_model.kernel import interpret
from benchmarks.gpu_model.lanes import Memory
from benchmarks.gpu_model.warp import run_team
from tests.reference import gram_entropy, random_edges


@pytest.fixture
def tools(needs, emulator):
    needs(shutil.which("nvcc") and listing.disassembler(), "nvcc and nvdisasm")


@pytest.mark.parametrize("case", [Case(32, 64), Case(128, 256), Case(32, 64, gradient=True)], ids=str)
def test_budgets(tools, case):
    run, error = run_case(A100, case)
    assert error <= 1e-10
    assert run.instructions <= BUDGETS[case]
    assert run.main_pass.resident_teams >= 4


@pytest.mark.parametrize(
    ("k", "decades", "dtype", "tolerance"),
    [(2, 1, "float64", 1e-10), (4, 12, "float64", 1e-10), (3, 1, "float32", 2e-5)],
)
def test_against_the_definition(tools, rng, k, decades, dtype, tolerance):
    edges = random_edges(rng, 6, 9, k)
    weights = 10 ** rng.uniform(0, decades, len(edges))
    run = interpret(A100, edges * 10**12, weights, dtype=dtype)
    assert run.entropy == pytest.approx(gram_entropy(edges, weights), abs=tolerance)


def run_text(text):
    lines = [line if line.endswith(":") else f"/*0000*/ {line} ; /* 0x{0:016x} */" for line in text]
    shared = np.zeros(256, np.uint8)
    return run_team(listing.parse("\n".join(lines)), 32, Memory({}, shared[:0], shared), A100.float64), shared


def test_the_count_of_a_divergent_loop():
    """Lane i goes round i + 1 times, so the warp issues the loop 32 times."""
    loop = ["IADD3 R1, R1, 0x1, RZ", "ISETP.LE.AND P0, PT, R1, R0, PT", "@P0 BRA `(.L_x_0)"]
    counts, shared = run_text(["S2R R0, SR_TID.X", ".L_x_0:", *loop, "STS [R0.X8], R1", "EXIT"])
    assert counts.instructions == 3 + 3 * 32
    assert counts.active_lanes == 3 * 32 + 3 * sum(range(33))
    assert counts.wavefronts == 2  # every second bank, twice
    assert shared.view(np.uint32)[::2].tolist() == list(range(1, 33))


@pytest.mark.parametrize(
    ("line", "error"),
    [("STS [0x100], RZ", IndexError), ("LDS.64 R0, [0x4]", IndexError), ("TEX R0", NotImplementedError)],
)
def test_what_cannot_run_is_an_error(line, error):
    with pytest.raises(error):
        run_text([line, "EXIT"])
