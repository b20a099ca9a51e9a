"""How the library speaks up: warnings, notes, progress, the memory guard and missing extras."""

import importlib
import inspect
import numbers
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any, TypeAlias

DEFAULT_MAX_MEMORY = 4 * 2**30
"""Bytes that one dense or sparse intermediate may take, unless the caller passes ``max_memory``."""

Remark: TypeAlias = tuple[str, str]
"""``"note"``, ``"warning"`` or ``"error"``, and the text."""

_COLLECTOR: ContextVar[list[Remark] | None] = ContextVar("remarks", default=None)
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class TooLargeError(ValueError):
    """A job was refused, before any large allocation, because it passes a stated limit."""


@contextmanager
def collected_remarks() -> Iterator[list[Remark]]:
    """Gather this thread's warnings and notes instead of issuing them."""
    remarks: list[Remark] = []
    token = _COLLECTOR.set(remarks)
    try:
        yield remarks
    finally:
        _COLLECTOR.reset(token)


def note(message: str) -> None:
    """Say how input was understood, where there is little doubt. The command prints it; the library logs it."""
    if (remarks := _COLLECTOR.get()) is not None:
        remarks.append(("note", message))
    else:
        import logging

        logging.getLogger("hyperjax").info(message)


def report(message: str) -> None:
    """Say that a part of the input is bad, and has been left out. Outside the command, that is an error."""
    if (remarks := _COLLECTOR.get()) is None:
        raise ValueError(message)
    remarks.append(("error", message))


def warn(message: str) -> None:
    """Warn, blaming the first caller outside this package."""
    if (remarks := _COLLECTOR.get()) is not None:
        remarks.append(("warning", message))
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def format_bytes(count: float) -> str:
    """A size in binary units, such as ``5.6 GiB``."""
    if count >= 2**60:
        return "more than 1,000 PiB"
    power = max(int(count).bit_length() - 1, 0) // 10
    return f"{count / 1024**power:.4g} {('B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB')[power]}"


def require_memory(needed: float, limit: float, job: str, remedy: str) -> None:
    """Refuse ``job`` if it needs more than ``limit`` bytes."""
    if needed > positive("max_memory", limit):
        raise TooLargeError(f"{job} needs {format_bytes(needed)}, and the limit is {format_bytes(limit)}. {remedy}")


def import_extra(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{feature} needs the '{extra}' extra. In a clone of hyperjax, run: pip install \".[{extra}]\""
        ) from error


def whole_number(name: str, value: Any, minimum: int) -> int:
    """The argument ``name`` as an int of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def positive(name: str, value: Any) -> float:
    """The argument ``name`` as a float above zero."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not float(value) > 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return float(value)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """The argument ``name``, which must be among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


@contextmanager
def progress_bar(shown: bool, unit: str, total: int | None = None) -> Iterator[Callable[[int], Any]]:
    """Give a function that advances a bar by some steps. A bar that is not shown costs no import."""
    if not shown:
        yield lambda steps: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=f" {unit}", leave=False) as bar:
        yield bar.update
