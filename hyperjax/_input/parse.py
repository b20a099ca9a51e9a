"""The second stage: from content and a schema to records. Nothing here, or in ``formats`` and ``table``, guesses."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._data import Labels, Records, checked_weights, edge_place, label_array, records_from_edges, without_padding
from .options import Options
from .schema import Schema
from .table.layout import Layout, Table
from .table.matrix import Matrix, records_of_matrix
from .table.records import records_of_table


def parse(
    content: Any,
    schema: Schema,
    audit: Callable[[Schema, Table, Layout, Records], None],
    declared: Labels | None = None,
) -> Records:
    """The records of a table, a matrix or edges in memory. ``audit`` is shown a table's rows as they are read."""
    if isinstance(content, Records):  # its format leaves nothing open
        return content if schema.padding is None else without_padding(content, schema.padding, edge_place)
    if isinstance(content, Table):
        return records_of_table(content, schema, partial(audit, schema))
    if isinstance(content, Matrix):
        return records_of_matrix(content, schema)
    return _records_of_rows(content, schema, declared)


def _records_of_rows(rows: Any, options: Options, declared: Labels | None) -> Records:
    """Edges, or rows such as ``(a, b, 0.5)``, ``(a, b, {"weight": 2})``, ``((a, b), 5)`` and ``("e", [a, b])``."""
    is_weighted = options.weight is not None and options.weight is not False
    if options.members is not None:
        edges = [row[options.members] for row in rows]
    else:
        edges = [row[:-1] for row in rows] if is_weighted else rows
    records = records_from_edges(edges, options.padding, declared)
    if not is_weighted:
        return records
    weights = [last.get("weight") if hasattr(last, "get") else last for last in (row[-1] for row in rows)]
    if all(weight is None for weight in weights):
        return records
    filled = label_array([1 if weight is None else weight for weight in weights])
    return replace(records, weights=checked_weights(filled, len(rows)))
