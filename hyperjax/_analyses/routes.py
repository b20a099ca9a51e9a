"""The one place where the analyses ask whether their own native kernels are to run."""

from .._engine import Backend


def runs_natively(backend: Backend) -> bool:
    """Whether the C++ kernels serve this backend. Each analysis has another route for the one that they do not."""
    return backend.name == "native"
