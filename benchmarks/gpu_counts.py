"""Counts from XLA's GPU compiler, for an A100, on a machine with no GPU. They are counts, and not timings.

``make gpu-compiler`` installs the compiler into build/gpu. Then: python -m benchmarks.gpu_counts
"""

import json
import math
import os
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from benchmarks.cuda_builds import ROOT, built

PLUGIN = ROOT / "build" / "gpu"
A100 = """
gpu_device_info {
  cuda_compute_capability { major: 8 }
  core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  registers_per_core_limit: 65536  registers_per_block_limit: 65536
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912  shared_memory_per_core: 167936
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
  device_memory_size: 80000000000  memory_bandwidth: 2039000000000  l2_cache_size: 41943040
}
platform_name: "CUDA"
device_description_str: "A100"
"""
FUSED_LAUNCHES = 6  # behind its one custom call; kernels/cuda/launch.cu lists them
ITEMS = 1024
BLOCK_ROWS, SHIFTS = 256, 8  # for the Cholesky route
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast"}
_READS_A_PART = {"dynamic-slice", "slice", "gather"}
_WRITES_A_PART = {"dynamic-update-slice": 1, "scatter": 2}  # with the place of the update among the operands
_INSTRUCTION = re.compile(r"\s*(?:ROOT )?%(\S+) = (\(.*?\)|\S+) ([\w-]+)\((.*?)\)(?:, (.*))?$")


class Instruction(NamedTuple):
    size: int  # of the result, in bytes
    operation: str
    operands: list[str]
    attributes: str


Computation = dict[str, Instruction]


def counts(text: str) -> Counter[str]:
    """The launches, host synchronisations and bytes of traffic of optimised HLO. A loop counts once for each trip."""
    computations: dict[str, Computation] = {}
    for line in text.splitlines():
        if header := re.match(r"(ENTRY )?%(\S+) \(.*\{$", line):
            current = computations.setdefault("" if header[1] else header[2], {})
        elif match := _INSTRUCTION.match(line):
            operands = re.findall(r"%([^\s,]+)", match[4])
            current[match[1]] = Instruction(_bytes(match[2]), match[3], operands, match[5] or "")
    return _count(computations[""], computations)


def _bytes(shape: str) -> int:
    arrays = re.findall(r"[a-z]+(\d*)\[([\d,]*)\]", shape)
    return sum(int(bits or 8) // 8 * math.prod(map(int, filter(None, sides.split(",")))) for bits, sides in arrays)


def _count(computation: Computation, computations: dict[str, Computation]) -> Counter[str]:
    total = Counter(launches=0, synchronisations=0, traffic=0)
    for own in computation.values():
        called = re.search(r"(?:calls|body)=%([^\s,]+)", own.attributes)
        if own.operation == "while":
            trips = re.search(r'"known_trip_count":\{"n":"(\d+)"', own.attributes)
            body = _count(computations[called[1]], computations)
            total.update({name: value * (int(trips[1]) if trips else 1) for name, value in body.items()})
            total["synchronisations"] += trips is None
        elif own.operation == "conditional":
            total["synchronisations"] += 1
        elif own.operation not in _FREE:
            total["launches"] += FUSED_LAUNCHES if "hyperjax_fused" in own.attributes else 1
            plain = own.size + sum(computation[name].size for name in own.operands)
            total["traffic"] += _fusion_traffic(computations[called[1]]) if own.operation == "fusion" else plain
    return total


def _fusion_traffic(fusion: Computation) -> int:
    """What it reads and writes. An operand that is only sliced, or updated in place, counts by that part."""
    root = list(fusion.values())[-1]
    in_place = root.operands[0] if root.operation in _WRITES_A_PART else None
    traffic = 2 * fusion[root.operands[_WRITES_A_PART[root.operation]]].size if in_place else root.size
    for name, own in fusion.items():
        if own.operation == "parameter" and name != in_place:
            users = [user for user in fusion.values() if name in user.operands]
            is_sliced = all(user.operation in _READS_A_PART and user.operands[0] == name for user in users)
            traffic += min(own.size, sum(user.size for user in users)) if is_sliced else own.size
    return traffic


def compiled_counts(function: Callable[..., Any], *arguments: tuple[tuple[int, ...], str]) -> dict[str, float]:
    """For arguments given as (shape, dtype). Bytes are for one item of the ``ITEMS`` in a chunk."""
    import jax
    from jax.experimental import topologies

    device = topologies.get_topology_desc(platform="cuda", target_config=A100, topology="1x1x1").devices[0]
    sharding = jax.sharding.SingleDeviceSharding(device)
    shapes = [jax.ShapeDtypeStruct(shape, dtype, sharding=sharding) for shape, dtype in arguments]
    with jax.enable_x64(True):
        compiled = jax.jit(function).lower(*shapes).compile()
    found, memory = counts(compiled.as_text()), compiled.memory_analysis()
    held = memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes
    each = {"traffic": found["traffic"], "input": memory.argument_size_in_bytes, "memory": held}
    return dict(found) | {name: value / ITEMS for name, value in each.items()}


def routes() -> dict[str, dict[str, float]]:
    """The counts of each route, for a chunk of hypergraphs with 2 n triples, or of dense blocks."""
    from hyperjax_kernels import _fused, _padded, _shifted

    def plain(edges: Any, weights: Any, summed: Any, n: int) -> Any:
        edges, weights, facts = _padded.canonical(edges, weights, summed)
        return facts, _padded.entropies(edges, weights, n, "float64", graded=False)

    def unweighted(edges: Any, offsets: Any) -> Any:
        return _fused.solve(edges, None, offsets, dtype="float64")

    _fused.register(str(built("cuda")), "CUDA")
    found = {}
    for n in (32, 128):
        edges, weights = ((ITEMS * 2 * n, 3), "uint8"), ((ITEMS * 2 * n,), "float64")
        offsets = ((ITEMS + 1,), "int32")
        found[f"fused, n = {n}"] = compiled_counts(unweighted, edges, offsets)
        solve_with_gradient = partial(_fused.solve, dtype="float64", with_gradient=True)
        found[f"fused with the gradient, n = {n}"] = compiled_counts(solve_with_gradient, edges, weights, offsets)
        tile = ((ITEMS, 2 * n, 3), "int64"), ((ITEMS, 2 * n), "float64"), ((ITEMS,), "bool")
        found[f"plain JAX, n = {n}"] = compiled_counts(partial(plain, n=n), *tile)
    blocks, shifts = ((ITEMS, BLOCK_ROWS, BLOCK_ROWS), "float64"), ((ITEMS, SHIFTS), "float64")
    found[f"Cholesky, n = {BLOCK_ROWS}"] = compiled_counts(_shifted.log_determinants, blocks, shifts)
    found[f"Cholesky with the gradient, n = {BLOCK_ROWS}"] = compiled_counts(
        _shifted.log_determinants_and_inverses, blocks, shifts, shifts
    )
    return found


def in_new_process() -> dict[str, dict[str, float]]:
    """``routes``, with the compiler's plugin on the path."""
    path = os.pathsep.join(filter(None, [str(PLUGIN), os.environ.get("PYTHONPATH")]))
    settings = {"PYTHONPATH": path, "JAX_PLATFORMS": "cpu", "JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1"}
    code = "import json; from benchmarks.gpu_counts import routes; print(json.dumps(routes()))"
    return json.loads(subprocess.check_output([sys.executable, "-c", code], env=os.environ | settings, cwd=ROOT))


if __name__ == "__main__":
    for route, own in in_new_process().items():
        print(f"{route:<36}", "  ".join(f"{name} {value:,.0f}" for name, value in own.items()))
