"""The layout ``NAME-nverts.txt``, ``NAME-simplices.txt`` and, if there are times, ``NAME-times.txt``."""

import os
import re
from collections.abc import Callable

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import Array, bounds_of, lengths
from ..options import Options
from ..source import as_text, load
from ..table import values
from ..table.cells import WHITESPACE, Cells
from ..table.dialect import read_sheet

_PART = re.compile(r"(.*?[-_.]|)(nverts|simplices|times|node-labels|simplex-labels)(\.txt)?(\.gz)?")


def data_set_of(path: str, exists: Callable[[str], bool] = os.path.isfile) -> str | None:
    """The prefix, folder included, of the data set that the file belongs to; None if it is in none."""
    folder, name = os.path.split(path)
    match = _PART.fullmatch(name)
    if match is None:
        return None
    prefix = os.path.join(folder, match[1])
    # A lone "simplices.txt" may be any edge list, but a full name promises the layout.
    promised = match[2] == "nverts" or (match[2] == "simplices" and match[1].endswith("-"))
    return prefix if promised or _find(prefix, "nverts", exists) else None


def read_simplices(path: str, options: Options) -> Records:
    """The records of a data set, given as its folder or as any one of its files."""
    if os.path.isdir(path):
        found = {data_set_of(os.path.join(path, name)) for name in os.listdir(path)} - {None}
        if len(found) != 1:
            raise ValueError(f"this folder holds {len(found)} nverts/simplices data sets, not one; name a file")
        prefix = found.pop()
    else:
        os.stat(path)
        prefix = data_set_of(path)
    if prefix is None:
        raise ValueError("the name does not end in -nverts.txt, -simplices.txt or -times.txt")
    return read_parts(prefix, os.path.isfile, load, options)


def read_parts(prefix: str, exists: Callable[[str], bool], load: Callable[[str], bytes], options: Options) -> Records:
    """The records of a data set whose files are on a disk, or in an archive."""

    def part(name: str, parse: Callable[[Cells], Array]) -> Array:
        file = _find(prefix, name, exists)
        if file is None:
            raise ValueError(
                f"{prefix}{name}.txt is missing, and the layout needs it; for one edge a line, give format='edges'"
            )
        try:
            cells = read_sheet(as_text(load(file), options.encoding), WHITESPACE, options.comments).cells
            if len(cells.starts) > len(cells):
                raise ValueError(f"{cells.place(int((lengths(cells.bounds) > 1).argmax()))} holds more than one value")
            return parse(cells)
        except ValueError as error:
            raise ValueError(f"{os.path.basename(file)}: {error}") from None

    sizes = part("nverts", lambda cells: values.whole_numbers(cells, "a size"))
    members = part("simplices", lambda cells: values.whole_numbers(cells, "a vertex"))
    if sizes.sum(dtype=np.float64) != len(members):
        raise ValueError(
            f"the sizes add up to {sizes.sum(dtype=np.float64):,.0f}, but the simplices file has "
            f"{len(members):,} vertices; one of the two is cut short"
        )
    times = None
    if options.time is not False and _find(prefix, "times", exists):
        times = part("times", lambda cells: values.times(cells, 0, WHITESPACE, options))
        if len(times) != len(sizes):
            raise ValueError(f"there are {len(times):,} times for {len(sizes):,} simplices; time=False leaves them out")
    return without_repeated_vertices(Records(members, bounds_of(sizes), times=times), lambda i: f"simplex {i + 1}")


def _find(prefix: str, part: str, exists: Callable[[str], bool]) -> str | None:
    names = (f"{prefix}{part}{suffix}" for suffix in (".txt", ".txt.gz", "", ".gz"))
    return next(filter(exists, names), None)
