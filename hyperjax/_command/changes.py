"""``hyperjax changes``."""

import sys
from contextlib import ExitStack, suppress
from typing import Any

import click

from .._analyses import Row, checked_sizes, columns_of
from .._analyses.changes import ChangeSearch, WindowPair, find_changes, seconds_to_test, window_pairs
from .._analyses.comparisons import STATISTICS
from .._analyses.permutations import checked_design
from .._analyses.pool import Pooling
from .._data import Records
from .._engine import Machine, connect
from .._support.diagnostics import TooLargeError, collected_remarks, extended
from .changes_plot import draw_changes
from .messages import say
from .options import (
    bits_option,
    cluster_options,
    forbid_together,
    json_option,
    label_option,
    machine_of,
    machine_options,
    measure_options,
    output_option,
    reading_options,
    size_option,
    span_options,
    uses_cluster,
    window_of,
)
from .output import Output
from .pieces import PieceReader, named, vertex_names
from .plot import Figure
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
@click.option(
    "--plot", metavar="FILE", help="Draw the distances, their null range and the changes, as .png, .pdf or .svg."
)
@cluster_options
@machine_options
@reading_options
def changes(file: str, **options: Any) -> None:
    """Test each window of time against the one before it, for each edge size.

    This is a permutation test: the records of the two windows are pooled and split again at random. `expected` is the
    mean distance of those permutations, and `adjusted_pvalue` allows for the number of windows. `changed` says that it
    is at most 0.05, and that neither window is `thin`, with under ten records. Records that come in bursts need
    --block.

    \b
    Examples:
      hyperjax changes contacts.csv --window 1h --block 5min --plot changes.png
      hyperjax changes mail.txt --window 4w --time-unit ms -k 3 --statistic wiring -o changes.csv
    """
    search = _search(options)
    output = Output(options)
    figure = Figure.named(options["plot"], overwrite=options["overwrite"])
    reader = PieceReader(options)
    names = vertex_names(file, options["label_file"])
    rows = _test_windows(file, reader.records(file), search, options)
    output.write(_columns(file, rows, names, for_a_person=output.is_for_a_person))
    if figure:
        draw_changes(figure, file, rows, options["time_unit"], search.design.statistic)
    sys.exit(not reader.is_complete)


def _search(options: dict[str, Any]) -> ChangeSearch:
    """The tests that the options describe. It is an error if they do not go together."""
    windowing = window_of(options)
    if windowing is None:
        raise click.UsageError("give --window")
    forbid_together(options, "workers", "scheduler")
    design = checked_design(
        samples=options["samples"],
        measure=options["measure"],
        statistic=options["statistic"] or "distance",
        max_size=options["max_size"],
        base=options["base"],
        max_memory=options["max_memory"],
    )
    return ChangeSearch(
        sizes=checked_sizes(options["sizes"]),
        windowing=windowing,
        pooling=Pooling(options["duplicates"], options["block"], options["time_unit"]),
        design=design,
        seed=options["seed"],
        top=options["top"],
    )


def _test_windows(file: str, records: Records, search: ChangeSearch, options: dict[str, Any]) -> list[Row]:
    """Run the tests, and print their remarks under the file's name."""
    machine = machine_of(options)
    with ExitStack() as stack, collected_remarks() as remarks:
        client = None
        if uses_cluster(options):
            client = stack.enter_context(connect(options["workers"], options["scheduler"]))
        try:
            pairs = window_pairs(records, search)
            if not options["statistic"]:
                _advise(pairs, search, machine, file)
            rows = find_changes(pairs, search, machine, client, progress=sys.stderr.isatty())
        except ValueError as error:
            raise extended(error, f"{file}: ") from None
    for remark in remarks:
        say(remark.level, remark.message, file)
    return rows


def _advise(pairs: list[WindowPair], search: ChangeSearch, machine: Machine, file: str) -> None:
    """Say, before the work starts, where the default statistic is a poor choice."""
    if search.design.measure in ("tensor", "mixed") and any(pair.row["k"] > 2 for pair in pairs):
        say("note", DEGREES_ONLY, file)
    with suppress(TooLargeError):  # the test will refuse that pair, and name its window
        seconds = seconds_to_test(pairs, search, machine)
        if seconds > _LONG_SECONDS:
            cause = f"the distance may take some {seconds / 60:,.0f} minutes on one machine"
            say("note", f"{cause}; --statistic wiring and --statistic degrees need no eigenvalues", file)


def _columns(file: str, rows: list[Row], names: dict[str, str], *, for_a_person: bool) -> dict[str, list[Any]]:
    """The columns to write. A person sees the vertices' names in place of their labels, and a script gets both."""
    columns = {"file": [file] * len(rows)}
    for key, values in columns_of(rows, rows[0]).items():
        columns[key] = plain_column(key, values)
    if for_a_person:
        del columns["file"], columns["stop"]
        if names:
            columns["top_vertices"] = named(columns["top_vertices"], names)
        last_keys = ["top_vertices"]  # a table ends with its wide column
    else:
        if names:
            columns["top_names"] = named(columns["top_vertices"], names)
        last_keys = ["thin", "changed"]  # scripts may count on the positions of the other columns
    for key in last_keys:
        columns[key] = columns.pop(key)
    return columns
