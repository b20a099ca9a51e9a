"""Tables that keep superseded Parquet files beside the live ones. A plain Delta log is read, and any other refused."""

import json
import os
import re
from typing import Any
from urllib.parse import unquote

from ..._support.diagnostics import InputError
from ..source import parsing

_COMMIT = re.compile(r"[0-9]+\.json")


def keeps_old_files(folder: str) -> bool:
    """Whether this is a Delta, Hudi or Iceberg table."""
    marks = ("_delta_log", ".hoodie", os.path.join("metadata", "version-hint.text"))
    return any(os.path.exists(os.path.join(folder, mark)) for mark in marks)


def live_files(folder: str) -> list[str]:
    """Those that a Delta table's log has added and not removed. A log that needs more than that is refused."""
    log = os.path.join(folder, "_delta_log")
    commits = sorted(filter(_COMMIT.fullmatch, os.listdir(log))) if os.path.isdir(log) else []
    versions = [int(name.removesuffix(".json")) for name in commits]
    is_plain = versions == list(range(len(commits)))  # after a checkpoint, the first commits may be gone
    live_paths: dict[str, None] = {}  # a set that keeps its order
    for name in commits:
        with open(os.path.join(log, name), "rb") as file, parsing("Delta log"):
            for action in map(json.loads, filter(bytes.strip, file)):
                is_plain &= _apply(action, live_paths)
    if not is_plain or not live_paths:
        cause = f"{folder} is a Delta, Hudi or Iceberg table, and its log does not simply list some live files"
        remedy = "open it with its own library, as in deltalake.DeltaTable(path).to_pyarrow_dataset(), and pass that"
        raise InputError("foreign-format", cause, remedy)
    return [os.path.join(folder, path) for path in live_paths]


def _apply(action: dict[str, Any], live_paths: dict[str, None]) -> bool:
    """Add or remove the file of one line of the log.

    Returns False if the line renames columns, deletes single rows, or adds a file outside the table's folder.
    """
    settings = action.get("metaData", {}).get("configuration") or {}
    is_plain = settings.get("delta.columnMapping.mode", "none") == "none"
    if added := action.get("add"):
        path = _path_of(added)
        live_paths[path] = None
        if added.get("deletionVector") or os.path.isabs(path) or path.startswith(".."):
            return False
    elif removed := action.get("remove"):
        live_paths.pop(_path_of(removed), None)
    return bool(is_plain)


def _path_of(file_action: dict[str, Any]) -> str:
    return os.path.normpath(unquote(file_action["path"]))
