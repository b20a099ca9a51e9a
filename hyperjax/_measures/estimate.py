"""Entropy with a standard error, for blocks too large for an eigensolver."""

import math
from dataclasses import dataclass
from typing import Any

from .._engine.backends import Backend, select_backend
from .._engine.blocks import Blocks
from .._engine.solvers import dense as _solve
from .._support.arrays import entropy_of
from .._support.diagnostics import DEFAULT_MAX_MEMORY, positive, warn, whole_number
from .._support.progress import progress_bar
from .spectral import as_edges

MAX_EXACT = 2048
"""Blocks up to this size are solved exactly: that takes about as long as the probes would."""

MAX_PROBES = 4096
_MIN_PROBES = 32  # fewer cannot measure their own spread when a few large faces dominate it
_BIAS_SHARE = 1 / 8  # of the sampling error, which the bound on solver and quadrature error must stay under
_BIAS_FLOOR = 1e-12  # about what rounding allows
_PILOT_FIT = 0.5  # the first probes only show how much accuracy is needed
_PILOT_BUDGETS = (1e-4, 1e-2)  # so their solves stay loose, even if tol asks for more than the probes can give
# A quadratic form's kurtosis is at most 15, so N samples know their spread to sqrt(14 / 4 N), relatively.
_SPREAD_ERROR = math.sqrt(14 / 4)


@dataclass(frozen=True)
class Estimate:
    """The result of ``estimate_entropy``."""

    value: float
    stderr: float
    """Sampling error plus a bound on the solver's and the quadrature's. Zero when the value is exact."""
    converged: bool
    """Whether ``stderr <= tol``."""
    probes: int
    """The random vectors behind the value."""

    def __float__(self) -> float:
        return self.value


def estimate_entropy(
    x: Any,
    tol: float = 1e-4,
    seed: int = 0,
    *,
    k: int | None = None,
    max_probes: int = MAX_PROBES,
    max_exact: int = MAX_EXACT,
    device: Any = None,
    progress: bool = False,
    backend: str = "auto",
) -> Estimate:
    """The tensor entropy to a standard error of ``tol``, in memory that is linear in ``k m``.

    Args:
        x: Anything that ``Hypergraph`` accepts.
        tol: Probes are added until ``stderr <= tol``.
        seed: The same seed gives the same result.
        k: Keep the edges of exactly this size.
        max_probes: The budget, at least 32. If it ends first, ``converged`` is false, with a warning.
        max_exact: Blocks of up to this many vertices are solved exactly. 0 estimates them all.
        device: A device, a name or a list. By default, probes are shared among all of JAX's devices.
        progress: Show a progress bar.
        backend: As for ``entropy``.

    >>> estimate_entropy([(0, 1, 2), (1, 2, 3)]).stderr
    0.0
    """
    tol, seed = positive("tol", tol), whole_number("seed", seed, 0)
    max_probes, max_exact = (
        whole_number("max_probes", max_probes, _MIN_PROBES),
        whole_number("max_exact", max_exact, 0),
    )
    chosen, (edges, weights) = select_backend(backend, device, share=True), as_edges(x, k)
    if not len(edges):
        return Estimate(0.0, 0.0, True, 0)
    blocks = chosen.blocks(_solve.faces_of(edges, weights, chosen))
    return estimate_blocks(blocks, chosen, tol, seed, max_probes, max_exact, progress)


def estimate_blocks(
    blocks: Blocks,
    backend: Backend,
    tol: float,
    seed: int,
    max_probes: int = MAX_PROBES,
    max_exact: int = MAX_EXACT,
    progress: bool = False,
) -> Estimate:
    """The estimate for the blocks of one hypergraph."""
    is_large = blocks.size > max(max_exact, 1)
    exact = _solve.entropy_sums(_solve.require_solvable(blocks.select(~is_large), DEFAULT_MAX_MEMORY), backend)
    if not is_large.any():
        return Estimate(0.0 if blocks.is_lone_pair()[0] else float(entropy_of(exact)), 0.0, True, 0)
    from .._engine.solvers.probes import WIDTH, Sampler

    sampler = Sampler(blocks.select(is_large), exact, backend.devices, seed)

    budget, fit, pilot = min(max(tol, _PILOT_BUDGETS[0]), _PILOT_BUDGETS[1]), _PILOT_FIT, True
    with progress_bar(progress, "probes") as advance:
        while True:  # each round starts again, with a tighter solver and quadrature
            for state in sampler.run(budget, fit):
                advance(WIDTH)
                stderr = _sampling_error(state.spread, state.probes) + state.bias + _BIAS_FLOOR
                reachable = _sampling_error(state.spread, max_probes)
                goal = max(min(tol, _sampling_error(state.spread, max(state.probes, _MIN_PROBES))), reachable)
                if state.bias > goal * _BIAS_SHARE and budget > _BIAS_FLOOR and (pilot or not state.stalled):
                    budget = max(min(budget, goal * _BIAS_SHARE * 1.2) / 2, _BIAS_FLOOR)
                    fit = min(budget / 2 / max(state.change, _BIAS_FLOOR), _PILOT_FIT)
                    pilot = False
                    break
                hopeless = state.probes + WIDTH > max_probes or (state.stalled and state.bias > tol)
                if state.probes >= _MIN_PROBES and (stderr <= tol or hopeless):
                    if stderr > tol:
                        warn(
                            f"the standard error is {stderr:.2g} after {state.probes:,} probes, which is "
                            f"above tol={tol:g}; raise tol or max_probes"
                        )
                    return Estimate(float(entropy_of(state.sums)), stderr, stderr <= tol, state.probes)


def _sampling_error(spread: float, probes: int) -> float:
    return spread / math.sqrt(probes) * (1 + _SPREAD_ERROR / math.sqrt(probes))
