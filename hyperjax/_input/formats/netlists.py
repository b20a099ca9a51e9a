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


def header_and_body(text: bytes, options: Options, description: str, header_lengths: range) -> tuple[list[int], Cells]:
    """The numbers of the header, and all the rows, the header included. ``description`` is for a message."""
    cells = cut(text, options.delimiter or WHITESPACE, options.comments).cells
    if not len(cells):
        raise malformed(f"there is no header, which is {description}")
    first_row = cells.row(0)
    if len(first_row) not in header_lengths or not all(map(values.is_value, first_row)):
        raise misfit(cells, f"{cells.place(0)} is not {description}")
    return values.whole_numbers(cells.rows(slice(1)), "part of the header").tolist(), cells


def with_defaults(header: list[int], required: int, defaults: tuple[int, ...]) -> list[int]:
    """A header of ``required`` numbers and some optional ones, with the default of each that it leaves out."""
    return [*header, *defaults[len(header) - required :]]


def misfit(cells: Cells, message: str) -> ValueError:
    """The error for a file that does not fit its header. If its rows have one length, it may be a plain table."""
    counts = lengths(cells.bounds)
    if len(cells) > 1 and counts.min() == counts.max():
        return OtherFormatError("malformed", message)
    return InputError("malformed", message)


def nets(body: Cells, *, weighted: bool, labels: range, ids_name: str, options: Options) -> Records:
    """One edge a row, after its weight if it has one. ``ids_name`` is what a message calls the ids."""
    weights = None
    if weighted:
        weights = values.weights(body, 0, options)
        is_vertex = np.ones(len(body.starts), bool)
        is_vertex[body.bounds[:-1]] = False
        body = body.only(is_vertex)
    members = checked_ids(body, labels, ids_name)
    records = Records(members, body.bounds, labels, declared=True, weights=weights)
    return without_repeated_vertices(records, body.place)


def checked_ids(cells: Cells, labels: range, ids_name: str) -> Array:
    """Each cell's position in ``labels``."""
    ids = values.whole_numbers(cells, "a vertex")
    is_outside = (ids < labels.start) | (ids >= labels.stop)
    if is_outside.any():
        cell = is_outside.argmax()
        raise malformed(
            f"{cells.place_of_cell(cell)} has the vertex {ids[cell]}, but {ids_name} start "
            f"at {labels.start} and end at the {labels.stop - 1:,} that the header declares"
        )
    return ids - labels.start
