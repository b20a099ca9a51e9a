"""An interval that holds the entropy, from the bounds that each block's route comes with."""

import math
from dataclasses import dataclass

import numpy as np

from .backends import Backend
from .pipeline import measure
from .planner import plan_blocks, run_offers
from .routes import Goal
from .structure.blocks import Blocks

ROUNDING = 3e-11
"""The allowance for rounding, in nats. It is twice the worst error of the dense kernels in the tests."""

_MAX_TOLERANCE = 0.05  # so that the error of Z stays a small share of Z
_LEAST_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Certificate:
    """The result of ``certify``. ``float`` gives its value.

    Attributes:
        value: The best estimate of the entropy.
        lower: The entropy is at least this.
        upper: The entropy is at most this.
        converged: Whether ``upper - lower <= 2 * tol``.
    """

    __module__ = "hyperjax"
    value: float
    lower: float
    upper: float
    converged: bool

    def __float__(self) -> float:
        return self.value


def certify_blocks(blocks: Blocks, backend: Backend, tol: float, max_memory: float, *, progress: bool) -> Certificate:
    """The certificate of one hypergraph."""
    gammas = np.concatenate([blocks.known, blocks.kind.gammas(blocks.diagonal)])
    if not gammas.any() or blocks.is_lone_pair()[0]:
        return Certificate(0.0, 0.0, 0.0, converged=True)
    budget = 0.9 * min(max(tol - ROUNDING, _LEAST_TOLERANCE), _MAX_TOLERANCE)
    offers = plan_blocks(blocks, Goal(backend, max_memory, tolerance=budget))
    sums = run_offers(offers, progress=progress)
    value = measure(blocks, sums)
    z = float(sums[0])
    centre = 1 + float(sums[1]) / z

    # With x = δZ / Z and u = (δT - centre δZ) / Z, the entropy moves by ln(1 + x) - (x + u) / (1 + x).
    errors = [error for offer in offers for error in offer.errors]
    x = sum(error.z for error in errors) / z
    u = sum(error.t + error.z * abs(error.centre - centre) for error in errors) / z
    reach = u / (1 - x) + (x / (1 - x)) ** 2 + ROUNDING if x < 1 and math.isfinite(u) else math.inf
    lower, upper = max(value - reach, 0.0), min(value + reach, math.log(np.count_nonzero(gammas)) + ROUNDING)
    return Certificate(min(value, upper), lower, upper, converged=upper - lower <= 2 * tol)
