"""A gradient with error bars, where no factor fits.

For a random sign vector z and y = (f'(G) - f'(Δ)) z, the mean of y zᵀ is that matrix. y is a quadrature of shifted
solves, by conjugate gradients. Z is of degree one in the weights, so Z and T follow from their own gradients.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array, entropy_of, segment_ids
from ..hypergraphs import Batch
from ..structure.faces import Kind
from .traced import TracedMatrix

_PROBES_AT_ONCE = 8
# The trapezoid rule, in ln t. Its relative error is under 1e-5.
_STEP = 1.2
_MARGIN = 2.0
_TAIL = 5.5
# The conjugate gradients.
_RESIDUAL = 1e-6
_MAX_STEPS = 2000
_BIAS = 2e-5  # of the part that is estimated: the rule's error and the solver's
_GRAPH_FLOOR = 1e-4  # of the least degree. Smaller eigenvalues hardly touch an edge.


class EstimatedGradient(NamedTuple):
    """The entropy and its gradient, each with its standard error."""

    entropy: float
    gradient: Array
    entropy_stderr: float
    gradient_stderr: Array


class _Moments(NamedTuple):
    """Of the samples of what the entries off the diagonal add to the gradients of Z and T."""

    samples: int
    mean: Array  # (2, m)
    mean_products: Array  # (3, m): of Z with Z, Z with T, and T with T
    along_weights: Array  # (samples, 2): each sample times the weights


def estimated_gradient(item: Batch, probes: int, seed: int) -> EstimatedGradient:
    """For one hypergraph with valid rows."""
    matrix = TracedMatrix(item)
    if matrix.is_trivial:
        return EstimatedGradient(0.0, matrix.by_rows(0.0), 0.0, matrix.by_rows(0.0, 0.0))
    sampler = _Sampler(matrix)
    moments = _moments(sampler, matrix.weights, probes, np.random.default_rng(seed))
    sum_gradients = sampler.of_diagonal() + moments.mean

    z, t_plus_z = sum_gradients @ matrix.weights  # Euler's identity
    entropy = float(entropy_of(np.array([z, t_plus_z - z])))
    by_sums = np.array([t_plus_z / z, -1]) / z  # the derivative of S in Z and in T
    entropy_samples = moments.along_weights @ (by_sums + np.array([1 / z, 0]))
    entropy_stderr = float(np.std(entropy_samples, ddof=1)) / math.sqrt(moments.samples)

    by_z, by_t = by_sums
    mean_squares = np.array([by_z**2, 2 * by_z * by_t, by_t**2]) @ moments.mean_products
    variances = np.maximum(mean_squares - (by_sums @ moments.mean) ** 2, 0)
    sampling_error = np.sqrt(variances / (moments.samples - 1))
    # Each derivative also feels the error of the mean of ln γ, which is about that of S.
    centre_error = entropy_stderr * sum_gradients[0] / z
    bias = _BIAS * np.abs(by_sums) @ np.abs(moments.mean)
    stderr = np.hypot(sampling_error, centre_error) + bias
    gradient = by_sums @ sum_gradients
    return EstimatedGradient(entropy, matrix.by_rows(gradient), entropy_stderr, matrix.by_rows(stderr, 0.0))


def _moments(sampler: "_Sampler", weights: Array, probes: int, rng: np.random.Generator) -> _Moments:
    sums = np.zeros((2, len(weights)))
    products = np.zeros((3, len(weights)))
    along_weights: list[Array] = []
    while len(along_weights) < probes:
        for sample in sampler.samples(rng):
            of_z, of_t = sample
            sums += sample
            products += [of_z**2, of_z * of_t, of_t**2]
            along_weights.append(sample @ weights)
    count = len(along_weights)
    return _Moments(count, sums / count, products / count, np.array(along_weights))


class _Sampler:
    def __init__(self, matrix: TracedMatrix) -> None:
        faces = matrix.faces
        rows, values, bounds = faces.factor
        self._matrix = matrix
        self._faces = faces
        self._is_graph = faces.kind is Kind.GRAPH
        self._factor: Any = faces.factor.to_scipy(len(faces.base)).tocsr()
        self._transpose = self._factor.T.tocsr()
        self._column_of_entry = segment_ids(bounds)
        self._diagonal = faces.base + np.bincount(rows, values**2, len(faces.base))

    def of_diagonal(self) -> Array:
        """``(2, m)``: the gradients of Z and T, with Δ for G."""
        faces = self._faces
        gammas = faces.known.copy()
        gammas[faces.vertices] = faces.kind.gammas(self._diagonal)
        gammas[gammas == 0] = 1  # an isolated vertex is in no edge
        diagonals = np.stack([np.ones_like(gammas), 1 + np.log(gammas)])
        if not self._is_graph:
            diagonals /= 2 * gammas
        products = diagonals[:, faces.vertices][:, faces.factor.rows] * faces.factor.values
        return np.stack(list(map(self._matrix.pullback, diagonals, products)))

    def samples(self, rng: np.random.Generator) -> list[Array]:
        """Some unbiased samples of what the rest of G adds to those."""
        signs = rng.choice([-1.0, 1.0], (len(self._diagonal), _PROBES_AT_ONCE))
        images = np.zeros((2, *signs.shape))
        if len(signs):
            for t, weights in self._rule():
                images += weights[:, None, None] * self._resolvent_change(t, signs)
        samples = []
        for probe in range(_PROBES_AT_ONCE):
            samples.append(np.stack([self._pullback_of_outer(y, signs[:, probe]) for y in images[:, :, probe]]))
        return samples

    def _pullback_of_outer(self, y: Array, z: Array) -> Array:
        """The gradient of ``tr(W G)`` for W = (y zᵀ + z yᵀ) / 2."""
        rows = self._faces.factor.rows
        diagonal = np.zeros(len(self._faces.known))
        diagonal[self._faces.vertices] = y * z
        z_by_entry = (self._transpose @ z)[self._column_of_entry]
        y_by_entry = (self._transpose @ y)[self._column_of_entry]
        return self._matrix.pullback(diagonal, (y[rows] * z_by_entry + z[rows] * y_by_entry) / 2)

    def _rule(self) -> list[tuple[float, Array]]:
        """Each shift, with its weights for Z and T. Beyond the spectrum, the nodes spread out exponentially."""
        if self._is_graph:
            least_eigenvalue = self._diagonal.min() * _GRAPH_FLOOR
            lower_tail = 1.0
        else:
            least_eigenvalue = self._faces.base.min()
            lower_tail = _TAIL
        left = math.log(least_eigenvalue) - _MARGIN
        right = math.log(self._diagonal.max()) + _MARGIN
        grid = np.arange(left - lower_tail, right + _TAIL - 1, _STEP)
        rise = np.exp((grid - right) / 2)
        fall = np.exp((left - grid) / 2)
        log_shifts = grid + 2 * (rise - fall)
        widths = np.exp(log_shifts) * (1 + rise + fall) * _STEP

        if self._is_graph:
            z_weights = np.zeros(len(grid))
            t_weights = -widths
        else:
            z_weights = widths * np.exp(-log_shifts / 2) / (2 * math.pi)
            t_weights = z_weights * (1 + log_shifts / 2)
        return list(zip(np.exp(log_shifts), np.column_stack([z_weights, t_weights]), strict=True))

    def _off_diagonal_product(self, x: Array) -> Array:
        """``(G - Δ) x``."""
        correction = (self._faces.base - self._diagonal)[:, None]
        return np.asarray(self._factor @ (self._transpose @ x) + correction * x)

    def _resolvent_change(self, t: float, z: Array) -> Array:
        """``((G + t)^-1 - (Δ + t)^-1) z``. It is solved for directly, so nothing cancels at a large t."""
        preconditioner = 1 / (self._diagonal + t)[:, None]
        solution = np.zeros_like(z)
        residual = -self._off_diagonal_product(preconditioner * z)
        direction = preconditioner * residual
        square = _column_dots(residual, direction)
        small_enough = _RESIDUAL**2 * square
        for _ in range(_MAX_STEPS):
            if (square <= small_enough).all():
                break
            image = self._off_diagonal_product(direction) + direction / preconditioner
            step = square / np.maximum(_column_dots(direction, image), 1e-300)
            solution += step * direction
            residual -= step * image
            previous_square = square
            square = _column_dots(residual, preconditioner * residual)
            direction = preconditioner * residual + square / np.maximum(previous_square, 1e-300) * direction
        return solution


def _column_dots(one: Array, other: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", one, other))
