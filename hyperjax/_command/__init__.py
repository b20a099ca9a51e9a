"""Stage 6, the ``hyperjax`` command: takes arguments and files, and gives a display or a results file.

It computes nothing itself: its rows are those of ``entropy_table``.
"""

import gc

from .program import command
from .work import keep_compiled_kernels


def main() -> None:
    """The entry point."""
    gc.freeze()  # the imported modules live to the end, so no collection need look at them
    keep_compiled_kernels()
    command(prog_name="hyperjax")
