"""``hyperjax entropy``."""

import os
import sys
from collections.abc import Generator
from contextlib import ExitStack, closing
from typing import Any

import click

from .._analyses import METHODS, TableRequest
from .._analyses.streams import TableJob
from .._engine import MAX_PROBES, connect
from .._input import holds_groups
from .._support.diagnostics import positive, progress_bar
from .display import Display
from .entropy_plot import EntropyPlot
from .inputs import expand, identity, listed_names
from .messages import RemarkPrinter, say
from .options import (
    bits_option,
    choice,
    cluster_options,
    forbid_together,
    json_option,
    machine_of,
    machine_options,
    measure_options,
    piece_options,
    reading_of,
    reading_options,
    size_option,
    uses_cluster,
    window_of,
)
from .output import is_parquet, writes_json
from .parquet_store import ParquetStore, journal_of
from .plot import Figure
from .schedule import outcomes_by_file, outcomes_by_group
from .stale import drop_stale_rows
from .store import Store
from .work import Outcome, keep_compiled_kernels


@click.command()
@click.argument("files", nargs=-1)
@click.option("--files-from", metavar="LIST", help="A file with one more input on each line; - for standard input.")
@size_option
@choice("--method", METHODS, "auto is exact, unless that would take over a minute; it then estimates.")
@click.option(
    "--tol",
    type=float,
    help="The standard error of an estimate, or half the width of certify's interval.  [default: 1e-4; certify 1e-6]",
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of an estimate or of --null."
)
@click.option(
    "--max-probes",
    type=click.IntRange(32),
    default=MAX_PROBES,
    show_default=True,
    help="The most random probe vectors that an estimate may use.",
)
@click.option("--resistance", is_flag=True, help="Add the effective resistance.")
@measure_options
@click.option("--normalize", is_flag=True, help="Add the entropy over ln n, and the effective number of vertices.")
@click.option("--baseline", is_flag=True, help="Add degree_entropy, from the degrees alone, and wiring, the rest.")
@bits_option
@click.option(
    "--null",
    type=click.IntRange(1),
    metavar="SAMPLES",
    help="Add a p-value from this many random hypergraphs with the same degrees.",
)
@piece_options
@json_option
@click.option("-o", "--output", metavar="FILE", help="Write rows to a .csv, .jsonl or .parquet file as they finish.")
@click.option("--resume", is_flag=True, help="Skip the files and groups that the output already has.")
@click.option(
    "--plot",
    metavar="FILE",
    help="Draw the entropy over time, the null distribution or the singular values, as .png, .pdf or .svg.",
)
@cluster_options
@machine_options
@reading_options
def entropy(**options: Any) -> None:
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
    _check(options)
    job = _job(options)
    if not uses_cluster(options):
        job.machine.select()  # a backend or a device that is missing fails here, once, and not for each file
    figure = Figure.named(options["plot"], overwrite=options["overwrite"])
    plot = EntropyPlot(figure, job.request) if figure else None

    remarks = RemarkPrinter()
    names = _input_names(options, remarks)
    job = job._replace(grouped=options["by"] is not None or any(map(holds_groups, names)))
    _check_inputs(options, names, job)

    with ExitStack() as stack:
        # Connect first: a scheduler that cannot be reached must leave the output as it was.
        client = _connect(options, stack)
        destination: Store | Display
        finished: dict[str, set[str]] = {}
        if options["output"]:
            destination = stack.enter_context(closing(_open_store(options, job)))
            drop_stale_rows(destination, names, job, client)
            finished = _finished_groups(destination)
            names = _names_left(names, finished, job, options["output"])
        else:
            destination = Display(job.columns(), names, as_json=options["as_json"])
        stack.callback(remarks.finish)

        for outcome in stack.enter_context(closing(_outcomes(names, job, client, finished))):
            _report(outcome, remarks, destination, plot)
        if isinstance(destination, ParquetStore):
            destination.finish()
    if plot:
        plot.save()
    if remarks.has_errors:
        sys.exit(1)


def _check(options: dict[str, Any]) -> None:
    """Refuse options that do not go together."""
    if not options["files"] and not options["files_from"]:
        raise click.UsageError("give at least one file, or - for standard input")
    if options["resume"] and not options["output"]:
        raise click.UsageError("--resume needs --output")
    if options["plot"] and options["measure"] != "tensor" and not options["window"]:
        raise click.UsageError("--plot with --measure needs --window")
    forbid_together(options, "workers", "scheduler")
    forbid_together(options, "resume", "overwrite")
    forbid_together(options, "resume", "plot")
    writes_json(options)  # it refuses --json with the name of a CSV or Parquet file


def _check_inputs(options: dict[str, Any], names: list[str], job: TableJob) -> None:
    """Refuse options that do not go with these inputs."""
    if job.grouped and options["plot"]:
        raise click.UsageError("--plot draws files, and not groups")
    if uses_cluster(options) and "-" in names:
        raise click.UsageError("workers cannot read standard input; give a file")


