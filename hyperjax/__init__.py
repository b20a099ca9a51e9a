"""Tensor entropy of uniform hypergraphs (Chen and Rajapakse, 2020), from edge lists to native and JAX kernels."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any  # noqa: F401  # get_type_hints reads the result classes' types here

from ._support.imports import collector_paused

with collector_paused():
    from . import generate, metrics
    from ._analyses import Significance, degree_entropy, entropy_table, shuffle, significance
    from ._data import EdgeList, Hypergraph
    from ._data import Records as _Records
    from ._engine import Certificate, Estimate, Step, get_threads, set_threads
    from ._input import Schema, inspect, read, write
    from ._measures import (
        HOSVD,
        Plan,
        Sensitivity,
        TensorTrain,
        ValueAndGrad,
        certify,
        contract,
        effective_resistance,
        eigenvalue_entropy,
        entropy,
        entropy_and_grad,
        entropy_batch,
        estimate_entropy,
        explain,
        gram,
        hosvd,
        js_distance,
        js_distances,
        laplacian,
        matrix_entropy,
        mixed_entropy,
        sensitivity,
        singular_values,
        spectral_distance,
        tensor_train,
        unfolding,
    )
    from ._support.arrays import Array  # noqa: F401  # likewise
    from ._support.diagnostics import InputError, InputWarning, TooLargeError

__version__ = "0.2.0"
__all__ = [
    "HOSVD",
    "Certificate",
    "ChangeTest",
    "EdgeList",
    "Estimate",
    "Hypergraph",
    "InputError",
    "InputWarning",
    "Plan",
    "RemovalEffects",
    "Schema",
    "Sensitivity",
    "SignalTest",
    "Significance",
    "Step",
    "TensorTrain",
    "TooLargeError",
    "ValueAndGrad",
    "certify",
    "change_test",
    "changes",
    "contract",
    "degree_entropy",
    "effective_resistance",
    "eigenvalue_entropy",
    "entropy",
    "entropy_and_grad",
    "entropy_batch",
    "entropy_table",
    "estimate_entropy",
    "explain",
    "from_correlations",
    "generate",
    "get_threads",
    "gram",
    "hosvd",
    "inspect",
    "js_distance",
    "js_distances",
    "laplacian",
    "matrix_entropy",
    "metrics",
    "mixed_entropy",
    "read",
    "removal_effects",
    "sensitivity",
    "set_threads",
    "shuffle",
    "signal_table",
    "signal_test",
    "significance",
    "singular_values",
    "spectral_distance",
    "tensor_train",
    "unfolding",
    "write",
]

# Each of these is imported on first use, which keeps a new process quick.
_LAZY_HOMES = {
    "ChangeTest": "._analyses.permutations",
    "RemovalEffects": "._analyses.removal",
    "SignalTest": "._analyses.signal_tests",
    "change_test": "._analyses.permutations",
    "changes": "._analyses.changes",
    "from_correlations": "._analyses.correlations",
    "removal_effects": "._analyses.removal",
    "signal_table": "._analyses.signals",
    "signal_test": "._analyses.signal_tests",
}

if TYPE_CHECKING:
    from ._analyses.changes import changes
    from ._analyses.correlations import from_correlations
    from ._analyses.permutations import ChangeTest, change_test
    from ._analyses.removal import RemovalEffects, removal_effects
    from ._analyses.signal_tests import SignalTest, signal_test
    from ._analyses.signals import signal_table
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY_HOMES:
            raise AttributeError(f"module 'hyperjax' has no attribute {name!r}")
        globals()[name] = getattr(import_module(_LAZY_HOMES[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


# Pickles from 0.1.0 look for each of these classes in a private module of its own.
for _class in (Hypergraph, EdgeList, _Records):
    _module = ModuleType(f"{__name__}._{_class.__name__.lower()}")
    setattr(sys.modules.setdefault(_module.__name__, _module), _class.__name__, _class)
