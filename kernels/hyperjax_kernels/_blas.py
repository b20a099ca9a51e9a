"""Lend SciPy's BLAS to the native kernels, and keep BLAS to one thread while their own threads call it."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_LOCK = threading.Lock()
_users, _limits = 0, list[Any]()


@cache
def routines() -> tuple[Any, ...]:
    """The capsules of dgemm, zgemm and dgeqrt; or none, if this SciPy's integers are not 32 bits wide."""
    from scipy.linalg import cython_blas, cython_lapack

    found = (*(cython_blas.__pyx_capi__[name] for name in ("dgemm", "zgemm")), cython_lapack.__pyx_capi__["dgeqrt"])
    return found if all(re.search(r"[( ]int \*, int \*", repr(capsule)) for capsule in found) else ()


@cache
def _controller(with_scipy: bool) -> Any:
    """It knows only the libraries that were loaded when it was made."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """The setting is the whole process's, so the last of several callers restores it."""
    global _users
    with _LOCK:
        _limits.append(_controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _LOCK:
            _users -= 1
            while _limits and not _users:
                _limits.pop().restore_original_limits()
