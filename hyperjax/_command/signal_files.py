"""The options and the reading that ``hyperjax correlate`` and ``hyperjax signals`` share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import click
import numpy as np
from click.core import ParameterSource

from .._analyses.recordings import audit_orientation
from .._analyses.screening import CORRELATIONS
from .._input import read_signals, screened
from .._support.arrays import Array
from .._support.diagnostics import InputError, collected_remarks, extended, note, warn
from .messages import say
from .options import choice, option_group, reading_of

# The options that say how a file becomes hypergraphs.
signal_options = option_group(
    click.option("-k", type=click.IntRange(2), default=3, show_default=True, help="The size of an edge."),
    choice("--measure", CORRELATIONS, "The measure of correlation among k variables."),
    choice("--variables", ["columns", "rows"], "Where the variables of a table of signals are."),
    click.option(
        "--kind", type=click.Choice(["signals", "contacts"]), help="What the file holds. Detected by default."
    ),
    click.option(
        "--index/--no-index",
        default=None,
        help="Whether the first column is a time or a row name. Detected by default.",
    ),
    click.option("--log1p/--no-log1p", default=None, help="Correlate ln(1 + value).  [default: for contacts only]"),
    choice("--missing", ["raise", "drop"], "Whether a sample with a missing value is an error, or is left out."),
)


def was_typed(option: str) -> bool:
    """Whether the user wrote the option, even with its default value."""
    return click.get_current_context().get_parameter_source(option) is not ParameterSource.DEFAULT


class Signals(NamedTuple):
    """What a file holds."""

    data: Array  # (samples, variables)
    labels: Any  # None if the variables have no names
    kind: str


def read_signal_file(file: str, options: dict[str, Any]) -> Signals:
    """The file's values as they stand, with the variables in columns."""
    in_rows = options["variables"] == "rows"
    # Here --index names a column of times, which is not what the option of ``read`` means.
    reading = reading_of(options | {"index": None})
    kind = options["kind"] or ("signals" if in_rows else None)
    with screened(reading, strict=options["strict"]):
        signals = Signals(*read_signals(file, reading, kind, index=options["index"]))
        is_transposed = in_rows and signals.kind != "contacts"
        if is_transposed and options["header"] is None:
            _audit_first_row(signals.data[0])
    if not was_typed("variables"):
        audit_orientation(signals.data)  # a wide table may well be meant, so --strict does not refuse it
    if is_transposed:
        return Signals(signals.data.T, None, signals.kind)
    return signals


def _audit_first_row(row: Array) -> None:
    """With a variable in each row, warn if the first looks like the times of the samples."""
    steps = np.diff(row)
    if len(steps) > 1 and (steps > 0).all():
        cause = "the first row always rises, as a time does, but is taken for a variable"
        warn("header", cause, "{header:True} leaves it out, and {header:False} keeps it")


def transformed(data: Array, kind: str, options: dict[str, Any]) -> Array:
    """The values that are correlated."""
    takes_logarithm = options["log1p"]
    if takes_logarithm is None:
        takes_logarithm = kind == "contacts"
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
def reporting_on(file: str, options: dict[str, Any]) -> Iterator[None]:
    """Put the file's name into each remark and error of the block, and leave out doubts that the options settle."""
    settled = set(options["accept"] or ())
    if options["index"] is False or (options["variables"] == "rows" and options["header"] is False):
        settled.add("odd-column")  # the user has said that what looks like a time is a variable
    with collected_remarks() as remarks:
        try:
            yield
        except ValueError as error:
            raise extended(error, f"{file}: ") from None
        finally:
            for remark in remarks:
                if remark.code not in settled:
                    say(remark.level, remark.message, file)
