"""What each column of a table is for. Places on a genome, weights and times are chosen first, and then the vertices."""

import re

from ..._support.diagnostics import InputError, warn
from ..._support.messages import option, phrase
from ..options import COLUMN_OPTIONS, Column, Options, listed
from ..table import genomics
from ..table.layout import InputTable, locate
from ..table.records import vertex_positions
from ..table.values import is_value
from .draft import Draft
from .names import role_of
from .survey import ColumnSurvey, column_key
from .vertex_columns import choose_vertices, list_column

_READ_NAME = re.compile(r"(read|concatemer|cluster|barcode|molecule|walk)(name|id|idx|index)?|qname|name")
"""The name of a column that says which sequencing read a place on a genome belongs to."""


def choose_index(draft: Draft, table: InputTable) -> None:
    """The named levels of a pandas index are columns if the options name one, or if one has a use that is lacking."""
    if not table.levels or not table.names:
        return
    options = draft.options
    column_names = table.names[: -table.levels]
    level_names = table.names[-table.levels :]
    column_roles = {role_of(name) for name in column_names if len(name) > 1}
    level_roles = {role_of(name) for name in level_names if len(name) > 1}

    requested_names = set(map(str.casefold, options.named_columns()))
    is_requested = not requested_names.isdisjoint(map(str.casefold, level_names))
    adds_weight_or_time = bool((level_roles - column_roles) & {"weight", "time"})
    is_grouped_count = len(column_names) == 1 < len(level_names)  # as groupby(vertices).size() leaves it
    holds_vertices = is_grouped_count or _levels_name_vertices(level_roles, column_roles)

    is_used = is_requested or adds_weight_or_time or (holds_vertices and not options.chooses_vertices())
    draft.choose("by the names of its levels", index=is_used and options.rows != "adjacency")


def _levels_name_vertices(level_roles: set[str | None], column_roles: set[str | None]) -> bool:
    """Whether a level is named as an edge's vertex is, or as the half of a membership that the columns lack."""
    missing_roles = {"edge", "vertex"} - column_roles
    completes_memberships = bool(missing_roles) and missing_roles <= level_roles
    return completes_memberships or "slot" in level_roles


def choose_columns(draft: Draft, table: InputTable) -> None:
    """Settle ``layout``, and the options that name columns."""
    survey = ColumnSurvey(table, draft.options)
    are_vertices_open = not _settle_vertices_early(draft, survey)
    for use in ("weight", "time"):
        _choose_by_name(draft, survey, use, are_vertices_open=are_vertices_open)
    if are_vertices_open:
        choose_vertices(draft, survey)
    draft.choose(weight=False, time=False)
    if table.names is not None or any(listed(getattr(draft.options, name)) for name in COLUMN_OPTIONS):
        draft.roles = _uses_for_display(table, draft.options)


def _settle_vertices_early(draft: Draft, survey: ColumnSurvey) -> bool:
    """Choose the layout if the options, places on a genome, or ``k`` leave no other. Returns whether it is settled."""
    options = draft.options
    if options.chooses_vertices():
        if survey.requested["members"]:
            draft.choose(layout="lists")
        elif survey.requested["vertex"]:
            draft.choose(layout="memberships")
        else:
            draft.choose(layout="edges")
        return True
    if options.layout is not None:
        return True
    if survey.header and _has_places(draft, survey):
        _choose_places(draft, survey)
        return True
    if options.edge is not None:
        locate(survey.table, options)  # which says that ``vertex`` is lacking
    elif _needs_every_column(draft, survey):
        reason = "only then does an edge have the size that is asked for"
        draft.choose(reason, layout="edges", weight=False, time=False)
        return True
    return False


def _has_places(draft: Draft, survey: ColumnSurvey) -> bool:
    """Whether the vertices are places on a genome. Those need ``bin_size``, unless they are pairs of bins already."""
    loci = genomics.loci_of(survey.table)
    if not loci:
        return False
    if draft.options.bin_size is not None:
        return True
    if {"vertex", "slot"} & set(survey.roles):  # the places only describe the vertices that other columns name
        return False
    if len(loci) > 1 and all(_holds_bins(survey, locus) for locus in loci):
        return True
    raise genomics.needs_bins()


def _holds_bins(survey: ColumnSurvey, locus: genomics.Locus) -> bool:
    """Whether the intervals lie on one grid. The last bin of a chromosome is shorter."""
    if locus.end is None:
        return False
    starts = survey.cells(locus.start)
    ends = survey.cells(locus.end)
    if not ends or len(starts) != len(ends) or not all(map(str.isdecimal, starts + ends)):
        return False
    bin_size = max(int(end) - int(start) for start, end in zip(starts, ends, strict=True))
    return bin_size > 1 and all(int(start) % bin_size == 0 for start in starts)


