"""The derivative of the entropy in the weights: for each given row, or as a ranking of edges and vertices."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._data import HypergraphLike, as_hypergraph
from .._engine import (
    Backend,
    BackendName,
    Batch,
    Device,
    estimated_gradient,
    gradients,
    mixed_gradients,
    select_backend,
)
from .._engine.backends.choice import batch_job
from .._support.arrays import Array
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    InputError,
    one_of,
    positive,
    progress_bar,
    require_memory,
    whole_number,
)
from .._support.interrupts import interruptible
from .mixed import MEASURES, Measure
from .rows import WeightedRows, weighted_rows

GradientMethod: TypeAlias = Literal["exact", "estimate"]
GRADIENT_METHODS = ("exact", "estimate")
_PROBES = 32
_LEAST_PROBES = 8
_HUGE = 2.0**900  # larger weights could add up to infinity
_HUGE_SCALE = 2.0**-40  # so they are multiplied by this first


class _Pair(NamedTuple):
    value: Any
    grad: Array


class ValueAndGrad(_Pair):
    """The result of ``entropy_and_grad``. It unpacks as ``(value, grad)``.

    Attributes:
        value: The entropy: a float, or an array with one for each hypergraph of a batch.
        grad: Its derivative in each row's weight.
        value_stderr: The standard error of ``value``; 0 unless it is estimated.
        grad_stderr: The same for ``grad``.
    """

    __module__ = "hyperjax"
    value_stderr: Any = 0.0
    grad_stderr: Any = 0.0


@dataclass(frozen=True)
class Sensitivity:
    """The result of ``sensitivity``.

    Attributes:
        edges: ∂S / ∂ ln w for each edge, in the order of ``Hypergraph.edges``. They add up to 0.
        vertices: The sum over each vertex's edges, in the order of ``Hypergraph.labels``.
        edge_stderr: The standard error of each of ``edges``; None unless they are estimated.
        vertex_stderr: A bound on that of each of ``vertices``; None unless they are estimated.
    """

    __module__ = "hyperjax"
    edges: Array
    vertices: Array
    edge_stderr: Array | None = None
    vertex_stderr: Array | None = None


def entropy_and_grad(
    edges: ArrayLike | HypergraphLike,
    weights: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    *,
    measure: Measure = "tensor",
    padding: Hashable = None,
    method: GradientMethod = "exact",
    probes: int = _PROBES,
    seed: int = 0,
    device: Device = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
) -> ValueAndGrad:
    """The entropy, and its derivative in the weight of each given row, for one hypergraph or a batch.

    Each row is a term with its own weight, so repeated rows add up. At weight 0 the derivative is the one-sided one,
    so a pruned edge can come back. It is ``+inf`` if a new singular value would rise from 0, since x ln x is infinitely
    steep there: the row touches a vertex of degree 0, or joins two components of a Laplacian. Under ``"mixed"``, a row
    that is larger than all with a weight makes the entropy jump, and its derivative is ``+inf`` or ``-inf``.

    Args:
        edges: ``(m, k)`` labels, a list of edges or an ``EdgeList``; or ``(B, m, k)`` integers, for a batch.
        weights: One for each row; by default those of the ``EdgeList``, or 1.
        offsets: With these B + 1 integers, hypergraph i has the rows ``offsets[i]:offsets[i + 1]``.
        measure: As for ``entropy_batch``. Unless it is ``"tensor"``, the rows may have several sizes, and one of a
            single vertex is no edge.
        padding: A label, such as -1, that only fills short rows. A row of it alone is no edge.
        method: ``"estimate"`` needs no factor, and gives error bars. It is for the measure ``"tensor"``.
        probes: The random vectors of an estimate. Its errors fall as their root.
        seed: That of an estimate.
        device: As for ``entropy``. Only the fused CUDA kernel runs there; the CPU takes what that declines.
        backend: As for ``entropy``.
        max_memory: Bytes that a block's factors may take.
        progress: Show a progress bar over a batch.

    Returns:
        ``(value, grad)``, with ``grad`` in the order and the shape of the rows. For a batch, ``value`` is an array.

    Raises:
        InputError: A row repeats a vertex, a weight is negative or not finite, or the measure is ``"tensor"`` and the
            rows have several sizes.
        TooLargeError: A block's factor does not fit ``max_memory``.

    Examples:
        >>> value, grad = entropy_and_grad([(0, 1), (1, 2), (2, 3), (0, 3)], [1, 1, 1, 0])
        >>> round(value, 3), grad.round(3).tolist()
        (0.914, [0.015, -0.031, 0.015, 0.385])
        >>> entropy_and_grad([(0, 1, 2), (2, 3), (3,)], measure="bolla").grad.round(3).tolist()
        [0.02, -0.02, 0.0]
    """
    one_of("measure", measure, MEASURES)
    one_of("method", method, GRADIENT_METHODS)
    rows = weighted_rows(edges, weights, offsets, measure, padding)
    if method == "exact":
        values, gradient = exact_gradients(rows, measure, backend, device, max_memory, progress=progress)
        return ValueAndGrad(*rows.shaped(values, gradient))

    if measure != "tensor":
        cause = f"the gradient of the measure {measure!r} has no estimate"
        raise InputError("bad-option", cause, "use {method:'exact'}")
    select_backend(backend, device)  # an estimate runs in NumPy, but a wrong option is still an error
    rows.require_distinct(0, rows.item_count)
    return _estimated_gradients(rows, whole_number("probes", probes, _LEAST_PROBES), whole_number("seed", seed, 0))


def exact_gradients(
    rows: WeightedRows, measure: str, backend: str, device: Device, max_memory: float, *, progress: bool
) -> tuple[Array, Array]:
    """The entropy of each hypergraph, and the derivative in each row's weight, as flat arrays."""
    max_memory = positive("max_memory", max_memory)
    with progress_bar(shown=progress, unit="hypergraphs", total=rows.item_count) as advance:
        if measure == "tensor":
            batch, scale = _scaled(rows.uniform())
            chosen = _backend_for(batch, backend, device, is_batch=rows.is_batch)
            values, edge_gradient = gradients(batch, chosen, max_memory, advance)
            gradient = rows.on_all_rows(edge_gradient if scale == 1 else edge_gradient * scale)
        else:
            chosen = select_backend(backend, device)
            values, gradient = mixed_gradients(rows.batch, measure, chosen, max_memory, advance)
    is_invalid = np.isnan(values)
    if is_invalid.any():
        first_invalid = int(is_invalid.argmax())
        rows.require_distinct(first_invalid, first_invalid + 1)
    return values, gradient


