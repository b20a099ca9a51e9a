"""The main path. Each step takes a value and returns a value."""

from typing import Any

import numpy as np

from .._data import Hypergraph, as_hypergraph, given_weights, looks_padded, warn_if_transposed
from .._support.arrays import Array, entropy_of
from .backends import Backend
from .hypergraphs import is_edge_array
from .planner import entropy_from_edges, plan_blocks, run_offers
from .routes import Goal, eigenvalues
from .structure.blocks import Blocks
from .structure.faces import Faces
from .structure.mixed import MixedEdges, matrix_blocks, tensor_blocks


def exact_entropy(x: Any, k: int | None, backend: Backend, max_memory: float, *, progress: bool = False) -> float:
    """Hypergraph, faces, blocks, a route for each block, sums, measure."""
    edges, weights = edges_of(x, k)
    goal = Goal(backend, max_memory)
    if not progress:
        value = entropy_from_edges(edges, weights, goal)
        if value is not None:
            return value
    faces = faces_of(edges, weights, backend)
    return entropy_of_blocks(backend.blocks(faces), goal, progress=progress)


def entropy_of_blocks(blocks: Blocks, goal: Goal, *, progress: bool) -> float:
    """The last three steps, which serve the matrices of edges of mixed sizes too."""
    offers = plan_blocks(blocks, goal)
    sums = run_offers(offers, progress=progress)
    return measure(blocks, sums)


def exact_mixed_entropy(
    edges: MixedEdges, measure_name: str, backend: Backend, max_memory: float, *, progress: bool = False
) -> float:
    """The same path for edges of mixed sizes, under ``"mixed"`` or a matrix of ``matrix_entropy``."""
    goal = Goal(backend, max_memory, estimator=f"estimate_entropy(x, measure={measure_name!r})")
    return entropy_of_blocks(mixed_blocks(edges, measure_name, backend), goal, progress=progress)


def mixed_blocks(edges: MixedEdges, measure_name: str, backend: Backend) -> Blocks:
    """The blocks of ``"mixed"`` or of a matrix."""
    if not edges.n:
        return backend.blocks(Faces.none())
    if measure_name == "mixed":
        return tensor_blocks(edges, backend)
    return matrix_blocks(edges, measure_name, backend)


def nonzero_spectrum(h: Hypergraph, backend: Backend, max_memory: float) -> Array:
    """The singular values over the largest weight, less those that are exactly zero."""
    blocks = blocks_of(h, None, backend, connected=h.k == 2)  # so that each block of a graph has one zero
    return eigenvalues.nonzero_spectrum(eigenvalues.require_solvable(blocks, max_memory), backend)


def reciprocal_sum(h: Hypergraph, backend: Backend, max_memory: float, *, progress: bool) -> float:
    """Σ 1/γ over those values, for a connected hypergraph."""
    blocks = blocks_of(h, None, backend, connected=True)
    offers = plan_blocks(blocks, Goal(backend, max_memory, reciprocal=True))
    return float(run_offers(offers, progress=progress)[0])


def blocks_of(x: Any, k: int | None, backend: Backend, *, connected: bool = False) -> Blocks:
    """The first three steps, for the other measures."""
    return backend.blocks(faces_of(*edges_of(x, k), backend), connected=connected)


def edges_of(x: Any, k: int | None) -> tuple[Array, Array | None]:
    """Integer rows and their weights. An array skips the work on labels."""
    if is_edge_array(x, k) and looks_padded(x) is None:
        if k is None:
            warn_if_transposed(x)
        return x, None
    h = as_hypergraph(x, k)
    return h.edges, given_weights(h)


def faces_of(edges: Array, weights: Array | None, backend: Backend) -> Faces:
    """A backend only says that edges are not valid. ``Hypergraph`` words the error, so it is the same for both."""
    if not len(edges):
        return Faces.none()
    faces = backend.faces(edges, weights)
    if faces is None:
        h = Hypergraph(edges, weights)  # if this passes, the weights were only too near the largest float
        relative_weights = np.maximum(h.weights / h.weights.max(), np.finfo(np.float64).tiny)
        return faces_of(h.edges, relative_weights, backend)
    return faces


def measure(blocks: Blocks, sums: Array) -> float:
    """The entropy, from Z = Σ γ and T = Σ γ ln γ."""
    if not sums[0] or blocks.is_lone_pair()[0]:
        return 0.0
    return max(float(entropy_of(sums)), 0.0)
