"""The divergence of each pair, by the routes that the planner names."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR, loader

from ..._support.arrays import Array, bounds_of, lengths, ranges, rank_values, run_bounds, x_log_x
from ..._support.diagnostics import MAX_MEMORY, require_memory
from ..._support.sizes import PAIR
from ..backends import Backend, in_jax
from ..backends.device_model import Job, Work
from ..backends.tiles import largest_block, padded_width
from ..batch import Machine, score
from ..chunks import Chunk
from ..eigenvectors import dense_blocks, dense_bytes, require_dense
from ..hypergraphs import Batch
from ..planner import mixture_routes
from .close import dense_divergence, graph_divergence
from .densities import Density, Overlay, Sample, density_of

Source: TypeAlias = Sample | Density
Advance: TypeAlias = Callable[[int], Any]

_CLOSE = 1e-6  # below this, a divergence from entropies that are good to 1e-13 has under seven digits
_CHUNK_ROWS = 2**19  # of the graphs that are mixed at once
_CHUNK_BYTES = 2**27  # of the densities that are mixed at once
_QUICK_BYTES = 2**25  # of the dense blocks of close graphs. Larger ones are quicker by gradients.


class Divergences(NamedTuple):
    """The squared distance of each pair, and the entropy of each source."""

    squares: Array
    entropies: Array


def divergences(
    sources: Sequence[Source], pairs: Array, machine: Machine, advance: Advance, *, refine: bool = True
) -> Divergences:
    """``advance`` hears of each source and each pair. Without ``refine``, a tiny square is only good to rounding."""
    if not (count := len(sources)):
        return Divergences(np.zeros(0), np.zeros(0))
    density = cache(lambda i: source if isinstance(source := sources[i], Density) else density_of(source))
    samples = [source for source in sources if isinstance(source, Sample)]
    sizes = {sample.edges.shape[1] for sample in samples} if len(samples) == count else set()
    every = np.vstack([np.arange(count).repeat(2).reshape(-1, 2), pairs])  # a source's mixture with itself is itself
    backend = machine.select(Job(sum(sample.edges.size for sample in samples) * len(every) / count, Work.BLOCKS))
    found = np.full(len(every), np.nan)
    vertices = 1 + max((int(sample.edges.max()) for sample in samples), default=0)
    *quick_routes, dense_route = mixture_routes(backend, sizes, vertices, machine.max_memory)
    for route in quick_routes:
        found = _QUICK_ROUTES[route](_as_batch(samples), every, machine, advance)
    if len(left := np.isnan(found).nonzero()[0]):
        _require_room(density, every[left], machine.max_memory)
        eigenvalues = partial(_DENSE_ROUTES[dense_route], backend=backend)
        found[left] = _by_eigenvalues(density, every[left], eigenvalues, machine.max_memory, advance)
    entropies = found[:count]
    squares = np.clip(found[count:] - entropies[pairs].mean(axis=1), 0, math.log(2))

    for place in (squares < _CLOSE).nonzero()[0].tolist() if refine else ():
        i, j = pairs[place].tolist()
        if _are_equal(sources[i], sources[j]):
            squares[place] = 0
            continue
        overlay = Overlay([(density(i), density(j))])
        if sizes == {PAIR} and dense_bytes(overlay.block) > min(_QUICK_BYTES, machine.max_memory):
            squares[place] = max(graph_divergence(samples[i], samples[j], backend, machine.max_memory), 0)
        else:
            squares[place] = dense_divergence(overlay)
    return Divergences(squares, entropies)


def vertex_shares(overlay: Overlay) -> Array:
    """For one pair, the diagonal of (ρ ln ρ + σ ln σ) / 2 - μ ln μ. It adds up to the divergence."""
    one, other = overlay.side(0), overlay.side(1)
    shares = np.zeros(len(overlay.block))
    for matrix, factor in ((one, 0.5), (other, 0.5), ((one + other) / 2, -1)):
        for rows, matrices in dense_blocks(matrix, overlay.block):
            values, basis = np.linalg.eigh(matrices)
            shares[rows] += factor * (basis**2 * x_log_x(values.clip(0))[:, None]).sum(axis=2)
    return shares.clip(0)


def _are_equal(one: Source, other: Source) -> bool:
    return isinstance(one, Sample) and isinstance(other, Sample) and all(map(np.array_equal, one, other))


def _as_batch(samples: list[Sample]) -> Batch:
    edges, weights = map(np.concatenate, zip(*samples, strict=True))
    return Batch(edges, bounds_of([len(sample.edges) for sample in samples]), weights)


def _runs(costs: Array, budget: float) -> Iterator[slice]:
    """Runs of neighbours that cost about the budget together."""
    return (slice(*ends) for ends in pairwise(run_bounds(costs.cumsum() // budget).tolist()))


def _of_graphs(batch: Batch, pairs: Array, machine: Machine, advance: Advance) -> Array:
    """The mixture of two graphs is the graph with the edges of both, each side's weights over their sum."""
    assert batch.weights is not None
    counts = lengths(batch.offsets)
    shares = np.maximum(batch.weights / np.add.reduceat(batch.weights, batch.offsets[:-1]).repeat(counts), WEIGHT_FLOOR)
    taken = counts[pairs]
    taken[pairs[:, 0] == pairs[:, 1], 1] = 0
    found = np.empty(len(pairs))
    for run in _runs(taken.sum(axis=1), _CHUNK_ROWS):
        rows = ranges(batch.offsets[pairs[run]].ravel(), taken[run].ravel())
        mixtures = Batch(batch.edges.take(rows, axis=0), bounds_of(taken[run].sum(axis=1)), shares[rows])
        length = run.stop - run.start
        found[run], failures = score(Chunk(length, [(np.arange(length), mixtures)], {}), machine)
        for error in failures.values():
            raise error
        advance(length)
    return found


