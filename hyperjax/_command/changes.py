"""``hyperjax changes``."""

import sys
from contextlib import ExitStack, suppress
from typing import Any

import click

from .._analyses import (
    STATISTICS,
    ChangeSearch,
    Pooling,
    WindowPair,
    checked_design,
    checked_sizes,
    find_changes,
    seconds_to_test,
    window_pairs,
)
from .._engine import Machine, connect
from .._support.diagnostics import TooLargeError, collected_remarks, extended
from .messages import say
from .options import (
    bits_option,
    cluster_options,
    json_option,
    label_option,
    machine_of,
    machine_options,
    measure_options,
    output_option,
    reading_options,
    size_option,
    span_options,
    window_of,
)
from .output import Output
from .pieces import PieceReader, named, names_of
from .plot import Figure, draw_changes
from .work import plain_column

DEGREES_ONLY = "for k >= 3 the distance sees little but the degrees; --statistic wiring tests who meets whom"
_LONG_SECONDS = 120


@click.command()
@click.argument("file")
@size_option
@span_options
@measure_options
@click.option(
    "--statistic",
    type=click.Choice(STATISTICS),
    help="degrees and wiring are the two parts of the distance, and are far quicker.  [default: distance]",
)
@click.option("--samples", type=click.IntRange(1), default=999, show_default=True, help="Permutations in each test.")
@click.option("--block", metavar="WIDTH", help="Permute whole stretches of time, for records that come in bursts.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of the permutations.")
@click.option("--top", type=click.IntRange(1), default=5, show_default=True, help="How many vertices a row names.")
@label_option
@bits_option
@json_option
@output_option
@click.option("--plot", metavar="FILE", help="Draw the distances, their null and the changes, as .png, .pdf or .svg.")
@cluster_options
@machine_options
@reading_options
def changes(file: str, **given: Any) -> None:
    """Test each window of time against the one before it, for each edge size.

    The records of the two windows are pooled and split again at random. `expected` is the mean distance of those
    permutations, and `adjusted_pvalue` allows for the number of windows. `changed` says that it is at most 0.05, and
    that neither window is `thin`, with under ten records. Records that come in bursts need --block.

    \b
    Examples:
      hyperjax changes contacts.csv --window 1h --block 5min --plot changes.png
      hyperjax changes mail.txt --window 4w --time-unit ms -k 3 --statistic wiring -o changes.csv
    """
    if (windowing := window_of(given)) is None:
        raise click.UsageError("give --window")
    if given["workers"] and given["scheduler"]:
        raise click.UsageError("--workers and --scheduler cannot be used together")
    statistic = given["statistic"] or "distance"
    search = ChangeSearch(
        sizes=checked_sizes(given["sizes"]),
        windowing=windowing,
        pooling=Pooling(given["duplicates"], given["block"], given["time_unit"]),
        design=checked_design(
            given["samples"], given["measure"], statistic, given["max_size"], given["base"], given["max_memory"]
        ),
        seed=given["seed"],
        top=given["top"],
    )
    output, figure, reader = (
        Output(given),
        Figure.named(given["plot"], overwrite=given["overwrite"]),
        PieceReader(given),
    )
    names, records = names_of(file, given["label_file"]), reader.records(file)
    with ExitStack() as stack, collected_remarks() as remarks:
        is_remote = given["workers"] or given["scheduler"]
        client = stack.enter_context(connect(given["workers"], given["scheduler"])) if is_remote else None
        try:
            steps = window_pairs(records, search)
            if not given["statistic"]:
                _advise(steps, search, machine_of(given), file)
            rows = find_changes(steps, search, machine_of(given), client, progress=sys.stderr.isatty())
        except ValueError as error:
            raise extended(error, f"{file}: ") from None
    for remark in remarks:
        say(remark.level, remark.message, file)

    columns = {"file": [file] * len(rows)} | {key: plain_column(key, [row[key] for row in rows]) for key in rows[0]}
    if names:
        columns["top_vertices" if output.is_for_a_person else "top_names"] = named(columns["top_vertices"], names)
    # A table ends with its wide column. Scripts may count on the places of the first columns of a stored row.
    for key in ("top_vertices",) if output.is_for_a_person else ("thin", "changed"):
        columns[key] = columns.pop(key)
    if output.is_for_a_person:
        columns = {key: values for key, values in columns.items() if key not in ("file", "stop")}
    output.write(columns)
    if figure:
        draw_changes(figure, file, rows, given["time_unit"], statistic)
    sys.exit(not reader.is_complete)


def _advise(steps: list[WindowPair], search: ChangeSearch, machine: Machine, file: str) -> None:
    """Say, before the work starts, where the default statistic is a poor choice."""
    if search.design.measure in ("tensor", "mixed") and any(step.row["k"] > 2 for step in steps):
        say("note", DEGREES_ONLY, file)
    with suppress(TooLargeError):  # the test will refuse that step, and name its window
        seconds = seconds_to_test(steps, search, machine)
        if seconds > _LONG_SECONDS:
            cause = f"the distance may take some {seconds / 60:,.0f} minutes on one machine"
            say("note", f"{cause}; --statistic wiring and --statistic degrees need no eigenvalues", file)
