"""A batch that is split among devices stays split: under jit with automatic or explicit axes, and under shard_map."""

from tests.processes import run_python


def test_each_device_computes_its_own_quarter(emulator):
    code = f"from tests.cuda.sharded_cases import check_all; check_all({emulator!r})"
    run_python(code, JAX_NUM_CPU_DEVICES="4", JAX_PLATFORMS="cpu", JAX_DISABLE_MOST_OPTIMIZATIONS="1")
