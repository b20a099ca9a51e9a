"""The entropy as a differentiable PyTorch function. It needs the ``torch`` extra, and never imports JAX."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from ._data import LAYOUTS, Layout
from ._input import pyg_parts
from ._measures import MEASURES, Measure
from ._support.diagnostics import InputError, InputTypeError, import_extra, one_of

if TYPE_CHECKING:
    import torch
else:
    torch = import_extra("torch", "torch", "hyperjax.torch")

from ._torch.autograd import entropies_of  # it imports torch, whose absence is told above
from ._torch.forward import needs_gradient
from ._torch.settings import Settings

__all__ = ["entropy"]

_UNKNOWN = -1  # the size of a batch, until its values are read


def entropy(
    edges: Any,
    weights: torch.Tensor | None = None,
    batch: torch.Tensor | None = None,
    *,
    measure: Measure = "tensor",
    layout: Layout | None = None,
    k: int | None = None,
    size: int | None = None,
    weight: str | Literal[False] | None = None,
    padding: int | None = None,
) -> torch.Tensor:
    """The entropy of one hypergraph or of a batch, with a gradient in ``weights``.

    Each row is a term with its own weight, as in ``hyperjax.entropy_and_grad``, so a weight of 0 has its one-sided
    derivative. Where that is infinite, a large finite value stands for it, so masks and dropout give right gradients.
    The work is done in float64: for CUDA tensors by the fused kernel, if it is built, and otherwise on the CPU.

    It works under ``torch.func.grad``, ``jacrev``, ``vmap``, ``torch.compile`` and ``torch.export``.

    Args:
        edges: A tensor of integers, or a PyG ``Data``, ``HyperGraphData`` or ``Batch``.
        weights: One for each edge, or for each membership of a ``hyperedge_index``. By default the PyG object's, or 1.
        batch: The hypergraph of each edge; or with one of PyG's layouts, as in PyG, that of each node.
        measure: ``"tensor"`` needs edges of one size. ``"mixed"``, as in ``hyperjax.mixed_entropy``, and the matrices
            of ``hyperjax.matrix_entropy`` take all sizes from 2 up.
        layout: ``"edges"`` is ``(m, k)``, or for a batch ``(B, m, k)`` with ``(B, m)`` weights. ``"edge_index"`` is
            ``(2, m)``: the two directions of a pair are one edge with their mean weight, and loops are left out.
            ``"hyperedge_index"`` has a row of nodes over a row of their edges. By default ``"edges"``, unless only an
            ``edge_index`` would fit the weights.
        k: With a ``hyperedge_index`` or with ``padding``, keep the edges of exactly this size.
        size: The number of hypergraphs in the batch; by default one more than the largest of ``batch``.
        weight: The attribute of a PyG object that holds the weights; False for none.
        padding: A label, such as -1, that only fills short rows of ``"edges"``. A row of it alone is no edge.

    Returns:
        A scalar, or one value for each hypergraph, with the dtype of ``weights`` and on the device of ``edges``.

    Raises:
        InputError: The shapes do not fit, a row repeats a vertex, or a weight is negative or not finite.
        NotImplementedError: A second derivative or forward mode is asked for.

    Examples:
        >>> weights = torch.ones(3, requires_grad=True)
        >>> entropy(torch.tensor([[0, 1], [1, 2], [2, 3]]), weights).backward()
        >>> [round(derivative, 3) for derivative in weights.grad.tolist()]
        [0.015, -0.031, 0.015]
    """
    if not isinstance(edges, torch.Tensor):
        if not hasattr(edges, "keys"):
            raise InputTypeError("bad-edges", f"edges must be a tensor or a PyG object, not {type(edges).__name__}")
        parts = pyg_parts(edges, weight if weights is None else False)
        edges = parts.index
        layout = layout or parts.layout
        if weights is None:
            weights = parts.weights
        if batch is None and parts.graphs is not None:
            batch = parts.graphs
            size = parts.graph_count if size is None else size
    elif weight:
        raise InputTypeError("bad-option", "weight= names an attribute of a PyG object; give a tensor as weights=")
    _require_tensor("weights", weights)
    _require_tensor("batch", batch)

    if layout is None:
        layout = _likely_layout(edges, weights, padding)
    one_of("layout", layout, LAYOUTS)
    one_of("measure", measure, MEASURES)
    _check_padding(padding, layout)
    if layout == "edges" and edges.ndim == 3:
        _check_stack(edges, weights, batch, size)
        size = edges.shape[0]
        batch = torch.arange(size, device=edges.device).repeat_interleave(edges.shape[1])
        edges = edges.flatten(0, 1)

    if batch is None:
        size = 1
    elif size is None:
        size = _UNKNOWN
    settings = Settings(layout, k or 0, size, needs_gradient(weights), measure, padding)
    entropies = entropies_of(edges, weights, batch, settings)
    if batch is None:
        return entropies[0]
    return entropies


def _require_tensor(name: str, value: Any) -> None:
    if value is not None and not isinstance(value, torch.Tensor):
        raise InputTypeError("bad-option", f"{name} must be a tensor, not {type(value).__name__}")


def _likely_layout(edges: torch.Tensor, weights: torch.Tensor | None, padding: int | None) -> Layout:
    if weights is None or padding is not None or edges.ndim != 2:
        return "edges"
    rows, columns = edges.shape
    has_weight_for_each_column = columns == weights.numel()
    if rows == 2 and columns != 2 and has_weight_for_each_column:
        return "edge_index"
    return "edges"


def _check_padding(padding: Any, layout: Layout) -> None:
    if padding is None:
        return
    if isinstance(padding, bool) or not isinstance(padding, int):
        raise InputTypeError("bad-option", f"padding must be one int, such as -1, not {padding!r}")
    if layout != "edges":
        raise InputError("bad-option", f"padding= is for rows of edges, and the layout {layout!r} has none to fill")


def _check_stack(
    edges: torch.Tensor, weights: torch.Tensor | None, batch: torch.Tensor | None, size: int | None
) -> None:
    """Check what comes with ``(B, m, k)`` edges."""
    if batch is not None or (size is not None and size != edges.shape[0]):
        raise InputError("bad-option", "edges of shape (B, m, k) are a batch already; leave out batch= and size=")
    if weights is not None and weights.shape[:2] != edges.shape[:2]:
        cause = f"weights has shape {tuple(weights.shape)}, but the rows have {tuple(edges.shape[:2])}"
        raise InputError("bad-weight", cause, "give one for each")
