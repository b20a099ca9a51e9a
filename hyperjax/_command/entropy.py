"""``hyperjax entropy``."""

import os
import sys
from contextlib import ExitStack, closing
from typing import Any

import click

from .._analyses import METHODS, TableRequest
from .._analyses.streams import TableJob
from .._engine import MAX_PROBES, connect
from .._input import holds_groups
from .._support.diagnostics import positive, progress_bar
from .display import Display
from .inputs import expand, identity, listed_names
from .messages import RemarkPrinter, say
from .options import (
    bits_option,
    choice,
    cluster_options,
    json_option,
    machine_of,
    machine_options,
    measure_options,
    piece_options,
    reading_of,
    reading_options,
    size_option,
    window_of,
)
from .output import PARQUET, writes_json
from .parquet_store import ParquetStore, journal_of
from .plot import EntropyPlot, Figure
from .schedule import outcomes_by_file, outcomes_by_group
from .stale import drop_stale_rows
from .store import Store
from .work import keep_compiled_kernels


@click.command()
@click.argument("files", nargs=-1)
@click.option("--files-from", metavar="LIST", help="A file with one more input on each line; - for standard input.")
@size_option
@choice("--method", METHODS, "auto is exact unless that would take over a minute.")
@click.option("--tol", type=float, help="An estimate's standard error, or half an interval.  [default: 1e-4, or 1e-6]")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of an estimate or a null.")
@click.option(
    "--max-probes", type=click.IntRange(32), default=MAX_PROBES, show_default=True, help="The budget of an estimate."
)
@click.option("--resistance", is_flag=True, help="Add the effective resistance.")
@measure_options
@click.option("--normalize", is_flag=True, help="Add the entropy over ln n, and the effective number of vertices.")
@click.option("--baseline", is_flag=True, help="Add what the degrees alone give, and the rest as wiring.")
@bits_option
@click.option(
    "--null", type=click.IntRange(1), metavar="SAMPLES", help="Compare with so many shuffles that keep the degrees."
)
@piece_options
@json_option
@click.option("-o", "--output", metavar="FILE", help="Write rows to a .csv, .jsonl or .parquet file as they finish.")
@click.option("--resume", is_flag=True, help="Skip the files and groups that the output already has.")
@click.option("--plot", metavar="FILE", help="Draw entropy over time, the null or the spectra, as .png, .pdf or .svg.")
@cluster_options
@machine_options
@reading_options
def entropy(**given: Any) -> None:
    """Print the entropy of each file, for each edge size.

    FILES are files, folders, quoted patterns, or - for standard input. A column is given by its name, or by
    its position from 0. The exit status is 1 if any file or group failed; the others are still computed.

    \b
    Examples:
      hyperjax entropy edges.txt
      hyperjax entropy members.csv --edge committee,session --vertex id -k 3
      hyperjax entropy contacts.csv --window 1h --plot entropy.png
      hyperjax entropy cells.parquet --by cell -o results.parquet
      hyperjax entropy 'runs/**/*.txt' --workers 4 -o results.csv --resume
    """
    _check(given)
    job, output, plot_path = _job(given), given["output"], given["plot"]
    remote = given["workers"] or given["scheduler"]
    if not remote:
        job.machine.select()
    figure = Figure.named(plot_path, overwrite=given["overwrite"])
    plot = EntropyPlot(figure, job.request) if figure else None
    failures = 0

    def fail(file: str, message: str) -> None:
        nonlocal failures
        failures += 1
        say("error", message, file)

    arguments = [*given["files"], *(listed_names(given["files_from"]) if given["files_from"] else ())]
    if not arguments:
        raise ValueError(f"{given['files_from']} lists no files")
    is_parquet = bool(output) and output.lower().endswith(PARQUET)
    names = expand(
        arguments,
        [path for path in (output, plot_path, is_parquet and journal_of(output)) if path],
        fail,
        grouped=given["by"] is not None,
    )
    job = job._replace(grouped=given["by"] is not None or any(map(holds_groups, names)))
    if job.grouped and plot:
        raise click.UsageError("--plot draws files, and not groups")
    if remote and "-" in names:
        raise click.UsageError("workers cannot read standard input; give a file")

    with ExitStack() as stack:
        # Connect first: a scheduler that cannot be reached must leave the output as it was.
        client = None
        if remote:
            client = stack.enter_context(connect(given["workers"], given["scheduler"]))
            if given["workers"]:
                client.run(keep_compiled_kernels)
        sink: Store | Display = Display(job.columns(), names, as_json=given["as_json"])
        finished: dict[str, set[str]] = {}
        if output:
            how = {"resume": given["resume"], "overwrite": given["overwrite"]}
            as_json = writes_json(given)
            sink = stack.enter_context(
                closing(ParquetStore(output, job, **how) if is_parquet else Store(output, job, as_json=as_json, **how))
            )
            drop_stale_rows(sink, names, job, client)
            for name, own in sink.finished.items():
                finished.setdefault(identity(name), set()).update(own)
        if finished and job.grouped:
            say("note", f"{sum(map(len, finished.values())):,} groups are done", output)
        elif finished:
            names = [name for name in names if identity(name) not in finished]
            say("note", f"{len(finished):,} files are done, and {len(names):,} are left", output)
        remarks = RemarkPrinter()
        stack.callback(remarks.finish)
        shown, total = sys.stderr.isatty() and (job.grouped or len(names) > 1), None if job.grouped else len(names)
        advance = stack.enter_context(progress_bar(shown=shown, unit="rows" if job.grouped else "files", total=total))
        outcomes = (
            outcomes_by_group(names, job, client, finished) if job.grouped else outcomes_by_file(names, job, client)
        )
        for outcome in stack.enter_context(closing(outcomes)):
            for remark in outcome.remarks:
                remarks.add(remark, outcome.file)
                failures += remark.level == "error"
            if count := len(outcome.values.get("k", ())):
                sink.add(outcome)
                if plot:
                    plot.add(outcome)
            advance(count if job.grouped else 1)
        if isinstance(sink, ParquetStore):
            sink.finish()
    if plot:
        plot.save()
    if failures:
        sys.exit(1)


