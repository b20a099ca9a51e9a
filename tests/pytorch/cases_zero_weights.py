"""Weights of 0: a finite derivative in every dtype, and training that masks cannot break."""

import networkx as nx
import numpy as np
import pytest
import torch

import hyperjax as hj
from benchmarks.closed_forms import shannon
from hyperjax.torch import entropy
from tests.reference import precise_gradient

DTYPES = [torch.float16, torch.bfloat16, torch.float32, torch.float64]
KARATE = torch.tensor(list(nx.karate_club_graph().edges))
# With its last two weights 0, the first of them closes a ring, and the second reaches a new vertex.
RING_WITH_TAIL = torch.tensor([[0, 1], [1, 2], [2, 3], [0, 3], [3, 4]])


def gradient_of(function, point):
    point = point.clone().requires_grad_()
    function(point).backward()
    return point.grad


@pytest.mark.parametrize("dtype", DTYPES)
def test_only_the_infinite_derivative_is_replaced(dtype):
    weights = np.array([1.0, 2, 4, 0, 0])
    expected = precise_gradient(RING_WITH_TAIL.numpy(), weights)
    assert expected[-1] == hj.entropy_and_grad(RING_WITH_TAIL.numpy(), weights).grad[-1] == np.inf

    gradient = gradient_of(lambda w: entropy(RING_WITH_TAIL, w), torch.tensor(weights, dtype=dtype))
    assert gradient.dtype == dtype
    np.testing.assert_allclose(gradient[:-1].double(), expected[:-1], rtol=torch.finfo(dtype).eps, atol=1e-10)
    at_tiny_weight = hj.entropy_and_grad(RING_WITH_TAIL.numpy(), [1, 2, 4, 0, 1e-300]).grad[-1]
    assert 10 < at_tiny_weight < gradient[-1].item() < np.inf


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("factor", [1e-4, 1, -1, 2**15])
@pytest.mark.parametrize("scale", ["tiny", "max"])
def test_the_stand_in_is_finite_and_has_the_sign_at_any_scale(dtype, factor, scale):
    weights = torch.tensor([1, 1, 1, 0, 0], dtype=dtype) * getattr(torch.finfo(dtype), scale)
    gradient = gradient_of(lambda w: factor * entropy(RING_WITH_TAIL, w), weights)
    assert gradient[-2:].isfinite().all() and gradient[-1].sign() == np.sign(factor)


def test_many_rows_that_share_a_parameter_do_not_overflow():
    star = torch.stack([torch.zeros(5000, dtype=torch.int64), torch.arange(1, 5001)], dim=1)
    kept = torch.ones(2, dtype=torch.float16)

    def scaled_loss(shared):
        return 1024 * entropy(star, torch.cat([kept, shared.expand(4998)]))

    assert 1000 < gradient_of(scaled_loss, torch.zeros(1, dtype=torch.float16)).item() < np.inf


def test_a_loss_scale_rescues_a_small_derivative_and_shows_a_true_overflow():
    weights = np.array([2.0**15, 2**15, 2**15 + 32])
    expected = precise_gradient(RING_WITH_TAIL[:3].numpy(), weights)
    assert np.abs(expected).max() < 1e-6  # float16 holds only four bits of that

    def scaled_loss(w):
        return 2**14 * entropy(RING_WITH_TAIL[:3], w)

    gradient = gradient_of(scaled_loss, torch.tensor(weights).half())
    np.testing.assert_allclose(gradient.double() / 2**14, expected, rtol=1e-3, atol=0)
    assert gradient_of(scaled_loss, torch.full((3,), 1e-4).half()).isinf().all()  # which tells a GradScaler to back off


def test_each_hypergraph_has_its_own_stand_in_and_an_unused_one_has_none():
    weights = torch.tensor([[1.0], [100], [1]]) * torch.tensor([1, 1, 1, 0, 0])
    gradient = gradient_of(lambda w: entropy(RING_WITH_TAIL.expand(3, 5, 2), w)[:2].sum(), weights)
    np.testing.assert_allclose(gradient[0], 100 * gradient[1], rtol=1e-6, atol=0)
    assert gradient[1, -1] > 1 and not gradient[2].any()


def karate_entropy(weights):
    incidence = np.eye(34)[KARATE[:, 0]] - np.eye(34)[KARATE[:, 1]]
    return shannon(np.linalg.eigvalsh(incidence.T * weights.numpy() @ incidence).clip(0))


def with_dropout(logits, is_kept):
    return torch.nn.functional.dropout(logits.sigmoid(), 0.3)


def with_mask(logits, is_kept):
    return torch.nn.functional.softplus(logits) * is_kept


def with_masked_softmax(logits, is_kept):
    return logits.masked_fill(~is_kept, -torch.inf).softmax(0)


def with_underflow(logits, is_kept):
    return (logits - 30 * ~is_kept).exp()


def with_all_four(logits, is_kept):
    shares = with_masked_softmax(logits - 30 * is_kept.roll(1).logical_not(), is_kept)
    return torch.nn.functional.dropout(shares, 0.1) * is_kept.roll(2)


@pytest.mark.parametrize(
    ("weights_of", "dtype", "tolerance"),
    [
        (with_dropout, torch.float64, 1e-8),
        (with_mask, torch.float64, 1e-8),
        (with_masked_softmax, torch.float64, 1e-8),
        (with_underflow, torch.float16, 5e-4),
        (with_all_four, torch.float16, 5e-4),
    ],
)
def test_200_steps_of_training(weights_of, dtype, tolerance):
    torch.manual_seed(0)
    logits = torch.randn(len(KARATE), dtype=torch.float64, requires_grad=True)
    optimiser = torch.optim.Adam([logits], lr=0.01)
    first_entropy = karate_entropy(logits.detach().exp())
    steps_with_infinity = 0

    def draw_weights(point, is_kept, step):
        torch.manual_seed(step)  # the same dropout for the loss and for its differences
        return weights_of(point, is_kept)

    for step in range(200):
        is_kept = torch.rand(len(KARATE)) > 0.3
        weights = draw_weights(logits.to(dtype), is_kept, step)
        optimiser.zero_grad()
        (-entropy(KARATE, weights)).backward()
        assert logits.grad.isfinite().all()
        steps_with_infinity += np.isinf(hj.entropy_and_grad(KARATE, weights.detach()).grad).any()

        with torch.no_grad():
            for direction in (logits.grad, torch.randn_like(logits)):
                direction = direction / direction.norm()
                above = -karate_entropy(draw_weights(logits + 1e-4 * direction, is_kept, step))
                below = -karate_entropy(draw_weights(logits - 1e-4 * direction, is_kept, step))
                assert (logits.grad @ direction).item() == pytest.approx((above - below) / 2e-4, rel=0, abs=tolerance)
        optimiser.step()
    assert steps_with_infinity > 100
    assert karate_entropy(logits.detach().exp()) > first_entropy
