"""The forward pass on the host: from any layout to weighted rows, their scores, and back to the caller's weights."""

from typing import Any

import numpy as np

from .._data import looks_padded, terms_of, warn_of_padding
from .._data.terms import Terms
from .._engine.backends.tensors import score_arrays
from .._measures import entropy_and_grad, entropy_batch, ragged_entropies, ragged_gradients
from .._support.arrays import Array, bounds_of, lengths
from .._support.diagnostics import InputError
from .settings import LEFT_OUT, Settings


def score_from_host(
    index: Array, weights: Array | None, batch: Array | None, device: Any, settings: Settings
) -> tuple[Array, Array, Array]:
    """What the operator ``score`` gives, in NumPy. ``device`` is where the tensors came from."""
    terms = _terms(index, weights, batch, settings)
    entropies, row_gradient = _score_terms(terms, device, settings)
    if not settings.with_gradient:
        return entropies, np.zeros(0), np.zeros(0, np.int64)
    gradient, owners = terms.pullback(row_gradient)
    if not settings.has_plain_rows:
        shares_in_edges, _ = terms.pullback(lengths(terms.row_bounds) >= 2)
        owners[shares_in_edges == 0] = LEFT_OUT
    return entropies, gradient, owners


def _terms(index: Array, weights: Array | None, batch: Array | None, settings: Settings) -> Terms:
    if settings.padding is not None and weights is None:
        weights = np.ones(index.shape[:1])  # with none, two rows would be doubted as an edge_index
    terms = terms_of(index, weights, batch, settings.layout, settings.k, settings.size, mixed_sizes=True)
    if settings.padding is not None:
        terms = _without_padding(terms, settings.padding, settings.k)
    if settings.measure == "tensor" and not terms.k:
        terms = _of_one_size(terms)

    is_for_entropy_batch = settings.measure == "tensor"  # which gives this warning too
    if settings.has_plain_rows and not is_for_entropy_batch:
        padded_row = looks_padded(index)
        if padded_row is not None:
            warn_of_padding(f"row {padded_row}")
    return terms


def _without_padding(terms: Terms, padding: int, k: int) -> Terms:
    """With ``k``, a row of another size is left empty, so that it is no edge."""
    is_member = terms.edges != padding
    if k:
        is_member[is_member.sum(axis=1) != k] = False
    return terms._replace(vertices=terms.edges[is_member], row_bounds=bounds_of(is_member.sum(axis=1)), k=0)


def _of_one_size(terms: Terms) -> Terms:
    """Refuse edges of several sizes. The terms get their ``k``, unless some rows are empty."""
    sizes = np.flatnonzero(np.bincount(lengths(terms.row_bounds)))
    edge_sizes = sizes[sizes > 0].tolist()
    if len(edge_sizes) > 1:
        remedy = "choose one with {k}, or take them all with {measure:'mixed'}"
        raise InputError("several-sizes", f"the edges have the sizes {edge_sizes}", remedy)
    if len(sizes) == 1:
        return terms._replace(k=int(sizes[0]))
    return terms


def _score_terms(terms: Terms, device: Any, settings: Settings) -> tuple[Array, Array]:
    """The entropies; and if it is asked for, the derivative in each row's weight."""
    if terms.k and not settings.has_plain_rows:  # plain rows have been offered to the fused kernel already
        scores = score_arrays(
            terms.edges,
            terms.weights,
            terms.offsets,
            device,
            measure=settings.measure,
            with_gradient=settings.with_gradient,
        )
        if scores is not None:
            return scores

    if terms.k and settings.measure == "tensor":
        if settings.with_gradient:
            return entropy_and_grad(terms.edges, terms.weights, terms.offsets)
        return entropy_batch(terms.edges, terms.weights, offsets=terms.offsets), np.zeros(0)

    ragged_batch = terms.vertices, terms.row_bounds, terms.weights, terms.offsets
    if settings.with_gradient:
        return ragged_gradients(*ragged_batch, settings.measure)
    return ragged_entropies(*ragged_batch, settings.measure), np.zeros(0)
