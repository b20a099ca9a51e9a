"""Data sets of several files: ``NAME-nverts.txt`` with ``NAME-simplices.txt``, and TU's ``NAME_A.txt`` with its kin."""

import os
import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import Array, bounds_of, in_order_of_appearance, lengths, stable_order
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
            return parse(_cells_of_width(self.text(file), width, options))
        except ValueError as error:
            raise extended(error, f"{os.path.basename(file)}: ") from None

    def whole_numbers(self, name: str, options: Options, what: str, width: int = 1) -> Array:
        """All the values of one file, in a flat array. ``what`` names one in a message."""
        return self.part(name, options, lambda cells: values.whole_numbers(cells, what), width)


def _cells_of_width(text: bytes, width: int, options: Options) -> Cells:
    """The cells of a file whose lines each have ``width`` values, between spaces or commas."""
    if width > 1:
        text = text.replace(b",", b" ")
    cells = cut(text, WHITESPACE, options.comments).cells
    is_misfit = lengths(cells.bounds) != width
    if is_misfit.any():
        count = "more than one value" if width == 1 else f"other than {width} values"
        raise malformed(f"{cells.place(int(is_misfit.argmax()))} holds {count}")
    return cells


def data_set_of(path: str, exists: Callable[[str], bool] = os.path.isfile) -> DataSet | None:
    """The data set that a file belongs to; None if it is in none."""
    folder, name = os.path.split(path)
    if match := _TU_PART.fullmatch(name):
        prefix = os.path.join(folder, match[1])
        if _find(prefix, "A", exists) and _find(prefix, "graph_indicator", exists):
            return DataSet("tu", prefix)
    elif match := _NVERTS_PART.fullmatch(name):
        stem, part = match.group(1, 2)
        prefix = os.path.join(folder, stem)
        # A lone "simplices.txt" may be any edge list, but a full name promises the layout.
        promises_layout = part == "nverts" or (part == "simplices" and stem.endswith("-"))
        if promises_layout or _find(prefix, "nverts", exists):
            return DataSet("nverts", prefix)
    return None


def read_simplices(files: Files, options: Options) -> Records:
    """The size of each edge, their vertices, and perhaps their times."""
    sizes = files.whole_numbers("nverts", options, "a size")
    members = files.whole_numbers("simplices", options, "a vertex")
    total_size = sizes.sum(dtype=np.float64)  # which cannot overflow
    if total_size != len(members):
        cause = f"the sizes add up to {total_size:,.0f}, but the simplices file has {len(members):,} vertices"
        raise malformed(cause, "one of the two is cut short")
    times = None
    if options.time is not False and _find(files.prefix, "times", files.exists):
        times = files.part("times", options, lambda cells: values.times(cells, 0, options))
        if len(times) != len(sizes):
            cause = f"there are {len(times):,} times for {len(sizes):,} simplices"
            raise malformed(cause, "{time:False} leaves them out")
    records = Records(members, bounds_of(sizes), times=times)
    return without_repeated_vertices(records, lambda index: f"simplex {index + 1}")


def read_tu(files: Files, options: Options) -> Records:
    """A group for each graph. The pairs number the nodes of all the graphs together, from 1."""
    graph_of_node = files.whole_numbers("graph_indicator", options, "a graph")
    pairs = files.whole_numbers("A", options, "a node", width=2).reshape(-1, 2)
    node_count = len(graph_of_node)
    is_outside = ((pairs < 1) | (pairs > node_count)).any(axis=1)
    if is_outside.any():
        raise malformed(f"pair {is_outside.argmax() + 1} has a node outside 1 to {node_count:,}, the indicator's lines")
    first_nodes, group_of_node = in_order_of_appearance(graph_of_node)
    is_crossing = group_of_node[pairs[:, 0] - 1] != group_of_node[pairs[:, 1] - 1]
    if is_crossing.any():
        raise malformed(f"pair {is_crossing.argmax() + 1} joins two graphs")
    pairs = pairs[undirected(pairs, None, warn_of_direction=False)]
    groups = group_of_node[pairs[:, 0] - 1]
    order = stable_order(groups, len(first_nodes))
    bounds = np.arange(len(pairs) + 1) * 2
    return Records(pairs[order].ravel(), bounds, groups=groups[order], group_names=graph_of_node[first_nodes])


def _find(prefix: str, part: str, exists: Callable[[str], bool]) -> str | None:
    """The name under which one of a data set's files exists, if it does."""
    names = (f"{prefix}{part}{suffix}" for suffix in (".txt", ".txt.gz", "", ".gz"))
    return next(filter(exists, names), None)
