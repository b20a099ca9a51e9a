"""What a solver offers for a block."""

from collections.abc import Callable
from typing import NamedTuple

from ..._support.arrays import Array


class Plan(NamedTuple):
    """Nothing large is allocated until ``run``, which gives Σ γ and Σ γ ln γ."""

    seconds: float  # a guess, for two cores
    memory: float  # bytes
    run: Callable[[], Array]
