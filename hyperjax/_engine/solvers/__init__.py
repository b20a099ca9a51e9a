"""The estimator's probes."""

from ..planner import plan_blocks as choose_solvers
from ..planner import run_offers as solve
from ..routes import Goal

__all__ = ["Goal", "choose_solvers", "solve"]