def _backend_for(batch: Batch, backend: str, device: Device, *, is_batch: bool) -> Backend:
    if not is_batch or not len(batch.edges):
        return select_backend(backend, device)
    first_item = batch.edges[: batch.offsets[1]]
    return select_backend(backend, device, entries=batch_job(batch.edges.size, first_item))


def _estimated_gradients(rows: WeightedRows, probes: int, seed: int) -> ValueAndGrad:
    batch, scale = _scaled(rows.uniform())
    values = np.zeros(rows.item_count)
    value_errors = np.zeros(rows.item_count)
    gradient = np.zeros(len(batch.edges))
    gradient_errors = np.zeros(len(batch.edges))
    for index in range(rows.item_count):
        estimate = estimated_gradient(batch.part(index, index + 1), probes, seed)
        item_rows = slice(batch.offsets[index], batch.offsets[index + 1])
        values[index] = estimate.entropy
        value_errors[index] = estimate.entropy_stderr
        gradient[item_rows] = estimate.gradient * scale
        gradient_errors[item_rows] = estimate.gradient_stderr * scale

    result = ValueAndGrad(*rows.shaped(values, rows.on_all_rows(gradient)))
    result.value_stderr, result.grad_stderr = rows.shaped(value_errors, rows.on_all_rows(gradient_errors))
    return result


def _scaled(batch: Batch) -> tuple[Batch, float]:
    """The batch, and what its weights were multiplied by."""
    assert batch.weights is not None
    if batch.weights.max(initial=0) <= _HUGE:
        return batch, 1.0
    return batch._replace(weights=batch.weights * _HUGE_SCALE), _HUGE_SCALE


@interruptible
def sensitivity(
    x: HypergraphLike,
    *,
    k: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    method: GradientMethod = "exact",
    probes: int = _PROBES,
    seed: int = 0,
    device: Device = None,
    backend: BackendName = "auto",
) -> Sensitivity:
    """How the entropy moves with each edge's weight. A positive value says that more of it evens the spectrum out.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.
        max_memory: Bytes that a block's factors may take.
        method: ``"estimate"`` needs no factor, and gives error bars.
        probes: The random vectors of an estimate.
        seed: That of an estimate.
        device: As for ``entropy_and_grad``.
        backend: As for ``entropy``.

    Returns:
        The derivative in the logarithm of each edge's weight, and its sum at each vertex.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: A block's factor does not fit ``max_memory``.

    Examples:
        >>> sensitivity([(0, 1), (1, 2), (2, 3)]).edges.round(3).tolist()
        [0.015, -0.031, 0.015]
    """
    h = as_hypergraph(x, k)
    remedy = "Leave the isolated ones out: each only adds a zero."
    require_memory(8 * h.n, max_memory, f"Listing {h.n:,} vertices", remedy)
    if not h.m:
        return Sensitivity(np.zeros(0), np.zeros(h.n))
    weights = np.maximum(h.weights / h.weights.max(), np.finfo(np.float64).tiny)
    result = entropy_and_grad(
        h.edges,
        weights,
        np.array([0, h.m]),  # so that two wide edges are not taken for a transposed array
        method=method,
        probes=probes,
        seed=seed,
        device=device,
        backend=backend,
        max_memory=max_memory,
    )

    def at_vertices(values: Array) -> Array:
        return np.bincount(h.edges.ravel(), values.repeat(h.k), h.n)

    edges = weights * result.grad
    if method == "exact":
        return Sensitivity(edges, at_vertices(edges))
    stderr = weights * result.grad_stderr
    return Sensitivity(edges, at_vertices(edges), stderr, at_vertices(stderr))
