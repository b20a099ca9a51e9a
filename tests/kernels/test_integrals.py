import jax
import numpy as np
import pytest
from scipy.special import xlogy

from hyperjax_kernels import _integrals
from hyperjax_kernels._tridiagonal import packed_forms

pack = jax.jit(packed_forms, static_argnums=2)
KERNELS = {0.5: jax.jit(_integrals.gram_sums), 1.0: jax.jit(_integrals.laplacian_sums)}


@pytest.mark.parametrize(
    ("batch", "n", "lanes"), [(1024, 4, 16), (37, 24, 16), (1, 1056, 16), (300, 8, 256), (3, 96, 256)]
)
def test_sums_match_eigenvalues_in_every_layout(x64, rng, batch, n, lanes):
    factors, base = rng.normal(size=(batch, n, 3)), rng.uniform(0.1, 9, (batch, n))
    matrices = factors @ factors.mT + base[:, None] * np.eye(n)
    scales = matrices.max(axis=(1, 2))
    matrices, base = matrices / scales[:, None, None], base / scales[:, None]
    for power, kernel in KERNELS.items():
        values = np.linalg.eigvalsh(matrices) ** power
        expected = np.stack([values.sum(axis=1), xlogy(values, values).sum(axis=1)], axis=1)
        np.testing.assert_allclose(np.asarray(kernel(*pack(matrices, base, lanes)))[:batch], expected, rtol=1e-12)


def test_tiles_of_any_shape_pack_into_one():
    tiles = [(1024, 4), (1024, 16), (455, 24), (113, 48), (10, 160), (1, 1024)]
    shapes = {
        pack.eval_shape(np.zeros((*tile, tile[1]), np.float32), np.zeros(tile, np.float32), 16)[0].shape
        for tile in tiles
    }
    assert len(shapes) == 1
