"""Entropy with a standard error, for blocks too large for an eigensolver."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from .._support.arrays import entropy_of
from .._support.diagnostics import DEFAULT_MAX_MEMORY, TooLargeError, progress_bar, warn_of_result
from .._support.forks import in_new_process, is_jax_lost
from .._support.interrupts import interruptible
from .._support.messages import option
from .backends import Backend
from .pipeline import measure
from .planner import plan_blocks, run_offers
from .routes import Goal
from .structure.blocks import Blocks

MAX_EXACT = 2048
"""Blocks up to this size are solved exactly: that takes about as long as the probes would."""

AFFORDABLE_SECONDS = 60.0
MAX_PROBES = 4096
MIN_PROBES = 32  # fewer cannot measure their own spread when a few large faces dominate it
_BIAS_SHARE = 1 / 8  # of the sampling error, which the bound on solver and quadrature error must stay under
_BIAS_FLOOR = 1e-12  # about what rounding allows
_PILOT_FIT = 0.5  # the first probes only show how much accuracy is needed
_PILOT_BUDGETS = (1e-4, 1e-2)  # so their solves stay loose, even if tol asks for more than the probes can give
# A quadratic form's kurtosis is at most 15, so N samples know their spread to sqrt(14 / 4 N), relatively.
_SPREAD_ERROR = math.sqrt(14 / 4)


@dataclass(frozen=True)
class Estimate:
    """The result of ``estimate_entropy``. ``float`` gives its value.

    Attributes:
        value: The estimate of the entropy.
        stderr: Sampling error plus a bound on the solver's and the quadrature's. Zero when the value is exact.
        converged: Whether ``stderr <= tol``.
        probes: The random vectors behind the value.
    """

    __module__ = "hyperjax"
    value: float
    stderr: float
    converged: bool
    probes: int

    def __float__(self) -> float:
        return self.value


def exact_if_affordable(blocks: Blocks, backend: Backend, max_memory: float, *, progress: bool) -> Estimate | None:
    """The exact entropy, if its routes fit and would take no more than ``AFFORDABLE_SECONDS``."""
    with suppress(TooLargeError):
        offers = plan_blocks(blocks, Goal(backend, max_memory))
        if (seconds := sum(offer.seconds for offer in offers)) <= AFFORDABLE_SECONDS:
            return Estimate(
                measure(blocks, run_offers(offers, progress=progress and seconds > 1)), 0.0, converged=True, probes=0
            )
    return None


@interruptible
def estimate_blocks(
    blocks: Blocks,
    backend: Backend,
    tol: float,
    seed: int,
    max_probes: int = MAX_PROBES,
    max_exact: int = MAX_EXACT,
    *,
    progress: bool = False,
) -> Estimate:
    """The estimate for the blocks of one hypergraph."""
    is_large = blocks.size > max(max_exact, 1)
    exact = run_offers(plan_blocks(blocks.select(~is_large), Goal(backend, DEFAULT_MAX_MEMORY)))
    if not is_large.any():
        return Estimate(measure(blocks, exact), 0.0, converged=True, probes=0)
    if is_jax_lost():
        return in_new_process(
            partial(estimate_blocks, progress=False), blocks, backend, tol, seed, max_probes, max_exact
        )
    from .routes.probes import PROBES, Sampler

    sampler = Sampler(blocks.select(is_large), exact, backend.devices, seed)

    budget, fit, pilot = min(max(tol, _PILOT_BUDGETS[0]), _PILOT_BUDGETS[1]), _PILOT_FIT, True
    with progress_bar(shown=progress, unit="probes") as advance:
        while True:  # each round starts again, with a tighter solver and quadrature
            for state in sampler.run(budget, fit):
                advance(PROBES)
                stderr = _sampling_error(state.spread, state.probes) + state.bias + _BIAS_FLOOR
                reachable = _sampling_error(state.spread, max_probes)
                reached = _sampling_error(state.spread, max(state.probes, MIN_PROBES))
                goal = max(min(tol, reached), reachable)
                can_tighten = budget > _BIAS_FLOOR and (pilot or not state.stalled)
                if can_tighten and state.bias > goal * _BIAS_SHARE:
                    budget = max(min(budget, goal * _BIAS_SHARE * 1.2) / 2, _BIAS_FLOOR)
                    fit = min(budget / 2 / max(state.change, _BIAS_FLOOR), _PILOT_FIT)
                    pilot = False
                    break
                hopeless = state.probes + PROBES > max_probes or (state.stalled and state.bias > tol)
                if state.probes >= MIN_PROBES and (stderr <= tol or hopeless):
                    if stderr > tol:
                        cause = f"the standard error is {stderr:.2g} after {state.probes:,} probes, which is above "
                        warn_of_result("not-converged", cause + option("tol", tol), "raise {tol} or {max_probes}")
                    return Estimate(float(entropy_of(state.sums)), stderr, converged=stderr <= tol, probes=state.probes)


def _sampling_error(spread: float, probes: int) -> float:
    return spread / math.sqrt(probes) * (1 + _SPREAD_ERROR / math.sqrt(probes))
