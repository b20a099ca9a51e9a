"""The group of commands, and how it ends."""

import os
import sys
from importlib import import_module

import click

from .. import __version__
from .._support.diagnostics import remark_of
from .._support.interrupts import interrupts_kept
from .messages import say

COMMANDS = ("changes", "compare", "correlate", "devices", "entropy", "inspect", "rank", "signals")
"""Each stands in the module of its own name."""


class _CommandGroup(click.Group):
    """Imports only the command that runs. Ends every expected failure with one line and a status, never a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # For an unknown name all are loaded, so that click can suggest the nearest.
        for name in [cmd_name] if cmd_name in COMMANDS else COMMANDS:
            self.add_command(getattr(import_module(f".{name}", __package__), name))
        return self.commands.get(cmd_name)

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
