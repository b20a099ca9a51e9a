"""The two sums that give an entropy.

With Z = Σ γ and T = Σ γ ln γ, the Shannon entropy of the shares γ / Z is ln Z - T / Z. Unlike entropies, the sums of
separate blocks add, so they are what a route computes. ``arrays.entropy_of`` holds that formula for all NumPy code.
"""

import numpy as np

from .arrays import Array, entropy_of, x_log_x


def sums_of(values: Array) -> Array:
    """``(2,)``: Z and T of non-negative values."""
    return np.array([values.sum(), x_log_x(values).sum()])


def shannon(values: Array) -> float:
    """The entropy of non-negative values, once they are divided by their sum. It is 0 if none is positive."""
    # Dividing first makes Z = 1, so that ln Z and T / Z cannot cancel where one value outweighs the rest.
    shares = values[values > 0] / values.sum()
    sums = np.array([1.0, x_log_x(shares).sum()])
    return float(entropy_of(sums))
