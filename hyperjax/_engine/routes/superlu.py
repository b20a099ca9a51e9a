"""Without the native kernels: SciPy's sparse factorisation at each shift."""

from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import MAX_CLIQUE

from ..._support.arrays import Array, lengths
from ..structure.blocks import Blocks
from ..structure.faces import Kind
from . import costs
from .offer import Goal, Offer, ShareDone, Step, unaffordable
from .shifts import fit_errors, fit_shifts

_MAX_SPREAD_BITS = 10  # of the entries of F. Over a wider spread, a complex step loses its digits.
_COMPLEX_COST = 4  # a complex factorisation costs as much as so many real ones
_BYTES_PER_ENTRY = 64  # L and U with their indices, the slack in SuperLU's arrays, and SciPy's copy of U
_LEAST_ELIMINATED = 0.01  # the share of the rows that a round must eliminate to be worth another


def offer(block: Blocks, goal: Goal) -> Offer | None:
    """SciPy has no symbolic analysis, so the offer's counts are those of a simpler order than SuperLU's own."""
    n = int(block.size[0])
    if goal.reciprocal and block.kind is Kind.GRAPH:  # Σ 1/λ is the trace of an inverse, which needs no rule
        if np.ptp(np.log2(np.abs(block.factor.values))) > _MAX_SPREAD_BITS:
            return None
        rule = None
        factorisations = 1
        relative_cost = _COMPLEX_COST
    else:
        # A pivot here is one number, so its logarithm has an absolute error.
        rule = fit_shifts(block, reciprocal=goal.reciprocal, absolute_noise=2e-16 * n**0.5)
        if rule is None:
            return None
        factorisations = relative_cost = len(rule.shifts)

    matrix_bytes = _BYTES_PER_ENTRY * _most_entries(block)
    if matrix_bytes > goal.max_memory:
        return unaffordable("superlu", n, matrix_bytes)
    matrix = _augmented_matrix(block)
    column_counts = _factor_column_counts(matrix)

    def run(share_done: ShareDone | None) -> Array:
        if rule is None:
            return np.array([_pseudo_inverse_trace(matrix, block.mass)])
        determinants = _log_determinants(matrix, block.diagonal, rule.shifts, share_done)
        return rule.sums(block.diagonal, determinants)

    flops = float(column_counts @ column_counts)
    seconds = costs.superlu(n, flops, relative_cost)
    memory = _BYTES_PER_ENTRY * float(column_counts.sum()) + matrix_bytes
    step = Step("superlu", "cpu", n, blocks=1, shifts=factorisations, seconds=seconds, memory=memory)
    return Offer((step,), run, (fit_errors(block),))


def _most_entries(block: Blocks) -> int:
    """About the most that ``_augmented_matrix`` can have."""
    n = int(block.size[0])
    face_sizes = lengths(block.factor.bounds)
    by_faces = int((face_sizes * np.minimum(face_sizes, MAX_CLIQUE)).sum())
    if_dense = n * n + 2 * int(face_sizes.sum())
    return min(by_faces, if_dense)


def _augmented_matrix(block: Blocks) -> Any:
    """The block G, with a row and a column for each large face f in place of its dense f fᵀ.

    That is [[G - f fᵀ, f], [fᵀ, -1]], whose Schur complement is G. So its determinant is that of G, up to the sign.
    """
    from scipy import sparse

    sign = block.kind.sign
    factor = block.factor.to_scipy(len(block.base))
    is_large = lengths(block.factor.bounds) > MAX_CLIQUE
    small_faces = factor[:, ~is_large]
    large_faces = factor[:, is_large]

    inner = sign * (small_faces @ small_faces.T)
    inner_diagonal = np.maximum(block.diagonal - sign * (large_faces**2).sum(axis=1), 0)
    inner += sparse.diags_array(inner_diagonal - inner.diagonal())
    corner = -sign * sparse.eye_array(large_faces.shape[1])
    return sparse.block_array([[inner, large_faces], [large_faces.T, corner]], format="csc")


def _factorised(matrix: Any, ordering: str) -> Any:
    from scipy.sparse.linalg import splu

    return splu(matrix.tocsc(), ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})


