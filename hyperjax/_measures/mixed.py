"""Entropies of edges of all sizes together."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias, get_args

from .._data import Duplicates, HypergraphLike, as_records
from .._engine import (
    Backend,
    BackendName,
    Blocks,
    Device,
    MixedEdges,
    exact_mixed_entropy,
    mixed_blocks,
    mixed_edges,
    select_backend,
)
from .._support.diagnostics import DEFAULT_MAX_MEMORY, nats_in_unit, one_of, whole_number

MatrixName: TypeAlias = Literal["bolla", "rodriguez", "zhou", "incidence"]
Measure: TypeAlias = Literal["tensor", "mixed", MatrixName]
MATRICES = get_args(MatrixName)
MEASURES = get_args(Measure)


def mixed_entropy(
    x: HypergraphLike,
    max_size: int | None = None,
    *,
    k: int | None = None,
    duplicates: Duplicates = "once",
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
    progress: bool = False,
    base: float | None = None,
) -> float:
    """One tensor entropy for the edges of all sizes from 2 to ``max_size``. On uniform edges it is ``entropy``.

    The tensor is that of Banerjee, Char and Mondal (2017), and its order is the largest size. Its entropy is this
    project's extension, and no published measure. As the order grows, it tends to the entropy of the degrees, so one
    huge edge washes out the structure: ``max_size`` leaves such edges out.

    Args:
        x: A hypergraph, as for ``entropy``.
        max_size: Leave out the edges that are larger.
        k: Keep the edges of exactly this size.
        duplicates: As for ``Hypergraph``.
        device: As for ``entropy``.
        max_memory: Bytes that a block's matrices may take.
        backend: As for ``entropy``.
        progress: Show a progress bar.
        base: That of the logarithms; by default e.

    Returns:
        The entropy; 0 with no edges.

    Raises:
        InputError: ``x`` or an option cannot be used.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> round(mixed_entropy([(1, 2, 3), (2, 3, 4)]), 10)
        1.335766199
    """
    edges = edges_for(x, k, max_size, duplicates)
    unit = nats_in_unit(base)
    return exact_mixed_entropy(edges, "mixed", select_backend(backend, device), max_memory, progress=progress) / unit


def matrix_entropy(
    x: HypergraphLike,
    matrix: MatrixName = "bolla",
    *,
    k: int | None = None,
    max_size: int | None = None,
    duplicates: Duplicates = "once",
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
    progress: bool = False,
    base: float | None = None,
) -> float:
    """The Shannon entropy of a matrix's normalised eigenvalues, for the edges of all sizes from 2 up.

    With the incidence matrix H, and the diagonal matrices W of weights, E of sizes and D of degrees, ``matrix`` is
    ``"bolla"``, D - H W E⁻¹ Hᵀ; ``"rodriguez"``, the graph Laplacian with w on each pair of an edge; ``"zhou"``,
    I - D^(-1/2) H W E⁻¹ Hᵀ D^(-1/2); or ``"incidence"``, H W Hᵀ.

    Args:
        x: A hypergraph, as for ``entropy``.
        matrix: Which of the four.
        k: Keep the edges of exactly this size.
        max_size: Leave out the edges that are larger.
        duplicates: As for ``Hypergraph``.
        device: As for ``entropy``.
        max_memory: Bytes that a block's matrices may take.
        backend: As for ``entropy``.
        progress: Show a progress bar.
        base: That of the logarithms; by default e.

    Returns:
        The entropy; 0 with no edges.

    Raises:
        InputError: ``x`` or an option cannot be used.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> round(matrix_entropy([(1, 2, 3)]), 4)
        0.6931
    """
    one_of("matrix", matrix, MATRICES)
    edges = edges_for(x, k, max_size, duplicates)
    unit = nats_in_unit(base)
    return exact_mixed_entropy(edges, matrix, select_backend(backend, device), max_memory, progress=progress) / unit


def edges_for(x: Any, k: int | None, max_size: int | None, duplicates: str) -> MixedEdges:
    """The edges that a public function's arguments describe."""
    largest_size = 2**62
    if max_size is not None:
        largest_size = whole_number("max_size", max_size, 2)
    if k is None:
        sizes = range(2, largest_size + 1)
        records = as_records(x)
    else:
        sizes = range(whole_number("k", k, 2), min(k, largest_size) + 1)
        records = as_records(x, sizes=(k,))
    return mixed_edges(records, sizes, one_of("duplicates", duplicates, ("once", "sum")))


def blocks_for(edges: MixedEdges, measure: str, backend: Backend) -> Blocks:
    """The blocks of ``"mixed"`` or of a matrix."""
    return mixed_blocks(edges, measure, backend)
