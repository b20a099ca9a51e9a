"""Edges of mixed sizes in each layout, and the tensors that NumPy's entry points detach."""

import doctest
import re

import numpy as np
import pytest
import torch
from torch_geometric.data import Batch, Data
from torch_geometric.data.hypergraph_data import HyperGraphData

import hyperjax as hj
from hyperjax.torch import entropy
from tests.mixed_reference import MIXED_MEASURES, central_difference, dense_entropy
from tests.processes import ROOT

FIRST = [(0, 1), (1, 2, 3), (4,), (0, 2, 3, 4), (3, 4), (1, 0)]
SECOND = [(0, 1, 2), (2, 3), (1, 3), (0, 3), (0, 1, 3), (0, 2)]  # more edges than nodes, so PyG's edge ids meet
WEIGHTS = np.array([[1.0, 2, 7, 0.5, 3, 0.25], [2, 1, 4, 1.5, 3, 1]])


def gradient_by_differences(edges, weights, measure):
    """A weight of 0 is taken to be masked, and does not move."""
    return np.array([central_difference(edges, weights, measure, direction) for direction in np.diag(weights > 0)])


def memberships(edges):
    return torch.tensor([(node, number) for number, edge in enumerate(edges) for node in edge]).T


def padded(edges):
    return torch.tensor([[*edge] + [-1] * (4 - len(edge)) for edge in edges])


def as_stack(weights, measure):
    return entropy(torch.stack([padded(SECOND), padded(FIRST)]), weights, measure=measure, padding=-1)


def as_shuffled_rows(weights, measure):
    order = torch.arange(12).reshape(2, 6).T.flatten()
    batch = torch.arange(2).repeat_interleave(6)
    return entropy(padded(SECOND + FIRST)[order], weights.flatten()[order], batch[order], measure=measure, padding=-1)


def as_hypergraph_data(weights, measure):
    items = [HyperGraphData(torch.ones(5, 1), memberships(edges)) for edges in (SECOND, FIRST)]
    return entropy(Batch.from_data_list(items), weights.flatten(), measure=measure)


def as_data(weights, measure):
    items = [
        Data(hyperedge_index=memberships(edges), hyperedge_weight=row, num_nodes=5)
        for edges, row in zip((SECOND, FIRST), weights, strict=True)
    ]
    return entropy(Batch.from_data_list(items), measure=measure)


@pytest.mark.parametrize("measure", MIXED_MEASURES)
def test_each_layout_agrees_with_the_definition(measure):
    pairs = list(zip((SECOND, FIRST), WEIGHTS, strict=True))
    values = [dense_entropy(*pair, measure) for pair in pairs]
    gradients = np.array([gradient_by_differences(*pair, measure) for pair in pairs])
    for layout in (as_stack, as_shuffled_rows, as_hypergraph_data, as_data):
        weights = torch.tensor(WEIGHTS, requires_grad=True)
        np.testing.assert_allclose(layout(weights.detach(), measure), values, rtol=0, atol=1e-10)
        layout(weights, measure).backward(torch.tensor([1.0, -2]))
        np.testing.assert_allclose(weights.grad, gradients * [[1], [-2]], rtol=0, atol=1e-8)


@pytest.mark.parametrize("measure", MIXED_MEASURES)
@pytest.mark.parametrize("mask", [[1, 1, 1, 0, 0, 1], [1, 0, 1, 0, 1, 1]])
def test_a_mask_that_drops_a_vertex_and_the_largest_edge(measure, mask):
    weights = torch.tensor(WEIGHTS[0], requires_grad=True)
    value = entropy(memberships(FIRST), weights * torch.tensor(mask), measure=measure, layout="hyperedge_index")
    value.backward()
    masked = WEIGHTS[0] * mask
    assert value.item() == pytest.approx(dense_entropy(FIRST, masked, measure), rel=0, abs=1e-10)
    np.testing.assert_allclose(weights.grad, gradient_by_differences(FIRST, masked, measure), rtol=0, atol=1e-8)


def test_an_entropy_that_jumps_has_a_stand_in_of_that_sign():
    edges = [(0, 1), (1, 2), (2, 3), (0, 1, 2, 3)]
    weights = torch.tensor([9.0, 1, 1, 0], requires_grad=True)
    entropy(padded(edges), weights, measure="mixed", padding=-1).backward()
    jump = dense_entropy(edges, [9, 1, 1, 1e-9], "mixed") - dense_entropy(edges, [9, 1, 1, 0], "mixed")
    assert weights.grad[-1].item() == pytest.approx(np.sign(jump) * 1024 / 11)


def test_a_loop_does_not_change_the_stand_in():
    weights = torch.tensor([1.0, 0, 1000], requires_grad=True)
    entropy(torch.tensor([[0, 1, 2], [1, 2, 2]]), weights).backward()
    assert weights.grad[1:].tolist() == [1024, 0]


