"""The ways to solve a block. Each says what it can do and what it costs, and ``planner`` alone chooses among them."""

from . import cholesky, eigenvalues, jitted, native, superlu
from .offer import Errors, Goal, Offer, Route, Step

ROUTES = {
    "native": Route(native.offer, takes_together=native.takes_together, from_edges=native.entropy_of_edges),
    "native factors": Route(native.offer_factors),
    "eigenvalues": Route(eigenvalues.offer, takes_together=eigenvalues.small_blocks),
    "jitted": Route(jitted.offer, takes_together=jitted.takes_together),
    "cholesky": Route(cholesky.offer),
    "superlu": Route(superlu.offer),
}
"""By the names under which a backend lists them."""

__all__ = ["ROUTES", "Errors", "Goal", "Offer", "Route", "Step"]
