"""The options and the reading that ``hyperjax correlate`` and ``hyperjax signals`` share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import click
import numpy as np

from .._analyses import CORRELATIONS
from .._input import read_signals, screened
from .._support.arrays import Array
from .._support.diagnostics import InputError, collected_remarks, extended, note, warn
from .messages import say
from .options import choice, reading_of

_OPTIONS = (
    click.option("-k", type=click.IntRange(2), default=3, show_default=True, help="The size of an edge."),
    choice("--measure", CORRELATIONS, "The multi-correlation."),
    choice("--variables", ["columns", "rows"], "Where the variables of a table of signals are."),
    click.option("--kind", type=click.Choice(["signals", "contacts"]), help="Found out by default."),
    click.option(
        "--index/--no-index",
        default=None,
        help="Whether the first column is a time or a row name. Found out by default.",
    ),
    click.option("--log1p/--no-log1p", default=None, help="Correlate ln(1 + value).  [default: for contacts only]"),
    choice("--missing", ["raise", "drop"], "What a sample with a gap does."),
)


def signal_options(command: Any) -> Any:
    """Add the options that say how a file becomes hypergraphs."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


class Signals(NamedTuple):
    """What a file holds."""

    data: Array  # (samples, variables)
    labels: Any  # None if the variables have no names
    kind: str


def read_signal_file(file: str, given: dict[str, Any]) -> Signals:
    """The file's values as they stand, with the variables in columns."""
    in_rows = given["variables"] == "rows"
    options = reading_of(given | {"index": None})
    kind = given["kind"] or ("signals" if in_rows else None)
    with screened(options, strict=given["strict"]):
        signals = Signals(*read_signals(file, options, kind, index=given["index"]))
        if not in_rows or signals.kind == "contacts":
            return signals
        steps = np.diff(signals.data[0])
        if given["header"] is None and len(steps) > 1 and (steps > 0).all():
            cause = "the first row always rises, as a time does, but is taken for a variable"
            warn("header", cause, "{header:True} leaves it out, and {header:False} keeps it")
    return Signals(signals.data.T, None, signals.kind)


def transformed(data: Array, kind: str, given: dict[str, Any]) -> Array:
    """The values that are correlated."""
    takes_logarithm = kind == "contacts" if given["log1p"] is None else given["log1p"]
    if not takes_logarithm:
        return data
    if (data <= -1).any():
        raise InputError("bad-number", f"ln(1 + value) is not defined at {np.nanmin(data)}; give --no-log1p")
    note("matrix", "the values are correlated as ln(1 + value); --no-log1p takes them as they are")
    return np.log1p(data)


def require_other_file(file: str, output: str | None) -> None:
    """Refuse an output that would replace the input."""
    if output and os.path.exists(output) and os.path.exists(file) and os.path.samefile(file, output):
        raise ValueError(f"{file} is both the input and the output; choose another output")


@contextmanager
def speaking_of(file: str) -> Iterator[None]:
    """Put the file's name into each remark and error of the block."""
    with collected_remarks() as remarks:
        try:
            yield
        except ValueError as error:
            raise extended(error, f"{file}: ") from None
        finally:
            for remark in remarks:
                say(remark.level, remark.message, file)
