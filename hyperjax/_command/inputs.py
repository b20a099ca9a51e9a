"""From files, folders, patterns and lists to the names of the hypergraphs to read."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator

from .._input import NOT_DATA, data_set_of, decoded, keeps_old_files, load, parquet_files
from .encoding import as_valid_text
from .messages import say

_GROUP_FILES = 256
_GROUP_BYTES = 2**20


def identity(name: str) -> str:
    """What two names have in common when they stand for the same input."""
    path = os.path.abspath(name)
    members = [os.path.join(path, file) for file in sorted(os.listdir(path))] if os.path.isdir(path) else [path]
    prefixes = (found.prefix for found in map(data_set_of, members) if found)
    return name if name == "-" else as_valid_text(next(prefixes, path))


def listed_names(list_file: str) -> list[str]:
    """The names in a file that has one on each line."""
    return [line.strip() for line in decoded(load(list_file)).decode().split("\n") if line.strip()]


def expand(
    arguments: Iterable[str], outputs: list[str], fail: Callable[[str, str], None], *, grouped: bool = False
) -> list[str]:
    """Each input once, in order. The command's own ``outputs`` are never inputs.

    Where there are groups, a folder of Parquet files is one table.
    """
    own, found = {os.path.realpath(output) for output in outputs}, dict[str, str]()
    endings = {os.path.basename(path) for output in outputs for path in (output, os.path.realpath(output))}
    for argument in arguments:
        if os.path.basename(argument) in endings and os.path.realpath(argument) in own:
            raise ValueError(f"{argument} is both an input and an output; choose another output")
        is_pattern = re.search(r"[*?[]", argument) and not os.path.lexists(argument)
        matches = sorted(glob.glob(argument, recursive=True)) if is_pattern else [argument]
        if is_pattern and keeps_old_files(top := os.path.dirname(re.split(r"[*?[]", argument)[0]) or "."):
            say("warning", f"this pattern may match superseded files; give the table's folder, {top}", argument)
        names = [
            name
            for match in matches
            for name in (
                _walk(match, fail) if os.path.isdir(match) and not (grouped and _is_one_table(match)) else [match]
            )
        ]
        if not names:
            fail(argument, "no file matches this pattern" if is_pattern else "this folder holds no files")
        for name in names:
            if os.path.basename(name) not in endings or os.path.realpath(name) not in own:
                found.setdefault(identity(name), name)
    return list(found.values())


def _is_one_table(folder: str) -> bool:
    try:
        return bool(parquet_files(folder))
    except ValueError:  # its reader says why it cannot be read
        return True


def _walk(top: str, fail: Callable[[str, str], None]) -> Iterator[str]:
    for folder, folders, files in os.walk(top, onerror=lambda error: fail(error.filename, str(error.strerror))):
        if keeps_old_files(folder):
            folders.clear()
            yield folder
            continue
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = [os.path.join(folder, name) for name in sorted(files) if not NOT_DATA.match(name)]
        data_sets = {data_set_of(path) for path in paths}
        # A folder that is one data set goes by its own name.
        yield from [folder] if len(data_sets) == 1 and None not in data_sets else paths


def groups(names: list[str], parts: int) -> Iterator[list[str]]:
    """Runs of small files, to be scored together; a large file goes alone. There are ``parts`` runs or more."""
    limit, group, size = min(_GROUP_FILES, max(len(names) // parts, 1)), list[str](), 0
    for name in names:
        try:
            own = _GROUP_BYTES if os.path.isdir(name) else os.path.getsize(name)
        except (OSError, ValueError):  # the worker may still see it, and reports it otherwise
            own = 0
        if group and (len(group) == limit or size + own > _GROUP_BYTES):
            yield group
            group, size = [], 0
        group.append(name)
        size += own
    if group:
        yield group
