"""The ``hyperjax`` command."""

import signal


def main() -> None:
    """The entry point. During the imports, Ctrl-C just ends the process: there is nothing to tidy."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:  # a background job ignores the signal, and must go on doing so
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from .cache import keep_compiled_kernels
    from .program import command

    signal.signal(signal.SIGINT, handler)
    keep_compiled_kernels()
    command(prog_name="hyperjax")
