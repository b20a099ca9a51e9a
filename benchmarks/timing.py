"""Time one call, or one rival, outside pytest-benchmark, which times only one contender in each test."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks import rivals

_LEAST_ROUNDS = 3
_MOST_ROUNDS = 30
_LEAST_SECONDS = 1
_MOST_SECONDS = 10


class RivalError(AssertionError):
    """A user's rival raised an error or gave a wrong value. The figures of the other contenders still stand."""


def timed(call: Callable[[], Any], warm: bool = True) -> tuple[Any, float]:
    """The result of ``call``, and its median time. A ``warm`` call is repeated, and its first round is left out."""
    times: list[float] = []
    while not times or (warm and _needs_another_round(times)):
        started = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - started)
    return result, statistics.median(times[1:] or times)


def _needs_another_round(times: list[float]) -> bool:
    if len(times) >= _MOST_ROUNDS or sum(times) >= _MOST_SECONDS:
        return False
    return len(times) < _LEAST_ROUNDS or sum(times) < _LEAST_SECONDS


def try_rival(name: str, edges: np.ndarray, expected: float) -> dict[str, Any]:
    """A rival's time and error on ``edges``. With no right value, its ``problem`` stands in place of the time."""
    try:
        rival = rivals.load(name)
        copy = edges.copy()  # the rival may change its input
        value, seconds = timed(lambda: float(rival.entropy(copy)))
    except NotImplementedError:
        return {"problem": "declined"}
    except MemoryError:
        return {"problem": "out of memory"}
    except Exception as error:
        return {"problem": f"raised {type(error).__name__}", "failure": f"raised {error!r}"}

    difference = abs(value - expected)
    if not difference <= getattr(rival, "TOLERANCE", rivals.DEFAULT_TOLERANCE):  # a NaN fails too
        return {"problem": f"wrong by {difference:.0e}", "failure": f"gave {value!r} and not {expected!r}"}
    return {"seconds": seconds, "error": difference}
