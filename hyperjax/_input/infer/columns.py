"""What each column of a table is for."""

import re
from functools import cached_property

from ..._support.diagnostics import InputError, note, warn
from ..._support.messages import option, phrase
from ..options import COLUMN_OPTIONS, Column, listed
from ..table import genomics
from ..table.frame import Frame
from ..table.layout import CHOOSE, Table, locate, positions_of
from ..table.records import vertex_positions
from ..table.values import MISSING, is_value
from .draft import Draft
from .header import SAMPLE_ROWS
from .lists import looks_listed
from .names import are_alike, measure_of, numbered, role_of, vouch_for_vertices

_SHOWN_COLUMNS = 8
_CONTACT_COLUMNS = 5  # a time, two people and their classes
_LISTING_WIDTH = 100
_CONTACT_ROWS = 2000
_LIST_MARK = re.compile(r"[;|,\[{(]| and ")
_READ = re.compile(r"(read|concatemer|cluster|barcode|molecule|walk)(name|id|idx|index)?|qname|name")
CLOCK = re.compile(r"1[0-9]{9}([0-9]{3})?|[12][0-9]{3}-[01][0-9]-[0-3][0-9]([T ][0-9:]{5,8})?")
"""A Unix time or an ISO date."""


def choose_index(draft: Draft, table: Table) -> None:
    """The named levels of a pandas index are columns if the options name one, or if one has a use that is lacking."""
    if not table.levels or not table.names:
        return
    own, levels = table.names[: -table.levels], table.names[-table.levels :]
    wanted = set(map(str.casefold, draft.options.named_columns()))
    roles, level_roles = ({role_of(name) for name in names if len(name) > 1} for names in (own, levels))
    is_membership = {"edge", "vertex"} <= roles | level_roles and not {"edge", "vertex"} <= roles
    is_lacking = not draft.options.chooses_vertices() and (
        is_membership or "slot" in level_roles or len(own) == 1 < len(levels)
    )
    is_used = is_lacking or bool(wanted & set(map(str.casefold, levels)) or (level_roles - roles) & {"weight", "time"})
    draft.choose("by the names of its levels", index=is_used and draft.options.rows != "adjacency")


def choose_columns(draft: Draft, table: Table) -> None:
    """Settle ``layout``, and the options that name columns."""
    _Chooser(draft, table).choose()
    if table.names is None and not any(listed(getattr(draft.options, name)) for name in COLUMN_OPTIONS):
        return
    layout, header = locate(table, draft.options), table.header()
    uses = dict.fromkeys(range(len(header)), "unused")
    if draft.options.layout == "places":
        uses |= {
            position: "place" for locus in genomics.loci_of(table) for position in locus[:3] if position is not None
        }
    elif header or layout.vertices:
        uses |= dict.fromkeys(() if layout.members else vertex_positions(table.body, layout), "vertex")
    uses |= dict.fromkeys(layout.members, "members") | dict.fromkeys(layout.edge, "edge")
    extras = {layout.weight: "weight", layout.time: "time", layout.by: "group"}
    uses |= {position: use for position, use in extras.items() if position is not None}
    draft.roles = {_name_of(header, position): use for position, use in uses.items()}


def _name_of(header: list[str], position: int) -> Column:
    """A column's name if that is its alone, and else its position."""
    name = header[position] if 0 <= position < len(header) else ""
    return name if name and header.count(name) == 1 else position


