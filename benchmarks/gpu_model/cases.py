"""Random hypergraphs for the interpreter, and the most instructions that each may take on an A100."""

from typing import NamedTuple

import numpy as np

import hyperjax as hj

from .gpus import Gpu
from .kernel import Run, interpret


class Case(NamedTuple):
    """m random edges of k of n vertices. With the gradient they have random weights."""

    n: int
    m: int
    k: int = 3
    gradient: bool = False
    dtype: str = "float64"

    def __str__(self) -> str:
        notes = [f"n = {self.n}", f"m = {self.m}"]
        if self.gradient:
            notes.append("gradient")
        if self.dtype != "float64":
            notes.append(self.dtype)
        return ", ".join(notes)


BUDGETS = {
    Case(32, 64): 15_000,
    Case(32, 256): 50_000,
    Case(128, 256): 150_000,
    Case(32, 64, gradient=True): 45_000,
}


def run_case(gpu: Gpu, case: Case, seed: int = 1) -> tuple[Run, float]:
    """The run, and its largest error against the CPU kernels, which is NaN if the kernel declined."""
    rng = np.random.default_rng(seed)
    edges = np.argsort(rng.random((case.m, case.n)))[:, : case.k].astype(np.uint8)
    weights = rng.uniform(0.5, 1.5, case.m) if case.gradient else None
    run = interpret(gpu, edges, weights, with_gradient=case.gradient, dtype=case.dtype)
    if not case.gradient:
        return run, abs(run.entropy - hj.entropy(edges, backend="native"))
    value, gradient = hj.entropy_and_grad(edges, weights, backend="native")
    return run, float(np.abs(np.append(run.derivatives - gradient, run.entropy - value)).max())
