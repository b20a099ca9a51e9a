"""From a path, an open file or an object to its content and its schema.

Each ``_from_...`` takes off one layer (a path, an archive, an encoding), and hands what is inside to the next.
"""

import io
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._data import Hints, Records
from ..._support.diagnostics import InputError, InputTypeError, extended, malformed, one_of, warn
from ..formats import ATTRIBUTES, FORMATS, REGISTRY, TABLE
from ..formats.collections import DataSet, Files, data_set_of
from ..formats.json import load_json
from ..formats.netlists import OtherFormatError
from ..formats.parquet import ParquetRows, is_parquet_name, parquet_files
from ..formats.workbooks import load_workbook
from ..options import Options
from ..schema import Schema
from ..source import archive_members, load
from ..table.joined import joined
from ..table.layout import InputTable
from ..table.matrix import Matrix
from ..table.text import Sheet
from .dialect import choose_dialect
from .documents import choose_sheet, json_format, plain_json
from .draft import Draft
from .formats import EXACT_MARK, by_content, by_name, decoded, follow_exact_mark, require_applicable, text_format
from .margins import choose_footer
from .matrix import choose_rows
from .objects import content_of_object
from .tables import infer_table, with_header

_IN_MEMORY = ("frame", "python")
_DATA_SETS = ("nverts", "tu")
_JSON = ("json", "hif", "xgi", "hypergraphx", "node-link")


def infer(source: Any, options: Options, hints: Hints, *, objects_only: bool = False) -> tuple[Any, Schema]:
    """What ``parse`` takes: records, a table, a matrix or rows of Python values; and the schema.

    With ``objects_only``, a string or an open file is not taken for a file to read.
    """
    options.check()
    if options.format is not None:
        one_of("format", options.format, (*FORMATS, *_IN_MEMORY))
    draft = Draft(options, hints)
    content = _from_source(draft, source, objects_only=objects_only)
    if isinstance(content, Sheet | InputTable):
        content = infer_table(draft, content)
    elif isinstance(content, Matrix):
        choose_rows(draft, content)
    elif not isinstance(content, Records):  # rows of Python values
        draft.choose(layout="edges" if draft.is_open("members") else "lists", weight=False)
    return content, draft.schema()


def is_file(source: Any) -> bool:
    """Whether this is an open file. A frame may have a column named ``read``."""
    if callable(getattr(type(source), "read", None)):
        return True
    return hasattr(source, "read") and not hasattr(source, "columns")


def paths_of(source: Any) -> list[str]:
    """The files that a list names, each once. No list of edges starts with a string, so there is no doubt."""
    if not isinstance(source, list | tuple) or not source or not isinstance(source[0], str | os.PathLike):
        return []
    if not all(isinstance(path, str | os.PathLike) for path in source):
        return []
    if not any(map(_looks_like_path, source)):
        return []
    return list(dict.fromkeys(map(os.fsdecode, source)))


def _looks_like_path(path: Any) -> bool:
    return isinstance(path, os.PathLike) or os.path.exists(path) or os.sep in path


def _from_source(draft: Draft, source: Any, *, objects_only: bool) -> Any:
    """The content of any source, with a table's header and columns still open."""
    if paths := paths_of(source):
        return _from_paths(draft, paths)
    if objects_only or not (is_file(source) or isinstance(source, str | bytes | os.PathLike)):
        return _from_memory(draft, source)
    format = draft.given.format
    if format in _IN_MEMORY:
        raise InputError("bad-option", f"the {format} layout has an object in memory")
    if not is_file(source):
        return _from_path(draft, os.fsdecode(source))
    if format in _DATA_SETS:
        raise InputError("bad-option", f"the {format} layout has several files, so it must be given by a path")
    return _from_bytes(draft, load(source), str(getattr(source, "name", "")))


def _from_paths(draft: Draft, paths: list[str]) -> Any:
    """One table from several files. Each has a dialect, a header and a total row of its own."""
    if draft.given.format in (None, "parquet") and all(map(is_parquet_name, paths)):
        return _read(draft, "parquet", "by the names of the files", ParquetRows(paths))
    tables = {}
    for path in paths:
        file_draft = Draft(draft.given, draft.hints)
        tables[path] = _table_in_file(file_draft, path)
        draft.choose("as in the first file", format=file_draft.options.format, delimiter=file_draft.options.delimiter)
    return joined(tables)


