"""Sums over a block's spectrum from ``F(t) = ln det(G + t) - ln det(Δ + t)`` at a few shifts, with an error bound.

This is for an installation with no compiler. Every other route takes its shifts from kernels/native/shifts.

For a diagonal Δ with the trace of G, ``tr f(G) - tr f(Δ) = ∫ f'(λ) ν(λ) dλ``, where ν counts how many more entries of Δ
than eigenvalues of G lie below λ. G lies between two diagonal matrices, so ``|ν(λ)|`` is at most the number of rows
whose two bounds enclose λ. Weights are fitted until ``Σ c_j ln(λ + t_j)`` has the derivative of f, up to a constant,
and that bound on ν turns what is left of the fit into a bound on the error, all before the first factorisation.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, x_log_x
from ..structure.blocks import Blocks
from ..structure.faces import Kind
from .offer import Errors

_REFINEMENTS = 2  # of each three attempts
TOLERANCE = 5e-11
"""The bound on the error of S, and on the relative error of Σ 1/γ. The true error is far smaller."""

_GRID_STEP = 0.125  # in ln λ; what is left of a fit oscillates with a period of at least 0.5
_LEAST_POINTS = 48
_NOISE = 1e-15  # the relative error of F
_FADE = 3.5  # for each unit of ln t, the decay of a shift's use outside the spectrum
_SPARE_DIGITS = 3.5  # natural ones, with which the first or second fit usually passes
_SKIRT = 6.0  # the decay of the bound on ν, at the most
_MAX_FITS = 12
_MAX_SHIFTS = 400


class Rule(NamedTuple):
    """The sums of G are those of Δ, plus ``weights @ F(shifts)``."""

    shifts: Array
    weights: Array
    kind: Kind
    reciprocal: bool

    def sums(self, diagonal: Array, determinants: Array) -> Array:
        """The sums, from Δ and the values of F."""
        values = self.kind.gammas(diagonal)
        plain = [(1 / values).sum()] if self.reciprocal else [values.sum(), x_log_x(values).sum()]
        sums = np.array(plain) + self.weights @ determinants
        if not np.isfinite(sums).all():
            raise FloatingPointError("a shifted factorisation broke down")
        return sums


def fit_shifts(block: Blocks, *, reciprocal: bool, roughness: float) -> Rule | None:
    """The rule for one block; None if rounding would not let it meet the tolerance.

    Args:
        block: A Gram matrix, or for the entropy any kind.
        reciprocal: Whether it is for Σ 1/γ.
        roughness: An absolute error of F, beside the relative one.
    """
    n, floor, linear = len(block.base), block.base, block.kind is not Kind.GRAM
    roots = block.kind.gammas(block.diagonal)
    least_roots = roots if linear else np.sqrt(floor)
    tolerance = TOLERANCE * ((1 / roots).sum() if reciprocal else max(least_roots.sum(), roots.sum() / 4))
    mean_log = x_log_x(roots).sum() / roots.sum()

    # Eigenvalues below the cut could not use a hundredth of the tolerance, all together.
    share = tolerance / n
    cut = share / 100 if linear else (share / 5000) ** 2
    least = max(float(floor.min()), 0.0 if reciprocal else cut)
    ceiling = block.ceiling()
    low = math.log(min(least, ceiling.max()) / 1.01)
    high = math.log(ceiling.max() * 1.01)
    count = max(int((high - low) / _GRID_STEP), _LEAST_POINTS)
    ends, step = np.linspace(low, high, count + 1, retstep=True)
    logs, ends = ends[:-1] + step / 2, np.exp(ends)
    # The integral of the bound on |ν| over each cell
    above = _capped_sums(ceiling, ends)
    mass = np.maximum(np.diff(above - _capped_sums(floor, ends)), above[1:] * 1e-15)

    # Without a skirt, the fit could meet a lone cell at its middle alone.
    ramp = _SKIRT * step * np.arange(count)
    scaled = np.log(mass + 1e-300) - logs
    mass = np.exp(
        logs
        + np.maximum(
            np.maximum.accumulate(scaled + ramp) - ramp, np.maximum.accumulate((scaled - ramp)[::-1])[::-1] + ramp
        )
    )

    def slopes(logs: Array) -> Array:
        """f' for each sum, with T taken about its mean, so that the error of S is that of T plus that of Z."""
        if reciprocal:
            return -0.5 * np.exp(-1.5 * logs)[None] / tolerance
        if linear:
            return np.stack([np.zeros(count), logs - mean_log]) / tolerance
        return np.exp(-logs / 2) / 2 * np.stack([np.full(count, 2.0), logs / 2 + 1 - mean_log]) / tolerance

    found = _fit(logs, float(step), mass, slopes, roughness)
    if found is None:
        return None
    shifts, weights = found[0], found[1] * tolerance
    if not reciprocal and not linear:
        weights = np.stack([weights[0] / 2, weights[1] + mean_log * weights[0] / 2])
    return Rule(shifts, weights, block.kind, reciprocal)


