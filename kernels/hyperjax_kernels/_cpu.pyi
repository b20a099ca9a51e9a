"""The native kernels, built from kernels/native. A call releases the GIL, and Ctrl-C stops it.

Edges are ``(m, k)`` int64 labels, and an empty array of weights stands for none. A matrix is ``diag(base) + F Fᵀ``,
with F by columns as ``rows``, ``values`` and ``bounds``. ``blocks`` is the tuple
``(kind, base, diagonal, mass, rows, values, bounds, row_bounds, column_bounds)``, with one block after another.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Advance: TypeAlias = Callable[[int], Any] | None

progress_steps: float
xla_entropy: Any
xla_product: Any
xla_version: tuple[int, int]

def instruction_sets() -> list[str]:
    """Those that this CPU can run, the widest first."""

class Settings:
    """How the kernels run, and what their planner may use.

    ``dissect`` takes the bounds and the columns of a mesh's matrix, and gives an order of its rows, or None.
    """

    def __init__(
        self,
        instructions: str,
        threads: int,
        max_bytes: float,
        barred_routes: Sequence[str] = (),
        dissect: Callable[[_Array, _Array], _Array | None] | None = None,
        /,
    ) -> None: ...

class Plan:
    """The route for each of some blocks. With a ``proven_tolerance`` above 0, their errors are bounds."""

    def __init__(
        self,
        blocks: tuple[Any, ...],
        known: _Array,
        settings: Settings,
        is_whole: bool,
        is_reciprocal: bool,
        proven_tolerance: float,
        /,
    ) -> None: ...
    def steps(self) -> list[tuple[str, int, int, int, float, float, tuple[float, float, float]]]:
        """``(route, blocks, rows, shifts, seconds, bytes, (error of Z, error of T - centre Z, centre))``."""

    def run(self, advance: _Advance, /) -> tuple[float, float]:
        """Σ γ and Σ γ ln γ, or Σ 1/γ and 0. The whole plan is ``progress_steps`` steps."""

class Offload:
    """Hypergraphs whose large blocks, the *candidates*, another device may solve. The host solves the rest.

    Call ``plan``, ``matrices`` and ``finish``; for a gradient, then ``take_inverses`` and ``derivatives``. Arrays that
    come back are flat. One thread may use it at a time.
    """

    @staticmethod
    def of_edges(edges: _Array, weights: _Array, offsets: _Array, settings: Settings, /) -> Offload: ...
    @staticmethod
    def of_blocks(
        blocks: list[tuple[Any, ...]], known: list[_Array], is_whole: bool, settings: Settings
    ) -> Offload: ...
    def sizes(self) -> _Array:
        """After ``of_edges``, for each hypergraph: its vertices, its edges, and the rows of its largest block."""

    def plan(self, least_rows: int, most_rows: int, gradient_tolerance: float, /) -> tuple[_Array, ...]:
        """``(owners, rows, host's seconds, conditions, constants, bounds, shifts, weights)`` of the candidates.

        Constants and weights are pairs, for Z and T. A constant has the diagonal's sums and the total mass's term.
        """

    def matrices(self, candidates: _Array, height: int, width: int, /) -> _Array:
        """``(height, width, width)``, with zeros after each block."""

    def finish(self, sums: _Array, /) -> _Array:
        """Z and T of each hypergraph, from the ``(candidates, 2)`` of the device, in which NaN is for the host.

        They are NaN for a hypergraph that is not valid, or that leaves the host a block that does not fit.
        """

    def take_inverses(self, candidates: _Array, inverses: _Array, /) -> None:
        """Set their derivatives, from a tile of Σ weight ((G + t)⁻¹ - (Δ + t)⁻¹)."""

    def derivatives(self, hypergraph: int, /) -> tuple[_Array, _Array]:
        """The diagonal and the pulls of kernels/native/gradient/derivatives.hpp; NaN where they have not been set."""

def traced_blocks(
    kind: int, base: _Array, rows: _Array, values: _Array, bounds: _Array, threads: int, /
) -> tuple[_Array, ...]:
    """The arrays of ``blocks``, with no twins merged; and the matrix's columns in the blocks' order."""

def blocks_solved() -> dict[str, int]:
    """How many blocks each route has solved in this process, through any entry point."""

def entropy(edges: _Array, weights: _Array, settings: Settings, /) -> float:
    """Of one hypergraph; NaN if it is not valid, or has a block that does not fit."""

def entropies(
    edges: _Array, weights: _Array, offsets: _Array, settings: Settings, advance: _Advance, /
) -> tuple[_Array, _Array]:
    """The same for many, and a pair for each hypergraph with its vertices in edges and distinct edges."""

def mixed_entropies(
    vertices: _Array,
    row_bounds: _Array,
    offsets: _Array,
    weights: _Array,
    measure: str,
    settings: Settings,
    advance: _Advance,
    /,
) -> _Array:
    """For rows of any sizes. NaN for a hypergraph that is not valid, does not fit, or is a graph under ``"mixed"``."""

def mixed_gradients(
    vertices: _Array,
    row_bounds: _Array,
    offsets: _Array,
    weights: _Array,
    measure: str,
    settings: Settings,
    advance: _Advance,
    /,
) -> tuple[_Array, _Array]:
    """The same, and each row's derivative. A block that does not fit raises ``OverflowError(bytes, rows)``."""

def without_padding(rows: _Array, padding: int, /) -> tuple[_Array, _Array]:
    """``(vertices, row_bounds)`` of ``(m, k)`` labels, less those that equal ``padding``."""

def flatten_lists(items: Sequence[Any], first: int, max_entries: int, /) -> tuple[_Array, _Array, _Array]:
    """``(vertices, row_bounds, offsets)`` of ``items[first:]``, as far as they are plain, or to ``max_entries``.

    A plain item is a list or a tuple of lists or tuples, each of distinct integers from 0 up.
    """

def find_faces(edges: _Array, weights: _Array, threads: int, /) -> tuple[_Array, ...] | None:
    """``(known, base, rows, values, bounds)``, or None if the edges are not valid."""

def find_blocks(
    kind: int, base: _Array, rows: _Array, values: _Array, bounds: _Array, threads: int, /
) -> tuple[_Array, ...]:
    """``(twins' values, base, diagonal, mass, rows, values, bounds, row_bounds)``."""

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
    edges: _Array, weights: _Array, offsets: _Array, settings: Settings, advance: _Advance, /
) -> tuple[_Array, _Array]:
    """The entropies, and each row's derivative. A row of weight 0 is an edge here. An item that is not valid gets NaN.

    It raises ``OverflowError(bytes, rows)`` for a block whose factor does not fit.
    """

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
