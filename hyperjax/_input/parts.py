"""Cut a large file into parts of whole groups, so that it streams, and so that workers can read their own.

A first pass finds the groups, and settles one schema for all the parts. If a group's rows are not neighbours, or if
the format cannot be read in pieces, the file is read whole.
"""

import os
from collections.abc import Callable, Container
from typing import Any, NamedTuple

import numpy as np

from .._data import Hints, Records
from .._support.arrays import Array
from .._support.diagnostics import Remark, collected_remarks
from .formats import TABLE
from .formats.collections import data_set_of
from .formats.parquet import is_parquet_name, parquet_files
from .grouped_files import GroupedArray, GroupedFile, GroupedParquet, GroupedText, Position, open_plain_or_gzip
from .infer import paths_of
from .infer.draft import Draft
from .infer.formats import EXACT_MARK, require_applicable, text_format
from .options import Options
from .schema import Schema
from .source import as_text

PART_ROWS = 2**18  # few enough that the allocator reuses a part's memory for the next
PART_BYTES = 2**23
_HEAD_BYTES = 2**16
_PARQUET_START = b"PAR1"
_NOT_PLAIN_TEXT = (EXACT_MARK, b"BZh", b"\xff" * 4)  # how a marked edge list, bzip2 and an Arrow stream start


class Part(NamedTuple):
    """A range of a file. It holds no data, so it can be sent to a worker."""

    source: GroupedFile
    start: Position
    stop: int  # the offset at which the next part starts
    finished: frozenset[str] = frozenset()  # groups that are to be left out
    names_are_text: bool = False  # whether some group of the file has a name that is no integer

    def load(self) -> Callable[[], Records]:
        """Fetch the data, and give the function that makes records of it."""
        return self.source.load(self.start, self.stop)


class Split(NamedTuple):
    """A file's parts, their one schema, and what its inference had to say."""

    parts: list[Part]
    schema: Schema
    remarks: list[Remark]


def split_by_groups(path: Any, options: Options, hints: Hints, finished: Container[str]) -> Split | None:
    """The parts that hold a group that is not ``finished``; None if the file must be read whole."""
    listed_paths = paths_of(path) if isinstance(path, list) else []
    is_parquet_list = bool(listed_paths) and all(map(is_parquet_name, listed_paths))
    is_one_path = isinstance(path, str) and path != "-"
    if not (is_parquet_list or is_one_path):
        return None
    with collected_remarks() as remarks:
        try:
            options.check()
            draft = Draft(options, hints)
            source = GroupedParquet(listed_paths, draft, PART_ROWS) if is_parquet_list else _open(path, draft)
            if source is None:
                return None
            parts = _cut_into_parts(source, finished)
        except ValueError:  # the whole file's reader says this again, with its place
            return None
    if parts is None:
        return None
    return Split(parts, source.schema, remarks)


def holds_groups(path: str) -> bool:
    """Whether this is a TU collection, or a ``.npy`` file with three axes."""
    try:
        if path.lower().endswith(".npy"):
            return bool(np.load(path, mmap_mode="r").ndim == 3)
        if path.lower().endswith(".zip"):
            import zipfile

            with zipfile.ZipFile(path) as archive:
                return any(name.endswith("_graph_indicator.txt") for name in archive.namelist())
        paths = [path]
        if os.path.isdir(path):
            paths = [os.path.join(path, name) for name in os.listdir(path)]
        return any(data_set and data_set.format == "tu" for data_set in map(data_set_of, paths))
    except Exception:  # its reader will say what is wrong
        return False


def _open(path: str, draft: Draft) -> GroupedFile | None:
    """The file, ready for the first pass; None if its format or the options need it whole."""
    options = draft.given
    may_be_array = options.format in (None, "npy") and options.rows is None and path.lower().endswith(".npy")
    if may_be_array and holds_groups(path):
        return GroupedArray(path, draft, PART_ROWS)
    if not _allow_parts(options) or not (os.path.isfile(path) or parquet_files(path)):
        return None
    require_applicable(options, "edges", TABLE)
    head = _PARQUET_START  # for a folder of Parquet files
    if os.path.isfile(path):
        with open_plain_or_gzip(path) as file:
            head = file.read(_HEAD_BYTES)
    if head.startswith(_PARQUET_START) and options.format in (None, "parquet"):
        return GroupedParquet(path, draft, PART_ROWS)
    return _open_text(path, head, draft)


