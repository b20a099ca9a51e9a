"""The fused CUDA kernel for PyTorch. To import this imports PyTorch, and not JAX."""

from .._tensors import route_of, solve

__all__ = ["route_of", "solve"]
