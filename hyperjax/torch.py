"""The entropy as a differentiable PyTorch function. It needs the ``torch`` extra, and never imports JAX."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ._data import LAYOUTS, Layout, terms_of
from ._input import pyg_parts
from ._measures import entropy_and_grad, entropy_batch
from ._support.diagnostics import InputTypeError, import_extra, one_of

if TYPE_CHECKING:
    import torch
else:
    torch = import_extra("torch", "torch", "hyperjax.torch")

from ._engine.backends.tensors import score_arrays, score_rows  # it imports torch, whose absence is told above

__all__ = ["entropy"]

_UNKNOWN = -1  # the size of a batch, until its values are read


def entropy(
    edges: Any,
    weights: "torch.Tensor | None" = None,
    batch: "torch.Tensor | None" = None,
    *,
    layout: Layout | None = None,
    k: int | None = None,
    size: int | None = None,
    weight: str | Literal[False] | None = None,
) -> "torch.Tensor":
    """The tensor entropy of one hypergraph or of a batch, with a gradient in ``weights``.

    Each row is a term with its own weight, as in ``hyperjax.entropy_and_grad``, so a weight of 0 has its one-sided
    derivative. The work is done in float64: for CUDA tensors by the fused kernel, if it is built, and otherwise on the
    CPU. A second derivative, or forward mode, is an error.

    Args:
        edges: A tensor of integers, or a PyG ``Data`` or ``Batch``.
        weights: One for each edge, or for each membership of a ``hyperedge_index``. By default the PyG object's, or 1.
        batch: The hypergraph of each edge; or with one of PyG's layouts, as in PyG, that of each node.
        layout: ``"edges"`` is ``(m, k)``. ``"edge_index"`` is ``(2, m)``: the two directions of a pair are one edge
            with their mean weight, and loops are left out. ``"hyperedge_index"`` has a row of nodes over a row of
            their edges. By default ``"edges"``, unless only an ``edge_index`` would fit the weights.
        k: With a ``hyperedge_index``, keep the edges of exactly this size.
        size: The number of hypergraphs in the batch; by default one more than the largest of ``batch``.
        weight: The attribute of a PyG object that holds the weights; False for none.

    Returns:
        A scalar, or one value for each hypergraph, with the dtype of ``weights`` and on the device of ``edges``.

    Raises:
        InputError: The shapes do not fit, a row repeats a vertex, or a weight is negative or not finite.

    Examples:
        >>> weights = torch.ones(3, requires_grad=True)
        >>> entropy(torch.tensor([[0, 1], [1, 2], [2, 3]]), weights).backward()
        >>> [round(slope, 3) for slope in weights.grad.tolist()]
        [0.015, -0.031, 0.015]
    """
    if not isinstance(edges, torch.Tensor):
        if not hasattr(edges, "keys"):
            raise InputTypeError("bad-edges", f"edges must be a tensor or a PyG object, not {type(edges).__name__}")
        parts = pyg_parts(edges, weight if weights is None else False)
        edges, layout = parts.index, layout or parts.layout
        weights = parts.weights if weights is None else weights
        if batch is None and parts.graphs is not None:
            batch, size = parts.graphs, parts.graph_count if size is None else size
    elif weight:
        raise InputTypeError("bad-option", "weight= names an attribute of a PyG object; give a tensor as weights=")
    for name, value in (("weights", weights), ("batch", batch)):
        if value is not None and not isinstance(value, torch.Tensor):
            raise InputTypeError("bad-option", f"{name} must be a tensor, not {type(value).__name__}")
    if weights is not None and torch.autograd.forward_ad.unpack_dual(weights).tangent is not None:
        # PyTorch would give a custom operator the tangent 0, in silence.
        raise NotImplementedError(
            "hyperjax.torch.entropy has reverse mode only; take the dot product with its gradient"
        )
    if layout is None:
        is_index = weights is not None and edges.shape[:1] == (2,) and edges.shape[-1] == weights.numel() != len(edges)
        layout = "edge_index" if is_index else "edges"
    one_of("layout", layout, LAYOUTS)
    count = 1 if batch is None else _UNKNOWN if size is None else size
    wants_slopes = weights is not None and weights.requires_grad and torch.is_grad_enabled()
    values, _, _ = _entropy(edges, weights, batch, layout, k or 0, count, wants_slopes)
    return values[0] if batch is None else values


def _dtype_of(weights: "torch.Tensor | None") -> "torch.dtype":
    return weights.dtype if weights is not None and weights.is_floating_point() else torch.get_default_dtype()


@torch.library.custom_op(
    "hyperjax::entropy",
    mutates_args=(),
    schema="(Tensor edges, Tensor? weights, Tensor? batch, str layout, int k, SymInt size, bool slopes)"
    " -> (Tensor, Tensor, Tensor)",
)
def _entropy(
    edges: Any,
    weights: Any,
    batch: Any,
    layout: str,
    k: int,
    size: int,
    slopes: bool,  # noqa: FBT001
) -> tuple[Any, Any, Any]:
    """The entropies; and if asked each weight's slope, with its hypergraph."""
    place = {"dtype": _dtype_of(weights), "device": edges.device}
    if layout == "edges" and (scores := score_rows(edges, weights, batch, size, slopes=slopes)):
        return scores.entropies.to(**place), scores.slopes.to(**place), scores.owners
    given = None if weights is None else weights.detach().cpu().double().numpy().reshape(-1)
    terms = terms_of(edges.cpu().numpy(), given, None if batch is None else batch.cpu().numpy(), layout, k, size)
    arrays = terms.edges, terms.weights, terms.offsets
    if layout != "edges" and (fused := score_arrays(*arrays, edges.device, slopes=slopes)):
        values, of_rows = fused
    elif slopes:
        values, of_rows = entropy_and_grad(*arrays)
    else:
        values = entropy_batch(terms.edges, terms.weights, offsets=terms.offsets)
    found = terms.pullback(of_rows) if slopes else (np.zeros(0), np.zeros(0, np.int64))
    return (
        torch.as_tensor(values, **place),
        torch.as_tensor(found[0], **place),
        torch.as_tensor(found[1], device=edges.device),
    )


