"""Data sets of several files: ``NAME-nverts.txt`` with ``NAME-simplices.txt``, and TU's ``NAME_A.txt`` with its kin."""

import os
import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import bounds_of, in_order_of_appearance, lengths, stable_order
from ..._support.diagnostics import extended, malformed
from ..attributes import undirected
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE, Cells
from ..table.text import cut

_NVERTS_PART = re.compile(r"(.*?[-_.]|)(nverts|simplices|times|node-labels|simplex-labels)(\.txt)?(\.gz)?")
_TU_PART = re.compile(r"(.*_)(A|graph_indicator|(?:graph|node|edge)_(?:labels|attributes))\.txt(\.gz)?")
_Result = TypeVar("_Result")


class DataSet(NamedTuple):
    """A format, and what the names of its files start with, their folder included."""

    format: str
    prefix: str


class Files(NamedTuple):
    """The files of a data set, on a disk or in an archive."""

    prefix: str
    exists: Callable[[str], bool]
    text: Callable[[str], bytes]

    def part(self, name: str, options: Options, parse: Callable[[Cells], _Result], width: int = 1) -> _Result:
        """What ``parse`` makes of the file that has ``width`` values on each line."""
        file = _find(self.prefix, name, self.exists)
        if file is None:
            cause = f"{self.prefix}{name}.txt is missing, and the layout needs it"
            raise malformed(cause, "for one edge a line, give {format:'edges'}")
        try:
            text = self.text(file)
            cells = cut(text.replace(b",", b" ") if width > 1 else text, WHITESPACE, options.comments).cells
            if (misfits := lengths(cells.bounds) != width).any():
                count = "more than one value" if width == 1 else f"other than {width} values"
                raise malformed(f"{cells.place(int(misfits.argmax()))} holds {count}")
            return parse(cells)
        except ValueError as error:
            raise extended(error, f"{os.path.basename(file)}: ") from None


def data_set_of(path: str, exists: Callable[[str], bool] = os.path.isfile) -> DataSet | None:
    """The data set that a file belongs to; None if it is in none."""
    folder, name = os.path.split(path)
    if match := _TU_PART.fullmatch(name):
        prefix = os.path.join(folder, match[1])
        return (
            DataSet("tu", prefix) if _find(prefix, "A", exists) and _find(prefix, "graph_indicator", exists) else None
        )
    if match := _NVERTS_PART.fullmatch(name):
        # A lone "simplices.txt" may be any edge list, but a full name promises the layout.
        prefix = os.path.join(folder, match[1])
        promised = match[2] == "nverts" or (match[2] == "simplices" and match[1].endswith("-"))
        return DataSet("nverts", prefix) if promised or _find(prefix, "nverts", exists) else None
    return None


def read_simplices(files: Files, options: Options) -> Records:
    """The size of each edge, their vertices, and perhaps their times."""
    sizes = files.part("nverts", options, lambda cells: values.whole_numbers(cells, "a size"))
    members = files.part("simplices", options, lambda cells: values.whole_numbers(cells, "a vertex"))
    if (total := sizes.sum(dtype=np.float64)) != len(members):
        cause = f"the sizes add up to {total:,.0f}, but the simplices file has {len(members):,} vertices"
        raise malformed(cause, "one of the two is cut short")
    times = None
    if options.time is not False and _find(files.prefix, "times", files.exists):
        times = files.part("times", options, lambda cells: values.times(cells, 0, options))
        if len(times) != len(sizes):
            raise malformed(
                f"there are {len(times):,} times for {len(sizes):,} simplices", "{time:False} leaves them out"
            )
    return without_repeated_vertices(Records(members, bounds_of(sizes), times=times), lambda i: f"simplex {i + 1}")


def read_tu(files: Files, options: Options) -> Records:
    """A group for each graph. The pairs number the nodes of all the graphs together, from 1."""
    graphs = files.part("graph_indicator", options, lambda cells: values.whole_numbers(cells, "a graph"))
    pairs = files.part("A", options, lambda cells: values.whole_numbers(cells, "a node"), width=2).reshape(-1, 2)
    if (outside := ((pairs < 1) | (pairs > len(graphs))).any(axis=1)).any():
        raise malformed(f"pair {outside.argmax() + 1} has a node outside 1 to {len(graphs):,}, the indicator's lines")
    firsts, owners = in_order_of_appearance(graphs)
    if (crossing := owners[pairs[:, 0] - 1] != owners[pairs[:, 1] - 1]).any():
        raise malformed(f"pair {crossing.argmax() + 1} joins two graphs")
    pairs = pairs[undirected(pairs, None, warn_of_direction=False)]
    groups = owners[pairs[:, 0] - 1]
    order = stable_order(groups, len(firsts))
    bounds = np.arange(len(pairs) + 1) * 2
    return Records(pairs[order].ravel(), bounds, groups=groups[order], group_names=graphs[firsts])


def _find(prefix: str, part: str, exists: Callable[[str], bool]) -> str | None:
    names = (f"{prefix}{part}{suffix}" for suffix in (".txt", ".txt.gz", "", ".gz"))
    return next(filter(exists, names), None)
