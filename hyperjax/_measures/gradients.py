"""The derivative of the entropy in the weights: for each given row, or as a ranking of edges and vertices."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._data import HypergraphLike, as_hypergraph, checked_weights, records_as_spelled, warn_if_transposed
from .._engine import BackendName, Batch, Device, checked_offsets, estimated_gradient, gradients, select_backend
from .._engine.backends.choice import batch_job
from .._support.arrays import Array, as_numpy, is_array_type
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
from .._support.sizes import BATCH_AXES, MATRIX_AXES, PAIR

GradientMethod: TypeAlias = Literal["exact", "estimate"]
GRADIENT_METHODS = ("exact", "estimate")
_PROBES, _LEAST_PROBES = 32, 8
_HUGE = 2.0**900  # larger weights could add up to infinity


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
    edges: ArrayLike,
    weights: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    *,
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
    so a pruned edge can come back. It is ``+inf`` if the row touches a vertex of degree 0, or for k = 2 joins two
    components: a new singular value then rises from 0, and x ln x is infinitely steep there.

    Args:
        edges: ``(m, k)`` labels; or ``(B, m, k)`` integers, for a batch.
        weights: One for each row; by default 1.
        offsets: With these B + 1 integers, hypergraph i has the rows ``offsets[i]:offsets[i + 1]``.
        method: ``"estimate"`` needs no factor, and gives error bars.
        probes: The random vectors of an estimate. Its errors fall as their root.
        seed: That of an estimate.
        device: As for ``entropy``. Only the fused CUDA kernel runs there; the CPU takes what that declines.
        backend: As for ``entropy``.
        max_memory: Bytes that a block's factors may take.
        progress: Show a progress bar over a batch.

    Returns:
        ``(value, grad)``, with ``grad`` in the order and the shape of the rows. For a batch, ``value`` is an array.

    Raises:
        InputError: A row repeats a vertex, or a weight is negative or not finite.
        TooLargeError: A block's factor does not fit ``max_memory``.

    Examples:
        >>> value, grad = entropy_and_grad([(0, 1), (1, 2), (2, 3), (0, 3)], [1, 1, 1, 0])
        >>> round(value, 3), grad.round(3).tolist()
        (0.914, [0.015, -0.031, 0.015, 0.385])
    """
    rows = _as_rows(edges)
    flat = rows.reshape(-1, rows.shape[-1])
    if rows.ndim == MATRIX_AXES and offsets is None:
        warn_if_transposed(rows)
    if offsets is not None:
        bounds = checked_offsets(offsets, rows)
    else:
        bounds = np.arange(len(rows) + 1) * rows.shape[1] if rows.ndim == BATCH_AXES else np.array([0, len(rows)])
    batch, scale = _scaled(Batch(flat, bounds, _as_weights(weights, rows.shape[:-1])))
    is_batch = offsets is not None or rows.ndim == BATCH_AXES
    job = batch_job(flat.size, flat[: bounds[1]]) if is_batch and len(flat) else 0
    chosen = select_backend(backend, device, entries=job)
    errors = None
    if one_of("method", method, GRADIENT_METHODS) == "estimate":
        _require_distinct(batch, 0, len(flat), is_batch=is_batch)
        settings = whole_number("probes", probes, _LEAST_PROBES), whole_number("seed", seed, 0)
        found = [estimated_gradient(batch.part(i, i + 1), *settings) for i in range(len(bounds) - 1)]
        values, slopes, *errors = (np.hstack([np.zeros(0), *(own[i] for own in found)]) for i in range(4))
    else:
        with progress_bar(shown=progress, unit="hypergraphs", total=len(bounds) - 1) as advance:
            values, slopes = gradients(batch, chosen, positive("max_memory", max_memory), advance)
        for bad in np.isnan(values).nonzero()[0][:1]:
            _require_distinct(batch, bounds[bad], bounds[bad + 1], is_batch=is_batch)

    def shaped(of_items: Array, of_rows: Array) -> tuple[Any, Array]:
        of_rows = of_rows if scale == 1 else of_rows * scale
        return of_items if is_batch else float(of_items[0]), of_rows.reshape(rows.shape[:-1])

    result = ValueAndGrad(*shaped(values, slopes))
    if errors:
        result.value_stderr, result.grad_stderr = shaped(*errors)
    return result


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
    found = entropy_and_grad(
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

    edges = weights * found.grad
    if method == "exact":
        return Sensitivity(edges, at_vertices(edges))
    stderr = weights * found.grad_stderr
    return Sensitivity(edges, at_vertices(edges), stderr, at_vertices(stderr))


def _as_rows(edges: Any) -> Array:
    """Integers of two or three axes, with one row for each given edge."""
    rows = as_numpy(edges) if is_array_type(type(edges)) else None
    if rows is None or (rows.dtype.kind not in "iu" and rows.ndim != BATCH_AXES):
        records = records_as_spelled(edges if rows is None else rows.tolist())
        if len(sizes := records.sizes()) > 1:
            raise InputError("several-sizes", f"the rows have the sizes {list(sizes)}; a gradient is for one size")
        rows = records.members.reshape(len(records), -1) if len(records) else np.zeros((0, 2), np.int64)
    if rows.dtype.kind not in "iu" or rows.ndim not in (2, 3) or rows.shape[-1] < PAIR:
        raise InputError(
            "bad-edges", f"edges must be (m, k) or (B, m, k) with k >= 2, not {rows.shape} of {rows.dtype}"
        )
    return rows


def _as_weights(weights: Any, shape: tuple[int, ...]) -> Array:
    if weights is None:
        return np.ones(math.prod(shape))
    given = as_numpy(weights) if is_array_type(type(weights)) else np.asarray(weights)
    if given.shape != shape:
        raise InputError("bad-weight", f"weights has shape {given.shape}, but the rows have {shape}; give one for each")
    return checked_weights(given.reshape(-1), given.size)


def _scaled(batch: Batch) -> tuple[Batch, float]:
    """The batch, and what its weights were multiplied by."""
    assert batch.weights is not None
    scale = 2.0**-40 if batch.weights.max(initial=0) > _HUGE else 1.0
    return batch if scale == 1 else batch._replace(weights=batch.weights * scale), scale


def _require_distinct(batch: Batch, first: int, stop: int, *, is_batch: bool) -> None:
    ordered = np.sort(batch.edges[first:stop], axis=1)
    for row in (ordered[:, 1:] == ordered[:, :-1]).any(axis=1).nonzero()[0][:1] + first:
        item = np.searchsorted(batch.offsets, row, "right") - 1
        place = f"item {item}: row {row - batch.offsets[item]}" if is_batch else f"row {row}"
        raise InputError("bad-edges", f"{place} repeats a vertex, which no edge can, whatever its weight")
