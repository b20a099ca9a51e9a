"""Tensor entropy of uniform hypergraphs (Chen and Rajapakse, 2020), from edge lists to jitted JAX kernels."""

from . import generate, metrics
from ._batch import entropy_batch
from ._correlations import from_correlations
from ._eigenvalues import eigenvalue_entropy
from ._estimate import estimate_entropy
from ._hypergraph import Hypergraph
from ._measures import effective_resistance, entropy, singular_values, spectral_distance
from ._tensors import gram, laplacian, unfolding
from ._train import tensor_train
