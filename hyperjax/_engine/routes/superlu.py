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

_STEP_BITS = 10  # the spread of F over which a complex step keeps its digits
_BYTES_PER_ENTRY = 64  # L and U with their indices, the slack in SuperLU's arrays, and SciPy's copy of U
_LEAST_PEEL = 0.01  # the share of the rows that a round must eliminate to be worth another


def offer(block: Blocks, goal: Goal) -> Offer | None:
    """SciPy has no symbolic analysis, so the offer's counts are those of a simpler order than SuperLU's own."""
    n, counts = int(block.size[0]), lengths(block.factor.bounds)
    by_step = goal.reciprocal and block.kind is Kind.GRAPH
    # A pivot here is one number, so its logarithm has an absolute error.
    rule = None if by_step else fit_shifts(block, reciprocal=goal.reciprocal, roughness=2e-16 * n**0.5)
    if (rule is None and not by_step) or (by_step and np.ptp(np.log2(np.abs(block.factor.values))) > _STEP_BITS):
        return None
    links = min(int((counts * np.minimum(counts, MAX_CLIQUE)).sum()), n * n + 2 * int(counts.sum()))
    if _BYTES_PER_ENTRY * links > goal.max_memory:
        return unaffordable("superlu", n, _BYTES_PER_ENTRY * links)
    matrix = _augmented(block)
    entries, flops = _fill(matrix)
    repeats = 4 if rule is None else len(rule.shifts)

    def run(share_done: ShareDone | None) -> Array:
        if rule is None:
            return np.array([_kirchhoff(matrix, block.mass)])
        return rule.sums(block.diagonal, _determinants(matrix, block.diagonal, rule.shifts, share_done))

    seconds = costs.superlu(n, flops, repeats)
    memory = _BYTES_PER_ENTRY * (entries + links)
    step = Step("superlu", "cpu", n, blocks=1, shifts=1 if rule is None else repeats, seconds=seconds, memory=memory)
    return Offer((step,), run, (fit_errors(block),))


def _augmented(block: Blocks) -> Any:
    from scipy import sparse

    factor = block.factor.to_scipy(len(block.base))
    large = lengths(block.factor.bounds) > MAX_CLIQUE
    cliques, faces = factor[:, ~large], factor[:, large]
    sign = block.kind.sign
    inner = sign * (cliques @ cliques.T)
    inner += sparse.diags_array(np.maximum(block.diagonal - sign * (faces**2).sum(axis=1), 0) - inner.diagonal())
    return sparse.block_array([[inner, faces], [faces.T, -sign * sparse.eye_array(faces.shape[1])]], format="csc")


def _factorised(matrix: Any, order: str) -> Any:
    from scipy.sparse.linalg import splu

    return splu(matrix.tocsc(), order, diag_pivot_thresh=0, options={"SymmetricMode": True})


def _determinants(matrix: Any, diagonal: Array, shifts: Array, share_done: ShareDone | None) -> Array:
    from scipy.sparse import diags_array

    is_vertex = np.arange(matrix.shape[0]) < len(diagonal)
    diagonal, values = np.pad(diagonal, (0, len(is_vertex) - len(diagonal)), constant_values=1), list[float]()
    for t in shifts:
        # A shift below a row's rounding error would be lost, and could leave a singular matrix.
        shift = np.maximum(t, 2e-15 * np.maximum(diagonal, matrix.diagonal())) * is_vertex
        factors = _factorised(matrix + diags_array(shift), "NATURAL" if values else "MMD_AT_PLUS_A")
        order = np.argsort(factors.perm_c)
        values.append(np.log(np.abs(factors.U.diagonal()) / (diagonal + shift)[order]).sum())
        if len(values) == 1:  # the first shift's order serves the rest
            matrix, diagonal, is_vertex = matrix[order][:, order], diagonal[order], is_vertex[order]
        if share_done:
            share_done(1 / len(shifts))
    return np.array(values)


def _kirchhoff(matrix: Any, mass: Array) -> float:
    """With one vertex grounded, a complex step gives the trace of the inverse; a solve then centres it."""
    from scipy.sparse import eye_array

    step, roots = 1e-40 * matrix.diagonal().min(), np.sqrt(mass[1:])
    factors = _factorised(matrix[1:, 1:] + 1j * step * eye_array(len(roots)), "MMD_AT_PLUS_A")
    pivots = factors.U.diagonal()
    return float((pivots.imag / pivots.real).sum() / step - roots @ factors.solve(roots + 0j).real / mass.sum())


def _fill(matrix: Any) -> tuple[float, float]:
    """The entries and flops of a factor: rows of low degree go first, in rounds, and the rest fills its envelope."""
    from scipy.sparse import eye_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    graph, counts, rng = (abs(matrix) + eye_array(matrix.shape[0]) != 0).tocsr(), [], np.random.default_rng(0)
    while graph.shape[0]:
        degrees = lengths(graph.indptr)  # with the diagonal, so none is 0
        keys = degrees + rng.random(len(degrees))
        is_least = np.minimum.reduceat(keys[graph.indices], graph.indptr[:-1]) == keys
        chosen = is_least & (degrees <= min(2 * np.median(degrees), MAX_CLIQUE))
        if chosen.mean() < _LEAST_PEEL:
            order = reverse_cuthill_mckee(graph, symmetric_mode=True)
            graph = graph[order][:, order]
            firsts = np.minimum.reduceat(graph.indices, graph.indptr[:-1])
            counts.append(np.bincount(firsts, minlength=len(order)).cumsum() - np.arange(len(order)))
            break
        counts.append(degrees[chosen])
        rest, links = graph[~chosen][:, ~chosen], graph[chosen][:, ~chosen]
        graph = (rest + links.T @ links).tocsr()
    heights = np.concatenate(counts).astype(float)
    return float(heights.sum()), float(heights @ heights)
