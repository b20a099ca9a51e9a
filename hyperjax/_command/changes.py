"""``hyperjax changes``."""

import sys
from contextlib import ExitStack
from typing import Any

import click

from .._analyses import Search, checked_dealing, checked_sizes, find_changes
from .._engine import connect
from .._support.diagnostics import collected_remarks, extended, nats_in_unit
from .messages import say
from .options import (
    bits_option,
    cluster_options,
    json_option,
    label_option,
    machine_of,
    machine_options,
    output_option,
    reading_options,
    size_option,
    span_options,
    window_of,
)
from .output import Output
from .pieces import Reader, named, names_of
from .plot import Figure, draw_changes
from .work import plain_column


@click.command()
@click.argument("file")
@size_option
@span_options
@click.option("--samples", type=click.IntRange(1), default=999, show_default=True, help="The deals in each test.")
@click.option("--block", metavar="WIDTH", help="Deal out whole stretches of time, for records that come in bursts.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of the deals.")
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

    The records of the two windows are pooled and dealt out again. `expected` is the mean distance of those deals, and
    `adjusted_pvalue` allows for the number of windows. Records that come in bursts need --block.

    \b
    Examples:
      hyperjax changes contacts.csv --window 1h --block 5min --plot changes.png
      hyperjax changes mail.txt --window 4w --time-unit ms -k 3 -o changes.csv
    """
    if (windowing := window_of(given)) is None:
        raise click.UsageError("give --window")
    if given["workers"] and given["scheduler"]:
        raise click.UsageError("--workers and --scheduler cannot be used together")
    dealing = checked_dealing(
        given["samples"], given["duplicates"], given["block"], given["time_unit"], given["max_memory"]
    )
    search = Search(
        checked_sizes(given["sizes"]), windowing, dealing, given["seed"], nats_in_unit(given["base"]), given["top"]
    )
    output, figure, reader = Output(given), Figure.named(given["plot"], overwrite=given["overwrite"]), Reader(given)
    names, records = names_of(file, given["label_file"]), reader.records(file)
    with ExitStack() as stack, collected_remarks() as remarks:
        is_remote = given["workers"] or given["scheduler"]
        client = stack.enter_context(connect(given["workers"], given["scheduler"])) if is_remote else None
        try:
            rows = find_changes(records, search, machine_of(given), client, progress=sys.stderr.isatty())
        except ValueError as error:
            raise extended(error, f"{file}: ") from None
    for remark in remarks:
        say(remark.level, remark.message, file)

    columns = {"file": [file] * len(rows)} | {key: plain_column(key, [row[key] for row in rows]) for key in rows[0]}
    if names:
        columns["top_vertices" if output.is_for_a_person else "top_names"] = named(columns["top_vertices"], names)
    if output.is_for_a_person:
        columns = {key: values for key, values in columns.items() if key not in ("file", "stop")}
    output.write(columns)
    if figure:
        draw_changes(figure, file, rows, given["time_unit"])
    sys.exit(not reader.is_complete)
