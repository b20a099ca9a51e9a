"""``hyperjax inspect``."""

import json
import sys
from typing import Any

import click

from .._data import Hints
from .._input import described, doubts_of, inspect_source
from .._support.diagnostics import extended
from .messages import as_flag, printable
from .options import by_option, reading_of, reading_options, size_option


@click.command()
@click.argument("file")
@size_option
@by_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading_options
def inspect(file: str, **given: Any) -> None:
    """Show how a file is read: each choice and its reason, the first edges, and the options that pin it down.

    \b
    Examples:
      hyperjax inspect table.csv
      hyperjax inspect table.csv --members authors --json
    """
    try:
        schema = inspect_source(file, reading_of(given), Hints(given["sizes"]), strict=given["strict"])
    except ValueError as error:
        raise extended(error, f"{file}: ") from None
    if not given["as_json"]:
        sys.stdout.write("".join(printable(line) + "\n" for line in described(schema, as_flag, " ")))
        return
    facts = {
        "file": file,
        "schema": schema.id,
        "options": schema.options,
        "reasons": schema.reasons,
        "roles": schema.roles,
        "edges": schema.edges,
        "doubts": [{"code": doubt.code, "message": doubt.message.render(as_flag)} for doubt in doubts_of(schema)],
    }
    sys.stdout.write(json.dumps(facts, default=str) + "\n")
