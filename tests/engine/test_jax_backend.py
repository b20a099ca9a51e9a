import numpy as np

import hyperjax as hj
from benchmarks.workloads import mixed_sizes
from tests.processes import run_python


def test_few_kernel_shapes(monkeypatch):
    shapes = set()

    def record(kernel, tile, devices, dtype):
        shapes.add((kernel, tile.matrices.shape))
        return np.ones((len(tile.matrices), 2))

    monkeypatch.setattr("hyperjax._engine.backends.jitted._launch", record)
    hj.entropy_batch(mixed_sizes(2000), backend="jax")
    assert 10 < len(shapes) <= 40


def test_four_devices():
    run_python(
        """
        import jax, numpy as np, hyperjax as hj
        from hyperjax._engine.backends import jitted as _jax_backend
        from benchmarks.closed_forms import ring
        from tests.reference import mixed_batch
        items, used, sharded = mixed_batch(np.random.default_rng(0), 100, (6, 14)), [], _jax_backend.sharded
        _jax_backend.sharded = lambda kernel, devices: used.append(len(devices)) or sharded(kernel, devices)
        values = hj.entropy_batch(items, backend="jax")
        assert max(used) == 4
        np.testing.assert_allclose(values, [hj.entropy(x, device="cpu:2") for x in items], rtol=0, atol=1e-12)
        shared, alone = (hj.estimate_entropy(ring(3001)[0], device=device, backend="jax") for device in (None, "cpu:1"))
        assert shared == alone and shared.probes
        """,
        JAX_NUM_CPU_DEVICES="4",
        JAX_PLATFORMS="cpu",
    )
