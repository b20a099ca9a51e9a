"""The matrix ``diag(base) + F Fᵀ`` as products with vectors, and bounds on its eigenvalues from such products."""

from typing import Any

import numpy as np

from ..._support.arrays import Array, lengths
from ..structure.faces import Faces, Factor, Kind

_MAX_SCALING_STEPS = 8  # each costs one product, and a further run of Lanczos's method at least 20


def row_ceilings(faces: Faces) -> Array:
    """Gershgorin's bound for each row. The j-th greatest of these is at least the j-th greatest eigenvalue."""
    rows, values, bounds = faces.factor
    magnitudes = np.abs(values)
    column_sums = np.add.reduceat(magnitudes, bounds[:-1]).repeat(lengths(bounds))
    return faces.base + np.bincount(rows, magnitudes * column_sums, len(faces.base))


def _off_diagonal_of_graph(incidence: Factor, size: int) -> Any:
    """The Laplacian less its diagonal, as a ``coo_array``, which needs no sort. Each column of F is one edge."""
    from scipy.sparse import coo_array

    ends = incidence.rows.reshape(-1, 2)
    entries = incidence.values[::2] * incidence.values[1::2]
    return coo_array((entries.repeat(2), (ends.ravel(), ends[:, ::-1].ravel())), shape=(size, size))


class BlockOperator:
    """A Gram matrix or a graph Laplacian. A face in t edges costs t entries here, and t² in the matrix itself."""

    def __init__(self, faces: Faces) -> None:
        self.faces = faces
        self.size = len(faces.base)
        self.diagonal = faces.base + np.bincount(faces.factor.rows, faces.factor.values**2, self.size)
        self.ceiling = float(row_ceilings(faces).max())
        if faces.kind is Kind.GRAPH:  # the two products with F would take twice as long
            self._off_diagonal = _off_diagonal_of_graph(faces.factor, self.size)
        else:
            self._factor = faces.factor.to_scipy(self.size)
            self._transposed_factor = self._factor.T

    def times(self, vector: Array) -> Array:
        """The product with one vector."""
        if self.faces.kind is Kind.GRAPH:
            return self._off_diagonal @ vector + self.diagonal * vector
        product = self._factor @ (self._transposed_factor @ vector)
        product += self.faces.base * vector
        return product

    def has_at_most(self, count: int, above: float) -> bool:
        """Try to show that at most ``count`` eigenvalues are above a level. False says nothing either way.

        Delete the ``count`` rows and columns with the greatest diagonal entries. By Cauchy's interlacing theorem, it is
        enough that what remains has no eigenvalue above the level. That holds if, for some positive vector s,
        ``|off-diagonal| s <= (level - diagonal) s``: Gershgorin's theorem after a scaling by s. Jacobi's iteration
        on that inequality looks for such an s.
        """
        is_kept = np.ones(self.size, bool)
        is_kept[np.argpartition(-self.diagonal, count)[:count]] = False
        margins = 1 - self.diagonal[is_kept] / above
        if (margins <= 0).any():
            return False

        scaling = is_kept.astype(float)
        for _ in range(_MAX_SCALING_STEPS):
            # The entries off the diagonal all have one sign, so their magnitudes can be taken after the sum.
            radii = np.abs(self.times(scaling) - self.diagonal * scaling)[is_kept] / above
            if (radii <= margins * scaling[is_kept]).all():
                return True
            scaling[is_kept] = (1 + radii) / margins
        return False
