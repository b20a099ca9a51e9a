"""Other programs that compute the tensor entropy. Each file in this folder is one rival, named after the file.

A rival's file defines ``entropy(edges)``. It is given an ``(m, k)`` array of integer labels, in which a repeated edge
counts once, and returns the entropy in nats. It raises ``NotImplementedError`` for an input that it does not take.
The file may set ``TOLERANCE``, the largest error that passes the check.
"""

import importlib
import pkgutil
from types import ModuleType

DEFAULT_TOLERANCE = 1e-8


def names() -> list[str]:
    """The rivals in this folder. A file whose name starts with an underscore is not one."""
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]


def load(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}")
