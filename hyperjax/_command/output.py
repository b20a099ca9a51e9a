"""Where a command's finished table goes: to standard output, or to a file that is written whole or not at all."""

from typing import Any

import click

from .._input import replacing
from .._support.diagnostics import import_extra
from .display import Display
from .encoding import as_valid_text, csv_lines, joined, json_lines
from .options import require_writable

PARQUET = (".parquet", ".pq")


def writes_json(given: dict[str, Any]) -> bool:
    """Whether the rows are JSON Lines."""
    name = (given["output"] or "").lower()
    if given["as_json"] and name.endswith((".csv", *PARQUET)):
        raise click.UsageError("--json would put JSON Lines into a .csv or .parquet file; name it .jsonl")
    return bool(given["as_json"]) or name.endswith((".jsonl", ".ndjson", ".json"))


class Output:
    """Its file's name and library are checked before the work starts."""

    def __init__(self, given: dict[str, Any]) -> None:
        self._path, self.as_json = given["output"], writes_json(given)
        self.is_for_a_person = not self._path and not self.as_json
        if self._path:
            require_writable(self._path, overwrite=given["overwrite"])
        self._is_parquet = bool(self._path) and self._path.lower().endswith(PARQUET)
        if self._is_parquet:
            import_extra("pyarrow.parquet", "parquet", "Writing Parquet")

    def write(self, columns: dict[str, list[Any]]) -> None:
        """Outside JSON, a list of labels becomes one text."""
        if not self._path:
            Display(list(columns), columns.get("file", [])[:1], as_json=self.as_json).add_columns(columns)
            return
        flat = {key: joined(values) for key, values in columns.items()}
        with replacing(self._path) as file:
            if self._is_parquet:
                import pyarrow.parquet

                pyarrow.parquet.write_table(pyarrow.table({key: _of_one_type(own) for key, own in flat.items()}), file)
            else:
                text = json_lines(columns) if self.as_json else ",".join(flat) + "\n" + csv_lines(flat)
                file.write(text.encode(errors="surrogateescape"))


def _of_one_type(values: list[Any]) -> list[Any]:
    is_text = any(isinstance(value, str) for value in values)
    return [as_valid_text(str(value)) for value in values] if is_text else values
