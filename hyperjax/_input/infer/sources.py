"""From a path, an open file or an object to its content and its schema."""

import io
import os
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
from ..table.layout import Table
from ..table.matrix import Matrix
from ..table.text import Sheet
from .dialect import choose_dialect
from .documents import choose_sheet, json_format, plain_json
from .draft import Draft
from .formats import EXACT_MARK, by_content, by_name, decoded, follow_exact_mark, require_applicable, text_format
from .header import choose_footer
from .matrix import choose_rows
from .objects import content_of_object
from .tables import infer_table, with_header

_IN_MEMORY = ("frame", "python")
_DATA_SETS = ("nverts", "tu")
_JSON = ("json", "hif", "xgi", "hypergraphx", "node-link")


def infer(source: Any, options: Options, hints: Hints, *, objects_only: bool = False) -> tuple[Any, Schema]:
    """What ``parse`` takes: records, a table, a matrix or rows of Python values; and the schema."""
    options.check()
    if options.format is not None:
        one_of("format", options.format, (*FORMATS, *_IN_MEMORY))
    draft = Draft(options, hints)
    if paths := paths_of(source):
        content = _from_paths(draft, paths)
    elif objects_only or not (is_file(source) or isinstance(source, str | bytes | os.PathLike)):
        content = _from_memory(draft, source)
    elif options.format in _IN_MEMORY or (is_file(source) and options.format in _DATA_SETS):
        needs = (
            "an object in memory" if options.format in _IN_MEMORY else "several files, so it must be given by a path"
        )
        raise InputError("bad-option", f"the {options.format} layout has {needs}")
    elif is_file(source):
        content = _from_bytes(draft, load(source), str(getattr(source, "name", "")))
    else:
        content = _from_path(draft, os.fsdecode(source))
    if isinstance(content, Sheet | Table):
        content = infer_table(draft, content)
    elif isinstance(content, Matrix):
        choose_rows(draft, content)
    elif not isinstance(content, Records):
        draft.choose(layout="edges" if draft.is_open("members") else "lists", weight=False)
    return content, draft.schema()


def is_file(source: Any) -> bool:
    """Whether this is an open file. A frame may have a column named ``read``."""
    return callable(getattr(type(source), "read", None)) or (hasattr(source, "read") and not hasattr(source, "columns"))


def paths_of(source: Any) -> list[str]:
    """The files that a list names, each once. No list of edges starts with a string, so there is no doubt."""
    if not isinstance(source, list | tuple) or not source or not isinstance(source[0], str | os.PathLike):
        return []
    if not all(isinstance(path, str | os.PathLike) for path in source):
        return []
    are_paths = any(isinstance(path, os.PathLike) or os.path.exists(path) or os.sep in path for path in source)
    return list(dict.fromkeys(map(os.fsdecode, source))) if are_paths else []


def _from_paths(draft: Draft, paths: list[str]) -> Any:
    if draft.given.format in (None, "parquet") and all(map(is_parquet_name, paths)):
        return _read(draft, "parquet", "by the names of the files", ParquetRows(paths))
    tables = {}
    for path in paths:
        own = Draft(draft.given, draft.hints)
        try:
            if not isinstance(content := _from_path(own, path), Sheet | Table):
                raise InputError("bad-option", "this is no table; for one value a file, use entropy_batch")
            table = with_header(own, content)
        except ValueError as error:
            raise extended(error, f"{path}: ") from None
        if own.is_open("footer"):  # a footer that is given is that of the last file
            choose_footer(own, table.body)
            table = table.trimmed(own.options)
        tables[path] = table.trimmed(replace(own.options, footer=0))
        draft.choose("as in the first file", format=own.options.format, delimiter=own.options.delimiter)
    return joined(tables)


def _from_memory(draft: Draft, x: Any) -> Any:
    if draft.given.format not in (None, *_IN_MEMORY):
        raise InputTypeError("bad-option", f"format={draft.given.format!r} is for a file, not for a {type(x).__name__}")
    content = content_of_object(draft, x)
    is_table = isinstance(content, Table)
    draft.choose("by its type", format="frame" if is_table else "python")
    _require_usable(draft, content)
    return content


def _require_usable(draft: Draft, content: Any) -> None:
    heeded = "layout members weight padding"
    if isinstance(content, Table):
        heeded = TABLE
    elif isinstance(content, Matrix):
        heeded = "rows layout"
    elif isinstance(content, Records):
        heeded = f"{ATTRIBUTES} padding" if draft.has_attributes else "padding"
    require_applicable(draft.given, str(draft.options.format), heeded)