def fit_errors(block: Blocks) -> Errors:
    """What a rule of ``fit_shifts`` for the entropy keeps to."""
    roots = block.kind.gammas(block.diagonal)
    bound = TOLERANCE * float(roots.sum())
    return Errors(bound / 2 * (block.kind is Kind.GRAM), bound, float(x_log_x(roots).sum() / roots.sum()))


def _capped_sums(values: Array, caps: Array) -> Array:
    """``Σ min(cap, value)`` for each cap."""
    values = np.sort(values)
    below = np.searchsorted(values, caps)
    return np.append(0.0, values.cumsum())[below] + caps * (len(values) - below)


def _fit(
    logs: Array, step: float, mass: Array, slopes: Callable[[Array], Array], roughness: float
) -> tuple[Array, Array] | None:
    """The fewest shifts, and their weights, for which the errors of all the ``slopes`` add up to at most 1."""
    wanted = slopes(logs) * mass
    # A trapezoid rule of spacing h is off by exp(-2π² / h), so shifts lie as densely as digits are needed.
    digits = np.log(np.abs(wanted).sum(axis=0) / step + 1e-300) + _SPARE_DIGITS
    places = np.linspace(logs[0] - 10, logs[-1] + 10, 64 + len(logs) // 4)
    needed, spare = (digits - _FADE * np.abs(places[:, None] - logs)).max(axis=1), 0.0
    growth = 1.0

    def forms(logs: Array) -> tuple[Array, Array]:
        """1 / (λ + t), and that less 1 / t. They differ by a constant, and the smaller bounds |F|."""
        points = np.exp(logs)[:, None]
        plain = mass[:, None] / (points + shifts)
        return plain, -plain * (points / shifts)

    for attempt in range(_MAX_FITS):
        shares = (np.maximum(needed + spare, 0) + 1e-9).cumsum()
        count = min(int(growth * shares[-1] * (places[1] - places[0]) / (2 * math.pi**2)) + 1, _MAX_SHIFTS)
        shifts = np.exp(np.interp((np.arange(count) + 0.5) / count * shares[-1], shares, places))
        is_plain = np.add(*forms(logs)).sum(axis=0) < 0
        basis, *ends = (
            np.column_stack([np.where(is_plain, *forms(logs + side * step)), mass]) for side in (0, -0.5, 0.5)
        )
        sizes = np.abs(basis).sum(axis=0)
        noise = _NOISE + np.append(roughness / sizes[:-1], 0)
        # The ridge keeps weights from growing large with opposite signs, which would amplify rounding errors.
        system = np.vstack([basis / sizes, np.diag(noise / math.sqrt(len(logs) / count))])
        weights = np.linalg.lstsq(system, np.pad(wanted.T, ((0, count + 1), (0, 0))), rcond=1e-17)[0].T / sizes
        # The check is at the ends of the cells, which the fit has not seen.
        misses = [
            np.abs(weights @ own.T - slopes(logs + side * step) * mass)
            for own, side in zip(ends, (-0.5, 0.5), strict=True)
        ]
        error = np.maximum(*misses).sum() + (np.abs(weights) @ (noise * sizes)).sum()
        if error <= 1:
            return shifts, weights[:, :-1]
        if attempt % 3 < _REFINEMENTS:  # closer shifts nearly always do; now and then they must reach further too
            growth *= 1.03 + min(math.log(error), 10) / 25
        else:
            spare += 4
    return None
