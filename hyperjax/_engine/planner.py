"""The one place in Python where a route is chosen. A backend lists its routes, and each says what it would cost."""

import numpy as np

from .._support.arrays import Array, x_log_x
from .._support.diagnostics import MAX_MEMORY, TooLargeError, positive, progress_bar, too_large, usable
from .._support.messages import option
from .backends import Backend
from .backends.tiles import largest_block
from .routes import ROUTES, Errors, Goal, Offer, Route, Step, costs
from .structure.blocks import Blocks

_BAR_STEPS = 1000
_MAX_MIXED_GRAPH = 250  # vertices. Larger graphs are sparse enough to be quicker as graphs than as dense densities.


def entropy_from_edges(edges: Array, weights: Array | None, goal: Goal) -> float | None:
    """The entropy by a route that takes the edges as they are. None leaves it to ``plan_blocks``."""
    goal = _within_limits(goal)
    for name in goal.backend.routes.sums:
        value = ROUTES[name].from_edges(edges, weights, goal)
        if value is not None:
            return value
    return None


def plan_blocks(blocks: Blocks, goal: Goal) -> list[Offer]:
    """One offer for the known values and the blocks that go together, and the quickest that fits for each other."""
    goal = _within_limits(goal)
    routes = [ROUTES[name] for name in goal.backend.routes.sums]
    together, is_taken = _offer_together(blocks, routes, goal)
    if is_taken.all():
        return [together]
    others = blocks.select(~is_taken).each()
    return [together, *(_quickest(block, routes, goal._replace(is_whole=False)) for block in others)]


def mixture_routes(backend: Backend, edge_sizes: set[int], vertices: int, max_memory: float) -> list[str]:
    """The routes for the mixtures of a distance, each of which gets the pairs that those before it leave.

    Args:
        backend: Lists the routes.
        edge_sizes: Of the hypergraphs, or empty if some come as density matrices.
        vertices: Of all of them together.
        max_memory: The limit for one block.
    """
    *listed, dense = backend.routes.mixtures
    is_small = vertices <= min(_MAX_MIXED_GRAPH, largest_block(max_memory))
    if edge_sizes == {2} and not ("native" in listed and is_small):
        return ["graphs", dense]
    if len(edge_sizes) == 1 and "native" in listed:
        return ["native", dense]
    return [dense]


def run_offers(offers: list[Offer], *, progress: bool = False) -> Array:
    """Run the offers, and add up their sums."""
    if not progress:
        return np.sum([offer.run(None) for offer in offers], axis=0)
    total_seconds = sum(offer.seconds for offer in offers) or 1.0
    done = 0.0
    sums = []
    with progress_bar(shown=True, unit="steps", total=_BAR_STEPS) as show:

        def advance(seconds: float) -> None:
            nonlocal done
            reached = min(done + _BAR_STEPS * seconds / total_seconds, _BAR_STEPS)
            show(int(reached) - int(done))
            done = reached

        for offer in offers:
            sums.append(offer.run(lambda share, seconds=offer.seconds: advance(share * seconds)))  # type: ignore[misc]
    return np.sum(sums, axis=0)


def _within_limits(goal: Goal) -> Goal:
    limit = usable(positive("max_memory", goal.max_memory))
    return goal if limit == goal.max_memory else goal._replace(max_memory=limit)


def _offer_together(blocks: Blocks, routes: list[Route], goal: Goal) -> tuple[Offer, Array]:
    """The first offer for several blocks that fits, and the blocks that it takes."""
    for route in routes:
        is_taken = route.takes_together(blocks, goal)
        offer = None if is_taken is None else route.offer(blocks.select(is_taken), goal)
        if is_taken is None or offer is None:
            continue
        too_large_steps = [step for step in offer.steps if step.memory > goal.max_memory]
        if not too_large_steps:
            return offer, is_taken
        largest = max(too_large_steps, key=lambda step: step.rows)
        if largest.rows > largest_block(goal.max_memory):  # no dense route would fit either
            if offer.has_last_resort:
                return offer, is_taken
            raise _refusal(largest.rows, largest.memory, goal)
    raise AssertionError("every backend lists a route for small blocks")


def _quickest(block: Blocks, routes: list[Route], goal: Goal) -> Offer:
    offers = []
    for route in routes:
        offer = route.offer(block, goal)
        if offer is None:
            continue
        offers.append(offer)
        if offer.seconds < costs.PLANNING and offer.memory <= goal.max_memory:
            break
    fitting = [offer for offer in offers if offer.memory <= goal.max_memory]
    if fitting:
        return min(fitting, key=lambda offer: offer.seconds)
    if goal.tolerance is None:
        raise _refusal(int(block.size[0]), min(offer.memory for offer in offers), goal)
    last_resorts = [offer for offer in offers if offer.has_last_resort]
    return last_resorts[0] if last_resorts else _diagonal_alone(block)


def _refusal(rows: int, memory: float, goal: Goal) -> TooLargeError:
    remedy = "Raise " + MAX_MEMORY + "."
    if not goal.reciprocal:
        estimate = option("method", "estimate", call=goal.estimator)
        remedy = "Use " + estimate + ", which needs no factor, or raise " + MAX_MEMORY + "."
    return too_large(memory, goal.max_memory, f"A connected block of {rows:,} vertices", remedy)


def _diagonal_alone(block: Blocks) -> Offer:
    """A guess with no bound."""
    gammas = block.kind.gammas(block.diagonal)
    sums = np.array([gammas.sum(), x_log_x(gammas).sum()])
    step = Step("series", "cpu", len(gammas), blocks=1, shifts=0, seconds=0, memory=0)
    return Offer((step,), lambda share_done: sums, (Errors(np.inf, np.inf),))
