"""Find a file's format, and hand it to its reader."""

import os
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from .._data import EdgeList, Records
from .._support.diagnostics import TooLargeError, collected_remarks, note, one_of, warn
from .formats.edges import read_table
from .formats.hmetis import read_hmetis
from .formats.json import read_json
from .formats.matrices import read_mat, read_matrix_market, read_npy
from .formats.simplices import data_set_of, read_simplices
from .options import Options
from .source import as_text, load

_BINARY_READERS = {"npy": read_npy, "mat": read_mat}
_TEXT_READERS: dict[str, Callable[[bytes, Options], Records]] = {
    "edges": read_table,
    "hmetis": read_hmetis,
    "json": read_json,
    "hif": partial(read_json, format="hif"),
    "xgi": partial(read_json, format="xgi"),
    "mtx": read_matrix_market,
}
FORMATS = (*_TEXT_READERS, *_BINARY_READERS, "nverts")
_SUFFIXES = {".hgr": "hmetis", ".json": "json", ".hif": "json", ".mtx": "mtx", ".mat": "mat", ".npy": "npy"}
_JSON_START = re.compile(rb'\s*(\{\s*("[^"\n]*"\s*:|\})|\[\s*\[)')
_TABLE_ONLY = ("header", "columns", "edge", "vertex")


def read(
    path: Any,
    format: str | None = None,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    comments: str | tuple[str, ...] | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    columns: Any = None,
    edge: Any = None,
    vertex: Any = None,
    weight: Any = None,
    time: Any = None,
    rows: str | None = None,
    variable: str | None = None,
) -> EdgeList:
    """Read a hypergraph file, gzipped or not. What is not given is found out, with a warning for a guess.

    A column is given by its name, or by its position from 0 (from the end, if negative).

    Args:
        path: A file, the folder of an nverts/simplices data set, an open file, or ``"-"`` for standard input.
        format: ``"edges"`` (any delimited text), ``"nverts"``, ``"hif"``, ``"xgi"``, ``"json"``,
            ``"hmetis"``, ``"mtx"``, ``"mat"`` or ``"npy"``.
        encoding: Of a text file.
        delimiter: One character. A space stands for any run of spaces and tabs.
        comments: The marker, or markers, of a comment. By default ``#``, ``%`` and ``//``; ``""`` for none.
        decimal: ``"."`` or ``","``, in weights and times.
        header: Whether a table has one. False also takes every cell as the label that it spells.
        columns: The columns that hold an edge's vertices.
        edge: With one membership a row: the column, or columns, that name the edge.
        vertex: With one membership a row: the column that names the vertex.
        weight: The weight's column or JSON attribute; False for none.
        time: The time's column or JSON attribute; False for none.
        rows: Whether the rows of an incidence matrix are ``"vertices"`` (the default) or ``"edges"``.
        variable: The matrix to take from a ``.mat`` file that has several.
    """
    options = Options(
        encoding, delimiter, comments, decimal, header, columns, edge, vertex, weight, time, rows, variable
    )
    name = str(getattr(path, "name", "<stream>")) if hasattr(path, "read") else os.fsdecode(path)
    try:
        with collected_remarks() as remarks:
            records = read_records(path, format, options)
    except (ValueError, TypeError) as error:
        raise (TooLargeError if isinstance(error, TooLargeError) else ValueError)(f"{name}: {error}") from None
    for level, message in remarks:
        (warn if level == "warning" else note)(f"{name}: {message}")
    return EdgeList(records)


def read_records(source: Any, format: str | None, options: Options) -> Records:
    """The work of ``read``. Its messages do not name the file."""
    if format is not None:
        one_of("format", format, FORMATS)
    if options.decimal is not None:
        one_of("decimal", options.decimal, (".", ","))
    if hasattr(source, "read"):
        name = str(getattr(source, "name", ""))
    else:
        name = source = os.fsdecode(source)
        if format == "nverts" or (format is None and (os.path.isdir(name) or data_set_of(name) is not None)):
            _require_applicable(options, "nverts")
            return read_simplices(name, options)
    if format == "nverts":
        raise ValueError("the nverts layout has several files, so it must be given by a path")

    data = load(source)
    suffix = os.path.splitext(name.lower().removesuffix(".gz"))[1]
    format = format or _by_content(data) or _SUFFIXES.get(suffix)
    if format in _BINARY_READERS:
        _require_applicable(options, format)
        return _BINARY_READERS[format](data, options)
    data = as_text(data, options.encoding)
    format = format or _by_content(data) or "edges"
    _require_applicable(options, format)
    return _TEXT_READERS[format](data, options)


def _by_content(data: bytes) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if re.match(rb"MATLAB [0-9.]+ MAT-file", data):
        return "mat"
    if re.match(rb"(?i)\s*%%MatrixMarket", data):
        return "mtx"
    return "json" if _JSON_START.match(data) else None


def _require_applicable(options: Options, format: str) -> None:
    """An option that a reader would pass over could leave the user with a result that they did not ask for."""
    unused = [*_TABLE_ONLY] if format != "edges" else []
    unused += ["rows"] if format not in ("mtx", "mat", "npy") else []
    unused += ["weight", "time"] if format not in ("edges", "json", "hif", "xgi") else []
    for option in unused:
        if getattr(options, option) is not None and (getattr(options, option) is not False or option == "weight"):
            raise ValueError(f"{option}= does not apply to the format {format!r}")
