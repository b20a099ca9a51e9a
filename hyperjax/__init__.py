"""Tensor entropy of uniform hypergraphs (Chen and Rajapakse, 2020), from edge lists to native and JAX kernels."""

import sys
from types import ModuleType

from . import generate, metrics
from ._analyses import (
    ChangeTest,
    RemovalEffects,
    SignalTest,
    Significance,
    change_test,
    changes,
    degree_entropy,
    entropy_table,
    from_correlations,
    removal_effects,
    shuffle,
    signal_table,
    signal_test,
    significance,
)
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

# Pickles from 0.1.0 look for each of these classes in a private module of its own.
for _class in (Hypergraph, EdgeList, _Records):
    _module = ModuleType(f"{__name__}._{_class.__name__.lower()}")
    setattr(sys.modules.setdefault(_module.__name__, _module), _class.__name__, _class)
