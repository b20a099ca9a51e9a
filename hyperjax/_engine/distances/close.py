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
    gaps = (points + 1) / 2
    return 1 - gaps**3, 1.5 * gaps**2 * weights


def dense_divergence(overlay: Overlay) -> float:
    """For one pair."""
    one, other = overlay.side(0), overlay.side(1)
    mixture, half = (one + other) / 2, (one - other) / 2
    blocks = (dense_blocks(matrix, overlay.block, mixture.diagonal()) for matrix in (mixture, half))
    total = 0.0
    for (_, centres), (_, changes) in zip(*blocks, strict=True):
        is_changed = changes.any(axis=(1, 2))
        centres, changes = centres[is_changed], changes[is_changed]
        curvature, relative = _curvature(centres, changes)
        if relative < _FLAT:
            total += curvature / 2
            continue
        for s, weight in zip(*_nodes(_NODES), strict=True):
            total += weight * (1 - s) * sum(_curvature(centres + side * changes, changes)[0] for side in (s, -s)) / 2
    return float(total)


def _curvature(matrices: Array, changes: Array) -> tuple[float, float]:
    """-g'' at these matrices, and the squared size of the changes relative to them."""
    values, basis = np.linalg.eigh(matrices)
    floor = _LEAST_SHARE * values[:, -1:]
    squares = (basis.mT @ changes @ basis) ** 2
    # A graph's zero eigenvalue would magnify what rounding leaves of δ along its vector.
    is_null = (values < floor)[:, :, None] | (values < floor)[:, None]
    squares[is_null & (squares < floor[:, None] ** 2)] = 0
    values = np.maximum(values, floor)
    ratios = values[:, :, None] / values[:, None] - 1
    slopes = np.divide(np.log1p(ratios), ratios, np.ones_like(ratios), where=ratios != 0) / values[:, None]
    return float((squares * slopes).sum()), float((squares / values[:, :, None] / values[:, None]).sum())


def graph_divergence(one: Sample, other: Sample, backend: Backend, max_memory: float) -> float:
    """For graphs of any size."""
    span = int(max(one.edges.max(), other.edges.max())) + 1
    keys, places = np.unique(np.sort(np.vstack([one.edges, other.edges])) @ [span, 1], return_inverse=True)
    first, second = (
        np.bincount(own, sample.weights / sample.weights.sum(), len(keys))
        for own, sample in zip(np.split(places, [len(one.edges)]), (one, other), strict=True)
    )
    centre, half = (first + second) / 2, (first - second) / 2
    edges, bounds = np.column_stack(np.divmod(keys, span)), np.array([0, len(keys)])

    def slope(s: float) -> float:
        return float(gradients(Batch(edges, bounds, centre + s * half), backend, max_memory).slopes @ half)

    if not half.any():
        return 0.0
    return float(sum(weight * (slope(-s) - slope(s)) for s, weight in zip(*_nodes(_GRAPH_NODES), strict=True)) / 2)
