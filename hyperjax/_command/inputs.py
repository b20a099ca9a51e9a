"""From files, folders, patterns and lists to the names of the hypergraphs to read."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator

from .._input import NOT_DATA, data_set_of, decoded, keeps_old_files, load, parquet_files
from .encoding import as_valid_text
from .messages import say

_BATCH_FILES = 256
_BATCH_BYTES = 2**20
_WILDCARD = r"[*?[]"


def identity(name: str) -> str:
    """What two names have in common when they stand for the same input.

    That is the absolute path; or for a data set of several files, and for its folder, the files' common prefix.
    """
    if name == "-":
        return name
    path = os.path.abspath(name)
    files = [path]
    if os.path.isdir(path):
        files = [os.path.join(path, file) for file in sorted(os.listdir(path))]
    for file in files:
        data_set = data_set_of(file)
        if data_set:
            return as_valid_text(data_set.prefix)
    return as_valid_text(path)


def listed_names(list_file: str) -> list[str]:
    """The names in a file that has one on each line."""
    text = decoded(load(list_file)).decode()
    return [line.strip() for line in text.split("\n") if line.strip()]


def expand(
    arguments: Iterable[str], outputs: list[str], fail: Callable[[str, str], None], *, grouped: bool = False
) -> list[str]:
    """Each input once, in order. The command's own ``outputs`` are never inputs.

    Where there are groups, a folder of Parquet files is one table. ``fail`` is called with a name and a message for
    each argument that stands for no file, and for each folder that cannot be listed.
    """
    real_outputs = {os.path.realpath(output) for output in outputs}
    output_basenames = {os.path.basename(path) for path in [*outputs, *real_outputs]}

    def is_output(name: str) -> bool:
        # The first test spares most names the system calls of the second.
        return os.path.basename(name) in output_basenames and os.path.realpath(name) in real_outputs

    name_by_identity: dict[str, str] = {}
    for argument in arguments:
        if is_output(argument):
            raise ValueError(f"{argument} is both an input and an output; choose another output")
        for name in _expand_argument(argument, fail, grouped=grouped):
            if not is_output(name):
                name_by_identity.setdefault(identity(name), name)
    return list(name_by_identity.values())


def _expand_argument(argument: str, fail: Callable[[str, str], None], *, grouped: bool) -> list[str]:
    """The inputs that one file, folder or pattern stands for."""
    is_pattern = re.search(_WILDCARD, argument) and not os.path.lexists(argument)
    matches = _matches(argument) if is_pattern else [argument]
    names: list[str] = []
    for match in matches:
        if os.path.isdir(match) and not (grouped and _is_one_table(match)):
            names += _walk(match, fail)
        else:
            names.append(match)
    if not names:
        fail(argument, "no file matches this pattern" if is_pattern else "this folder holds no files")
    return names


def _matches(pattern: str) -> list[str]:
    """The paths that match. There is a warning if they lie in a table's folder that also keeps its old versions."""
    fixed_start = re.split(_WILDCARD, pattern)[0]
    folder = os.path.dirname(fixed_start) or "."
    if keeps_old_files(folder):
        say("warning", f"this pattern may match superseded files; give the table's folder, {folder}", pattern)
    return sorted(glob.glob(pattern, recursive=True))


def _is_one_table(folder: str) -> bool:
    try:
        return bool(parquet_files(folder))
    except ValueError:  # its reader says why it cannot be read
        return True


def _walk(top: str, fail: Callable[[str, str], None]) -> Iterator[str]:
    """The inputs in a folder and below it, in order of their names. Hidden folders are left out."""

    def report(error: OSError) -> None:
        fail(error.filename, str(error.strerror))

    for folder, subfolders, files in os.walk(top, onerror=report):
        if keeps_old_files(folder):  # it is one table, and only its reader knows which files are current
            subfolders.clear()
            yield folder
            continue
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        paths = [os.path.join(folder, name) for name in sorted(files) if not NOT_DATA.match(name)]
        data_sets = {data_set_of(path) for path in paths}
        if len(data_sets) == 1 and None not in data_sets:
            yield folder  # a folder that is one data set goes by its own name
        else:
            yield from paths


def file_batches(names: list[str], least_count: int) -> Iterator[list[str]]:
    """Runs of small files, to be scored together; a large file goes alone.

    There are at least ``least_count`` runs, if there are so many files.
    """
    max_files = min(_BATCH_FILES, max(len(names) // least_count, 1))
    batch: list[str] = []
    batch_bytes = 0
    for name in names:
        file_bytes = _size_of(name)
        is_full = len(batch) == max_files or batch_bytes + file_bytes > _BATCH_BYTES
        if batch and is_full:
            yield batch
            batch = []
            batch_bytes = 0
        batch.append(name)
        batch_bytes += file_bytes
    if batch:
        yield batch


def _size_of(name: str) -> int:
    """An input's bytes. A folder counts as a whole batch."""
    try:
        return _BATCH_BYTES if os.path.isdir(name) else os.path.getsize(name)
    except (OSError, ValueError):  # the worker may still see it, and reports it otherwise
        return 0
