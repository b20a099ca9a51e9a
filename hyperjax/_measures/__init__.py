"""Stage 4, measures: takes a user's arguments, checks them, and gives a number or an array for each hypergraph."""

from .batch import entropy_batch
from .connectivity import distance_totals, edges_among_neighbours
from .contraction import contract
from .distances import SharedLabels, as_square, chosen_pairs, js_distance, js_distances, require_pairs
from .eigenvalues import eigenvalue_entropy
from .gradients import GRADIENT_METHODS, Sensitivity, ValueAndGrad, entropy_and_grad, sensitivity
from .hosvd import HOSVD, hosvd
from .mixed import MEASURES, Measure, blocks_for, edges_for, matrix_entropy, mixed_entropy
from .plans import Plan, explain
from .ragged import ragged_entropies, ragged_gradients
from .spectral import (
    Method,
    certify,
    effective_resistance,
    entropy,
    estimate_entropy,
    shannon,
    singular_values,
    spectral_distance,
)
from .tensors import gram, laplacian, unfolding
from .train import TensorTrain, tensor_train
