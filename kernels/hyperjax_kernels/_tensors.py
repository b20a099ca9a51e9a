"""The fused CUDA kernel on PyTorch's tensors and on its current stream. This module does not import JAX."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import torch

from . import _cuda, _self_test
from ._cuda import FusedSupport, Solved

_LOCK = threading.Lock()


def route_of(device: Any) -> FusedSupport:
    """The route of a ``torch.device``. The first call loads and tests the kernel, and warns if either fails."""
    is_nvidia = device.type == "cuda" and torch.version.hip is None
    if not is_nvidia and not (device.type == "cpu" and _cuda.emulator_path()):
        return FusedSupport(is_fused=False, reason="the fused kernel is for NVIDIA GPUs")
    with _LOCK:
        return _tested_route(device)


def solve(
    edges: Any, weights: Any, offsets: Any, *, dtype: str, with_gradient: bool = False, zero_is_padding: bool = True
) -> Solved:
    """As ``_fused.solve``, for tensors on one device that ``route_of`` allows. It does not wait for the results."""
    _check(edges, weights, offsets)
    device = edges.device
    real = getattr(torch, dtype)
    edges = edges.contiguous()
    offsets = offsets.contiguous()
    items = len(offsets) - 1
    solved = Solved(
        entropies=torch.empty(items, dtype=real, device=device),
        facts=torch.empty((items, 3), dtype=torch.int32, device=device),
        derivatives=torch.empty(len(edges) if with_gradient else 0, dtype=real, device=device),
    )
    problem = _cuda.Problem(
        labels=edges.data_ptr(),
        label_bytes=edges.element_size(),
        offsets=offsets.data_ptr(),
        rows=len(edges),
        items=items,
        k=edges.shape[1],
        zero_is_padding=zero_is_padding,
        real_bytes=solved.entropies.element_size(),
        entropies=solved.entropies.data_ptr(),
        derivatives=solved.derivatives.data_ptr() if with_gradient else None,
        facts=solved.facts.data_ptr(),
    )
    if weights is not None:
        weights = weights.contiguous()
        problem.weights = weights.data_ptr()
        problem.weight_bytes = weights.element_size()
    # PyTorch reuses freed memory only for later work on this stream, so the copies above last long enough.
    with current_stream(device) as stream:
        _cuda.launch(str(_library_for(device)), problem, stream)
    return solved


@contextmanager
def current_stream(device: Any) -> Iterator[int]:
    """Make the device this thread's current one, and give the handle of PyTorch's stream there."""
    if device.type == "cpu":  # the emulator has no streams
        yield 0
        return
    with torch.cuda.device(device):
        yield torch.cuda.current_stream(device).cuda_stream


def _check(edges: Any, weights: Any, offsets: Any) -> None:
    """The kernel gets bare pointers, so it cannot check these itself."""
    _, k = edges.shape
    if edges.is_floating_point() or edges.is_complex() or max(len(edges), k, len(offsets)) >= 2**31:
        raise ValueError(f"edges must be under 2^31 rows of integers, not {tuple(edges.shape)} of {edges.dtype}")
    if offsets.dtype != torch.int32 or offsets.ndim != 1 or offsets.device != edges.device:
        raise ValueError("offsets must be a vector of int32, on the device of the edges")
    if weights is None:
        return
    is_real = weights.dtype in (torch.float32, torch.float64)
    if not is_real or weights.shape != (len(edges),) or weights.device != edges.device:
        raise ValueError("weights must be one float32 or float64 for each row, on the device of the edges")


def _library_for(device: Any) -> str | None:
    return _cuda.emulator_path() if device.type == "cpu" else _cuda.built_path()


@cache
def _tested_route(device: Any) -> FusedSupport:
    def self_test(_: str) -> float:
        return _self_test.largest_error(partial(_solve_arrays, device))

    return _cuda.tested_route(
        _library_for(device), self_test, f"hyperjax.torch copies tensors from {device} to the CPU"
    )


def _solve_arrays(device: Any, *arrays: Any, **options: Any) -> Solved:
    tensors = [None if array is None else torch.from_numpy(array).to(device) for array in arrays]
    return Solved(*(tensor.cpu().numpy() for tensor in solve(*tensors, **options)))
