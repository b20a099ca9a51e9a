"""Entropy of the Laplacian's tensor eigenvalues, by Macaulay's resultant."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._data import Hypergraph, HypergraphLike, as_hypergraph
from .._engine import BackendName, Device, degrees, in_jax, padded_width, select_backend
from .._support.arrays import Array, bounds_of, entropy_of
from .._support.combinations import all_subsets, count_subsets
from .._support.diagnostics import TooLargeError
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
    if h.k == 2 or not h.m:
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
            if not count:
                continue
            block = np.frombuffer(entries).reshape(size, size)
            width = int(padded_width(np.array(size)))  # few widths mean few compilations, and zeros add nothing
            sums += count * np.asarray(modulus_sums(np.pad(block, (0, width - size))))
    return float(entropy_of(sums))


def _macaulay(h: Hypergraph) -> tuple[Any, Array]:
    """Macaulay's matrix, and which of its monomials more than one ``x_i^(k-1)`` divides.

    It has a row and a column for each monomial of degree ``n (k-2) + 1``. A monomial's row belongs to the first vertex
    i whose ``x_i^(k-1)`` divides it, and holds the coefficients of ``(L x^(k-1))_i`` times the quotient.
    """
    from scipy.sparse import csr_array

    total_degree = h.n * (h.k - 2) + 1
    exponents = _monomials(h.n, total_degree)
    is_divisible = exponents >= h.k - 1
    vertex_of_row = is_divisible.argmax(axis=1)

    # With the exponents as digits, a monomial is one integer, and to multiply monomials is to add them.
    place_values = (total_degree + 1) ** np.arange(h.n)[::-1]
    keys = exponents @ place_values

    weights = h.weights / h.weights.max()
    all_rows = np.arange(len(keys))
    rows = [all_rows]
    columns = [all_rows]
    values = [degrees(h.edges.T, weights, h.n)[vertex_of_row]]
    for edge, weight in zip(h.edges, weights, strict=True):
        for vertex in edge:
            vertex_rows = all_rows[vertex_of_row == vertex]
            # Divide by x_vertex^(k-1), and multiply by the edge's other variables.
            key_change = place_values[edge].sum() - h.k * place_values[vertex]
            rows.append(vertex_rows)
            columns.append(np.searchsorted(keys, keys[vertex_rows] + key_change))
            values.append(np.full(len(vertex_rows), -weight))

    coordinates = (np.concatenate(rows), np.concatenate(columns))
    matrix = csr_array((np.concatenate(values), coordinates), shape=(len(keys), len(keys)))
    return matrix, is_divisible.sum(axis=1) > 1


def _monomials(n: int, total_degree: int) -> Array:
    """The exponents of all the monomials of one degree in n variables, in ascending order, by stars and bars."""
    slots = total_degree + n - 1
    bars = all_subsets(slots, n - 1)
    return np.diff(bars, axis=1, prepend=-1, append=slots) - 1


def _strong_blocks(matrix: Any) -> Iterator[tuple[int, bytes]]:
    """The size and the bytes of each diagonal block of the block-triangular form. Bytes can be a ``Counter``'s keys."""
    from scipy.sparse.csgraph import connected_components

    _, component = connected_components(matrix, connection="strong")
    sizes = np.bincount(component)
    for value in matrix.diagonal()[sizes[component] == 1]:
        yield 1, value.tobytes()
    by_component = np.argsort(component, kind="stable")
    for members in np.split(by_component, bounds_of(sizes)[1:-1]):
        if len(members) > 1:
            yield len(members), matrix[members][:, members].toarray().tobytes()
