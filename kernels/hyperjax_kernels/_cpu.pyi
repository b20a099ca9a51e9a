"""The native kernels, built from kernels/native. A call releases the GIL, and Ctrl-C stops it.

Edges are ``(m, k)`` int64 labels, and an empty array of weights stands for none. A matrix is ``diag(base) + F Fᵀ``,
with F by columns as ``rows``, ``values`` and ``bounds``. ``blocks`` is the tuple
``(kind, base, diagonal, rows, values, bounds, row_bounds, column_bounds)``, with one block after another.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Advance: TypeAlias = Callable[[int], Any] | None

exact_tolerance: float
xla_entropy: Any
xla_product: Any
xla_version: tuple[int, int]

def instruction_sets() -> list[str]:
    """Those that this CPU can run, the widest first."""

def entropies(
    edges: _Array,
    weights: _Array,
    offsets: _Array,
    max_block: int,
    max_graded: int,
    instructions: str,
    threads: int,
    advance: _Advance,
    /,
) -> tuple[_Array, _Array]:
    """The fused kernel: the entropies, and a pair for each hypergraph with its vertices in edges and distinct edges.

    It gives NaN for a hypergraph that is not valid, or has a block past the limits.
    """

def find_faces(edges: _Array, weights: _Array, threads: int, /) -> tuple[_Array, ...] | None:
    """``(known, base, rows, values, bounds)``, or None if the edges are not valid."""

def find_blocks(
    kind: int, base: _Array, rows: _Array, values: _Array, bounds: _Array, threads: int, /
) -> tuple[_Array, ...]:
    """``(twins' values, base, diagonal, mass, rows, values, bounds, row_bounds)``."""

def block_sums(blocks: tuple[Any, ...], instructions: str, threads: int, /) -> tuple[float, float]:
    """Σ γ and Σ γ ln γ over all the blocks."""

def value_sums(values: _Array, instructions: str, threads: int, /) -> tuple[float, float]:
    """Σ x and Σ x ln x."""

def shuffles(edges: _Array, seeds: _Array, steps: int, threads: int, /) -> _Array:
    """For each uint64 seed, the flat edges at the end of a chain that starts from the given, ascending ones."""

def split_cells(text: bytes, zeros: int, delimiter: str, /) -> tuple[bytes, tuple[_Array, ...]] | None: ...
def split_integers(text: bytes, start: int, delimiter: str, threads: int, /) -> tuple[_Array, _Array] | None:
    """``(values, bounds of the lines)`` of ``text[start:]``, or None if it holds anything but plain integers."""

def distinct_cells(text: bytes, starts: _Array, ends: _Array, sort: bool, threads: int, /) -> tuple[_Array, _Array]:
    """The first cell ``text[start:end]`` with each content, by place or by content; and each cell's code."""

def join_rows(pieces: list[bytes], columns: list[_Array], /) -> bytes:
    """For each row, the pieces with its int64 or float64 numbers between them, spelled as by ``str``."""

def mixtures(
    labels: _Array,
    k: int,
    weights: _Array,
    offsets: _Array,
    pairs: _Array,
    max_block: int,
    instructions: str,
    threads: int,
    advance: _Advance,
    /,
) -> _Array:
    """The entropy of (ρ + σ) / 2 for each pair of hypergraphs; NaN where a block is large or graded.

    ``labels`` and ``pairs`` are flat. The labels are shared by all the hypergraphs, and are below ``len(labels)``.
    """

def gradients(
    edges: _Array,
    weights: _Array,
    offsets: _Array,
    max_bytes: float,
    instructions: str,
    threads: int,
    advance: _Advance,
    /,
) -> tuple[_Array, _Array]:
    """The entropies, and each row's slope. A row of weight 0 is an edge here. An item that is not valid gets NaN.

    It raises ``OverflowError(bytes, rows)`` for a block whose factor does not fit.
    """

class Analysis:
    """The symbolic analysis of a matrix in one order."""

    rows: int
    entries: int
    product_flops: float
    loop_flops: float

    def log_determinants(self, shifts: _Array, instructions: str, threads: int, advance: _Advance, /) -> _Array:
        """``ln det(G + t) - ln det(diag G + t)`` for each shift t."""

    def reciprocal_sum(self, step: float, instructions: str, advance: _Advance, /) -> float:
        """Σ 1/λ of a connected graph, whose non-zero eigenvalues are far above ``step``."""

class Matrix:
    """One block as a sparse symmetric matrix, perhaps with an extra row for each large face."""

    def diagonal(self) -> _Array: ...
    def pattern(self) -> tuple[_Array, _Array]:
        """The bounds of the rows, and the columns of their entries off the diagonal."""

    def minimum_degree(self, max_fill: float, /) -> _Array: ...
    def analyse(self, order: _Array, /) -> Analysis: ...

class Rule:
    """The shifts at which to factorise, by their precision. With none, the series is enough."""

    doubles: int
    singles: int
    errors: tuple[float, float]  # of Z, and of T - centre Z

class Survey:
    """What one block's entries tell, with no factorisation."""

    centre: float
    least_z: float
    series: tuple[float, float]
    series_errors: tuple[float, float]
    matrix_bytes: float

    def rule(self, tolerance: float, is_proven: bool, /) -> Rule:
        """The shortest whose errors add up to ``tolerance`` times the block's Z."""

    def matrix(self, mass: _Array, scale: float, /) -> Matrix:
        """The block times ``scale``. ``mass`` is empty unless it is a graph's Laplacian."""

    def sums(self, rule: Rule, analysis: Analysis, threads: int, advance: _Advance, /) -> tuple[float, float]:
        """Z and T."""

def survey(blocks: tuple[Any, ...], instructions: str, threads: int, /) -> Survey: ...
def band_matrix(blocks: tuple[Any, ...], instructions: str, threads: int, advance: _Advance, /) -> Matrix:
    """A band matrix with the block's eigenvalues."""

def correlated_sets(
    matrices: _Array, k: int, criterion: int, limit: float, max_sets: int, threads: int, /
) -> tuple[_Array, _Array, _Array] | None:
    """``(members, values, offsets)`` of the k-sets that pass in each ``(n, n)`` matrix; None if there are too many."""

def entropy_parts(
    form: int,
    n: int,
    members: _Array,
    edge_bounds: _Array,
    rows: _Array,
    column_bounds: _Array,
    amounts: _Array,
    coefficients: _Array,
    diagonal_coefficients: _Array,
    weights: _Array,
    with_wiring: bool,
    threads: int,
    /,
) -> _Array:
    """Six numbers for each ``(2, m)`` pair of weights: H of both densities and their mixture, and then c of each."""
