"""Random probes of the large blocks, and what they say about the entropy.

The sums of a matrix are those of its diagonal, plus a correction. ``quadrature`` writes that as a weighted sum of
traces at a few nodes, and each probe, a vector of random signs, gives an unbiased sample of every trace.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from hyperjax_kernels.internal.device import (
    PROBES,
    Nodes,
    Operator,
    SparseRows,
    preconditioned_samples,
    shifted_samples,
)

from ..._support.arrays import Array
from ..._support.sums import sums_of
from ..backends.devices import Devices
from ..structure.blocks import Blocks
from ..structure.faces import Kind
from .quadrature import Quadrature, correction_size, fit_quadrature

_NODE_STEP = 64  # nodes are padded to a multiple of this, so that a tighter rule needs no new kernel
# The spread of the diagonal up to which one Lanczos run beats a preconditioned solve for each node. A Gram
# matrix is nearly diagonal, so there the preconditioner is hard to beat.
_EVEN_GRAPH = 64.0  # the largest entry over the mean
_EVEN_GRAM = 2.0  # the largest entry over the least


class Tally(NamedTuple):
    """What the probes so far say. Errors are in nats."""

    probes: int
    sums: Array  # Z and T
    spread: float  # the standard deviation of one probe
    bias: float  # the most that the solver and the quadrature should add
    correction: float  # what the quadrature's relative error multiplies
    stalled: bool  # whether a solve ended above its tolerance


class Sampler:
    """Probes the large blocks, all together as one operator. ``exact`` has Z and T of the other blocks."""

    def __init__(self, blocks: Blocks, exact: Array, devices: Devices, seed: int) -> None:
        self._graph = blocks.kind is not Kind.GRAM
        self._n = len(blocks.base)
        self._seed = seed
        self._diagonal_sums = exact + sums_of(blocks.kind.gammas(blocks.diagonal))
        self._solver = shifted_samples if _has_even_diagonal(blocks) else preconditioned_samples
        self._span = (float(blocks.base.min()), float(blocks.ceiling().max()))
        operator = _as_operator(blocks)
        with jax.enable_x64(True):
            self._operators = [jax.device_put(operator, device) for device in devices]

        z, t = self._diagonal_sums
        self._z = z
        self._gradient = np.array([1 + t / z, -1.0])  # of the entropy in Z and T, times Z

    def run(self, budget: float, fit_error: float) -> Iterator[Tally]:
        """Yield a tally after each batch of probes, without end.

        Args:
            budget: In nats. The solves may use half of it, and eigenvalues too small for the quadrature an eighth.
            fit_error: The relative error that the quadrature may have.
        """
        rule = fit_quadrature(
            graph=self._graph,
            n=self._n,
            span=self._span,
            gradient=self._gradient,
            relative=fit_error,
            absolute=budget * self._z / 8,
        )
        node_count = len(rule.nodes)
        influence = np.abs(self._gradient @ rule.weights) / self._z  # of each node's trace on the entropy
        tolerances = budget / 2 / node_count / influence
        padding = (0, -node_count % _NODE_STEP)
        nodes = Nodes(np.pad(rule.nodes, padding, "edge"), np.pad(tolerances, padding, "edge"), node_count)

        results = np.zeros((3, node_count, 0))
        while True:
            first_batch = results.shape[2] // PROBES
            pending = [self._launch(operator, first_batch + i, nodes) for i, operator in enumerate(self._operators)]
            for batch in pending:
                batch_results = np.asarray(batch)[:node_count].swapaxes(0, 1)
                results = np.concatenate([results, batch_results], axis=2)
                yield self._tally(results, rule, influence, tolerances)

    def _launch(self, operator: Operator, batch: int, nodes: Nodes) -> Any:
        """The signs depend on the batch's number alone, so the number of devices changes no result."""
        rng = np.random.default_rng([self._seed, batch])
        signs = rng.integers(2, size=(self._n, PROBES), dtype=np.int8) * 2 - 1
        with jax.enable_x64(True):
            device_signs = jax.device_put(signs, operator.diagonal.device)
            return self._solver(operator, device_signs, nodes)

    def _tally(self, results: Array, rule: Quadrature, influence: Array, tolerances: Array) -> Tally:
        """From the solver's ``(3, nodes, probes)`` results."""
        samples, controls, solver_bounds = results
        corrections = rule.weights @ _controlled(samples, controls)  # (2, probes): to Z and to T
        mean_correction = corrections.mean(axis=1)
        size = correction_size(graph=self._graph, sums=mean_correction)
        solver_errors = solver_bounds.mean(axis=1)
        quadrature_error = (rule.relative * size + rule.absolute) / self._z
        return Tally(
            probes=samples.shape[1],
            sums=self._diagonal_sums + mean_correction,
            spread=float((self._gradient @ corrections).std(ddof=1) / self._z),
            bias=float(influence @ solver_errors + quadrature_error),
            correction=size / self._z,
            stalled=bool((solver_errors > 1.001 * tolerances).any()),
        )


def _has_even_diagonal(blocks: Blocks) -> bool:
    diagonal = blocks.diagonal
    if blocks.kind is Kind.GRAM:
        return diagonal.max() <= _EVEN_GRAM * diagonal.min()
    return diagonal.max() <= _EVEN_GRAPH * diagonal.mean()


def _as_operator(blocks: Blocks) -> Operator:
    """The blocks as a diagonal plus ±F Fᵀ, in the form that the solvers multiply by."""
    n = len(blocks.base)
    sign = blocks.kind.sign
    factor = blocks.factor.to_scipy(n)
    is_laplacian = blocks.kind is Kind.GRAPH  # which is multiplied out, since it has half the entries of its factors
    factors = [(factor @ factor.T).tocsr()] if is_laplacian else [sign * factor.tocsr(), factor.T]

    is_narrow = 2 * factor.nnz < 2**31
    bound_type = np.int32 if is_narrow else np.int64
    column_type = np.uint32 if is_narrow else np.uint64
    matrices = tuple(
        SparseRows(matrix.indptr.astype(bound_type), matrix.indices.astype(column_type), matrix.data)
        for matrix in factors
    )
    shift = blocks.diagonal - sign * np.bincount(blocks.factor.rows, blocks.factor.values**2, n)
    floor = blocks.base if blocks.base_is_part else np.full(n, blocks.base.min())
    return Operator(shift, matrices, blocks.diagonal, floor)  # type: ignore[arg-type]


def _controlled(samples: Array, controls: Array) -> Array:
    """``(nodes, probes)`` samples less a multiple of their control variates, which have the mean 0.

    The multiple for a probe is fitted on the other probes, which leaves the mean unbiased.
    """
    count = samples.shape[1]
    x = controls - controls.mean(axis=1, keepdims=True)
    y = samples - samples.mean(axis=1, keepdims=True)
    # Leaving one probe out lowers a centred sum of products by count / (count - 1) times that probe's term.
    covariance = (x * y).sum(axis=1, keepdims=True) - x * y * count / (count - 1)
    variance = (x * x).sum(axis=1, keepdims=True) - x * x * count / (count - 1)
    has_variance = variance > 1e-6 * (controls * controls).sum(axis=1, keepdims=True)
    multiples = np.divide(covariance, variance, out=np.ones_like(x), where=has_variance)
    return samples - multiples * controls
