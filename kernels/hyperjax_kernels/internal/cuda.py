"""The limits and the results of the fused CUDA kernel. This needs neither JAX nor PyTorch."""

from .._cuda import MAX_ROWS, MAX_VERTICES, Solved, Status

__all__ = ["MAX_ROWS", "MAX_VERTICES", "Solved", "Status"]
