"""The part of the audit that asks whether a first row of integers counts the rest, and so is no edge."""

from ..._data import Records
from ..._support.arrays import lengths
from ..._support.diagnostics import warn
from ..._support.messages import phrase
from ..formats.netlists import NET_WEIGHTS, VERTEX_WEIGHTS
from ..schema import Schema
from ..table.cells import WHITESPACE

_SAMPLE_ROWS = 2000
_FEW_ROWS = 3  # whose count may turn up as a label by chance
_MOST_COUNTS = 6  # on the first line of any format: PaToH has so many


def warn_of_first_row(schema: Schema, records: Records) -> bool:
    """Warn if the first row may count the edges or the vertices. Returns whether it warned."""
    if records.labels is not None or len(records) < 3 or schema.skip or records.bounds[1] > _MOST_COUNTS:
        return False
    first_row = records.members[: records.bounds[1]].tolist()
    if schema.delimiter == WHITESPACE:
        if _fits_hmetis_header(records, first_row):
            _warn_of_netlist("an hMETIS", "hmetis")
            return True
        if _fits_patoh_header(records, first_row):
            _warn_of_netlist("a PaToH", "patoh")
            return True
    if not _may_count_the_rest(records, first_row):
        return False
    cause = "the first line is read as an edge, but it may count the vertices or the edges"
    warn("first-row", cause, "{skip:1} leaves it out, and {header:False} keeps it")
    return True


def _warn_of_netlist(title: str, format: str) -> None:
    cause = f"the first line is read as an edge, but it fits {title} header"
    warn("first-row", cause, phrase("if it is one, give {format}; {skip:1} leaves it out", format=format))


def _fits_hmetis_header(records: Records, first_row: list[int]) -> bool:
    """Whether the row is ``edges vertices [code]``, and just as many lines follow as that promises."""
    if len(first_row) < 2 or first_row[2:] not in ([], [1], [10], [11]):
        return False
    edge_count, vertex_count, code = [*first_row, 0][:3]
    promised_lines = edge_count
    if code >= VERTEX_WEIGHTS:
        promised_lines += vertex_count  # a line for each vertex's weight
    if len(records) - 1 != promised_lines:
        return False
    if len(records.sizes()) > 1:
        return True
    # Lines as long as the first are only suspect if there are enough, and they also fit its count of vertices.
    least_edges = 3 if code else 4
    last_ids = records.members[records.bounds[2 : edge_count + 2] - 1]
    return bool(edge_count >= least_edges and 1 <= last_ids.min() <= last_ids.max() <= vertex_count)


def _fits_patoh_header(records: Records, first_row: list[int]) -> bool:
    """Whether the row is ``base cells nets pins [scheme]``, and the next lines hold just so many pins."""
    if len(first_row) < 4 or first_row[0] not in (0, 1):
        return False
    net_count, pin_count, scheme = [*first_row, 0][2:5]
    if not 0 < net_count < len(records):
        return False
    promised_cells = pin_count
    if scheme >= NET_WEIGHTS:
        promised_cells += net_count  # each net's line starts with its weight
    return bool(records.bounds[net_count + 1] - len(first_row) == promised_cells)


def _may_count_the_rest(records: Records, first_row: list[int]) -> bool:
    """Whether a short row holds the number of later rows, or is the number of vertices alone.

    An edge may hold that number by chance. So a second sign is needed: the row has another length than the rest, or
    another of its numbers is just above the highest id, as a count of vertices would be.
    """
    if len(first_row) > 3:
        return False
    later_rows = len(records) - 1
    has_row_count = later_rows in first_row
    has_odd_length = _has_odd_length(records, len(first_row))
    if not (has_row_count or has_odd_length):
        return False
    highest_id = int(records.members[len(first_row) :].max(initial=0))
    if not has_row_count:
        return first_row in ([highest_id], [highest_id + 1])

    other_numbers = [number for number in first_row if number != later_rows] or first_row[1:]
    has_vertex_count = any(highest_id <= number <= 2 * highest_id + 1 for number in other_numbers)
    if later_rows > _FEW_ROWS:
        return has_vertex_count or has_odd_length
    # With so few rows, each sign must be stronger.
    return (has_vertex_count and highest_id < max(first_row)) or (has_odd_length and len(first_row) == 1)


def _has_odd_length(records: Records, first_length: int) -> bool:
    """Whether the later rows all have one other length, or the first alone has a single cell."""
    later_bounds = records.bounds[1 : _SAMPLE_ROWS + 2] - first_length
    later_width = Records(records.members, later_bounds).width()  # 0 if they differ
    if later_width not in (0, first_length):
        return True
    return bool(first_length == 1 and lengths(later_bounds).min() > 1)
