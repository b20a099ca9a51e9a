"""Entropy with a standard error, for blocks too large for an exact route.

The error has two parts. The sampling error falls with each random probe. The bias comes from the iterative solver and
the quadrature, and more probes do not lower it. So the probes come in rounds: a round ends when its bias is no longer
small beside the sampling error, and the next starts again with a tighter solver and quadrature.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from .._support.arrays import Array, entropy_of
from .._support.diagnostics import DEFAULT_MAX_MEMORY, TooLargeError, progress_bar, warn_of_result
from .._support.forks import in_new_process, is_jax_lost
from .._support.interrupts import interruptible
from .._support.messages import option
from .backends import Backend
from .pipeline import measure
from .planner import plan_blocks, run_offers
from .routes import Goal
from .structure.blocks import Blocks

if TYPE_CHECKING:
    from .routes.probes import Sampler, Tally

MAX_EXACT = 2048
"""Blocks up to this size are solved exactly: that takes about as long as the probes would."""

AFFORDABLE_SECONDS = 60.0
MAX_PROBES = 4096
MIN_PROBES = 32  # fewer cannot measure their own spread when a few large faces dominate it
_BIAS_SHARE = 1 / 8  # of the sampling error, which the bound on solver and quadrature error must stay under
_BIAS_FLOOR = 1e-12  # about what rounding allows
# The first round, the pilot, only shows how much accuracy is needed. So it stays loose, even if tol asks for more than
# the probes can give.
_PILOT_FIT_ERROR = 0.5
_LEAST_PILOT_BUDGET = 1e-4
_MAX_PILOT_BUDGET = 1e-2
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
        seconds = sum(offer.seconds for offer in offers)
        if seconds <= AFFORDABLE_SECONDS:
            sums = run_offers(offers, progress=progress and seconds > 1)
            return _exact_estimate(blocks, sums)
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
    small_offers = plan_blocks(blocks.select(~is_large), Goal(backend, DEFAULT_MAX_MEMORY))
    exact_sums = run_offers(small_offers)
    if not is_large.any():
        return _exact_estimate(blocks, exact_sums)
    if is_jax_lost():
        quiet_estimate = partial(estimate_blocks, progress=False)
        return in_new_process(quiet_estimate, blocks, backend, tol, seed, max_probes, max_exact)
    from .routes.probes import Sampler  # it imports JAX

    sampler = Sampler(blocks.select(is_large), exact_sums, backend.devices, seed)
    tally = _probe_until_done(sampler, tol, max_probes, progress=progress)
    stderr = _standard_error(tally)
    if stderr > tol:
        cause = f"the standard error is {stderr:.2g} after {tally.probes:,} probes, which is above "
        warn_of_result("not-converged", cause + option("tol", tol), "raise {tol} or {max_probes}")
    return Estimate(float(entropy_of(tally.sums)), stderr, converged=stderr <= tol, probes=tally.probes)


def _exact_estimate(blocks: Blocks, sums: Array) -> Estimate:
    return Estimate(measure(blocks, sums), stderr=0.0, converged=True, probes=0)


def _probe_until_done(sampler: "Sampler", tol: float, max_probes: int, *, progress: bool) -> "Tally":
    """The first tally that meets ``tol``, or after which more probes are of no use.

    The error has two parts: the sampling error, which more probes reduce, and the bias of the solver and the
    quadrature, which they do not. A round of probes runs under one ``budget`` for the bias, in nats. The first round is
    a cheap pilot. If its bias is not small beside the sampling error, a new round starts with a tighter budget, unless
    the solver has stalled above its tolerance.
    """
    from .routes.probes import PROBES

    budget = min(max(tol, _LEAST_PILOT_BUDGET), _MAX_PILOT_BUDGET)
    tallies = sampler.run(budget, _PILOT_FIT_ERROR)
    is_pilot = True
    with progress_bar(shown=progress, unit="probes") as advance:
        while True:
            tally = next(tallies)
            advance(PROBES)

            allowed_bias = _final_sampling_error(tally, tol, max_probes) * _BIAS_SHARE
            can_tighten = budget > _BIAS_FLOOR and (is_pilot or not tally.stalled)
            if can_tighten and tally.bias > allowed_bias:  # start a new round
                # Halve the budget at least, and aim at 0.6 of the allowed bias, so that one more round is enough.
                budget = max(min(budget, allowed_bias * 1.2) / 2, _BIAS_FLOOR)
                # The quadrature gets half of the budget. Its relative error is multiplied by ``correction``.
                fit_error = budget / 2 / max(tally.correction, _BIAS_FLOOR)
                tallies = sampler.run(budget, min(fit_error, _PILOT_FIT_ERROR))
                is_pilot = False
                continue

            is_accurate = _standard_error(tally) <= tol
            is_out_of_probes = tally.probes + PROBES > max_probes
            is_stuck = tally.stalled and tally.bias > tol
            if tally.probes >= MIN_PROBES and (is_accurate or is_out_of_probes or is_stuck):
                return tally


def _standard_error(tally: "Tally") -> float:
    return _sampling_error(tally.spread, tally.probes) + tally.bias + _BIAS_FLOOR


def _final_sampling_error(tally: "Tally", tol: float, max_probes: int) -> float:
    """What it should be at the end: ``tol``, unless the probes so far do better, or all that are allowed do worse."""
    so_far = _sampling_error(tally.spread, max(tally.probes, MIN_PROBES))
    at_best = _sampling_error(tally.spread, max_probes)
    return max(min(tol, so_far), at_best)


def _sampling_error(spread: float, probes: int) -> float:
    """The standard error of the mean, raised by the uncertainty of the spread itself."""
    return spread / math.sqrt(probes) * (1 + _SPREAD_ERROR / math.sqrt(probes))
