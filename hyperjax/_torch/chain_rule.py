"""The backward pass: the chain rule, with a finite stand-in where the derivative at weight 0 is infinite.

A mask or dropout multiplies that derivative by 0 on its way to the parameters. The true product is 0, and that of
an infinity would be NaN.
"""

import torch

from .settings import LEFT_OUT

# A weight w that raises the rank has a derivative of about ln(W / w) / W, where W is its hypergraph's total weight.
# The logarithm is 745 at the smallest float64, so this numerator is steeper than any positive weight makes it.
_STEEPEST = 1024.0
_HEADROOM = 16  # for the factors that follow, such as dropout's 1 / (1 - p)


@torch.library.custom_op("hyperjax::entropy_backward", mutates_args=())
def chain_rule(
    upstream: torch.Tensor, gradient: torch.Tensor, owners: torch.Tensor, weights: torch.Tensor
) -> torch.Tensor:
    """The loss's gradient in the weights, from its gradient ``upstream`` in the entropies.

    ``gradient`` and ``owners`` are as ``score`` gives them. Under ``vmap``, all four have the same leading axes.
    """
    # Slot 0 takes the weights that are in no hypergraph.
    slots = owners - LEFT_OUT
    upstream = torch.nn.functional.pad(upstream.to(gradient.dtype), (1, 0))
    factors = upstream.gather(-1, slots)
    exact = factors * gradient
    rounded = exact.to(weights.dtype)

    if gradient.device.type != "cpu" or not rounded.isfinite().all():  # to ask a GPU would make the host wait
        flat_weights = weights.reshape(gradient.shape).to(gradient)
        totals = torch.zeros_like(upstream).scatter_add(-1, slots, flat_weights)
        limits = torch.finfo(totals.dtype)
        totals = totals.clamp(limits.tiny, limits.max).gather(-1, slots)
        stand_ins = torch.where(gradient.isinf(), factors * gradient.sign() / totals * _STEEPEST, exact)

        # An overflow at a positive weight is left as it is: it tells a GradScaler to lower its scale.
        is_replaced = gradient.isinf() | (rounded.isinf() & (flat_weights == 0))
        bounded = _bounded(torch.where(is_replaced, stand_ins, 0), weights.dtype)
        rounded = torch.where(is_replaced, bounded, rounded)
    return rounded.reshape(weights.shape).to(weights.device).contiguous()


def _bounded(values: torch.Tensor, dtype: torch.dtype) -> torch.Tensor:
    """The values in ``dtype``, with their signs, and small enough to be added up, as a shared parameter adds them."""
    limits = torch.finfo(dtype)
    count = values.count_nonzero().to(values.dtype)
    ceiling = limits.max / _HEADROOM / count.clamp(min=1)
    magnitudes = values.abs().minimum(ceiling).clamp(min=limits.tiny)
    return (values.sign() * magnitudes).to(dtype)


@chain_rule.register_fake
def _shape(upstream: torch.Tensor, gradient: torch.Tensor, owners: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
    return weights.new_empty(weights.shape)
