"""Sums over a block's spectrum from ``F(t) = ln det(G + t) - ln det(Δ + t)`` at a few shifts, with an error bound.

For a diagonal Δ with the trace of G, ``tr f(G) - tr f(Δ) = ∫ f''(λ) μ(λ) dλ``, where μ does not depend on f, and
``0 <= μ(λ) <= Σ min(λ, Δ_i) - Σ min(λ, floor_i)`` whenever ``G - diag(floor)`` is positive semidefinite. So weights
are fitted until ``Σ c_j ln(λ + t_j)`` has the second derivative of f, and that bound on μ turns what is left of the
fit into a bound on the error. All of that happens before the first factorisation.
"""

import math
from typing import NamedTuple

import numpy as np

from hyperjax_kernels import _blas

from ..._support.arrays import Array, x_log_x
from ..blocks import Blocks

TOLERANCE = 5e-11
"""The bound on the error of S, and on the relative error of Σ 1/γ. The true error is far smaller."""

_GRID_STEP = 0.125  # in ln λ; what is left of a fit oscillates with a period of at least 0.5
_LEAST_POINTS = 48
_NOISE = 1e-15  # the relative error of F
_FADE = 7.0  # for each unit of ln t, the decay of a shift's use outside the spectrum
_MAX_SHIFTS = 400


class Rule(NamedTuple):
    """The sums of G are those of Δ, plus ``weights @ F(shifts)``."""

    shifts: Array
    weights: Array
    graph: bool
    reciprocal: bool

    def sums(self, diagonal: Array, determinants: Array) -> Array:
        """The sums, from Δ and the values of F."""
        values = diagonal if self.graph else np.sqrt(diagonal)
        plain = [(1 / values).sum()] if self.reciprocal else [values.sum(), x_log_x(values).sum()]
        sums = np.array(plain) + self.weights @ determinants
        if not np.isfinite(sums).all():
            raise FloatingPointError("a shifted factorisation broke down")
        return sums


def fit_shifts(block: Blocks, reciprocal: bool, rotated: bool = False, roughness: float = 0.0) -> Rule | None:
    """The rule for one block; None if rounding would not let it meet the tolerance.

    Args:
        block: A Gram matrix, or for the entropy a Laplacian too.
        reciprocal: Whether it is for Σ 1/γ.
        rotated: Whether Δ is the diagonal of an orthogonal reduction of G, and so not known yet.
        roughness: An absolute error of F, beside the relative one.
    """
    n, floor = len(block.base), block.floor()
    roots = block.diagonal if block.graph else np.sqrt(block.diagonal)
    least_roots = roots if block.graph else np.sqrt(floor)
    tolerance = TOLERANCE * ((1 / roots).sum() if reciprocal else max(least_roots.sum(), roots.sum() / 4))
    mean_log = x_log_x(roots).sum() / roots.sum()

    # Eigenvalues below the cut could not use a hundredth of the tolerance, all together.
    cut = 0.0 if reciprocal else tolerance / n / 100 if block.graph else (tolerance / n / 5000) ** 2
    top = block.greatest_eigenvalue()
    low, high = math.log(min(max(float(floor.min()), cut), top) / 1.01), math.log(top * 1.01)
    count = max(int((high - low) / _GRID_STEP), _LEAST_POINTS)
    step = (high - low) / count
    logs = low + step * (np.arange(count) + 0.5)
    points, ends = np.exp(logs), np.exp(logs + step / 2)  # the bound on μ never falls, so a cell's end covers it
    above = np.minimum(n * ends, block.diagonal.sum()) if rotated else _capped_sums(block.diagonal, ends)
    mass = np.maximum(above - _capped_sums(floor, ends), above * 1e-16) / points * step

    # λ² f'' for each sum, with T taken about its mean, so that the error of S is that of T plus that of Z.
    if reciprocal:
        wanted = 0.75 * points[None] ** -0.5
    elif block.graph:
        wanted = np.stack([np.zeros(count), points])
    else:
        wanted = -np.sqrt(points) / 4 * np.stack([np.full(count, 2.0), logs / 2 - mean_log])
    wanted *= mass
    with _blas.one_thread():
        found = _fit(logs, step, mass, wanted / tolerance, roughness, 1e-13 * top * (rotated and block.graph))
    if found is None:
        return None
    shifts, weights = found[0], found[1] * tolerance
    if not reciprocal and not block.graph:
        weights = np.stack([weights[0] / 2, weights[1] + mean_log * weights[0] / 2])
    return Rule(shifts, weights, block.graph, reciprocal)


def _capped_sums(values: Array, caps: Array) -> Array:
    """``Σ min(cap, value)`` for each cap."""
    values = np.sort(values)
    below = np.searchsorted(values, caps)
    return np.append(0.0, values.cumsum())[below] + caps * (len(values) - below)


def _fit(
    logs: Array, step: float, mass: Array, wanted: Array, roughness: float, least: float
) -> tuple[Array, Array] | None:
    """The fewest shifts, and their weights, for which the errors of the rows of ``wanted`` add up to at most 1."""
    # A trapezoid rule of spacing h is off by exp(-2π² / h), so shifts lie as densely as digits are needed.
    digits = np.log(np.abs(wanted).sum(axis=0) / step + 1e-300) + 3
    places = np.linspace(logs[0] - 6, logs[-1] + 6, 200 + len(logs) // 2)
    needed = np.maximum((digits - _FADE * np.abs(places[:, None] - logs)).max(axis=1), 0)
    needed[places < math.log(least + 1e-300)] = 0
    shares = needed.cumsum()
    count = int(shares[-1] * (places[1] - places[0]) / (2 * math.pi**2)) + 1
    for _ in range(8):
        shifts = np.exp(np.interp((np.arange(count) + 0.5) / count * shares[-1], shares, places))
        basis = -mass[:, None] / (1 + shifts / np.exp(logs)[:, None]) ** 2
        sizes = np.abs(basis).sum(axis=0) + 1e-300  # bounds on |F|
        noise = _NOISE + roughness / sizes
        # The ridge keeps weights from growing large with opposite signs, which would amplify rounding errors.
        system = np.vstack([basis / sizes, np.diag(noise / math.sqrt(len(logs) / count))])
        weights = np.linalg.lstsq(system, np.pad(wanted.T, ((0, count), (0, 0))), rcond=1e-17)[0].T
        error = np.abs(weights @ system[: len(logs)].T - wanted).sum() + (np.abs(weights) @ noise).sum()
        if error <= 1:
            return shifts, weights / sizes
        count = min(count + 1 + int(count * math.log(error) / 25), _MAX_SHIFTS)
    return None
