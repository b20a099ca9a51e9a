"""Find a file's format, and hand it to its reader."""

import io
import os
from typing import Any

from .._data import EdgeList, Records, warn_of_lookalikes
from .._support.diagnostics import TooLargeError, collected_remarks, note, one_of, warn, whole_number
from .formats import FORMATS, REGISTRY, TABLE_OPTIONS, by_content, by_name, require_applicable
from .formats.edges import EXACT_MARK
from .formats.netlists import OtherFormatError
from .formats.parquet import parquet_files, read_parquet_folder
from .formats.simplices import data_set_of, read_parts, read_simplices
from .frames import as_frame
from .options import Options
from .source import PACKED_SUFFIX, archive_members, as_text, load
from .table.labels import Context
from .table.matrix import ROWS
from .table.records import records_of_table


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
    members: Any = None,
    separator: str | None = None,
    padding: Any = None,
    bin_size: int | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    by: Any = None,
) -> EdgeList:
    """Read a file, compressed or not, or a data frame. What is not given is found out, with a warning for a guess.

    A column is given by its name, or by its position from 0 (from the end, if negative).

    Args:
        path: A file, the folder of a Parquet or nverts/simplices data set, an open file, ``"-"`` for standard input,
            or a pandas, polars or Arrow table or a list of dicts.
        format: ``"edges"`` (any delimited text), ``"parquet"``, ``"excel"``, ``"nverts"``, ``"hif"``, ``"xgi"``,
            ``"json"``, ``"hmetis"``, ``"patoh"``, ``"metis"``, ``"konect"``, ``"hgf"``, ``"gmt"``, ``"pairs"``,
            ``"sprite"``, ``"mtx"``, ``"mat"``, ``"npy"`` or ``"npz"``.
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
        rows: Whether the rows of an incidence matrix are ``"vertices"`` (the default) or ``"edges"``; or
            ``"adjacency"`` for the matrix of a graph.
        variable: The matrix to take from a ``.mat`` or ``.npz`` file that has several.
        members: The column whose cells each list an edge's vertices.
        separator: What stands between the vertices in such a cell.
        padding: A label, such as -1, that only fills short rows.
        bin_size: Places on a genome become the vertices ``chrom:start``, for bins of so many bases.
        dayfirst: Whether 01/02/2024 is in February, where no other date settles that.
        sheet: The name or the position of a workbook's sheet.
        by: The column that names each row's hypergraph, for ``EdgeList.groups``.
    """
    given = locals()
    options = Options(**{name: given[name] for name in Options._fields})
    is_named = isinstance(path, str | bytes | os.PathLike)
    name = os.fsdecode(path) if is_named else str(getattr(path, "name", "<stream>")) if _is_file(path) else "the table"
    try:
        with collected_remarks() as remarks:
            records = read_records(path, format, options)
    except (ValueError, TypeError) as error:
        raise (TooLargeError if isinstance(error, TooLargeError) else ValueError)(f"{name}: {error}") from None
    for level, message in sorted(dict.fromkeys(remarks), key=lambda remark: remark[0] != "error"):
        if level == "error":
            raise ValueError(f"{name}: {message}")
        (warn if level == "warning" else note)(f"{name}: {message}")
    return EdgeList(records)


def read_records(source: Any, format: str | None, options: Options) -> Records:
    """The work of ``read``. Its messages do not name the file."""
    check_options(format, options)
    records = _read_source(source, format, options)
    warn_of_lookalikes(records.labels)
    return records


def check_options(format: str | None, options: Options) -> None:
    """Refuse what is wrong whatever the file holds."""
    for name, value, choices in (
        ("format", format, FORMATS),
        ("decimal", options.decimal, (".", ",")),
        ("rows", options.rows, ROWS),
    ):
        if value is not None:
            one_of(name, value, choices)
    if options.bin_size is not None:
        whole_number("bin_size", options.bin_size, 1)


def _is_file(source: Any) -> bool:
    return callable(getattr(type(source), "read", None)) or (hasattr(source, "read") and as_frame(source) is None)


def _read_source(source: Any, format: str | None, options: Options) -> Records:
    if _is_file(source):
        if format == "nverts":
            raise ValueError("the nverts layout has several files, so it must be given by a path")
        return _read_data(load(source), str(getattr(source, "name", "")), format, options)
    if not isinstance(source, str | bytes | os.PathLike):
        if (table := as_frame(source)) is None or format is not None:
            raise TypeError(
                "read takes a path, an open file, or a table with no format=, not "
                f"{type(source).__name__}; see EdgeList"
            )
        require_applicable(options, "table", " ".join(TABLE_OPTIONS))
        return records_of_table(*table, options, Context(",", True))
    name = os.fsdecode(source)
    if format in (None, "parquet") and os.path.isdir(name) and parquet_files(name):
        return read_parquet_folder(name, options)
    if format == "nverts" or (format is None and (os.path.isdir(name) or data_set_of(name) is not None)):
        require_applicable(options, "nverts", "dayfirst")
        return read_simplices(name, options)
    return _read_data(load(name), name, format, options)


def _read_data(data: bytes, name: str, format: str | None, options: Options, nested: bool = False) -> Records:
    # write gives an edge list whatever the name is.
    named = None if data.startswith((EXACT_MARK, b"vertex_1")) else by_name(PACKED_SUFFIX.sub("", name))
    if (files := archive_members(data)) is not None:
        if files.keys() & {"[Content_Types].xml", "content.xml"}:
            format = format or "excel"
        elif files and all(file.endswith(".npy") for file in files):
            format = format or "npz"
        elif nested:
            raise ValueError("this is an archive inside an archive; unpack it first")
        else:
            return _read_archive(files, format, options)
    del files
    chosen = format or by_content(data, binary=True) or named
    if (
        chosen is None
        or not REGISTRY[chosen].binary
        or (format is None and chosen == "excel" and data[:2] not in (b"PK", b"\xd0\xcf"))
    ):
        data = as_text(data, options.encoding)
        # Options that choose columns say that this is a table, whatever else it looks like.
        is_table = options.chooses_vertices() or options.header is not None
        found = by_content(data, binary=False)
        found, named = (own if own in ("json", "mtx", "hmetis") or not is_table else None for own in (found, named))
        chosen = format or found or (named if named != "excel" else None) or "edges"
        if format is None and found not in (None, named, "json", "mtx"):
            note(f"read as {found}, by its first line; format= overrides this")
    require_applicable(options, chosen, REGISTRY[chosen].options)
    try:
        return REGISTRY[chosen].read(data, options)
    except OtherFormatError as error:
        if format is not None or chosen == "hmetis":
            raise
        warn(f"this is read as a table of edges, since it is no {chosen} file: {error}. format= settles it")
    return REGISTRY["edges"].read(data, options)


def _read_archive(files: dict[str, bytes], format: str | None, options: Options) -> Records:
    def opened(name: str) -> bytes:
        return load(io.BytesIO(files[name]))

    sets = {data_set_of(name, files.__contains__) for name in files} - {None}
    if format in (None, "nverts") and len(sets) == 1:
        require_applicable(options, "nverts", "dayfirst")
        return read_parts(str(sets.pop()), files.__contains__, opened, options)
    # KONECT ships its network as out.NAME, beside descriptions.
    names = [name for name in files if os.path.basename(name).startswith("out.")] or list(files)
    if len(names) != 1 or format == "nverts":
        raise ValueError(
            f"this archive holds {len(names)} files, not one data set: {', '.join(names)[:200]}; unpack it"
        )
    return _read_data(opened(names[0]), names[0], format, options, nested=True)
