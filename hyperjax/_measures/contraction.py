"""The Laplacian or the adjacency tensor times one vector in all modes but one, as a sum over the edges."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._data import Hypergraph, HypergraphLike, as_hypergraph, given_weights
from .._support.arrays import STRIP, Array, is_masked
from .._support.diagnostics import InputError, InputTypeError, one_of

TensorName: TypeAlias = Literal["laplacian", "adjacency"]
_TENSOR_NAMES = get_args(TensorName)

_ONE_FOR_EACH_VERTEX = "give one real number for each vertex, in the order of Hypergraph.labels"


def contract(
    x: HypergraphLike, vector: ArrayLike, tensor: TensorName = "laplacian", *, k: int | None = None
) -> NDArray[np.float64]:
    """The tensor times ``vector`` in all modes but one: ``L v^(k-1)``, or ``A v^(k-1)``.

    Entry i of ``A v^(k-1)`` is a sum over the edges that hold i: the edge's weight times the product of v at its
    other vertices. Entry i of ``L v^(k-1)`` is ``degree[i] * v[i]**(k-1)`` less that sum. It takes O(n + k m) time.

    Args:
        x: A hypergraph, as for ``entropy``. In a loop, pass a ``Hypergraph``, so that the input is read only once.
        vector: ``(n,)`` finite real numbers, in the order of ``Hypergraph.labels``.
        tensor: ``"laplacian"`` or ``"adjacency"``.
        k: Keep the edges of exactly this size.

    Returns:
        An ``(n,)`` array, in the order of ``Hypergraph.labels``.

    Raises:
        InputError: ``x`` is not a uniform hypergraph, or ``vector`` is not one finite number for each vertex.

    Examples:
        >>> contract([(0, 1, 2)], [2, 3, 0], tensor="adjacency").tolist()
        [0.0, 0.0, 6.0]
        >>> contract([(0, 1, 2)], [2, 3, 0]).tolist()
        [4.0, 9.0, -6.0]
    """
    one_of("tensor", tensor, _TENSOR_NAMES)
    h = as_hypergraph(x, k)
    values = _checked_vector(vector, h)
    weights = given_weights(h)

    result = np.zeros(h.n)
    edges_per_strip = max(STRIP // h.k, 1024)  # so that the temporaries stay in cache
    for start in range(0, h.m, edges_per_strip):
        strip = slice(start, start + edges_per_strip)
        vertices = h.edges[strip].T.ravel()
        factors = values.take(vertices).reshape(h.k, -1)
        terms = _products_of_others(factors)
        if tensor == "laplacian":
            # Each edge adds its own share of the degree, so that the degrees need no pass of their own.
            terms = _power(factors, h.k - 1) - terms
        if weights is not None:
            terms *= weights[strip]
        np.add.at(result, vertices, terms.ravel())
    return result


def _products_of_others(factors: Array) -> Array:
    """Row p is the product of all the rows but p.

    That is the product of the rows before p times that of the rows after it. To divide the whole product by row p
    would fail at a zero.
    """
    products = np.empty_like(factors)
    products[0] = 1
    for row in range(1, len(factors)):
        np.multiply(products[row - 1], factors[row - 1], out=products[row])
    later_rows = factors[-1].copy()
    for row in range(len(factors) - 2, 0, -1):
        products[row] *= later_rows
        later_rows *= factors[row]
    products[0] = later_rows
    return products


def _power(base: Array, exponent: int) -> Array:
    """``base ** exponent`` by repeated squaring, which is several times as fast as NumPy's general power."""
    if exponent == 1:
        return base
    power = np.square(_power(base, exponent // 2))
    if exponent % 2:
        power *= base
    return power


def _checked_vector(vector: Any, h: Hypergraph) -> Array:
    """``vector`` as ``(n,)`` finite floats."""
    try:
        values = np.asarray(vector)
    except (TypeError, ValueError, RuntimeError) as error:  # ragged lists, JAX's tracers and PyTorch's variables
        remedy = f"{_ONE_FOR_EACH_VERTEX}. For derivatives, use hyperjax_kernels.contract"
        raise InputTypeError("bad-option", "vector cannot be read as a NumPy array", remedy) from error
    if values.dtype.kind not in "biuf":
        cause = f"vector must hold real numbers, and this {type(vector).__name__} has dtype {values.dtype}"
        raise InputTypeError("bad-option", cause, _ONE_FOR_EACH_VERTEX)
    if values.shape != (h.n,):
        cause = f"vector has shape {values.shape}, and the hypergraph has {h.n:,} vertices"
        raise InputError("bad-option", cause, _ONE_FOR_EACH_VERTEX)
    if is_masked(vector):
        raise InputError("bad-number", "vector has masked entries", "fill them, as with vector.filled(0)")
    if _has_labels_in_another_order(vector, h):
        cause = "the index of vector holds the vertices' labels in another order than Hypergraph.labels"
        raise InputError("bad-option", cause, "pass vector.loc[h.labels], or vector.to_numpy() to go by position")
    is_finite = np.isfinite(values)
    if not is_finite.all():
        position = is_finite.argmin()
        raise InputError("bad-number", f"vector[{position}] is {values[position]}", "every entry must be finite")
    return values.astype(np.float64, copy=False)


def _has_labels_in_another_order(vector: Any, h: Hypergraph) -> bool:
    """Whether ``vector`` is a pandas Series that would mean one thing by position and another by label."""
    index = getattr(vector, "index", None)
    if index is None or not hasattr(index, "tolist"):
        return False
    index_labels = index.tolist()
    labels = h.labels.tolist()
    return index_labels != labels and set(index_labels) == set(labels)
