"""What the engine asks of a backend, and the choice between the two."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, get_args

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array
from ..._support.diagnostics import InputError, one_of
from ..._support.interrupts import interrupts_kept
from ..hypergraphs import Batch, Scores
from ..structure.blocks import Blocks
from ..structure.faces import Faces
from .choice import accelerator_pays, is_accelerator_demanded, is_cpu
from .device_model import Job, Work
from .listing import Routes
from .native import NativeBackend

if TYPE_CHECKING:
    from jax import Device as JaxDevice
else:
    JaxDevice = Any  # so that get_type_hints needs no import of JAX

BackendName: TypeAlias = Literal["auto", "native", "jax"]
Device: TypeAlias = str | JaxDevice | Sequence[str | JaxDevice] | None
BACKENDS = get_args(BackendName)
DENSE_WORK = Job(2.0**62, Work.DENSE)
"""As ``entries``: a job of large dense kernels, for which an accelerator pays."""


class Backend(Protocol):
    """Arithmetic alone. Validation, errors, limits and measures are the engine's, and the same for both."""

    name: str
    routes: Routes
    chunk_entries: int  # the vertex entries that a chunk of a batch should have
    is_accelerated: bool  # whether a batch may be a JAX array, and stay on its device
    chunks_at_once: int  # how many chunks should be under way together

    @property
    def devices(self) -> tuple[Any, ...]:
        """Where the kernels that exist only in JAX run."""

    def pinned_options(self) -> dict[str, Any]:
        """The ``backend`` and ``device`` that select this backend again, on any thread."""

    def faces(self, edges: Array, weights: Array | None) -> Faces | None:
        """The matrix of ``(m, k)`` integer labels with positive weights; None if they are not valid."""

    def blocks(self, faces: Faces, *, connected: bool = False) -> Blocks:
        """Its blocks. Small ones may stay together, unless each must be ``connected``."""

    def run(self, kernel: str, blocks: Blocks) -> Iterator[tuple[Array, Array, Array]]:
        """Yield some of the blocks, the unit of their γ, and the results of the named kernel of ``_lapack``."""

    def entropies(self, batch: Batch, max_memory: float, dtype: Any, advance: Any) -> Scores:
        """All those steps for many hypergraphs. ``advance``, unless it is None, is told of some as they finish."""

    def fused_gradients(self, batch: Batch) -> tuple[Array, Array] | None:
        """The entropies and each row's derivative by the CUDA kernel, with NaN where it declines; None without it."""


def select_backend(backend: str, device: Any, *, share: bool = False, entries: float | Job = 0) -> Backend:
    """The backend that the arguments ``backend=`` and ``device=`` name.

    Args:
        backend: One of ``BACKENDS``.
        device: What the user gave, or None.
        share: Whether several devices may work on the job.
        entries: The job for ``"auto"``, or the vertex entries of a batch of small hypergraphs. One hypergraph counts
            as none: if it is small a launch costs more than its work, and if large its sparse factors are the CPU's.
    """
    one_of("backend", backend, BACKENDS)
    if backend == "native":
        _require_native(device)
        return NativeBackend()
    is_free_to_choose = backend == "auto" and device is None and not loader.LOAD_ERROR
    if is_free_to_choose and not is_accelerator_demanded() and not (entries and accelerator_pays(entries)):
        return NativeBackend()
    with interrupts_kept():
        from .jitted import JaxBackend

        return JaxBackend(device, share=share)


def _require_native(device: Any) -> None:
    if loader.LOAD_ERROR:
        raise ValueError(
            f"the native kernels are not in this installation ({loader.LOAD_ERROR}). With a C++20 compiler, "
            "such as GCC 11 or Clang 15, run in a clone of hyperjax: HYPERJAX_REQUIRE_NATIVE=1 pip install ."
        )
    if device is not None and not is_cpu(device):
        raise InputError("bad-option", f"the native backend runs on the CPU, not on {device!r}", "use {backend:'jax'}")


@contextmanager
def in_jax(backend: Backend) -> Iterator[None]:
    """For the kernels that exist only in JAX: compute in float64, on the backend's first device."""
    import jax

    with interrupts_kept(), jax.enable_x64(True), jax.default_device(backend.devices[0]):
        yield
