"""``hyperjax correlate``."""

import os
import re
from typing import Any

import click
import numpy as np

from .._analyses import CORRELATIONS, from_correlations
from .._input import read_signals, screened, write
from .._support.diagnostics import collected_remarks, extended, note
from .messages import say
from .options import choice, machine_options, reading_of, require_writable, text_options


@click.command()
@click.argument("file")
@click.option("-o", "--output", required=True, metavar="FILE", help="An edge list, or HIF if it ends in .json.")
@click.option("-k", type=click.IntRange(2), default=3, show_default=True, help="The size of an edge.")
@click.option("--threshold", type=float, default=0.93, show_default=True, help="What an edge's correlation exceeds.")
@choice("--measure", CORRELATIONS, "The multi-correlation.")
@click.option("--samples", metavar="FIRST:STOP", help="Use only these rows of data, counted from 0.")
@click.option("--kind", type=click.Choice(["signals", "contacts"]), help="Found out by default.")
@click.option(
    "--index/--no-index", default=None, help="Whether the first column is a time or a row name. Found out by default."
)
@click.option("--log1p/--no-log1p", default=None, help="Correlate ln(1 + value).  [default: for contacts only]")
@choice("--missing", ["raise", "drop"], "What a sample with a gap does.")
@machine_options
@text_options
def correlate(file: str, output: str, **given: Any) -> None:
    """Turn signals, or a contact matrix, into a hypergraph file.

    FILE is a table with a column for each variable, a symmetric matrix, or rows of 'bin, bin, count'. A pair
    is an edge where Pearson's r exceeds the threshold, and a larger set where sqrt(1 - det R) does.
    --measure chooses Drezner's or Taylor's multi-correlation instead, and for a pair |r|.

    \b
    Examples:
      hyperjax correlate traces.csv --samples 0:1500 -o fed.csv
      hyperjax correlate chr14.csv --threshold 0.95 -o chr14.json
    """
    require_writable(output, overwrite=given["overwrite"])
    if os.path.exists(output) and os.path.exists(file) and os.path.samefile(file, output):
        raise ValueError(f"{file} is both the input and the output; choose another output")
    options = reading_of(given | {"index": None})
    with collected_remarks() as remarks:
        try:
            with screened(options, strict=given["strict"]):
                data, labels, kind = read_signals(file, options, given["kind"], index=given["index"])
            data = data[_samples(given["samples"], len(data))]
            if given["log1p"] or (given["log1p"] is None and kind == "contacts"):
                if (data <= -1).any():
                    raise ValueError(f"ln(1 + value) is not defined at {np.nanmin(data)}; give --no-log1p")
                note("matrix", "the values are correlated as ln(1 + value); --no-log1p takes them as they are")
                data = np.log1p(data)
            limits = {name: given[name] for name in ("missing", "device", "max_memory", "backend", "measure")}
            h = from_correlations(data, given["k"], given["threshold"], labels=labels, **limits)
            write(output, h)
        except ValueError as error:
            raise extended(error, f"{file}: ") from None
        finally:
            for remark in remarks:
                say(remark.level, remark.message, file)
    say("note", f"{h.m:,} edges of size {h.k} among {h.n:,} variables, from {len(data):,} samples", output)


def _samples(text: str | None, count: int) -> slice:
    match = re.fullmatch(r"(\d*):(\d*)", text or ":")
    if not match or not int(match[1] or 0) < int(match[2] or count) <= count:
        raise ValueError(f"--samples must be FIRST:STOP within the {count:,} rows of data, not {text!r}")
    return slice(int(match[1] or 0), int(match[2] or count))