def _table_in_file(draft: Draft, path: str) -> InputTable:
    """The rows of data in one file of several."""
    try:
        content = _from_path(draft, path)
        if not isinstance(content, Sheet | InputTable):
            raise InputError("bad-option", "this is no table; for one value a file, use entropy_batch")
        table = with_header(draft, content)
    except ValueError as error:
        raise extended(error, f"{path}: ") from None
    if draft.is_open("footer"):  # a footer that is given is that of the last file
        choose_footer(draft, table.body)
        table = table.trimmed(draft.options)
    return table.trimmed(replace(draft.options, footer=0))


def _from_memory(draft: Draft, x: Any) -> Any:
    """The content of a Python object."""
    if draft.given.format not in (None, *_IN_MEMORY):
        raise InputTypeError("bad-option", f"format={draft.given.format!r} is for a file, not for a {type(x).__name__}")
    content = content_of_object(draft, x)
    draft.choose("by its type", format="frame" if isinstance(content, InputTable) else "python")
    _require_usable(draft, content)
    return content


def _require_usable(draft: Draft, content: Any) -> None:
    """Refuse an option that this kind of content would pass over."""
    if isinstance(content, InputTable):
        heeded = TABLE
    elif isinstance(content, Matrix):
        heeded = "rows layout"
    elif isinstance(content, Records):
        heeded = f"{ATTRIBUTES} padding" if draft.has_attributes else "padding"
    else:
        heeded = "layout members weight padding"
    require_applicable(draft.given, str(draft.options.format), heeded)


def _from_path(draft: Draft, path: str) -> Any:
    """The content of a folder of Parquet files, of a data set of several files, or of one file."""
    format = draft.given.format
    if format in (None, "parquet") and os.path.isdir(path) and parquet_files(path):
        return _read(draft, "parquet", "the folder holds Parquet files", ParquetRows(path))
    if format in (None, *_DATA_SETS) and (data_set := _data_set_at(path, format)):
        return _from_data_set(draft, data_set, os.path.isfile, load)
    return _from_bytes(draft, load(path), path)


def _data_set_at(path: str, format: str | None) -> DataSet | None:
    """The data set that a folder holds, that a file belongs to, or with ``format`` that a prefix names."""
    if os.path.isdir(path):
        paths = [os.path.join(path, name) for name in sorted(os.listdir(path))]
        data_sets = set(filter(None, map(data_set_of, paths)))
        if len(data_sets) != 1:
            raise malformed(f"this folder holds {len(data_sets)} data sets of nverts and simplices or of TU, not one")
        return data_sets.pop()
    data_set = data_set_of(path)
    if data_set or not format:
        return data_set
    joint = "-" if format == "nverts" else "_"
    return DataSet(format, path + joint)


def _from_data_set(
    draft: Draft, data_set: DataSet, exists: Callable[[str], bool], load_file: Callable[[str], bytes]
) -> Any:
    """The content of a data set, whose files are on disk or in an archive. Each has an encoding of its own."""

    def text_of(name: str) -> bytes:
        return decoded(load_file(name), Draft(draft.given, Hints()))

    return _read(draft, data_set.format, "by the names of its files", Files(data_set.prefix, exists, text_of))


def _from_bytes(draft: Draft, data: bytes, name: str, *, is_nested: bool = False) -> Any:
    """The content of one unpacked file. The option ``format`` counts first, then its first bytes, then its name."""
    if data.startswith((EXACT_MARK, b"vertex_1")):  # ``write`` made this, and takes any name
        name = ""
    format_by_content = by_content(data, binary=True)
    if (files := archive_members(data)) is not None:
        format_by_content = _format_of_archive(files)
        if format_by_content is None:
            if is_nested:
                raise malformed("this is an archive inside an archive; unpack it first")
            return _from_archive(draft, files)
    del files  # the format's reader unpacks them again
    format = draft.given.format or format_by_content or _format_by_name(name, data)
    if format is None or not REGISTRY[format].binary:
        return _from_text(draft, decoded(data, draft), name)
    if format == "excel":
        sheets = load_workbook(data)
        choose_sheet(draft, sheets)
        return _read(draft, format, "by its first bytes", sheets)
    return _read(draft, format, "by its first bytes" if format_by_content else "by the file's name", data)


