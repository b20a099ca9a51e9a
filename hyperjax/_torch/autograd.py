"""The forward and backward passes, joined for autograd, and the refusal of every other derivative."""

from typing import Any, NoReturn

import torch

from .chain_rule import chain_rule
from .forward import SCHEMA, Scores, score
from .settings import Settings
from .vmap import score_samples, with_leading_axis


def entropies_of(
    edges: torch.Tensor, weights: torch.Tensor | None, batch: torch.Tensor | None, settings: Settings
) -> torch.Tensor:
    """The entropy of each hypergraph, as part of autograd's graph."""
    if torch.compiler.is_compiling() or torch.jit.is_tracing():
        return torch.ops.hyperjax.entropy(edges, weights, batch, *settings)[0]
    return _Score.apply(edges, weights, batch, *settings)[0]


def _refuse_forward_mode(*_: Any) -> NoReturn:
    raise NotImplementedError(
        "hyperjax.torch.entropy has no forward mode (jvp, jacfwd, hessian). For a first derivative, use backward(), "
        "torch.func.grad or torch.func.jacrev"
    )


def _refuse_second_derivative(*_: Any) -> NoReturn:
    raise NotImplementedError(
        "hyperjax.torch.entropy has a first derivative only. Detach its gradient, or for a product with the Hessian, "
        "take a difference of two gradients"
    )


class _Score(torch.autograd.Function):
    jvp = staticmethod(_refuse_forward_mode)

    @staticmethod
    def forward(*arguments: Any) -> Scores:
        scores: Scores = score(*arguments)
        return scores

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Scores) -> None:
        edges, weights, batch, *options = inputs
        _, gradient, owners = output
        ctx.settings = Settings(*options)
        ctx.mark_non_differentiable(gradient, owners)
        if ctx.settings.with_gradient:
            ctx.save_for_backward(weights, gradient, owners)
        else:
            ctx.save_for_backward(weights, edges, batch)

    @staticmethod
    def backward(ctx: Any, upstream: torch.Tensor, *_: Any) -> tuple[torch.Tensor | None, ...]:
        if ctx.settings.with_gradient:
            weights, gradient, owners = ctx.saved_tensors
        else:
            # The weights of an exported or traced program did not show that they would need a gradient.
            weights, edges, batch = ctx.saved_tensors
            _, gradient, owners = score(edges, weights.detach(), batch, *ctx.settings._replace(with_gradient=True))
        input_gradients = [None] * len(ctx.needs_input_grad)
        input_gradients[1] = _ChainRule.apply(upstream, gradient, owners, weights)
        return tuple(input_gradients)

    @staticmethod
    def vmap(info: Any, axes: tuple[int | None, ...], *arguments: Any) -> tuple[Scores, int]:
        return score_samples(_Score.apply, info.batch_size, axes, arguments), 0


class _ChainRule(torch.autograd.Function):
    """It takes the weights as an input, so a second derivative reaches its refusal, and is never 0 in silence."""

    backward = staticmethod(_refuse_second_derivative)
    jvp = staticmethod(_refuse_second_derivative)

    @staticmethod
    def forward(*tensors: torch.Tensor) -> torch.Tensor:
        return chain_rule(*tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        """There is nothing to save, but ``torch.func`` requires this method."""

    @staticmethod
    def vmap(info: Any, axes: tuple[int | None, ...], *tensors: torch.Tensor) -> tuple[torch.Tensor, int]:
        mapped = [with_leading_axis(tensor, axis, info.batch_size) for tensor, axis in zip(tensors, axes, strict=True)]
        return _ChainRule.apply(*mapped), 0


# A captured graph calls this operator, which leads back to ``_Score``. With only ``register_autograd``,
# ``torch.func`` would refuse a gradient, and forward mode would give a tangent of 0 in silence.
_LIBRARY = torch.library.Library("hyperjax", "FRAGMENT")
_LIBRARY.define("entropy" + SCHEMA)
_LIBRARY.impl("entropy", _Score.apply, "CompositeImplicitAutograd")
_LIBRARY.impl("entropy", _Score.apply, "FuncTorchDynamicLayerFrontMode")

# A graph that is decomposed further holds the two passes themselves.
_LIBRARY.impl("score", _Score.apply, "FuncTorchDynamicLayerFrontMode")
score.register_autograd(_Score.backward, setup_context=_Score.setup_context)
chain_rule.register_autograd(_refuse_second_derivative)