def _log_determinants(matrix: Any, diagonal: Array, shifts: Array, share_done: ShareDone | None) -> Array:
    """ln det(G + t) - ln det(Δ + t) at each shift t, from the augmented matrix and Δ."""
    from scipy.sparse import diags_array

    is_vertex = np.arange(matrix.shape[0]) < len(diagonal)  # the other rows are faces, and are not shifted
    diagonal = np.pad(diagonal, (0, len(is_vertex) - len(diagonal)), constant_values=1)
    determinants = []
    ordering = "MMD_AT_PLUS_A"
    for t in shifts:
        # A shift below a row's rounding error would be lost, and could leave a singular matrix.
        least_shift = 2e-15 * np.maximum(diagonal, matrix.diagonal())
        shift = np.maximum(t, least_shift) * is_vertex
        factors = _factorised(matrix + diags_array(shift), ordering)
        order = np.argsort(factors.perm_c)
        pivots = np.abs(factors.U.diagonal())
        determinants.append(np.log(pivots / (diagonal + shift)[order]).sum())
        if ordering != "NATURAL":  # the first shift's order serves the rest
            ordering = "NATURAL"
            matrix = matrix[order][:, order]
            diagonal = diagonal[order]
            is_vertex = is_vertex[order]
        if share_done:
            share_done(1 / len(shifts))
    return np.array(determinants)


def _pseudo_inverse_trace(laplacian: Any, mass: Array) -> float:
    """Σ 1/λ over the non-zero eigenvalues of a connected Laplacian, whose null vector is √mass.

    Without its first row and column the matrix has an inverse, whose trace is the derivative of ln det(L + t) at 0. An
    imaginary t gives that derivative with no subtraction. One solve then projects the null vector out.
    """
    from scipy.sparse import eye_array

    step = 1e-40 * laplacian.diagonal().min()
    null_vector = np.sqrt(mass[1:])
    factors = _factorised(laplacian[1:, 1:] + 1j * step * eye_array(len(null_vector)), "MMD_AT_PLUS_A")
    pivots = factors.U.diagonal()
    trace = (pivots.imag / pivots.real).sum() / step
    along_null_vector = null_vector @ factors.solve(null_vector + 0j).real / mass.sum()
    return float(trace - along_null_vector)


def _factor_column_counts(matrix: Any) -> Array:
    """The entries in each column of a triangular factor, with the *fill*: those that are zero in the matrix.

    Rows of low degree are eliminated first, in rounds. What is left is taken to fill its envelope.
    """
    from scipy.sparse import eye_array

    graph = (abs(matrix) + eye_array(matrix.shape[0]) != 0).tocsr()
    rng = np.random.default_rng(0)
    counts = []
    while graph.shape[0]:
        degrees = lengths(graph.indptr)  # with the diagonal, so none is 0
        # No two neighbours both have the least key around them, so such rows can be eliminated together.
        keys = degrees + rng.random(len(degrees))
        is_least = np.minimum.reduceat(keys[graph.indices], graph.indptr[:-1]) == keys
        is_eliminated = is_least & (degrees <= min(2 * np.median(degrees), MAX_CLIQUE))
        if is_eliminated.mean() < _LEAST_ELIMINATED:
            counts.append(_envelope_column_counts(graph))
            break
        counts.append(degrees[is_eliminated])
        rest = graph[~is_eliminated][:, ~is_eliminated]
        links = graph[is_eliminated][:, ~is_eliminated]
        graph = (rest + links.T @ links).tocsr()  # the neighbours of an eliminated row become a clique
    return np.concatenate(counts).astype(float)


def _envelope_column_counts(graph: Any) -> Array:
    """The same, if each row is full from its first entry to the diagonal, in an order of small bandwidth."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    graph = graph[order][:, order]
    first_columns = np.minimum.reduceat(graph.indices, graph.indptr[:-1])
    rows_begun = np.bincount(first_columns, minlength=len(order)).cumsum()
    rows_ended = np.arange(len(order))
    return rows_begun - rows_ended
