"""Entropy of the Laplacian's tensor eigenvalues, by Macaulay's resultant."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._data import Hypergraph, HypergraphLike, as_hypergraph
from .._engine import BackendName, Device, degrees, in_jax, padded_width, select_backend
from .._support.arrays import Array, bounds_of, entropy_of
from .._support.combinations import all_subsets, count_subsets
from .._support.diagnostics import TooLargeError
from .._support.sizes import PAIR
from .spectral import entropy

MAX_ROWS = 5000
"""The largest Macaulay matrix: n <= 7 for k = 3, and n <= 5 for k = 4 and 5."""


def eigenvalue_entropy(
    x: HypergraphLike, *, k: int | None = None, device: Device = None, backend: BackendName = "auto"
) -> float:
    """The entropy of the moduli of the ``n (k-1)^(n-1)`` solutions λ of ``L x^(k-1) = λ x^[k-1]``.

    Isolated vertices count, since they multiply the eigenvalues. The cost is exponential, so n is limited to
    7 for k = 3, and to 5 for k = 4 and 5. For k = 2 this is ``entropy``, at any size.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.
        device: As for ``entropy``.
        backend: As for ``entropy``.

    Returns:
        The entropy, in nats.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: n is past its limit.

    Examples:
        >>> round(eigenvalue_entropy(Hypergraph([(0, 1, 2)], vertices=7)), 6)
        4.941013
    """
    h = as_hypergraph(x, k)
    if h.k == PAIR or not h.m:
        return entropy(h, device=device, backend=backend)
    if count_subsets(h.n * (h.k - 1), h.n - 1) > MAX_ROWS:
        raise TooLargeError(
            f"eigenvalue entropy at n = {h.n:,}, k = {h.k:,} needs a resultant matrix of more than {MAX_ROWS:,} "
            "rows. The limit is n = 7 for k = 3, and n = 5 for k = 4 and 5; entropy has none."
        )
    from hyperjax_kernels.internal.device import modulus_sums

    matrix, in_minor = _macaulay(h)
    # The spectrum is the matrix's less the minor's. Many of their blocks are equal, and cancel unsolved.
    blocks = Counter(_strong_blocks(matrix))
    blocks.subtract(_strong_blocks(matrix[in_minor][:, in_minor]))
    sums = np.zeros(2)
    with in_jax(select_backend(backend, device)):
        for (size, entries), count in blocks.items():
            if count:
                block = np.frombuffer(entries).reshape(size, size)
                sums += count * np.asarray(modulus_sums(np.pad(block, (0, int(padded_width(np.array(size))) - size))))
    return float(entropy_of(sums))


def _macaulay(h: Hypergraph) -> tuple[Any, Array]:
    """Macaulay's matrix, and which of its monomials more than one ``x_i^(k-1)`` divides."""
    from scipy.sparse import csr_array

    n, power = h.n, h.k - 1
    degree = n * (power - 1) + 1
    bars = all_subsets(degree + n - 1, n - 1)  # stars and bars; the monomials come out in ascending order
    exponents = np.diff(bars, axis=1, prepend=-1, append=degree + n - 1) - 1
    places = (degree + 1) ** np.arange(n)[::-1]
    keys, divisible = exponents @ places, exponents >= power
    equation, weights = divisible.argmax(axis=1), h.weights / h.weights.max()

    own = np.arange(len(keys))
    rows, columns, values = [own], [own], [degrees(h.edges.T, weights, n)[equation]]
    for edge, weight in zip(h.edges, weights, strict=True):
        for vertex in edge:
            rows.append(own[equation == vertex])
            columns.append(np.searchsorted(keys, keys[rows[-1]] + places[edge].sum() - h.k * places[vertex]))
            values.append(np.full(len(rows[-1]), -weight))
    entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    return csr_array(entries, shape=(len(keys),) * 2), divisible.sum(axis=1) > 1


def _strong_blocks(matrix: Any) -> Iterator[tuple[int, bytes]]:
    """The size and the bytes of each diagonal block of the block-triangular form."""
    from scipy.sparse.csgraph import connected_components

    component = connected_components(matrix, connection="strong")[1]
    sizes = np.bincount(component)
    yield from ((1, value.tobytes()) for value in matrix.diagonal()[sizes[component] == 1])
    for members in np.split(np.argsort(component, kind="stable"), bounds_of(sizes)[1:-1]):
        if len(members) > 1:
            yield len(members), matrix[members][:, members].toarray().tobytes()
