"""Tensor entropy of uniform hypergraphs (Chen and Rajapakse, 2020), from edge lists to jitted JAX kernels."""

from . import generate, metrics
from ._batch import entropy_batch
from ._correlations import from_correlations
from ._edgelist import EdgeList
from ._eigenvalues import eigenvalue_entropy
from ._estimate import estimate_entropy
from ._hypergraph import Hypergraph
from ._io.read import read
from ._io.write import write
from ._measures import effective_resistance, entropy, singular_values, spectral_distance
from ._tensors import gram, laplacian, unfolding
from ._train import tensor_train

__version__ = "0.1.0"

__all__ = [
    "EdgeList",
    "Hypergraph",
    "effective_resistance",
    "eigenvalue_entropy",
    "entropy",
    "entropy_batch",
    "estimate_entropy",
    "from_correlations",
    "generate",
    "gram",
    "laplacian",
    "metrics",
    "read",
    "singular_values",
    "spectral_distance",
    "tensor_train",
    "unfolding",
    "write",
]
