"""Keep Ctrl-C from being lost, or from crashing the process, while JAX is imported or runs.

Python raises ``KeyboardInterrupt`` in whatever Python code runs next, and JAX has two places that cannot take it. One
is its callback for the garbage collector. No exception can leave that, so Python hands it to ``sys.unraisablehook``
and carries on. The other is the import of its extension modules, which crash. In both, it is sent again later.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from types import FrameType
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_POLL_SECONDS = 0.01


class _Postponed:
    """An interrupt that another thread sends again.

    Attributes:
        has_come: Whether there was one.
    """

    def __init__(self) -> None:
        self.has_come = False
        self._is_waiting = False
        self._is_cancelled = threading.Event()
        self._sending = threading.Lock()
        self._is_postponing = False  # an interrupt that is sent meanwhile would land in the same bad place

    def postpone(self) -> None:
        """Send it once the caller has returned."""
        self._is_postponing = True
        try:
            self.has_come = True
            if not self._is_waiting:
                self._is_waiting = True
                threading.Thread(target=self._send, daemon=True).start()
        finally:
            self._is_postponing = False

    def cancel(self) -> None:
        """Send nothing after this returns."""
        with self._sending:
            self._is_cancelled.set()

    def _send(self) -> None:
        while not self._is_cancelled.wait(_POLL_SECONDS):
            with self._sending:
                if not self._is_postponing and not self._is_cancelled.is_set():
                    self._is_waiting = False
                    _thread.interrupt_main()
                    return


def _is_importing_jax(frame: FrameType | None) -> bool:
    while frame is not None:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if frame.f_code.co_name == "<module>" and package in ("jax", "jaxlib"):
            return True
        frame = frame.f_back
    return False


@contextmanager
def interrupts_kept() -> Iterator[None]:
    """Make each Ctrl-C within this block end in ``KeyboardInterrupt``.

    The block must include the import of JAX. Blocks may be nested, and a program's own signal handler is left alone.
    """
    if threading.current_thread() is not threading.main_thread():  # no other thread gets signals
        yield
        return
    interrupt = _Postponed()
    previous_hook = sys.unraisablehook

    def on_unraisable(unraisable: Any) -> None:
        if issubclass(unraisable.exc_type, KeyboardInterrupt):
            interrupt.postpone()
        else:
            previous_hook(unraisable)

    def on_signal(number: int, frame: FrameType | None) -> None:
        if not _is_importing_jax(frame):
            raise KeyboardInterrupt
        interrupt.postpone()

    try:
        sys.unraisablehook = on_unraisable
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, on_signal)
        yield
    finally:
        sys.unraisablehook = previous_hook
        if signal.getsignal(signal.SIGINT) is on_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupt.cancel()
    if interrupt.has_come:  # the block ended before it came again
        raise KeyboardInterrupt


def interruptible(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run a whole function under ``interrupts_kept``.

    As a decorator the context manager would add a frame of ``contextlib``, which warnings would then blame.
    """

    @wraps(function)
    def guarded(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with interrupts_kept():
            return function(*arguments, **options)

    return guarded
