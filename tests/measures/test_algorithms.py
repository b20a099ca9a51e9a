"""The paper's Algorithms 1 and 2, where they work block by block and slab by slab."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import hyperjax as hj
from benchmarks.closed_forms import ring, shannon
from hyperjax_kernels import _slabs
from tests.reference import dense_spectrum, gram_entropy, random_edges

METHODS = pytest.mark.parametrize("method", ["svd", "tt"])


@pytest.fixture
def slab_shapes(monkeypatch):
    shapes = []
    fold = _slabs.fold_slab

    def spy(triangle, slab):
        shapes.append(slab.shape)
        return fold(triangle, slab)

    monkeypatch.setattr(_slabs, "fold_slab", spy)
    return shapes


@METHODS
def test_a_tall_block_takes_many_slabs_of_few_shapes(rng, slab_shapes, method):
    edges = random_edges(rng, 100, 3000, 3)
    weights = rng.lognormal(size=len(edges))
    values = hj.singular_values(hj.Hypergraph(edges, weights), method)
    np.testing.assert_allclose(values, dense_spectrum(edges, weights), rtol=1e-12, atol=0)
    assert len(slab_shapes) > 5
    assert set(slab_shapes) == {(128, 64), (256, 128)}


@METHODS
@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_many_blocks_of_many_sizes(rng, method, k):
    sizes = [*rng.integers(k + 1, 12, 30), 40, 70]
    starts = np.cumsum([0, *sizes])
    edges = np.vstack([random_edges(rng, n, 4 * n, k) + start for n, start in zip(sizes, starts, strict=False)])
    edges = rng.permutation(starts[-1])[edges]
    weights = rng.lognormal(size=len(edges))
    assert hj.entropy(hj.Hypergraph(edges, weights), method) == pytest.approx(gram_entropy(edges, weights), abs=1e-11)


@METHODS
def test_memory_follows_the_largest_block(method):
    """The ring's shared faces join i to i + 3, so it has three blocks of 100 vertices."""
    copies = np.vstack([ring(300)[0] + 300 * copy for copy in range(20)])
    expected = shannon(np.sqrt(10.5 + np.cos(6 * np.pi * np.arange(300) / 300))) + np.log(20)
    assert hj.entropy(copies, method, max_memory=2**24) == pytest.approx(expected, abs=1e-12)
    with pytest.raises(hj.TooLargeError, match=r'× 1,000 block needs .*method="gram"'):
        hj.entropy(ring(1000)[0], method, max_memory=2**24)


def test_a_square_block_needs_no_more_memory_than_its_svd(slab_shapes):
    n = 1025
    cycle = np.stack([np.arange(n), (np.arange(n) + 1) % n], axis=1)
    expected = shannon(2 - 2 * np.cos(2 * np.pi * np.arange(1, n) / n))
    assert hj.entropy(cycle, "svd", max_memory=16 * n * n) == pytest.approx(expected, abs=1e-10)
    assert not slab_shapes


def test_rows_merge_only_if_their_entries_are_equal():
    """The last entries are too small to show in any projection of the rows."""
    rows = np.array([[1, 1e-30], [1, 2e-30], [1, 1e-30], [0, 0], [0, 3e-30], [0, 4e-30]])
    merged = _slabs.merge_rows(csr_array(rows)).toarray()
    assert len(merged) == 3
    np.testing.assert_allclose(merged.T @ merged, rows.T @ rows, rtol=1e-14, atol=0)