def _choose_places(draft: Draft, survey: ColumnSurvey) -> None:
    """With several places in a row, the row is an edge. With one, a column must name the read, which is the edge."""
    draft.choose("the header names places on a genome", layout="places")
    if len(genomics.loci_of(survey.table)) > 1 or not draft.is_open("edge"):
        return
    for position, name in enumerate(genomics.plain_names(survey.table)):
        if _READ_NAME.fullmatch(name) or role_of(name) == "edge":
            draft.choose("by its name", edge=survey.key(position))
            return
    raise InputError("columns", "no column names the read that a place belongs to", "give {edge}")


def _needs_every_column(draft: Draft, survey: ColumnSurvey) -> bool:
    """Whether ``k`` equals the number of free columns, so that none can be spared for a weight, a time or an index.

    In a frame any name gives way to that, with a warning. In a file, only a name of one letter does.
    """
    sizes = draft.hints.sizes
    header = survey.header
    free = survey.free()
    if not header or not sizes or min(sizes) != len(free):
        return False
    if "edge" in survey.roles or list_column(draft, survey) is not None:
        return False
    spare = [position for position in survey.with_role(free, "weight", "time", "index") if header[position]]
    spelled_out = [position for position in spare if len(header[position]) > 1]
    are_all_named = "" not in header  # a column with no name is an index
    if draft.options.format != "frame":
        return are_all_named and bool(spare) and not spelled_out
    if spelled_out:
        cause = f"{survey.shown(spelled_out)} is read as a vertex, since edges of size {len(free)} are asked for"
        warn("columns", cause)
    return are_all_named


def _choose_by_name(draft: Draft, survey: ColumnSurvey, use: str, *, are_vertices_open: bool) -> None:
    """Settle ``use``, which is ``"weight"`` or ``"time"``, as the one free column whose name suggests it."""
    if use not in survey.roles:
        return
    available = set(survey.free())
    if use == "time":  # a time may also help to name an edge
        available.update(survey.requested["edge"])
    candidates = survey.with_role(sorted(available), use)
    if not candidates:
        return
    if draft.is_open(use):
        if len(candidates) > 1:
            cause = f"{survey.shown(candidates)} could each be the {use}"
            raise InputError("columns", cause, "choose one with " + option(use))
        (position,) = candidates
        # In "u, v, w" and "h, r, t" the last may as well be a vertex.
        if are_vertices_open and len(survey.header[position]) == 1:
            if _is_surely_vertex(draft, survey, position):
                survey.roles[position] = None
                return
            _audit_one_letter(draft, survey, position, use)
        draft.choose("by its name", **{use: survey.key(position)})
    survey.taken.update(candidates)


def _is_surely_vertex(draft: Draft, survey: ColumnSurvey, position: int) -> bool:
    """Whether a column named ``w`` or ``t`` holds only words, or is in a frame whose weights are given apart."""
    if draft.hints.weighted and survey.is_frame:
        return True
    cells = survey.cells(position)
    return bool(cells) and not any(map(is_value, cells))


def _audit_one_letter(draft: Draft, survey: ColumnSurvey, position: int, use: str) -> None:
    """Warn if a column named ``w`` or ``t`` holds integers, and neither ``k`` nor the other names tell its use."""
    if draft.hints.sizes or "slot" in survey.roles:
        return
    if not all(cell.lstrip("-").isdecimal() for cell in survey.cells(position)):
        return
    name = survey.header[position]
    size = len(survey.free())
    remedy = option(use, name) + " confirms that"
    remedy += phrase(". If it is a vertex, give {k}, or {columns}", k=size, columns=survey.header)
    warn("columns", f"the column {name!r} is read as the {use}, so an edge has {size - 1} vertices", remedy)


def _uses_for_display(table: InputTable, options: Options) -> dict[Column, str]:
    """Each column's use, as ``Schema.roles`` shows it."""
    uses = locate(table, options)
    header = table.header()
    use_at = dict.fromkeys(range(len(header)), "unused")
    if options.layout == "places":
        for locus in genomics.loci_of(table):
            use_at |= {position: "place" for position in (locus.chrom, locus.start, locus.end) if position is not None}
    elif (header or uses.vertices) and not uses.members:
        use_at |= dict.fromkeys(vertex_positions(table.body, uses), "vertex")
    use_at |= dict.fromkeys(uses.members, "members")
    use_at |= dict.fromkeys(uses.edge, "edge")
    for position, use in ((uses.weight, "weight"), (uses.time, "time"), (uses.by, "group")):
        if position is not None:
            use_at[position] = use
    return {column_key(header, position): use for position, use in use_at.items()}
