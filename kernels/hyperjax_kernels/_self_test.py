"""The fused kernel against the CPU kernels, on a few hypergraphs that take each of its paths."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native

TOLERANCES = {"float64": 1e-10, "float32": 2e-5}
_SURE_VERTICES = 64  # every device has the shared memory for so many


class _Case(NamedTuple):
    k: int
    sizes: tuple[int, ...]  # the vertices of each item
    label_type: type
    decades: float | None  # of the weights
    dtype: str


_CASES = (
    _Case(3, (5, 32, 40, 70), np.uint8, None, "float64"),
    _Case(2, (9, 36), np.int64, 3, "float64"),
    _Case(4, (7, 34), np.int32, 12, "float64"),
    _Case(3, (10, 45), np.int16, 1, "float64"),
    _Case(3, (12, 35, 67), np.uint16, 1, "float32"),
)


def largest_error(solve: Callable[..., Any]) -> float:
    """That of the float64 entropies. Raises ``ArithmeticError`` if any result is off."""
    if _native.LOAD_ERROR:
        raise OSError("there are no CPU kernels to compare it with")
    errors = [_check(case, solve, np.random.default_rng(seed)) for seed, case in enumerate(_CASES)]
    return max(error for error, case in zip(errors, _CASES, strict=True) if case.dtype == "float64")


def _check(case: _Case, solve: Callable[..., Any], rng: np.random.Generator) -> float:
    """The largest error of the case's entropies. If it has weights, its gradients are checked too."""
    items = [np.argsort(rng.random((3 * n, n)))[:, : case.k] for n in case.sizes]
    items.append(np.zeros((1, case.k), np.int64))  # which is not valid
    edges = np.concatenate(items)
    offsets = np.cumsum([0, *map(len, items)])
    weights = None if case.decades is None else 10 ** rng.uniform(0, case.decades, len(edges))

    native_weights = np.zeros(0) if weights is None else weights
    expected = _native.cpu.entropies(edges, native_weights, offsets, _settings(), None)[0]
    entropies = solve(edges.astype(case.label_type), weights, offsets.astype(np.int32), dtype=case.dtype).entropies
    may_decline = np.array([*case.sizes, 0]) > _SURE_VERTICES
    expected = np.where(may_decline & np.isnan(entropies), np.nan, expected)
    error = _compared(entropies, expected, case, "an entropy")

    if weights is not None:
        rows = offsets[2]  # of the first two items
        _check_gradient(case, solve, edges[:rows], weights[:rows], offsets[:3])
    return error


def _check_gradient(
    case: _Case, solve: Callable[..., Any], edges: NDArray[Any], weights: NDArray[Any], offsets: NDArray[Any]
) -> None:
    """The derivatives are compared in the logarithms of the weights, where they are all of one scale."""
    expected = _native.cpu.gradients(edges, weights, offsets, _settings(), None)[1]
    solved = solve(
        edges.astype(case.label_type), weights, offsets.astype(np.int32), dtype=case.dtype, with_gradient=True
    )
    _compared(solved.derivatives * weights, expected * weights, case, "a gradient")


def _settings() -> Any:
    """For the CPU kernels, on one thread."""
    return _native.cpu.Settings(_native.instruction_set(), 1, _native.usable_memory())


def _compared(actual: NDArray[Any], expected: NDArray[Any], case: _Case, what: str) -> float:
    are_both_nan = np.isnan(actual) & np.isnan(expected)
    error = float(np.where(are_both_nan, 0, np.abs(actual - expected)).max())
    if not error <= TOLERANCES[case.dtype]:
        raise ArithmeticError(f"{what} for k = {case.k} in {case.dtype} is off by {error:.1e}")
    return error
