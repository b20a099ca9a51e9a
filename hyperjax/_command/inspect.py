"""``hyperjax inspect``."""

import json
import sys
import textwrap
from dataclasses import asdict
from typing import Any

import click

from .._data import EdgeList, Hints
from .._input import Schema, described, doubts_of, inspect_source, read_records
from .._measures import Plan, explain
from .._support.diagnostics import TooLargeError, collected_remarks, extended, remark_of
from .messages import as_flag, printable
from .options import by_option, machine_of, machine_options, reading_of, reading_options, size_option


@click.command()
@click.argument("file")
@size_option
@by_option
@click.option(
    "--plan", "shows_plan", is_flag=True, help="Also read the whole file, and show how each edge size would be solved."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@machine_options
@reading_options
def inspect(file: str, **options: Any) -> None:
    """Show how a file is read: each choice and its reason, the first edges, and the options that fix the choices.

    \b
    Examples:
      hyperjax inspect table.csv
      hyperjax inspect table.csv --members authors --json
      hyperjax inspect edges.txt --plan
    """
    try:
        schema = inspect_source(file, reading_of(options), Hints(options["sizes"]), strict=options["strict"])
        plans = _plans(file, options) if options["shows_plan"] else {}
    except ValueError as error:
        raise extended(error, f"{file}: ") from None
    if options["as_json"]:
        _print_json(file, schema, plans if options["shows_plan"] else None)
    else:
        _print_text(schema, plans)


def _print_text(schema: Schema, plans: dict[int, Plan | str]) -> None:
    lines = described(schema, as_flag, " ")
    sys.stdout.write("".join(printable(line) + "\n" for line in lines))
    for k, plan in plans.items():
        sys.stdout.write(f"\nPlan for k = {k}\n" + textwrap.indent(str(plan), "  ") + "\n")


def _print_json(file: str, schema: Schema, plans: dict[int, Plan | str] | None) -> None:
    facts = {
        "file": file,
        "schema": schema.id,
        "options": schema.options,
        "reasons": schema.reasons,
        "roles": schema.roles,
        "edges": schema.edges,
        "doubts": [{"code": doubt.code, "message": doubt.message.render(as_flag)} for doubt in doubts_of(schema)],
    }
    if plans is not None:
        facts["plans"] = [{"k": k} | _as_facts(plan) for k, plan in plans.items()]
    sys.stdout.write(json.dumps(facts, default=str) + "\n")


def _plans(file: str, options: dict[str, Any]) -> dict[int, Plan | str]:
    """For each edge size, the plan, or why there is none."""
    with collected_remarks():  # the schema has shown them
        reading = read_records(file, reading_of(options), Hints(options["sizes"]), strict=options["strict"])
    if reading.records.groups is not None:
        raise click.UsageError("--plan is for one hypergraph, and this file has groups; leave out --by")
    edges = EdgeList(reading.records)
    plans: dict[int, Plan | str] = {}
    for k in options["sizes"] or [size for size in edges.sizes if size > 1]:
        try:
            plans[k] = explain(edges, k=k, **machine_of(options)._asdict())
        except TooLargeError as refusal:
            plans[k] = remark_of(refusal).message.render(as_flag)
    return plans


def _as_facts(plan: Plan | str) -> dict[str, Any]:
    return {"refusal": plan} if isinstance(plan, str) else asdict(plan)
