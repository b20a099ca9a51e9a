"""The sizes and thresholds that both backends keep to."""

from typing import Any

MAX_BLOCK = 400
"""Up to here, a block's dense matrix stays in the second-level cache."""

MAX_GRADED = 96
"""The fused kernel factorises a graded block densely at each node, which pays only up to this size."""

MAX_CLIQUE = 64
"""In a sparse factorisation, a larger face f stays one extra row, as in [[G - f fᵀ, f], [fᵀ, -1]]."""

WEIGHT_FLOOR = 1e-150
"""Relative weights are raised to this, so that their squares stay normal floats."""

_MAX_LOSS = 2.0**14  # in eps, over Z


def is_graded(least: Any, greatest: Any, total: Any) -> Any:
    """Forming γ² moves a γ by up to eps γmax² / γ. Whether that could show in the entropy, given estimates of γ."""
    return greatest * greatest > _MAX_LOSS * least * total
