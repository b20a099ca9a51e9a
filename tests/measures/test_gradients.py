"""Gradients on every route, against differences of the definition in high precision."""

import numpy as np
import pytest

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks.workloads import skewed_triples
from hyperjax_kernels import _native
from tests.processes import run_python
from tests.reference import compact_unfolding, gram_entropy, precise_gradient, random_edges


def svd_gradient(edges, weights, rows):
    """The unfolding is linear in the weights, and a singular value moves by uᵀ dM v."""
    matrix = compact_unfolding(edges, weights)[0]
    u, values, v = np.linalg.svd(matrix, full_matrices=False)
    kept = values > 1e-9
    shares = values[kept] / values.sum()
    pull = (u[:, kept] * (shares @ np.log(shares) - np.log(shares)) / values.sum()) @ v[kept]
    return [(pull * compact_unfolding(edges, np.arange(len(edges)) == row)[0]).sum() for row in rows]


@pytest.mark.parametrize("decades", [0, 2, 9])
@pytest.mark.parametrize("k", range(2, 6))
def test_small_hypergraphs(each_backend, rng, k, decades):
    sunflower = np.column_stack([np.tile(np.arange(k - 1), (4, 1)), k + np.arange(4)])  # twins, with equal values
    items = [np.vstack([x, x[:1]]) for x in (random_edges(rng, 7, 9, k), sunflower, np.arange(k)[None])]
    weights = [10 ** rng.uniform(0, decades, len(x)) * (np.arange(len(x)) != 2) for x in items]
    offsets = np.cumsum([0, *map(len, items)])
    values, derivatives = hj.entropy_and_grad(np.vstack(items), np.concatenate(weights), offsets)
    assert values == pytest.approx([gram_entropy(x, w) for x, w in zip(items, weights, strict=True)], abs=1e-10)
    for own, x, w in zip(np.split(derivatives, offsets[1:-1]), items, weights, strict=True):
        loose = each_backend == "jax" and decades == 9
        np.testing.assert_allclose(own, precise_gradient(x, w), rtol=1e-5 if loose else 1e-8, atol=1e-10 / w.max())


@pytest.mark.parametrize("k", [2, 3])
def test_a_large_block_with_a_large_face(rng, k):
    petals = np.column_stack([np.tile(np.arange(k - 1), (300, 1)), 200 + np.arange(300)])
    edges = np.vstack([skewed_triples(260, 2500)[:, :k], petals])
    weights = rng.uniform(0.2, 3, len(edges)) * (np.arange(len(edges)) != 5)
    value, derivatives = hj.entropy_and_grad(edges, weights)
    rows = [0, 1, 5, 900, 2499, 2500, 2799]
    assert value == pytest.approx(gram_entropy(edges, weights), abs=1e-10)
    np.testing.assert_allclose(derivatives[rows], svd_gradient(edges, weights, rows), rtol=1e-8)

    found = hj.entropy_and_grad(edges, weights, method="estimate", probes=64)
    assert abs(found.value - value) < 5 * found.value_stderr < 0.1
    assert np.mean(np.abs(found.grad - derivatives) < 3 * found.grad_stderr) > 0.9
    assert np.median(found.grad_stderr) < 10 * np.median(np.abs(found.grad - derivatives))
    if not _native.LOAD_ERROR:
        with pytest.raises(hj.TooLargeError, match="method='estimate'"):
            hj.entropy_and_grad(edges, weights, max_memory=1000)


def test_single_precision_keeps_the_digits(rng):
    edges = hj.Hypergraph(skewed_triples(450, 14_000)).edges
    weights, rows = rng.uniform(0.5, 2, len(edges)), [0, 1, 7000]
    derivatives = hj.entropy_and_grad(edges, weights).grad
    np.testing.assert_allclose(
        derivatives[rows], svd_gradient(edges, weights, rows), rtol=0, atol=1e-8 * np.abs(derivatives).max()
    )


def test_bad_rows_are_named():
    with pytest.raises(hj.InputError, match="item 1: row 0 repeats"):
        hj.entropy_and_grad(np.array([[0, 1], [2, 2]]), [1, 0], [0, 1, 2])
    with pytest.raises(hj.InputError, match="shape"):
        hj.entropy_and_grad([(0, 1)], [1, 2])


