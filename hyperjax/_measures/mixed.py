"""Entropies of edges of all sizes together."""

from typing import Any, Literal, TypeAlias, get_args

from .._data import as_records
from .._engine import (
    Backend,
    Blocks,
    Goal,
    MixedEdges,
    blocks_of,
    entropy_of_blocks,
    matrix_blocks,
    mixed_edges,
    select_backend,
    tensor_blocks,
)
from .._support.diagnostics import DEFAULT_MAX_MEMORY, one_of, whole_number

Matrix: TypeAlias = Literal["bolla", "rodriguez", "zhou", "incidence"]
Measure: TypeAlias = Literal["tensor", "mixed", Matrix]
MATRICES, MEASURES = get_args(Matrix), get_args(Measure)


def mixed_entropy(
    x: Any,
    max_size: int | None = None,
    *,
    k: int | None = None,
    duplicates: str = "once",
    device: Any = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: str = "auto",
    progress: bool = False,
) -> float:
    """One tensor entropy for the edges of all sizes from 2 to ``max_size``. On uniform edges it is ``entropy``.

    The tensor is that of Banerjee, Char and Mondal (2017), and its order is the largest size. Its entropy is this
    project's extension, and no published measure. As the order grows, it tends to the entropy of the degrees, so one
    huge edge washes out the structure: ``max_size`` leaves such edges out. The other arguments are as for ``entropy``
    and ``Hypergraph``.

    >>> round(mixed_entropy([(1, 2, 3), (2, 3, 4)]), 10)
    1.335766199
    """
    return _exact(edges_for(x, k, max_size, duplicates), "mixed", select_backend(backend, device), max_memory, progress)


def matrix_entropy(
    x: Any,
    matrix: str = "bolla",
    *,
    k: int | None = None,
    max_size: int | None = None,
    duplicates: str = "once",
    device: Any = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: str = "auto",
    progress: bool = False,
) -> float:
    """The Shannon entropy of a matrix's normalised eigenvalues, for the edges of all sizes from 2 up.

    With the incidence matrix H, and the diagonal matrices W of weights, E of sizes and D of degrees, ``matrix`` is
    ``"bolla"``, D - H W E⁻¹ Hᵀ; ``"rodriguez"``, the graph Laplacian with w on each pair of an edge; ``"zhou"``,
    I - D^(-1/2) H W E⁻¹ Hᵀ D^(-1/2); or ``"incidence"``, H W Hᵀ. The other arguments are as for ``mixed_entropy``.

    >>> round(matrix_entropy([(1, 2, 3)]), 4)
    0.6931
    """
    one_of("matrix", matrix, MATRICES)
    return _exact(edges_for(x, k, max_size, duplicates), matrix, select_backend(backend, device), max_memory, progress)


def edges_for(x: Any, k: int | None, max_size: int | None, duplicates: str) -> MixedEdges:
    """The edges that a public function's arguments describe."""
    top = 2**62 if max_size is None else whole_number("max_size", max_size, 2)
    sizes = range(2, top + 1) if k is None else range(whole_number("k", k, 2), min(k, top) + 1)
    return mixed_edges(
        as_records(x, sizes=() if k is None else (k,)), sizes, one_of("duplicates", duplicates, ("once", "sum"))
    )


def blocks_for(edges: MixedEdges, measure: str, backend: Backend) -> Blocks:
    """The blocks of ``"mixed"`` or of a matrix."""
    if not edges.n:
        return blocks_of([], None, backend)
    return tensor_blocks(edges, backend) if measure == "mixed" else matrix_blocks(edges, measure, backend)


def _exact(edges: MixedEdges, measure: str, backend: Backend, max_memory: float, progress: bool) -> float:
    estimator = f"estimate_entropy(x, measure={measure!r})"
    return entropy_of_blocks(
        blocks_for(edges, measure, backend), Goal(backend, max_memory, estimator=estimator), progress
    )
