"""``hyperjax signals``."""

import sys
from typing import Any

import click
import numpy as np

from .._analyses import STATISTICS, SignalDesign, checked_design, signal_table, window_tests
from .._support.arrays import Array
from .._support.diagnostics import InputError, progress_bar
from .changes import DEGREES_ONLY
from .messages import say
from .options import bits_option, choice, json_option, machine_of, machine_options, output_option, text_options
from .output import Output
from .plot import Figure
from .signal_files import (
    Signals,
    is_given,
    read_signal_file,
    require_other_file,
    signal_options,
    speaking_of,
    transformed,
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
    help="What an edge's correlation exceeds; may be repeated.",
)
@signal_options
@click.option("--test", is_flag=True, help="Test each window against as many samples before it.")
@choice("--statistic", STATISTICS, "What the test compares.")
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
def signals(file: str, **given: Any) -> None:
    """Print the entropy of the correlation hypergraph, for each window and threshold.

    FILE is as for `hyperjax correlate`. The windows of a contact matrix are squares along its diagonal. `start` and
    `stop` count samples from 0. --test permutes blocks of samples, whose length comes from the autocorrelation and is
    printed as `block`. `adjusted_pvalue` allows for all the windows and thresholds.

    \b
    Examples:
      hyperjax signals traces.csv --window 300 --step 25 --threshold 0.85 --threshold 0.9 --plot sweep.png
      hyperjax signals traces.csv --window 1500 --threshold 0.93 --test
    """
    _check(given)
    for path in (given["output"], given["plot"]):
        require_other_file(file, path)
    output = Output(given)
    figure = Figure.named(given["plot"], overwrite=given["overwrite"])
    with speaking_of(file, given):  # doubts about the file are said before the long work
        found = read_signal_file(file, given)
    with speaking_of(file, given):
        found = found._replace(data=transformed(found.data, found.kind, given))
        if given["test"] and found.kind == "contacts":
            raise InputError("bad-option", "--test permutes samples in time, and a contact matrix has none")
        table = signal_table(
            found.data,
            given["k"],
            given["thresholds"],
            given["window"],
            given["step"],
            variables="columns",
            kind="contacts" if found.kind == "contacts" else "signals",
            measure=given["measure"],
            missing=given["missing"],
            base=given["base"],
            progress=sys.stderr.isatty(),
            **machine_of(given)._asdict(),
        )
        count = len(table["start"])
        columns = {"k": [given["k"]] * count} | {key: values.tolist() for key, values in table.items()}
        if found.kind == "contacts" and found.labels is not None:
            columns["first_bin"] = np.asarray(found.labels)[table["start"]].tolist()
            columns["last_bin"] = np.asarray(found.labels)[table["stop"] - 1].tolist()
        if given["test"]:
            if given["k"] > 2 and not is_given("statistic"):
                say("note", DEGREES_ONLY, file)
            columns |= _test_columns(found, np.unique(table["start"]), given)
    output.write(columns if output.is_for_a_person else {"file": [file] * count} | columns)
    if figure:
        draw_signals(figure, file, columns, found.kind, "bits" if given["base"] else "nats")


def _check(given: dict[str, Any]) -> None:
    for name in ("step", "test"):
        if given[name] and not given["window"]:
            raise click.UsageError(f"--{name} needs --window")
    for name in _TEST_OPTIONS:
        if not given["test"] and is_given(name):
            raise click.UsageError(f"--{name} needs --test")


def _test_columns(found: Signals, starts: Array, given: dict[str, Any]) -> dict[str, list[Any]]:
    width = given["window"]
    design = SignalDesign(
        k=given["k"],
        thresholds=np.array(given["thresholds"]),
        correlation=given["measure"],
        block=given["block"],
        test=checked_design(given["samples"], "tensor", given["statistic"], None, given["base"], given["max_memory"]),
    )
    total = given["samples"] * int((starts >= width).sum())
    with progress_bar(shown=sys.stderr.isatty(), unit="samples", total=total) as advance:
        rows = window_tests(found.data, found.labels, starts, width, design, given["seed"], machine_of(given), advance)
    return {key: [row[key] for row in rows] for key in rows[0]}
