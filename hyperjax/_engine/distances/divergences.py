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

Comparand: TypeAlias = Sample | Density
"""A hypergraph to be compared: by its edges, or as a density matrix."""

Advance: TypeAlias = Callable[[int], Any]
"""A progress callback, which is given each further number of mixtures that are solved."""

_CLOSE = 1e-6  # below this, a divergence from entropies that are good to 1e-13 has under seven digits
_CHUNK_ROWS = 2**19  # of the graphs that are mixed at once
_CHUNK_BYTES = 2**27  # of the densities that are mixed at once
_QUICK_BYTES = 2**25  # of the dense blocks of close graphs. Larger ones are quicker by gradients.


class Divergences(NamedTuple):
    """The squared distance of each pair, and the entropy of each source."""

    squares: Array
    entropies: Array


def divergences(
    sources: Sequence[Comparand], pairs: Array, machine: Machine, advance: Advance, *, refine: bool = True
) -> Divergences:
    """The Jensen-Shannon divergence S((ρ + σ) / 2) - (S(ρ) + S(σ)) / 2 of each pair.

    Args:
        sources: The hypergraphs.
        pairs: ``(P, 2)`` positions in ``sources``.
        machine: Where to compute, and in how much memory.
        advance: Counts one step for each source and each pair.
        refine: Whether to compute a tiny divergence again, without that subtraction, which loses its digits.
    """
    count = len(sources)
    if not count:
        return Divergences(np.zeros(0), np.zeros(0))

    @cache
    def density(index: int) -> Density:
        source = sources[index]
        return source if isinstance(source, Density) else density_of(source)

    # A source's mixture with itself is itself, so one list of mixtures gives all the entropies.
    self_pairs = np.arange(count).repeat(2).reshape(-1, 2)
    mixtures = np.vstack([self_pairs, pairs])
    samples = [source for source in sources if isinstance(source, Sample)]
    edge_sizes = {sample.edges.shape[1] for sample in samples} if len(samples) == count else set()
    entries = sum(sample.edges.size for sample in samples) * len(mixtures) / count
    backend = machine.select(Job(entries, Work.BLOCKS))

    all_entropies = _mixture_entropies(samples, edge_sizes, density, mixtures, backend, machine, advance)
    entropies = all_entropies[:count]
    squares = all_entropies[count:] - entropies[pairs].mean(axis=1)
    squares = np.clip(squares, 0, math.log(2))

    def close_divergence(i: int, j: int) -> float:
        if _are_equal(sources[i], sources[j]):
            return 0.0
        overlay = Overlay([(density(i), density(j))])
        if edge_sizes == {2} and dense_bytes(overlay.block) > min(_QUICK_BYTES, machine.max_memory):
            return max(graph_divergence(samples[i], samples[j], backend, machine.max_memory), 0.0)
        return dense_divergence(overlay)

    if refine:
        for place in (squares < _CLOSE).nonzero()[0].tolist():
            squares[place] = close_divergence(*pairs[place].tolist())
    return Divergences(squares, entropies)


def _mixture_entropies(
    samples: list[Sample],
    edge_sizes: set[int],
    density: Callable[[int], Density],
    pairs: Array,
    backend: Backend,
    machine: Machine,
    advance: Advance,
) -> Array:
    """S((ρ + σ) / 2) for each pair. A quick route gives NaN for what it declines, and the dense route takes those."""
    vertices = 1 + max((int(sample.edges.max()) for sample in samples), default=0)
    *quick_routes, dense_route = mixture_routes(backend, edge_sizes, vertices, machine.max_memory)
    entropies = np.full(len(pairs), np.nan)
    for route in quick_routes:
        entropies = _QUICK_ROUTES[route](_as_batch(samples), pairs, machine, advance)

    unsolved = np.isnan(entropies).nonzero()[0]
    if len(unsolved):
        _require_room(density, pairs[unsolved], machine.max_memory)
        eigenvalues = partial(_DENSE_ROUTES[dense_route], backend=backend)
        entropies[unsolved] = _by_eigenvalues(density, pairs[unsolved], eigenvalues, machine.max_memory, advance)
    return entropies


def vertex_shares(overlay: Overlay) -> Array:
    """For one pair, the diagonal of (ρ ln ρ + σ ln σ) / 2 - μ ln μ. It adds up to the divergence."""
    rho, sigma = overlay.densities()
    mixture = (rho + sigma) / 2
    shares = np.zeros(len(overlay.block))
    for matrix, coefficient in ((rho, 0.5), (sigma, 0.5), (mixture, -1)):
        for rows, matrices in dense_blocks(matrix, overlay.block):
            eigenvalues, basis = np.linalg.eigh(matrices)
            terms = x_log_x(eigenvalues.clip(0))
            diagonal = (basis**2 * terms[:, None]).sum(axis=2)
            shares[rows] += coefficient * diagonal
    return shares.clip(0)


def _are_equal(one: Comparand, other: Comparand) -> bool:
    if not (isinstance(one, Sample) and isinstance(other, Sample)):
        return False
    return np.array_equal(one.edges, other.edges) and np.array_equal(one.weights, other.weights)