def _by_native_blocks(batch: Batch, pairs: Array, machine: Machine, advance: Advance) -> Array:
    labels = np.ascontiguousarray(rank_values(batch.edges)[1], np.int64).ravel()
    arguments = labels, batch.edges.shape[1], np.asarray(batch.weights), batch.offsets, pairs.ravel()
    max_block = largest_block(machine.max_memory)
    return loader.cpu.mixtures(*arguments, max_block, loader.instruction_set(), loader.thread_count(), advance)


def _require_room(density: Callable[[int], Density], pairs: Array, max_memory: float) -> None:
    """Refuse now what would not fit, before any root is taken."""
    used = np.unique(pairs).tolist()
    for i in used:
        require_dense(density(i).block, max_memory, "The distance")
    held = sum(dense_bytes(density(i).block) for i in used) / 2
    require_memory(held, max_memory, f"Keeping {len(used):,} density matrices", "Raise " + MAX_MEMORY + ".")
    roomy = math.sqrt(max_memory / dense_bytes(np.zeros(1, int)))  # so many rows fit even as one block
    for i, j in pairs.tolist():
        if len(density(i).block) + len(density(j).block) > roomy:
            require_dense(Overlay([(density(i), density(j))]).block, max_memory, "The distance")


def _by_eigenvalues(
    density: Callable[[int], Density],
    pairs: Array,
    eigenvalues: Callable[[Array], Array],
    max_memory: float,
    advance: Advance,
) -> Array:
    rows = np.array([len(density(i).block) + len(density(j).block) for i, j in pairs.tolist()], float)
    found = []
    for run in _runs(8 * rows**2, min(_CHUNK_BYTES, max_memory)):
        overlay = Overlay([(density(i), density(j)) for i, j in pairs[run].tolist()])
        sums = np.zeros(run.stop - run.start)
        for own, matrices in dense_blocks((overlay.side(0) + overlay.side(1)) / 2, overlay.block):
            np.subtract.at(sums, overlay.owner[own[:, 0]], x_log_x(eigenvalues(matrices).clip(0)).sum(axis=1))
        found.append(sums)
        advance(len(sums))
    return np.concatenate(found)


def _lapack_eigenvalues(matrices: Array, backend: Backend) -> Array:
    return np.linalg.eigvalsh(matrices)


def _jitted_eigenvalues(matrices: Array, backend: Backend) -> Array:
    count, size, _ = matrices.shape
    if size == 1:
        return matrices[:, 0]
    import jax.numpy as jnp

    # Zeros change no entropy, and with them few shapes are compiled.
    spare = int(padded_width(np.array(size))) - size
    padded = np.pad(matrices, ((0, 2 ** (count - 1).bit_length() - count), (0, spare), (0, spare)))
    with in_jax(backend):
        return np.asarray(jnp.linalg.eigvalsh(padded))[:count]


_QUICK_ROUTES = {"graphs": _of_graphs, "native": _by_native_blocks}
_DENSE_ROUTES = {"lapack": _lapack_eigenvalues, "jitted": _jitted_eigenvalues}
