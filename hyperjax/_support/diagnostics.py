"""How the library speaks up: warnings, notes, progress, the memory guard and missing extras."""

import importlib
import inspect
import math
import numbers
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

from hyperjax_kernels.internal.host import quota

from .messages import Message, Text, advised, option

DEFAULT_MAX_MEMORY = 4 * 2**30
"""Bytes that one dense or sparse intermediate may take, unless the caller passes ``max_memory``."""

MAX_MEMORY = option("max_memory", call="max_memory")
"""That option, in a message."""

Code: TypeAlias = Literal[
    # Errors
    "bad-option",
    "bad-edges",
    "bad-label",
    "bad-number",
    "bad-time",
    "bad-weight",
    "malformed",
    "foreign-format",
    "needs-bins",
    "no-edges",
    "several-groups",
    "several-sizes",
    "too-large",
    "failed",
    # Input that can be read in two ways
    "format",
    "encoding",
    "delimiter",
    "comment",
    "title",
    "header",
    "total-row",
    "first-row",
    "columns",
    "odd-column",
    "shared-ids",
    "lists",
    "matrix",
    "transposed",
    "weight",
    "decimal",
    "date-order",
    "sheet",
    "padding",
    "missing-mark",
    "whole-number",
    "odd-label",
    "lookalike-labels",
    "spread-group",
    # What is left out
    "repeated-vertex",
    "ignored",
    "incomplete",
    # About a result
    "not-converged",
    "no-result",
    "stale-results",
    "progress",
]
"""What a diagnostic is about. A code keeps its meaning in later releases; the words of a message may change."""

Level: TypeAlias = Literal["note", "warning", "error"]


class Remark(NamedTuple):
    """A note, a warning or an error that is not yet shown."""

    level: Level
    code: Code
    message: Message

    def at(self, place: str) -> "Remark":
        """The same, with the file or the group that it is about."""
        return self._replace(message=f"{place}: " + self.message)


class _Diagnostic(Exception):
    __module__ = "hyperjax"

    def __init__(self, code: Code, cause: Text, remedy: Text = "") -> None:
        self.code: Code = code
        self._message = advised(cause, remedy)
        super().__init__(str(self._message))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self._message)


class InputWarning(_Diagnostic, UserWarning):
    """Input was read in one of two possible ways, or a part of it was left out.

    The message gives the place, the cause, and the option that settles it.

    Attributes:
        code: A stable name for the kind of doubt, such as ``"header"``. ``read`` takes it in ``accept=``.
    """

    __module__ = "hyperjax"


class InputError(_Diagnostic, ValueError):
    """Input or an option cannot be used. The message gives the place, the cause and the remedy.

    Attributes:
        code: A stable name for the kind of fault, such as ``"bad-weight"``.
    """

    __module__ = "hyperjax"


class InputTypeError(InputError, TypeError):
    """An ``InputError`` for an object of the wrong kind."""


class TooLargeError(_Diagnostic, ValueError):
    """A job was refused, before any large allocation, because it passes a stated limit.

    The message gives the size that the job needs, and a call that would work.

    Attributes:
        code: Always ``"too-large"``.
    """

    __module__ = "hyperjax"

    def __init__(self, message: Text) -> None:
        super().__init__("too-large", message)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._message,)


_Choice = TypeVar("_Choice", bound=str)
_COLLECTOR: ContextVar[list[Remark] | None] = ContextVar("remarks", default=None)
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def malformed(cause: Text, remedy: Text = "") -> InputError:
    """The error for a file that breaks the rules of its format."""
    return InputError("malformed", cause, remedy)


def remark_of(error: BaseException) -> Remark:
    """Any exception as a remark."""
    if isinstance(error, _Diagnostic):
        return Remark("error", error.code, error._message)
    return Remark("error", "failed", Message((_text_of(error),)))


