"""``hyperjax entropy``."""

import os
import sys
from collections.abc import Generator
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import click

from .._analyses import METHODS, Request, Table
from .._engine import MAX_PROBES, Machine, connect, map_ordered
from .._support.diagnostics import positive, progress_bar
from .display import Display
from .inputs import expand, groups, identity, listed_names
from .messages import Remarks, describe, say
from .options import choice, machine_options, reading_of, reading_options, require_writable
from .plot import Plot
from .store import Store
from .work import Job, Outcome, keep_compiled_kernels, score_files


@click.command()
@click.argument("files", nargs=-1)
@click.option("--files-from", metavar="LIST", help="A file with one more input on each line; - for standard input.")
@click.option(
    "-k", "sizes", type=click.IntRange(2), multiple=True, help="An edge size; may be repeated.  [default: all]"
)
@choice("--duplicates", ["once", "sum"], "How a repeated edge without weights counts.")
@choice("--method", METHODS, "auto is exact unless that would take more than seconds.")
@click.option("--tol", type=float, default=1e-4, show_default=True, help="The standard error of an estimate.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of an estimate.")
@click.option(
    "--max-probes", type=click.IntRange(32), default=MAX_PROBES, show_default=True, help="The budget of an estimate."
)
@click.option("--resistance", is_flag=True, help="Add the effective resistance.")
@click.option(
    "--window", metavar="WIDTH", help="Score windows of time: a number, or for dates 90s, 15min, 2h, 1d or 1w."
)
@click.option("--step", metavar="WIDTH", help="From one window to the next.  [default: the width]")
@click.option("--start", metavar="TIME", help="The first window's start: a number or an ISO date.")
@click.option("--stop", metavar="TIME", help="No window reaches past this.")
@click.option(
    "--closed", type=click.Choice(["left", "both"]), help="Which ends of a window belong to it.  [default: left]"
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines.")
@click.option("-o", "--output", metavar="FILE", help="Write rows to a .csv or .jsonl file as they finish.")
@click.option("--resume", is_flag=True, help="Skip the files that the output already has.")
@click.option("--plot", metavar="FILE", help="Draw entropy over time, or else the spectra, as .png, .pdf or .svg.")
@click.option("--workers", type=click.IntRange(1), help="Start this many local Dask workers.")
@click.option("--scheduler", metavar="ADDRESS", help="Use the workers of a running Dask scheduler.")
@machine_options
@reading_options
def entropy(**given: Any) -> None:
    """Print the entropy of each file, for each edge size.

    FILES are files, folders, quoted patterns, or - for standard input. A column is given by its name, or by
    its position from 0. The exit status is 1 if any file failed; the others are still computed.

    \b
    Examples:
      hyperjax entropy edges.txt
      hyperjax entropy members.csv --edge committee,session --vertex id -k 3
      hyperjax entropy contacts.csv --window 1h --plot entropy.png
      hyperjax entropy 'runs/**/*.txt' --workers 4 -o results.csv --resume
    """
    _check(given)
    job, output, plot_path = _job(given), given["output"], given["plot"]
    remote = given["workers"] or given["scheduler"]
    if not remote:
        job.machine.select()
    plot = None
    if plot_path:
        require_writable(plot_path, given["overwrite"])
        plot = Plot(plot_path, windowed=bool(job.request.window))
    failures = 0

    def fail(file: str, message: str) -> None:
        nonlocal failures
        failures += 1
        say("error", message, file)

    arguments = [*given["files"], *(listed_names(given["files_from"]) if given["files_from"] else ())]
    if not arguments:
        raise ValueError(f"{given['files_from']} lists no files")
    names = expand(arguments, [path for path in (output, plot_path) if path], fail)
    if remote and "-" in names:
        raise click.UsageError("workers cannot read standard input; give a file")

    with ExitStack() as stack:
        # Connect first: a scheduler that cannot be reached must leave the output as it was.
        client = None
        if remote:
            client = stack.enter_context(connect(given["workers"], given["scheduler"]))
            if given["workers"]:
                client.run(keep_compiled_kernels)
        sink: Store | Display = Display(job.columns(), names, given["as_json"])
        if output:
            as_json = given["as_json"] or output.lower().endswith((".jsonl", ".ndjson", ".json"))
            sink = stack.enter_context(closing(Store(output, job, as_json, given["resume"], given["overwrite"])))
            if finished := set(map(identity, sink.finished)):
                names = [name for name in names if identity(name) not in finished]
                say("note", f"{len(finished):,} files are done, and {len(names):,} are left", output)
        remarks = Remarks()
        stack.callback(remarks.finish)
        advance = stack.enter_context(progress_bar(sys.stderr.isatty() and len(names) > 1, "files", len(names)))
        for outcome in stack.enter_context(closing(_outcomes(names, job, client))):
            for level, message in outcome.remarks:
                remarks.add(level, message, outcome.file)
            if outcome.table.error is not None:
                fail(outcome.file, describe(outcome.table.error))
            else:
                sink.add(outcome.rows)
                if plot:
                    plot.add(outcome)
            advance(1)
    if plot:
        plot.save()
    if failures:
        sys.exit(1)


def _check(given: dict[str, Any]) -> None:
    positive("--tol", given["tol"])
    if not given["files"] and not given["files_from"]:
        raise click.UsageError("give at least one file, or - for standard input")
    for option, needed in [("resume", "output"), *((name, "window") for name in ("step", "start", "stop", "closed"))]:
        if given[option] and not given[needed]:
            raise click.UsageError(f"--{option} needs --{needed}")
    for one, other in (("workers", "scheduler"), ("resume", "overwrite"), ("resume", "plot")):
        if given[one] and given[other]:
            raise click.UsageError(f"--{one} and --{other} cannot be used together")
    if given["as_json"] and (given["output"] or "").lower().endswith(".csv"):
        raise click.UsageError("--json would put JSON Lines into a .csv file; name it .jsonl")


def _job(given: dict[str, Any]) -> Job:
    window = (given["window"], given["step"], given["start"], given["stop"], given["closed"] or "left")
    request = Request(
        sizes=tuple(sorted(set(given["sizes"]))),
        duplicates=given["duplicates"],
        method="exact" if given["method"] == "gram" else given["method"],
        tol=given["tol"],
        seed=given["seed"],
        max_probes=given["max_probes"],
        window=window if given["window"] else None,
        resistance=given["resistance"],
    )
    machine, spectra = Machine(*(given[name] for name in Machine._fields)), bool(given["plot"]) and not request.window
    progress = sys.stderr.isatty() and not given["workers"] and not given["scheduler"]
    return Job(given["format"], reading_of(given), request, machine, os.getcwd(), spectra, progress)


def _outcomes(names: list[str], job: Job, client: Any) -> Generator[Outcome, None, None]:
    work = partial(score_files, job=job)
    if client is None:
        for group in groups(names, 1):
            yield from work(group)
        return

    def on_killed(group: list[str]) -> list[Outcome]:
        if len(group) == 1:
            return [
                Outcome(group[0], Table(error=OSError("every worker that tried it died, perhaps for lack of memory")))
            ]
        return [outcome for one in map_ordered(client, work, [[name] for name in group], on_killed) for outcome in one]

    threads = sum(client.nthreads().values())
    if not threads:
        say("note", "the scheduler has no workers yet; waiting for one")
    with closing(map_ordered(client, work, groups(names, 4 * max(threads, 1)), on_killed)) as results:
        for outcomes in results:
            yield from outcomes
