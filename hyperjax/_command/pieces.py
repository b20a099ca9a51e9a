"""The parts of some files that are compared or ranked: each file, or each of its groups and windows."""

from typing import Any, NamedTuple

from .._data import EdgeList, Hints, Records, occupied_windows
from .._input import label_file_of, read_names, read_records
from .._support.diagnostics import collected_remarks, extended
from .messages import RemarkPrinter, say
from .options import reading_of, window_of
from .work import plain_time


class Piece(NamedTuple):
    """Some records, and the columns that name them."""

    names: dict[str, Any]
    records: EdgeList


class PieceReader:
    """Reads files by the options of the command, and prints what there is to say of them.

    Attributes:
        is_complete: Whether no group was left out as bad.
    """

    def __init__(self, given: dict[str, Any]) -> None:
        self._given, self._said, self.is_complete = given, RemarkPrinter(), True

    def records(self, name: str) -> Records:
        """One file."""
        given = self._given
        with collected_remarks() as remarks:
            try:
                records = read_records(name, reading_of(given), Hints(given["sizes"]), strict=given["strict"]).records
            except ValueError as error:
                raise extended(error, f"{name}: ") from None
        for remark in remarks:
            self._said.add(remark, name)
            self.is_complete &= remark.level != "error"
        return records

    def pieces(self, names: list[str]) -> list[Piece]:
        """Those of the files, less the empty windows."""
        windowing, pieces = window_of(self._given), []
        for name in names:
            records = self.records(name)
            groups = [Piece({"file": name}, EdgeList(records))]
            if records.groups is not None:
                groups = [Piece({"file": name, "group": own}, part) for own, part in EdgeList(records).groups()]
            if windowing is None:
                pieces += groups
                continue
            try:
                with collected_remarks() as remarks:
                    cuts = [(group, occupied_windows(group.records, windowing)) for group in groups]
            except ValueError as error:
                raise extended(error, f"{name}: ") from None
            for remark in remarks:
                self._said.add(remark, name)
            for group, windows in cuts:
                for window in windows:
                    span = {"start": plain_time(window.start), "stop": plain_time(window.stop)}
                    pieces.append(Piece(group.names | span, EdgeList(window.records)))
        self._said.finish()
        return pieces


def names_of(file: str, label_file: str | None) -> dict[str, str]:
    """The names of the vertices. A label file that was only found, and cannot be read, does not stop the command."""
    if label_file:
        return read_names(label_file)
    try:
        return read_names(found) if (found := label_file_of(file)) else {}
    except (ValueError, OSError) as error:
        say("warning", f"its label file is not used: {error}", file)
        return {}


def named(labels: Any, names: dict[str, str]) -> Any:
    """A label's name, or those of a list of labels. One that has no name stands for itself."""
    if isinstance(labels, list | tuple):
        return [named(label, names) for label in labels]
    return names.get(str(labels), str(labels))
