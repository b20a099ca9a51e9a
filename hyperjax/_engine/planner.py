"""The one place in Python where a route is chosen. A backend lists its routes, and each says what it would cost."""

from functools import partial

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import MAX_MEMORY, TooLargeError, positive, progress_bar, too_large, usable
from .._support.messages import option
from .._support.sums import sums_of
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
    """The offers to run. The first is for the known values, and for all the blocks that one route takes together.

    Each other block gets the quickest offer that fits in memory.
    """
    goal = _within_limits(goal)
    routes = [ROUTES[name] for name in goal.backend.routes.sums]
    together, is_taken = _offer_together(blocks, routes, goal)
    if is_taken.all():
        return [together]
    block_goal = goal._replace(is_whole=False)
    apart = [_quickest(block, routes, block_goal) for block in blocks.select(~is_taken).each()]
    return [together, *apart]


def mixture_routes(backend: Backend, edge_sizes: set[int], vertices: int, max_memory: float) -> list[str]:
    """The routes for the mixtures of a distance, each of which gets the pairs that those before it leave.

    Args:
        backend: Lists the routes.
        edge_sizes: Of the hypergraphs, or empty if some come as density matrices.
        vertices: Of all of them together.
        max_memory: The limit for one block.
    """
    *quick_routes, dense_route = backend.routes.mixtures
    has_native = "native" in quick_routes
    is_small = vertices <= min(_MAX_MIXED_GRAPH, largest_block(max_memory))
    if edge_sizes == {2} and not (has_native and is_small):
        return ["graphs", dense_route]
    if len(edge_sizes) == 1 and has_native:
        return ["native", dense_route]
    return [dense_route]


def run_offers(offers: list[Offer], *, progress: bool = False) -> Array:
    """Run the offers, and add up their sums."""
    if not progress:
        return np.sum([offer.run(None) for offer in offers], axis=0)
    total_seconds = sum(offer.seconds for offer in offers) or 1.0
    steps_done = 0.0
    with progress_bar(shown=True, unit="steps", total=_BAR_STEPS) as advance:

        def share_done(offer: Offer, share: float) -> None:
            """Each offer fills a part of the bar in proportion to its expected time."""
            nonlocal steps_done
            seconds = share * offer.seconds
            reached = min(steps_done + _BAR_STEPS * seconds / total_seconds, _BAR_STEPS)
            advance(int(reached) - int(steps_done))
            steps_done = reached

        sums = [offer.run(partial(share_done, offer)) for offer in offers]
    return np.sum(sums, axis=0)


def _within_limits(goal: Goal) -> Goal:
    """The goal, with no more memory than this machine can give."""
    limit = usable(positive("max_memory", goal.max_memory))
    if limit == goal.max_memory:
        return goal
    return goal._replace(max_memory=limit)


def _offer_together(blocks: Blocks, routes: list[Route], goal: Goal) -> tuple[Offer, Array]:
    """The first offer for several blocks that fits, and the blocks that it takes."""
    for route in routes:
        is_taken = route.takes_together(blocks, goal)
        if is_taken is None:
            continue
        offer = route.offer(blocks.select(is_taken), goal)
        if offer is None:
            continue
        too_large_steps = [step for step in offer.steps if step.memory > goal.max_memory]
        if not too_large_steps:
            return offer, is_taken
        largest = max(too_large_steps, key=lambda step: step.rows)
        if largest.rows <= largest_block(goal.max_memory):  # a dense route, later in the list, will fit
            continue
        if offer.has_last_resort:
            return offer, is_taken
        raise _refusal(largest.rows, largest.memory, goal)
    raise AssertionError("every backend lists a route for small blocks")


def _quickest(block: Blocks, routes: list[Route], goal: Goal) -> Offer:
    """The quickest offer for one block that fits in memory."""
    offers = []
    for route in routes:
        offer = route.offer(block, goal)
        if offer is None:
            continue
        offers.append(offer)
        if offer.seconds < costs.PLANNING and offer.memory <= goal.max_memory:
            break  # asking the other routes would take longer than running this one
    fitting = [offer for offer in offers if offer.memory <= goal.max_memory]
    if fitting:
        return min(fitting, key=lambda offer: offer.seconds)
    if goal.tolerance is None:
        raise _refusal(int(block.size[0]), min(offer.memory for offer in offers), goal)
    # A certificate is never refused: its interval widens instead.
    for offer in offers:
        if offer.has_last_resort:
            return offer
    return _diagonal_alone(block)


def _refusal(rows: int, memory: float, goal: Goal) -> TooLargeError:
    if goal.reciprocal:
        remedy = "Raise " + MAX_MEMORY + "."
    else:
        estimate = option("method", "estimate", call=goal.estimator)
        remedy = "Use " + estimate + ", which needs no factor, or raise " + MAX_MEMORY + "."
    return too_large(memory, goal.max_memory, f"A connected block of {rows:,} vertices", remedy)


def _diagonal_alone(block: Blocks) -> Offer:
    """The sums of the block's diagonal: a guess, whose stated errors are infinite."""
    gammas = block.kind.gammas(block.diagonal)
    sums = sums_of(gammas)
    step = Step("series", "cpu", len(gammas), blocks=1, shifts=0, seconds=0, memory=0)
    return Offer((step,), lambda share_done: sums, (Errors(np.inf, np.inf),))
