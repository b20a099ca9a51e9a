"""Pure JAX functions for tensor entropy and tensor trains: arrays in, arrays out."""

from ._spectrum import entropy, singular_values
from ._tt_svd import tt_round, tt_svd

__all__ = ["entropy", "singular_values", "tt_round", "tt_svd"]
