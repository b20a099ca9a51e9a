"""Label files, which give numbered vertices their names. They are for display, and never change an edge."""

import os
import re

from .._support.diagnostics import malformed
from .formats.collections import data_set_of
from .infer.formats import decoded
from .source import load

_NUMBERED = re.compile(r"(\d+)[ \t,]+(.+)")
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
    """Each id's name. Every line is an id and a name; or else line i names the vertex i, from 1."""
    lines = [line.strip() for line in decoded(load(path), None).decode().rstrip().split("\n")]
    matches = [_NUMBERED.fullmatch(line) for line in lines if line]
    if not all(matches):
        return {str(number): line for number, line in enumerate(lines, 1) if line}
    names: dict[str, str] = {}
    for match in filter(None, matches):
        if names.setdefault(match[1], match[2]) != match[2]:
            raise malformed(f"{path}: the id {match[1]} has two names")
    return names
