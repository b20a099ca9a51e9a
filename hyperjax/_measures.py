"""The spectral measures of one hypergraph."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from . import _solve
from ._arrays import Array
from ._blocks import Blocks, find_blocks
from ._connectivity import is_connected
from ._devices import Devices, resolve_devices
from ._diagnostics import DEFAULT_MAX_MEMORY, one_of, require_memory, whole_number
from ._hypergraph import Hypergraph, as_hypergraph
from ._stack import WEIGHT_FLOOR, RepeatedVertexError, Stack, is_edge_array, stack_arrays, stack_of

METHODS = ("gram", "svd", "tt", "dense")


def entropy(
    x: Any, method: str = "gram", *, k: int | None = None, device: Any = None, max_memory: float = DEFAULT_MAX_MEMORY
) -> float:
    """The exact tensor entropy, in nats: the Shannon entropy of the normalised singular values.

    Args:
        x: Anything that ``Hypergraph`` accepts.
        method: ``"gram"``, the fastest; or the paper's algorithms ``"svd"`` (1), ``"tt"`` (2), and
            ``"dense"``, which is Algorithm 1 on the literal ``n × n^(k-1)`` matrix.
        k: Keep the edges of exactly this size.
        device: A JAX device or a name such as ``"gpu:0"``. By default, JAX's own.
        max_memory: Bytes that the dense part of the work may take. A larger job is refused.

    >>> round(entropy([(1, 2, 3), (2, 3, 4)]), 10)
    1.335766199
    """
    devices = resolve_devices(device)
    if one_of("method", method, METHODS) != "gram":
        return shannon(_relative_spectrum(as_hypergraph(x, k), method, devices, max_memory))
    stack = as_stack(x, k)
    return 0.0 if stack is None else float(_solve.entropies(_solvable(stack, max_memory), devices)[0])


def singular_values(
    x: Any, method: str = "gram", *, k: int | None = None, device: Any = None, max_memory: float = DEFAULT_MAX_MEMORY
) -> Array:
    """The ``(n,)`` singular values of the Laplacian's unfolding, descending. Arguments as for ``entropy``.

    >>> singular_values([(0, 1), (1, 2)]).round(12).tolist()
    [3.0, 1.0, 0.0]
    """
    one_of("method", method, METHODS)
    h = as_hypergraph(x, k)
    remedy = "Leave the isolated vertices out: each only adds a zero."
    require_memory(8 * h.n, max_memory, f"Listing {h.n:,} singular values", remedy)
    values = _relative_spectrum(h, method, resolve_devices(device), max_memory)
    return np.pad(values * h.weights.max(initial=0), (0, h.n - len(values)))


def effective_resistance(
    x: Any, *, k: int | None = None, device: Any = None, max_memory: float = DEFAULT_MAX_MEMORY
) -> float:
    """``n Σ 1/γ``, and infinity if the hypergraph is not connected. For k = 2, the Kirchhoff index.

    >>> round(effective_resistance([(0, 1), (1, 2)]), 12)
    4.0
    """
    h, devices = as_hypergraph(x, k), resolve_devices(device)
    if not is_connected(h):
        return math.inf
    if h.m == 0:
        return 0.0
    stack = stack_of(h)
    if stack.weights is not None and stack.weights.min() <= WEIGHT_FLOOR:
        raise ValueError("the weights span more than 150 decades, too many for the effective resistance")
    blocks = _solvable(stack, max_memory, connected=True)
    return h.n * _solve.reciprocal_sum(blocks, devices) / float(stack.scales[0])


def spectral_distance(
    x: Any, y: Any, *, k: int | None = None, device: Any = None, max_memory: float = DEFAULT_MAX_MEMORY
) -> float:
    """The mean squared difference of two normalised, sorted spectra; the shorter is padded with zeros.

    >>> round(spectral_distance([(0, 1, 2)], [(0, 1, 2), (3, 4, 5)]), 6)
    0.027778
    """
    pair, devices = (as_hypergraph(x, k), as_hypergraph(y, k)), resolve_devices(device)
    spectra = [_relative_spectrum(h, "gram", devices, max_memory) for h in pair]
    length = max(map(len, spectra))
    first, second = (np.pad(values / values.sum(), (0, length - len(values))) for values in spectra)
    return float(((first - second) ** 2).sum() / max(pair[0].n, pair[1].n, 1))


def shannon(values: Array) -> float:
    """The entropy of non-negative values, once they are divided by their sum."""
    shares = values[values > 0] / values.sum()
    return abs(float((shares * np.log(shares)).sum()))


def as_stack(x: Any, k: int | None) -> Stack | None:
    """The engine's input for ``x``, or None if it has no edges. An array skips the work on labels."""
    if is_edge_array(x, k if k is None else whole_number("k", k, 2)):
        with suppress(RepeatedVertexError):
            return stack_arrays([x])
    h = as_hypergraph(x, k)
    return stack_of(h) if h.m else None


def _solvable(stack: Stack, max_memory: float, connected: bool = False) -> Blocks:
    blocks = find_blocks(stack, connected)
    _solve.require_solvable(int(blocks.size.max(initial=0)), max_memory)
    return blocks


def _relative_spectrum(h: Hypergraph, method: str, devices: Devices, max_memory: float) -> Array:
    """Descending singular values over the largest weight, less some or all of the zeros."""
    if h.m == 0:
        return np.zeros(0)
    if method == "gram":
        values = _solve.nonzero_spectrum(_solvable(stack_of(h), max_memory, connected=h.k == 2), devices)
        return np.sort(values)[::-1]
    from ._algorithms import paper_spectrum

    return paper_spectrum(h, method, devices[0], max_memory)
