"""Options that several commands share."""

import os
import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import click

from .._engine import BACKENDS
from .._support.diagnostics import DEFAULT_MAX_MEMORY


class _Bytes(click.ParamType):
    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        match = re.fullmatch(r"(\d+\.?\d*(?:e\d\d?)?) ?([kmgt]?)i?b?", str(value).lower())
        if not match or not float(match[1]):
            self.fail(f"{value!r} is not a size such as 500M or 16G", param, ctx)
        return float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")


def _all_of(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda decorated, option: option(decorated), reversed(options), command)


def choice(flag: str, choices: Sequence[str], help: str) -> Callable[[Any], Any]:
    """An option whose default is its first choice."""
    return click.option(flag, type=click.Choice(choices), default=choices[0], show_default=True, help=help)


text_options = _all_of(
    click.option("--encoding", help="Of text files. Found out by default."),
    click.option("--delimiter", help="One character, 'tab' or 'space'. Found out by default."),
    click.option("--comments", help="What starts a comment; '' for nothing.  [default: #, % and //]"),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--header/--no-header", default=None, help="Whether a table has one. Found out by default."),
)
machine_options = _all_of(
    choice("--backend", BACKENDS, "native is C++, for CPUs."),
    click.option("--device", metavar="NAME", help="A JAX device, such as cpu or gpu:1."),
    click.option(
        "--max-memory", type=_Bytes(), default=DEFAULT_MAX_MEMORY, help="The limit for dense work.  [default: 4G]"
    ),
    click.option("--overwrite", is_flag=True, help="Replace output files that exist."),
)


def require_writable(path: str, overwrite: bool) -> None:
    """Fail now, rather than after the work, if ``path`` may not be written."""
    if os.path.isfile(path) and not overwrite:
        raise FileExistsError(f"{path} exists; --overwrite replaces it")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise FileNotFoundError(f"{path}: its folder does not exist")
