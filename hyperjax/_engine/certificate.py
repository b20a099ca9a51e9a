"""An interval around the entropy, from the errors that each block's route states.

The interval is not a proof. These parts of it are bounds, in exact arithmetic:

- the remainder of the series;
- the range of a block's spectrum, and the weight that an error of a fitted rule has in each part of that range;
- the step from the errors of Z and T to that of the entropy, in ``_half_width``;
- the ends 0 and ln(number of vertices in edges).

These parts are allowances, which are checked by tests and not derived:

- the residual of a fitted rule is sampled on a grid. The native kernels add 15% for what lies between the points;
- the plain trapezoid rule, for a spectrum too wide for a fit, is allowed a fixed share of the tolerance;
- a part of a factor that is computed in single precision is allowed an error in proportion to its off-diagonal size;
- all other rounding, and the quadrature of the dense routes, is allowed ``ROUNDING``.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from .backends import Backend
from .pipeline import measure
from .planner import plan_blocks, run_offers
from .routes import Errors, Goal
from .structure.blocks import Blocks

ROUNDING = 3e-11
"""The allowance for rounding, in nats, which is measured and not derived.

It is twice the worst error of the dense kernels in the tests.
"""

_MAX_TOLERANCE = 0.05  # so that the error of Z stays a small share of Z
_LEAST_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Certificate:
    """The result of ``certify``. ``float`` gives its value.

    Attributes:
        value: The best estimate of the entropy.
        lower: The lower end of the interval. ``certify`` says what the interval rests on.
        upper: The upper end.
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
    diagonal_gammas = np.concatenate([blocks.known, blocks.kind.gammas(blocks.diagonal)])
    if not diagonal_gammas.any() or blocks.is_lone_pair()[0]:
        return Certificate(0.0, 0.0, 0.0, converged=True)

    tolerance = min(max(tol - ROUNDING, _LEAST_TOLERANCE), _MAX_TOLERANCE)
    budget = 0.9 * tolerance  # the rest is for the terms of second order in the half width
    offers = plan_blocks(blocks, Goal(backend, max_memory, tolerance=budget))
    sums = run_offers(offers, progress=progress)
    value = measure(blocks, sums)

    errors = [error for offer in offers for error in offer.errors]
    half_width = _half_width(sums, errors) + ROUNDING
    greatest_entropy = math.log(np.count_nonzero(diagonal_gammas)) + ROUNDING
    lower = max(value - half_width, 0.0)
    upper = min(value + half_width, greatest_entropy)
    return Certificate(min(value, upper), lower, upper, converged=upper - lower <= 2 * tol)


def _half_width(sums: Array, errors: list[Errors]) -> float:
    """The most that these errors of Z and T can move the entropy.

    With c = 1 + T / Z, x = δZ / Z and u = (δT - c δZ) / Z, it moves by ln(1 + x) - (x + u) / (1 + x). The terms of
    first order in x cancel, so that is at most |u| / (1 - |x|) + (x / (1 - |x|))².
    """
    z, t = sums.tolist()
    centre = 1 + t / z
    x = sum(error.z for error in errors) / z
    # Each block states the error of its T about a centre of its own, which is moved to the common one here.
    u = sum(error.t + error.z * abs(error.centre - centre) for error in errors) / z
    if x < 1 and math.isfinite(u):
        return u / (1 - x) + (x / (1 - x)) ** 2
    return math.inf