def _format_of_archive(files: dict[str, bytes]) -> str | None:
    """Workbooks and ``.npz`` files are zip archives. None for a plain one."""
    if files.keys() & {"[Content_Types].xml", "content.xml"}:
        return "excel"
    if files and all(name.endswith(".npy") for name in files):
        return "npz"
    return None


def _format_by_name(name: str, data: bytes) -> str | None:
    """As ``by_name``, except that many a file named ``.xls`` is delimited text."""
    format = by_name(name)
    if format == "excel" and not data.startswith(b"PK"):
        return None
    return format


def _from_text(draft: Draft, text: bytes, name: str) -> Any:
    """The content of decoded text. If a guessed format turns out not to fit, the text is read as a table."""
    format = draft.given.format
    reason = ""
    if not format:
        format, reason = text_format(draft, text, name)
    if format in _JSON:
        return _from_json(draft, load_json(text), format, reason)
    if format != "edges":
        try:
            content = _read(draft, format, reason, text)
        except OtherFormatError as error:
            if format == "hmetis" or not draft.is_open("format"):
                raise
            reason = f"this is read as a table of edges, since it is no {format} file: {error}"
            warn("format", reason, "{format} settles it")
        else:
            if format == "konect":
                _choose_konect_rows(draft, text)
            return content
    if text.startswith(EXACT_MARK):
        follow_exact_mark(draft, text)
    choose_dialect(draft, text)
    return _read(draft, "edges", reason, text)


def _choose_konect_rows(draft: Draft, text: bytes) -> None:
    """A bipartite network does not say which side is the edges."""
    if text.split(None, 2)[:2] in ([b"%", b"bip"], [b'"%', b"bip"]):
        cause = "the left column is read as vertices, and the right as their edges"
        draft.note("matrix", cause, "{rows:'edges'} turns that round", rows="vertices")


def _from_json(draft: Draft, document: Any, format: str, reason: str) -> Any:
    """The content of a JSON document. Plain lists and mappings mean what the same Python values do."""
    if format == "json":
        format = json_format(document)
    if format != "json":
        return _read(draft, format, "by its keys", document)
    draft.choose(reason, format=format)
    content = content_of_object(draft, plain_json(draft, document))
    _require_usable(draft, content)
    return content


def _from_archive(draft: Draft, files: dict[str, bytes]) -> Any:
    """The content of the one data set, or the one file, in an archive."""

    def load_file(name: str) -> bytes:
        return load(io.BytesIO(files[name]))

    format = draft.given.format
    data_sets = {data_set for name in files if (data_set := data_set_of(name, files.__contains__))}
    if format in (None, *_DATA_SETS) and len(data_sets) == 1:
        return _from_data_set(draft, data_sets.pop(), files.__contains__, load_file)
    # KONECT ships its network as out.NAME, beside descriptions.
    names = [name for name in files if os.path.basename(name).startswith("out.")] or list(files)
    if len(names) != 1 or format in _DATA_SETS:
        raise malformed(f"this archive holds {len(names)} files, not one data set: {', '.join(names)[:200]}; unpack it")
    return _from_bytes(draft, load_file(names[0]), names[0], is_nested=True)


def _read(draft: Draft, format: str, reason: str, data: Any) -> Any:
    """Hand the data to its format's reader. The format is chosen only once the reader has taken it."""
    require_applicable(draft.given, format, REGISTRY[format].options)
    content = REGISTRY[format].read(data, draft.options)
    draft.choose(reason, format=format)
    if format in ("npy", "npz"):  # which options apply depends on the array
        _require_usable(draft, content)
    if format in ("pairs", "bg2"):
        draft.choose(layout="places", footer=0, labels="spelled", time=False)
    return content
