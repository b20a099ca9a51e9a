"""Label files, which give numbered vertices their names. They are for display, and never change an edge."""

import csv
import os
import re

from .._support.diagnostics import malformed
from .formats.collections import data_set_of
from .infer.formats import decoded
from .source import load

_DELIMITERS = "\t,;"
_NUMBERED = re.compile(rf'"?(\d+)(?:\.0)?"?(?: *([{_DELIMITERS}]) *| +)(.+)')
_ID_LAST = re.compile(rf"[{_DELIMITERS}] *\d+$")
_BESIDE_EDGES = re.compile(r"hyperedges-(.*?)(\.gz)?")


def label_file_of(path: str) -> str | None:
    """``NAME-node-labels.txt`` for a data set or its folder, or ``node-names-NAME.txt`` for ``hyperedges-NAME.txt``."""
    label_path = _expected_label_path(path)
    if label_path is None:
        return None
    return next(filter(os.path.isfile, (label_path, label_path + ".gz")), None)


def _expected_label_path(path: str) -> str | None:
    """Where the labels would be; None if the path names no one data set."""
    folder, name = os.path.split(path)
    if match := _BESIDE_EDGES.fullmatch(name):
        return os.path.join(folder, f"node-names-{match[1]}")
    files = [path]
    if os.path.isdir(path):
        files = [os.path.join(path, file) for file in os.listdir(path)]
    data_sets = filter(None, map(data_set_of, files))
    prefixes = {data_set.prefix for data_set in data_sets if data_set.format == "nverts"}
    if len(prefixes) != 1:
        return None
    return prefixes.pop() + "node-labels.txt"


def read_names(path: str) -> dict[str, str]:
    """Each id's name. Lines hold an id and a name, perhaps under a header; or else line i names the vertex i."""
    all_lines = map(str.strip, decoded(load(path)).decode().split("\n"))
    lines = {number: line for number, line in enumerate(all_lines, 1) if line.strip(_DELIMITERS)}
    matches = {number: _NUMBERED.fullmatch(line) for number, line in lines.items()}
    if _mostly(list(matches.values())):
        return _names_by_id(path, matches)
    if not lines or _mostly(list(map(_ID_LAST.search, lines.values()))):
        raise malformed(f"{path} is no list of names, and its lines do not start with ids")
    return {str(number): line for number, line in lines.items()}


def _names_by_id(path: str, matches: dict[int, re.Match[str] | None]) -> dict[str, str]:
    """From each line's match of ``_NUMBERED``, by its number. An id with an empty name stands for itself."""
    names: dict[str, str] = {}
    for number, match in matches.items():
        if match is None and names:
            raise malformed(f"{path}: line {number} does not start with an id, as the others do")
        if match is None:  # a header, or a title above it
            continue
        vertex, delimiter, name = match.groups()
        if delimiter:  # more columns may follow, and the name may be quoted
            name = next(csv.reader([name], delimiter=delimiter))[0].strip()
        name = name or vertex
        if names.setdefault(vertex, name) != name:
            raise malformed(f"{path}: line {number} gives the id {vertex} a second name")
    return names


def _mostly(matches: list[re.Match[str] | None]) -> bool:
    """Whether there are lines, and at least half of them match."""
    return 0 < len(matches) <= 2 * sum(map(bool, matches))
