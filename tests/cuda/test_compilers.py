"""What nvcc and XLA's GPU compiler make of the routes, with no device."""

import re
import shutil

import pytest

from benchmarks import gpu_counts
from benchmarks.gpu_model.listing import compile_kernel
from hyperjax._engine.backends.accelerated import bytes_for
from hyperjax_kernels import _shifted

UNTUNED_TRAFFIC = {32: 1_156_297, 128: 54_058_528}  # bytes for a hypergraph in release 5ee0daf, by the same count


@pytest.mark.parametrize("architecture", ["sm_80", "sm_90"])
def test_no_register_is_spilled(needs, architecture):
    needs(shutil.which("nvcc"), "nvcc, the CUDA compiler")
    _, report = compile_kernel(architecture)
    assert re.findall(r"(\d+) bytes spill stores", report) == ["0"] * 6, report


def test_budgets_on_an_a100(needs):
    needs(shutil.which("nvcc") and gpu_counts.PLUGIN.exists(), "nvcc and XLA's GPU compiler: run make gpu-compiler")
    routes = gpu_counts.in_new_process()
    assert len(routes) == 8
    for name, counts in routes.items():
        n = int(name.split()[-1])
        assert counts["synchronisations"] == 0, name
        if name.startswith("fused"):
            assert counts["launches"] <= 10 and counts["input"] < counts["traffic"] <= 3 * counts["input"], name
        elif name.startswith("Cholesky"):
            assert counts["launches"] <= 20, name  # for 8,192 matrices
            bound = _shifted.bytes_needed(1, n, gpu_counts.SHIFTS, with_inverses="gradient" in name)
            assert counts["memory"] <= bound <= 2 * counts["memory"], name
        else:
            assert counts["traffic"] <= UNTUNED_TRAFFIC[n] / 2
            assert counts["memory"] <= bytes_for(2 * n, 3, n) <= 2 * counts["memory"]


def test_the_count_sees_loops():
    text = """
%body (p: f64[8]) -> f64[8] {
  %p = f64[8]{0} parameter(0)
  ROOT %copy = f64[8]{0} copy(%p)
}
ENTRY %main (x: f64[8]) -> f64[8] {
  %x = f64[8]{0} parameter(0)
  %fixed = f64[8]{0} while(%x), body=%body, backend_config={"known_trip_count":{"n":"5"}}
  ROOT %open = f64[8]{0} while(%fixed), body=%body
}"""
    assert gpu_counts.counts(text) == {"launches": 6, "synchronisations": 1, "traffic": 6 * 128}