def _as_batch(samples: list[Sample]) -> Batch:
    edges = np.concatenate([sample.edges for sample in samples])
    weights = np.concatenate([sample.weights for sample in samples])
    return Batch(edges, bounds_of([len(sample.edges) for sample in samples]), weights)


def _runs(costs: Array, budget: float) -> Iterator[slice]:
    """Runs of neighbours that cost about the budget together."""
    bounds = run_bounds(costs.cumsum() // budget).tolist()
    return (slice(first, stop) for first, stop in pairwise(bounds))


def _of_graphs(batch: Batch, pairs: Array, machine: Machine, advance: Advance) -> Array:
    """The mixture of two graphs is the graph with the edges of both, each graph's weights over their sum."""
    assert batch.weights is not None
    counts = lengths(batch.offsets)
    totals = np.add.reduceat(batch.weights, batch.offsets[:-1])
    shares = np.maximum(batch.weights / totals.repeat(counts), WEIGHT_FLOOR)
    edge_counts = counts[pairs]  # (P, 2): what each mixture takes from its two graphs
    is_self_pair = pairs[:, 0] == pairs[:, 1]
    edge_counts[is_self_pair, 1] = 0

    entropies = np.empty(len(pairs))
    for run in _runs(edge_counts.sum(axis=1), _CHUNK_ROWS):
        rows = ranges(batch.offsets[pairs[run]].ravel(), edge_counts[run].ravel())
        mixtures = Batch(batch.edges.take(rows, axis=0), bounds_of(edge_counts[run].sum(axis=1)), shares[rows])
        length = run.stop - run.start
        chunk = Chunk(length, [(np.arange(length), mixtures)], {})
        entropies[run], failures = score(chunk, machine)
        if failures:
            raise next(iter(failures.values()))
        advance(length)
    return entropies


def _by_native_blocks(batch: Batch, pairs: Array, machine: Machine, advance: Advance) -> Array:
    _, labels = rank_values(batch.edges)
    return loader.cpu.mixtures(
        np.ascontiguousarray(labels, np.int64).ravel(),
        batch.edges.shape[1],
        np.asarray(batch.weights),
        batch.offsets,
        pairs.ravel(),
        largest_block(machine.max_memory),
        loader.instruction_set(),
        loader.thread_count(),
        advance,
    )


def _require_room(density: Callable[[int], Density], pairs: Array, max_memory: float) -> None:
    """Refuse now what would not fit, before any root is taken."""
    used = np.unique(pairs).tolist()
    for i in used:
        require_dense(density(i).block, max_memory, "The distance")
    kept_bytes = sum(dense_bytes(density(i).block) for i in used) / 2
    require_memory(kept_bytes, max_memory, f"Keeping {len(used):,} density matrices", "Raise " + MAX_MEMORY + ".")
    bytes_per_entry = dense_bytes(np.zeros(1, int))  # those of one block of one row
    safe_rows = math.sqrt(max_memory / bytes_per_entry)  # so many rows fit even as one block
    for i, j in pairs.tolist():
        if len(density(i).block) + len(density(j).block) > safe_rows:
            require_dense(Overlay([(density(i), density(j))]).block, max_memory, "The distance")


def _by_eigenvalues(
    density: Callable[[int], Density],
    pairs: Array,
    eigenvalues: Callable[[Array], Array],
    max_memory: float,
    advance: Advance,
) -> Array:
    """The entropy of each mixture, from the eigenvalues of its dense blocks. They add up to 1, so it is -Σ λ ln λ."""
    most_rows = np.array([len(density(i).block) + len(density(j).block) for i, j in pairs.tolist()], float)
    parts = []
    for run in _runs(8 * most_rows**2, min(_CHUNK_BYTES, max_memory)):
        overlay = Overlay([(density(i), density(j)) for i, j in pairs[run].tolist()])
        entropies = np.zeros(run.stop - run.start)
        for rows, matrices in dense_blocks(overlay.mixture(), overlay.block):
            block_sums = x_log_x(eigenvalues(matrices).clip(0)).sum(axis=1)
            np.subtract.at(entropies, overlay.owner[rows[:, 0]], block_sums)
        parts.append(entropies)
        advance(len(entropies))
    return np.concatenate(parts)


def _lapack_eigenvalues(matrices: Array, backend: Backend) -> Array:
    return np.linalg.eigvalsh(matrices)


def _jitted_eigenvalues(matrices: Array, backend: Backend) -> Array:
    count, size, _ = matrices.shape
    if size == 1:
        return matrices[:, 0]
    import jax.numpy as jnp

    # Zeros change no entropy, and with them few shapes are compiled.
    spare_rows = int(padded_width(np.array(size))) - size
    spare_matrices = 2 ** (count - 1).bit_length() - count
    padded = np.pad(matrices, ((0, spare_matrices), (0, spare_rows), (0, spare_rows)))
    with in_jax(backend):
        return np.asarray(jnp.linalg.eigvalsh(padded))[:count]


_QUICK_ROUTES = {"graphs": _of_graphs, "native": _by_native_blocks}
_DENSE_ROUTES = {"lapack": _lapack_eigenvalues, "jitted": _jitted_eigenvalues}