def _from_path(draft: Draft, path: str) -> Any:
    format, is_folder = draft.given.format, os.path.isdir(path)
    if is_folder and format in (None, "parquet") and parquet_files(path):
        return _read(draft, "parquet", "the folder holds Parquet files", ParquetRows(path))
    if format in (None, *_DATA_SETS):
        paths = [os.path.join(path, name) for name in sorted(os.listdir(path))] if is_folder else [path]
        found = set(filter(None, map(data_set_of, paths)))
        if is_folder and len(found) != 1:
            raise malformed(f"this folder holds {len(found)} data sets of nverts and simplices or of TU, not one")
        if found or format:
            data_set = found.pop() if found else DataSet(str(format), path + ("-" if format == "nverts" else "_"))
            files = Files(
                data_set.prefix, os.path.isfile, lambda name: decoded(load(name), Draft(draft.given, Hints()))
            )
            return _read(draft, data_set.format, "by the names of its files", files)
    return _from_bytes(draft, load(path), path)


def _from_bytes(draft: Draft, data: bytes, name: str, *, is_nested: bool = False) -> Any:
    given = draft.given.format
    name = "" if data.startswith((EXACT_MARK, b"vertex_1")) else name  # write takes any name
    named = by_name(name)
    found = by_content(data, binary=True)
    if (files := archive_members(data)) is not None:
        if files.keys() & {"[Content_Types].xml", "content.xml"}:
            found = "excel"
        elif files and all(file.endswith(".npy") for file in files):
            found = "npz"
        elif is_nested:
            raise malformed("this is an archive inside an archive; unpack it first")
        else:
            return _from_archive(draft, files)
    del files
    format = given or found or (named if named != "excel" or data.startswith(b"PK") else None)
    if format is None or not REGISTRY[format].binary:
        return _from_text(draft, decoded(data, draft), name)
    if format == "excel":
        sheets = load_workbook(data)
        choose_sheet(draft, sheets)
        return _read(draft, format, "by its first bytes", sheets)
    return _read(draft, format, "by its first bytes" if found else "by the file's name", data)


def _from_text(draft: Draft, text: bytes, name: str) -> Any:
    given = draft.given.format
    format, reason = (given, "") if given else text_format(draft, text, name)
    if format in _JSON:
        document = load_json(text)
        format = json_format(document) if format == "json" else format
        if format != "json":
            return _read(draft, format, "by its keys", document)
        draft.choose(reason, format=format)
        content = content_of_object(draft, plain_json(draft, document))
        _require_usable(draft, content)
        return content
    if format != "edges":
        try:
            content = _read(draft, format, reason, text)
        except OtherFormatError as error:
            if given or format == "hmetis" or not draft.is_open("format"):
                raise
            reason = f"this is read as a table of edges, since it is no {format} file: {error}"
            warn("format", reason, "{format} settles it")
        else:
            if format == "konect" and text.split(None, 2)[:2] in ([b"%", b"bip"], [b'"%', b"bip"]):
                cause = "the left column is read as vertices, and the right as their edges"
                draft.note("matrix", cause, "{rows:'edges'} turns that round", rows="vertices")
            return content
    if text.startswith(EXACT_MARK):
        follow_exact_mark(draft, text)
    choose_dialect(draft, text)
    return _read(draft, "edges", reason, text)


def _from_archive(draft: Draft, files: dict[str, bytes]) -> Any:
    def opened(name: str) -> bytes:
        return load(io.BytesIO(files[name]))

    format = draft.given.format
    found = {data_set for name in files if (data_set := data_set_of(name, files.__contains__))}
    if format in (None, *_DATA_SETS) and len(found) == 1:
        data_set = found.pop()
        parts = Files(
            data_set.prefix, files.__contains__, lambda name: decoded(opened(name), Draft(draft.given, Hints()))
        )
        return _read(draft, data_set.format, "by the names of its files", parts)
    # KONECT ships its network as out.NAME, beside descriptions.
    names = [name for name in files if os.path.basename(name).startswith("out.")] or list(files)
    if len(names) != 1 or format in _DATA_SETS:
        raise malformed(f"this archive holds {len(names)} files, not one data set: {', '.join(names)[:200]}; unpack it")
    return _from_bytes(draft, opened(names[0]), names[0], is_nested=True)


def _read(draft: Draft, format: str, reason: str, data: Any) -> Any:
    """Hand the data to its format's reader."""
    require_applicable(draft.given, format, REGISTRY[format].options)
    content = REGISTRY[format].read(data, draft.options)
    draft.choose(reason, format=format)
    if format in ("npy", "npz"):  # which options apply depends on the array
        _require_usable(draft, content)
    if format in ("pairs", "bg2"):
        draft.choose(layout="places", footer=0, labels="spelled", time=False)
    return content
