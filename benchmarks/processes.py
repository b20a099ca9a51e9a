"""Measurements that need a process of their own."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
_PROGRAM = """
import json, time
import hyperjax as hj
from benchmarks import workloads
{setup}
started = time.perf_counter()
result = {call}
seconds = time.perf_counter() - started
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps({{"peak_bytes": 1024 * int(peak.split()[1]), "seconds": seconds}}))
"""


def run_python(code: str) -> str:
    return subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True, text=True).stdout


def peak_memory(setup: str, call: str) -> dict[str, Any]:
    """The whole process's peak resident memory, imports and input included, and the call's time. Linux only."""
    return json.loads(run_python(_PROGRAM.format(setup=setup, call=call)))
