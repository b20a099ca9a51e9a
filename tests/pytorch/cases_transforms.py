"""torch.func, torch.export and torch.compile give the right gradient, or a clear error."""

import io

import numpy as np
import pytest
import torch
from torch.autograd import forward_ad
from torch.func import grad, hessian, jacfwd, jacrev, jvp, vmap

import hyperjax as hj
from hyperjax._torch import host
from hyperjax.torch import entropy
from tests.reference import dense_entropy, precise_gradient

EDGES = torch.tensor([[0, 1, 2], [1, 2, 3], [2, 3, 4], [0, 1, 4]])
WEIGHTS = torch.tensor([[1, 2, 3, 4], [5, 1, 0, 2], [1, 1, 2, 1]], dtype=torch.float64)
ENTROPIES = np.array([dense_entropy(EDGES.numpy(), row) for row in WEIGHTS.numpy()])
GRADIENTS = np.array([precise_gradient(EDGES.numpy(), row) for row in WEIGHTS.numpy()])
BATCH = torch.tensor([1, 0, 1, 0])
MEMBERSHIPS = torch.stack([EDGES.flatten(), torch.arange(4).repeat_interleave(3)])

pytestmark = [  # PyTorch uses what it has deprecated
    pytest.mark.filterwarnings("ignore:.*torch.jit.:DeprecationWarning"),
    pytest.mark.filterwarnings("ignore:.*LeafSpec:FutureWarning"),
]


def loss(weights):
    return entropy(EDGES, weights)


def loss_of_memberships(weights):
    return entropy(MEMBERSHIPS, weights, layout="hyperedge_index")


class Loss(torch.nn.Module):
    def forward(self, weights):
        return loss(weights)


def backward(function, weights):
    weights = weights.clone().requires_grad_()
    function(weights).sum().backward()
    return weights.grad


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-10, strict=True)


def compiled(function):
    return torch.compile(function, fullgraph=True, backend="aot_eager")


@pytest.fixture(scope="module")
def program():
    return torch.export.export(Loss(), (WEIGHTS[2],))


@pytest.mark.parametrize("function", [loss, loss_of_memberships])
def test_grad_and_vmap_in_any_order(function):
    assert_close(grad(function)(WEIGHTS[0]), GRADIENTS[0])
    assert_close(vmap(function)(WEIGHTS), ENTROPIES)
    assert_close(vmap(grad(function))(WEIGHTS), GRADIENTS)
    assert_close(grad(lambda w: vmap(function)(w).sum())(WEIGHTS), GRADIENTS)
    assert_close(backward(vmap(function, in_dims=1), WEIGHTS.T), GRADIENTS.T)
    assert_close(backward(vmap(vmap(function)), WEIGHTS.expand(2, 3, 4)), np.stack([GRADIENTS] * 2))


def test_vmap_makes_one_call_for_values_and_gradients(monkeypatch):
    calls = []
    score_terms = host._score_terms
    monkeypatch.setattr(host, "_score_terms", lambda *arguments: calls.append(1) or score_terms(*arguments))
    backward(vmap(loss), WEIGHTS)
    assert len(calls) == 1


def test_vmap_over_edges_with_shared_weights():
    stack = torch.stack([EDGES, EDGES.flip(0)])
    expected = GRADIENTS[0] + precise_gradient(stack[1].numpy(), WEIGHTS[0].numpy())
    assert_close(backward(lambda w: vmap(entropy, (0, None))(stack, w), WEIGHTS[0]), expected)


def test_jacrev_of_a_batch():
    weights = WEIGHTS[[0, 2]]
    expected = np.zeros((2, 2, 4))
    for sample, hypergraph in np.ndindex(2, 2):
        rows = BATCH.numpy() == hypergraph
        expected[sample, hypergraph, rows] = precise_gradient(EDGES.numpy()[rows], weights[sample].numpy()[rows])
    jacobian = jacrev(lambda w: entropy(EDGES, w, BATCH))
    assert_close(jacobian(weights[0]), expected[0])
    assert_close(vmap(jacobian)(weights), expected)


def test_a_mapped_batch_needs_a_size_and_stays_in_its_sample():
    batches = torch.tensor([[0, 0, 0, 2], [1, 1, 1, 1]])
    with pytest.raises(hj.InputError, match="size="):
        vmap(lambda batch: entropy(EDGES, WEIGHTS[0], batch))(batches)
    with pytest.raises(hj.InputError, match="batch must give"):
        vmap(lambda batch: entropy(EDGES, WEIGHTS[0], batch, size=2))(batches)
    values = vmap(lambda batch: entropy(EDGES, WEIGHTS[0], batch, size=3))(batches)
    assert_close(values[1], np.array([0, ENTROPIES[0], 0]))


def test_a_stack_of_hypergraphs():
    stack = EDGES.expand(3, 4, 3)
    assert_close(entropy(stack, WEIGHTS), ENTROPIES)
    assert_close(backward(lambda w: entropy(stack, w), WEIGHTS), GRADIENTS)
    assert entropy(stack[:, :0]).tolist() == [0, 0, 0] and entropy(stack[:0]).shape == (0,)
    with pytest.raises(hj.InputError, match=r"weights has shape \(4, 3\)"):
        entropy(stack, WEIGHTS.T)
    with pytest.raises(hj.InputError, match="a batch already"):
        entropy(stack, WEIGHTS, BATCH)


def test_an_exported_program_has_a_gradient(program):
    file = io.BytesIO()
    torch.export.save(program, file)
    file.seek(0)
    for module in (torch.export.load(file).module(), program.run_decompositions({}).module()):
        assert_close(module(WEIGHTS[0]), ENTROPIES[0])
        assert_close(backward(module, WEIGHTS[0]), GRADIENTS[0])
        assert_close(vmap(grad(module))(WEIGHTS), GRADIENTS)


def test_compiled_transforms():
    assert_close(backward(compiled(vmap(loss)), WEIGHTS), GRADIENTS)
    assert_close(compiled(grad(loss))(WEIGHTS[0]), GRADIENTS[0])


def test_forward_mode_is_refused(program):
    point = WEIGHTS[0]
    for function in (loss, program.module()):
        for attempt in (jacfwd(function), hessian(function)):
            with pytest.raises(NotImplementedError, match="no forward mode"):
                attempt(point)
        with pytest.raises(NotImplementedError, match="no forward mode"), forward_ad.dual_level():
            function(forward_ad.make_dual(point, point))
    with pytest.raises(NotImplementedError, match="no forward mode"):
        jvp(vmap(loss), (WEIGHTS,), (WEIGHTS,))


def test_a_second_derivative_is_refused(program):
    for function in (loss, program.module()):
        with pytest.raises(NotImplementedError, match="first derivative only"):
            jacrev(grad(function))(WEIGHTS[0])
        with pytest.raises(NotImplementedError, match="first derivative only"):
            torch.autograd.functional.hessian(function, WEIGHTS[0])
