"""Batched Cholesky factorisations at shifts, against NumPy's eigenvalues and inverses."""

import numpy as np
import pytest

from hyperjax_kernels import _shifted

WIDTH = 160


@pytest.fixture
def blocks(rng):
    """A graded Gram matrix, and a padded Laplacian."""
    factor = rng.random((WIDTH, 400)) * (rng.random((WIDTH, 400)) < 0.03) * 10 ** rng.uniform(0, 2, (WIDTH, 1))
    adjacency = np.triu(rng.random((130, 130)) < 0.1, 1) * 1.0
    adjacency += adjacency.T
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    return np.stack([factor @ factor.T + np.diag(factor.sum(axis=1) ** 2), np.pad(laplacian, (0, WIDTH - 130))])


@pytest.mark.parametrize("shifts_at_once", [None, 2])
def test_against_numpy(x64, rng, blocks, shifts_at_once):
    shifts, weights = 10 ** rng.uniform(-2, 3, (2, 4)), rng.normal(size=(2, 4))
    values, inverses = _shifted.log_determinants_and_inverses(blocks, shifts, weights, shifts_at_once=shifts_at_once)
    shifted = blocks[:, None] + shifts[:, :, None, None] * np.eye(WIDTH)
    diagonals = np.diagonal(shifted, axis1=2, axis2=3)
    expected = np.linalg.slogdet(shifted).logabsdet - np.log(diagonals).sum(axis=2)
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-10)
    alone = _shifted.log_determinants(blocks, shifts, shifts_at_once=shifts_at_once)
    np.testing.assert_allclose(alone, expected, rtol=0, atol=1e-10)
    gaps = np.linalg.inv(shifted) - np.eye(WIDTH) / diagonals[..., None]
    np.testing.assert_allclose(inverses, np.einsum("bs,bsij->bij", weights, gaps), rtol=0, atol=1e-10)


def test_an_entropy_from_the_determinants(x64, blocks):
    """Σ √λ is that of the diagonal plus ∫ F(t) / (2π √t) dt, and Σ √λ ln √λ has the further factor 1 + ln √t."""
    gram, step = blocks[0], 0.6
    logs = np.arange(-56, 40, step)
    terms = (
        np.asarray(_shifted.log_determinants(gram[None], np.exp(logs)[None]))[0] * np.exp(logs / 2) * step / 2 / np.pi
    )
    roots = np.sqrt(np.diag(gram))
    z, t = roots.sum() + terms.sum(), roots @ np.log(roots) + terms @ (1 + logs / 2)
    shares = np.sqrt(np.linalg.eigvalsh(gram))
    shares /= shares.sum()
    assert np.log(z) - t / z == pytest.approx(-shares @ np.log(shares), abs=1e-10)


def test_bad_input(x64):
    indefinite = np.array([[[1.0, 3.0], [3.0, 1.0]]])
    found = _shifted.log_determinants(indefinite, np.array([[1.0, 3.0]]))
    np.testing.assert_allclose(found, [[np.nan, np.log(7 / 16)]])
    with pytest.raises(ValueError, match="must divide the 3 shifts"):
        _shifted.log_determinants(indefinite, np.ones((1, 3)), shifts_at_once=2)
    with pytest.raises(ValueError, match=r"must be \(B, n, n\)"):
        _shifted.log_determinants(indefinite[0], np.ones((2, 3)))