def _allow_parts(options: Options) -> bool:
    """Whether the options describe a table of groups, with no footer that might reach back past the last part."""
    return options.by is not None and not options.rows and (options.footer or 0) <= 1


def _open_text(path: str, head: bytes, draft: Draft) -> GroupedText | None:
    """The file that starts with ``head``, if it is a delimited table in UTF-8."""
    options = draft.given
    is_plain_text = b"\0" not in head and b"\n" in head and not head.startswith(_NOT_PLAIN_TEXT)
    if not is_plain_text or options.encoding not in (None, "utf-8"):
        return None
    whole_lines = head[: head.rindex(b"\n") + 1]
    format = options.format
    if not format:
        format, reason = text_format(draft, as_text(whole_lines, "utf-8"), path)
        draft.choose(reason, format=format)
    if format != "edges":
        return None
    return GroupedText(path, whole_lines, draft, PART_BYTES)


def _cut_into_parts(source: GroupedFile, finished: Container[str]) -> list[Part] | None:
    """Make the first pass, and end a part at the next piece's first group once it is large enough.

    A part whose groups are all ``finished`` is left out. Returns None if there is no group, or if one comes twice.
    """
    parts: list[Part] = []
    keys_by_piece: list[Array] = []
    last_name = None
    # These three describe the part that is growing.
    part_start = source.first
    group_count = 0
    finished_groups: list[str] = []

    def end_part(stop: int) -> None:
        has_unfinished_groups = len(finished_groups) < group_count
        if has_unfinished_groups:
            parts.append(Part(source, part_start, stop, frozenset(finished_groups)))

    for names, starts in source.runs():
        if len(names) and str(names[0]) == last_name:  # a group goes on from the piece before
            names = names[1:]
            starts = starts[1:]
        if not len(names):
            continue
        piece_start = Position(*starts[0].tolist())
        if piece_start.offset - part_start.offset >= source.part_size:
            end_part(piece_start.offset)
            part_start = piece_start
            group_count = 0
            finished_groups = []
        group_count += len(names)
        if finished:
            finished_groups += [name for name in map(str, names.tolist()) if name in finished]
        last_name = str(names[-1])
        keys_by_piece.append(_keys_of_names(names))
    end_part(source.end)

    names_are_text = any(keys.dtype == np.uint64 for keys in keys_by_piece)
    if not keys_by_piece or _has_repeated_key(keys_by_piece, names_are_text=names_are_text):
        return None
    return [part._replace(names_are_text=names_are_text) for part in parts]


def _keys_of_names(names: Array) -> Array:
    """Eight bytes for each group's name: an integer as it is, and a text's hash, which uint64 marks as one."""
    if names.dtype == object:
        return _hashes(names).view(np.uint64)
    return names


def _has_repeated_key(keys_by_piece: list[Array], *, names_are_text: bool) -> bool:
    """Whether some group has two runs of rows. Two names with one hash only send the file to the slower way.

    The list is emptied, so that the keys of millions of groups are not held twice while they are sorted.
    """
    if names_are_text:  # the same name may be an integer in one piece and text in another
        for piece, keys in enumerate(keys_by_piece):
            keys_by_piece[piece] = keys.view(np.int64) if keys.dtype == np.uint64 else _hashes(keys)
    all_keys = np.concatenate(keys_by_piece)
    keys_by_piece.clear()
    all_keys.sort()
    return bool((all_keys[1:] == all_keys[:-1]).any())


def _hashes(names: Array) -> Array:
    """The int64 hash of each name's text."""
    return np.fromiter(map(hash, map(str, names.tolist())), np.int64, len(names))
