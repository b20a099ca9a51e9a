"""The decimal mark, the order of dates, and the style of lists. Any row may settle these, so all the rows are seen."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._support.diagnostics import InputError, warn
from ..._support.messages import option
from ..table import values
from ..table.cells import Cells
from ..table.frame import Frame
from ..table.layout import Body, Layout
from . import lists
from .draft import Draft

_SAMPLE_LISTS = 200
_LATE = r"(?:1[3-9]|2\d|3[01])"  # a day that is no month
_DAY_FIRST = re.compile(rf"\0(?:[A-Za-z]+,? )?{_LATE}[-/. ]+\d\d?[-/. ]+\d\d")
_MONTH_FIRST = re.compile(rf"\0(?:[A-Za-z]+,? )?\d\d?[-/. ]+{_LATE}[-/. ]+\d\d")


class _Cell(NamedTuple):
    text: str
    place: str

    def __str__(self) -> str:
        return f"{self.place} has {self.text[:40]!r}"


class _Texts:
    """The distinct texts of a column."""

    def __init__(self, column: Cells, *, are_lists: bool = False) -> None:
        self._column = column
        self.texts, self._firsts, _ = column.factorise(limit=None) if are_lists else column.factorise()
        self.joined = "\0" + "\0".join(self.texts)

    def cell(self, code: int) -> _Cell:
        return _Cell(self.texts[code], self._column.place_of_cell(self._firsts[code]))

    def search(self, pattern: re.Pattern[str]) -> _Cell | None:
        match = pattern.search(self.joined)
        return self.cell(self.joined.count("\0", 0, match.start() + 1) - 1) if match else None


class Evidence:
    """The first cell that shows each thing. A table may be shown in parts, and gives the same choices."""

    def __init__(self, draft: Draft, layout: Layout) -> None:
        self._draft, self._layout = draft, layout
        self._found: dict[object, _Cell] = {}
        self._lists: list[_Cell] = []
        self._has_numbers = False

    def add(self, body: Body) -> None:
        """Take in some rows."""
        draft, layout = self._draft, self._layout
        if draft.is_open("decimal"):
            for column in _text_columns(body, [layout.weight, layout.time]):
                self.add_numbers(_Texts(column))
        if draft.is_open("dayfirst"):
            for texts in map(_Texts, _text_columns(body, [layout.time])):
                self._keep("day", texts.search(_DAY_FIRST))
                self._keep("month", texts.search(_MONTH_FIRST))
        if draft.is_open("separator") or draft.is_open("brackets"):
            for position in layout.members:
                if not body.holds_lists(position):
                    self._add_lists(_Texts(body.column(position), are_lists=True))

    def merge(self, later: "Evidence") -> None:
        """Take in what was found elsewhere, in later rows."""
        self._found = later._found | self._found  # noqa: SLF001
        self._lists += later._lists[: _SAMPLE_LISTS - len(self._lists)]  # noqa: SLF001
        self._has_numbers |= later._has_numbers  # noqa: SLF001

    def settle(self) -> None:
        """Make the choices."""
        if self._has_numbers:
            self._choose_decimal()
        day, month = self._found.get("day"), self._found.get("month")
        if day and month:
            cause = f"{day} with the day first, but {month} with the month first"
            raise InputError("date-order", cause, "use one order, or ISO dates. {time:False} leaves the times out")
        if day or month:
            self._draft.choose(str(day or month), dayfirst=bool(day))
        if self._lists:
            self._choose_style()
        self._draft.choose(brackets="none")

    def _keep(self, sign: object, cell: _Cell | None) -> None:
        if cell is not None:
            self._found.setdefault(sign, cell)

    def add_numbers(self, column: _Texts) -> None:
        """Take in the cells of weights or times."""
        if not column.texts or values.DATE.fullmatch(column.texts[0]):
            return
        for mark in ".,":
            for code, text in enumerate(column.texts if mark in column.joined else ()):
                if mark in text and not re.search(r"[^-+.,\s'0-9eE]", text):
                    self._has_numbers, shown = True, values.shown_mark(text)
                    if (sign := shown or f"thousands{mark}") not in self._found:
                        self._found[sign] = column.cell(code)
                    if shown:
                        break

    def _choose_decimal(self) -> None:
        draft, shown = self._draft, [mark for mark in ".," if mark in self._found]
        usual = values.usual_mark(draft.options)
        if len(shown) > 1 and self._layout.by is not None:
            cause = f"{self._found['.']} and {self._found[',']}, so each number is read by the mark that it shows"
            draft.doubt("decimal", cause, "{decimal} overrides this", decimal="either")
        elif not shown and f"thousands{'.,'.replace(usual, '')}" in self._found:
            draft.choose("no number shows the mark", decimal="either")  # the parser names the doubtful cell
        mark = min(shown, key=lambda own: int(self._found[own].place.split()[-1]), default=usual)
        if mark == ",":
            draft.note("decimal", "numbers are read with a decimal comma", decimal=mark)
        draft.choose(str(self._found.get(mark, "it goes with the delimiter")), decimal=mark)

    def _add_lists(self, column: _Texts) -> None:
        self._lists += map(column.cell, range(min(len(column.texts), _SAMPLE_LISTS - len(self._lists))))
        for sign in lists.SIGNS:
            self._keep(sign, column.search(sign))
        bare = next((code for code, text in enumerate(column.texts) if lists.is_bare(text)), None)
        self._keep("bare", None if bare is None else column.cell(bare))

    def _choose_style(self) -> None:
        cells = self._lists + [self._found[sign] for sign in (*lists.SIGNS, "bare") if sign in self._found]
        cells = list({cell.text: cell for cell in cells}.values())
        style = lists.style_of([cell.text for cell in cells])
        self._draft.choose("brackets stand around each list", brackets="cells" if style.is_bracketed else None)
        separator = style.separators[0] if len(style.separators) == 1 else tuple(style.separators)
        if not self._draft.choose("it is the likeliest mark that the cells hold", separator=separator):
            return
        if separator == lists.AFTER_INITIALS:
            cause = f"{cells[0]}, where names hold the separator; a comma before initials is read as part of a name"
            warn("lists", cause, "{separator} overrides this")
        elif word := lists.last_conjunction([style.items(cell.text) for cell in cells]):
            cause = f"the lists are split at {style.separators[0]!r}, but most of them end in two names and {word!r}"
            warn("lists", cause, "to split there too, give " + option("separator", [*style.separators, word]))
        elif odd := next((cell for cell in cells if lists.is_split_oddly(cell.text, style)), None):
            warn("lists", f"{odd}, which is split at {style.separators[0]!r}", "{separator} overrides this")


def choose_decimal(draft: Draft, cells: Cells) -> None:
    """Settle the decimal mark from cells that all hold numbers."""
    if draft.is_open("decimal"):
        evidence = Evidence(draft, Layout([], [], [], None, None, None))
        evidence.add_numbers(_Texts(cells))
        evidence.settle()


def _text_columns(body: Body, positions: list[int | None]) -> Iterator[Cells]:
    for position in positions:
        if position is None or (isinstance(body, Frame) and body.typed(position).codes is None):
            continue
        if not body.holds_lists(position) and (column := body.column(position)).integers() is None:
            yield column
