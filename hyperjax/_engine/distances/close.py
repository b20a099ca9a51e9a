"""The divergence of two densities that are so close that a difference of entropies would lose its digits.

With μ the mixture, δ = (ρ - σ) / 2 and g(s) = S(μ + s δ), it is g(0) - (g(1) + g(-1)) / 2. That is an integral of
g'', which is a sum of terms of one sign; or for a large graph an integral of g', which a gradient gives.
"""

import numpy as np

from ..._support.arrays import Array
from ..backends import Backend
from ..eigenvectors import dense_blocks
from ..gradients import gradients
from ..hypergraphs import Batch
from .densities import Overlay, Sample

_NODES = 12  # on each side of s = 0
_GRAPH_NODES = 4
_FLAT = 1e-7  # below this squared size of δ relative to μ, g'' is constant to so many digits
_LEAST_SHARE = 1e-14  # of a block's largest eigenvalue; a smaller one is rounding


def _nodes(count: int) -> tuple[Array, Array]:
    """Gauss's rule for (0, 1), crowded towards 1, where an eigenvalue may vanish."""
    points, weights = np.polynomial.legendre.leggauss(count)
    u = (points + 1) / 2  # from (-1, 1) to (0, 1), which halves the weights; and then s = 1 - u³
    return 1 - u**3, 1.5 * u**2 * weights


def dense_divergence(overlay: Overlay) -> float:
    """For one pair. By Taylor's theorem it is the integral over (0, 1) of -(1 - s) (g''(s) + g''(-s)) / 2."""
    rho, sigma = overlay.densities()
    mixture = (rho + sigma) / 2
    delta = (rho - sigma) / 2
    mixture_blocks = dense_blocks(mixture, overlay.block, mixture.diagonal())
    delta_blocks = dense_blocks(delta, overlay.block, mixture.diagonal())
    total = 0.0
    for (_, centres), (_, changes) in zip(mixture_blocks, delta_blocks, strict=True):
        is_changed = changes.any(axis=(1, 2))
        centres = centres[is_changed]
        changes = changes[is_changed]
        curvature, relative_size = _curvature(centres, changes)
        if relative_size < _FLAT:
            total += curvature / 2
            continue
        for s, weight in zip(*_nodes(_NODES), strict=True):
            towards_rho, _ = _curvature(centres + s * changes, changes)
            towards_sigma, _ = _curvature(centres - s * changes, changes)
            total += weight * (1 - s) * (towards_rho + towards_sigma) / 2
    return float(total)


def _curvature(matrices: Array, changes: Array) -> tuple[float, float]:
    """-g'' at these matrices, and the squared size of the changes relative to them.

    In the basis of the eigenvectors, -g'' is Σ δ_ij² (ln λ_i - ln λ_j) / (λ_i - λ_j).
    """
    eigenvalues, basis = np.linalg.eigh(matrices)
    floor = _LEAST_SHARE * eigenvalues[:, -1:]
    squares = (basis.mT @ changes @ basis) ** 2
    # A graph's zero eigenvalue would magnify what rounding leaves of δ along its vector.
    is_null = eigenvalues < floor
    touches_null = is_null[:, :, None] | is_null[:, None]
    squares[touches_null & (squares < floor[:, None] ** 2)] = 0

    eigenvalues = np.maximum(eigenvalues, floor)
    of_row = eigenvalues[:, :, None]
    of_column = eigenvalues[:, None]
    # With r = λ_i / λ_j - 1 the divided difference is ln(1 + r) / (r λ_j), which stays accurate for close eigenvalues.
    r = of_row / of_column - 1
    divided_differences = np.divide(np.log1p(r), r, np.ones_like(r), where=r != 0) / of_column
    curvature = (squares * divided_differences).sum()
    relative_size = (squares / of_row / of_column).sum()
    return float(curvature), float(relative_size)


def graph_divergence(one: Sample, other: Sample, backend: Backend, max_memory: float) -> float:
    """For graphs of any size. It is the integral over (0, 1) of (g'(-s) - g'(s)) / 2."""
    edges, first_shares, second_shares = _on_common_edges(one, other)
    mixture = (first_shares + second_shares) / 2
    delta = (first_shares - second_shares) / 2
    if not delta.any():
        return 0.0

    def derivative(s: float) -> float:
        graph = Batch(edges, np.array([0, len(edges)]), mixture + s * delta)
        return float(gradients(graph, backend, max_memory).derivatives @ delta)

    terms = [weight * (derivative(-s) - derivative(s)) for s, weight in zip(*_nodes(_GRAPH_NODES), strict=True)]
    return float(sum(terms) / 2)


def _on_common_edges(one: Sample, other: Sample) -> tuple[Array, Array, Array]:
    """The edges of either graph, and the share of each graph's weight that they have in it."""
    span = int(max(one.edges.max(), other.edges.max())) + 1
    all_keys = np.sort(np.vstack([one.edges, other.edges])) @ [span, 1]  # one integer for each edge
    keys, places = np.unique(all_keys, return_inverse=True)
    first_places, second_places = np.split(places, [len(one.edges)])
    first_shares = np.bincount(first_places, one.weights / one.weights.sum(), len(keys))
    second_shares = np.bincount(second_places, other.weights / other.weights.sum(), len(keys))
    return np.column_stack(np.divmod(keys, span)), first_shares, second_shares
