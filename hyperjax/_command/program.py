"""The group of commands, and how it ends."""

import os
import sys

import click

from .. import __version__
from .._support.diagnostics import remark_of
from .._support.interrupts import interrupts_kept
from .changes import changes
from .compare import compare
from .correlate import correlate
from .devices import devices
from .entropy import entropy
from .inspect import inspect
from .messages import say
from .rank import rank
from .signals import signals


class _CommandGroup(click.Group):
    """Ends every expected failure with one line and an exit status, never a traceback."""

    def invoke(self, ctx: click.Context) -> None:
        try:
            with interrupts_kept():
                super().invoke(ctx)
            sys.stdout.flush()
        except KeyboardInterrupt:
            say("error", "interrupted")
            ctx.exit(130)
        except BrokenPipeError:
            _discard_output()
            ctx.exit(141)
        except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
            say("error", remark_of(error).message)
            try:
                sys.stdout.flush()
            except OSError:
                _discard_output()
            ctx.exit(1)


def _discard_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    cls=_CommandGroup,
    commands=[entropy, changes, compare, rank, inspect, correlate, signals, devices],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="hyperjax")
def command() -> None:
    """Tensor entropy of uniform hypergraphs.

    \b
    Examples:
      hyperjax entropy edges.txt
      hyperjax changes contacts.csv --window 1h
      hyperjax compare before.csv after.csv
      hyperjax rank edges.txt
      hyperjax inspect table.csv
      hyperjax correlate signals.csv -o triples.csv
      hyperjax signals signals.csv --window 300 --threshold 0.9
      hyperjax devices
    """
