"""The parts of some files that are compared or ranked: each file, or each of its groups and windows."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._data import EdgeList, Hints, Records, Windowing, occupied_windows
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
    """Reads files by the options of the command, and prints what there is to say of them."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._printer = RemarkPrinter()

    @property
    def is_complete(self) -> bool:
        """Whether no group was left out as bad."""
        return not self._printer.has_errors

    def records(self, name: str) -> Records:
        """All the records of one file."""
        options = self._options
        with self._reporting_on(name):
            reading = read_records(name, reading_of(options), Hints(options["sizes"]), strict=options["strict"])
        return reading.records

    def pieces(self, names: list[str]) -> list[Piece]:
        """The pieces of the files, by file, group and time. Empty windows are left out."""
        windowing = window_of(self._options)
        pieces = []
        for name in names:
            groups = _groups(name, self.records(name))
            if windowing is None:
                pieces += groups
                continue
            with self._reporting_on(name):
                for group in groups:
                    pieces += _windows(group, windowing)
        self._printer.finish()
        return pieces

    @contextmanager
    def _reporting_on(self, name: str) -> Iterator[None]:
        """Put a file's name into the block's error, or if there is none, print its remarks under that name."""
        with collected_remarks() as remarks:
            try:
                yield
            except ValueError as error:
                raise extended(error, f"{name}: ") from None
        for remark in remarks:
            self._printer.add(remark, name)


def _groups(file: str, records: Records) -> list[Piece]:
    """A piece for each group, or for the whole file if it has none."""
    edges = EdgeList(records)
    if records.groups is None:
        return [Piece({"file": file}, edges)]
    return [Piece({"file": file, "group": name}, group) for name, group in edges.groups()]


def _windows(group: Piece, windowing: Windowing) -> Iterator[Piece]:
    for window in occupied_windows(group.records, windowing):
        times = {"start": plain_time(window.start), "stop": plain_time(window.stop)}
        yield Piece(group.names | times, EdgeList(window.records))


def vertex_names(file: str, label_file: str | None) -> dict[str, str]:
    """Each label's name, from ``label_file`` or else from a label file beside the data.

    The user did not ask for the latter, so if it cannot be read, that is only a warning.
    """
    if label_file:
        return read_names(label_file)
    try:
        file_beside = label_file_of(file)
        return read_names(file_beside) if file_beside else {}
    except (ValueError, OSError) as error:
        say("warning", f"its label file is not used: {error}", file)
        return {}


def named(labels: Any, names: dict[str, str]) -> Any:
    """A label's name, or those of a list of labels. One that has no name stands for itself."""
    if isinstance(labels, list | tuple):
        return [named(label, names) for label in labels]
    return names.get(str(labels), str(labels))
