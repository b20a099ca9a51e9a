"""A Dask frame as partitions of whole groups, with one schema for them all. No row comes to this process but a few."""

from copy import deepcopy
from functools import partial
from typing import Any

from .._data import Hints, Records
from .._support.arrays import in_order_of_appearance
from .._support.diagnostics import InputError
from .formats import TABLE
from .frames import as_frame
from .infer import audit
from .infer.draft import Draft
from .infer.formats import require_applicable
from .infer.header import SAMPLE_ROWS
from .infer.tables import choose_layout, with_header
from .infer.values import Evidence
from .options import Options
from .parse import parse
from .schema import Schema
from .table.layout import InputTable, locate
from .table.values import decoded_keys, keys_of


def whole_partitions(frame: Any, options: Options, hints: Hints, client: Any) -> tuple[Any, Schema, list[str] | None]:
    """The delayed partitions and their schema; and, if rows had to move, the groups in their order of appearance."""
    import dask

    options.check()
    require_applicable(options, "frame", TABLE.replace("footer", ""))
    draft = Draft(options, hints)
    draft.choose("by its type", format="frame", footer=0)
    head = with_header(draft, _table(_first_rows(frame, client)))
    head = head.trimmed(draft.options)
    evidence = choose_layout(draft, head)
    by = locate(head, draft.options).by
    if by is None:
        raise InputError("bad-option", "a Dask frame's groups need a column", "name it with {by}")

    survey = dask.delayed(partial(_survey, by=by, evidence=evidence))
    group_names: list[str] = []
    for names_in_partition, evidence_in_partition in dask.compute(*map(survey, frame.to_delayed()), scheduler=client):
        group_names += names_in_partition
        evidence.merge(evidence_in_partition)
    evidence.settle()
    is_each_group_whole = len(set(group_names)) == len(group_names)
    if is_each_group_whole:
        return frame.to_delayed(), draft.schema(), None
    is_in_index = by >= len(frame.columns)
    shuffled = frame.shuffle(on_index=True) if is_in_index else frame.shuffle(on=frame.columns[by])
    return shuffled.to_delayed(), draft.schema(), list(dict.fromkeys(group_names))


def partition_records(partition: Any, schema: Schema) -> Records:
    """The records of one partition."""
    table = _table(partition)
    if schema.names is not None:
        table = table._replace(names=list(schema.names))
    return parse(table.trimmed(schema), schema, audit)


def _first_rows(frame: Any, client: Any) -> Any:
    """Those of the first partition that has any."""
    for partition in frame.to_delayed():
        if len(rows := partition.head(SAMPLE_ROWS).compute(scheduler=client)):
            break
    return rows


def _survey(partition: Any, by: int, evidence: Evidence) -> tuple[list[str], Evidence]:
    """The names of a partition's groups, and what its cells show."""
    body = _table(partition).body
    evidence = deepcopy(evidence)  # the tasks of one process share the original
    if not len(body):
        return [], evidence
    evidence.add(body)
    names, codes = keys_of(body, by, "its group")
    first_rows, _ = in_order_of_appearance(codes)
    group_names = decoded_keys(names, codes[first_rows])
    return list(map(str, group_names.tolist())), evidence


def _table(partition: Any) -> InputTable:
    table = as_frame(partition)
    assert table is not None
    return table
