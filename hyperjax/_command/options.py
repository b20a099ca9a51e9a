"""Options that several commands share."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from .._data import TIME_UNITS, Windowing
from .._engine import BACKENDS, Machine
from .._input import CHOICES, FORMATS, OPTION_NAMES, Options
from .._measures import MEASURES
from .._support.diagnostics import DEFAULT_MAX_MEMORY
from .messages import REPEATED_FLAGS


class _Bytes(click.ParamType):
    """A number of bytes, such as 500M, 1.5GiB or 1e9. A prefix counts in powers of 1,024."""

    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        match = re.fullmatch(r"(\d+\.?\d*(?:e\d\d?)?) ?([kmgt]?)i?b?", str(value).lower())
        if not match or not float(match[1]):
            self.fail(f"{value!r} is not a size such as 500M or 16G", param, ctx)
        number, prefix = match.groups()
        return float(number) * 1024 ** ("", "k", "m", "g", "t").index(prefix)


def option_group(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """One decorator that adds several options to a command. ``--help`` lists them in this order."""

    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def choice(flag: str, choices: Sequence[str], help: str) -> Callable[[Any], Any]:
    """An option whose default is its first choice."""
    return click.option(flag, type=click.Choice(choices), default=choices[0], show_default=True, help=help)


text_options = option_group(
    click.option("--encoding", help="The encoding of a text file. Detected by default."),
    click.option("--delimiter", help="One character, 'tab' or 'space'. Detected by default."),
    click.option("--comments", multiple=True, help="What starts a comment; '' for nothing.  [default: #, % and //]"),
    click.option("--decimal", type=click.Choice(CHOICES["decimal"]), help="The decimal mark."),
    click.option("--header/--no-header", default=None, help="Whether a table has a header row. Detected by default."),
    click.option("--strict", is_flag=True, help="Make each doubt about how to read the input an error."),
    click.option("--accept", metavar="CODE", multiple=True, help="Give no warning with this code; may be repeated."),
)
reading_options = option_group(
    click.option(
        "--format", type=click.Choice(FORMATS), metavar="NAME", help=f"Detected by default: {', '.join(FORMATS)}."
    ),
    text_options,
    click.option("--columns", metavar="A,B,...", help="The columns that hold an edge's vertices."),
    click.option("--members", metavar="COLUMN", help="The column whose cells each list an edge's vertices."),
    click.option(
        "--separator", multiple=True, help="What stands between the vertices in such a cell. Detected by default."
    ),
    click.option("--edge", metavar="A,B,...", help="With one membership a row: the columns that name the edge."),
    click.option("--vertex", metavar="COLUMN", help="With one membership a row: the column that names the vertex."),
    click.option("--weight", metavar="COLUMN", help="The weight's column or JSON attribute, or 'none'."),
    click.option("--time", metavar="COLUMN", help="The time's column or JSON attribute, or 'none'."),
    click.option("--dayfirst/--monthfirst", default=None, help="How to read 01/02/2024, if no other date shows it."),
    click.option("--padding", metavar="LABEL", multiple=True, help="A label, such as -1, that only fills short rows."),
    click.option(
        "--bin-size", type=click.IntRange(1), metavar="BASES", help="Put genomic positions into bins of this size."
    ),
    click.option(
        "--rows", type=click.Choice(CHOICES["rows"]), help="What the rows of a matrix are.  [default: vertices]"
    ),
    click.option("--variable", metavar="NAME", help="The matrix to take from a .mat or .npz file."),
    click.option("--sheet", metavar="NAME", help="The sheet to take from a workbook."),
    click.option("--layout", type=click.Choice(CHOICES["layout"]), help="What a row is. Detected by default."),
    click.option("--skip", type=click.IntRange(0), metavar="ROWS", help="Leave out this many rows at the start."),
    click.option("--footer", type=click.IntRange(0), metavar="ROWS", help="Leave out this many rows at the end."),
    click.option("--names", metavar="A,B,...", help="The names of the columns, for a table with no header."),
    click.option("--index/--no-index", default=None, help="Whether a stored pandas index gives columns."),
    click.option(
        "--row-names", type=click.IntRange(0), metavar="COLUMNS", help="This many leading columns hold row names."
    ),
    click.option("--brackets", type=click.Choice(CHOICES["brackets"]), help="What a pair of brackets encloses."),
    click.option("--labels", type=click.Choice(CHOICES["labels"]), help="spelled takes NA and 7.0 as they are."),
    click.option("--separate-ids/--shared-ids", default=None, help="Whether each column has ids of its own."),
)
size_option = click.option(
    "-k", "sizes", type=click.IntRange(2), multiple=True, help="An edge size; may be repeated.  [default: all]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON Lines.")
by_option = click.option("--by", metavar="COLUMN", help="Score each group of rows that this column names.")
span_options = option_group(
    choice("--duplicates", ["once", "sum"], "How a repeated edge without weights counts."),
    click.option("--window", metavar="WIDTH", help="Cut time into windows: a number, or 90s, 15min, 2h, 1d or 1w."),
    click.option("--start", metavar="TIME", help="The first window's start: a number or an ISO date."),
    click.option("--stop", metavar="TIME", help="No window reaches past this."),
    click.option(
        "--time-unit", type=click.Choice(TIME_UNITS), help="The unit of numeric times, which count from 1970."
    ),
    click.option("--time-origin", metavar="DATE", help="The date from which numeric times count, in place of 1970."),
    by_option,
)
piece_options = option_group(
    span_options,
    click.option("--step", metavar="WIDTH", help="From one window to the next.  [default: the width]"),
    click.option(
        "--closed", type=click.Choice(["left", "both"]), help="Which ends of a window belong to it.  [default: left]"
    ),
)
measure_options = option_group(
    choice("--measure", MEASURES, "tensor scores each edge size separately; the others take all sizes together."),
    click.option("--max-size", type=click.IntRange(2), help="The largest edge that such a measure takes."),
)
bits_option = click.option("--bits", "base", flag_value=2.0, default=None, type=float, help="Use logarithms to base 2.")
output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write the rows to a .csv, .jsonl or .parquet file."
)
label_option = click.option(
    "--label-file", metavar="FILE", help="The vertices' names.  [default: the one beside the data]"
)
cluster_options = option_group(
    click.option("--workers", type=click.IntRange(1), help="Start this many local Dask workers."),
    click.option("--scheduler", metavar="ADDRESS", help="Use the workers of a running Dask scheduler."),
)
memory_options = option_group(
    click.option(
        "--max-memory",
        type=_Bytes(),
        default=DEFAULT_MAX_MEMORY,
        help="The memory limit for the matrices of one connected block.  [default: 4G]",
    ),
    click.option("--overwrite", is_flag=True, help="Replace output files that exist."),
)
machine_options = option_group(
    choice("--backend", BACKENDS, "native is C++, for CPUs."),
    click.option("--device", metavar="NAME", help="A JAX device, such as cpu or gpu:1."),
    memory_options,
)


def forbid_together(options: dict[str, Any], first: str, second: str) -> None:
    """Refuse two options that exclude each other."""
    if options[first] and options[second]:
        raise click.UsageError(f"--{first} and --{second} cannot be used together")


def uses_cluster(options: dict[str, Any]) -> bool:
    """Whether the work goes to Dask's workers."""
    return bool(options["workers"] or options["scheduler"])