def test_an_edge_index_and_a_weight_for_each_membership():
    pairs = [(0, 1), (1, 2), (1, 3)]
    index = torch.tensor(pairs).T
    value = entropy(torch.cat([index, index.flip(0)], 1), torch.tensor([1.0, 2, 3] * 2), measure="zhou")
    assert value.item() == pytest.approx(dense_entropy(pairs, [1, 2, 3], "zhou"), rel=0, abs=1e-6)

    index = memberships(FIRST)
    weights = torch.tensor(WEIGHTS[0], requires_grad=True)
    entropy(index, weights[index[1]], measure="bolla", layout="hyperedge_index").backward()
    np.testing.assert_allclose(weights.grad, gradient_by_differences(FIRST, WEIGHTS[0], "bolla"), rtol=0, atol=1e-8)


def test_the_tensor_measure_of_padded_rows():
    rows = padded([*SECOND, ()])
    with pytest.raises(hj.InputError, match=r"sizes \[2, 3\].*k=.*measure='mixed'"):
        entropy(rows, padding=-1)
    expected = dense_entropy([(0, 1, 2), (0, 1, 3)], [1, 1], "mixed")  # the same, on one size
    assert entropy(rows, padding=-1, k=3).item() == pytest.approx(expected, rel=0, abs=1e-6)
    assert entropy(rows[[0, 4, 6]], padding=-1).item() == pytest.approx(expected, rel=0, abs=1e-6)
    assert entropy(rows[[0, 4]], padding=-1).item() == pytest.approx(expected, rel=0, abs=1e-6)


@pytest.mark.parametrize("measure", ["tensor", "bolla"])
@pytest.mark.parametrize("requires_grad", [False, True])
def test_padding_that_is_not_declared_warns_once(measure, requires_grad):
    with pytest.warns(hj.InputWarning, match="padding=-1") as caught:
        entropy(padded(SECOND)[:, :3], torch.ones(6, requires_grad=requires_grad), measure=measure)
    assert len(caught) == 1


def test_bad_input_and_no_edges():
    with pytest.raises(hj.InputError, match="measure must be one of"):
        entropy(padded(FIRST), measure="laplacian")
    with pytest.raises(hj.InputError, match="padding= is for rows"):
        entropy(Data(hyperedge_index=memberships(FIRST)), padding=-1)
    with pytest.raises(hj.InputError, match="repeats a vertex"):
        entropy(padded([(0, 1), (2, 2, 3)]), torch.ones(2), measure="bolla", padding=-1)

    weights = torch.ones(2, requires_grad=True)
    value = entropy(padded([(0,), ()]), weights, measure="bolla", padding=-1)
    value.backward()
    assert value == 0 and not weights.grad.any()


@pytest.mark.parametrize(
    "call",
    [
        lambda edges, weights: hj.js_distance(Data(edge_index=edges.T, edge_weight=weights), [(0, 1)]),
        lambda edges, weights: hj.entropy(hj.Hypergraph(edges, list(weights))),
        lambda edges, weights: hj.entropy_and_grad(edges, weights).value,
        lambda edges, weights: hj.entropy(hj.read(weights.diag(1) + weights.diag(-1), rows="adjacency")),
    ],
)
def test_numpy_entry_points_warn_when_they_detach(call):
    edges = torch.tensor([[0, 1], [1, 2], [2, 3]])
    weights = torch.tensor([1.0, 2, 3], requires_grad=True)
    with pytest.warns(hj.InputWarning, match="hyperjax.torch"):
        value = call(edges, weights)
    assert value == call(edges, weights.detach())
    with torch.no_grad():
        assert value == call(edges, weights)


def test_the_manual_prints_what_it_shows():
    blocks = re.findall(r"```py\n(.*?)```", (ROOT / "docs" / "pytorch.md").read_text(), re.DOTALL)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "pytorch.md", None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(session)
    assert outcome.attempted > 20 and not outcome.failed


def test_a_batch_that_pyg_has_shifted_wrongly_is_refused():
    from torch_geometric.data import Batch
    from torch_geometric.data.hypergraph_data import HyperGraphData

    index = torch.tensor([[0, 1, 1, 2, 0, 2, 0, 1, 2], [0, 0, 1, 1, 2, 2, 3, 3, 3]])
    miscounted = HyperGraphData(torch.eye(4), index)  # four edges, and four nodes of which the last is isolated
    sound = HyperGraphData(torch.eye(3, 4), index)
    with pytest.raises(hj.InputError, match="nodes of hypergraph 1 of this batch"):
        entropy(Batch.from_data_list([sound, miscounted, sound]), measure="bolla")
    values = entropy(Batch.from_data_list([sound, miscounted]), measure="bolla")
    assert values.tolist() == pytest.approx([np.log(2)] * 2, abs=1e-6)


def test_a_derivative_past_the_dtype_gets_a_warning():
    rows = torch.tensor([[0, 1, 2], [2, 3, -1], [3, 4, -1]])
    weights = torch.tensor([1, 1e-42, 1e-42], requires_grad=True)
    with pytest.warns(UserWarning, match="too large for torch.float32"):
        entropy(rows, weights, measure="zhou", padding=-1)
    with pytest.warns(UserWarning, match="below 1e-150 of the largest"):
        hj.entropy_and_grad(rows.numpy(), [1, 1e-160, 1e-160], measure="zhou", padding=-1)
