"""Warnings from the kernels, also from compiled code."""

import sys
import warnings
from typing import Any

_PACKAGES = ("hyperjax", "hyperjax_kernels")


def warn(message: str) -> None:
    """Give a ``UserWarning`` that points at the first caller outside the library."""
    frame = sys._getframe()  # noqa: SLF001
    level = 1
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in _PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)


def warn_if(condition: Any, message: str) -> None:
    """Warn now if the condition is known, and else when the compiled program runs."""
    import jax  # here, since the sparse kernels warn too, and need no JAX

    def warn_on_host(holds: Any) -> None:
        if holds:
            warn(message)

    if isinstance(condition, jax.core.Tracer):
        jax.debug.callback(warn_on_host, condition)
    else:
        warn_on_host(condition)
