"""What a route is asked, and what it offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._support.arrays import Array
from ..backends import Backend
from ..structure.blocks import Blocks

ShareDone: TypeAlias = Callable[[float], Any]
"""A progress callback, which is given each further share of an offer's work that is done."""


class Goal(NamedTuple):
    """What a route is asked for, and within which limits.

    That is Z = Σ γ and T = Σ γ ln γ, over the singular values γ. With ``reciprocal`` it is Σ 1/γ, over the non-zero γ
    of connected blocks.
    """

    backend: Backend
    max_memory: float
    reciprocal: bool = False
    estimator: str = "estimate_entropy"  # the call that a refusal names
    tolerance: float | None = None  # for a certificate: what the stated errors may add up to, in nats
    is_whole: bool = True  # whether the blocks are all those of their hypergraph


class Errors(NamedTuple):
    """The errors that a route states for Z, and for T - centre Z. ``certificate`` says how far they are bounds."""

    z: float = 0.0
    t: float = 0.0
    centre: float = 0.0


@dataclass(frozen=True)
class Step:
    """How one large block is solved, or all the small blocks that share a route.

    Attributes:
        route: ``"tridiagonal"``, ``"graded"``, ``"series"``, ``"sparse"``, ``"band"``, ``"cholesky"``,
            ``"eigenvalues"`` or ``"superlu"``. The manual's page on the architecture says what each does.
        device: Where it runs, such as ``"cpu"``.
        rows: Of the largest block. Vertices that are twins count as one row.
        blocks: How many blocks it solves.
        shifts: The factorisations of each block; 0 on a route that reduces a block once, or not at all.
        seconds: The expected time by the planner's model: on two CPU cores, or for ``"cholesky"`` on an A100.
        memory: The bytes that the largest block needs.
    """

    __module__ = "hyperjax"
    route: str
    device: str
    rows: int
    blocks: int
    shifts: int
    seconds: float
    memory: float


class Offer(NamedTuple):
    """Nothing as large as a factor is allocated until ``run``, which gives the sums.

    For a certificate, an offer that ``has_last_resort`` may be run even if it does not fit. It then does without the
    factors, and its errors say what that costs.
    """

    steps: tuple[Step, ...]
    run: Callable[[ShareDone | None], Array]
    errors: tuple[Errors, ...] = ()
    has_last_resort: bool = False

    @property
    def seconds(self) -> float:
        """The expected time of all the steps."""
        return sum(step.seconds for step in self.steps)

    @property
    def memory(self) -> float:
        """The steps run one after another, so this is the largest."""
        return max((step.memory for step in self.steps), default=0.0)


class Route(NamedTuple):
    """A way to solve blocks. Each function gives None where the route has nothing to offer.

    Attributes:
        offer: For some blocks, with the known values that come with them.
        takes_together: The blocks that it takes in one offer, with no comparison of costs.
        from_edges: The entropy straight from edges and weights, which spares the steps in Python.
    """

    offer: Callable[[Blocks, Goal], Offer | None]
    takes_together: Callable[[Blocks, Goal], Array | None] = lambda blocks, goal: None
    from_edges: Callable[[Array, Array | None, Goal], float | None] = lambda edges, weights, goal: None


def device_name(device: Any) -> str:
    """A JAX device, as a ``Step`` names it."""
    return "cpu" if device.platform == "cpu" else f"{device.platform}:{device.id}"


def unaffordable(route: str, rows: int, memory: float) -> Offer:
    """The offer of a route that cannot even be planned within the limit."""
    step = Step(route, "cpu", rows, blocks=1, shifts=0, seconds=np.inf, memory=memory)
    return Offer((step,), lambda share_done: np.zeros(0))
