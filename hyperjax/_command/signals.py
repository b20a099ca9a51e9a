"""``hyperjax signals``."""

import sys
from typing import Any

import click
import numpy as np

from .._analyses import columns_of
from .._analyses.comparisons import STATISTICS
from .._analyses.permutations import checked_design
from .._analyses.signal_changes import window_tests
from .._analyses.signal_tests import SignalDesign
from .._analyses.signals import signal_table
from .._support.arrays import Array
from .._support.diagnostics import InputError, progress_bar
from .changes import DEGREES_ONLY
from .messages import say
from .options import bits_option, choice, json_option, machine_of, machine_options, output_option, text_options
from .output import Output
from .plot import Figure
from .signal_files import (
    Signals,
    read_signal_file,
    reporting_on,
    require_other_file,
    signal_options,
    transformed,
    was_typed,
)
from .signal_plot import draw_signals

_TEST_OPTIONS = ("statistic", "samples", "block", "seed")


@click.command()
@click.argument("file")
@click.option("--window", type=click.IntRange(2), metavar="N", help="The samples in a window.  [default: all]")
@click.option("--step", type=click.IntRange(1), metavar="N", help="From one window to the next.  [default: the width]")
@click.option(
    "--threshold",
    "thresholds",
    type=float,
    multiple=True,
    default=[0.9],
    show_default=True,
    help="The correlation that an edge must exceed; may be repeated.",
)
@signal_options
@click.option("--test", is_flag=True, help="Test each window against as many samples before it.")
@choice("--statistic", STATISTICS, "The test statistic, as for `hyperjax changes`.")
@click.option("--samples", type=click.IntRange(1), default=999, show_default=True, help="Permutations in each test.")
@click.option(
    "--block", type=click.IntRange(1), metavar="N", help="Samples that are permuted together.  [default: from the data]"
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of the permutations.")
@bits_option
@json_option
@output_option
@click.option("--plot", metavar="FILE", help="Draw the entropy by time and threshold, as .png, .pdf or .svg.")
@machine_options
@text_options
def signals(file: str, **options: Any) -> None:
    """Print the entropy of the correlation hypergraph, for each window and threshold.

    FILE is as for `hyperjax correlate`. The windows of a contact matrix are squares along its diagonal. `start` and
    `stop` count samples from 0. --test permutes blocks of samples, whose length comes from the autocorrelation and is
    printed as `block`. `adjusted_pvalue` allows for all the windows and thresholds.

    \b
    Examples:
      hyperjax signals traces.csv --window 300 --step 25 --threshold 0.85 --threshold 0.9 --plot sweep.png
      hyperjax signals traces.csv --window 1500 --threshold 0.93 --test
    """
    _check(options)
    for path in (options["output"], options["plot"]):
        require_other_file(file, path)
    output = Output(options)
    figure = Figure.named(options["plot"], overwrite=options["overwrite"])
    with reporting_on(file, options):  # doubts about the file are said before the long work
        recording = read_signal_file(file, options)
    with reporting_on(file, options):
        recording = recording._replace(data=transformed(recording.data, recording.kind, options))
        if options["test"] and recording.kind == "contacts":
            raise InputError("bad-option", "--test permutes samples in time, and a contact matrix has none")
        columns = _entropy_columns(recording, options)
        if options["test"]:
            if options["k"] > 2 and not was_typed("statistic"):
                say("note", DEGREES_ONLY, file)
            columns |= _test_columns(recording, np.unique(columns["start"]), options)

    if output.is_for_a_person:
        output.write(columns)
    else:
        output.write({"file": [file] * len(columns["k"]), **columns})
    if figure:
        unit = "bits" if options["base"] else "nats"
        draw_signals(figure, file, columns, recording.kind, unit)


def _check(options: dict[str, Any]) -> None:
    for name in ("step", "test"):
        if options[name] and not options["window"]:
            raise click.UsageError(f"--{name} needs --window")
    for name in _TEST_OPTIONS:
        if not options["test"] and was_typed(name):
            raise click.UsageError(f"--{name} needs --test")


def _entropy_columns(recording: Signals, options: dict[str, Any]) -> dict[str, list[Any]]:
    """The columns of ``signal_table`` and ``k``; and for a contact matrix with names, each window's outer bins."""
    is_contacts = recording.kind == "contacts"
    table = signal_table(
        recording.data,
        options["k"],
        options["thresholds"],
        options["window"],
        options["step"],
        variables="columns",
        kind="contacts" if is_contacts else "signals",
        measure=options["measure"],
        missing=options["missing"],
        base=options["base"],
        progress=sys.stderr.isatty(),
        **machine_of(options)._asdict(),
    )
    columns = {"k": [options["k"]] * len(table["start"])}
    columns |= {key: values.tolist() for key, values in table.items()}
    if is_contacts and recording.labels is not None:
        bins = np.asarray(recording.labels)
        columns["first_bin"] = bins[table["start"]].tolist()
        columns["last_bin"] = bins[table["stop"] - 1].tolist()
    return columns


def _test_columns(recording: Signals, starts: Array, options: dict[str, Any]) -> dict[str, list[Any]]:
    """The columns that ``--test`` adds."""
    width = options["window"]
    design = SignalDesign(
        k=options["k"],
        thresholds=np.array(options["thresholds"]),
        correlation=options["measure"],
        block=options["block"],
        test=checked_design(
            options["samples"], "tensor", options["statistic"], None, options["base"], options["max_memory"]
        ),
    )
    machine = machine_of(options)
    tested_windows = int((starts >= width).sum())
    with progress_bar(shown=sys.stderr.isatty(), unit="samples", total=options["samples"] * tested_windows) as advance:
        rows = window_tests(recording.data, recording.labels, starts, width, design, options["seed"], machine, advance)
    return columns_of(rows, rows[0])