def window_of(options: dict[str, Any]) -> Windowing | None:
    """The windows that the options of the command describe. Not every command has ``--step`` and ``--closed``."""
    if options["window"]:
        return Windowing(
            width=options["window"],
            step=options.get("step"),
            start=options["start"],
            stop=options["stop"],
            closed=options.get("closed") or "left",
            time_unit=options["time_unit"],
            time_origin=options["time_origin"],
        )
    for name in ("step", "start", "stop", "closed", "time_unit", "time_origin"):
        if options.get(name):
            raise click.UsageError(f"--{name.replace('_', '-')} needs --window")
    return None


def machine_of(options: dict[str, Any]) -> Machine:
    """Where the options of the command put the work."""
    return Machine(options["backend"], options["device"], options["max_memory"])


def reading_of(options: dict[str, Any]) -> Options:
    """The options of ``read``, from those of the command."""
    reading = {name: options.get(name) for name in OPTION_NAMES}
    for name in ("columns", "edge", "names"):
        if reading[name]:
            reading[name] = [column.strip() for column in options[name].split(",")]
    for name in REPEATED_FLAGS:
        reading[name] = _none_one_or_list(reading[name])
    for name in ("weight", "time"):
        if reading[name] == "none":
            reading[name] = False
    return Options(**reading)


def _none_one_or_list(values: Sequence[str] | None) -> str | list[str] | None:
    """The values of a flag that may be repeated, as ``read`` takes them."""
    if not values:
        return None
    if len(values) == 1:
        return values[0]
    return list(values)


def require_writable(path: str, *, overwrite: bool) -> None:
    """Fail now, rather than after the work, if ``path`` may not be written."""
    if os.path.isfile(path) and not overwrite:
        raise FileExistsError(f"{path} exists; --overwrite replaces it")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise FileNotFoundError(f"{path}: its folder does not exist")
