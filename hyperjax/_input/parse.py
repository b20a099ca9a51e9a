"""The second stage: from content and a schema to records.

Nothing here, or in ``formats`` and ``table``, makes a choice that an option could make: the same content and schema
always give the same records. Some fixed rules do look at the content, and are not listed in the schema. For one, a row
that equals the header is left out, with a note (see ``table.text``).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._data import Labels, Records, checked_weights, edge_place, label_array, records_from_edges, without_padding
from .._support.arrays import Array
from .._support.diagnostics import InputTypeError
from .._support.messages import option
from .options import Options
from .schema import Schema
from .table.layout import ColumnUses, InputTable
from .table.matrix import Matrix, records_of_matrix
from .table.records import records_of_table


def parse(
    content: Any,
    schema: Schema,
    audit: Callable[[Schema, InputTable, ColumnUses, Records], None],
    declared: Labels | None = None,
) -> Records:
    """The records of a table, a matrix or edges in memory. ``audit`` is shown a table's rows as they are read."""
    if isinstance(content, Records):  # its format leaves nothing open
        if schema.padding is None:
            return content
        return without_padding(content, schema.padding, edge_place)
    if isinstance(content, InputTable):
        return records_of_table(content, schema, partial(audit, schema))
    if isinstance(content, Matrix):
        return records_of_matrix(content, schema)
    return _records_of_rows(content, schema, declared)


def _records_of_rows(rows: Any, options: Options, declared: Labels | None) -> Records:
    """Edges, or rows such as ``(a, b, 0.5)``, ``(a, b, {"weight": 2})``, ``((a, b), 5)`` and ``("e", [a, b])``."""
    is_weighted = options.weight is not None and options.weight is not False
    if options.members is not None:
        edges = _members_of_rows(rows, options.members)
    elif is_weighted:
        edges = [row[:-1] for row in rows]
    else:
        edges = rows
    records = records_from_edges(edges, options.padding, declared)
    if not is_weighted:
        return records
    weights = _weights_of_rows(rows)
    return records if weights is None else replace(records, weights=weights)


def _members_of_rows(rows: Any, key: Any) -> list[Any]:
    """The item of each row that the option ``members`` names."""
    try:
        return [row[key] for row in rows]
    except (LookupError, TypeError):
        cause = option("members", key) + " names no item of some row"
        raise InputTypeError("bad-option", cause, "give the position, from 0, of each row's list of vertices") from None


def _weights_of_rows(rows: Any) -> Array | None:
    """Each row's last item, or its ``"weight"`` if that is a mapping. A missing weight is 1, unless all are missing."""
    last_items = (row[-1] for row in rows)
    weights = [item.get("weight") if hasattr(item, "get") else item for item in last_items]
    if all(weight is None for weight in weights):
        return None
    filled = label_array([1 if weight is None else weight for weight in weights])
    return checked_weights(filled, len(rows))
