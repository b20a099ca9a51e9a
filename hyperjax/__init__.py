"""Tensor entropy of uniform hypergraphs (Chen and Rajapakse, 2020), from edge lists to jitted JAX kernels."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each public name is imported from its module on first use, since JAX takes seconds to import.
_HOMES = {
    "EdgeList": "._edgelist",
    "Hypergraph": "._hypergraph",
    "effective_resistance": "._measures",
    "eigenvalue_entropy": "._eigenvalues",
    "entropy": "._measures",
    "entropy_batch": "._batch",
    "estimate_entropy": "._estimate",
    "from_correlations": "._correlations",
    "generate": ".generate",
    "gram": "._tensors",
    "laplacian": "._tensors",
    "metrics": ".metrics",
    "read": "._io.read",
    "singular_values": "._measures",
    "spectral_distance": "._measures",
    "tensor_train": "._train",
    "unfolding": "._tensors",
    "write": "._io.write",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from . import generate as generate
    from . import metrics as metrics
    from ._batch import entropy_batch as entropy_batch
    from ._correlations import from_correlations as from_correlations
    from ._edgelist import EdgeList as EdgeList
    from ._eigenvalues import eigenvalue_entropy as eigenvalue_entropy
    from ._estimate import estimate_entropy as estimate_entropy
    from ._hypergraph import Hypergraph as Hypergraph
    from ._io.read import read as read
    from ._io.write import write as write
    from ._measures import effective_resistance as effective_resistance
    from ._measures import entropy as entropy
    from ._measures import singular_values as singular_values
    from ._measures import spectral_distance as spectral_distance
    from ._tensors import gram as gram
    from ._tensors import laplacian as laplacian
    from ._tensors import unfolding as unfolding
    from ._train import tensor_train as tensor_train
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hyperjax' has no attribute {name!r}")
        module = import_module(_HOMES[name], __name__)
        globals()[name] = module if _HOMES[name] == f".{name}" else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
