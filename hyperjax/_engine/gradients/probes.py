"""A gradient with error bars, where no factor fits.

For a random sign vector z and y = (f'(G) - f'(Δ)) z, the mean of y zᵀ is that matrix. y is a quadrature of shifted
solves, by conjugate gradients. Z is of degree one in the weights, so Z and T follow from their own gradients.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array, segment_ids
from ..hypergraphs import Batch
from ..structure.faces import Faces, Kind
from .traced import TracedMatrix

_AT_ONCE = 8  # probes
_STEP, _MARGIN, _TAIL = 1.2, 2.0, 5.5  # of the rule, in ln t. Its relative error is under 1e-5.
_RESIDUAL, _MAX_STEPS = 1e-6, 2000
_BIAS = 2e-5  # of the part that is estimated: the rule's error and the solver's
_GRAPH_FLOOR = 1e-4  # of the least degree. Smaller eigenvalues hardly touch an edge.


class EstimatedGradient(NamedTuple):
    """The entropy and the slopes, each with its standard error."""

    entropy: float
    slopes: Array
    entropy_stderr: float
    slopes_stderr: Array


def estimated_gradient(item: Batch, probes: int, seed: int) -> EstimatedGradient:
    """For one hypergraph with valid rows."""
    terms = TracedMatrix(item)
    if terms.is_trivial:
        return EstimatedGradient(0.0, terms.by_rows(0.0), 0.0, terms.by_rows(0.0, 0.0))
    sampler, rng = _Sampler(terms), np.random.default_rng(seed)
    plain = sampler.of_diagonal()
    sums, products, count = np.zeros_like(plain), np.zeros((3, plain.shape[1])), 0
    totals = []
    while count < probes:
        for sample in sampler.samples(rng):
            sums += sample
            products += [sample[0] ** 2, sample[0] * sample[1], sample[1] ** 2]
            totals.append(sample @ terms.weights)
            count += 1
    mean = sums / count
    z, t_plus_z = (plain + mean) @ terms.weights  # Euler's identity
    lever = np.array([t_plus_z / z, -1]) / z  # the derivative of S in Z and in T
    entropy = math.log(z) - t_plus_z / z + 1
    entropy_stderr = float(np.std(np.array(totals) @ (lever + np.array([1 / z, 0])), ddof=1)) / math.sqrt(count)
    squares = np.array([lever[0] ** 2, 2 * lever[0] * lever[1], lever[1] ** 2]) @ products / count
    spread = np.sqrt(np.maximum(squares - (lever @ mean) ** 2, 0) / (count - 1))
    # Each slope also feels the error of the mean of ln γ, which is about that of S.
    stderr = np.hypot(spread, entropy_stderr * (plain + mean)[0] / z) + _BIAS * np.abs(lever) @ np.abs(mean)
    return EstimatedGradient(entropy, terms.by_rows(lever @ (plain + mean)), entropy_stderr, terms.by_rows(stderr, 0.0))


class _Sampler:
    def __init__(self, terms: TracedMatrix) -> None:
        faces: Faces = terms.faces
        self._terms, self._faces, self._is_graph = terms, faces, faces.kind is Kind.GRAPH
        rows, values, bounds = faces.factor
        self._factor: Any = faces.factor.to_scipy(len(faces.base)).tocsr()
        self._transpose, self._columns = self._factor.T.tocsr(), segment_ids(bounds)
        self._diagonal = faces.base + np.bincount(rows, values**2, len(faces.base))

    def of_diagonal(self) -> Array:
        """``(2, m)``: the gradients of Z and T, with Δ for G."""
        faces = self._faces
        gammas = faces.known.copy()
        gammas[faces.vertices] = faces.kind.gammas(self._diagonal)
        gammas[gammas == 0] = 1  # an isolated vertex is in no edge
        slopes = np.stack([np.ones_like(gammas), 1 + np.log(gammas)]) / (1 if self._is_graph else 2 * gammas)
        products = slopes[:, faces.vertices][:, faces.factor.rows] * faces.factor.values
        return np.stack([self._terms.pullback(*own) for own in zip(slopes, products, strict=True)])

    def samples(self, rng: np.random.Generator) -> list[Array]:
        """Some unbiased samples of what the rest of G adds to those."""
        z = rng.choice([-1.0, 1.0], (len(self._diagonal), _AT_ONCE))
        ys = np.zeros((2, *z.shape))
        for t, weights in self._rule() if len(z) else ():
            ys += weights[:, None, None] * self._change(t, z)
        rows, diagonal, found = self._faces.factor.rows, np.zeros(len(self._faces.known)), []
        for probe in range(_AT_ONCE):
            signs, pair = z[:, probe], []
            for y in ys[:, :, probe]:
                diagonal[self._faces.vertices] = y * signs
                products = (
                    y[rows] * (self._transpose @ signs)[self._columns]
                    + signs[rows] * (self._transpose @ y)[self._columns]
                )
                pair.append(self._terms.pullback(diagonal, products / 2))
            found.append(np.stack(pair))
        return found

    def _rule(self) -> list[tuple[float, Array]]:
        least = self._diagonal.min() * _GRAPH_FLOOR if self._is_graph else self._faces.base.min()
        left, right = math.log(least) - _MARGIN, math.log(self._diagonal.max()) + _MARGIN
        grid = np.arange(left - (1 if self._is_graph else _TAIL), right + _TAIL - 1, _STEP)
        rise, fall = np.exp((grid - right) / 2), np.exp((left - grid) / 2)
        logs = grid + 2 * (rise - fall)
        steps = np.exp(logs) * (1 + rise + fall) * _STEP
        z_weights = 0 * steps if self._is_graph else steps * np.exp(-logs / 2) / (2 * math.pi)
        t_weights = -steps if self._is_graph else z_weights * (1 + logs / 2)
        return list(zip(np.exp(logs), np.column_stack([z_weights, t_weights]), strict=True))

    def _change(self, t: float, z: Array) -> Array:
        """``((G + t)^-1 - (Δ + t)^-1) z``. It is solved for directly, so nothing cancels at a large t."""
        inverse, base = 1 / (self._diagonal + t)[:, None], self._faces.base[:, None]

        def coupled(x: Array) -> Array:
            return np.asarray(self._factor @ (self._transpose @ x) + (base - self._diagonal[:, None]) * x)

        solution, residual = np.zeros_like(z), -coupled(inverse * z)
        direction = inverse * residual
        size = start = np.einsum("ij,ij->j", residual, direction)
        for _ in range(_MAX_STEPS):
            if (size <= _RESIDUAL**2 * start).all():
                break
            image = coupled(direction) + direction / inverse
            length = size / np.maximum(np.einsum("ij,ij->j", direction, image), 1e-300)
            solution += length * direction
            residual -= length * image
            before, size = size, np.einsum("ij,ij->j", residual, inverse * residual)
            direction = inverse * residual + size / np.maximum(before, 1e-300) * direction
        return solution
