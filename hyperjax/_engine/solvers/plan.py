"""What a solver is asked, and what it offers."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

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
    tolerance: float | None = None  # for a certificate: the proven error of S that a block may cause, by its share of Z
    mean_log: float = 0.0  # with that: about the mean of ln γ over the whole hypergraph


class Errors(NamedTuple):
    """Bounds on the errors of Z, and of T - centre Z, apart from rounding."""

    z: float = 0.0
    t: float = 0.0
    centre: float = 0.0


class Plan(NamedTuple):
    """Nothing large is allocated until ``run``, which gives the sums."""

    route: str
    flops: float
    seconds: float  # by ``costs``
    memory: float  # bytes
    run: Callable[[Advance], Array]
    errors: Errors = Errors()
    last_resort: "Plan | None" = None  # what a certificate takes if nothing fits


def unaffordable(memory: float) -> Plan:
    """The offer of a route that cannot even be planned within the limit."""
    return Plan("none", 0, np.inf, memory, lambda advance: np.zeros(0))