def _check(given: dict[str, Any]) -> None:
    if not given["files"] and not given["files_from"]:
        raise click.UsageError("give at least one file, or - for standard input")
    if given["resume"] and not given["output"]:
        raise click.UsageError("--resume needs --output")
    if given["plot"] and given["measure"] != "tensor" and not given["window"]:
        raise click.UsageError("--plot with --measure needs --window")
    for one, other in (("workers", "scheduler"), ("resume", "overwrite"), ("resume", "plot")):
        if given[one] and given[other]:
            raise click.UsageError(f"--{one} and --{other} cannot be used together")
    writes_json(given)


def _job(given: dict[str, Any]) -> TableJob:
    default_tol = 1e-6 if given["method"] == "certify" else 1e-4
    request = TableRequest(
        sizes=tuple(sorted(set(given["sizes"]))),
        duplicates=given["duplicates"],
        method="exact" if given["method"] == "gram" else given["method"],
        tol=positive("--tol", default_tol if given["tol"] is None else given["tol"]),
        seed=given["seed"],
        max_probes=given["max_probes"],
        window=window_of(given),
        resistance=given["resistance"],
        measure=None if given["measure"] == "tensor" else given["measure"],
        max_size=given["max_size"],
        null=given["null"],
        normalize=given["normalize"] or None,
        base=given["base"],
        baseline=given["baseline"] or None,
    ).checked(given["max_memory"])
    machine, spectra = machine_of(given), bool(given["plot"]) and not request.window
    progress = sys.stderr.isatty() and not given["by"] and not given["workers"] and not given["scheduler"]
    return TableJob(reading_of(given), request, machine, os.getcwd(), spectra, progress, given["strict"])
