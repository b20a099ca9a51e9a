"""The backward pass: the chain rule, with a finite stand-in where the derivative at weight 0 is infinite.

A mask or dropout multiplies that derivative by 0 on its way to the parameters. The true product is 0, and that of
an infinity would be NaN.
"""

import torch

from .terms import LEFT_OUT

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
    product = factors * gradient

    is_infinite = gradient.isinf()
    if gradient.device.type != "cpu" or is_infinite.any():  # to ask a GPU would make the host wait
        flat_weights = weights.reshape(gradient.shape).to(gradient)
        totals = torch.zeros_like(upstream).scatter_add(-1, slots, flat_weights).gather(-1, slots)
        directions = torch.where(is_infinite, factors * gradient.sign(), 0)
        product = torch.where(is_infinite, _stand_ins(directions, totals, weights.dtype), product)
    return product.reshape(weights.shape).to(weights).contiguous()


def _stand_ins(factors: torch.Tensor, totals: torch.Tensor, dtype: torch.dtype) -> torch.Tensor:
    """What stands for ``factors`` times infinity: a value of the same sign, which ``dtype`` holds with room to spare.

    The bound comes after the factor, so no loss scale can make it overflow. It holds for the sum of all the values,
    which is what a parameter gets if many rows share it.
    """
    totals = torch.where(totals > 0, totals, 1)
    magnitudes = factors.abs() / totals * _STEEPEST

    limits = torch.finfo(dtype)
    count = factors.count_nonzero().to(factors.dtype)
    ceiling = limits.max / _HEADROOM / count.clamp(min=1)
    magnitudes = magnitudes.minimum(ceiling).clamp(min=limits.tiny)
    return factors.sign() * magnitudes


@chain_rule.register_fake
def _shape(upstream: torch.Tensor, gradient: torch.Tensor, owners: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
    return weights.new_empty(weights.shape)
