"""JAX's threads do not survive a fork, so a child that calls it would wait for ever."""

import os
import pickle
import sys
from collections.abc import Callable
from typing import Any

from .diagnostics import collected_remarks, issue

_parent_ran_jax = False


def _note_fork() -> None:
    global _parent_ran_jax
    bridge = sys.modules.get("jax._src.xla_bridge")
    _parent_ran_jax = bridge is not None and bool(getattr(bridge, "_backends", True))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def is_jax_lost() -> bool:
    """Whether this process was forked from one in which JAX had started."""
    return _parent_ran_jax


def require_jax() -> None:
    """Raise an error in place of a hang."""
    if _parent_ran_jax:
        raise RuntimeError(
            "this needs JAX, which cannot run in a process that was forked after it started; "
            "use backend='native', or start workers with multiprocessing's 'spawn'"
        )


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a fresh Python, which even a daemonic worker may start."""
    import subprocess

    command = [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"]
    answer = subprocess.run(command, input=pickle.dumps((function, arguments)), stdout=subprocess.PIPE, check=True)
    result, error, remarks = pickle.loads(answer.stdout)
    for remark in remarks:
        issue(remark, of_input=False)
    if error is not None:
        raise error
    return result


def serve() -> None:
    """The other end of ``in_new_process``."""
    function, arguments = pickle.load(sys.stdin.buffer)
    result = None
    error = None
    with collected_remarks() as remarks:
        try:
            result = function(*arguments)
        except Exception as failure:
            error = failure
    pickle.dump((result, error, remarks), sys.stdout.buffer)