def test_jax_reaches_the_native_gradient(x64, rng):
    import jax
    from jax.test_util import check_grads

    edges = random_edges(rng, 8, 14, 3)
    weights = rng.uniform(0.5, 2, len(edges))
    check_grads(lambda w: hk.entropy(edges, w, 8), (weights,), 1)
    assert hk.entropy(edges, weights * 8e307, 8) == pytest.approx(gram_entropy(edges, weights), abs=1e-12)
    with pytest.raises(NotImplementedError, match="first derivative only"):
        jax.hessian(lambda w: hk.entropy(edges, w, 8))(weights)
    if not _native.LOAD_ERROR:
        ring, ones = (np.arange(30_000)[:, None] + np.arange(3)) % 30_000, np.ones(30_000)
        value, derivatives = jax.value_and_grad(hk.entropy, 1)(ring, ones, 30_000)
        shares = np.sqrt(10.5 + np.cos(6 * np.pi * np.arange(30_000) / 30_000))
        shares /= shares.sum()
        assert [value, hk.entropy(ring, ones, 30_000)] == pytest.approx([-shares @ np.log(shares)] * 2, abs=1e-10)
        assert np.abs(derivatives).max() < 1e-13  # by symmetry


def test_pytorch():
    pytest.importorskip("torch_geometric")
    run_python("""
        import doctest, sys, warnings, pytest, torch, hyperjax.torch as ht
        with warnings.catch_warnings(action="ignore"):
            from torch_geometric.data import Batch, Data
        assert doctest.testmod(ht) == (0, 3)
        RW, P, PW = 1.2478541658266005, 0.562335144618809, 0.4039544864181144
        edges, batch = torch.tensor([[1, 2, 3], [0, 1, 2], [2, 3, 4], [0, 1, 5]]), torch.tensor([0, 2, 0, 2])
        w = torch.tensor([5, 2, 1, 3], dtype=torch.float64, requires_grad=True)
        assert ht.entropy(edges, w, batch)[:2].tolist() == pytest.approx([RW, 0])
        assert torch.autograd.gradcheck(lambda w: ht.entropy(edges, w, batch), w)
        loss = lambda w: ht.entropy(edges, w, batch, size=3).sum()
        compiled = torch.compile(loss, fullgraph=True, backend="aot_eager")
        assert torch.equal(*(torch.autograd.grad(total, w)[0] for total in (compiled(w), loss(w))))
        torch.library.opcheck(torch.ops.hyperjax.score, (edges, w, batch, "edges", 0, 3, True))
        with pytest.raises(NotImplementedError), warnings.catch_warnings(action="ignore"):
            torch.func.jvp(loss, (w.detach(),), (w.detach(),))
        with pytest.raises(RuntimeError):
            torch.autograd.grad(torch.autograd.grad(ht.entropy(edges, w), w, create_graph=True)[0][0], w)

        warnings.filterwarnings("ignore", "the (two )?directions")
        index, own = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 2]]), torch.tensor([0.4, 0.6, 2, 9], requires_grad=True)
        graphs = [Data(edge_index=index, edge_weight=weights, num_nodes=3) for weights in (own, torch.ones(4))]
        values = ht.entropy(Batch.from_data_list(graphs))
        assert values.dtype == torch.float32 and values.tolist() == pytest.approx([PW, P])
        assert torch.autograd.gradcheck(lambda w: ht.entropy(index, w), own.double())
        memberships = torch.tensor([[1, 2, 2, 3, 3, 4], [0, 0, 1, 0, 1, 1]])
        assert ht.entropy(Data(hyperedge_index=memberships), torch.tensor([5.0, 1])).item() == pytest.approx(RW)
        collate = lambda graph: ht.entropy(graph).detach()
        loader = torch.utils.data.DataLoader(graphs, num_workers=1, batch_size=None, collate_fn=collate)
        assert [value.item() for value in loader] == pytest.approx([PW, P]) and "jax" not in sys.modules
    """)