def _job(options: dict[str, Any]) -> TableJob:
    """What to do with each input. Whether the inputs have groups is not yet known."""
    request = _request(options).checked(options["max_memory"])
    return TableJob(
        reading=reading_of(options),
        request=request,
        machine=machine_of(options),
        folder=os.getcwd(),
        spectra=bool(options["plot"]) and not request.window,
        progress=sys.stderr.isatty() and not options["by"] and not uses_cluster(options),
        strict=options["strict"],
    )


def _request(options: dict[str, Any]) -> TableRequest:
    """What the options ask to be computed.

    An option at its default is None where it can be. None stays out of a results file's ``run``, so the files of
    releases that lacked the option still resume.
    """
    method = options["method"].replace("gram", "exact")  # "gram" is Python's name for the exact method
    tol = options["tol"]
    if tol is None:
        tol = 1e-6 if method == "certify" else 1e-4
    return TableRequest(
        sizes=tuple(sorted(set(options["sizes"]))),
        duplicates=options["duplicates"],
        method=method,
        tol=positive("--tol", tol),
        seed=options["seed"],
        max_probes=options["max_probes"],
        window=window_of(options),
        resistance=options["resistance"],
        measure=None if options["measure"] == "tensor" else options["measure"],
        max_size=options["max_size"],
        null=options["null"],
        normalize=options["normalize"] or None,
        base=options["base"],
        baseline=options["baseline"] or None,
    )


def _input_names(options: dict[str, Any], remarks: RemarkPrinter) -> list[str]:
    """The inputs that the arguments and ``--files-from`` stand for. An argument that stands for none is an error."""
    arguments = list(options["files"])
    if options["files_from"]:
        arguments += listed_names(options["files_from"])
    if not arguments:
        raise ValueError(f"{options['files_from']} lists no files")
    outputs = [path for path in (options["output"], options["plot"]) if path]
    if is_parquet(options["output"]):
        outputs.append(journal_of(options["output"]))
    return expand(arguments, outputs, remarks.fail, grouped=options["by"] is not None)


def _connect(options: dict[str, Any], stack: ExitStack) -> Any:
    """A Dask client that ``stack`` will close, or None if the work stays in this process."""
    if not uses_cluster(options):
        return None
    client = stack.enter_context(connect(options["workers"], options["scheduler"]))
    if options["workers"]:
        client.run(keep_compiled_kernels)
    return client


def _open_store(options: dict[str, Any], job: TableJob) -> Store:
    path = options["output"]
    if is_parquet(path):
        return ParquetStore(path, job, resume=options["resume"], overwrite=options["overwrite"])
    return Store(path, job, as_json=writes_json(options), resume=options["resume"], overwrite=options["overwrite"])


def _finished_groups(store: Store) -> dict[str, set[str]]:
    """The groups that the results file already has, by the ``identity`` of their input."""
    finished: dict[str, set[str]] = {}
    for name, groups in store.finished.items():
        finished.setdefault(identity(name), set()).update(groups)
    return finished


def _names_left(names: list[str], finished: dict[str, set[str]], job: TableJob, output: str) -> list[str]:
    """Say how much is done, and give the inputs that must still be read. One with groups may have more of them."""
    if not finished:
        return names
    if job.grouped:
        group_count = sum(map(len, finished.values()))
        say("note", f"{group_count:,} groups are done", output)
        return names
    names_left = [name for name in names if identity(name) not in finished]
    say("note", f"{len(finished):,} files are done, and {len(names_left):,} are left", output)
    return names_left


def _outcomes(
    names: list[str], job: TableJob, client: Any, finished: dict[str, set[str]]
) -> Generator[Outcome, None, None]:
    """Score the inputs, under a progress bar. The number of groups is not known ahead, so their bar counts rows."""
    is_terminal = sys.stderr.isatty()
    if job.grouped:
        bar = progress_bar(shown=is_terminal, unit="rows")
        outcomes = outcomes_by_group(names, job, client, finished)
    else:
        bar = progress_bar(shown=is_terminal and len(names) > 1, unit="files", total=len(names))
        outcomes = outcomes_by_file(names, job, client)
    with bar as advance, closing(outcomes):
        for outcome in outcomes:
            yield outcome
            advance(outcome.row_count if job.grouped else 1)


def _report(outcome: Outcome, remarks: RemarkPrinter, destination: Store | Display, plot: EntropyPlot | None) -> None:
    """Print an outcome's remarks, and pass on its rows."""
    for remark in outcome.remarks:
        remarks.add(remark, outcome.file)
    if not outcome.row_count:
        return
    destination.add(outcome)
    if plot:
        plot.add(outcome)
