"""What hMETIS, PaToH and METIS files share: a header of counts, then rows of whole numbers."""

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import Array, lengths
from ..._support.diagnostics import InputError, malformed
from ..options import Options
from ..table import values
from ..table.cells import WHITESPACE, Cells
from ..table.text import cut


class OtherFormatError(InputError):
    """The file does not fit the format that its name suggests, but is a regular table."""


VERTEX_WEIGHTS = 10  # the least format code of METIS and hMETIS that has them
NET_WEIGHTS = 2  # the least scheme of PaToH that has them


def header_and_body(text: bytes, options: Options, layout: str, counts: range) -> tuple[list[int], Cells]:
    """The numbers of the header, and all the rows. ``layout`` describes the header, which has ``counts`` numbers."""
    cells = cut(text, options.delimiter or WHITESPACE, options.comments).cells
    if not len(cells):
        raise malformed(f"there is no header, which is {layout}")
    if len(cells.row(0)) not in counts or not all(map(values.is_value, cells.row(0))):
        raise misfit(cells, f"{cells.place(0)} is not {layout}")
    return values.whole_numbers(cells.rows(slice(1)), "part of the header").tolist(), cells


def misfit(cells: Cells, message: str) -> ValueError:
    """The error for a file that does not fit its header."""
    counts = lengths(cells.bounds)
    return (OtherFormatError if len(cells) > 1 and counts.min() == counts.max() else InputError)("malformed", message)


def nets(body: Cells, *, weighted: bool, labels: range, rule: str, options: Options) -> Records:
    """One edge a row, after its weight if it has one. ``rule`` says where the ids start."""
    weights = None
    if weighted:
        weights = values.weights(body, 0, options)
        is_vertex = np.ones(len(body.starts), bool)
        is_vertex[body.bounds[:-1]] = False
        body = body.only(is_vertex)
    members = checked_ids(body, labels, rule)
    return without_repeated_vertices(Records(members, body.bounds, labels, declared=True, weights=weights), body.place)


def checked_ids(cells: Cells, labels: range, rule: str) -> Array:
    """Each cell's position in ``labels``."""
    ids = values.whole_numbers(cells, "a vertex")
    outside = (ids < labels.start) | (ids >= labels.stop)
    if outside.any():
        raise malformed(
            f"{cells.place_of_cell(outside.argmax())} has the vertex {ids[outside][0]}, but {rule} start "
            f"at {labels.start} and end at the {labels.stop - 1:,} that the header declares"
        )
    return ids - labels.start
