"""The ``hyperjax`` command."""

import signal


def main() -> None:
    """The entry point. While JAX is being imported, Ctrl-C just ends the process: there is nothing to tidy."""
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    from .program import command, keep_compiled_kernels

    signal.signal(signal.SIGINT, handler)
    keep_compiled_kernels()
    command(prog_name="hyperjax")
