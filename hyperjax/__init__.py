"""Tensor entropy of uniform hypergraphs (Chen and Rajapakse, 2020), from edge lists to jitted JAX kernels."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each public name is imported from its module on first use, since JAX takes seconds to import.
_HOMES = {
    "EdgeList": "._data.edgelist",
    "Hypergraph": "._data.hypergraph",
    "effective_resistance": "._measures.spectral",
    "eigenvalue_entropy": "._measures.eigenvalues",
    "entropy": "._measures.spectral",
    "entropy_batch": "._measures.batch",
    "estimate_entropy": "._measures.estimate",
    "from_correlations": "._analyses.correlations",
    "generate": ".generate",
    "gram": "._measures.tensors",
    "laplacian": "._measures.tensors",
    "metrics": ".metrics",
    "read": "._input.read",
    "singular_values": "._measures.spectral",
    "spectral_distance": "._measures.spectral",
    "tensor_train": "._measures.train",
    "unfolding": "._measures.tensors",
    "write": "._input.write",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from . import generate as generate
    from . import metrics as metrics
    from ._analyses.correlations import from_correlations as from_correlations
    from ._data.edgelist import EdgeList as EdgeList
    from ._data.hypergraph import Hypergraph as Hypergraph
    from ._input.read import read as read
    from ._input.write import write as write
    from ._measures.batch import entropy_batch as entropy_batch
    from ._measures.eigenvalues import eigenvalue_entropy as eigenvalue_entropy
    from ._measures.estimate import estimate_entropy as estimate_entropy
    from ._measures.spectral import effective_resistance as effective_resistance
    from ._measures.spectral import entropy as entropy
    from ._measures.spectral import singular_values as singular_values
    from ._measures.spectral import spectral_distance as spectral_distance
    from ._measures.tensors import gram as gram
    from ._measures.tensors import laplacian as laplacian
    from ._measures.tensors import unfolding as unfolding
    from ._measures.train import tensor_train as tensor_train
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hyperjax' has no attribute {name!r}")
        module = import_module(_HOMES[name], __name__)
        globals()[name] = module if _HOMES[name] == f".{name}" else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
