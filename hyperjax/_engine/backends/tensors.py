"""PyTorch's CUDA tensors go to the fused kernel. To import this imports PyTorch, and not JAX.

Both functions give None where the kernel is absent, lacks the measure, or does not solve every hypergraph. The CPU's
path then computes the batch, or explains what is wrong with it.
"""

from typing import Any, NamedTuple

import torch

from hyperjax_kernels.internal import cuda
from hyperjax_kernels.internal import tensors as fused_kernel

_INDEX_TYPES = (torch.uint8, torch.int8, torch.int16, torch.int32, torch.int64)
_MAX_LENGTH = 2**31 - 2


class TensorScores(NamedTuple):
    """Tensors on the device. The last two have one entry for each row, or none if no gradient was asked for."""

    entropies: Any  # float64
    gradient: Any  # float64; +inf for a row of weight 0 that would raise the rank, until the backward pass bounds it
    owners: Any  # each row's hypergraph


def score_rows(
    edges: Any, weights: Any, batch: Any, size: int, *, measure: str, with_gradient: bool
) -> TensorScores | None:
    """Score ``(m, k)`` edges where they are. The host reads one flag, and ``batch``'s largest if ``size`` is negative.

    Args:
        edges: Each row is a term, so repeated rows add up.
        weights: One for each row, or None for ones.
        batch: Each row's hypergraph, in any order; or None for one hypergraph.
        size: The number of hypergraphs.
        measure: Which entropy.
        with_gradient: Whether to give the derivative in each row's weight.
    """
    if not _are_plain_rows(edges, weights, batch) or not _kernel_serves(measure, edges.device):
        return None
    device = edges.device
    rows = len(edges)
    if batch is None:
        owners = torch.zeros(rows, dtype=torch.int64, device=device)
        size = 1
    else:
        owners = batch.to(device, torch.int64, copy=True)  # an operator may not return its own input
    if size < 0:
        size = int(owners.max()) + 1
    if not 0 < size <= _MAX_LENGTH or rows > size * cuda.MAX_ROWS:
        return None

    if weights is None:
        weights = torch.ones(rows, device=device)
    weights = weights.detach().reshape(-1).to(device, torch.float64)
    sorted_owners, order = torch.sort(owners, stable=True)
    offsets = torch.searchsorted(sorted_owners, torch.arange(size + 1, device=device), out_int32=True)
    solved = _solve(edges[order], weights[order], offsets, with_gradient=with_gradient)

    covers_rows = (offsets[0] == 0) & (offsets[-1] == rows)
    has_no_padding = edges.min() >= 0  # the CPU's path warns of a -1 that looks like padding
    if not (_is_solved(solved) & covers_rows & has_no_padding):
        return None
    if not with_gradient:
        return TensorScores(solved.entropies, solved.derivatives, owners.new_empty(0))
    gradient = torch.empty_like(solved.derivatives)
    gradient[order] = solved.derivatives
    return TensorScores(solved.entropies, gradient, owners)


def score_arrays(
    edges: Any, weights: Any, offsets: Any, device: Any, *, measure: str, with_gradient: bool
) -> tuple[Any, Any] | None:
    """The entropies and the rows' derivatives, in NumPy, of a ragged batch that the host made from another layout."""
    if not 0 < len(edges) <= _MAX_LENGTH or edges.shape[1] < 2 or not _kernel_serves(measure, device):
        return None
    solved = _solve(
        torch.tensor(edges, device=device),
        torch.tensor(weights, dtype=torch.float64, device=device),
        torch.tensor(offsets, dtype=torch.int32, device=device),
        with_gradient=with_gradient,
    )
    if not _is_solved(solved):
        return None
    return solved.entropies.cpu().numpy(), solved.derivatives.cpu().numpy()


def _kernel_serves(measure: str, device: Any) -> bool:
    return measure == "tensor" and fused_kernel.route_of(device).is_fused


def _solve(edges: Any, weights: Any, offsets: Any, *, with_gradient: bool) -> cuda.Solved:
    # A row of weight 0 has a one-sided derivative, but adds nothing to a value.
    return fused_kernel.solve(
        edges, weights, offsets, dtype="float64", with_gradient=with_gradient, zero_is_padding=not with_gradient
    )


def _is_solved(solved: cuda.Solved) -> Any:
    return (solved.facts[:, 0] == cuda.Status.SOLVED).all()


def _are_plain_rows(edges: Any, weights: Any, batch: Any) -> bool:
    if edges.ndim != 2 or edges.dtype not in _INDEX_TYPES:
        return False
    rows, k = edges.shape
    if weights is None and batch is None and k > rows:  # the CPU's path warns that this may be an edge_index
        return False
    weights_fit = weights is None or (weights.numel() == rows and not weights.is_complex())
    batch_fits = batch is None or (batch.shape == (rows,) and batch.dtype in _INDEX_TYPES)
    return 0 < rows <= _MAX_LENGTH and k > 1 and weights_fit and batch_fits
