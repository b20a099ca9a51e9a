"""``hyperjax correlate``."""

import re
from typing import Any

import click

from .._analyses.correlations import from_correlations
from .._input import write
from .messages import say
from .options import machine_of, machine_options, require_writable, text_options
from .signal_files import read_signal_file, reporting_on, require_other_file, signal_options, transformed


@click.command()
@click.argument("file")
@click.option("-o", "--output", required=True, metavar="FILE", help="An edge list, or HIF if it ends in .json.")
@click.option(
    "--threshold", type=float, default=0.93, show_default=True, help="The correlation that an edge must exceed."
)
@click.option("--samples", metavar="FIRST:STOP", help="Use only these rows of data, counted from 0.")
@signal_options
@machine_options
@text_options
def correlate(file: str, output: str, **options: Any) -> None:
    """Turn signals, or a contact matrix, into a hypergraph file.

    FILE is a table with a column for each variable, a symmetric matrix, or rows of 'bin, bin, count'. A pair
    is an edge where Pearson's r exceeds the threshold, and a larger set where sqrt(1 - det R) does.
    --measure chooses Drezner's or Taylor's multi-correlation instead, and for a pair |r|.

    \b
    Examples:
      hyperjax correlate traces.csv --samples 0:1500 -o fed.csv
      hyperjax correlate chr14.csv --threshold 0.95 -o chr14.json
    """
    require_writable(output, overwrite=options["overwrite"])
    require_other_file(file, output)
    with reporting_on(file, options):  # doubts about the file are said before the long work
        data, labels, kind = read_signal_file(file, options)
    with reporting_on(file, options):
        data = data[_sample_range(options["samples"], len(data))]
        data = transformed(data, kind, options)
        h = from_correlations(
            data,
            options["k"],
            options["threshold"],
            labels=labels,
            missing=options["missing"],
            measure=options["measure"],
            **machine_of(options)._asdict(),
        )
        write(output, h)
    say("note", f"{h.m:,} edges of size {h.k} among {h.n:,} variables, from {len(data):,} samples", output)


def _sample_range(text: str | None, count: int) -> slice:
    """The rows that ``--samples FIRST:STOP`` names, among ``count``. Either end may be left out."""
    match = re.fullmatch(r"(\d*):(\d*)", text or ":")
    if match:
        first = int(match[1] or 0)
        stop = int(match[2] or count)
        if first < stop <= count:
            return slice(first, stop)
    raise ValueError(f"--samples must be FIRST:STOP within the {count:,} rows of data, not {text!r}")
