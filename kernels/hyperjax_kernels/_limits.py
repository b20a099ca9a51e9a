"""The sizes and thresholds that both backends keep to. kernels/native/limits.cmake reads the numbers from here."""

from typing import Any

PAIR = 2
"""The smallest edge, which is a graph's."""

MAX_BLOCK = 400
"""Up to here, a block's dense matrix stays in the second-level cache."""

MAX_GRADED = 96
"""The fused kernel factorises a graded block densely at each node, which pays only up to this size."""

MAX_CLIQUE = 64
"""In a sparse factorisation, a larger face f stays one extra row, as in [[G - f fᵀ, f], [fᵀ, -1]]."""

WEIGHT_FLOOR = 1e-150
"""Relative weights are raised to this, so that their squares stay normal floats."""

MAX_LOSS = 16384.0
"""What squaring may cost an entropy, in units of eps."""


def is_graded(least: Any, greatest: Any, total: Any) -> Any:
    """Forming γ² moves a γ by up to eps γmax² / γ. Whether that could show in the entropy, given estimates of γ."""
    return greatest * greatest > MAX_LOSS * least * total


def is_trivial(vertices: Any) -> Any:
    """Whether so many vertices in edges are none, or a lone pair. The entropy is then 0, and not rounding noise."""
    return vertices <= PAIR
