"""The spectral measures of one hypergraph."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import Hypergraph, HypergraphLike, as_hypergraph
from .._engine import (
    DENSE_WORK,
    MAX_EXACT,
    MAX_PROBES,
    MIN_PROBES,
    Backend,
    BackendName,
    Certificate,
    Device,
    Estimate,
    blocks_of,
    certify_blocks,
    estimate_blocks,
    exact_entropy,
    nonzero_spectrum,
    reciprocal_sum,
    select_backend,
)
from .._support.arrays import Array
from .._support.diagnostics import DEFAULT_MAX_MEMORY, nats_in_unit, one_of, positive, require_memory, whole_number
from .._support.interrupts import interruptible
from .._support.sums import shannon
from .connectivity import is_connected
from .mixed import MEASURES, Measure, blocks_for, edges_for

Method: TypeAlias = Literal["gram", "exact", "svd", "tt", "dense"]
METHODS = get_args(Method)
_FROM_GRAM = ("gram", "exact")


def entropy(
    x: HypergraphLike,
    method: Method = "gram",
    *,
    k: int | None = None,
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
    progress: bool = False,
    base: float | None = None,
) -> float:
    """The exact tensor entropy, in nats: the Shannon entropy of the normalised singular values.

    Args:
        x: A ``Hypergraph``, anything that it accepts, or the path of a file.
        method: ``"gram"`` or ``"exact"``, the fastest; or the paper's algorithms ``"svd"`` (1), ``"tt"`` (2), and
            ``"dense"``, which is Algorithm 1 on the literal ``n × n^(k-1)`` matrix.
        k: Keep the edges of exactly this size.
        device: A JAX device or a name such as ``"gpu:0"``. Giving one selects the JAX backend.
        max_memory: Bytes that the matrices and factors of a block may take. A larger job is refused.
        backend: ``"native"`` (C++, for CPUs) or ``"jax"``. ``"auto"`` takes JAX if ``device`` is given, if an
            accelerator would be faster, or if the native kernels were not built.
        progress: Show a progress bar.
        base: That of the logarithms; by default e.

    Returns:
        The entropy, within 1e-10; 0 with no edges.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> round(entropy([(1, 2, 3), (2, 3, 4)]), 10)
        1.335766199
    """
    chosen, unit = select_backend(backend, device), nats_in_unit(base)
    if one_of("method", method, METHODS) not in _FROM_GRAM:
        return shannon(_relative_spectrum(as_hypergraph(x, k), method, chosen, max_memory)) / unit
    return exact_entropy(x, k, chosen, max_memory, progress=progress) / unit


def singular_values(
    x: HypergraphLike,
    method: Method = "gram",
    *,
    k: int | None = None,
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
) -> Array:
    """The ``(n,)`` singular values of the Laplacian's unfolding, descending.

    On the native backend they come from LAPACK's eigenvalues of each block of the Gram matrix. A block whose values
    span many decades takes an SVD of its Cholesky factor instead, which keeps the small ones accurate. ``entropy``
    does neither by default: it integrates over the spectrum without finding it.

    Args:
        x: A hypergraph, as for ``entropy``.
        method: As for ``entropy``.
        k: Keep the edges of exactly this size.
        device: As for ``entropy``.
        max_memory: Bytes that a block's matrices may take.
        backend: As for ``entropy``.

    Returns:
        One value for each vertex, with 0 for an isolated one.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> singular_values([(0, 1), (1, 2)]).round(12).tolist()
        [3.0, 1.0, 0.0]
    """
    one_of("method", method, METHODS)
    h = as_hypergraph(x, k)
    remedy = "Leave the isolated vertices out: each only adds a zero."
    require_memory(8 * h.n, max_memory, f"Listing {h.n:,} singular values", remedy)
    values = _relative_spectrum(h, method, select_backend(backend, device), max_memory)
    return np.pad(values * h.weights.max(initial=0), (0, h.n - len(values)))


def effective_resistance(
    x: HypergraphLike,
    *,
    k: int | None = None,
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
    progress: bool = False,
) -> float:
    """``n Σ 1/γ``, and infinity if the hypergraph is not connected. For k = 2, the Kirchhoff index.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.
        device: As for ``entropy``.
        max_memory: Bytes that a block's matrices may take.
        backend: As for ``entropy``.
        progress: Show a progress bar.

    Returns:
        The resistance; 0 for a lone vertex.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: A block does not fit ``max_memory``.
        ValueError: The weights span more than 150 decades.

    Examples:
        >>> round(effective_resistance([(0, 1), (1, 2)]), 12)
        4.0
    """
    h = as_hypergraph(x, k)
    chosen = select_backend(backend, device)
    if not is_connected(h):
        return math.inf
    if h.m == 0:
        return 0.0
    scale = float(h.weights.max())
    if h.weights.min() / scale <= WEIGHT_FLOOR:
        raise ValueError("the weights span more than 150 decades, too many for the effective resistance")
    return h.n * reciprocal_sum(h, chosen, max_memory, progress=progress) / scale


def spectral_distance(
    x: HypergraphLike,
    y: HypergraphLike,
    *,
    k: int | None = None,
    device: Device = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
) -> float:
    """The mean squared difference of two normalised, sorted spectra; the shorter is padded with zeros.

    Args:
        x: A hypergraph, as for ``entropy``.
        y: Another.
        k: Keep the edges of exactly this size.
        device: As for ``entropy``.
        max_memory: Bytes that a block's matrices may take.
        backend: As for ``entropy``.

    Returns:
        The distance, which ignores labels.

    Raises:
        InputError: One of the two is not a uniform hypergraph.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> round(spectral_distance([(0, 1, 2)], [(0, 1, 2), (3, 4, 5)]), 6)
        0.027778
    """
    one = as_hypergraph(x, k)
    other = as_hypergraph(y, k)
    chosen = select_backend(backend, device)
    spectra = [_relative_spectrum(h, "gram", chosen, max_memory) for h in (one, other)]
    length = max(map(len, spectra))
    first, second = [np.pad(values / values.sum(), (0, length - len(values))) for values in spectra]
    n = max(one.n, other.n, 1)
    return float(((first - second) ** 2).sum() / n)


def _relative_spectrum(h: Hypergraph, method: str, backend: Backend, max_memory: float) -> Array:
    """Descending singular values over the largest weight, less some or all of the zeros."""
    if h.m == 0:
        return np.zeros(0)
    if method in _FROM_GRAM:
        return np.sort(nonzero_spectrum(h, backend, max_memory))[::-1]
    from .algorithms import paper_spectrum

    return paper_spectrum(h, method, backend, max_memory)


@interruptible
def estimate_entropy(
    x: HypergraphLike,
    tol: float = 1e-4,
    seed: int = 0,
    *,
    k: int | None = None,
    max_probes: int = MAX_PROBES,
    max_exact: int = MAX_EXACT,
    device: Device = None,
    progress: bool = False,
    backend: BackendName = "auto",
    measure: Measure = "tensor",
    max_size: int | None = None,
    base: float | None = None,
) -> Estimate:
    """The tensor entropy to a standard error of ``tol``, in memory that is linear in ``k m``.

    Args:
        x: Anything that ``Hypergraph`` accepts.
        tol: Probes are added until ``stderr <= tol``.
        seed: The same seed gives the same result.
        k: Keep the edges of exactly this size.
        max_probes: The budget, at least 32. If it ends first, ``converged`` is false, with a warning.
        max_exact: Blocks of up to this many vertices are solved exactly. 0 estimates them all.
        device: A device, a name or a list. By default, probes are shared among all of JAX's devices.
        progress: Show a progress bar.
        backend: As for ``entropy``. The solver runs in JAX on either, with native products on a CPU.
        measure: ``"mixed"`` estimates ``mixed_entropy``, and the name of a matrix ``matrix_entropy``.
        max_size: As for those two.
        base: That of the logarithms; by default e.

    Returns:
        The value, its standard error, and whether that reached ``tol``.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.

    Examples:
        >>> estimate_entropy([(0, 1, 2), (1, 2, 3)]).stderr
        0.0
    """
    unit = nats_in_unit(base)
    tol = positive("tol", tol) * unit
    seed = whole_number("seed", seed, 0)
    max_probes = whole_number("max_probes", max_probes, MIN_PROBES)
    max_exact = whole_number("max_exact", max_exact, 0)
    chosen = select_backend(backend, device, share=True)
    if one_of("measure", measure, MEASURES) != "tensor":
        blocks = blocks_for(edges_for(x, k, max_size, "once"), measure, chosen)
    elif max_size is None:
        blocks = blocks_of(x, k, chosen)
    else:
        raise ValueError("max_size= is for the measures of mixed sizes; the tensor entropy takes k=")
    if blocks.size.max(initial=0) > max_exact:  # the probes are dense products
        chosen = select_backend(backend, device, share=True, entries=DENSE_WORK)
    in_nats = estimate_blocks(blocks, chosen, tol, seed, max_probes, max_exact, progress=progress)
    return replace(in_nats, value=in_nats.value / unit, stderr=in_nats.stderr / unit)


def certify(
    x: HypergraphLike,
    tol: float = 1e-6,
    *,
    k: int | None = None,
    backend: BackendName = "auto",
    max_memory: float = DEFAULT_MAX_MEMORY,
    progress: bool = False,
    device: Device = None,
    base: float | None = None,
) -> Certificate:
    """An interval around the entropy, from error bounds and stated allowances. A larger ``tol`` costs less.

    No random numbers enter, but the interval is not a proof. The remainder of a series is bounded. The error of a
    fitted quadrature is sampled on a grid, and rounding has a fixed allowance of 3e-11 nats, which comes from tests.

    Args:
        x: A hypergraph, as for ``entropy``.
        tol: Half the width that the interval may have. Rounding sets a floor of about 1e-10.
        k: Keep the edges of exactly this size.
        backend: As for ``entropy``.
        max_memory: Bytes that a block's factors may take. If they do not fit, the interval does without them,
            and may be wider than was asked for.
        progress: Show a progress bar.
        device: As for ``entropy``.
        base: That of the logarithms; by default e.

    Returns:
        The value, the ends of the interval, and whether it is as narrow as ``tol`` asks.

    Raises:
        InputError: ``x`` is not a uniform hypergraph, or ``tol`` is not positive.

    Examples:
        >>> interval = certify([(0, 1, 2), (1, 2, 3)])
        >>> interval.lower <= 1.3357661990219305 <= interval.upper, interval.converged
        (True, True)
    """
    tol = positive("tol", tol)
    chosen = select_backend(backend, device)
    unit = nats_in_unit(base)
    blocks = blocks_of(x, k, chosen)
    in_nats = certify_blocks(blocks, chosen, tol * unit, max_memory, progress=progress)
    return replace(in_nats, value=in_nats.value / unit, lower=in_nats.lower / unit, upper=in_nats.upper / unit)
