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
    folder, name = os.path.split(path)
    if match := _BESIDE_EDGES.fullmatch(name):
        stems = {os.path.join(folder, f"node-names-{match[1]}")}
    else:
        files = [os.path.join(path, own) for own in os.listdir(path)] if os.path.isdir(path) else [path]
        found = filter(None, map(data_set_of, files))
        stems = {f"{own.prefix}node-labels.txt" for own in found if own.format == "nverts"}
    candidates = [stem + suffix for stem in stems for suffix in ("", ".gz") if len(stems) == 1]
    return next(filter(os.path.isfile, candidates), None)


def read_names(path: str) -> dict[str, str]:
    """Each id's name. Lines hold an id and a name, perhaps under a header; or else line i names the vertex i."""
    lines = dict(enumerate(map(str.strip, decoded(load(path)).decode().split("\n")), 1))
    filled = {number: line for number, line in lines.items() if line.strip(_DELIMITERS)}
    matches = {number: _NUMBERED.fullmatch(line) for number, line in filled.items()}
    if not _mostly(list(matches.values())):
        if not filled or _mostly(list(map(_ID_LAST.search, filled.values()))):
            raise malformed(f"{path} is no list of names, and its lines do not start with ids")
        return {str(number): line for number, line in filled.items()}
    names: dict[str, str] = {}
    for number, match in matches.items():
        if match is None and names:
            raise malformed(f"{path}: line {number} does not start with an id, as the others do")
        if match is None:  # a header, or a title above it
            continue
        vertex, delimiter, name = match.groups()
        name = next(csv.reader([name], delimiter=delimiter))[0].strip() if delimiter else name
        if names.setdefault(vertex, name or vertex) != (name or vertex):
            raise malformed(f"{path}: line {number} gives the id {vertex} a second name")
    return names


def _mostly(matches: list[re.Match[str] | None]) -> bool:
    return 0 < len(matches) <= 2 * sum(map(bool, matches))
