"""Stage 6, the ``hyperjax`` command: takes arguments and files, and gives a display or a results file.

It computes nothing itself: its rows are those of ``entropy_table``.
"""

import gc
import os

from .._engine import has_usable_plugin, plugins
from .program import command
from .work import keep_compiled_kernels


def main() -> None:
    """The entry point."""
    gc.freeze()  # the imported modules live to the end, so no collection need look at them
    keep_compiled_kernels()
    if plugins() and not has_usable_plugin():  # JAX reads these when it is imported
        os.environ.setdefault("JAX_PLATFORMS", "cpu")
        os.environ.setdefault("JAX_SKIP_CUDA_CONSTRAINTS_CHECK", "1")
    command(prog_name="hyperjax")
