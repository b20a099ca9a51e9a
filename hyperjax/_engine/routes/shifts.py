"""Sums over a block's spectrum, from its log-determinants at a few shifts.

This is for an installation with no compiler. Every other route takes its shifts from kernels/native/shifts.

Let G be the block, Δ its diagonal, and ``F(t) = ln det(G + t) - ln det(Δ + t)``. For a smooth function f,

    tr f(G) - tr f(Δ) = ∫ f'(λ) ν(λ) dλ,

where ν(λ) counts how many more entries of Δ than eigenvalues of G lie below λ. F(t) is the case f(λ) = ln(λ + t). So if
``Σ c_j / (λ + t_j)`` is close to f', then ``Σ c_j F(t_j)`` is close to the left side. G and Δ have the same trace, so ν
integrates to 0, and the fit may be off by any constant.

The sums are Z = Σ γ and T = Σ γ ln γ over the singular values γ, where γ = √λ for a Gram matrix and λ otherwise.

G lies between two diagonal matrices, ``block.base`` and ``block.ceiling()``, so |ν(λ)| is at most the number of rows
whose two bounds enclose λ. That turns the residual of the fit into an error of the sums, before the first
factorisation. The residual is sampled on a grid.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.sums import sums_of
from ..structure.blocks import Blocks
from ..structure.faces import Kind
from .offer import Errors

TOLERANCE = 5e-11
"""The error that a rule allows in the entropy, or relatively in Σ 1/γ. The true error is far smaller."""

_GRID_STEP = 0.125  # in ln λ; the residual of a fit oscillates with a period of at least 0.5
_LEAST_CELLS = 48
_RELATIVE_NOISE = 1e-15  # the rounding error of F
_SHIFT_DECAY = 3.5  # for each unit of ln t, how fast a shift loses its use outside the spectrum
_SPARE_DIGITS = 3.5  # in base e; with these, the first or the second fit usually passes
_MAX_MASS_DECAY = 6.0  # for each unit of ln λ, how fast the smoothed bound on |ν| may fall
_MAX_FITS = 12
_MAX_SHIFTS = 400


class ShiftRule(NamedTuple):
    """The sums of G are those of Δ, plus ``weights @ F(shifts)``."""

    shifts: Array  # (J,)
    weights: Array  # (2, J) for Z and T, or (1, J) for Σ 1/γ
    kind: Kind
    reciprocal: bool

    def sums(self, diagonal: Array, determinants: Array) -> Array:
        """The sums, from Δ and the values of F at the shifts."""
        gammas = self.kind.gammas(diagonal)
        diagonal_sums = np.array([(1 / gammas).sum()]) if self.reciprocal else sums_of(gammas)
        sums = diagonal_sums + self.weights @ determinants
        if not np.isfinite(sums).all():
            raise FloatingPointError("a shifted factorisation broke down")
        return sums


class _Grid(NamedTuple):
    """Cells of equal width in ln λ, which cover the spectrum."""

    logs: Array  # ln λ at the middle of each cell
    step: float  # the width of a cell
    mass: Array  # a bound on the integral of |ν| over each cell

    def logs_at(self, offset: float) -> Array:
        """ln λ at so many widths from the middle of each cell."""
        return self.logs + offset * self.step


def fit_shifts(block: Blocks, *, reciprocal: bool, absolute_noise: float) -> ShiftRule | None:
    """The rule for one block; None if rounding would not let it meet the tolerance.

    Args:
        block: A Gram matrix, or for the entropy any kind.
        reciprocal: Whether the rule is for Σ 1/γ, and not for Z and T.
        absolute_noise: An absolute rounding error of F, beside the relative one.
    """
    is_gram = block.kind is Kind.GRAM
    mean_log = _mean_log(block)
    tolerance = _absolute_tolerance(block, reciprocal=reciprocal)
    least_eigenvalue = float(block.base.min())
    if not reciprocal:
        least_eigenvalue = max(least_eigenvalue, _negligible_eigenvalue(block, tolerance))

    def derivatives(logs: Array) -> Array:
        """``(sums, cells)``: f' at λ = exp(logs), in units of the tolerance.

        The entropy moves by ((1 + mean_log) δZ - δT) / Z. So the functions are 2 Z and T - mean_log Z, whose errors
        add up to a bound on that numerator.
        """
        if reciprocal:  # f = 1 / √λ
            return -0.5 * np.exp(-1.5 * logs)[None] / tolerance
        if not is_gram:  # γ = λ, so Z is the trace and needs no fit. The free constant absorbs the 1 in (λ ln λ)'.
            return np.stack([np.zeros_like(logs), logs - mean_log]) / tolerance
        root_derivative = np.exp(-logs / 2) / 2  # dγ/dλ, for γ = √λ
        derivatives_in_root = np.stack([np.full_like(logs, 2.0), logs / 2 + 1 - mean_log])
        return root_derivative * derivatives_in_root / tolerance

    fit = _shortest_fit(_grid_over(block, least_eigenvalue), derivatives, absolute_noise)
    if fit is None:
        return None
    shifts, scaled_weights = fit
    weights = scaled_weights * tolerance
    if is_gram and not reciprocal:  # back from 2 Z and T - mean_log Z
        z_weights = weights[0] / 2
        t_weights = weights[1] + mean_log * z_weights
        weights = np.stack([z_weights, t_weights])
    return ShiftRule(shifts, weights, block.kind, reciprocal)


def fit_errors(block: Blocks) -> Errors:
    """The errors that a rule of ``fit_shifts`` for the entropy keeps within."""
    t_error = TOLERANCE * float(block.kind.gammas(block.diagonal).sum())
    z_error = t_error / 2 if block.kind is Kind.GRAM else 0.0
    return Errors(z_error, t_error, centre=_mean_log(block))


def _mean_log(block: Blocks) -> float:
    """T / Z of the diagonal, which is close to that of the block."""
    z, t = sums_of(block.kind.gammas(block.diagonal))
    return float(t / z)


def _absolute_tolerance(block: Blocks, *, reciprocal: bool) -> float:
    """``TOLERANCE`` times a low estimate of Σ 1/γ, or of Z."""
    gammas = block.kind.gammas(block.diagonal)
    if reciprocal:
        return TOLERANCE * (1 / gammas).sum()
    if block.kind is not Kind.GRAM:
        return TOLERANCE * gammas.sum()
    # Z is at least Σ √base. A quarter of the diagonal's Z is no bound, but a cautious guess where the base is tiny.
    return TOLERANCE * max(np.sqrt(block.base).sum(), gammas.sum() / 4)


def _negligible_eigenvalue(block: Blocks, tolerance: float) -> float:
    """The eigenvalues below this could not use a hundredth of the tolerance, all together."""
    tolerance_per_row = tolerance / len(block.base)
    if block.kind is Kind.GRAM:
        return (tolerance_per_row / 5000) ** 2  # λ = γ², and a tiny γ adds up to about 50 γ to T
    return tolerance_per_row / 100


def _grid_over(block: Blocks, least_eigenvalue: float) -> _Grid:
    ceiling = block.ceiling()
    low = math.log(min(least_eigenvalue, ceiling.max()) / 1.01)
    high = math.log(ceiling.max() * 1.01)
    cell_count = max(int((high - low) / _GRID_STEP), _LEAST_CELLS)
    log_ends, step = np.linspace(low, high, cell_count + 1, retstep=True)
    logs = log_ends[:-1] + step / 2
    ends = np.exp(log_ends)

    # The number of values above λ integrates, from 0 to an end, to Σ min(end, value).
    ceiling_integrals = _capped_sums(ceiling, ends)
    floor_integrals = _capped_sums(block.base, ends)
    mass = np.diff(ceiling_integrals - floor_integrals)
    mass = np.maximum(mass, ceiling_integrals[1:] * 1e-15)  # what that subtraction may have lost
    return _Grid(logs, float(step), _smoothed(mass, logs, float(step)))


def _capped_sums(values: Array, caps: Array) -> Array:
    """``Σ min(cap, value)`` for each cap."""
    values = np.sort(values)
    counts_below = np.searchsorted(values, caps)
    sums_below = np.append(0.0, values.cumsum())[counts_below]
    return sums_below + caps * (len(values) - counts_below)


def _smoothed(mass: Array, logs: Array, step: float) -> Array:
    """Raise the masses until they fall away slowly on both sides of every peak.

    Otherwise the fit could be exact at the middle of one heavy cell, and far off at that cell's ends.
    """
    log_density = np.log(mass + 1e-300) - logs
    ramp = _MAX_MASS_DECAY * step * np.arange(len(mass))
    from_the_left = np.maximum.accumulate(log_density + ramp) - ramp
    from_the_right = np.maximum.accumulate((log_density - ramp)[::-1])[::-1] + ramp
    return np.exp(logs + np.maximum(from_the_left, from_the_right))


def _shortest_fit(
    grid: _Grid, derivatives: Callable[[Array], Array], absolute_noise: float
) -> tuple[Array, Array] | None:
    """Shifts and their weights, with ever more shifts until the errors of the ``derivatives`` add up to at most 1."""
    # The digits, in base e, that the fit needs in each cell; and from those, the digits that each ln t must supply.
    sizes = np.abs(derivatives(grid.logs) * grid.mass).sum(axis=0)
    cell_digits = np.log(sizes / grid.step + 1e-300) + _SPARE_DIGITS
    # The candidates for ln t reach 10 past the spectrum, where a shift has lost all its use.
    log_shifts = np.linspace(grid.logs[0] - 10, grid.logs[-1] + 10, 64 + len(grid.logs) // 4)
    distances = np.abs(log_shifts[:, None] - grid.logs)
    digits = (cell_digits - _SHIFT_DECAY * distances).max(axis=1)

    crowding = 1.0
    extra_digits = 0.0
    for attempt in range(1, _MAX_FITS + 1):
        shifts = _place_shifts(log_shifts, digits + extra_digits, crowding)
        weights, error = _fit_weights(grid, shifts, derivatives, absolute_noise)
        if error <= 1:
            return shifts, weights
        # Closer shifts nearly always do. Each third attempt makes them reach further past the spectrum instead.
        if attempt % 3:
            # At least 3% more shifts, and 4% more for each factor of e by which the fit missed: an empirical rule.
            crowding *= 1.03 + min(math.log(error), 10) / 25
        else:
            extra_digits += 4
    return None


def _place_shifts(log_shifts: Array, digits: Array, crowding: float) -> Array:
    """A trapezoid rule of spacing h is off by exp(-2π² / h), so d digits need d / 2π² shifts in each unit of ln t."""
    cumulative = (np.maximum(digits, 0) + 1e-9).cumsum()  # strictly increasing, so that it has an inverse
    total = cumulative[-1]
    spacing = log_shifts[1] - log_shifts[0]
    count = int(crowding * total * spacing / (2 * math.pi**2)) + 1
    count = min(count, _MAX_SHIFTS)
    quantiles = (np.arange(count) + 0.5) / count
    return np.exp(np.interp(quantiles * total, cumulative, log_shifts))


def _fit_weights(
    grid: _Grid, shifts: Array, derivatives: Callable[[Array], Array], absolute_noise: float
) -> tuple[Array, float]:
    """The least-squares weights ``(sums, shifts)``, and their error: the residual plus the rounding of F."""

    def both_forms(offset: float) -> tuple[Array, Array]:
        """1 / (λ + t), and that less 1 / t. Each is ``(cells, shifts)``, times the masses."""
        eigenvalues = np.exp(grid.logs_at(offset))[:, None]
        plain = grid.mass[:, None] / (eigenvalues + shifts)
        return plain, -plain * (eigenvalues / shifts)

    # The forms differ by a constant, so either will do. The smaller one is the better bound on |F|.
    plain, lowered = both_forms(0)
    plain_is_smaller = (plain + lowered).sum(axis=0) < 0  # ``lowered`` is negative, so this compares their sizes

    def basis_at(offset: float) -> Array:
        """A column for each shift, and a last one for the free constant."""
        return np.column_stack([np.where(plain_is_smaller, *both_forms(offset)), grid.mass])

    basis = basis_at(0)
    column_sizes = np.abs(basis).sum(axis=0)
    noise = _RELATIVE_NOISE + np.append(absolute_noise / column_sizes[:-1], 0)
    # The ridge keeps weights from growing large with opposite signs, which would amplify rounding errors.
    ridge = np.diag(noise / math.sqrt(len(grid.logs) / len(shifts)))
    system = np.vstack([basis / column_sizes, ridge])
    targets = derivatives(grid.logs) * grid.mass
    right_sides = np.pad(targets.T, ((0, len(ridge)), (0, 0)))
    weights = np.linalg.lstsq(system, right_sides, rcond=1e-17)[0].T / column_sizes

    def residual_at(offset: float) -> Array:
        return np.abs(weights @ basis_at(offset).T - derivatives(grid.logs_at(offset)) * grid.mass)

    # The check is at the ends of the cells, which the fit has not seen.
    residual = np.maximum(residual_at(-0.5), residual_at(0.5)).sum()
    rounding = (np.abs(weights) @ (noise * column_sizes)).sum()
    return weights[:, :-1], residual + rounding