def _text_of(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if str(error):
        return str(error)
    return "out of memory" if isinstance(error, MemoryError) else type(error).__name__


def extended(error: Exception, before: str = "", after: Text = "") -> ValueError:
    """An error of the same kind and code, with more words around its message."""
    _, code, message = remark_of(error)
    if isinstance(error, TooLargeError):
        return TooLargeError(before + message + after)
    kind = InputTypeError if isinstance(error, TypeError) else InputError
    return kind(code, before + message + after)


@contextmanager
def collected_remarks() -> Iterator[list[Remark]]:
    """Gather this thread's warnings and notes instead of issuing them."""
    remarks: list[Remark] = []
    token = _COLLECTOR.set(remarks)
    try:
        yield remarks
    finally:
        _COLLECTOR.reset(token)


def issue(remark: Remark, *, of_input: bool = True) -> None:
    """Hand a remark to whoever collects them. With no one there, log a note, give a warning, or raise an error."""
    remarks = _COLLECTOR.get()
    if remarks is not None:
        remarks.append(remark)
    elif remark.level == "error":
        raise InputError(remark.code, remark.message)
    elif remark.level == "warning":
        depth = 1
        frame = inspect.currentframe()
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):  # blame the caller outside
            depth += 1
            frame = frame.f_back
        warning = InputWarning(remark.code, remark.message) if of_input else UserWarning(str(remark.message))
        warnings.warn(warning, stacklevel=depth)
    else:
        import logging

        logging.getLogger("hyperjax").info(str(remark.message))


def note(code: Code, cause: Text, remedy: Text = "") -> None:
    """Say how input was understood, where there is little doubt. The command prints it; the library logs it."""
    issue(Remark("note", code, advised(cause, remedy)))


def warn(code: Code, cause: Text, remedy: Text = "") -> None:
    """Give an ``InputWarning``."""
    issue(Remark("warning", code, advised(cause, remedy)))


def warn_of_result(code: Code, cause: Text, remedy: Text = "") -> None:
    """Give a plain ``UserWarning``, so that whoever silences warnings about input still gets this one."""
    issue(Remark("warning", code, advised(cause, remedy)), of_input=False)


def warn_ignored(what: str) -> None:
    """Say that some facts of the input, named in the plural, are left out."""
    warn("ignored", f"{what} are no part of this entropy, and are ignored")


def format_bytes(count: float) -> str:
    """A size in binary units, such as ``5.6 GiB``."""
    if count >= 2**60:
        return "more than 1,000 PiB"
    power = max(int(count).bit_length() - 1, 0) // 10
    unit = ("B", "KiB", "MiB", "GiB", "TiB", "PiB")[power]
    return f"{count / 1024**power:.4g} {unit}"


def usable(limit: float) -> float:
    """A limit on memory, or that of the process's control group if it is lower."""
    return min(limit, quota().memory)


def require_memory(needed: float, limit: float, job: str, remedy: Text) -> None:
    """Refuse ``job`` if it needs more than ``limit`` bytes."""
    limit = usable(positive("max_memory", limit))
    if needed > limit:
        raise too_large(needed, limit, job, remedy)


def too_large(needed: float, limit: float, job: str, remedy: Text) -> TooLargeError:
    """The refusal of a job."""
    return TooLargeError(f"{job} needs {format_bytes(needed)}, and the limit is {format_bytes(limit)}. " + remedy)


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
        raise InputTypeError("bad-option", f"{name} must be an integer, not {value!r}")
    if int(value) < minimum:
        raise InputError("bad-option", f"{name} must be at least {minimum}, not {value}")
    return int(value)


def positive(name: str, value: Any) -> float:
    """The argument ``name`` as a float above zero."""
    if isinstance(value, bool) or not isinstance(value, (int, float, numbers.Real)):  # the first two are quick to test
        raise InputTypeError("bad-option", f"{name} must be a number, not {value!r}")
    if not float(value) > 0:
        raise InputError("bad-option", f"{name} must be positive, not {value}")
    return float(value)


def nats_in_unit(base: float | None) -> float:
    """The nats in one unit of an entropy with logarithms to ``base``. None stands for e."""
    if base is None:
        return 1.0
    if not 1 < positive("base", base) < math.inf:
        raise InputError("bad-option", f"base must be finite and above 1, not {base}")
    return math.log(base)


def one_of(name: str, value: _Choice, choices: tuple[str, ...]) -> _Choice:
    """The argument ``name``, which must be among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError("bad-option", f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


@contextmanager
def progress_bar(*, shown: bool, unit: str, total: int | None = None) -> Iterator[Callable[[int], Any]]:
    """Give a function that advances a bar by some steps. A bar that is not shown costs no import."""
    if not shown:
        yield lambda steps: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=f" {unit}", leave=False) as bar:
        yield bar.update
