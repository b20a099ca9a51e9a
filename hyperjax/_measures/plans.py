"""What the planner would do for a hypergraph."""

from __future__ import annotations

from dataclasses import dataclass

from .._data import HypergraphLike
from .._engine import BackendName, Device, Goal, Step, blocks_of, plan_blocks, select_backend
from .._engine.backends.choice import device_for
from .._engine.backends.device_model import Job
from .._support.diagnostics import DEFAULT_MAX_MEMORY, format_bytes

_SHOWN_STEPS = 20


@dataclass(frozen=True)
class Plan:
    """The result of ``explain``. ``str`` gives it as a table.

    Attributes:
        steps: One for each large block, and one for the small blocks of each route, with the longest first.
        known: The singular values that need no block: those of vertices that share no face, and of twins.
        reason: Why that device was chosen.
    """

    __module__ = "hyperjax"
    steps: tuple[Step, ...]
    known: int
    reason: str

    def __str__(self) -> str:
        lines = []
        if self.known:
            lines.append(f"Singular values that are known without solving a block: {self.known:,}.")
        if not self.steps:
            return " ".join([*lines, "No block needs solving."])
        lines += _table(self.steps[:_SHOWN_STEPS])
        if len(self.steps) > _SHOWN_STEPS:
            lines.append(f"... and {len(self.steps) - _SHOWN_STEPS:,} shorter steps")
        total = _duration(sum(step.seconds for step in self.steps))
        machine = "two cores and an A100" if any(step.route == "cholesky" for step in self.steps) else "two cores"
        lines.append(f"Time to solve the blocks, by a model of {machine}: {total}. Finding them is not counted.")
        lines.append(f"Why this device: {self.reason}.")
        return "\n".join(lines)


def explain(
    x: HypergraphLike,
    *,
    k: int | None = None,
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
) -> Plan:
    """How ``entropy`` would solve a hypergraph: each large block's route, device, rows, shifts, time and memory.

    It finds the blocks and plans them, which is a part of the work of ``entropy``, and factorises nothing.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.
        device: As for ``entropy``.
        max_memory: As for ``entropy``.
        backend: As for ``entropy``.

    Returns:
        The plan.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: A block does not fit ``max_memory``. The message gives the memory that it needs.

    Examples:
        >>> ring = [(i, (i + 1) % 1000) for i in range(1000)]
        >>> step = explain(ring).steps[0]
        >>> step.route, step.rows
        ('sparse', 1000)
    """
    chosen = select_backend(backend, device)
    blocks = blocks_of(x, k, chosen)
    steps = [step for offer in plan_blocks(blocks, Goal(chosen, max_memory)) for step in offer.steps]
    steps.sort(key=lambda step: step.seconds, reverse=True)
    if backend == "auto" and device is None and not chosen.is_accelerated:
        reason = device_for(Job(entries=0)).reason
    else:
        reason = "it follows from the choice of backend or device"
    return Plan(tuple(steps), known=int((blocks.known > 0).sum()), reason=reason)


def _table(steps: tuple[Step, ...]) -> list[str]:
    """A header, and a line for each step. The two columns of words are flush left, and the numbers flush right."""
    table = [["route", "device", "blocks", "rows", "shifts", "time", "memory"], *map(_cells, steps)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for row in table:
        words = [cell.ljust(width) for cell, width in zip(row[:2], widths[:2], strict=True)]
        numbers = [cell.rjust(width) for cell, width in zip(row[2:], widths[2:], strict=True)]
        lines.append("  ".join(words + numbers))
    return lines


def _cells(step: Step) -> list[str]:
    return [
        step.route,
        step.device,
        f"{step.blocks:,}",
        f"{step.rows:,}",
        f"{step.shifts:,}" if step.shifts else "-",
        _duration(step.seconds),
        format_bytes(step.memory),
    ]


def _duration(seconds: float) -> str:
    """With no more digits than a model deserves."""
    if seconds >= 1:
        return f"{seconds:,.1f} s"
    if seconds >= 1e-3:
        return f"{seconds / 1e-3:,.0f} ms"
    return "< 1 ms"
