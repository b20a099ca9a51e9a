"""The decimal mark, the order of dates, and the style of lists. Any row may settle these, so all the rows are seen."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._support.diagnostics import InputError, warn
from ..._support.messages import option
from ..table import values
from ..table.cells import Cells
from ..table.frame import Frame
from ..table.layout import Body, ColumnUses
from . import lists
from .draft import Draft

_SAMPLE_LISTS = 200
_LATE = r"(?:1[3-9]|2\d|3[01])"  # a day that is no month
_DAY_FIRST = re.compile(rf"\0(?:[A-Za-z]+,? )?{_LATE}[-/. ]+\d\d?[-/. ]+\d\d")
_MONTH_FIRST = re.compile(rf"\0(?:[A-Za-z]+,? )?\d\d?[-/. ]+{_LATE}[-/. ]+\d\d")
_NOT_IN_A_NUMBER = re.compile(r"[^-+.,\s'0-9eE]")


class _Example(NamedTuple):
    """A cell that shows something, with its place for a message."""

    text: str
    place: str  # such as "line 7"

    def __str__(self) -> str:
        return f"{self.place} has {self.text[:40]!r}"

    def row_number(self) -> int:
        return int(self.place.split()[-1])


class _DistinctTexts:
    """The distinct texts of a column. ``joined`` has a NUL before each, so that one search covers them all."""

    def __init__(self, column: Cells, *, are_lists: bool = False) -> None:
        self._column = column
        # A list may be of any length. Other cells are asked for as the parser does, which then finds the work done.
        self.texts, self._first_cells, _ = column.factorise(limit=None) if are_lists else column.factorise()
        self.joined = "\0" + "\0".join(self.texts)

    def example(self, code: int) -> _Example:
        """The first cell that holds ``texts[code]``."""
        return _Example(self.texts[code], self._column.place_of_cell(self._first_cells[code]))

    def search(self, pattern: re.Pattern[str]) -> _Example | None:
        """The first cell in which the pattern is found."""
        match = pattern.search(self.joined)
        if not match:
            return None
        return self.example(self.joined.count("\0", 0, match.start() + 1) - 1)


class Evidence:
    """The first cell that shows each sign. A table may be shown in parts, and gives the same choices.

    The signs are:

    - ``"."`` and ``","``: a number whose decimal mark is surely that one;
    - ``"thousands."`` and ``"thousands,"``: a number such as ``1,234``, whose mark may group digits;
    - ``"day"`` and ``"month"``: a date that surely starts with that;
    - each pattern of ``lists.SIGNS``, and ``"bare"`` for a list with no brackets.
    """

    def __init__(self, draft: Draft, uses: ColumnUses) -> None:
        self._draft = draft
        self._uses = uses
        self._examples: dict[object, _Example] = {}  # by sign
        self._first_lists: list[_Example] = []
        self._has_marked_numbers = False

    def add(self, body: Body) -> None:
        """Take in some rows."""
        draft = self._draft
        uses = self._uses
        if draft.is_open("decimal"):
            for column in _text_columns(body, [uses.weight, uses.time]):
                self.add_numbers(_DistinctTexts(column))
        if draft.is_open("dayfirst"):
            for dates in map(_DistinctTexts, _text_columns(body, [uses.time])):
                self._keep("day", dates.search(_DAY_FIRST))
                self._keep("month", dates.search(_MONTH_FIRST))
        if draft.is_open("separator") or draft.is_open("brackets"):
            for position in uses.members:
                if not body.holds_lists(position):
                    self._add_lists(_DistinctTexts(body.column(position), are_lists=True))

    def merge(self, later: "Evidence") -> None:
        """Take in what was found elsewhere, in later rows."""
        room = _SAMPLE_LISTS - len(self._first_lists)
        self._examples = later._examples | self._examples  # noqa: SLF001
        self._first_lists += later._first_lists[:room]  # noqa: SLF001
        self._has_marked_numbers |= later._has_marked_numbers  # noqa: SLF001

    def settle(self) -> None:
        """Make the choices."""
        if self._has_marked_numbers:
            self._choose_decimal()
        self._choose_date_order()
        if self._first_lists:
            self._choose_list_style()
        self._draft.choose(brackets="none")

    def add_numbers(self, column: _DistinctTexts) -> None:
        """Take in the cells of weights or times."""
        if not column.texts or values.DATE.fullmatch(column.texts[0]):
            return
        for mark in ".,":
            if mark in column.joined:
                self._add_numbers_with(mark, column)

    def _add_numbers_with(self, mark: str, column: _DistinctTexts) -> None:
        """Go through the numbers that hold this mark, up to the first that leaves no doubt of its decimal mark."""
        for code, text in enumerate(column.texts):
            if mark not in text or _NOT_IN_A_NUMBER.search(text):
                continue
            self._has_marked_numbers = True
            decimal_mark = values.shown_mark(text)
            sign = decimal_mark or f"thousands{mark}"
            if sign not in self._examples:
                self._examples[sign] = column.example(code)
            if decimal_mark:
                return

    def _add_lists(self, column: _DistinctTexts) -> None:
        """Keep the first lists as a sample, and from all the rest one cell for each sign."""
        room = _SAMPLE_LISTS - len(self._first_lists)
        self._first_lists += map(column.example, range(min(len(column.texts), room)))
        for sign in lists.SIGNS:
            self._keep(sign, column.search(sign))
        for code, text in enumerate(column.texts):
            if lists.is_bare(text):
                self._keep("bare", column.example(code))
                break

    def _keep(self, sign: object, example: _Example | None) -> None:
        if example is not None:
            self._examples.setdefault(sign, example)

    def _choose_decimal(self) -> None:
        """The mark that the earliest number shows, or else that which goes with the delimiter."""
        draft = self._draft
        examples = self._examples
        shown_marks = [mark for mark in ".," if mark in examples]
        usual_mark = values.usual_mark(draft.options)
        if len(shown_marks) > 1 and self._uses.by is not None:  # no group may fail for how another writes its numbers
            cause = f"{examples['.']} and {examples[',']}, so each number is read by the mark that it shows"
            draft.doubt("decimal", cause, "{decimal} overrides this", decimal="either")
        elif not shown_marks and f"thousands{values.OTHER_MARK[usual_mark]}" in examples:
            draft.choose("no number shows the mark", decimal="either")  # the parser names the doubtful cell
        decimal = min(shown_marks, key=lambda mark: examples[mark].row_number(), default=usual_mark)
        if decimal == ",":
            draft.note("decimal", "numbers are read with a decimal comma", decimal=decimal)
        draft.choose(str(examples.get(decimal, "it goes with the delimiter")), decimal=decimal)

    def _choose_date_order(self) -> None:
        """Follow a date whose day is past 12. With none, the choice stays open."""
        day_first = self._examples.get("day")
        month_first = self._examples.get("month")
        if day_first and month_first:
            cause = f"{day_first} with the day first, but {month_first} with the month first"
            raise InputError("date-order", cause, "use one order, or ISO dates. {time:False} leaves the times out")
        if day_first:
            self._draft.choose(str(day_first), dayfirst=True)
        elif month_first:
            self._draft.choose(str(month_first), dayfirst=False)

    def _choose_list_style(self) -> None:
        """Settle ``brackets`` and ``separator``."""
        later_lists = [self._examples[sign] for sign in (*lists.SIGNS, "bare") if sign in self._examples]
        by_text = {example.text: example for example in self._first_lists + later_lists}
        style = lists.style_of(list(by_text))
        if style.is_bracketed:
            self._draft.choose("brackets stand around each list", brackets="cells")
        separator = style.separators[0] if len(style.separators) == 1 else tuple(style.separators)
        if self._draft.choose("it is the likeliest mark that the cells hold", separator=separator):
            _audit_separator(style, list(by_text.values()))


def choose_decimal(draft: Draft, cells: Cells) -> None:
    """Settle the decimal mark from cells that all hold numbers."""
    if draft.is_open("decimal"):
        evidence = Evidence(draft, ColumnUses(vertices=[], edge=[], members=[]))
        evidence.add_numbers(_DistinctTexts(cells))
        evidence.settle()


def _audit_separator(style: lists.ListStyle, examples: list[_Example]) -> None:
    """Warn of the first sign that the chosen separator cuts names apart, or leaves some joined."""
    mark = style.separators[0]
    if mark == lists.AFTER_INITIALS:
        cause = f"{examples[0]}, where names hold the separator; a comma before initials is read as part of a name"
        warn("lists", cause, "{separator} overrides this")
        return
    if word := lists.last_conjunction([style.items(example.text) for example in examples]):
        cause = f"the lists are split at {mark!r}, but most of them end in two names and {word!r}"
        warn("lists", cause, "to split there too, give " + option("separator", [*style.separators, word]))
        return
    for example in examples:
        if lists.is_split_oddly(example.text, style):
            warn("lists", f"{example}, which is split at {mark!r}", "{separator} overrides this")
            return


def _text_columns(body: Body, positions: list[int | None]) -> Iterator[Cells]:
    """Those of these columns that hold text other than plain integers. No other can show a sign."""
    for position in positions:
        if position is None:
            continue
        is_typed = isinstance(body, Frame) and body.typed(position).codes is None
        if is_typed or body.holds_lists(position):
            continue
        column = body.column(position)
        if column.integers() is None:
            yield column
