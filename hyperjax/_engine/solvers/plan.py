"""What a solver is asked, and what it offers."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from ..._support.arrays import Array
from ..backends import Backend

Advance: TypeAlias = Callable[[float], Any]
"""Hears of each further share of a plan's work that is done."""


class Goal(NamedTuple):
    """The sums are Σ γ and Σ γ ln γ; or with ``reciprocal``, Σ 1/γ over the non-zero γ of a connected block."""

    backend: Backend
    max_memory: float
    reciprocal: bool = False
    estimator: str = "estimate_entropy"  # the call that a refusal names


class Plan(NamedTuple):
    """Nothing large is allocated until ``run``, which gives the sums."""

    flops: float
    seconds: float  # a guess for two cores, whatever the machine has: the choice must not depend on the threads
    memory: float  # bytes
    run: Callable[[Advance], Array]
