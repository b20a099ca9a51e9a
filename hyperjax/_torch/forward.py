"""The forward pass, as an operator that ``torch.compile`` and ``torch.export`` take as one step."""

from typing import Any

import numpy as np
import torch

from .._engine.backends.tensors import score_arrays, score_rows
from .._measures import entropy_and_grad, entropy_batch
from .._support.arrays import Array
from .terms import Settings, Terms, terms_of

Scores = tuple[torch.Tensor, torch.Tensor, torch.Tensor]
"""The entropies; then for each weight the derivative, which may be infinite, and its hypergraph.

The last two are empty unless ``Settings.with_gradient`` asks for them.
"""

# Exported programs are saved with calls of this form, so it may only gain arguments that have defaults.
SCHEMA = (
    "(Tensor edges, Tensor? weights, Tensor? batch, str layout, int k, SymInt size, bool slopes,"
    ' str measure="tensor", int? padding=None) -> (Tensor, Tensor, Tensor)'
)


@torch.library.custom_op("hyperjax::score", mutates_args=(), schema=SCHEMA)
def score(edges: torch.Tensor, weights: torch.Tensor | None, batch: torch.Tensor | None, *options: Any) -> Scores:
    """Score a batch. ``options`` are the fields of ``Settings``."""
    settings = Settings(*options)
    scores: Any = None
    if settings.layout == "edges" and settings.padding is None:
        scores = score_rows(
            edges, weights, batch, settings.size, measure=settings.measure, with_gradient=settings.with_gradient
        )
    if scores is None:
        scores = _score_from_host(edges, weights, batch, settings)
    entropies, gradient, owners = scores
    return (
        torch.as_tensor(entropies, dtype=_result_dtype(weights), device=edges.device),
        torch.as_tensor(gradient, dtype=_gradient_dtype(edges.device), device=edges.device),
        torch.as_tensor(owners, device=edges.device),
    )


def needs_gradient(weights: torch.Tensor | None) -> bool:
    """Whether a backward pass can be foreseen. If so, the forward pass computes the gradient along with the value."""
    return weights is not None and weights.requires_grad and torch.is_grad_enabled()


def _result_dtype(weights: torch.Tensor | None) -> torch.dtype:
    if weights is not None and weights.is_floating_point():
        return weights.dtype
    return torch.get_default_dtype()


def _gradient_dtype(device: torch.device) -> torch.dtype:
    """The widest there is. Rounded to float16 this early, a small derivative would be 0 before any loss scale."""
    if device.type == "mps":
        return torch.float32
    return torch.float64


def _score_from_host(
    edges: torch.Tensor, weights: torch.Tensor | None, batch: torch.Tensor | None, settings: Settings
) -> tuple[Array, Array, Array]:
    host_weights = None if weights is None else weights.detach().cpu().double().numpy().reshape(-1)
    host_batch = None if batch is None else batch.cpu().numpy()
    terms, offsets = terms_of(edges.cpu().numpy(), host_weights, host_batch, settings)
    entropies, row_gradient = _score_terms(terms, offsets, edges.device, settings)
    if not settings.with_gradient:
        return entropies, np.zeros(0), np.zeros(0, np.int64)
    return entropies, *terms.pullback(row_gradient)


def _score_terms(terms: Terms, offsets: Array, device: torch.device, settings: Settings) -> tuple[Array, Array]:
    """The entropies, and if it is asked for, the derivative in each row's weight."""
    edges = terms.uniform_edges()
    weights = terms.row_weights()
    was_offered_to_kernel = settings.layout == "edges" and settings.padding is None
    if not was_offered_to_kernel:
        scores = score_arrays(
            edges, weights, offsets, device, measure=settings.measure, with_gradient=settings.with_gradient
        )
        if scores is not None:
            return scores
    if settings.with_gradient:
        return entropy_and_grad(edges, weights, offsets)
    return entropy_batch(edges, weights, offsets=offsets), np.zeros(0)


@score.register_fake
def _shapes(edges: torch.Tensor, weights: torch.Tensor | None, batch: torch.Tensor | None, *options: Any) -> Scores:
    settings = Settings(*options)
    size = settings.size
    if size < 0:
        size = torch.library.get_ctx().new_dynamic_size()
    weight_count = 0
    if settings.with_gradient and weights is not None:
        weight_count = weights.numel()
    return (
        edges.new_empty(size, dtype=_result_dtype(weights)),
        edges.new_empty(weight_count, dtype=_gradient_dtype(edges.device)),
        edges.new_empty(weight_count, dtype=torch.int64),
    )