class _Chooser:
    def __init__(self, draft: Draft, table: Table) -> None:
        self.draft, self.table, self.header = draft, table, table.header()
        self.roles = [role_of(name) for name in self.header]
        self.given = positions_of(table, draft.options)
        self.taken = {position for positions in self.given.values() for position in positions}
        self.width = len(self.header) or (len(table.body.row(0)) if len(table.body) else 0)
        self.is_frame = isinstance(table.body, Frame) and table.body.unit == "row"

    @cached_property
    def rows(self) -> list[list[str]]:
        return self.table.body.head(SAMPLE_ROWS)

    def cells(self, position: int) -> list[str]:
        return [row[position] for row in self.rows if position < len(row) and row[position] not in ("", *MISSING)]

    def free(self) -> list[int]:
        return [position for position in range(self.width) if position not in self.taken]

    def shown(self, positions: list[int]) -> str:
        return ", ".join(repr(self.header[i]) for i in positions[:8]) + (
            ", ..." if len(positions) > _SHOWN_COLUMNS else ""
        )

    def named(self, positions: list[int]) -> tuple[Column, ...] | None:
        return tuple(_name_of(self.header, position) for position in positions) or None

    def choose(self) -> None:
        draft, options = self.draft, self.draft.options
        is_open = options.layout is None and not options.chooses_vertices()
        if is_open and self.header and self._has_places():
            is_open = False
        if options.chooses_vertices():
            draft.choose(
                layout="lists" if self.given["members"] else "memberships" if self.given["vertex"] else "edges"
            )
        elif is_open and options.edge is not None:
            locate(self.table, options)  # which says what is lacking
        elif is_open and self._needs_every_column():
            draft.choose(
                "only then does an edge have the size that is asked for", layout="edges", weight=False, time=False
            )
            is_open = False
        for use in ("weight", "time"):
            self._choose_extra(use, is_open=is_open)
        if is_open:
            self._choose_vertices()
        draft.choose(weight=False, time=False)

    def _has_places(self) -> bool:
        loci, draft = genomics.loci_of(self.table), self.draft
        if not loci or (draft.options.bin_size is None and {"vertex", "slot"} & set(self.roles)):
            return False
        if draft.options.bin_size is None and not (len(loci) > 1 and all(map(self._holds_bins, loci))):
            raise genomics.needs_bins()
        draft.choose("the header names places on a genome", layout="places")
        if len(loci) == 1 and draft.is_open("edge"):
            names = genomics.plain_names(self.table)
            keys = [i for i, name in enumerate(names) if _READ.fullmatch(name) or role_of(name) == "edge"]
            if not keys:
                raise InputError("columns", "no column names the read that a place belongs to", "give {edge}")
            draft.choose("by its name", edge=_name_of(self.header, keys[0]))
        return True

    def _holds_bins(self, locus: genomics.Locus) -> bool:
        """Whether the intervals lie on one grid. The last bin of a chromosome is shorter."""
        starts, ends = self.cells(locus.start), [] if locus.end is None else self.cells(locus.end)
        if not ends or len(starts) != len(ends) or not all(map(str.isdecimal, starts + ends)):
            return False
        width = max(int(end) - int(start) for start, end in zip(starts, ends, strict=True))
        return width > 1 and not any(int(start) % width for start in starts)

    def _needs_every_column(self) -> bool:
        """``k`` rules out a reading that leaves too few columns. In a file, only a name of one letter gives way."""
        sizes, free = self.draft.hints.sizes, self.free()
        if not self.header or not sizes or min(sizes) != len(free) or "edge" in self.roles or self._listing(free):
            return False
        others = [i for i in free if self.roles[i] in ("weight", "time", "index") and self.header[i]]
        spelled_out = [i for i in others if len(self.header[i]) > 1]
        if spelled_out and self.draft.options.format == "frame":
            warn(
                "columns",
                f"{self.shown(spelled_out)} is read as a vertex, since edges of size {len(free)} are asked for",
            )
        if self.draft.options.format == "frame":
            return "" not in self.header
        return bool(others) and not spelled_out and "" not in self.header

    def _choose_extra(self, use: str, *, is_open: bool) -> None:
        """The weight or the time, by its name."""
        draft, hints = self.draft, self.draft.hints
        found = [
            position
            for position, role in enumerate(self.roles)
            if role == use and (position not in self.taken or (use == "time" and position in self.given["edge"]))
        ]
        if is_open and draft.is_open(use) and len(found) == 1 and len(self.header[found[0]]) == 1:
            # In "u, v, w" and "h, r, t" the last may as well be a vertex.
            name, cells = self.header[found[0]], self.cells(found[0])
            if (hints.weighted and self.is_frame) or not any(map(is_value, cells or ["0"])):
                self.roles[found.pop()] = None
            elif not hints.sizes and "slot" not in self.roles and all(cell.lstrip("-").isdecimal() for cell in cells):
                size = len(self.free())
                remedy = phrase(
                    "{weight} confirms that" if use == "weight" else "{time} confirms that", weight=name, time=name
                )
                remedy += phrase(". If it is a vertex, give {k}, or {columns}", k=size, columns=self.header)
                warn("columns", f"the column {name!r} is read as the {use}, so an edge has {size - 1} vertices", remedy)
        if len(found) > 1 and draft.is_open(use):
            raise InputError(
                "columns", f"{self.shown(found)} could each be the {use}", "choose one with " + option(use)
            )
        if found:
            draft.choose("by its name", **{use: _name_of(self.header, found[0])})
        self.taken.update(found)

    def _choose_vertices(self) -> None:
        draft, free = self.draft, self.free()
        if draft.given.header is False and not self.header:
            self._choose_contacts()
            draft.choose(layout="edges")
            return
        if listing := self._listing(free):
            self._choose_listing(listing[0], free)
        elif self.header:
            self._choose_by_names(free)
        else:
            self._choose_contacts()
            draft.choose("there is no header, and no cell is a list", layout="edges")
        if self.header and draft.options.labels != "marked":
            self._say_uses()

    def _say_uses(self) -> None:
        layout = locate(self.table, self.draft.options)
        uses = {"edge": layout.edge, "vertices": layout.vertices or layout.members}
        uses |= {use: [own] for use, own in (("weight", layout.weight), ("time", layout.time)) if own is not None}
        said = [f"{use} in {self.shown(positions)}" for use, positions in uses.items() if positions]
        if said:
            note("columns", f"read with a header: {'; '.join(said)}")

    def _listing(self, free: list[int]) -> list[int]:
        """The one column whose cells list names, unless the header already shows several columns of vertices."""
        header = self.header
        if len(free) > _LISTING_WIDTH or (header and sum(self.roles[i] in ("slot", "vertex") for i in free) > 1):
            return []
        if self.draft.options.labels == "marked" or not _LIST_MARK.search("".join(map("".join, self.rows))):
            return []

        def is_listing(position: int) -> bool:
            texts = [row[position] for row in self.rows if position < len(row)]
            is_plural = bool(header) and header[position].lower().endswith(("s", "list", "edge"))
            return looks_listed(texts, commas=is_plural or any(t.count(",") > 1 or t.count(" and ") > 1 for t in texts))

        found = list(filter(is_listing, free))
        if len(found) == 1 and not header and self.draft.given.delimiter is not None:
            # With its delimiter given, a row whose other cells recur as labels do is an edge as it stands.
            others = [cell for i in free if i not in found for cell in self.cells(i) if not is_value(cell)]
            return found if len(set(others)) == len(others) else []
        return found if len(found) == 1 else []

    def _choose_listing(self, position: int, free: list[int]) -> None:
        draft, name = self.draft, _name_of(self.header, position)
        cause = f"each cell of column {name!r} is read as a list of vertices"
        if not str(name).lower().endswith(("members", "nodes", "vertices")):
            warn("lists", cause, phrase("{members} confirms that, and {columns} overrides it", members=name))
        draft.choose(cause, layout="lists", members=name)
        clocks = [i for i in free if i != position and self.cells(i) and all(map(CLOCK.fullmatch, self.cells(i)))]
        if len(clocks) == 1 and not self.header and self.table.body.column(clocks[0]).filled.all():
            draft.note("columns", f"column {clocks[0]} is read as the time", time=clocks[0])

    def _choose_contacts(self) -> None:
        """With its time named, ``time a b class class`` has two vertices: each id has one class throughout."""
        if self.given["time"] != [0] or self.given["weight"] or self.width != _CONTACT_COLUMNS:
            return
        rows = self.table.body.head(_CONTACT_ROWS)
        if {len(row) for row in rows} != {5}:
            return
        pairs = {(row[i], row[i + 2]) for row in rows for i in (1, 2)}
        ids, classes = map(set, zip(*pairs, strict=True))
        if (
            len(pairs) == len(ids)
            and (len(classes) < len(ids) or not all(map(is_value, classes)))
            and not ids & classes
        ):
            cause = "read as contacts: the last two columns are the classes of the two vertices"
            self.draft.note("columns", cause, "{columns} overrides this", columns=(1, 2))

    def _choose_by_names(self, free: list[int]) -> None:
        header, roles = self.header, self.roles
        series = numbered([header[i] for i in free])
        slots = [i for i in free if roles[i] in ("slot", "vertex") or header[i] in series]
        keys, unknown = ([i for i in free if roles[i] == role and i not in slots] for role in ("edge", None))
        ids = [i for i in free if roles[i] == "index" and header[i]]
        if self.is_frame and not len(self.table.body):
            self._take(free, [])
        elif len(keys) == len(slots) == 1 or len(slots) > 1:
            if unknown:
                uses = {use: header[i] for i in reversed(unknown) if (use := measure_of(header[i]))}
                remedy = phrase("to change that, give {weight} or {time}, or ", **uses) + CHOOSE
                warn("columns", f"{self.shown(unknown)} left out", remedy)
            self._take(slots, keys if len(slots) == 1 else [])
        elif len(keys + slots) == 1 and len(unknown or ids) == 1:
            warn("columns", "each row is read as one vertex's membership of one edge", "to change that, " + CHOOSE)
            self._take(slots or unknown or ids, keys or unknown or ids)
        else:
            self._take_unknown(sorted(slots + unknown), is_mixed=bool(slots and unknown), has_keys=bool(keys))

    def _take_unknown(self, vertices: list[int], *, is_mixed: bool, has_keys: bool) -> None:
        names = ", ".join(self.header)
        if is_mixed or len({all(map(is_value, self.cells(i))) for i in vertices}) != 1:
            raise InputError("columns", f"the header ({names[:200]}) does not show where the vertices are", CHOOSE)
        own = [self.header[i] for i in vertices]
        plain = [name for name in own if not measure_of(name)]
        is_ragged = len(vertices) == len(self.header) and {len(row) for row in self.rows} != {len(vertices)}
        is_over_numbers = all(map(is_value, self.cells(vertices[0]))) and not is_value(own[0])
        is_sure = self.is_frame or is_over_numbers or self.draft.given.header
        if 1 < len(plain) < len(own):
            self._warn_of_measures(own, plain)
        elif has_keys or not is_sure or not (are_alike(own) or vouch_for_vertices(own)):
            remedy = phrase("to change that, give {header:False}, {weight} or {time}, or ") + CHOOSE
            warn("columns", f"{names[:60]!r} is read as a header, and each later row as one edge", remedy)
        if is_ragged and not self.is_frame:
            vertices = []  # rows of any length
        self._take(vertices, [])

    def _warn_of_measures(self, names: list[str], plain: list[str]) -> None:
        uses = {use: name for name in reversed(names) if (use := measure_of(name))}
        remedy = "if so, give " + option("columns", plain)
        for use, name in uses.items():
            remedy += " with " + option(use, name)
        others = str([name for name in names if name not in plain])[1:-1]
        kinds = " or ".join(f"{use}s" for use in uses)
        warn("columns", f"the columns {others} are read as vertices, but their names suggest {kinds}", remedy)

    def _take(self, vertices: list[int], keys: list[int]) -> None:
        if keys:
            vertex, edge = (_name_of(self.header, own[0]) for own in (vertices, keys))
            self.draft.choose("by the header's names", layout="memberships", vertex=vertex, edge=edge)
        else:
            self.draft.choose("by the header's names", layout="edges", columns=self.named(vertices))
