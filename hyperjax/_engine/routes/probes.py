"""Random probes of the large blocks, and what they say about the entropy."""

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

from ..._support.arrays import Array, x_log_x
from ..backends.devices import Devices
from ..structure.blocks import Blocks
from ..structure.faces import Kind
from .quadrature import change, fit_rule

_NODE_STEP = 64  # nodes are padded to a multiple of this, so that a tighter rule needs no new kernel
# The spread of the diagonal up to which one Lanczos run beats a preconditioned solve for each node. A Gram
# matrix is nearly diagonal, so there the preconditioner is hard to beat.
_EVEN_GRAPH = 64.0  # the largest entry over the mean
_EVEN_GRAM = 2.0  # the largest entry over the least


class State(NamedTuple):
    """What the probes so far say. Errors are in nats."""

    probes: int
    sums: Array  # Z and T
    spread: float  # of one probe
    bias: float  # a bound
    change: float  # what the quadrature's relative error multiplies
    stalled: bool  # whether a solve ended above its tolerance


class Sampler:
    """Probes the large blocks, all together as one operator."""

    def __init__(self, blocks: Blocks, exact: Array, devices: Devices, seed: int) -> None:
        self._graph, self._n, self._seed = blocks.kind is not Kind.GRAM, len(blocks.base), seed
        values = blocks.kind.gammas(blocks.diagonal)
        self._sums = exact + np.array([values.sum(), x_log_x(values).sum()])

        even = _EVEN_GRAPH * blocks.diagonal.mean() if self._graph else _EVEN_GRAM * blocks.diagonal.min()
        self._solver = shifted_samples if blocks.diagonal.max() <= even else preconditioned_samples
        self._span = (float(blocks.base.min()), float(blocks.ceiling().max()))

        factor = blocks.factor.to_scipy(self._n)
        shift = blocks.diagonal - blocks.kind.sign * np.bincount(blocks.factor.rows, blocks.factor.values**2, self._n)
        # A Laplacian has half the entries of its two factors.
        is_graph = blocks.kind is Kind.GRAPH
        factors = [(factor @ factor.T).tocsr()] if is_graph else [blocks.kind.sign * factor.tocsr(), factor.T]
        bound, column = (np.int32, np.uint32) if 2 * factor.nnz < 2**31 else (np.int64, np.uint64)
        matrices = tuple(SparseRows(f.indptr.astype(bound), f.indices.astype(column), f.data) for f in factors)
        floor = blocks.base if blocks.base_is_part else np.full(self._n, blocks.base.min())
        operator = Operator(shift, matrices, blocks.diagonal, floor)  # type: ignore[arg-type]
        with jax.enable_x64(True):
            self._operators = [jax.device_put(operator, device) for device in devices]

    def run(self, budget: float, fit: float) -> Iterator[State]:
        """States for ever more probes. The solves may cost half of ``budget``, and the fit ``fit``, relatively."""
        z, t = self._sums
        slopes = np.array([1 + t / z, -1.0])
        rule = fit_rule(
            graph=self._graph, n=self._n, span=self._span, slopes=slopes, relative=fit, absolute=budget * z / 8
        )
        influence = np.abs(slopes @ rule.weights) / z
        tolerances = budget / 2 / len(rule.nodes) / influence
        used = len(rule.nodes)
        padded = np.pad([rule.nodes, tolerances], ((0, 0), (0, -used % _NODE_STEP)), "edge")
        nodes = Nodes(padded[0], padded[1], used)
        samples = np.zeros((3, used, 0))
        while True:
            first = samples.shape[2] // PROBES
            queued = [self._launch(op, first + i, nodes) for i, op in enumerate(self._operators)]
            for results in queued:
                samples = np.concatenate([samples, np.asarray(results)[:used].swapaxes(0, 1)], axis=2)
                corrections = rule.weights @ _controlled(samples[0], samples[1])
                mean = corrections.mean(axis=1)
                left_out = samples[2].mean(axis=1)
                yield State(
                    probes=samples.shape[2],
                    sums=self._sums + mean,
                    spread=float((slopes @ corrections).std(ddof=1) / z),
                    bias=float(
                        influence @ left_out
                        + (rule.relative * change(graph=self._graph, sums=mean) + rule.absolute) / z
                    ),
                    change=change(graph=self._graph, sums=mean) / z,
                    stalled=bool((left_out > 1.001 * tolerances).any()),
                )

    def _launch(self, operator: Operator, batch: int, nodes: Nodes) -> Any:
        rng = np.random.default_rng([self._seed, batch])
        signs = rng.integers(2, size=(self._n, PROBES), dtype=np.int8) * 2 - 1
        with jax.enable_x64(True):
            placed = jax.device_put(signs, operator.diagonal.device)
            return self._solver(operator, placed, nodes)


def _controlled(samples: Array, controls: Array) -> Array:
    """``(nodes, probes)`` samples less a multiple of their control variates.

    The multiple for a probe is fitted on the other probes, which leaves the mean unbiased.
    """
    count = samples.shape[1]
    x, y = controls - controls.mean(axis=1, keepdims=True), samples - samples.mean(axis=1, keepdims=True)
    covariance = (x * y).sum(axis=1, keepdims=True) - x * y * count / (count - 1)
    variance = (x * x).sum(axis=1, keepdims=True) - x * x * count / (count - 1)
    usable = variance > 1e-6 * (controls * controls).sum(axis=1, keepdims=True)
    return samples - np.divide(covariance, variance, out=np.ones_like(x), where=usable) * controls
