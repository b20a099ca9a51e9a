"""How a backend lists its routes."""

from typing import NamedTuple


class Routes(NamedTuple):
    """For each kind of job, the names of the routes that a backend has. The planner chooses among them.

    Attributes:
        sums: For an entropy or a resistance, as in ``routes.ROUTES``.
        gradients: For what the fused kernel does not take: ``"native"``, ``"eigenvectors"``, or ``"cholesky"``, which
            leaves the rest to ``"native"``.
        mixtures: For a distance. The last takes any pair, as dense matrices.
        analyses: For the screening of signals, and the statistics of a test of change: ``"native"`` or ``"jitted"``.
        mixed_batches: For a batch with edges of mixed sizes: ``"native"``, or ``"one by one"`` on the main path.
    """

    sums: tuple[str, ...]
    gradients: str
    mixtures: tuple[str, ...]
    analyses: str
    mixed_batches: str = "one by one"