@_entropy.register_fake
def _shapes(edges: Any, weights: Any, batch: Any, layout: str, k: int, size: int, slopes: bool) -> tuple[Any, Any, Any]:  # noqa: FBT001
    count = torch.library.get_ctx().new_dynamic_size() if size < 0 else size
    rows, dtype = weights.numel() if slopes else 0, _dtype_of(weights)
    return (
        edges.new_empty(count, dtype=dtype),
        edges.new_empty(rows, dtype=dtype),
        edges.new_empty(rows, dtype=torch.int64),
    )


@torch.library.custom_op(
    "hyperjax::entropy_backward",
    mutates_args=(),
    schema="(Tensor upstream, Tensor slopes, Tensor owners, Tensor weights) -> Tensor",
)
def _chained(upstream: Any, slopes: Any, owners: Any, weights: Any) -> Any:
    """It takes the weights, and has no derivative of its own, so a second derivative is an error and never 0."""
    factors = upstream[owners]
    return torch.where(factors == 0, 0, factors * slopes).reshape(weights.shape).to(weights.device)


def _save(ctx: Any, inputs: tuple[Any, ...], output: tuple[Any, ...]) -> None:
    ctx.save_for_backward(output[1], output[2], inputs[1])


def _backward(ctx: Any, upstream: Any, *_: Any) -> tuple[Any, ...]:
    return None, _chained(upstream, *ctx.saved_tensors), None, None, None, None, None


_chained.register_fake(lambda upstream, slopes, owners, weights: weights.new_empty(weights.shape))
_entropy.register_autograd(_backward, setup_context=_save)
