"""Where a command's finished table goes: to standard output, or to a file that is written whole or not at all."""

from typing import Any

import click

from .._input import replacing
from .._support.diagnostics import import_extra
from .display import Display
from .encoding import as_valid_text, csv_lines, joined, json_lines
from .options import require_writable

_PARQUET_ENDINGS = (".parquet", ".pq")


def is_parquet(path: str | None) -> bool:
    """Whether there is an output, and its name asks for Parquet."""
    return path is not None and path.lower().endswith(_PARQUET_ENDINGS)


def writes_json(options: dict[str, Any]) -> bool:
    """Whether the rows are JSON Lines. It is an error if ``--json`` contradicts the output's name."""
    name = (options["output"] or "").lower()
    if options["as_json"] and name.endswith((".csv", *_PARQUET_ENDINGS)):
        raise click.UsageError("--json would put JSON Lines into a .csv or .parquet file; name it .jsonl")
    return bool(options["as_json"]) or name.endswith((".jsonl", ".ndjson", ".json"))


class Output:
    """The destination of one table. Make it before the work starts: it checks the file's name and its library.

    Attributes:
        as_json: Whether the rows are JSON Lines.
        is_for_a_person: Whether they are printed as an aligned table.
    """

    def __init__(self, options: dict[str, Any]) -> None:
        self._path = options["output"]
        self.as_json = writes_json(options)
        self.is_for_a_person = not self._path and not self.as_json
        if self._path:
            require_writable(self._path, overwrite=options["overwrite"])
        if is_parquet(self._path):
            import_extra("pyarrow.parquet", "parquet", "Writing Parquet")

    def write(self, columns: dict[str, list[Any]]) -> None:
        """Write the whole table. Outside JSON, a list of labels becomes one text."""
        if not self._path:
            file_names = columns.get("file", [])[:1]
            Display(list(columns), file_names, as_json=self.as_json).add_columns(columns)
            return
        with replacing(self._path) as file:
            if is_parquet(self._path):
                _write_parquet(columns, file)
            else:
                text = json_lines(columns) if self.as_json else _csv_text(columns)
                file.write(text.encode(errors="surrogateescape"))


def _csv_text(columns: dict[str, list[Any]]) -> str:
    header = ",".join(columns) + "\n"
    return header + csv_lines({key: joined(values) for key, values in columns.items()})


def _write_parquet(columns: dict[str, list[Any]], file: Any) -> None:
    import pyarrow.parquet

    table = pyarrow.table({key: _of_one_type(joined(values)) for key, values in columns.items()})
    pyarrow.parquet.write_table(table, file)


def _of_one_type(values: list[Any]) -> list[Any]:
    """A Parquet column has one type, so one text makes all the values text."""
    if any(isinstance(value, str) for value in values):
        return [as_valid_text(str(value)) for value in values]
    return values
