"""The instructions by which the lanes of a warp read each other's registers."""

import numpy as np

from .lanes import LANE, WARP, Lanes, Semantics
from .listing import Instruction


def shuffle(lanes: Lanes, instruction: Instruction) -> None:
    """Read the lane at an XOR distance (BFLY), or a named one (IDX). On a GPU an absent lane gives any value."""
    _, target, source, selector, _ = instruction.operands
    given = lanes.integer(selector) % WARP
    partners = {"BFLY": LANE ^ given, "IDX": given}[instruction.modifiers[0]]
    if not lanes.enabled[partners[lanes.enabled]].all():
        raise RuntimeError("a shuffle reads a lane that does not take part")
    lanes.set_word(target, lanes.integer(source)[partners])
    lanes.wavefronts = 1


def vote(lanes: Lanes, instruction: Instruction) -> None:
    """Whether ANY or ALL of the lanes that take part hold a predicate; and in a leading register, which do."""
    *ballot, verdict, source = instruction.operands
    votes = lanes.predicate(source)[lanes.enabled]
    voters = LANE[lanes.enabled]
    if instruction.operation == "VOTEU":
        lanes.enabled = np.ones(WARP, bool)
    lanes.set_predicate(verdict, {"ANY": np.any, "ALL": np.all}[instruction.modifiers[0]](votes))
    for target in ballot:
        lanes.set_word(target, np.full(WARP, (1 << voters[votes]).sum()))


def to_uniform(lanes: Lanes, instruction: Instruction) -> None:
    """Copy the first enabled lane's value to a uniform register, which the whole warp shares."""
    target, source = instruction.operands
    value = lanes.integer(source)[lanes.enabled][0]
    lanes.enabled = np.ones(WARP, bool)
    lanes.set_word(target, np.full(WARP, value))


def read_team_vote(lanes: Lanes, instruction: Instruction) -> None:
    """Whether any thread voted yes at the last barrier."""
    lanes.set_predicate(instruction.operands[1], lanes.team_vote)


SEMANTICS: dict[str, Semantics] = {
    "B2R": read_team_vote,
    "R2UR": to_uniform,
    "SHFL": shuffle,
    "VOTE": vote,
    "VOTEU": vote,
}
