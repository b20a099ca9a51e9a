"""The two stages together: infer a schema, parse by it, and audit what was guessed."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from .._data import EdgeList, Hints, Records, Source, Vertices, Weights, declared_labels, warn_of_lookalikes
from .._support.diagnostics import InputError, Remark, collected_remarks, extended, issue, whole_number
from .._support.messages import option
from .infer import audit, infer, is_file, usual_file
from .options import (
    OPTION_NAMES,
    Arrangement,
    Brackets,
    Column,
    Columns,
    DecimalMark,
    LabelRule,
    Marks,
    Options,
    Rows,
    filled,
    listed,
)
from .parse import parse
from .schema import Schema

_SHOWN_EDGES = 5


class Reading(NamedTuple):
    """Records, and how they were read."""

    records: Records
    schema: Schema


def read(
    path: Source,
    format: str | None = None,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    comments: Marks | None = None,
    decimal: DecimalMark | None = None,
    header: bool | None = None,
    columns: Columns | None = None,
    edge: Columns | None = None,
    vertex: Column | None = None,
    weight: Column | Literal[False] | None = None,
    time: Column | Literal[False] | None = None,
    rows: Rows | None = None,
    variable: str | None = None,
    members: Columns | None = None,
    separator: Marks | None = None,
    padding: Hashable = None,
    bin_size: int | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    by: Column | None = None,
    brackets: Brackets | None = None,
    skip: int | None = None,
    names: list[str] | tuple[str, ...] | None = None,
    footer: int | None = None,
    index: bool | None = None,
    layout: Arrangement | None = None,
    row_names: int | None = None,
    labels: LabelRule | None = None,
    separate_ids: bool | None = None,
    accept: Marks | None = None,
    strict: bool = False,
) -> EdgeList:
    """Read a file, compressed or not, a data frame or another object. What is not given is inferred.

    An option that is given always wins. ``inspect`` shows what was inferred, and why. A column is given by its name,
    or by its position from 0 (from the end, if negative).

    Args:
        path: A file or a data set's folder, a list of files that are one table, an open file, ``"-"`` for standard
            input, or what ``EdgeList`` accepts.
        format: One of the manual's formats, such as ``"edges"`` (any delimited text), ``"hif"`` or ``"hmetis"``.
        encoding: Of a text file.
        delimiter: One character. A space stands for any run of spaces and tabs.
        comments: The marker, or markers, of a comment. By default ``#``, ``%`` and ``//``; ``""`` for none.
        decimal: The mark in weights and times. With ``"either"``, each number is read as it shows.
        header: Whether a table has one. In text or a sheet, a later row that equals it is left out too, unless the
            header is all numbers. False also takes every cell as the label that it spells.
        columns: The columns that hold an edge's vertices.
        edge: With one membership a row: the column, or columns, that name the edge.
        vertex: With one membership a row: the column that names the vertex.
        weight: The weight's column or attribute; False for none.
        time: The time's column or attribute; False for none.
        rows: What the rows of an incidence matrix are; or ``"adjacency"`` for the matrix of a graph.
        variable: The matrix to take from a ``.mat`` or ``.npz`` file. ``"S.H"`` is a field of a struct.
        members: The column, or columns, whose cells list an edge's vertices.
        separator: What stands between the vertices in such a cell. ``"initials"`` splits ``Lee, A., Roy, B.`` in two.
        padding: A label, such as -1, that is no vertex; or a list of them.
        bin_size: Places on a genome become the vertices ``chrom:start``, for bins of so many bases.
        dayfirst: Whether 01/02/2024 is in February, where no other date settles that.
        sheet: The name or the position of a workbook's sheet.
        by: The column that names each row's hypergraph, for ``EdgeList.groups``.
        brackets: Whether brackets stand around the lines, or around the cells that hold lists.
        skip: How many rows above the header, or above the data, are left out. Blank rows and comments do not count.
        names: The names of the columns, for a table with no header.
        footer: How many last rows are left out.
        index: Whether the named levels of a pandas index are columns.
        layout: What a row is: an edge, a membership, a cell that lists an edge, a matrix's row, or places on a genome.
        row_names: How many first columns name the rows of a matrix, where three are a chromosome, a start and an end;
            or with ``layout="edges"``, how many hold no vertices.
        labels: ``"spelled"`` takes each cell as it is. With ``"numbers"``, where a hypergraph's labels are all numbers,
            ``NA`` is a gap and ``7.0`` is 7. ``"marked"`` is for the files that ``write`` marks.
        separate_ids: Each column has ids of its own, so its labels become ``column:id``.
        accept: The codes of warnings that you have seen, and that are not to be given.
        strict: Raise an error in place of each other warning.

    Returns:
        The edges, of any size, with their weights, times and groups.

    Raises:
        InputError: The input or an option cannot be used.
        TooLargeError: A compressed file or a sheet passes its limit.

    Examples:
        >>> import io
        >>> read(io.StringIO("1 2 3\\n2 3 4\\n")).sizes
        {3: 2}
    """
    arguments = locals()
    options = filled(Options, {name: arguments[name] for name in OPTION_NAMES if arguments[name] is not None})
    with _naming(path):
        return EdgeList(read_records(path, options, strict=strict).records)


def inspect(
    source: Source, *, k: int | None = None, weights: Weights = None, vertices: Vertices = None, **options: Any
) -> Schema:
    """Show how ``read`` understands a source. Its doubts are in the result, and are not given as warnings.

    Args:
        source: As for ``read``.
        k: The edge size that will be asked for. This and the next two rule out readings, as they do in ``Hypergraph``.
        weights: The weights that will be given.
        vertices: The vertices that will be declared.
        **options: Those of ``read``.

    Returns:
        The schema. ``read(source, **schema.options)`` gives the same edges with no inference and no warning.

    Raises:
        InputError: As for ``read``.

    Examples:
        >>> schema = inspect([{"node1": "ann", "node2": "bob", "weight": 2}])
        >>> schema.roles, schema.edges
        ((('node1', 'vertex'), ('node2', 'vertex'), ('weight', 'weight')), (('ann', 'bob'),))
    """
    sizes = () if k is None else (whole_number("k", k, 2),)
    declared = None if vertices is None else declared_labels(vertices)
    hints = Hints(sizes, weights is not None, declared)
    strict = options.pop("strict", False)
    with _naming(source):
        return inspect_source(source, Options(**options), hints, strict=strict)


def inspect_source(source: Any, options: Options, hints: Hints, *, strict: bool) -> Schema:
    """The work of ``inspect``."""
    with collected_remarks() as remarks:
        records, schema = read_records(source, options, hints, strict=strict)
    for remark in remarks:
        if remark.level == "error":
            issue(remark)
    doubts = tuple(remark for remark in remarks if remark.level == "warning")
    # The schema's options accept its doubts, so that reading by them gives no warning.
    accepted_codes = listed(options.accept) + [doubt.code for doubt in doubts]
    accept = tuple(dict.fromkeys(accepted_codes)) or None
    first_records = records.take(np.arange(min(len(records), _SHOWN_EDGES)))
    return replace(schema, edges=tuple(EdgeList(first_records)), _doubts=doubts, accept=accept)


def read_records(source: Any, options: Options, hints: Hints | None = None, *, strict: bool = False) -> Reading:
    """The work of ``read``. Its messages do not name the source."""
    with screened(options, strict=strict):
        hints = hints or Hints()
        shortcut = None
        if isinstance(source, str | os.PathLike) and options.is_empty():
            shortcut = usual_file(os.fsdecode(source), hints)
        content, schema = shortcut or infer(source, options, hints)
        records = parse(content, schema, audit, hints.vertices)
        if schema.format != "python" and records.labels is not None:  # which has been looked over already
            warn_of_lookalikes(records.labels)
    return Reading(records, schema)


def convert(x: Any, hints: Hints, padding: Any) -> Records:
    """The records of an object or a path that a function was given as its hypergraph."""
    if isinstance(x, str | os.PathLike):
        with _naming(x):
            return read_records(x, filled(Options, {"padding": padding}), hints).records
    content, schema = infer(x, Options(padding=padding), hints, objects_only=True)
    records = parse(content, schema, audit, hints.vertices)
    if schema.format == "frame":
        warn_of_lookalikes(records.labels)
    return records


@contextmanager
def screened(options: Options, *, strict: bool) -> Iterator[None]:
    """Pass each remark on once, less the warnings that are accepted. With ``strict``, any other is an error."""
    try:
        with collected_remarks() as remarks:
            yield
    except ValueError:
        _pass_on(remarks, options, strict=False)  # they may explain the error
        raise
    _pass_on(remarks, options, strict=strict)


def _pass_on(remarks: list[Remark], options: Options, *, strict: bool) -> None:
    distinct_remarks = {(remark.level, str(remark.message)): remark for remark in remarks}
    for remark in distinct_remarks.values():
        if remark.level == "warning" and remark.code in listed(options.accept):
            continue
        if remark.level == "warning" and strict:
            raise InputError(remark.code, remark.message + ". " + option("accept", remark.code) + " lets this pass")
        issue(remark)


@contextmanager
def _naming(source: Any) -> Iterator[None]:
    """Put the source's name before each message. An error comes before any warning."""
    name = _name_of(source)
    try:
        with collected_remarks() as remarks:
            yield
    except (ValueError, TypeError) as error:
        raise extended(error, f"{name}: ") from None
    for remark in sorted(remarks, key=lambda remark: remark.level != "error"):
        issue(remark.at(name))


def _name_of(source: Any) -> str:
    """What a message calls a source."""
    if isinstance(source, str | bytes | os.PathLike):
        return os.fsdecode(source)
    if is_file(source):
        return str(getattr(source, "name", "<stream>"))
    return "the table"
