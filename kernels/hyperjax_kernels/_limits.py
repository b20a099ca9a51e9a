"""The sizes and thresholds that both backends keep to. kernels/native/limits.cmake reads the numbers from here."""

from typing import Any

MAX_TRIVIAL = 2
"""Edges on so few vertices have the entropy 0."""

MAX_BLOCK = 400
"""Up to here, a block's dense matrix stays in the second-level cache."""

MAX_GRADED = 96
"""The fused kernel factorises a graded block densely at each node, which pays only up to this size."""

MAX_CLIQUE = 64
"""In a sparse factorisation, a larger face f stays one extra row, as in [[G - f fᵀ, f], [fᵀ, -1]]."""

WEIGHT_FLOOR = 1e-150
"""Relative weights are raised to this, so that their squares stay normal floats."""

MAX_LOSS = 16384.0
"""What squaring may cost an entropy or a spectrum, in units of eps."""

MAX_RESISTANCE_LOSS = 1048576.0
"""And a resistance, whose promise is looser."""


def is_graded(least: Any, greatest: Any, against: Any, max_loss: float = MAX_LOSS) -> Any:
    """Whether a block is *graded*: its γ are so far apart that squaring them would show in a result.

    Forming γ² moves a γ by up to eps γmax² / γ. That is measured against Σ γ for an entropy, against the greatest γ
    for a spectrum, and against the least for a resistance. The native ``is_graded`` is the first of these.
    """
    return greatest * greatest > max_loss * least * against


def is_trivial(vertices: Any) -> Any:
    """Whether so many vertices in edges are none, or a lone pair. The entropy is then 0, and not rounding noise."""
    return vertices <= MAX_TRIVIAL
