"""Which of a table's free columns hold the vertices, and so whether a row is an edge, a membership or a list."""

import re

from ..._support.diagnostics import InputError, note, warn
from ..._support.messages import option, phrase
from ..table.layout import CHOOSE, locate
from ..table.values import is_value
from .draft import Draft
from .lists import looks_listed
from .names import are_alike, measure_of, numbered, vouch_for_vertices
from .survey import ColumnSurvey

_CONTACT_COLUMNS = 5  # a time, two people and their classes
_CONTACT_ROWS = 2000  # that are looked at
_MOST_COLUMNS_BESIDE_LIST = 100  # a wider table is not searched for a column of lists
_LIST_MARK = re.compile(r"[;|,\[{(]| and ")
_CLOCK = re.compile(r"1[0-9]{9}([0-9]{3})?|[12][0-9]{3}-[01][0-9]-[0-3][0-9]([T ][0-9:]{5,8})?")
"""A Unix time or an ISO date."""


def choose_vertices(draft: Draft, survey: ColumnSurvey) -> None:
    """Settle ``layout`` and the columns of vertices: one column of lists, or those that the header shows, or all."""
    if draft.given.header is False and not survey.header:  # the user has said that every cell is a label
        _choose_contacts(draft, survey)
        draft.choose(layout="edges")
        return
    if (position := list_column(draft, survey)) is not None:
        _choose_lists(draft, survey, position)
    elif survey.header:
        _choose_by_header(draft, survey)
    else:
        _choose_contacts(draft, survey)
        draft.choose("there is no header, and no cell is a list", layout="edges")
    if survey.header and draft.options.labels != "marked":
        _note_uses(draft, survey)


def list_column(draft: Draft, survey: ColumnSurvey) -> int | None:
    """The one free column whose cells list names, unless the header already shows several columns of vertices."""
    free = survey.free()
    if len(free) > _MOST_COLUMNS_BESIDE_LIST or draft.options.labels == "marked":
        return None
    if survey.header and len(survey.with_role(free, "slot", "vertex")) > 1:
        return None
    if not _LIST_MARK.search("".join(map("".join, survey.rows))):
        return None
    candidates = [position for position in free if _holds_lists(survey, position)]
    if len(candidates) != 1:
        return None
    (position,) = candidates
    # With its delimiter given, a row whose other cells recur as labels do is an edge as it stands.
    if not survey.header and draft.given.delimiter is not None and _other_words_recur(survey, position):
        return None
    return position


def _holds_lists(survey: ColumnSurvey, position: int) -> bool:
    """Commas and ``and`` are also parts of names, so they count only under a plural name, or twice in one cell."""
    texts = survey.texts(position)
    is_plural = bool(survey.header) and survey.header[position].lower().endswith(("s", "list", "edge"))
    commas_count = is_plural or any(text.count(",") > 1 or text.count(" and ") > 1 for text in texts)
    return looks_listed(texts, commas=commas_count)


def _other_words_recur(survey: ColumnSurvey, position: int) -> bool:
    """Whether some word comes twice in the free columns other than this one."""
    others = [other for other in survey.free() if other != position]
    words = [cell for other in others for cell in survey.cells(other) if not is_value(cell)]
    return len(set(words)) < len(words)


def _choose_lists(draft: Draft, survey: ColumnSurvey, position: int) -> None:
    """Take this column's lists for the edges. With no header, one full column of dates beside it is their time."""
    name = survey.key(position)
    cause = f"each cell of column {name!r} is read as a list of vertices"
    if not str(name).lower().endswith(("members", "nodes", "vertices")):
        warn("lists", cause, phrase("{members} confirms that, and {columns} overrides it", members=name))
    draft.choose(cause, layout="lists", members=name)
    if survey.header:
        return
    clocks = [other for other in survey.free() if other != position and _holds_clock(survey, other)]
    if len(clocks) == 1 and survey.table.body.column(clocks[0]).filled.all():
        draft.note("columns", f"column {clocks[0]} is read as the time", time=clocks[0])


def _holds_clock(survey: ColumnSurvey, position: int) -> bool:
    cells = survey.cells(position)
    return bool(cells) and all(map(_CLOCK.fullmatch, cells))


def _choose_contacts(draft: Draft, survey: ColumnSurvey) -> None:
    """With its time named, ``time a b class class`` has two vertices: each id has one class throughout."""
    if survey.requested["time"] != [0] or survey.requested["weight"] or survey.width != _CONTACT_COLUMNS:
        return
    rows = survey.table.body.head(_CONTACT_ROWS)
    if set(map(len, rows)) != {_CONTACT_COLUMNS}:
        return
    ids_with_classes = {(row[position], row[position + 2]) for row in rows for position in (1, 2)}
    ids, classes = map(set, zip(*ids_with_classes, strict=True))
    each_has_one_class = len(ids_with_classes) == len(ids)
    look_like_classes = len(classes) < len(ids) or not all(map(is_value, classes))
    if each_has_one_class and look_like_classes and ids.isdisjoint(classes):
        cause = "read as contacts: the last two columns are the classes of the two vertices"
        draft.note("columns", cause, "{columns} overrides this", columns=(1, 2))


