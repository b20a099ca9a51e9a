"""Pure JAX functions for tensor entropy and tensor trains: arrays in, arrays out."""

from importlib import import_module
from typing import TYPE_CHECKING

# Each is imported on first use, so that the native kernels in this package load without JAX.
_HOMES = {
    "contract": "._contraction",
    "entropy": "._spectrum",
    "singular_values": "._spectrum",
    "tt_round": "._tt_svd",
    "tt_svd": "._tt_svd",
}
__all__ = ["contract", "entropy", "singular_values", "tt_round", "tt_svd"]

if TYPE_CHECKING:
    from ._contraction import contract
    from ._spectrum import entropy, singular_values
    from ._tt_svd import tt_round, tt_svd
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hyperjax_kernels' has no attribute {name!r}")
        globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
