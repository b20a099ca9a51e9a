"""The forward pass under ``torch.vmap``."""

from collections.abc import Callable
from typing import Any

import torch

from .._support.diagnostics import InputError
from .forward import Scores, needs_gradient
from .settings import LEFT_OUT, Settings

Scorer = Callable[..., Scores]


def with_leading_axis(tensor: torch.Tensor | None, axis: int | None, length: int) -> Any:
    """A tensor with ``vmap``'s axis first. One that is not mapped is repeated along it."""
    if tensor is None:
        return None
    if axis is None:
        return tensor.expand(length, *tensor.shape)
    return tensor.movedim(axis, 0)


def score_samples(score: Scorer, samples: int, axes: tuple[int | None, ...], arguments: tuple[Any, ...]) -> Scores:
    """What ``score(*arguments)`` gives for each sample, along a new first axis. ``axes`` are the mapped ones."""
    edges, weights, batch, *options = arguments
    edges_axis, weights_axis, batch_axis = axes[:3]
    settings = Settings(*options)
    if needs_gradient(weights):  # vmap hid this from the caller
        settings = settings._replace(with_gradient=True)
    if settings.size < 0:
        if batch_axis is not None:
            raise InputError("bad-option", "vmap maps batch, so the count of hypergraphs may vary", "give {size}")
        settings = settings._replace(size=int(batch.max()) + 1 if batch.numel() else 0)

    edges = with_leading_axis(edges, edges_axis, samples)
    weights = with_leading_axis(weights, weights_axis, samples)
    batch = with_leading_axis(batch, batch_axis, samples)
    if settings.layout == "edges":
        return _score_as_one_batch(score, edges, weights, batch, settings)
    return _score_one_by_one(score, edges, weights, batch, settings)


def _score_as_one_batch(score: Scorer, edges: Any, weights: Any, batch: Any, settings: Settings) -> Scores:
    """Each sample's hypergraphs are numbered after those of the sample before, so one call scores them all."""
    samples, rows = edges.shape[:2]
    size = settings.size
    if batch is None:
        batch = torch.zeros((samples, rows), dtype=torch.int64, device=edges.device)
    first_numbers = torch.arange(samples, device=batch.device)[:, None] * size
    is_in_range = (batch >= 0) & (batch < size)
    batch = torch.where(is_in_range, batch + first_numbers, -1)  # refused, and not taken for another sample's

    entropies, gradient, owners = score(
        edges.flatten(0, 1), weights, batch.flatten(0, 1), *settings._replace(size=samples * size)
    )
    owners = torch.where(owners == LEFT_OUT, LEFT_OUT, owners % max(size, 1))
    weight_count = gradient.numel() // max(samples, 1)
    return (
        entropies.reshape(samples, size),
        gradient.reshape(samples, weight_count),
        owners.reshape(samples, weight_count),
    )


def _score_one_by_one(score: Scorer, edges: Any, weights: Any, batch: Any, settings: Settings) -> Scores:
    """How the weights of a PyG index are read depends on their count and its ids, which joining would change."""
    samples = []
    for sample, index in enumerate(edges):
        sample_weights = None if weights is None else weights[sample]
        sample_batch = None if batch is None else batch[sample]
        samples.append(score(index, sample_weights, sample_batch, *settings))
    entropies, gradients, owners = zip(*samples, strict=True)
    return torch.stack(entropies), torch.stack(gradients), torch.stack(owners)
