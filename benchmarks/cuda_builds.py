"""Builds of kernels/cuda in the folder build/, for the tests and the counts."""

import fcntl
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
_EMULATOR = "-DHYPERJAX_EMULATOR=ON"
BUILDS = {
    "cuda": ("hyperjax_cuda", "-DCMAKE_CUDA_ARCHITECTURES=80-real;90"),
    "emulator": ("hyperjax_cuda", _EMULATOR),
    "address": ("driver", _EMULATOR, "-DHYPERJAX_SANITIZERS=address,undefined"),
    "thread": ("driver", _EMULATOR, "-DHYPERJAX_SANITIZERS=thread"),
}


@cache
def built(name: str) -> Path:
    """The library or the program of one of ``BUILDS``, brought up to date."""
    (target, *options), folder = BUILDS[name], ROOT / "build" / name
    folder.mkdir(parents=True, exist_ok=True)
    settings = os.environ | {"PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])}
    configure = ["-S", ROOT / "kernels" / "cuda", "-B", folder, f"-DPython_EXECUTABLE={sys.executable}", *options]
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # tests run side by side
        for arguments in (configure, ["--build", folder, "--target", target, "-j", "2"]):
            subprocess.run(["cmake", *arguments], env=settings, check=True, stdout=subprocess.DEVNULL)
    return folder / (target if target == "driver" else f"lib{target}.so")
