"""What the engine asks of a backend, and the choice between the two."""

import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol

from hyperjax_kernels import _native

from ..._support.arrays import Array
from ..._support.diagnostics import InputError, one_of
from ..blocks import Blocks
from ..faces import Faces
from ..hypergraphs import Batch, Scores
from .native import NativeBackend

BACKENDS = ("auto", "native", "jax")
_PLUGINS = ("jax_plugins", "libtpu")  # the packages in which JAX looks for an accelerator


class Backend(Protocol):
    """Arithmetic alone. Validation, errors, limits and measures are the engine's, and the same for both."""

    name: str
    chunk_entries: int  # the vertex entries that a chunk of a batch should have
    is_accelerated: bool  # whether a batch may be a JAX array, and stay on its device
    chunks_at_once: int  # how many chunks should be under way together

    @property
    def devices(self) -> tuple[Any, ...]:
        """Where the kernels that exist only in JAX run."""

    def faces(self, edges: Array, weights: Array | None) -> Faces | None:
        """The matrix of ``(m, k)`` integer labels with positive weights; None if they are not valid."""

    def blocks(self, faces: Faces, connected: bool = False) -> Blocks:
        """Its blocks. Small ones may stay together, unless each must be ``connected``."""

    def sums(self, blocks: Blocks) -> Array:
        """``(2,)``: Σ γ and Σ γ ln γ, over the known values and the blocks, which are solved densely."""

    def run(self, kernel: str, blocks: Blocks) -> Iterator[tuple[Array, Array, Array]]:
        """Yield some of the blocks, the unit of their γ, and the results of the named kernel of ``_lapack``."""

    def entropies(self, batch: Batch, max_block: int, dtype: Any, advance: Any) -> Scores:
        """All those steps for many hypergraphs. ``advance``, unless it is None, may hear of some as they finish."""


def select_backend(backend: str, device: Any, share: bool = False) -> Backend:
    """The backend that the arguments ``backend=`` and ``device=`` name. ``share`` allows several devices."""
    if one_of("backend", backend, BACKENDS) == "native":
        if _native.LOAD_ERROR:
            raise ValueError(
                f"the native kernels are not in this installation ({_native.LOAD_ERROR}). With a C++20 compiler, "
                "such as GCC 11 or Clang 15, run in a clone of hyperjax: HYPERJAX_REQUIRE_NATIVE=1 pip install ."
            )
        if device is not None and not _is_cpu(device):
            raise InputError(
                "bad-option", f"the native backend runs on the CPU, not on {device!r}", "use {backend:'jax'}"
            )
        return NativeBackend()
    if backend == "auto" and device is None and not _native.LOAD_ERROR and not _jax_has_accelerator():
        return NativeBackend()
    from .jitted import JaxBackend

    return JaxBackend(device, share)


@contextmanager
def in_jax(backend: Backend) -> Iterator[None]:
    """For the kernels that exist only in JAX: compute in float64, on the backend's first device."""
    import jax

    with jax.enable_x64(True), jax.default_device(backend.devices[0]):
        yield


def _is_cpu(device: Any) -> bool:
    if isinstance(device, list | tuple):
        return all(map(_is_cpu, device))
    return (device.partition(":")[0] if isinstance(device, str) else getattr(device, "platform", None)) == "cpu"


def _jax_has_accelerator() -> bool:
    """Whether JAX would pick one. JAX is asked only if it has a plugin that it is allowed to use."""
    if os.environ.get("HYPERJAX_FORCE_ACCELERATOR", "") not in ("", "0"):
        return True
    default = getattr(getattr(sys.modules.get("jax"), "default_device", None), "value", None)
    if default is not None:
        return not _is_cpu(default)
    platforms = os.environ.get("JAX_PLATFORMS", "")
    if platforms.startswith("cpu") or not (platforms or _has_plugin()):
        return False
    import jax

    return jax.default_backend() != "cpu"


@cache
def _has_plugin() -> bool:
    return "PJRT_NAMES_AND_LIBRARY_PATHS" in os.environ or any(map(importlib.util.find_spec, _PLUGINS))
