"""What an install does with a CUDA build that fails.

A small library stands in for the CPU kernels, which take minutes to build. .ci/run repeats both cases on the real ones.
"""

import os
import shutil
import subprocess
import sys

import pytest

from benchmarks.cuda_builds import ROOT

PROJECT = f"""
cmake_minimum_required(VERSION 3.25)
project(stand_in LANGUAGES CXX)
add_library(_cpu MODULE cpu.cpp)
install(TARGETS _cpu LIBRARY DESTINATION hyperjax_kernels)
include("{ROOT}/kernels/cuda/optional.cmake")
"""
# This nvcc passes CMake's own test of it, and then fails on the kernel.
FAILS_LATE = f'case "$*" in *launch.cu*) echo "the cause"; exit 1;; esac; exec {shutil.which("nvcc")} "$@"'
FAILS_AT_ONCE = 'echo "the cause"; exit 1'


@pytest.fixture
def install(tmp_path, needs):
    """Install on a machine with a mock GPU. Gives whether that passed, its output, and the installed files."""
    tools = os.pathsep.join([str(tmp_path), os.path.dirname(sys.executable), os.environ["PATH"]])
    needs(shutil.which("cmake", path=tools) and shutil.which("c++"), "CMake and a C++ compiler")

    def run(nvcc, asked):
        (tmp_path / "CMakeLists.txt").write_text(PROJECT)
        (tmp_path / "cpu.cpp").write_text("int kernel() { return 0; }\n")
        for name, script in {"nvidia-smi": "echo GPU 0", "nvcc": nvcc}.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        settings = {"PATH": tools, "HYPERJAX_CUDA": asked, "CUDACXX": str(tmp_path / "nvcc"), "CUDAARCHS": "80"}
        steps = (
            f"cmake -S . -B build -DPython_EXECUTABLE={sys.executable} && cmake --build build"
            " && cmake --install build --prefix wheel"
        )
        done = subprocess.run(
            steps, shell=True, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
        )
        files = {path.name: path for path in tmp_path.glob("wheel/hyperjax_kernels/*")}
        return done.returncode == 0, done.stdout + done.stderr, files

    return run


def test_a_kernel_that_was_asked_for_fails_loudly(install):
    passed, output, files = install(FAILS_AT_ONCE, "1")
    assert not passed and not files
    assert "the cause" in output and "HYPERJAX_CUDA asks for the CUDA kernel" in output


@pytest.mark.parametrize("nvcc", [FAILS_AT_ONCE, FAILS_LATE], ids=["at once", "late"])
def test_the_cpu_kernels_survive_a_broken_nvcc(install, needs, nvcc):
    needs(nvcc == FAILS_AT_ONCE or shutil.which("nvcc"), "nvcc, the CUDA compiler")
    passed, output, files = install(nvcc, "")
    assert passed, output
    assert set(files) == {"lib_cpu.so", "cuda_build_failure.txt"}
    assert "the cause" in files["cuda_build_failure.txt"].read_text()


def test_the_kernel_can_be_left_out(install):
    passed, _, files = install(FAILS_AT_ONCE, "0")
    assert passed and set(files) == {"lib_cpu.so"}