def _choose_by_header(draft: Draft, survey: ColumnSurvey) -> None:
    """Sort the free columns by what their names suggest, and take the reading that those fit."""
    header = survey.header
    free = survey.free()
    if survey.is_frame and not len(survey.table.body):
        _take_edges(draft, survey, free)
        return
    series = numbered([header[i] for i in free])
    vertices = [i for i in free if survey.roles[i] in ("slot", "vertex") or header[i] in series]
    others = [i for i in free if i not in vertices]
    edges = survey.with_role(others, "edge")
    unknown = survey.with_role(others, None)

    if len(vertices) > 1:
        _warn_of_left_out(survey, unknown)
        _take_edges(draft, survey, vertices)
    elif len(vertices) == len(edges) == 1:
        _warn_of_left_out(survey, unknown)
        _take_memberships(draft, survey, vertex=vertices[0], edge=edges[0])
    elif not _choose_half_named_memberships(draft, survey, vertices, edges, unknown):
        _choose_unknown(draft, survey, vertices, edges, unknown)


def _choose_half_named_memberships(
    draft: Draft, survey: ColumnSurvey, vertices: list[int], edges: list[int], unknown: list[int]
) -> bool:
    """In ``node, club`` or ``id, group`` one name shows a half of a membership, and one column is left for the other.

    Returns whether the header is of that kind.
    """
    partners = unknown or [i for i in survey.with_role(survey.free(), "index") if survey.header[i]]
    if len(vertices) + len(edges) != 1 or len(partners) != 1:
        return False
    warn("columns", "each row is read as one vertex's membership of one edge", "to change that, " + CHOOSE)
    _take_memberships(draft, survey, vertex=(vertices or partners)[0], edge=(edges or partners)[0])
    return True


def _choose_unknown(
    draft: Draft, survey: ColumnSurvey, vertices: list[int], edges: list[int], unknown: list[int]
) -> None:
    """Where the names say little, columns that hold all words or all numbers are vertices. Any mixture is refused."""
    header_text = ", ".join(survey.header)
    positions = vertices or unknown
    kinds = {all(map(is_value, survey.cells(position))) for position in positions}
    if (vertices and unknown) or len(kinds) != 1:
        raise InputError("columns", f"the header ({header_text[:200]}) does not show where the vertices are", CHOOSE)
    _audit_unknown(draft, survey, positions, has_edge_column=bool(edges))
    is_ragged = len(positions) == len(survey.header) and set(map(len, survey.rows)) != {len(positions)}
    if is_ragged and not survey.is_frame:
        positions = []  # every cell, in rows of any length
    _take_edges(draft, survey, positions)


def _audit_unknown(draft: Draft, survey: ColumnSurvey, positions: list[int], *, has_edge_column: bool) -> None:
    """Warn that these columns are read as vertices, unless the header leaves no other reading."""
    names = [survey.header[position] for position in positions]
    plain_names = [name for name in names if not measure_of(name)]
    if 1 < len(plain_names) < len(names):
        _warn_of_measures(names, plain_names)
    elif has_edge_column or not _is_sure_header(draft, survey, positions):
        header_text = ", ".join(survey.header)
        remedy = phrase("to change that, give {header:False}, {weight} or {time}, or ") + CHOOSE
        warn("columns", f"{header_text[:60]!r} is read as a header, and each later row as one edge", remedy)


def _is_sure_header(draft: Draft, survey: ColumnSurvey, positions: list[int]) -> bool:
    """Whether the first row is certainly a header, and its names for these columns are those of vertices."""
    names = [survey.header[position] for position in positions]
    is_text_over_numbers = all(map(is_value, survey.cells(positions[0]))) and not is_value(names[0])
    if not (survey.is_frame or is_text_over_numbers or draft.given.header):
        return False
    return are_alike(names) or vouch_for_vertices(names)


def _possible_measures(names: list[str]) -> dict[str, str]:
    """The first name that hints at a ``"weight"``, and the first that hints at a ``"time"``."""
    return {use: name for name in reversed(names) if (use := measure_of(name))}


def _warn_of_left_out(survey: ColumnSurvey, positions: list[int]) -> None:
    if positions:
        measures = _possible_measures([survey.header[position] for position in positions])
        remedy = phrase("to change that, give {weight} or {time}, or ", **measures) + CHOOSE
        warn("columns", f"{survey.shown(positions)} left out", remedy)


def _warn_of_measures(names: list[str], plain_names: list[str]) -> None:
    """Say that some columns of vertices have names such as ``score`` or ``day``. ``plain_names`` are the others."""
    measures = _possible_measures(names)
    remedy = "if so, give " + option("columns", plain_names)
    for use, name in measures.items():
        remedy += " with " + option(use, name)
    suspects = ", ".join(repr(name) for name in names if name not in plain_names)
    kinds = " or ".join(f"{use}s" for use in measures)
    warn("columns", f"the columns {suspects} are read as vertices, but their names suggest {kinds}", remedy)


def _take_edges(draft: Draft, survey: ColumnSurvey, positions: list[int]) -> None:
    """Each row is an edge of these columns; or with none, of all that are free."""
    columns = tuple(map(survey.key, positions))
    draft.choose("by the header's names", layout="edges", columns=columns or None)


def _take_memberships(draft: Draft, survey: ColumnSurvey, *, vertex: int, edge: int) -> None:
    draft.choose("by the header's names", layout="memberships", vertex=survey.key(vertex), edge=survey.key(edge))


def _note_uses(draft: Draft, survey: ColumnSurvey) -> None:
    """Tell the user which columns were taken for what."""
    uses = locate(survey.table, draft.options)
    positions_by_use = {"edge": uses.edge, "vertices": uses.vertices or uses.members}
    if uses.weight is not None:
        positions_by_use["weight"] = [uses.weight]
    if uses.time is not None:
        positions_by_use["time"] = [uses.time]
    clauses = [f"{use} in {survey.shown(positions)}" for use, positions in positions_by_use.items() if positions]
    if clauses:
        note("columns", f"read with a header: {'; '.join(clauses)}")
