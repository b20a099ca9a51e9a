"""The leading singular values and vectors: takes the faces of one hypergraph, and gives the truncated decomposition.

Read ``selection`` first. It solves small blocks densely, and hands each large one to ``lanczos``.
"""

from .selection import leading_pairs

__all__ = ["leading_pairs"]
