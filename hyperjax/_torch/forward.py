"""The forward pass, as an operator that ``torch.compile`` and ``torch.export`` take as one step."""

from typing import Any

import numpy as np
import torch

from .._engine.backends.tensors import score_rows
from .._support.arrays import Array
from .._support.diagnostics import warn_of_result
from .host import score_from_host
from .settings import Settings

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
    if settings.has_plain_rows:
        scores = score_rows(
            edges, weights, batch, settings.size, measure=settings.measure, with_gradient=settings.with_gradient
        )
    if scores is None:
        host_weights = None if weights is None else weights.detach().cpu().double().numpy().reshape(-1)
        host_batch = None if batch is None else batch.cpu().numpy()
        scores = score_from_host(edges.cpu().numpy(), host_weights, host_batch, edges.device, settings)
        _warn_of_overflow(scores[1], _result_dtype(weights))
    entropies, gradient, owners = scores
    return (
        torch.as_tensor(entropies, dtype=_result_dtype(weights), device=edges.device),
        torch.as_tensor(gradient, dtype=_gradient_dtype(edges.device), device=edges.device),
        torch.as_tensor(owners, device=edges.device),
    )


def _warn_of_overflow(gradient: Array, dtype: torch.dtype) -> None:
    """A finite derivative past the dtype's range becomes infinite, and the chain rule may turn that into NaN."""
    too_large = gradient[np.abs(gradient) > torch.finfo(dtype).max]
    if np.isfinite(too_large).any():
        cause = f"a derivative of the entropy is too large for {dtype}, so the gradient will hold inf or NaN"
        warn_of_result("no-result", cause, "some weights are tiny but not 0; clamp them, or compute them in float64")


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
