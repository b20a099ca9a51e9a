"""Keep Ctrl-C from being lost while JAX is imported or runs.

Python raises ``KeyboardInterrupt`` in whatever Python code runs next. JAX registers a callback with the garbage
collector, and that is often the next code after a long stretch of C++. An exception cannot leave such a callback, or a
finalizer: Python hands it to ``sys.unraisablehook`` and carries on.
"""

import _thread
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_POLL_SECONDS = 0.005


class _Retry(threading.Thread):
    """Sends Ctrl-C again once the hook has returned. Sooner, it would be raised inside the hook, and be lost."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.hook_has_returned = False
        self.cancelled = threading.Event()

    def run(self) -> None:
        while not self.cancelled.wait(_POLL_SECONDS):
            if self.hook_has_returned:
                _thread.interrupt_main()
                return


@contextmanager
def interrupts_kept() -> Iterator[None]:
    """Send again each Ctrl-C that Python drops within this block.

    The block must include the import of JAX. Blocks may be nested.
    """
    if threading.current_thread() is not threading.main_thread():  # no other thread gets signals
        yield
        return
    previous_hook = sys.unraisablehook
    retries: list[_Retry] = []

    def retry_interrupt(unraisable: Any) -> None:
        if not issubclass(unraisable.exc_type, KeyboardInterrupt):
            previous_hook(unraisable)
            return
        retry = _Retry()
        retries.append(retry)
        retry.start()
        # Python looks for signals at calls and loops, so a plain assignment must be the last step.
        retry.hook_has_returned = True

    sys.unraisablehook = retry_interrupt
    try:
        yield
    finally:
        sys.unraisablehook = previous_hook
        for retry in retries:
            retry.cancelled.set()
    if retries:  # the block ended before the interrupt came again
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
